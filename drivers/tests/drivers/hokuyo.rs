use amble_drivers::lidar::hokuyo::{Hokuyo, check_character};
use amble_drivers::{Outgoing, Protocol, ProtocolError, Received};
use amble_nav::scan::ScanFault;
use amble_nav::time::Timestamp;
use proptest::prelude::*;

use crate::{hear, readings, sends};

fn line(text: &str) -> String {
    format!("{text}{}\n", char::from(check_character(text.as_bytes())))
}

pub fn geometry(model: &str) -> String {
    let facts = format!("MODL:{model} DMIN:20 DMAX:5600 ARES:8 AMIN:0 AMAX:4 AFRT:2 SCAN:600");
    let fact = |fact: &str| format!("{fact};{}\n", char::from(check_character(fact.as_bytes())));
    format!("PP\n00P\n{}\n", facts.split(' ').map(fact).collect::<String>())
}

pub fn scan(stamp: u32, values: [u32; 5]) -> String {
    let encode = |value: u32, width: u32| {
        (0..width).rev().map(move |i| char::from((value >> (6 * i) & 63) as u8 + 48))
    };
    let ranges: String = values.into_iter().flat_map(|value| encode(value, 3)).collect();
    format!("MD0000000401000\n99b\n{}{}\n", line(&encode(stamp, 4).collect::<String>()), line(&ranges))
}

fn converse(driver: &mut Hokuyo, exchanges: &[(&str, &str)]) {
    for (request, reply) in exchanges {
        assert_eq!(String::from_utf8_lossy(&sends(driver, 0.0)), *request);
        assert_eq!(readings(driver, reply.as_bytes(), 0.0), []);
    }
}

fn streaming(model: &str) -> Hokuyo {
    let mut driver = Hokuyo::new(115_200);
    let start = [
        ("\nQT\n", "QT\n00P\n\n"),
        ("PP\n", &geometry(model)),
        ("MD0000000401000\n", "MD0000000401000\n00P\n\n"),
    ];
    converse(&mut driver, &start);
    driver
}

/// Row 35 of the device reports.
#[test]
fn steps_become_angles_and_times_and_codes_never_become_ranges() {
    let scans = readings(&mut streaming("UTM-30LX"), scan(7, [1234, 1, 7, 0, 20]).as_bytes(), 3.0);
    let [got] = &scans[..] else { panic!("{scans:?}") };
    assert_eq!(format!("{:?}", got.ranges), "[1.234, inf, NaN, NaN, 0.02]");
    assert_eq!((got.first_angle.to_degrees(), got.angle_step.to_degrees()), (-90.0, 45.0));
    assert!((got.at.as_secs() - 2.95).abs() < 1e-9 && (got.ended_at().as_secs() - 3.0).abs() < 1e-9);
    let weak_echo = readings(&mut streaming("URG-04LX"), scan(7, [1234, 1, 7, 0, 20]).as_bytes(), 3.0);
    assert!(weak_echo[0].ranges[1].is_nan());
}

/// Row 10.
#[test]
fn a_sensor_left_streaming_in_scip_1_or_in_clock_mode_is_brought_round() {
    let left_streaming = scan(1, [900; 5])[9..].to_owned() + &scan(2, [900; 5]) + "QT\nE\n\n";
    let exchanges = [
        ("\nQT\n", left_streaming.as_str()),
        ("SCIP2.0\n", "SCIP2.0\n0\n\n"),
        ("\nQT\n", "QT\n0Ee\n\n"),
        ("TM2\n", "TM2\n00P\n\n"),
        ("\nQT\n", "QT\n00P\n\n"),
        ("PP\n", ""),
    ];
    converse(&mut Hokuyo::new(115_200), &exchanges);
}

#[test]
fn a_sensor_at_another_baud_rate_is_found_and_moved() {
    let (mut driver, mut port_baud, mut sensor_baud) = (Hokuyo::new(500_000), 500_000, 57_600);
    for tick in 0..100 {
        let (mut out, now) = (Outgoing::default(), f64::from(tick) * 0.05);
        driver.transmit(Timestamp(now), &mut out);
        port_baud = out.baud.unwrap_or(port_baud);
        match &out.bytes[..] {
            _ if port_baud != sensor_baud => {}
            b"\nQT\n" => drop(hear(&mut driver, b"QT\n00P\n\n", now)),
            b"SS500000\n" => (_, sensor_baud) = (hear(&mut driver, b"SS500000\n00P\n\n", now), 500_000),
            b"PP\n" => return assert_eq!(port_baud, 500_000),
            _ => {}
        }
    }
    panic!("the sensor was never asked for its geometry");
}

/// Row 9.
#[test]
fn a_status_reply_between_two_scans_loses_neither() {
    let bytes = scan(1, [900; 5]) + "II\n00P\nLASR:ON;9\n\n" + &scan(101, [800; 5]);
    let heard = hear(&mut streaming("UTM-30LX"), bytes.as_bytes(), 1.0);
    assert!(matches!(heard[..], [Received::Reading(_), Received::Reading(_)]));
}

#[test]
fn repeated_blind_and_refused_scans_are_trouble() {
    let bytes = scan(1, [900; 5]).repeat(2) + &scan(2, [0; 5]) + "MD0000000401000\n" + &line("50") + "\n";
    let troubles =
        [ProtocolError::Frozen, ProtocolError::BadScan(ScanFault::Blind), ProtocolError::Status('5', '0')];
    assert_eq!(hear(&mut streaming("UTM-30LX"), bytes.as_bytes(), 1.0)[1..], troubles.map(Received::Error));
}

#[test]
fn scans_that_have_waited_in_a_queue_are_not_passed_off_as_fresh() {
    let mut driver = streaming("UTM-30LX");
    let mut hear_scan = |number: u32, delay: f64| {
        hear(&mut driver, scan(number * 100, [900; 5]).as_bytes(), f64::from(number) / 10.0 + delay).remove(0)
    };
    hear_scan(1, 0.0);
    assert!((2..40).all(|number| hear_scan(number, 1.0) == Received::Error(ProtocolError::Late)));
    assert!(matches!(hear_scan(50, 0.0), Received::Reading(_)));
}

/// Row 8.
#[test]
fn a_stream_that_stops_is_started_again() {
    let mut driver = streaming("UTM-30LX");
    hear(&mut driver, scan(1, [900; 5]).as_bytes(), 1.0);
    assert_eq!(sends(&mut driver, 2.0), b"");
    assert_eq!(sends(&mut driver, 3.0), b"\nQT\n");
}

proptest! {
    #[test]
    fn the_first_scan_after_any_noise_is_found(noise in any::<Vec<u8>>(), cut in 0..40_usize, piece in 1..50_usize) {
        let stream = [&scan(1, [900; 5]).as_bytes()[..cut], &noise, scan(101, [800; 5]).as_bytes()].concat();
        let mut driver = streaming("UTM-30LX");
        let scans: Vec<_> = stream.chunks(piece).flat_map(|piece| readings(&mut driver, piece, 1.0)).collect();
        prop_assert_eq!(scans.len(), 1);
        prop_assert_eq!(&scans[0].ranges, &[0.8; 5]);
    }

    #[test]
    fn one_wrong_bit_in_the_data_never_gives_a_scan(at in 20..42_usize, bit in 0..8_u8) {
        let mut bytes = scan(1, [900, 1000, 1100, 1200, 1300]).into_bytes();
        bytes[at] ^= 1_u8 << bit;
        prop_assert_eq!(readings(&mut streaming("UTM-30LX"), &bytes, 1.0), []);
    }
}
