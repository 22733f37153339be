//! What must hold for every parser, whatever bytes it is given. The fuzzer in `drivers/fuzz` checks the same.

use amble_drivers::drive::canopen::{CanOpen, CanOpenParameters};
use amble_drivers::drive::whill::{Whill, WhillVariant};
use amble_drivers::drive::{arduino, odrive, roboclaw};
use amble_drivers::gnss::{Gps, Gpsd};
use amble_drivers::imu::{gx2, wt901};
use amble_drivers::lidar::{hokuyo, ld06, lms2xx, rplidar};
use amble_drivers::mavlink::{Mavlink, WantedStreams};
use amble_drivers::{Axle, Outgoing, Protocol, Received, Wheels, capture};
use amble_nav::geometry::Twist;
use amble_nav::time::Timestamp;

pub const AXLE: Axle = Axle { wheel_radius: 0.1, track: 0.5, counts_per_turn: 1000.0, reversed: [false; 2] };

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).expect("hexadecimal")).collect()
}

/// Something that the device could send.
pub fn good_message(driver: &str) -> Vec<u8> {
    match driver {
        "arduino" => b"OK\r\n123 -456\r\n".into(),
        "canopen" => b"t1816270200000000\r".into(),
        "gps" => b"$GPGGA,004646,3350.7509,N,11818.7148,W,1,06,1.3,52.6,M,-35.2,M,,*49\r\n$GPGGA,,,,,,0,,,,,,,,*66\r\n".into(),
        "gpsd" => b"{\"class\":\"TPV\",\"mode\":3,\"lat\":47.5,\"lon\":8.25}\n".into(),
        "gx2" => [hex("C2"), vec![0; 27], hex("01 00 C3")].concat(),
        "hokuyo" => b"MD0000000401000\n99b\n00011\n0?X0?X0?X0?X0?XS\n\nQT\n00P\n\n".into(),
        "ld06" => hex(
            "54 2C 68 08 AB 7E E0 00 E4 DC 00 E2 D9 00 E5 D5 00 E3 D3 00 E4 D0 00 E9 CD 00 E4 CA 00 E2 C7 00 E9 \
             C5 00 E5 C2 00 E5 C0 00 E5 BE 82 3A 1A 50",
        ),
        "lms2xx" => hex("02 80 03 00 A0 00 10 16 0A"),
        "mavlink" => hex("FD 09 00 00 00 01 01 00 00 00 00 00 00 00 0A 03 00 04 03 12 F6"),
        "odrive" => b"t00180000000008000000\r".into(),
        "roboclaw" => hex("00 00 03 E8 FF FF F8 30 17 A0"),
        "rplidar" => hex("A5 5A 05 00 00 40 81 3E 81 00 A0 0F 3E 01 01 A0 0F 3E 81 01 A0 0F"),
        "whill" => hex("AF 02 52 FF"),
        "wt901" => hex("55 52 00 00 00 00 00 E0 00 00 87"),
        other => panic!("no sample of {other}"),
    }
}

/// Neither the decoder nor the driver panics or sends without bound, and good messages are found again afterwards.
pub fn withstands(driver: &str, noise: &[u8]) {
    let (good, piece) = (good_message(driver), noise.first().map_or(1, |first| 1 + usize::from(first % 64)));
    let decoded = |before: &[u8]| {
        let (mut decoder, mut messages) = (capture::decoder(driver).expect("a driver"), Vec::new());
        before.chunks(piece).for_each(|piece| decoder(piece, &mut |_| {}));
        // A false header can hold back what follows it, but only by the length of the protocol's longest frame.
        let repeats = 3 + if driver == "lms2xx" { 900 } else { 100 } / good.len();
        decoder(&good.repeat(repeats), &mut |message| messages.extend(message));
        messages
    };
    let (clean, after_noise) = (decoded(&[]), decoded(noise));
    assert!(
        clean.last().is_some_and(|message| after_noise.contains(message)),
        "{driver}: {clean:?}, {after_noise:?}"
    );

    let (pieces, wanted) =
        (noise.chunks(piece), WantedStreams { gyro: true, compass: true, fixes: Some(5.0) });
    let drives = CanOpenParameters {
        nodes: [1, 2],
        axle: AXLE,
        velocity_per_turn: 1000.0,
        ramp: None,
        bit_rate: 500_000,
    };
    match driver {
        "arduino" => drive(arduino::Arduino::new(AXLE, 57_600), pieces),
        "canopen" => drive(CanOpen::new(drives), pieces),
        "odrive" => drive(odrive::ODrive::new(AXLE, [0, 1], 250_000), pieces),
        "roboclaw" => drive(roboclaw::RoboClaw::new(AXLE, 0x80, 38_400), pieces),
        "whill" => drive(Whill::new(WhillVariant::Cr, 0.13, 0.5), pieces),
        "gps" => listen(Gps::new(9600, Some(5.0)), pieces),
        "gpsd" => listen(Gpsd::default(), pieces),
        "gx2" => listen(gx2::Gx2::new(115_200, true), pieces),
        "hokuyo" => listen(hokuyo::Hokuyo::new(115_200), pieces),
        "ld06" => listen(ld06::Ld06::new(true), pieces),
        "lms2xx" => listen(lms2xx::Lms2xx::new(38_400), pieces),
        "mavlink" => listen(Mavlink::new(57_600, wanted), pieces),
        "rplidar" => listen(rplidar::Rplidar::new(115_200, piece % 2 == 0, true), pieces),
        _ => listen(wt901::Wt901::new(9600, true), pieces),
    }
}

fn converse<'a, P: Protocol>(
    mut driver: P,
    pieces: impl Iterator<Item = &'a [u8]>,
    prompt: impl Fn(&mut P),
    check: impl Fn(P::Reading),
) {
    for (piece, tick) in pieces.zip(0..) {
        let (now, mut out) = (f64::from(tick) * 0.02, Outgoing::default());
        prompt(&mut driver);
        driver.transmit(Timestamp(now), &mut out);
        assert!(out.bytes.len() < 256);
        driver.receive(piece, Timestamp(now), &mut |heard| {
            if let Received::Reading(reading) = heard {
                check(reading);
            }
        });
    }
}

fn listen<'a>(driver: impl Protocol, pieces: impl Iterator<Item = &'a [u8]>) {
    converse(driver, pieces, |_| {}, drop);
}

fn drive<'a, W: Wheels>(driver: W, pieces: impl Iterator<Item = &'a [u8]>) {
    converse(
        driver,
        pieces,
        |it| it.command(Twist::new(0.5, 0.1)),
        |it| {
            assert!(it.travel.iter().chain(&it.speeds).all(|number| number.is_finite()));
        },
    );
}
