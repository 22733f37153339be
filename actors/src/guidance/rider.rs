//! Deciding when a stick is in charge.

use amble_nav::guidance::Stick;
use amble_runtime::{Input, Ports};

/// A stick that has not been heard from for this long has been let go, s.
const STICK_LIFE: f64 = 0.3;

/// A stick, which counts only once it has been seen at rest: one that is jammed or leant on must not drive off.
struct Grip {
    input: Input<Stick>,
    last: Option<(Stick, f64)>,
    is_armed: bool,
}

/// The robot's own stick, and then the API's.
pub struct Rider([Grip; 2]);

impl Rider {
    pub fn new(inputs: [Input<Stick>; 2]) -> Self {
        let [own, remote] = inputs;
        // A caller of the API says nothing while its stick is at rest.
        Self([(own, false), (remote, true)].map(|(input, is_armed)| Grip { input, last: None, is_armed }))
    }

    /// The stick that is in charge.
    pub fn stick(&mut self, now: f64, ports: &mut Ports) -> Option<Stick> {
        for (grip, rests_when_silent) in self.0.iter_mut().zip([false, true]) {
            grip.last = ports
                .recv(&grip.input)
                .map(|stick| (stick, now))
                .or(grip.last)
                .filter(|(_, at)| now < at + STICK_LIFE);
            grip.is_armed =
                grip.last.map_or(rests_when_silent, |(stick, _)| grip.is_armed || stick.push() == 0.0);
        }
        self.0
            .iter()
            .filter(|grip| grip.is_armed)
            .find_map(|grip| grip.last.map(|it| it.0).filter(|it| it.push() > 0.0))
    }

    /// After the robot has been stopped, a stick must be let go before it counts again.
    pub fn disarm(&mut self) {
        self.0.iter_mut().for_each(|grip| grip.is_armed = false);
    }
}

#[cfg(test)]
mod tests {
    use amble_runtime::Overflow::KeepLatest;
    use amble_runtime::{Lockstep, System};

    use super::*;

    #[test]
    fn a_stick_counts_only_once_it_has_been_let_go_and_only_while_it_is_heard() {
        let mut system = System::new();
        let topics = ["own", "remote"].map(|name| system.topic(name));
        let mut sender = system.gateway("sticks");
        let ([own, _], sender) = (topics.map(|topic| sender.output(topic)), sender.finish());
        let mut reader = system.gateway("rider");
        let (mut rider, reader) =
            (Rider::new(topics.map(|topic| reader.input(topic, KeepLatest))), reader.finish());
        let mut run = Lockstep::new(system, 1);
        let (mut sender, mut reader) = (run.gateway(sender), run.gateway(reader));
        let mut drives = |at: f64, ahead: Option<f64>| {
            ahead.into_iter().for_each(|ahead| sender.send(&own, Stick { ahead, left: 0.0 }));
            rider.stick(at, &mut reader).is_some()
        };
        let story = [
            (0.0, Some(1.0)),
            (0.1, Some(0.1)),
            (0.2, Some(1.0)),
            (0.4, None),
            (0.6, None),
            (0.7, Some(1.0)),
        ];
        assert_eq!(story.map(|(at, ahead)| drives(at, ahead)), [false, false, true, true, false, false]);
    }
}
