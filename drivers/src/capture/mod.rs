//! Captured bytes as JSON, for `amble decode`.

mod bus;

use amble_nav::time::Timestamp;
use bus::{can, canopen_frame, odrive_frame};
use serde_json::{Value, json};

use crate::drive::arduino::ArduinoReply;
use crate::drive::roboclaw::{self, ReadCommand};
use crate::drive::whill;
use crate::gnss::{Gps, GpsReading, Gpsd};
use crate::imu::gx2;
use crate::imu::wt901::Measurement;
use crate::lidar::hokuyo::{ReplyReader, ScipData, ScipReply, SensorParameters};
use crate::lidar::lms2xx::telegram;
use crate::lidar::{ld06, rplidar};
use crate::{FrameMatch, Framer, Protocol, Received, mavlink};

/// Takes the next bytes, and passes on each message that they complete, or `None` for each that is damaged.
pub type Decoder = Box<dyn FnMut(&[u8], &mut dyn FnMut(Option<Value>))>;

type NewDecoder = fn() -> Decoder;

/// Each driver's name, and its decoder.
pub const DECODERS: [(&str, NewDecoder); 14] = [
    ("arduino", || framed(ArduinoReply::judge, arduino_line)),
    ("canopen", || can(canopen_frame)),
    ("gps", || fixes(Gps::new(0, None))),
    ("gpsd", || fixes(Gpsd::default())),
    ("gx2", || framed(gx2::judge, gx2_frame)),
    ("hokuyo", hokuyo),
    ("ld06", || framed(ld06::Ld06Frame::judge, ld06_frame)),
    ("lms2xx", || framed(telegram::judge, lms2xx_frame)),
    ("mavlink", mavlink),
    ("odrive", || can(odrive_frame)),
    ("roboclaw", || framed(judge_roboclaw, roboclaw_reply)),
    ("rplidar", rplidar),
    ("whill", || framed(whill::frame::judge, whill_frame)),
    ("wt901", || framed(Measurement::judge, wt901_frame)),
];

const GRAVITY: f64 = 9.80665;

/// The decoder of the driver with this name.
pub fn decoder(driver: &str) -> Option<Decoder> {
    DECODERS.into_iter().find(|(name, _)| *name == driver).map(|(_, decoder)| decoder())
}

/// A frame that is described as null is damaged.
fn framed(judge: fn(&[u8]) -> FrameMatch, describe: fn(&[u8]) -> Value) -> Decoder {
    let mut framer = Framer::default();
    Box::new(move |bytes, out| {
        framer.feed(bytes, Timestamp::ZERO, judge, |frame| {
            out(frame.map(|(frame, _)| describe(frame)).filter(|it| !it.is_null()))
        })
    })
}

fn ld06_frame(frame: &[u8]) -> Value {
    let ld06::Ld06Frame { speed, angles, samples, stamp } = ld06::Ld06Frame::decode(frame);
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
    let mut reader = rplidar::RplidarReader::default();
    let describe = |message: rplidar::RplidarMessage<'_>| match message {
        rplidar::RplidarMessage::Reply(kind, data) => {
            Some(json!({ "kind": "reply", "type": kind, "data": data }))
        }
        rplidar::RplidarMessage::Stream(kind, _) => Some(json!({ "kind": "stream", "type": kind })),
        rplidar::RplidarMessage::Sample(it) => {
            Some(json!({ "kind": "sample", "angle": -it.angle.to_radians(), "range": it.millimetres / 1e3 }))
        }
        rplidar::RplidarMessage::Damage => None,
    };
    Box::new(move |bytes, out| reader.feed(bytes, Timestamp::ZERO, &mut |message| out(describe(message))))
}

fn whill_frame(frame: &[u8]) -> Value {
    match whill::frame::WhillMessage::decode(frame) {
        whill::frame::WhillMessage::PoweredOn => json!({ "kind": "powered-on" }),
        whill::frame::WhillMessage::SpeedProfile => json!({ "kind": "speed-profile" }),
        whill::frame::WhillMessage::State(it) => json!({
            "kind": "state", "angles": it.angles, "speeds": it.speeds, "battery": it.battery, "powered": it.powered,
            "error": it.error, "stamp": it.stamp,
        }),
    }
}

fn wt901_frame(frame: &[u8]) -> Value {
    match Measurement::decode(frame) {
        Measurement::Acceleration(g) => json!({ "kind": "acceleration", "xyz": g.map(|g| g * GRAVITY) }),
        Measurement::Rate(degrees) => json!({ "kind": "rate", "xyz": degrees.map(f64::to_radians) }),
        Measurement::Angles(degrees) => json!({ "kind": "angles", "xyz": degrees.map(f64::to_radians) }),
        Measurement::Other => json!({ "kind": "other", "type": frame[1] }),
    }
}

fn gx2_frame(frame: &[u8]) -> Value {
    match (frame[0], gx2::Gx2Sample::decode(frame)) {
        (_, Some(gx2::Gx2Sample { acceleration, rate, orientation, timer })) => json!({
            "kind": "sample", "acceleration": acceleration.map(|g| g * GRAVITY), "rate": rate, "orientation": orientation, "timer": timer,
        }),
        (0xEA, _) => json!({ "kind": "identity", "text": String::from_utf8_lossy(&frame[2..18]).trim() }),
        (0xC4, _) => json!({ "kind": "streaming", "command": format!("{:02X}", frame[1]) }),
        _ => Value::Null,
    }
}

