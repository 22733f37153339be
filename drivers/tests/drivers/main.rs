//! The drivers against their protocol sheets, real captures, noise and real ports.

mod captures;
mod gps;
mod hokuyo;
mod ld06;
mod lms2xx;
mod ports;
mod rplidar;
mod whill;
mod wt901;

use amble_drivers::{Heard, Outgoing, Protocol};

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).expect("hexadecimal")).collect()
}

fn hear<P: Protocol>(protocol: &mut P, bytes: &[u8], now: f64) -> Vec<Heard<P::Reading>> {
    let mut all = Vec::new();
    protocol.receive(bytes, now, &mut |heard| all.push(heard));
    all
}

fn readings<P: Protocol>(protocol: &mut P, bytes: &[u8], now: f64) -> Vec<P::Reading> {
    let reading = |heard| if let Heard::Reading(reading) = heard { Some(reading) } else { None };
    hear(protocol, bytes, now).into_iter().filter_map(reading).collect()
}

fn sends(protocol: &mut impl Protocol, now: f64) -> Vec<u8> {
    let mut out = Outgoing::default();
    protocol.transmit(now, &mut out);
    out.bytes
}
