//! One drive, from its reset until it is ready.

use amble_nav::time::{Seconds, Timestamp};

use super::message::{self, CONTROL, CanOpenMessage, STATUS};
use super::setup::{SetupGroup, SetupStep, Watchdog};
use super::{HEARTBEAT_PERIOD, WATCHDOG};
use crate::ProtocolError;
use crate::transport::slcan::CanFrame;

const START: u8 = 0x01;
const RESET_COMMUNICATION: u8 = 0x82;
/// How long to wait for a boot, and for an answer to a request.
const BOOT_TIMEOUT: Seconds = Seconds(1.0);
const ANSWER_TIMEOUT: Seconds = Seconds(0.3);
const ATTEMPTS: u8 = 3;
/// Some drives take six seconds to change mode.
const STEP_TIMEOUT: Seconds = Seconds(10.0);
/// The pause before asking again, and before trying a drive that would not do.
const POLL_AFTER: Seconds = Seconds(0.02);
const RETRY_AFTER: Seconds = Seconds(3.0);

#[derive(Clone, Copy, Debug, PartialEq)]
enum NodeStage {
    /// A reset is sent when it is due, until the drive boots.
    Resetting,
    Talking {
        chapter: SetupGroup,
        step: usize,
        since: Timestamp,
    },
    Ready,
}

#[derive(Debug)]
pub struct CanOpenNode {
    pub id: u8,
    ramp: Option<u32>,
    stage: NodeStage,
    /// When to send next, whether anew or again.
    due: Timestamp,
    unanswered: u8,
    /// In [`SetupStep::Enable`], the control word to be written before the status is read again.
    control: Option<u16>,
    last_control: u16,
    watchdog: Option<Watchdog>,
    reaction_known: bool,
    /// Why it is not ready, if it has said.
    pub trouble: Option<ProtocolError>,
}

impl CanOpenNode {
    pub fn new(id: u8, ramp: Option<u32>) -> Self {
        let (stage, trouble) = (NodeStage::Resetting, None);
        Self {
            id,
            ramp,
            stage,
            due: Timestamp::ZERO,
            unanswered: 0,
            control: None,
            last_control: 0,
            watchdog: None,
            reaction_known: false,
            trouble,
        }
    }

    /// Begins again at `when`.
    pub fn reset(&mut self, when: Timestamp, trouble: Option<ProtocolError>) {
        *self = Self { due: when, trouble, ..Self::new(self.id, self.ramp) };
    }

    pub fn is_ready(&self) -> bool {
        self.stage == NodeStage::Ready
    }

    /// True once nothing is left but to enable it.
    pub fn is_prepared(&self) -> bool {
        matches!(self.stage, NodeStage::Ready | NodeStage::Talking { chapter: SetupGroup::Enable, .. })
    }

    pub fn has_booted(&self) -> bool {
        self.stage != NodeStage::Resetting
    }

    /// How it must be fed, once that has been set up.
    pub fn watchdog(&self) -> Option<Watchdog> {
        self.watchdog
    }

    /// True while the host must seem dead to it.
    pub fn is_starving(&self) -> bool {
        self.step() == Some(SetupStep::Starve)
    }

    fn step(&self) -> Option<SetupStep> {
        let NodeStage::Talking { chapter, step, .. } = self.stage else { return None };
        chapter.step(self.id, self.ramp, step)
    }

    /// The frame that is due, if any.
    pub fn poll(&mut self, now: Timestamp) -> Option<CanFrame> {
        if now < self.due || self.is_ready() {
            return None;
        }
        if self.unanswered == ATTEMPTS {
            self.reset(
                now,
                Some(ProtocolError::Node(
                    self.id,
                    "does not answer; check its power, its node id and the bit rate",
                )),
            );
        }
        self.unanswered += 1;
        self.due = now + if self.has_booted() { ANSWER_TIMEOUT } else { BOOT_TIMEOUT };
        Some(match (self.step(), self.control) {
            (None, _) => CanFrame::new(0, &[RESET_COMMUNICATION, self.id]),
            (Some(SetupStep::Start), _) => {
                self.advance(now);
                CanFrame::new(0, &[START, self.id])
            }
            (Some(SetupStep::Write(object, size, value) | SetupStep::Offer(object, size, value)), _) => {
                message::write_request(self.id, object, size, value)
            }
            (Some(SetupStep::Expect(object, ..) | SetupStep::Await(object, _)), _) => {
                message::read_request(self.id, object)
            }
            (Some(SetupStep::Enable), Some(control)) => {
                message::write_request(self.id, CONTROL, 2, control.into())
            }
            (Some(SetupStep::Enable | SetupStep::Starve), _) => message::read_request(self.id, STATUS),
        })
    }

