//! Wheel controllers in states that their emulators cannot get into.

use amble_drivers::drive::odrive::ODrive;
use amble_drivers::drive::roboclaw::RoboClaw;
use amble_drivers::{Outgoing, Protocol, Wheels};
use amble_nav::geometry::Twist;
use amble_nav::time::Timestamp;
use crc::{CRC_16_XMODEM, Crc};

use crate::hostile::AXLE;

/// True if idle axes that roll at a turn a second, with these errors, are told to enter closed loop.
fn is_armed_with(errors: &str) -> bool {
    let (mut driver, mut out) = (ODrive::new(AXLE, [0, 1], 250_000), Outgoing::default());
    let frames = format!(
        "t0018{errors}01000000\rt0218{errors}01000000\rt0098000000000000803F\rt0298000000000000803F\r"
    );
    for now in (0..20).map(|tick| f64::from(tick) * 0.1) {
        driver.receive(frames.as_bytes(), Timestamp(now), &mut |_| {});
        driver.transmit(Timestamp(now), &mut out);
    }
    String::from_utf8_lossy(&out.bytes).contains("t007408000000")
}

#[test]
fn an_odrive_that_rolls_free_is_caught_but_its_emergency_stop_is_never_cleared() {
    assert!(is_armed_with("00080000"));
    assert!(!is_armed_with("00400000") && !is_armed_with("00000002"));
}

#[test]
fn a_roboclaw_that_never_gives_its_status_is_stopped_for_good_and_the_reason_is_given() {
    let (mut driver, mut last_driven_at) = (RoboClaw::new(AXLE, 0x80, 38_400), 0.0);
    for now in (0..300).map(|tick| f64::from(tick) * 0.01) {
        let mut out = Outgoing::default();
        driver.command(Twist::new(0.5, 0.0));
        driver.transmit(Timestamp(now), &mut out);
        let data: &[u8] = match out.bytes[..] {
            [_, 15] => &[2],
            [_, 78] => &[0; 8],
            [] | [_, 90] => continue,
            _ => &[],
        };
        if out.bytes[1] == 37 && out.bytes[2..10] != [0; 8] {
            last_driven_at = now;
        }
        let sum = Crc::<u16>::new(&CRC_16_XMODEM).checksum(&[&out.bytes, data].concat()).to_be_bytes();
        driver.receive(
            &if data.is_empty() { vec![0xFF] } else { [data, &sum].concat() },
            Timestamp(now),
            &mut |_| {},
        );
    }
    assert!(last_driven_at < 0.2 && driver.diagnosis().is_some_and(|it| it.to_string().contains("status")));
}
