//! The RPLIDAR, against its sheet and the faults that other drivers have had.

use amble_drivers::lidar::rplidar::{RangeSample, Rplidar, RplidarMessage, RplidarReader};
use amble_drivers::{Protocol, ProtocolError};
use amble_nav::scan::Scan;
use amble_nav::time::Timestamp;
use proptest::prelude::*;

use crate::{hear, hex, readings, sends};

const STANDARD: &str = "A5 5A 05 00 00 40 81";

pub fn samples(pieces: &[&[u8]]) -> Vec<RangeSample> {
    let (mut reader, mut samples) = (RplidarReader::default(), Vec::new());
    for piece in pieces {
        reader.feed(piece, Timestamp::ZERO, &mut |it| {
            samples.extend(if let RplidarMessage::Sample(it) = it { Some(it) } else { None })
        });
    }
    samples
}

fn standard(degrees: f64, metres: f64) -> Vec<u8> {
    [
        vec![0x3E],
        (((degrees * 64.0) as u16) << 1 | 1).to_le_bytes().into(),
        ((metres * 4000.0) as u16).to_le_bytes().into(),
    ]
    .concat()
}

/// What a driver sends over two seconds to a lidar of this model, whose health is bad until a reset if it is `ill`.
fn start(lidar: &mut Rplidar, model: &str, mut ill: bool) -> Vec<u8> {
    let mut all = Vec::new();
    for now in (0..100).map(|tick| f64::from(tick) * 0.02) {
        let sent = sends(lidar, now);
        ill &= sent != hex("A5 40");
        let reply = match sent.get(1) {
            // It was left scanning, and the last of that is still on its way.
            Some(0x25) => [hex(STANDARD), standard(1.0, 1.0)].concat(),
            Some(0x50) => [hex(&format!("A5 5A 14 00 00 00 04 {model}")), vec![1; 19]].concat(),
            Some(0x52) => hex(&format!("A5 5A 03 00 00 00 06 0{} 00 00", 2 * u8::from(ill))),
            Some(0xFF) => hex("A5 5A 04 00 00 00 FF 01 00 00 00"),
            _ => Vec::new(),
        };
        hear(lidar, &reply, now);
        all.extend(sent);
    }
    all
}

fn scanning() -> Rplidar {
    let mut lidar = Rplidar::new(115_200, false, false);
    start(&mut lidar, "18", false);
    hear(&mut lidar, &hex(STANDARD), 2.0);
    lidar
}

/// Three turns of a tenth of a second, each of which ends at 360 degrees exactly.
fn turns(lidar: &mut Rplidar, range: impl Fn(u32) -> f64) -> Vec<Scan> {
    let sample = |index: u32| {
        readings(
            lidar,
            &standard((index % 360 + 1).into(), range(index % 360 + 1)),
            2.0 + f64::from(index) / 3600.0,
        )
    };
    (0..1080).flat_map(sample).collect()
}

/// Row 1 of the device reports.
#[test]
fn each_series_is_stopped_first_and_has_its_motor_started_in_its_own_way() {
    let starts = [
        ("18", false, "A5 20"),
        ("28", true, "A5 FF 04 00 00 00 00 5E A5 F0 02 94 02 C1 A5 82 05 00 00 00 00 00 22"),
        ("71", false, "A5 A8 02 58 02 55 A5 20"),
    ];
    for (model, express, rest) in starts {
        assert_eq!(
            start(&mut Rplidar::new(115_200, express, false), model, false),
            hex(&format!("A5 25 A5 50 A5 52 {rest}"))
        );
    }
}

/// Rows 2 and 3.
#[test]
fn a_protection_stop_is_reset_and_a_scan_that_never_starts_is_laid_to_the_power_and_tried_again() {
    let mut lidar = Rplidar::new(115_200, false, false);
    assert_eq!(start(&mut lidar, "18", true), hex("A5 25 A5 50 A5 52 A5 40 A5 50 A5 52 A5 20"));
    assert_eq!(lidar.diagnosis(), Some(ProtocolError::NoScans));
    hear(&mut lidar, &hex("A5 5A AA 00 00 40 86"), 2.0);
    assert_eq!(
        (lidar.diagnosis(), sends(&mut lidar, 8.0)),
        (Some(ProtocolError::UnknownScans(0x86)), hex("A5 25"))
    );
}

/// Row 4.
#[test]
fn an_express_correction_is_unsigned_and_a_dense_capsule_has_none() {
    let capsule = |start: u16, body: &[u8]| {
        let summed = [&(start * 64).to_le_bytes(), body].concat();
        let sum = summed.iter().fold(0, |sum, byte| sum ^ byte);
        [vec![0xA0 | sum & 15, 0x50 | sum >> 4], summed].concat()
    };
    // 1000 mm with a correction of 56, and 2000 mm with none.
    let body = hex("A3 0F 40 1F 08").repeat(16);
    let express = samples(&[&hex("A5 5A 54 00 00 40 82"), &capsule(350, &body), &capsule(22, &body)]);
    assert_eq!(
        [0, 1, 31].map(|it| (express[it].angle, express[it].millimetres)),
        [(343.0, 1000.0), (351.0, 2000.0), (21.0, 2000.0)]
    );
    let body = hex("E8 03").repeat(40);
    let dense = samples(&[&hex("A5 5A 54 00 00 40 85"), &capsule(10, &body), &capsule(30, &body)]);
    assert_eq!((dense.len(), dense[39].angle, dense[39].millimetres), (40, 29.5, 1000.0));
}

/// Rows 5, 6 and 7.
#[test]
fn its_front_is_ahead_its_quarter_turn_is_to_the_right_and_each_beam_keeps_its_time() {
    let scan = turns(&mut scanning(), |degrees| {
        [(360, 1.0), (90, 2.0)].iter().find(|it| it.0 == degrees).map_or(5.0, |it| it.1)
    })
    .remove(0);
    for (range, [x, y], index) in [(1.0, [1.0, 0.0], 359.0), (2.0, [0.0, -1.0], 89.0)] {
        let beam = scan.ranges.iter().position(|it| *it == range).unwrap() as f64;
        let (sin, cos) = (scan.first_angle + beam * scan.angle_step).sin_cos();
        assert!(
            (cos - x).hypot(sin - y) < 1e-6
                && ((scan.at + scan.beam_interval * beam).as_secs() - 2.0 - index / 3600.0).abs() < 1e-6
        );
    }
}

proptest! {
    #[test]
    fn after_any_noise_whole_turns_come_again_and_hold_nothing_false(noise in any::<Vec<u8>>()) {
        let mut lidar = scanning();
        hear(&mut lidar, &noise, 2.0);
        let scans = turns(&mut lidar, |_| 3.0);
        prop_assert!(!scans.is_empty() && scans.iter().flat_map(|scan| &scan.ranges).all(|it| *it == 3.0 || it.is_nan()));
    }
}

#[test]
fn a_scan_that_is_started_again_as_another_type_is_read_as_that_type() {
    let express_header = [0xA5, 0x5A, 84, 0, 0, 0x40, 0x82];
    crate::hostile::withstands("rplidar", &express_header);
}