    /// Takes a message of its own.
    pub fn hear(&mut self, message: CanOpenMessage, now: Timestamp) {
        // Once it has been told to reset, or in the middle of the set-up, a boot begins the conversation.
        if message == CanOpenMessage::State(0) && (self.has_booted() || self.unanswered > 0) {
            self.reset(now, self.trouble);
            return self.begin(Some(SetupGroup::Identify), now);
        }
        let (NodeStage::Talking { chapter, since, .. }, Some(step)) = (self.stage, self.step()) else {
            return;
        };
        let awaited = match step {
            SetupStep::Start => return,
            SetupStep::Write(object, ..)
            | SetupStep::Offer(object, ..)
            | SetupStep::Expect(object, ..)
            | SetupStep::Await(object, _) => object,
            SetupStep::Enable if self.control.is_some() => CONTROL,
            SetupStep::Enable | SetupStep::Starve => STATUS,
        };
        let value = match message {
            CanOpenMessage::Aborted(object, _) | CanOpenMessage::Written(object)
                if object == awaited && matches!(step, SetupStep::Offer(..)) =>
            {
                None
            }
            CanOpenMessage::Aborted(object, _) if object == awaited => return self.fail(chapter, true, now),
            CanOpenMessage::Written(object)
                if object == awaited && matches!(step, SetupStep::Write(..) | SetupStep::Enable) =>
            {
                None
            }
            CanOpenMessage::Read(object, value)
                if object == awaited && !matches!(step, SetupStep::Write(..) | SetupStep::Offer(..)) =>
            {
                Some(value)
            }
            _ => return,
        };
        (self.unanswered, self.due) = (0, now);
        let (enabled, waited) = (value.is_some_and(|status| message::is_enabled(status as u16)), now - since);
        match (step, value) {
            (SetupStep::Write(..) | SetupStep::Offer(..), _) => self.advance(now),
            (SetupStep::Expect(_, mask, wanted), Some(value)) if value & mask == wanted => self.advance(now),
            (SetupStep::Await(_, wanted), Some(value)) if value == wanted => self.advance(now),
            // A watchdog starts only once it has been fed, so it is given the time for that.
            (SetupStep::Enable, _)
                if enabled && (chapter != SetupGroup::Prove || waited > HEARTBEAT_PERIOD * 2.0) =>
            {
                self.advance(now)
            }
            (SetupStep::Starve, _) if !enabled => self.advance(now),
            (SetupStep::Expect(..), _) => self.fail(chapter, false, now),
            _ if waited > if step == SetupStep::Starve { WATCHDOG * 3.0 } else { STEP_TIMEOUT } => {
                self.fail(chapter, false, now)
            }
            (SetupStep::Enable, status) => {
                self.last_control = self.control.unwrap_or(self.last_control);
                self.control =
                    status.and_then(|status| message::next_control(status as u16, self.last_control));
                self.due += if status.is_some() && self.control.is_none_or(|next| next & 0x0F == 0) {
                    POLL_AFTER
                } else {
                    Seconds::ZERO
                };
            }
            _ => self.due += POLL_AFTER,
        }
    }

    fn advance(&mut self, now: Timestamp) {
        let NodeStage::Talking { chapter, step, .. } = self.stage else { return };
        self.stage = NodeStage::Talking { chapter, step: step + 1, since: now };
        if self.step().is_none() {
            match chapter {
                SetupGroup::Arm(watchdog) => self.watchdog = Some(watchdog),
                SetupGroup::React(_) => self.reaction_known = true,
                _ => {}
            }
            self.begin(chapter.after_success(self.reaction_known), now);
        }
    }

    fn begin(&mut self, chapter: Option<SetupGroup>, now: Timestamp) {
        self.stage =
            chapter.map_or(NodeStage::Ready, |chapter| NodeStage::Talking { chapter, step: 0, since: now });
        (self.due, self.unanswered, self.control) = (now, 0, None);
        self.trouble.take_if(|_| chapter.is_none());
        if let Some(empty) = chapter.filter(|_| self.step().is_none()) {
            self.begin(empty.after_success(self.reaction_known), now);
        }
    }

    fn fail(&mut self, chapter: SetupGroup, missing: bool, now: Timestamp) {
        match chapter.after_failure(missing) {
            Ok(instead) => self.begin(Some(instead), now),
            Err(why) => self.reset(now + RETRY_AFTER, Some(ProtocolError::Node(self.id, why))),
        }
    }
}
