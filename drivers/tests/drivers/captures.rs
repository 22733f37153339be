//! Bytes from real devices. They are not ours to ship, so `.ci/run` runs these tests when it finds them.

use std::path::Path;

use amble_drivers::FrameMatch;
use amble_drivers::capture::decoder;
use amble_drivers::imu::wt901::Measurement;
use amble_drivers::lidar::hokuyo::{ReplyReader, ScipData, ScipReply};
use amble_drivers::lidar::ld06::Ld06;
use amble_nav::time::Timestamp;
use serde_json::Value;

use crate::{hex, readings};

fn capture(name: &str) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/devices").join(name);
    std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn replies(pieces: [&[u8]; 2]) -> Vec<ScipReply> {
    let (mut reader, mut replies) = (ReplyReader::default(), Vec::new());
    for piece in pieces {
        reader.feed(piece, Timestamp::ZERO, |reply| replies.push(reply.expect("every reply is whole").0));
    }
    replies
}

#[test]
#[ignore = "needs the outside data"]
fn hokuyo_exchanges_decode_to_their_listed_values_wherever_they_are_cut() {
    let listed = [
        ("urg_04lx", 6_968_830, 682, [392, 392, 391], 656_336, 101, 239.4),
        ("utm_30lx", 4_821_609, 1081, [45, 48, 49], 1_287_760, 0, 270.0),
        ("uxm_30lx_e", 3_293_169, 761, [353, 353, 588], 1_275_747, 0, 190.0),
    ];
    for (name, stamp, count, first_three, sum, codes, degrees) in listed {
        let bytes = capture(&format!("hokuyo/{name}.rx.scip"));
        let whole = replies([&bytes, &[]]);
        assert!((0..bytes.len()).all(|cut| replies(bytes.split_at(cut).into()) == whole));

        let geometry = whole
            .iter()
            .find_map(|reply| if let ScipData::Geometry(it) = &reply.body { Some(it) } else { None });
        let ScipData::Ranges(ranges) = &whole.last().unwrap().body else {
            panic!("{name} ends with no scan")
        };
        assert_eq!(
            (ranges.stamp, ranges.values.len(), &ranges.values[..3]),
            (stamp, count, &first_three[..])
        );
        assert_eq!(ranges.values.iter().sum::<u32>(), sum);

        let scan = geometry.unwrap().interpret(ranges);
        assert_eq!(scan.check(), Ok(()));
        assert_eq!(scan.ranges.iter().filter(|range| range.is_nan()).count(), codes);
        assert!((scan.angle_step.to_degrees() * (count - 1) as f64 - degrees).abs() < 0.1);
        assert!((scan.first_angle.to_degrees() + degrees / 2.0).abs() < 0.3);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn witmotion_frames_decode_to_their_listed_values() {
    let table = String::from_utf8(capture("wt901/frames.csv")).unwrap();
    let mut compared = 0;
    for row in table.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>()) {
        let frame = hex(row[1]);
        assert_eq!(Measurement::judge(&frame), FrameMatch::Frame(11));
        let values = match (row[3], Measurement::decode(&frame)) {
            ("0x51", Measurement::Acceleration(values))
            | ("0x52", Measurement::Rate(values))
            | ("0x53", Measurement::Angles(values)) => values,
            _ => continue,
        };
        compared += 1;
        assert!(
            values
                .iter()
                .zip(&row[4..])
                .all(|(got, listed)| (got - listed.parse::<f64>().unwrap()).abs() < 1e-3)
        );
    }
    assert_eq!(compared, 9);
}

/// What `amble decode` makes of a capture that is fed to it in pieces, less what is damaged.
fn decoded(driver: &str, name: &str, piece: usize) -> Vec<Value> {
    let (mut decoder, mut messages) = (decoder(driver).expect("a driver"), Vec::new());
    capture(name).chunks(piece).for_each(|piece| decoder(piece, &mut |message| messages.extend(message)));
    messages
}

#[test]
#[ignore = "needs the outside data"]
fn all_9304_ld06_frames_decode_and_make_whole_turns() {
    for (name, count, sum, wraps) in
        [("example2.0", 8441, 222_410_895, 225), ("example3.0", 863, 22_559_525, 23)]
    {
        let name = format!("ld06/{name}.bin");
        let frames = decoded("ld06", &name, 4096);
        let ranges = frames.iter().flat_map(|frame| frame["ranges"].as_array().unwrap());
        assert_eq!(
            (frames.len(), ranges.map(|range| (range.as_f64().unwrap() * 1e3).round() as u64).sum()),
            (count, sum)
        );
        assert!(decoded("ld06", &name, 1) == frames);

        let scans = readings(&mut Ld06::default(), &capture(&name), 0.0);
        assert!((wraps - 4..=wraps).contains(&scans.len()), "{}", scans.len());
        let ranges = || scans.iter().flat_map(|scan| &scan.ranges);
        assert!(ranges().filter(|range| range.is_nan()).count() * 50 < ranges().count());
    }
}

#[test]
#[ignore = "needs the outside data"]
fn nav_pvt_frames_decode_as_pyubx2_decodes_them() {
    for name in ["ublox-zed-f9p-rtk", "ublox-neo-m8n", "ublox-neo-m8l"] {
        let table = String::from_utf8(capture(&format!("gps/{name}.navpvt.csv"))).unwrap();
        let rows = table
            .lines()
            .skip(1)
            .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>());
        let fixes = decoded("gps", &format!("gps/{name}.log"), 7);
        assert_eq!(fixes.len(), rows.clone().count(), "{name}");
        for (fix, row) in fixes.iter().zip(rows).filter(|(_, row)| row[11] == 1.0 && row[10] >= 2.0) {
            let near = |key: &str, listed: f64| (fix[key].as_f64().unwrap() - listed).abs() < 1e-9;
            assert!(near("lon", row[15]) && near("lat", row[16]) && near("sigma", row[19] / 1e3), "{fix}");
            assert_eq!(fix["quality"] == "rtk-float", row[13] == 1.0);
        }
    }
}

