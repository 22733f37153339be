//! Captured bytes as JSON, for `amble decode`.

use serde_json::{Value, json};

use crate::canopen::Message;
use crate::gps::Gps;
use crate::hokuyo::{Body, Geometry, Reply, ReplyReader};
use crate::lms2xx::telegram;
use crate::slcan::{CanFrame, Line, LineReader};
use crate::wt901::Measurement;
use crate::{Candidate, Framer, Heard, Protocol, ld06, rplidar, whill};

/// Takes the next bytes, and passes on each message that they complete, or `None` for each that is damaged.
pub type Decoder = Box<dyn FnMut(&[u8], &mut dyn FnMut(Option<Value>))>;

type NewDecoder = fn() -> Decoder;

/// Each driver's name, and its decoder.
pub const DECODERS: [(&str, NewDecoder); 8] = [
    ("canopen", canopen),
    ("gps", gps),
    ("hokuyo", hokuyo),
    ("ld06", || framed(ld06::Frame::judge, ld06_frame)),
    ("lms2xx", || framed(telegram::judge, lms2xx_frame)),
    ("rplidar", rplidar),
    ("whill", || framed(whill::frame::judge, whill_frame)),
    ("wt901", || framed(Measurement::judge, wt901_frame)),
];

fn framed(judge: fn(&[u8]) -> Candidate, describe: fn(&[u8]) -> Value) -> Decoder {
    let mut framer = Framer::default();
    Box::new(move |bytes, out| {
        framer.feed(bytes, 0.0, judge, |frame| out(frame.map(|(frame, _)| describe(frame))))
    })
}

fn ld06_frame(frame: &[u8]) -> Value {
    let ld06::Frame { speed, angles, samples, stamp } = ld06::Frame::decode(frame);
    // It turns clockwise.
    let [first, last] = angles.map(|hundredths| -(f64::from(hundredths) / 100.0).to_radians());
    json!({
        "stamp": f64::from(stamp) / 1e3, "turn_rate": -f64::from(speed).to_radians(), "first_angle": first, "last_angle": last,
        "ranges": samples.map(|(millimetres, _)| f64::from(millimetres) / 1e3), "intensities": samples.map(|(_, intensity)| intensity),
    })
}

/// A scan does not say how many bits its ranges have, so this takes the factory's 13.
fn lms2xx_frame(frame: &[u8]) -> Value {
    let payload = telegram::payload(frame);
    match (telegram::values(payload, 13), payload.first()) {
        (Some((unit, values)), _) => {
            json!({ "kind": "scan", "ranges": values.map(|it| f64::from(it) * unit).collect::<Vec<_>>(), "status": payload.last() })
        }
        (None, Some(code)) => {
            json!({ "kind": "reply", "code": format!("{code:02X}"), "status": payload.last() })
        }
        (None, None) => json!({ "kind": if frame == [0x06] { "accepted" } else { "refused" } }),
    }
}

fn rplidar() -> Decoder {
    let mut reader = rplidar::Reader::default();
    let describe = |message: rplidar::Message<'_>| match message {
        rplidar::Message::Reply(kind, data) => Some(json!({ "kind": "reply", "type": kind, "data": data })),
        rplidar::Message::Stream(kind, _) => Some(json!({ "kind": "stream", "type": kind })),
        rplidar::Message::Sample(it) => {
            Some(json!({ "kind": "sample", "angle": -it.angle.to_radians(), "range": it.millimetres / 1e3 }))
        }
        rplidar::Message::Damage => None,
    };
    Box::new(move |bytes, out| reader.feed(bytes, 0.0, &mut |message| out(describe(message))))
}

fn whill_frame(frame: &[u8]) -> Value {
    match whill::frame::Message::decode(frame) {
        whill::frame::Message::PoweredOn => json!({ "kind": "powered-on" }),
        whill::frame::Message::SpeedProfile => json!({ "kind": "speed-profile" }),
        whill::frame::Message::State(it) => json!({
            "kind": "state", "angles": it.angles, "speeds": it.speeds, "battery": it.battery, "powered": it.powered,
            "error": it.error, "stamp": it.stamp,
        }),
    }
}

fn wt901_frame(frame: &[u8]) -> Value {
    match Measurement::decode(frame) {
        Measurement::Acceleration(g) => json!({ "kind": "acceleration", "xyz": g.map(|g| g * 9.80665) }),
        Measurement::Rate(degrees) => json!({ "kind": "rate", "xyz": degrees.map(f64::to_radians) }),
        Measurement::Angles(degrees) => json!({ "kind": "angles", "xyz": degrees.map(f64::to_radians) }),
        Measurement::Other => json!({ "kind": "other", "type": frame[1] }),
    }
}

