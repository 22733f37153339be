//! Taking in what the actors have sent, and summing it up as a status.

use amble_nav::planning::Recovery;

use super::*;
use crate::clock::timestamp;

impl HandleState {
    pub(super) fn update(&mut self) -> Vec<Event> {
        let Self { ports, gateway, event_text, .. } = self;
        let mut events = std::mem::take(&mut self.reported);
        ports.latest_pose.update(gateway);
        self.radio = gateway.recv(&ports.radio).or(self.radio);
        self.pose_graph = gateway.recv(&ports.pose_graphs).or(self.pose_graph.take());
        self.view.local_costmap = gateway.recv(&ports.local_costmap).or(self.view.local_costmap.take());
        self.view.update(&ports.view, gateway);
        self.battery = gateway.recv(&ports.wheels).map_or(self.battery, |wheels| wheels.battery);
        self.guard = gateway.recv(&ports.latest_guard).map_or(self.guard, |it| it.value);
        if let Some(reading) = gateway.recv(&ports.gps) {
            events.extend(event_text.gps(self.gps.replace(reading), reading));
        }
        while let Some(Stamped { at, value: diagnostic }) = gateway.recv(&ports.diagnostics) {
            events.push(event_text::diagnostic(at, diagnostic));
        }
        while let Some(news) = gateway.recv(&ports.devices) {
            events.extend(event_text.device(news));
        }
        while let Some(news) = gateway.recv(&ports.latest_devices) {
            events.extend(event_text.device(news));
        }
        if let Some(health) = gateway.recv(&ports.health) {
            let is_needed = |name: &str| {
                self.file
                    .roles()
                    .any(|role| role.to_string() == name && role.on_failure() != OnFailure::Warning)
            };
            if let Some(stuck) =
                health.iter().find(|it| it.down == Some(Trouble::Stuck) && is_needed(&it.actor))
            {
                self.failure.get_or_insert_with(|| format!("{} {}", stuck.actor, Trouble::Stuck));
            }
            self.health = health;
        }
        while let Some(Stamped { at, value: state }) = self.gateway.recv(&self.ports.guard) {
            let is_stopping = |state: &GuardState| state.verdict == CollisionVerdict::ProtectiveStop;
            let is_moving = self.ports.latest_pose.state.is_some_and(|it| !it.twist.is_at_rest());
            self.hard_stops +=
                u32::from(is_moving && is_stopping(&state) && !is_stopping(&self.event_text.guard));
            events.extend(self.event_text.guard(at, state));
            self.time_waits(at);
        }
        while let Some(Incident { at, actor, trouble, .. }) = self.gateway.recv(&self.ports.incidents) {
            events.push(Event {
                warning: trouble != Trouble::Recovered,
                ..Event::note(timestamp(at), &actor, trouble.to_string())
            });
        }
        while let Some(update) = self.gateway.recv(&self.ports.missions) {
            let at = update.at;
            events.extend(self.follow_mission(update));
            self.time_waits(at);
        }
        self.dispatch();
        events.sort_by(|a, b| a.t.total_cmp(&b.t));
        self.recent.extend(events.iter().cloned());
        self.recent.drain(..self.recent.len().saturating_sub(EVENTS_KEPT));
        events
    }

    fn arbiter_status(&self) -> ArbiterStatus {
        let arbiter = self.guard.arbiter;
        let held = StickId::BOTH.into_iter().any(|id| arbiter.ignores(id));
        let about_the_stick =
            if held { "; a stick that is being held counts only once it has been let go" } else { "" };
        ArbiterStatus {
            state: arbiter.state(),
            owner: arbiter
                .owner()
                .map(|owner| if owner == Owner::Mission { MotionOwner::Mission } else { MotionOwner::Stick }),
            grant: arbiter.grant_number(),
            speed_limit: arbiter.speed_cap().map_or(0.0, |cap| speed_limit(cap, self.file.limits.max_speed)),
            changed_by: format!("{}{about_the_stick}", arbiter.state().changed_by()),
        }
    }

