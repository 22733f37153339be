//! The Hokuyo driver over real pseudo-terminals and real TCP.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::time::{Duration, Instant};

use amble_drivers::lidar::hokuyo::Hokuyo;
use amble_drivers::transport::{Address, Opener, PortError};
use amble_drivers::{DeviceCondition, DeviceConnection, ProtocolError};
use amble_nav::time::Timestamp;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};

use crate::hokuyo::{geometry, scan};

struct Host {
    link: DeviceConnection<Hokuyo>,
    began: Instant,
    ranges: Vec<f32>,
}

impl Host {
    fn of(address: Address) -> Self {
        let link = DeviceConnection::new(Box::new(Hokuyo::new(115_200)), Box::new(Opener::new(address)));
        Self { link, began: Instant::now(), ranges: Vec::new() }
    }

    fn run_until(&mut self, done: impl Fn(&Self) -> bool) {
        while !done(self) {
            let now = self.began.elapsed().as_secs_f64();
            assert!(now < 60.0, "stuck where the lidar {}", self.link.condition());
            self.link.receive(Timestamp(now), |scan| self.ranges.push(scan.ranges[0]));
            self.link.transmit(Timestamp(now));
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

/// Answers as a sensor until it has been asked to stream, and then sends `then`.
fn serve<S: Read + Write>(stream: S, then: &str) -> S {
    let mut stream = BufReader::new(stream);
    loop {
        let mut request = String::new();
        // A pseudo-terminal gives an error until its other end is opened.
        if stream.read_line(&mut request).is_err() {
            std::thread::sleep(Duration::from_millis(2));
        }
        let reply = match request.trim() {
            "" => continue,
            "PP" => geometry("UTM-30LX"),
            "MD0000000401000" => then.to_owned(),
            other => format!("{other}\n00P\n\n"),
        };
        stream.get_mut().write_all(reply.as_bytes()).expect("the host is listening");
        if reply == then {
            return stream.into_inner();
        }
    }
}

fn plug_in(link: &Path) -> File {
    let terminal = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).expect("a pseudo-terminal");
    grantpt(&terminal).and_then(|()| unlockpt(&terminal)).expect("access to it");
    let name = ptsname(&terminal, Vec::new()).expect("its name");
    symlink(name.to_string_lossy().as_ref(), link).expect("a link to it");
    terminal.into()
}

/// Rows 31 and 32 of the device reports.
#[test]
fn a_serial_device_is_waited_for_and_found_again_after_an_unplug() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lidar");
    let mut host = Host::of(Address::Serial(path.clone()));
    let missing = DeviceCondition::Unreachable(PortError::Missing(Address::Serial(path.clone())));
    for round in 1..=2 {
        host.run_until(|host| *host.link.condition() == missing);
        let terminal = plug_in(&path);
        let sensor = std::thread::spawn(move || serve(terminal, &scan(round, [round * 1000; 5])));
        host.run_until(|host| host.ranges.len() == round as usize);
        assert_eq!(*host.link.condition(), DeviceCondition::Working);
        std::fs::remove_file(&path).unwrap();
        drop(sensor.join().unwrap());
    }
    assert_eq!(host.ranges, [1.0, 2.0]);
}

/// What cannot be used is counted.
#[test]
fn a_tcp_device_is_connected_to_again_and_its_bad_messages_are_counted() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut host = Host::of(format!("tcp://{}", listener.local_addr().unwrap()).parse().unwrap());
    let sensor = std::thread::spawn(move || {
        drop(serve(listener.accept().unwrap().0, &scan(1, [1000; 5])));
        let no_beams = "MD0000000401000\n99b\n00000\n\n";
        serve(listener.accept().unwrap().0, &(scan(2, [2000; 5]) + &scan(3, [0; 5]) + no_beams))
    });
    host.run_until(|host| *host.link.condition() == DeviceCondition::Troubled(ProtocolError::Garbled));
    assert_eq!((&host.ranges[..], host.link.dropped()), (&[1.0, 2.0][..], 2));

    host.link.close();
    let mut last_words = String::new();
    sensor.join().unwrap().read_to_string(&mut last_words).unwrap();
    assert!(last_words.ends_with("QT\n"));
}
