//! Topics by name, and the check that both ends of each agree on what it carries.

use std::any::{Any, type_name};

use amble_runtime::{Node, Topic, TopicReport};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::settings::{likeness, nearest};

/// A topic is suggested for a misspelt one if their names are more alike than this, from 0 to 1.
const ALIKE: f64 = 0.6;

/// Names a topic, the version of its messages, and their type. Declare one as a constant that both ends use.
#[derive(Debug)]
pub struct TopicName<T> {
    pub(super) name: &'static str,
    pub(super) version: u16,
    /// Only if checkpoints can hold its messages.
    include_in_checkpoints: Option<fn(&mut Node<'_>, Topic<T>)>,
}

impl<T> TopicName<T> {
    /// Raise `version` whenever the message's fields or their meaning change, since recordings hold it.
    pub const fn new(name: &'static str, version: u16) -> Self {
        Self { name, version, include_in_checkpoints: None }
    }
}

impl<T: Serialize + DeserializeOwned + Send + 'static> TopicName<T> {
    /// Lets checkpoints hold the messages that are on their way from one actor to another. Without this, a replay from a
    /// checkpoint ends at the first such message. A sensor's topic needs no such call.
    #[must_use]
    pub const fn in_checkpoints(self) -> Self {
        Self { include_in_checkpoints: Some(|node, topic| node.include_in_checkpoints(topic)), ..self }
    }
}

impl<T> Clone for TopicName<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for TopicName<T> {}

/// One topic of a robot's graph.
#[derive(Clone, Debug)]
pub struct TopicInfo {
    /// The name by which parts ask for it.
    pub name: &'static str,
    /// The version of its messages.
    pub version: u16,
    /// Their type.
    pub message: String,
    /// The nodes that publish it.
    pub publishers: Vec<String>,
    /// The nodes that subscribe to it.
    pub subscribers: Vec<String>,
}

/// Which end of a topic a part asks for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Publisher,
    Subscriber,
}

struct Entry {
    name: &'static str,
    version: u16,
    message: String,
    is_built_in: bool,
    /// A `Topic` of its message's type.
    handle: Box<dyn Any>,
    /// The part and the end for which it was declared, if that end does not fit the first topic of this name.
    misfit: Option<(String, End)>,
}

/// Every topic of one system, in the order of its declaration.
#[derive(Default)]
pub struct TopicTable(Vec<Entry>);

impl TopicTable {
    pub(super) fn add_built_in<T: 'static>(
        &mut self,
        name: &'static str,
        message: &str,
        topic: Topic<T>,
    ) -> Topic<T> {
        let (message, handle) = (message.to_owned(), Box::new(topic));
        self.0.push(Entry { name, version: 1, message, is_built_in: true, handle, misfit: None });
        topic
    }

    /// The topic for one end of a registered `part`. An end that does not fit gets a topic that leads nowhere, and
    /// [`Self::mistakes`] reports it.
    pub(super) fn resolve<T: Clone + Send + 'static>(
        &mut self,
        node: &mut Node<'_>,
        (part, end): (&str, End),
        TopicName { name, version, include_in_checkpoints }: TopicName<T>,
    ) -> Topic<T> {
        let first = self.0.iter().find(|entry| entry.name == name);
        let fitting = first.filter(|it| it.version == version && !(it.is_built_in && end == End::Publisher));
        let topic = fitting.and_then(|entry| entry.handle.downcast_ref().copied());
        let misfit = first.map(|_| (part.to_owned(), end));
        let topic = topic.unwrap_or_else(|| {
            let topic = node.topic(name);
            let (message, handle) = (short_name(type_name::<T>()), Box::new(topic));
            self.0.push(Entry { name, version, message, is_built_in: false, handle, misfit });
            topic
        });
        include_in_checkpoints.into_iter().for_each(|include| include(node, topic));
        topic
    }

    /// The topics with their ends, given the system's `reports` of them.
    pub(super) fn describe(&self, reports: &[TopicReport]) -> Vec<TopicInfo> {
        let names = |nodes: &[std::sync::Arc<str>]| {
            let mut names: Vec<String> = nodes.iter().map(ToString::to_string).collect();
            names.dedup();
            names
        };
        let describe = |(entry, report): (&Entry, &TopicReport)| TopicInfo {
            name: entry.name,
            version: entry.version,
            message: entry.message.clone(),
            publishers: match entry.name {
                "incidents" | "health" if entry.is_built_in => vec!["monitor".into()],
                _ => names(&report.publishers),
            },
            subscribers: names(&report.subscribers),
        };
        self.0.iter().zip(reports).map(describe).collect()
    }

    /// Each registered part whose topics do not fit, with the problem. `topics` is from [`Self::describe`].
    pub(super) fn mistakes(
        &self,
        topics: &[TopicInfo],
        is_registered: impl Fn(&str) -> bool,
    ) -> Vec<(String, String)> {
        let mut mistakes = Vec::new();
        for (entry, topic) in self.0.iter().zip(topics) {
            let first =
                self.0.iter().zip(topics).find(|(it, _)| it.name == entry.name).unwrap_or((entry, topic));
            if let Some((part, end)) = &entry.misfit {
                mistakes.push((part.clone(), disagreement(entry, *end, first)));
            } else if topic.publishers.is_empty()
                && self.0.iter().filter(|it| it.name == entry.name).count() == 1
            {
                let readers = topic.subscribers.iter().filter(|name| is_registered(name));
                mistakes.extend(readers.map(|part| (part.clone(), unpublished(entry, topics))));
            }
        }
        mistakes
    }
}

