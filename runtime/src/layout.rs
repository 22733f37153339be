//! The names behind the numbers in a journal, so that a system whose actors or inputs have changed can still read it.

use serde::{Deserialize, Serialize};

use crate::origin::Origin;

/// Each node of a system by name, with the topic of each of its inputs. Store it with the journal.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub struct Layout(pub(crate) Vec<NodeLayout>);

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) struct NodeLayout {
    pub name: String,
    pub inputs: Vec<String>,
}

/// From a recorded system's numbers to those of the present one. What the present one lacks has none.
pub(crate) struct Renumbering {
    nodes: Vec<Option<u16>>,
    inputs: Vec<Vec<Option<u16>>>,
}

/// For each of `recorded`, its place in `present`. Of several with one name, the first goes with the first.
fn places<'a>(recorded: impl Iterator<Item = &'a String>, present: Vec<&String>) -> Vec<Option<u16>> {
    let mut free: Vec<Option<&String>> = present.into_iter().map(Some).collect();
    let take = |name: &String| {
        let place = free.iter().position(|it| *it == Some(name))?;
        free[place] = None;
        Some(place as u16)
    };
    recorded.map(take).collect()
}

impl Renumbering {
    pub fn between(Layout(recorded): &Layout, Layout(present): &Layout) -> Self {
        let nodes = places(recorded.iter().map(|it| &it.name), present.iter().map(|it| &it.name).collect());
        let inputs_of = |(recorded, place): (&NodeLayout, &Option<u16>)| {
            let present = place.iter().flat_map(|place| &present[usize::from(*place)].inputs);
            places(recorded.inputs.iter(), present.collect())
        };
        Self { inputs: recorded.iter().zip(&nodes).map(inputs_of).collect(), nodes }
    }

    /// True if the recorded system had a node of this number.
    pub fn knows(&self, node: u16) -> bool {
        usize::from(node) < self.nodes.len()
    }

    pub fn node(&self, node: u16) -> Option<u16> {
        *self.nodes.get(usize::from(node))?
    }

    pub fn input(&self, node: u16, input: u16) -> Option<u16> {
        *self.inputs.get(usize::from(node))?.get(usize::from(input))?
    }

    pub fn origin(&self, Origin { node, tag }: Origin) -> Option<Origin> {
        Some(Origin { node: self.node(node)?, tag })
    }
}