fn gps() -> Decoder {
    let mut driver = Gps::new(0, None);
    Box::new(move |bytes, out| {
        driver.receive(bytes, 0.0, &mut |heard| {
            let Heard::Reading(fix) = heard else { return out(None) };
            out(Some(json!({
                "time_of_day": fix.time_of_day, "lat": fix.place.map(|it| it.lat), "lon": fix.place.map(|it| it.lon),
                "quality": fix.quality.name(), "sigma": fix.place.map(|_| fix.sigma),
            })));
        });
    })
}

fn hokuyo() -> Decoder {
    let (mut reader, mut known): (ReplyReader, Option<Geometry>) = Default::default();
    let mut describe = move |Reply { request, status, body }| {
        let mut reply = json!({ "request": request, "status": String::from_utf8_lossy(&status).trim() });
        match body {
            Body::Empty => {}
            Body::Geometry(geometry) => reply["model"] = known.insert(geometry).model.as_str().into(),
            Body::Ranges(ranges) => {
                if let Some(scan) = known.as_ref().map(|geometry| geometry.interpret(&ranges)) {
                    (reply["first_angle"], reply["angle_step"]) =
                        (scan.first_angle.into(), scan.angle_step.into());
                }
                reply["stamp"] = (f64::from(ranges.stamp) / 1e3).into();
                reply["ranges"] = ranges
                    .values
                    .iter()
                    .map(|&value| (value >= 20).then(|| f64::from(value) / 1e3))
                    .collect();
            }
        }
        reply
    };
    Box::new(move |bytes, out| reader.feed(bytes, 0.0, |reply| out(reply.map(|(reply, _)| describe(reply)))))
}

/// Reads an SLCAN adapter's stream, and the text that `candump` prints or logs.
fn canopen() -> Decoder {
    const LONGEST_LINE: usize = 200;
    let mut held = Vec::new();
    Box::new(move |bytes, out| {
        for &byte in bytes {
            if !matches!(byte, b'\r' | b'\n' | 0x07) && held.len() < LONGEST_LINE {
                held.push(byte);
                continue;
            }
            match candump_frame(&String::from_utf8_lossy(&held)) {
                Some(frame) => out(Some(can_frame(&frame))),
                None => LineReader::default().feed(&[&held[..], b"\r"].concat(), |line| match line {
                    Line::Frame(frame) => out(Some(can_frame(&frame))),
                    Line::Other(_) => {}
                    Line::Damaged => out(None),
                }),
            }
            held.clear();
        }
    })
}

/// From `can0 181 [2] 27 02`, or from `(1.5) can0 181#2702`.
fn candump_frame(line: &str) -> Option<CanFrame> {
    let (head, data) = line
        .split_once('[')
        .and_then(|(head, rest)| Some((head, rest.split_once(']')?.1)))
        .or(line.split_once('#'))?;
    let id = head.split_whitespace().last().filter(|id| id.len() == 3)?;
    let id = u16::from_str_radix(id, 16).ok().filter(|id| *id <= 0x7FF)?;
    let digits: String = data.split_whitespace().collect();
    if digits.starts_with(['R', 'r']) {
        return Some(CanFrame::request(id, 0));
    }
    let bytes = (0..digits.len()).step_by(2).map(|at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok());
    bytes.collect::<Option<Vec<u8>>>().filter(|bytes| bytes.len() <= 8).map(|bytes| CanFrame::new(id, &bytes))
}

fn can_frame(frame: &CanFrame) -> Value {
    let name = |(index, sub_index): (u16, u8)| format!("{index:04X}:{sub_index}");
    let decoded = Message::decode(frame);
    let mut object = match decoded.map(|(_, message)| message) {
        Some(Message::State(state)) => json!({ "kind": "state", "state": state }),
        Some(Message::Emergency(code)) => json!({ "kind": "emergency", "code": format!("{code:04X}") }),
        Some(Message::Read(object, value)) => {
            json!({ "kind": "read", "object": name(object), "value": value })
        }
        Some(Message::Written(object)) => json!({ "kind": "written", "object": name(object) }),
        Some(Message::Aborted(object, code)) => {
            json!({ "kind": "aborted", "object": name(object), "code": format!("{code:08X}") })
        }
        Some(Message::Motion(status, velocity)) => {
            json!({ "kind": "motion", "status": status, "velocity": velocity })
        }
        Some(Message::Position(position)) => json!({ "kind": "position", "position": position }),
        None => json!({ "kind": if frame.remote { "request" } else { "other" } }),
    };
    (object["id"], object["node"]) =
        (format!("{:03X}", frame.id).into(), decoded.map(|(node, _)| node).into());
    object["data"] = frame.data().into();
    object
}