fn disagreement(own: &Entry, end: End, (other, its_ends): (&Entry, &TopicInfo)) -> String {
    let Entry { name, message, version, .. } = own;
    let (node, does) = match (its_ends.publishers.first(), its_ends.subscribers.first()) {
        (Some(publisher), _) => (publisher.as_str(), "publishes"),
        (None, subscriber) => (subscriber.map_or("amble", String::as_str), "subscribes to"),
    };
    if other.is_built_in && end == End::Publisher {
        return format!(
            "it publishes `{name}`, which is a built-in topic that `{node}` {does}; a registered part may only subscribe \
             to those, so choose another name"
        );
    }
    let verb = if end == End::Publisher { "publishes" } else { "subscribes to" };
    format!(
        "it {verb} `{name}` as {message} version {version}, but `{node}` {does} it as {} version {}; give both the same \
         `TopicName`",
        other.message, other.version
    )
}

fn unpublished(entry: &Entry, topics: &[TopicInfo]) -> String {
    let published = || topics.iter().filter(|topic| !topic.publishers.is_empty());
    let likest = nearest(entry.name, published().map(|topic| topic.name))
        .filter(|name| likeness(entry.name, name) > ALIKE);
    let advice = published().find(|topic| Some(topic.name) == likest).map_or_else(String::new, |topic| {
        format!(", or see `{}`, which `{}` publishes", topic.name, topic.publishers[0])
    });
    format!(
        "it subscribes to `{}`, which nothing publishes; add or enable the table of the part that does{advice}",
        entry.name
    )
}

/// A type's name without the paths of its modules.
fn short_name(full: &str) -> String {
    let pieces = full.split_inclusive(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
    pieces.filter_map(|piece| piece.rsplit("::").next()).collect()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use amble_runtime::{Overflow, Schedule, System};

    use super::*;
    use crate::graph::Topics;

    const CONTACT: TopicName<bool> = TopicName::new("bumper/contact", 1);

    /// What is wrong when `bumper` publishes [`CONTACT`], `guard` the wheels' commands, and `mine` takes this end.
    fn mistakes<T: Clone + Send + 'static>(end: End, name: TopicName<T>) -> Vec<(String, String)> {
        let (mut system, mut table) = (System::new(), TopicTable::default());
        let (topics, schedule) =
            (Topics::declare(&mut system, &mut table), Schedule::every(Duration::from_secs(1)));
        system.node("guard", schedule).output(topics.wheel_commands);
        let mut bumper = system.node("bumper", schedule);
        let contact = table.resolve(&mut bumper, ("bumper", End::Publisher), CONTACT);
        bumper.output(contact);
        let mut mine = system.node("mine", schedule);
        let topic = table.resolve(&mut mine, ("mine", end), name);
        match end {
            End::Publisher => _ = mine.output(topic),
            End::Subscriber => _ = mine.input(topic, Overflow::KeepLatest),
        }
        let described = table.describe(&system.topics());
        assert_eq!(described.iter().find(|it| it.name == "wheel_commands").unwrap().publishers, ["guard"]);
        table.mistakes(&described, |name| name == "mine")
    }

    #[track_caller]
    fn assert_names(mistakes: &[(String, String)], words: &[&str]) {
        let [(part, problem)] = mistakes else { panic!("{mistakes:?}") };
        assert!(part == "mine" && words.iter().all(|word| problem.contains(word)), "{problem}");
    }

    #[test]
    fn ends_that_disagree_are_both_named() {
        assert_eq!(mistakes(End::Subscriber, CONTACT), []);
        let other_type = TopicName::<Vec<String>>::new("bumper/contact", 1);
        assert_names(
            &mistakes(End::Subscriber, other_type),
            &["as Vec<String>", "`bumper` publishes it as bool"],
        );
        let other_version = TopicName::<bool>::new("bumper/contact", 2);
        assert_names(&mistakes(End::Subscriber, other_version), &["version 2", "`bumper`", "version 1"]);
        let misspelt = TopicName::<bool>::new("bumper/contacts", 1);
        assert_names(
            &mistakes(End::Subscriber, misspelt),
            &["nothing publishes", "`bumper/contact`, which `bumper`"],
        );
    }

    #[test]
    fn no_part_reaches_the_wheels_even_with_the_right_type() {
        let commands = TopicName::<crate::msgs::WheelCommand>::new("wheel_commands", 1);
        assert_names(&mistakes(End::Publisher, commands), &["built-in topic that `guard` publishes"]);
    }
}
