//! The drivers against their protocol sheets, real captures, noise and real ports.

mod captures;
mod gps;
mod gx2;
mod hokuyo;
mod hostile;
mod ld06;
mod lms2xx;
mod mavlink;
mod noise;
mod ports;
mod rplidar;
mod wheels;
mod whill;
mod wt901;

use amble_drivers::{Outgoing, Protocol, Received};
use amble_nav::time::Timestamp;

use hostile::hex;

fn hear<P: Protocol>(protocol: &mut P, bytes: &[u8], now: f64) -> Vec<Received<P::Reading>> {
    let mut all = Vec::new();
    protocol.receive(bytes, Timestamp(now), &mut |heard| all.push(heard));
    all
}

fn readings<P: Protocol>(protocol: &mut P, bytes: &[u8], now: f64) -> Vec<P::Reading> {
    let reading = |heard| if let Received::Reading(reading) = heard { Some(reading) } else { None };
    hear(protocol, bytes, now).into_iter().filter_map(reading).collect()
}

fn sends(protocol: &mut impl Protocol, now: f64) -> Vec<u8> {
    let mut out = Outgoing::default();
    protocol.transmit(Timestamp(now), &mut out);
    out.bytes
}
