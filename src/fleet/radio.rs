//! A running rover's radio, on ordinary threads of its own.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use amble_actors::radio::{Area, Earshot, LARGEST_MESSAGE, Reception};
use amble_actors::remote::{Receipt, Remote};
use amble_actors::robot_file::RobotFile;
use zenoh::Wait;
use zenoh::pubsub::Subscriber;
use zenoh::sample::Sample;

use super::desk::Desk;
use super::network::SIGNATURE;
use super::{FleetError, Network, Part, Request, Stop, spawn};

const POLL: Duration = Duration::from_millis(5);
const CARRIER_EVERY: Duration = Duration::from_millis(250);
/// A stop is repeated once nobody else has for this long, and up to as long again, as in Trickle (RFC 6206).
const REPEAT_AFTER: Duration = Duration::from_millis(500);
const STOPS_REMEMBERED: usize = 1024;
/// The time between two searches for a namesake.
const ROLL_CALL_EVERY: Duration = Duration::from_secs(2);
/// Requests and stops that can wait. More are dropped, and their senders try again.
const BACKLOG: usize = 32;

/// It runs until the process ends.
pub struct Radio {
    failure: Arc<OnceLock<FleetError>>,
    /// Once it is open.
    pub network: Arc<OnceLock<Network>>,
}

impl Radio {
    /// Returns at once, so that a rover whose router is away can still be stopped and asked why it stands.
    pub fn start(file: &RobotFile, id: u64, remote: &Remote) -> Result<Self, FleetError> {
        let (failure, file, remote) = (Arc::new(OnceLock::new()), file.clone(), remote.clone());
        let network = Arc::new(OnceLock::new());
        let (failed, opened) = (failure.clone(), network.clone());
        spawn("radio", move || _ = serve(&file, id, &remote, &opened).map_err(|error| failed.set(error)))?;
        Ok(Self { failure, network })
    }

    /// Why the rover cannot be in its fleet.
    pub fn failure(&self) -> Option<&FleetError> {
        self.failure.get()
    }
}

fn serve(file: &RobotFile, id: u64, remote: &Remote, opened: &OnceLock<Network>) -> Result<(), FleetError> {
    let (started, network) = (Instant::now(), Network::open(&file.fleet, Part::Member)?);
    let _ = opened.set(network.clone());
    let ((to_desk, queries), (to_relay, stops)) = (sync_channel(BACKLOG), sync_channel(BACKLOG));
    let (key, signer, session) =
        (network.rover_key(Some(&file.name), Some(id)), network.signer(), &network.session);
    let queryable = session.declare_queryable(key.clone()).callback(move |query| _ = to_desk.try_send(query));
    queryable.background().wait().map_err(FleetError::Network)?;
    let hearer = remote.clone();
    let hear_stop = move |sample: Sample| match signer.read(sample.payload()) {
        Some(stop) => _ = to_relay.try_send(stop),
        None => hearer.hear(Reception::Forged),
    };
    session
        .declare_subscriber(network.key("stop"))
        .callback(hear_stop)
        .background()
        .wait()
        .map_err(FleetError::Network)?;

    let mut desk =
        Desk { remote: remote.clone(), signer: network.signer(), key, id, started, last_ticket: 0 };
    spawn("orders", move || queries.into_iter().for_each(|query| desk.answer(&query)))?;
    let (network_copy, remote_copy) = (network.clone(), remote.clone());
    spawn("stops", move || relay_stops(&network_copy, &remote_copy, &stops, id))?;
    let (network_copy, remote_copy) = (network.clone(), remote.clone());
    spawn("beacons", move || carry_messages(&network_copy, &remote_copy))?;
    loop {
        // Of two rovers with one name, the one that has run for longer keeps it.
        let asked_at = started.elapsed().as_millis() as u64;
        for namesake in network.ask(Some(&file.name), None, &Request::Describe, ROLL_CALL_EVERY) {
            if namesake.card.ticket >= asked_at {
                return Err(FleetError::NameTaken(file.name.clone()));
            }
        }
        thread::sleep(ROLL_CALL_EVERY);
    }
}

fn carry_messages(network: &Network, remote: &Remote) {
    let (mut tuned, mut subscribers, mut carrier_at) = (None, BTreeMap::new(), Instant::now());
    loop {
        while let Some(transmission) = remote.next_transmission() {
            network.publish(area_key(network, transmission.area()), &transmission.bytes);
            if tuned != Some(transmission.earshot) {
                tuned = tune(network, remote, transmission.earshot, &mut subscribers).ok();
            }
        }
        if carrier_at.elapsed() > CARRIER_EVERY {
            carrier_at = Instant::now();
            if network.is_linked() {
                remote.hear(Reception::Carrier);
            }
        }
        thread::sleep(POLL);
    }
}

fn area_key(network: &Network, Area(column, row): Area) -> String {
    network.key(format_args!("area/{column}/{row}"))
}

fn tune(
    network: &Network,
    remote: &Remote,
    earshot: Earshot,
    subscribers: &mut BTreeMap<Area, Subscriber<()>>,
) -> zenoh::Result<Earshot> {
    let mut wanted: BTreeSet<Area> = earshot.areas().collect();
    subscribers.retain(|area, _| wanted.remove(area));
    for area in wanted {
        let (signer, remote) = (network.signer(), remote.clone());
        let hear = move |sample: Sample| {
            remote.hear(match sample.payload() {
                payload if payload.len() > LARGEST_MESSAGE + SIGNATURE => Reception::Oversized,
                payload => signer
                    .verify(&payload.to_bytes())
                    .map_or(Reception::Forged, |it| Reception::Message(it.into())),
            })
        };
        subscribers
            .insert(area, network.session.declare_subscriber(area_key(network, area)).callback(hear).wait()?);
    }
    Ok(earshot)
}

/// Obeys each stop once, and repeats the last while it holds, for any rover that was out of reach.
fn relay_stops(network: &Network, remote: &Remote, stops: &Receiver<Stop>, id: u64) {
    let (mut obeyed, mut holding) = (VecDeque::new(), None::<(Stop, Receipt)>);
    let patience = REPEAT_AFTER.mul_f64(1.0 + id as f64 / u64::MAX as f64);
    loop {
        holding.take_if(|(_, receipt)| remote.has_obeyed(*receipt) && !remote.is_emergency_stopped());
        match stops.recv_timeout(patience) {
            Ok(stop) if !obeyed.contains(&stop) => {
                holding = Some((stop, remote.emergency_stop()));
                obeyed.truncate(STOPS_REMEMBERED);
                obeyed.push_front(stop);
            }
            Ok(_) => {}
            Err(_) => holding.iter().for_each(|(stop, _)| network.announce(*stop)),
        }
    }
}
