//! Bytes from real devices. They are not ours to ship, so `.ci/run` runs these tests when it finds them.

use std::path::Path;

use amble_drivers::Candidate;
use amble_drivers::hokuyo::{Body, Reply, ReplyReader};
use amble_drivers::wt901::Measurement;

use crate::hex;

fn capture(name: &str) -> Vec<u8> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/devices").join(name);
    std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn replies(pieces: [&[u8]; 2]) -> Vec<Reply> {
    let (mut reader, mut replies) = (ReplyReader::default(), Vec::new());
    for piece in pieces {
        reader.feed(piece, 0.0, |reply| replies.push(reply.expect("every reply is whole").0));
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

        let geometry =
            whole.iter().find_map(|reply| if let Body::Geometry(it) = &reply.body { Some(it) } else { None });
        let Body::Ranges(ranges) = &whole.last().unwrap().body else { panic!("{name} ends with no scan") };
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
        assert_eq!(Measurement::judge(&frame), Candidate::Frame(11));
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
