//! The `d-star` and `effort-d-star` planners: Stentz's (1994) repair of a plan, in the form that Koenig and Likhachev
//! (2002) call D* Lite.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::{EXPANSION, IntegerCost, Lattice, NEVER, OctileHeuristic, STEPS, SettledCells, TurnCost, units};
use crate::OrderedHashMap;
use crate::geometry::grid::Grid;
use crate::slicing::WorkBudget;

/// A search that lasts from one plan to the next.
#[derive(Default, Deserialize, Serialize)]
pub struct DStar(Option<DStarSearch>);

#[derive(Deserialize, Serialize)]
struct DStarSearch {
    /// What it was last run on.
    ground: Grid<f32>,
    turning: Option<TurnCost>,
    ends: OrderedHashMap<usize, IntegerCost>,
    robot: usize,
    estimate: OctileHeuristic,
    /// Their g: each state's cost when it was last expanded.
    costs: Vec<IntegerCost>,
    /// Their rhs: the best that its successors now offer. A state is open while the two differ.
    offers: Vec<IntegerCost>,
    /// Entries are not removed, but passed over once they are out of date.
    open: BinaryHeap<Reverse<([IntegerCost; 2], usize)>>,
    /// Their k_m: how far the robot has moved, by which old keys may be too low.
    moved: IntegerCost,
    /// In the last plan.
    expansions: usize,
}

impl DStar {
    /// As [`super::a_star`], but it works only on what has changed. Another window makes it start afresh.
    pub async fn plan(
        &mut self,
        lattice: &Lattice<'_>,
        robot: usize,
        detour: f64,
        budget: &mut WorkBudget,
    ) -> SettledCells {
        budget.spend(2 * lattice.costs.cells.len() * lattice.states_to_a_cell()).await;
        let estimate = OctileHeuristic::over(lattice.costs);
        let kept = self.0.take().filter(|it| it.can_go_on_with(lattice, estimate));
        let search = self.0.insert(kept.unwrap_or_else(|| DStarSearch::new(lattice, robot, estimate)));
        search.take_in_changes(lattice, robot, budget).await;
        let enough = search.repair(lattice, units(detour), budget).await;
        budget.spend(2 * search.costs.len()).await;
        lattice.found(|state| {
            let is_settled = search.costs[state] < NEVER && search.key(lattice, state)[0] <= enough;
            if is_settled { search.costs[state] } else { NEVER }
        })
    }

    #[cfg(test)]
    pub(super) fn expansions(&self) -> usize {
        self.0.as_ref().map_or(0, |search| search.expansions)
    }
}

impl DStarSearch {
    fn new(lattice: &Lattice<'_>, robot: usize, estimate: OctileHeuristic) -> Self {
        let unknown = vec![NEVER; lattice.costs.cells.len() * lattice.states_to_a_cell()];
        Self {
            ground: lattice.costs.clone(),
            turning: lattice.turning.cloned(),
            ends: OrderedHashMap::default(),
            robot,
            estimate,
            costs: unknown.clone(),
            offers: unknown,
            open: BinaryHeap::new(),
            moved: 0,
            expansions: 0,
        }
    }

    fn can_go_on_with(&self, lattice: &Lattice<'_>, estimate: OctileHeuristic) -> bool {
        self.ground.window == lattice.costs.window
            && self.turning.as_ref() == lattice.turning
            && self.estimate == estimate
            // Or entries that are out of date would pile up without bound.
            && self.open.len() < 2 * self.costs.len()
    }

    fn key(&self, lattice: &Lattice<'_>, state: usize) -> [IntegerCost; 2] {
        let cost = self.costs[state].min(self.offers[state]);
        [cost + self.estimate.between(lattice.cell_of(state), self.robot) + self.moved, cost]
    }

    fn queue(&mut self, lattice: &Lattice<'_>, state: usize) {
        if self.costs[state] != self.offers[state] {
            self.open.push(Reverse((self.key(lattice, state), state)));
        }
    }

    fn set_offer(&mut self, lattice: &Lattice<'_>, state: usize, offer: IntegerCost) {
        if std::mem::replace(&mut self.offers[state], offer) != offer {
            self.queue(lattice, state);
        }
    }

    fn reconsider(&mut self, lattice: &Lattice<'_>, state: usize) {
        let mut best = self.ends.get(&state).copied().unwrap_or(NEVER);
        lattice.each_successor(state, |next, edge| best = best.min(self.costs[next] + edge));
        self.set_offer(lattice, state, best);
    }

    async fn take_in_changes(&mut self, lattice: &Lattice<'_>, robot: usize, budget: &mut WorkBudget) {
        self.moved += self.estimate.between(std::mem::replace(&mut self.robot, robot), robot);
        let old_ends = std::mem::replace(&mut self.ends, lattice.end_states().collect());
        for state in old_ends.into_keys().chain(lattice.end_states().map(|(state, _)| state)) {
            self.reconsider(lattice, state);
        }
        let columns = self.ground.window.columns as isize;
        for (cell, &cost) in lattice.costs.cells.iter().enumerate() {
            if std::mem::replace(&mut self.ground[cell], cost) != cost {
                budget.spend(STEPS.len() * lattice.states_to_a_cell() * EXPANSION).await;
                let around = STEPS.map(|[x, y]| cell.wrapping_add_signed(x + y * columns));
                let states = around.into_iter().chain([cell]).flat_map(|it| lattice.states_of(it));
                states.for_each(|state| self.reconsider(lattice, state));
            }
        }
    }

    /// Returns the key up to which every state is settled.
    async fn repair(
        &mut self,
        lattice: &Lattice<'_>,
        detour: IntegerCost,
        budget: &mut WorkBudget,
    ) -> IntegerCost {
        self.expansions = 0;
        loop {
            budget.spend(EXPANSION).await;
            let from_the_robot =
                lattice.states_of(self.robot).map(|state| self.costs[state]).fold(NEVER, IntegerCost::min);
            let enough = from_the_robot + self.moved + detour;
            let Some(&Reverse((queued, state))) =
                self.open.peek().filter(|Reverse((key, _))| key[0] <= enough)
            else {
                return enough;
            };
            self.open.pop();
            if queued < self.key(lattice, state) {
                self.queue(lattice, state);
            } else if self.costs[state] != self.offers[state] {
                self.expand(lattice, state);
            }
        }
    }

    fn expand(&mut self, lattice: &Lattice<'_>, state: usize) {
        let (old, offer) = (self.costs[state], self.offers[state]);
        self.expansions += 1;
        if offer < old {
            self.costs[state] = offer;
            lattice.each_predecessor(state, |from, edge| {
                self.set_offer(lattice, from, self.offers[from].min(offer + edge))
            });
        } else {
            self.costs[state] = NEVER;
            self.queue(lattice, state);
            lattice.each_predecessor(state, |from, edge| {
                if self.offers[from] == old + edge {
                    self.reconsider(lattice, from);
                }
            });
        }
    }
}
