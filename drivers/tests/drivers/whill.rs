use amble_drivers::drive::whill::{Whill, WhillVariant};
use amble_drivers::{Outgoing, Protocol, ProtocolError, Received, Wheels};
use amble_nav::geometry::{Twist, wrap};
use amble_nav::time::Timestamp;
use proptest::prelude::*;

use crate::{hear, hex, readings, sends};

const RADIUS: f64 = 0.1325;
const POWER_ON: &str = "AF 03 02 01 AF";
const STAND_STILL: &str = "AF 07 08 00 00 00 00 00 A0";

/// Data set 1, with the motors' words as the chair orders them: right, then left.
fn state(angles: [i16; 2], speeds: [i16; 2], [powered, error, stamp]: [u8; 3]) -> Vec<u8> {
    let motors = [angles, speeds].concat().into_iter().flat_map(i16::to_be_bytes);
    let mut frame: Vec<u8> =
        hex("AF 1F 01").into_iter().chain([0; 14]).chain([77, 0xFF, 0x97]).chain(motors).collect();
    frame.extend([powered, 4, error, stamp]);
    frame.push(frame.iter().fold(0, |sum, byte| sum ^ byte));
    frame
}

fn streaming(model: WhillVariant) -> Whill {
    let mut chair = Whill::new(model, RADIUS, 0.496);
    chair.command(Twist::new(1.0, 0.0));
    assert_eq!(sends(&mut chair, 0.0), hex(POWER_ON));
    assert_eq!(sends(&mut chair, 0.01), b"");
    assert_eq!(sends(&mut chair, 0.02), hex(POWER_ON), "nothing else until it is answered");
    hear(&mut chair, &hex("AF 02 52 FF"), 0.03);
    assert_eq!(sends(&mut chair, 0.04), hex("AF 06 00 01 00 14 00 BC"));
    chair
}

#[test]
fn commands_are_the_sheets_frames() {
    let mut chair = streaming(WhillVariant::Cr2);
    let frames = [
        (Twist::new(0.5, 0.0), "AF 07 08 00 01 C2 00 00 63"),
        (Twist::new(0.0, 0.5), "AF 07 08 00 00 00 FF 21 7E"),
        (Twist::ZERO, STAND_STILL),
        (Twist::new(f64::NAN, 0.5), STAND_STILL),
        (Twist::new(f64::INFINITY, 0.0), STAND_STILL),
        (Twist::new(-9.0, -9.0), "AF 07 08 00 FE 0C 02 EE BE"),
    ];
    for (tick, (twist, frame)) in (5..).zip(frames) {
        chair.command(twist);
        assert_eq!(sends(&mut chair, f64::from(tick) * 0.01), hex(frame));
    }
    assert_eq!(chair.shutdown_messages(), [STAND_STILL, "AF 05 03 01 00 00 A8", "AF 02 01 AC"].map(hex));
}

#[test]
fn a_command_waits_for_the_gap_and_only_the_newest_is_sent() {
    let mut chair = streaming(WhillVariant::Cr2);
    assert_ne!(sends(&mut chair, 0.1), b"");
    chair.command(Twist::new(1.0, 0.0));
    let mut out = Outgoing::default();
    let free_at = chair.transmit(Timestamp(0.101), &mut out).unwrap();
    assert!(out.bytes.is_empty() && (0.1045..0.1047).contains(&free_at.as_secs()));
    chair.command(Twist::ZERO);
    assert_eq!(sends(&mut chair, free_at.as_secs()), hex(STAND_STILL));
}

#[test]
fn travel_starts_at_zero_and_is_counted_through_wraps_and_a_long_gap() {
    let mut chair = streaming(WhillVariant::Cr2);
    for time in [0.0, 0.02, 0.1, 0.3, 0.32, 0.7, 0.72] {
        let angle = |start: f64, speed: f64| (wrap(start + speed * time / RADIUS) * 1000.0).round() as i16;
        let frame = state([angle(1.536, 1.5), -angle(-3.0, 1.0)], [1350, -900], [1, 0, (time * 100.0) as u8]);
        let reading = readings(&mut chair, &frame, 1.0 + time)[0];
        assert_eq!((reading.speeds, reading.battery), ([1.0, 1.5], Some(77)));
        assert!((reading.travel[0] - time).abs() < 1e-3 && (reading.travel[1] - 1.5 * time).abs() < 1e-3);
    }
}

#[test]
fn a_model_cr_is_timed_by_its_own_millisecond_stamp() {
    let mut chair = streaming(WhillVariant::Cr);
    for sample in 0..40_u16 {
        let (measured, delay) = (1.0 + f64::from(sample) * 0.02, f64::from(sample % 3) * 0.007);
        let frame = state([0; 2], [0; 2], [1, 0, (sample * 20 % 201) as u8]);
        assert!((readings(&mut chair, &frame, measured + delay)[0].at.as_secs() - measured).abs() < 1e-3);
    }
}

#[test]
fn an_error_or_a_frozen_report_gives_no_reading() {
    let mut chair = streaming(WhillVariant::Cr2);
    let frames = [state([0; 2], [500; 2], [1, 0, 5]).repeat(2), state([0; 2], [0; 2], [1, 9, 7])].concat();
    assert_eq!(
        hear(&mut chair, &frames, 0.1)[1..],
        [ProtocolError::Frozen, ProtocolError::ErrorCode(9)].map(Received::Error)
    );
}

#[test]
fn a_chair_that_its_rider_has_switched_off_is_not_switched_on_again() {
    let mut chair = streaming(WhillVariant::Cr2);
    let frames = [state([0; 2], [0; 2], [1, 0, 1]), state([0; 2], [0; 2], [0, 0, 3])].concat();
    assert_eq!(hear(&mut chair, &frames, 0.1)[1], Received::Error(ProtocolError::SwitchedOff));
    chair.restart();
    assert!((10..1000).all(|tick| sends(&mut chair, f64::from(tick) * 0.02) != hex(POWER_ON)));
}

#[test]
fn nor_is_one_that_falls_silent_as_it_is_switched_off() {
    let mut chair = streaming(WhillVariant::Cr2);
    hear(&mut chair, &state([0; 2], [0; 2], [1, 0, 1]), 0.1);
    assert!((10..1000).all(|tick| sends(&mut chair, f64::from(tick) * 0.02) != hex(POWER_ON)));
}

#[test]
fn a_report_that_was_held_up_adds_no_turn_of_the_wheel() {
    for (model, stamp) in [(WhillVariant::Cr2, 2), (WhillVariant::Cr, 20)] {
        let mut chair = streaming(model);
        hear(&mut chair, &state([0, 0], [1080, -1080], [1, 0, 0]), 0.1);
        let travel = readings(&mut chair, &state([181, -181], [1080, -1080], [1, 0, stamp]), 0.55)[0].travel;
        assert!((travel[0] - 0.024).abs() < 1e-3, "{travel:?}");
    }
}

proptest! {
    #[test]
    fn frames_after_any_noise_are_found(noise in any::<Vec<u8>>(), piece in 1..40_usize) {
        // These angles put the start byte inside the frames.
        let frame = |stamp| state([0x01AF, 0x02AF], [0; 2], [1, 0, stamp]);
        let stream = [noise, frame(1), frame(3), frame(5)].concat();
        let mut chair = streaming(WhillVariant::Cr2);
        prop_assert_eq!(stream.chunks(piece).flat_map(|piece| readings(&mut chair, piece, 0.1)).count(), 3);
    }
}