fn arduino_line(line: &[u8]) -> Value {
    ArduinoReply::decode(line).map_or(Value::Null, |answer| match answer {
        ArduinoReply::Accepted => json!({ "kind": "accepted" }),
        ArduinoReply::Refused => json!({ "kind": "refused" }),
        ArduinoReply::Number(number) => json!({ "kind": "number", "value": number }),
        ArduinoReply::Counts(counts) => json!({ "kind": "counts", "counts": counts }),
    })
}

/// A reply names neither its request nor its sender, so each is tried. The shortest is left out, since too much
/// would pass for it.
fn roboclaw_read(bytes: &[u8]) -> Option<(u8, ReadCommand, &[u8])> {
    let mut guesses =
        (0x80..=0x87).flat_map(|address| [(address, ReadCommand::Counts), (address, ReadCommand::Status)]);
    let by_default =
        || Some((0x80, ReadCommand::Timeout, ReadCommand::Timeout.data_of(0x80, bytes.get(..3)?)?));
    guesses
        .find_map(|(address, read)| {
            Some((address, read, read.data_of(address, bytes.get(..read.reply_length())?)?))
        })
        .or_else(by_default)
}

fn judge_roboclaw(bytes: &[u8]) -> FrameMatch {
    match roboclaw_read(bytes) {
        Some((_, read, _)) => FrameMatch::Frame(read.reply_length()),
        None if bytes.len() < ReadCommand::Counts.reply_length() => FrameMatch::Incomplete,
        None if bytes[0] == roboclaw::ACKNOWLEDGED => FrameMatch::Frame(1),
        None => FrameMatch::Invalid,
    }
}

fn roboclaw_reply(reply: &[u8]) -> Value {
    match roboclaw_read(reply) {
        Some((address, ReadCommand::Counts, data)) => {
            json!({ "kind": "counts", "address": address, "counts": roboclaw::words(data) })
        }
        Some((address, ReadCommand::Status, data)) => {
            json!({ "kind": "status", "address": address, "bits": roboclaw::words(data)[0] as u32 })
        }
        Some((address, ReadCommand::Timeout, data)) => {
            json!({ "kind": "timeout", "address": address, "seconds": f64::from(data[0]) / 10.0 })
        }
        None => json!({ "kind": "accepted" }),
    }
}

/// Decodes MAVLink. It also reads a `.tlog`, whose times are skipped like the messages of other kinds.
fn mavlink() -> Decoder {
    use mavlink::frame::{self, MavlinkMessage};
    let describe = |([system, component], message): (frame::ComponentId, MavlinkMessage)| {
        let mut object = match message {
            MavlinkMessage::Heartbeat { autopilot } => json!({ "kind": "heartbeat", "autopilot": autopilot }),
            MavlinkMessage::Gps { micros, place: [lat, lon], fix, dilution, accuracy } => json!({
                "kind": "gps", "stamp": micros as f64 / 1e6, "lat": (fix >= 2).then_some(lat), "lon": (fix >= 2).then_some(lon),
                "quality": mavlink::quality_of(fix).name(), "dilution": dilution, "sigma": (accuracy > 0.0).then_some(accuracy),
            }),
            MavlinkMessage::RawImu { micros, acceleration, rates } => {
                json!({ "kind": "raw-imu", "stamp": micros as f64 / 1e6, "acceleration": acceleration.map(|g| g * GRAVITY), "rates": rates })
            }
            MavlinkMessage::Attitude { millis, angles, rates } => {
                json!({ "kind": "attitude", "stamp": f64::from(millis) / 1e3, "angles": angles, "rates": rates })
            }
        };
        (object["system"], object["component"]) = (system.into(), component.into());
        object
    };
    let mut framer = Framer::default();
    Box::new(move |bytes, out| {
        framer.feed(bytes, Timestamp::ZERO, frame::judge, |found| {
            found
                .and_then(|(frame, _)| frame::decode(frame))
                .into_iter()
                .for_each(|it| out(Some(describe(it))));
        });
    })
}

fn fixes(mut driver: impl Protocol<Reading = GpsReading> + 'static) -> Decoder {
    Box::new(move |bytes, out| {
        driver.receive(bytes, Timestamp::ZERO, &mut |heard| {
            let Received::Reading(fix) = heard else { return out(None) };
            out(Some(json!({
                "time_of_day": fix.time_of_day, "lat": fix.place.map(|it| it.lat), "lon": fix.place.map(|it| it.lon),
                "quality": fix.quality.name(), "sigma": fix.place.map(|_| fix.sigma),
            })));
        });
    })
}

fn hokuyo() -> Decoder {
    let (mut reader, mut known): (ReplyReader, Option<SensorParameters>) = Default::default();
    let mut describe = move |ScipReply { request, status, body }| {
        let mut reply = json!({ "request": request, "status": String::from_utf8_lossy(&status).trim() });
        match body {
            ScipData::Empty => {}
            ScipData::Geometry(geometry) => reply["model"] = known.insert(geometry).model.as_str().into(),
            ScipData::Ranges(ranges) => {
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
    Box::new(move |bytes, out| {
        reader.feed(bytes, Timestamp::ZERO, |reply| out(reply.map(|(reply, _)| describe(reply))))
    })
}
