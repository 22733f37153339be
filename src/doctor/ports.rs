//! Finding ports, and what answers on each.

use std::path::{Path, PathBuf};
use std::task::Poll;
use std::time::{Duration, Instant};

use amble_drivers::probe::Probe;
use amble_drivers::transport::{Address, Connector, Opener, Port, PortError, SerialSettings};
use amble_nav::time::Timestamp;

use super::CheckResult;

/// Most receivers, and every autopilot, say something once a second.
const LISTENING: Duration = Duration::from_millis(1200);
const ANSWERING: Duration = Duration::from_millis(300);
/// An Arduino restarts as its port is opened.
const RESTARTING: Duration = Duration::from_millis(2500);
const PACE: Duration = Duration::from_millis(5);
/// Linux's `ARPHRD_CAN`.
const CAN_TYPE: &str = "280";

fn entries(folder: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()).collect();
    paths.sort();
    paths
}

/// The USB and board ports, each by its lasting name if it has one.
pub fn serial_ports() -> Vec<Address> {
    let is_serial = |path: &PathBuf| {
        ["/dev/ttyUSB", "/dev/ttyACM", "/dev/ttyAMA"].iter().any(|it| path.to_string_lossy().starts_with(it))
    };
    let links = entries("/dev/serial/by-id");
    let lasting = |path: PathBuf| {
        links.iter().find(|link| link.canonicalize().is_ok_and(|it| it == path)).cloned().unwrap_or(path)
    };
    entries("/dev").into_iter().filter(is_serial).map(lasting).map(Address::Serial).collect()
}

pub fn can_interfaces() -> Vec<Address> {
    let is_can =
        |path: &PathBuf| std::fs::read_to_string(path.join("type")).is_ok_and(|kind| kind.trim() == CAN_TYPE);
    let name = |path: PathBuf| Some(Address::Can(path.file_name()?.to_string_lossy().into_owned()));
    entries("/sys/class/net").into_iter().filter(is_can).filter_map(name).collect()
}

pub(super) fn open(address: &Address, baud: u32) -> Result<Box<dyn Port>, CheckResult> {
    if let Address::Can(name) = address
        && std::fs::read_to_string(Path::new("/sys/class/net").join(name).join("operstate"))
            .is_ok_and(|it| it.trim() == "down")
    {
        return Err(CheckResult::good(address, "is down")
            .unless(false, format!("ip link set {name} up type can bitrate RATE, with the drives' own rate, such as 250000 or 500000")));
    }
    let (mut opener, began) = (Opener::new(address.clone()), Instant::now());
    loop {
        match opener
            .connect(SerialSettings { baud, two_stop_bits: true }, Timestamp(began.elapsed().as_secs_f64()))
        {
            Poll::Ready(opened) => return opened.map_err(|error| CheckResult::of_complaint(address, error)),
            Poll::Pending => std::thread::sleep(PACE),
        }
    }
}

/// The first of the `probes` that recognises what comes in this time.
fn listen<'a>(
    port: &mut dyn Port,
    time: Duration,
    probes: &[&'a Probe],
) -> Result<Option<&'a Probe>, PortError> {
    let (began, mut heard, mut buffer) = (Instant::now(), Vec::new(), [0; 4096]);
    while began.elapsed() < time {
        std::thread::sleep(10 * PACE);
        let count = port.read(&mut buffer)?;
        heard.extend(&buffer[..count]);
        if let Some(probe) = probes.iter().find(|probe| count > 0 && probe.recognises(&heard)) {
            return Ok(Some(probe));
        }
    }
    Ok(None)
}

/// True if the probe's own kind of device answers its question.
pub(super) fn ask(port: &mut dyn Port, probe: &Probe) -> Result<bool, PortError> {
    let (began, mut answered) = (Instant::now(), false);
    while !answered && began.elapsed() < if probe.driver == "arduino" { RESTARTING } else { ANSWERING } {
        port.write(&probe.question)?;
        answered = listen(port, ANSWERING, &[probe])?.is_some();
    }
    port.write(&probe.afterwards)?;
    port.pause();
    Ok(answered)
}

fn identify(
    port: &mut dyn Port,
    is_can: bool,
    may_write: bool,
) -> Result<Option<(&'static str, u32)>, PortError> {
    let mut probes = Probe::all(500_000);
    // An ODrive of firmware 0.5 leaves the factory at this rate.
    probes.extend(Probe::all(250_000).into_iter().filter(|it| it.driver == "odrive" && !is_can));
    let probes: Vec<&Probe> =
        probes.iter().filter(|it| !is_can || ["canopen", "odrive"].contains(&it.driver)).collect();
    let mut bauds: Vec<u32> = probes.iter().map(|probe| probe.bauds[0]).collect();
    bauds.sort_unstable();
    bauds.dedup();
    for baud in bauds {
        port.set_baud(baud)?;
        if let Some(probe) = listen(port, LISTENING, &probes)? {
            return Ok(Some((probe.driver, baud)));
        }
    }
    for probe in probes.iter().filter(|probe| may_write && !probe.question.is_empty()) {
        for &baud in probe.bauds {
            port.set_baud(baud)?;
            if ask(port, probe)? {
                return Ok(Some((probe.driver, baud)));
            }
        }
    }
    Ok(None)
}

/// Listens to a port that no robot file names, and asks it questions only if it `may_write`.
pub fn examine_stranger(address: &Address, may_write: bool) -> CheckResult {
    let is_can = matches!(address, Address::Can(_));
    match open(address, 9600).map(|mut port| identify(&mut *port, is_can, may_write)) {
        Err(finding) => finding,
        Ok(Err(error)) => CheckResult::of_complaint(address, error),
        Ok(Ok(Some((driver, _)))) if is_can => {
            CheckResult::good(address, format!("has `driver = \"{driver}\"`"))
        }
        Ok(Ok(Some((driver, baud)))) => {
            CheckResult::good(address, format!("has `driver = \"{driver}\"`, heard at {baud} baud"))
        }
        Ok(Ok(None)) if may_write => CheckResult::good(address, "has nothing that amble knows"),
        Ok(Ok(None)) => {
            CheckResult::good(address, "says nothing that amble knows by itself; --probe would ask it")
        }
    }
}