    pub(super) fn status(&self) -> Status {
        let mission = self.latest_mission();
        let under_way = self.missions.under_way();
        let on_a_mission = under_way.is_some_and(|it| !it.status.paused);
        // What a person must do before it goes on.
        let awaited = match &mission {
            Some(mission) if under_way.is_some() => mission.waits_for.clone(),
            _ => self.missions.queue.hold_text(),
        };
        let twist = self.ports.latest_pose.state.unwrap_or_default().twist;
        let down = || self.health.iter().filter_map(|it| Some((&*it.actor, it.down.as_ref()?)));
        // A guard that is down cannot say so itself.
        let guard_trouble = down().find(|(actor, _)| *actor == "guard").map(|(_, it)| format!("guard {it}"));
        let wait = self.missions.wait.filter(|_| on_a_mission);
        let held_by = wait.filter(|it| it.wait.recovery != Recovery::Looking).map(WaitStatus::from);
        let (state, reason) = match (self.guard.hold(), self.guard.verdict) {
            _ if guard_trouble.is_some() => (RobotState::Stopped, guard_trouble),
            (Some(hold @ StopReason::Starting(_)), _) => {
                (RobotState::Starting, Some(self.event_text.explain(hold)))
            }
            (Some(hold), _) => (RobotState::Stopped, Some(self.event_text.explain(hold))),
            (None, _) if held_by.is_some() => (RobotState::Holding, held_by.map(|it| it.reason)),
            (None, _) if on_a_mission && awaited.is_some() => (RobotState::Holding, awaited),
            (None, CollisionVerdict::Clear) if on_a_mission || !twist.is_at_rest() => {
                (RobotState::Driving, None)
            }
            (None, CollisionVerdict::Clear) => (RobotState::Ready, awaited),
            (None, _) => (RobotState::Holding, Some("something is in the way".to_owned())),
        };
        let device = |news: &DeviceUpdate| DeviceStatus {
            name: news.device.to_string(),
            working: news.condition == DeviceCondition::Working,
            condition: news.condition.to_string(),
            dropped: news.dropped,
        };
        let (report, map_to_odom) = (self.reporter.report(), self.ports.latest_pose.map_to_odom);
        let is_lost = self.file.pose.matches_scans()
            && map_to_odom.is_some_and(|map_to_odom| !map_to_odom.is_localized);
        let step = under_way.filter(|_| on_a_mission).and_then(|it| it.steps.get(it.cursor.step));
        let people = || self.view.local_costmap.iter().flat_map(|it| it.people.iter());
        Status {
            activity: step.map(Step::activity),
            name: self.file.name.clone(),
            gps: self.gps.map(GpsStatus::from),
            fleet: self.radio,
            state,
            reason,
            waiting: wait.map(WaitStatus::from),
            arbiter: Some(self.arbiter_status()),
            warnings: down()
                .map(|(actor, trouble)| format!("{actor} {trouble}"))
                .chain(
                    self.event_text
                        .warnings(&self.guard)
                        .map(|(source, message)| format!("{source} {message}")),
                )
                .chain(self.store_trouble.clone())
                .collect(),
            pose: self.ports.latest_pose.pose().filter(|_| !is_lost).map(Into::into),
            uncertainty: map_to_odom.and_then(|map_to_odom| map_to_odom.uncertainty),
            speed: twist.speed,
            turn_rate: twist.turn_rate,
            battery: self.battery,
            style: self.style,
            people: map_to_odom
                .iter()
                .flat_map(|map_to_odom| people().map(|it| PersonStatus::of(it, map_to_odom.odometry_in_map)))
                .collect(),
            mission,
            queued: self.missions.queue.waiting().len(),
            devices: self.event_text.devices().iter().map(device).collect(),
            actors: report.actors.iter().map(|actor| ActorStatus::of(actor, &report.channels)).collect(),
            channels: report.channels.iter().map(ChannelStatus::from).collect(),
        }
    }
}
