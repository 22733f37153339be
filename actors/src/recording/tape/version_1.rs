//! Reading version 1 of the tape, which knows each topic by its place in a list.

use amble_runtime::{Entry, Incident, Origin};
use serde::Deserialize;

use super::TapeHeader;
use super::orders::OrderV1;
use super::stored::{CommandV1, GpsV1, ImuV1, ImuV2, Item, ReceptionV1, ScanV1, SignalV1, StyleV1, WheelsV1};

#[derive(Deserialize)]
enum OldItem {
    Header(TapeHeader),
    Batch(u64),
    Input(Origin, OldInput),
    Journal(Entry),
    WheelCommand(CommandV1),
    JoystickCommand(CommandV1),
}

#[derive(Deserialize)]
enum OldInput {
    Scan(ScanV1),
    Wheels(WheelsV1),
    Imu(ImuV1),
    Gps(GpsV1),
    Button(f64),
    OwnStick([f64; 2]),
    RemoteStick([f64; 2]),
    Style(StyleV1),
    PoseHint([f64; 3]),
    Signal(SignalV1),
    Order(OrderV1),
    Reception(ReceptionV1),
    Incident(Incident),
    Marks(String),
    ImuWithUp(ImuV1, [f64; 2]),
}

/// The items in `bytes`, as the present version stores them.
pub fn upgraded(bytes: &[u8]) -> postcard::Result<Vec<Item>> {
    let upgrade = |item| match item {
        OldItem::Header(header) => Item::Header(header),
        OldItem::Batch(number) => Item::Batch(number),
        OldItem::Input(origin, input) => by_name(input, Some(origin)),
        OldItem::Journal(entry) => Item::Journal(entry),
        OldItem::WheelCommand(it) => Item::message("wheel_commands", 1, None, &it),
        OldItem::JoystickCommand(it) => Item::message("joystick_commands", 1, None, &it),
    };
    Ok(postcard::from_bytes::<Vec<OldItem>>(bytes)?.into_iter().map(upgrade).collect())
}

fn by_name(input: OldInput, origin: Option<Origin>) -> Item {
    match input {
        OldInput::Scan(it) => Item::message("scans", 1, origin, &it),
        OldInput::Wheels(it) => Item::message("wheels", 1, origin, &it),
        OldInput::Imu(it) => Item::message("imu", 1, origin, &it),
        OldInput::Gps(it) => Item::message("gps", 1, origin, &it),
        OldInput::Button(it) => Item::message("button", 1, origin, &it),
        OldInput::OwnStick(it) => Item::message("own_stick", 1, origin, &it),
        OldInput::RemoteStick(it) => Item::message("remote_stick", 1, origin, &it),
        OldInput::Style(it) => Item::message("styles", 1, origin, &it),
        OldInput::PoseHint(it) => Item::message("pose_hints", 1, origin, &it),
        OldInput::Signal(it) => Item::message("signals", 1, origin, &it),
        OldInput::Order(it) => Item::message("orders", 1, origin, &it),
        OldInput::Reception(it) => Item::message("receptions", 1, origin, &it),
        OldInput::Incident(it) => Item::message("incidents", 1, origin, &it),
        OldInput::Marks(it) => Item::message("marks_updates", 1, origin, &it),
        OldInput::ImuWithUp(reading, up) => Item::message("imu", 2, origin, &ImuV2 { reading, up: Some(up) }),
    }
}
