use amble_nav::fleet::{Intent, SwarmRole};
use amble_nav::time::{Seconds, Timestamp};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

/// Version 1, written out by hand from postcard's wire format. Every later release must read these.
const BEACON_1: [u8; 43] = [
    1, 7, 2, 0xE8, 0x07, 0, 0, 0, 0x80, 0x3F, 0, 0, 0, 0xC0, 0, 0, 0, 0x3F, 0, 0, 0, 0, 0, 0, 0x80, 0x3E, 0,
    0, 0x80, 0x3F, 0, 0, 0, 0, 9, 1, 0, 1, 1, 5, 0xF4, 0x03, 0xFF,
];
const OBSTACLES_1: [u8; 9] = [1, 7, 3, 0xE8, 0x07, 1, 2, 1, 3];

fn beacon(sender: u64, sequence: u64, stamp: f64, echo: Option<(u64, u64)>) -> Vec<u8> {
    let intent = Intent { role: SwarmRole::Active, wish: Vec2::x(), rank: 9, hops: Some(0) };
    let body = RadioPayload::Beacon(Beacon::new(Vec2::new(1.0, -2.0), Vec2::x() / 2.0, 0.25, intent, echo));
    RadioMessage { sender, sequence, stamp: (stamp * 1e3) as u64, body }.encode().unwrap()
}

#[test]
fn version_one_is_read_and_written_and_a_field_from_a_later_release_is_ignored() {
    assert_eq!(beacon(7, 2, 1.0, Some((5, 500))), BEACON_1[..42]);
    let mut roster = PeerTable::new(1);
    roster.hear(&BEACON_1, Timestamp(50.0));
    assert!((roster.neighbours(Timestamp(50.0))[0].position - Vec2::new(1.0, -2.0)).norm() < 0.1);
    let patch = roster.hear(&[&OBSTACLES_1[..], &[0; 31]].concat(), Timestamp(50.0)).unwrap();
    let expected = [Vec2::new(3.25, -3.15), Vec2::new(3.35, -3.15)];
    assert!(patch.points().count() == 2 && patch.points().zip(expected).all(|(a, b)| (a - b).norm() < 1e-9));
}

#[test]
fn malformed_stale_repeated_and_oversized_messages_are_dropped_and_counted() {
    let (mut roster, good) = (PeerTable::new(1), beacon(7, 5, 100.0, None));
    let not_a_number = [&BEACON_1[..6], &f32::NAN.to_le_bytes(), &BEACON_1[10..]].concat();
    let other_version = [&[2], &BEACON_1[1..]].concat();
    let late = beacon(7, 6, 98.0, None);
    for bytes in [
        &good,
        &good,
        &beacon(7, 4, 100.0, None),
        &late,
        &not_a_number,
        &other_version,
        &good[..20].to_vec(),
        &vec![1; 600],
    ] {
        roster.hear(bytes, Timestamp(3.0));
    }
    assert_eq!(roster.dropped, Dropped { malformed: 3, stale: 1, repeated: 2, oversized: 1, forged: 0 });
    assert_eq!((roster.neighbours(Timestamp(3.5)).len(), roster.neighbours(Timestamp(4.5)).len()), (1, 0));
}

#[test]
fn damage_never_panics_or_yields_a_rover_that_is_nowhere() {
    let (mut roster, mut random) = (PeerTable::new(1), ChaCha8Rng::seed_from_u64(1));
    for step in 0..50_000 {
        let mut bytes = BEACON_1;
        (0..3).for_each(|_| bytes[random.random_range(1..43)] = random.random());
        let now = f64::from(step) * 0.01;
        roster.hear(&bytes, Timestamp(now));
        roster.next_echo(Timestamp(now));
        assert!(roster.neighbours(Timestamp(now)).iter().all(|it| it.position.norm().is_finite()));
    }
}

#[test]
fn the_age_of_news_is_measured_though_the_clocks_are_hours_apart() {
    let (ahead, delay, mut rosters) = (7200.0, 0.3, [PeerTable::new(1), PeerTable::new(2)]);
    let mut now = 0.0;
    for sequence in 1..40 {
        let echo = rosters[0].next_echo(Timestamp(now));
        rosters[1].hear(&beacon(1, sequence, now, echo), Timestamp(now + delay + ahead));
        let echo = rosters[1].next_echo(Timestamp(now + delay + 0.05 + ahead));
        rosters[0].hear(
            &beacon(2, sequence, now + delay + 0.05 + ahead, echo),
            Timestamp(now + 2.0 * delay + 0.05),
        );
        now += 2.0 * delay + 0.1;
    }
    assert!((rosters[0].neighbours(Timestamp(now))[0].age - Seconds(delay + 0.05)).abs() < Seconds(0.02));
}
