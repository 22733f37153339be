use amble_drivers::FrameMatch;
use amble_drivers::lidar::ld06::{Ld06, Ld06Frame};
use amble_nav::scan::Scan;
use proptest::prelude::*;

use crate::{hex, readings};

/// The example in the maker's manual.
const EXAMPLE: &str = "54 2C 68 08 AB 7E E0 00 E4 DC 00 E2 D9 00 E5 D5 00 E3 D3 00 E4 D0 00 E9 CD 00 E4 CA 00 E2 C7 00 E9 \
                       C5 00 E5 C2 00 E5 C0 00 E5 BE 82 3A 1A 50";

/// Three turns of 30 frames, a sample to each degree. `sample` gives the millimetres at a clockwise angle.
fn turns(sample: impl Fn(u16) -> u16) -> Vec<Vec<u8>> {
    let frame = |number: u16| {
        let first = number % 30 * 12;
        let samples = (first..first + 12)
            .map(&sample)
            .flat_map(|mm| [mm as u8, (mm >> 8) as u8, if mm == 0 { 0 } else { 200 }]);
        let mut frame: Vec<u8> =
            [0x2C54, 3600, first * 100].into_iter().flat_map(u16::to_le_bytes).chain(samples).collect();
        frame.extend([(first + 11) * 100, number * 10 / 3].map(u16::to_le_bytes).as_flattened());
        let whole = (0..=255).map(|crc| [&frame[..], &[crc]].concat());
        whole
            .into_iter()
            .find(|frame| Ld06Frame::judge(frame) != FrameMatch::Invalid)
            .expect("one of the 256")
    };
    (0..90).map(frame).collect()
}

fn scans(frames: &[Vec<u8>]) -> Vec<Scan> {
    readings(&mut Ld06::new(true), &frames.concat(), 1.0)
}

#[test]
fn the_manuals_example_decodes() {
    assert_eq!(Ld06Frame::judge(&hex(EXAMPLE)), FrameMatch::Frame(47));
    let frame = Ld06Frame::decode(&hex(EXAMPLE));
    assert_eq!(
        (frame.speed, frame.angles, &frame.samples[..2]),
        (2152, [32_427, 33_470], &[(224, 228), (220, 226)][..])
    );
}

#[test]
fn a_quarter_turn_clockwise_is_to_the_right_and_later() {
    let scan = scans(&turns(|degrees| if degrees == 90 { 500 } else { 3000 })).remove(1);
    let index = scan.ranges.iter().position(|range| *range == 0.5).unwrap() as f64;
    assert!(((scan.first_angle + index * scan.angle_step).to_degrees() + 90.0).abs() < 1e-6);
    assert!((index * scan.beam_interval.as_secs() - 0.025).abs() < 1e-6 && scan.ranges.len() == 360);
}

#[test]
fn in_an_empty_field_every_beam_is_zero_and_that_is_open_space() {
    let scans = scans(&turns(|_| 0));
    assert!(scans.len() == 3 && scans[0].ranges.iter().all(|range| *range == f32::INFINITY));
}

#[test]
fn a_lost_frame_leaves_a_gap_that_says_nothing_and_many_lose_the_turn() {
    let mut frames = turns(|_| 2000);
    frames.drain(65..75);
    frames.remove(40);
    let scans = scans(&frames);
    let silent: Vec<usize> = (0..360).filter(|&index| scans[1].ranges[index].is_nan()).collect();
    assert_eq!((scans.len(), silent), (2, (120..132).collect()));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(40))]
    #[test]
    fn turns_after_any_noise_are_found(noise in any::<Vec<u8>>(), piece in 1..100_usize) {
        let (mut driver, stream) = (Ld06::default(), [noise, turns(|_| 0x2C54).concat()].concat());
        prop_assert_eq!(stream.chunks(piece).flat_map(|piece| readings(&mut driver, piece, 1.0)).count(), 3);
    }
}

#[test]
fn no_echo_at_all_is_blindness_unless_the_ground_is_open() {
    let mut frames = turns(|_| 0);
    for frame in &mut frames {
        (0..12).for_each(|sample| frame[8 + 3 * sample] = 0);
        let sealed = (0..=255).map(|crc| [&frame[..46], &[crc]].concat());
        *frame = sealed.into_iter().find(|frame| Ld06Frame::judge(frame) != FrameMatch::Invalid).unwrap();
    }
    let usable = |open_ground| {
        readings(&mut Ld06::new(open_ground), &frames.concat(), 1.0).iter().any(|scan| scan.check().is_ok())
    };
    assert_eq!([usable(false), usable(true)], [false, true]);
}