#[test]
#[ignore = "needs the outside data"]
fn canopen_excerpts_read_as_their_reporters_read_them() {
    let values = |name: &str, kind: &str, key: &str| -> Vec<Value> {
        let frames = decoded("canopen", &format!("canopen402/{name}.txt"), 5);
        frames.iter().filter(|frame| frame["kind"] == kind).map(|frame| frame[key].clone()).collect()
    };
    assert_eq!(values("boot_and_identify", "read", "value")[..2], [0x0002_0192, 0x331]);
    assert_eq!(values("fault_at_start", "emergency", "code"), ["81B0", "81A0"]);
    assert_eq!(
        values("fault_at_start", "read", "value")[..2],
        [0x0218, 1],
        "with garbage in the unused bytes"
    );
    assert_eq!(values("polling", "read", "value"), [1, 0]);
}

#[test]
#[ignore = "needs the outside data"]
fn the_lms_telegram_decodes_to_its_listed_values_wherever_it_is_cut() {
    let bytes = capture("sick_lms2xx/scan_b0_361.bin");
    let mut driver = crate::lms2xx::started(0).0;
    let ranges = readings(&mut driver, &bytes, 2.0).remove(0).ranges;
    assert_eq!((ranges.len(), ranges[0], ranges[180], ranges[360]), (361, 2.251, 3.289, 1.304));
    assert_eq!(ranges.iter().map(|range| (range * 1000.0).round() as u32).sum::<u32>(), 811_618);
    for cut in 0..bytes.len() {
        // Only the whole of it, and nothing else, counts as a repeat.
        let heard = [&bytes[..cut], &bytes[cut..]].map(|piece| crate::hear(&mut driver, piece, 2.0)).concat();
        assert_eq!(heard, [amble_drivers::Received::Error(amble_drivers::ProtocolError::Frozen)]);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn rplidar_samples_decode_to_the_values_that_other_drivers_expect() {
    let table = String::from_utf8(capture("rplidar/standard_samples.csv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split(',').collect()).take(5).collect();
    for row in rows {
        let bytes = hex(&format!("A5 5A 05 00 00 40 81 {}", row[1]));
        for cut in 0..bytes.len() {
            let sample = crate::rplidar::samples(&[&bytes[..cut], &bytes[cut..]])[0];
            assert_eq!(
                [sample.angle, sample.millimetres],
                [row[2], row[3]].map(|it| it.parse::<f64>().unwrap())
            );
        }
    }
}

/// Fed byte by byte, a log is cut at every boundary at once.
#[test]
#[ignore = "needs the outside data"]
fn mavlink_logs_decode_as_pymavlink_decodes_them_wherever_they_are_cut() {
    /// One of our fields, the column that it is listed in, and the scale between them.
    type Column = (&'static str, usize, f64);
    let kinds: [(_, _, &[Column]); 4] = [
        ("HEARTBEAT", "heartbeat", &[("/system", 1, 1.0), ("/component", 2, 1.0), ("/autopilot", 5, 1.0)]),
        (
            "ATTITUDE",
            "attitude",
            &[("/stamp", 4, 1e3), ("/angles/0", 5, 1.0), ("/angles/2", 7, 1.0), ("/rates/2", 10, 1.0)],
        ),
        (
            "RAW_IMU",
            "raw-imu",
            &[("/stamp", 4, 1e6), ("/acceleration/2", 7, 1e3 / 9.80665), ("/rates/2", 10, 1e3)],
        ),
        (
            "GPS_RAW_INT",
            "gps",
            &[("/stamp", 4, 1e6), ("/lat", 6, 1e7), ("/lon", 7, 1e7), ("/dilution", 9, 100.0)],
        ),
    ];
    for log in ["ardusub_real", "plane_simulated"] {
        let messages = decoded("mavlink", &format!("mavlink/{log}.tlog"), usize::MAX);
        assert!(decoded("mavlink", &format!("mavlink/{log}.tlog"), 1) == messages);
        for (name, kind, columns) in kinds {
            let table = String::from_utf8(capture(&format!("mavlink/{log}.{name}.csv"))).unwrap();
            let ours: Vec<&Value> = messages.iter().filter(|message| message["kind"] == kind).collect();
            assert_eq!(ours.len(), table.lines().count() - 1, "{log} {name}");
            for (message, row) in ours.iter().zip(table.lines().skip(1)) {
                let row: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
                assert!(kind != "gps" || message["lat"].is_null() == (row[5] < 2.0));
                for &(pointer, column, scale) in columns {
                    let ours = message.pointer(pointer).unwrap().as_f64();
                    assert!(
                        ours.map_or(kind == "gps", |ours| (ours * scale - row[column]).abs() < 1e-5),
                        "{message} {row:?}"
                    );
                }
            }
        }
    }
}
