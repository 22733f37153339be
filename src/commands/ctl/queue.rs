//! `amble ctl queue`.

use amble_actors::api::{KeptMission, QueueStatus};
use clap::builder::RangedI64ValueParser;
use clap::{Args, Subcommand};

use crate::commands::{say, say_json};
use crate::console::{Client, HIGHEST_PRIORITY, PriorityChange};
use crate::error::Error;

#[derive(Args)]
pub struct QueueArgs {
    /// Print it as JSON.
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    edit: Option<QueueEdit>,
}

#[derive(Subcommand)]
enum QueueEdit {
    /// Take a mission out of the queue.
    Remove {
        /// Its number.
        id: u64,
    },
    /// Give a queued mission another priority.
    #[command(allow_negative_numbers = true)]
    Priority {
        /// Its number.
        id: u64,
        /// From -1000 to 1000. A higher one goes first.
        #[arg(value_parser = priority())]
        priority: i32,
    },
    /// Take every mission out of the queue, and forget the interrupted one. One that is under way goes on.
    Clear,
}

pub fn priority() -> RangedI64ValueParser<i32> {
    clap::value_parser!(i32).range(i64::from(-HIGHEST_PRIORITY)..=i64::from(HIGHEST_PRIORITY))
}

impl QueueArgs {
    pub fn run(self, robot: &Client) -> Result<(), Error> {
        let url_of = |id: u64| robot.url(&format!("queue/{id}"));
        let queue: QueueStatus = robot.read(match self.edit {
            None => robot.agent.get(robot.url("queue")).call(),
            Some(QueueEdit::Clear) => robot.agent.delete(robot.url("queue")).call(),
            Some(QueueEdit::Remove { id }) => robot.agent.delete(url_of(id)).call(),
            Some(QueueEdit::Priority { id, priority }) => {
                robot.agent.patch(url_of(id)).send_json(PriorityChange { priority })
            }
        })?;
        if self.json {
            say_json(&queue);
        } else {
            say(describe(queue));
        }
        Ok(())
    }
}

fn describe(QueueStatus { missions, held, interrupted }: QueueStatus) -> String {
    let what = |KeptMission { id, to, steps, requested_by, .. }: &KeptMission| {
        let to = to.as_ref().map(|place| format!(" to {place}")).unwrap_or_default();
        format!("mission {id}{to}, of {steps} step(s), for {requested_by}")
    };
    let mut lines: Vec<_> =
        missions.iter().map(|it| format!("{}, at priority {}", what(it), it.priority)).collect();
    lines.extend(missions.is_empty().then(|| "the queue is empty".into()));
    lines.extend(held);
    lines.extend(
        interrupted.map(|it| format!("`amble ctl retry` would send {}, from step {}", what(&it), it.step)),
    );
    lines.join("\n")
}
