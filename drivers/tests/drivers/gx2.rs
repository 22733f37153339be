//! The MicroStrain, against the traps in its sheet.

use amble_drivers::imu::gx2::Gx2;

use crate::{hex, readings, sends};

fn summed(bytes: Vec<u8>) -> Vec<u8> {
    let sum: u16 = bytes.iter().map(|byte| u16::from(*byte)).sum();
    [bytes, sum.to_be_bytes().into()].concat()
}

/// A level unit that faces east. Its first float begins with a command's byte.
fn sample(rate: f32, timer: u32) -> Vec<u8> {
    let floats = [-40.0, 0.0, -1.0, 0.0, 0.0, rate, 0.0, 1.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0, 1.0_f32];
    summed(
        [0xC8]
            .into_iter()
            .chain(floats.into_iter().flat_map(f32::to_be_bytes))
            .chain(timer.to_be_bytes())
            .collect(),
    )
}

#[test]
fn it_is_stopped_before_it_is_started_and_started_again_after_a_silence() {
    let mut imu = Gx2::new(115_200, true);
    let sent: Vec<u8> = (0..80).flat_map(|tick| sends(&mut imu, f64::from(tick) * 0.02)).collect();
    assert_eq!(sent, hex("FA EA 02 C4 C1 29 C8").repeat(2));
}

#[test]
fn a_torn_frame_a_repeat_and_a_float_that_is_no_number_give_no_reading() {
    let stream =
        [&sample(1.0, 1)[1..], &sample(0.5, 2), &sample(0.5, 2), &sample(f32::NAN, 3), &sample(0.5, 4)]
            .concat();
    let found = readings(&mut Gx2::new(115_200, true), &stream, 0.0);
    assert_eq!(
        found.iter().map(|it| (it.turn_rate, it.yaw, it.tilt)).collect::<Vec<_>>(),
        [(-0.5, Some(0.0), Some(0.0)); 2]
    );
}

#[test]
fn its_timer_is_followed_through_a_wrap_and_a_reset_is_no_leap_on_either_model() {
    for (name, ticks) in [(b"         3DM-GX2", 196_608_u32), (b"      3DM-GX3-25", 624)] {
        let mut imu = Gx2::new(115_200, false);
        readings(&mut imu, &summed([&[0xEA, 2], &name[..]].concat()), 0.0);
        for (timer, arrives, taken) in
            [(0_u32.wrapping_sub(ticks), 1.0, 1.0), (0, 1.018, 1.01), (ticks, 1.025, 1.02), (4, 3.0, 3.0)]
        {
            assert!((readings(&mut imu, &sample(0.0, timer), arrives)[0].at.as_secs() - taken).abs() < 1e-4);
        }
    }
}
