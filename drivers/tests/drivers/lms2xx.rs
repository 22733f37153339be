//! The SICK LMS2xx, against the telegrams in its sheet.

use amble_drivers::lidar::lms2xx::Lms2xx;
use amble_drivers::{Outgoing, Protocol};
use amble_nav::time::Timestamp;
use proptest::prelude::*;

use crate::{hear, hex, readings};

/// A reply with the checksum that the driver accepts. The listed telegrams and the capture check that checksum.
fn reply(payload: &[u8]) -> Vec<u8> {
    let mut frame = [&[0x02, 0x80], &(payload.len() as u16).to_le_bytes(), payload, &[0, 0]].concat();
    let end = frame.len() - 2;
    (0..=u16::MAX).find(|sum| {
        frame[end..].copy_from_slice(&sum.to_le_bytes());
        amble_drivers::lidar::lms2xx::telegram::judge(&frame) != amble_drivers::FrameMatch::Invalid
    });
    frame
}

/// A driver that has started a scanner which was at 9600 baud and in this measuring mode, and each telegram that was heard.
pub fn started(mode: u8) -> (Lms2xx, Vec<Vec<u8>>) {
    let (mut driver, mut rates, mut heard) = (Lms2xx::new(500_000), [500_000, 9600], Vec::new());
    let mut status = vec![0; 124];
    (status[0], status[102], status[109]) = (0xB1, mode, 50);
    for now in (0..40).map(|tick| f64::from(tick) * 0.05) {
        let mut out = Outgoing::default();
        driver.transmit(Timestamp(now), &mut out);
        rates[0] = out.baud.unwrap_or(rates[0]);
        if rates[0] == rates[1] && !out.bytes.is_empty() {
            let answer =
                if out.bytes[4] == 0x31 { status.clone() } else { vec![out.bytes[4] + 0x80, 0, 0x10] };
            hear(&mut driver, &[vec![0x06], reply(&answer)].concat(), now);
            rates[1] = if out.bytes[4..6] == [0x20, 0x48] { 500_000 } else { rates[1] };
            heard.push(out.bytes);
        }
    }
    (driver, heard)
}

#[test]
fn it_finds_the_scanners_rate_and_starts_it_with_the_listed_telegrams() {
    let listed = [
        "02 00 02 00 20 25 35 08",
        "02 00 02 00 20 48 58 08",
        "02 00 05 00 3B B4 00 32 00 3B 1F",
        "02 00 01 00 31 15 12",
        "02 00 02 00 20 24 34 08",
    ];
    assert_eq!(started(0).1, listed.map(hex));
}

#[test]
fn the_bits_of_a_range_come_from_the_mode_and_errors_and_repeats_are_dropped() {
    let scan = |status: &str| reply(&hex(&format!("B0 03 40 E8 23 E8 03 F7 1F {status}")));
    for (mode, ranges) in [(0, [1.0, 1.0, f32::INFINITY]), (6, [9.192, 1.0, 8.183])] {
        let mut driver = started(mode).0;
        assert!(readings(&mut driver, &scan("13"), 2.0).is_empty());
        assert_eq!(readings(&mut driver, &scan("10"), 2.0)[0].ranges, ranges);
        assert!(readings(&mut driver, &scan("10"), 2.1).is_empty());
    }
}

#[test]
fn open_ground_may_repeat_but_a_dirty_window_shows_no_clear_way() {
    let (mut driver, empty) =
        (started(0).0, |status: &str| reply(&hex(&format!("B0 03 40 F7 1F F7 1F F7 1F {status}"))));
    assert_eq!(["10", "10", "90"].map(|status| readings(&mut driver, &empty(status), 2.0).len()), [1, 1, 0]);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(24))]
    #[test]
    fn a_scan_is_found_after_any_noise(noise in any::<Vec<u8>>(), piece in 1..50_usize) {
        let (mut driver, stream) = (started(0).0, [noise, reply(&hex("B0 03 40 E8 03 E8 03 E8 03 10")), vec![0; 820]].concat());
        prop_assert_eq!(stream.chunks(piece).flat_map(|piece| readings(&mut driver, piece, 2.0)).count(), 1);
    }
}
