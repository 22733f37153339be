//! Quillen's (2018) navigation function of effort, (3.3). Each cell keeps only the step by which it is best left.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{EXPANSION, Lattice, NO_STEP, STEPS, SettledCells, TurnCost, effort};
use crate::planning::parameters::PLANNING;
use crate::slicing::WorkBudget;

/// Settles cells, the cheapest first, until it is well past `robot`.
pub async fn one_step_to_a_cell(
    lattice: &Lattice<'_>,
    turning: &TurnCost,
    robot: usize,
    budget: &mut WorkBudget,
) -> SettledCells {
    let (ground, window) = (lattice.costs, lattice.costs.window);
    let (mut costs, mut steps) = (vec![f32::INFINITY; window.area()], vec![NO_STEP; window.area()]);
    // The bits of positive numbers sort as the numbers do.
    let mut open = BinaryHeap::new();
    for &(cell, cost) in lattice.ends {
        costs[cell] = cost;
        open.push(Reverse((cost.to_bits(), cell as u32)));
    }
    while let Some(Reverse((bits, cell))) = open.pop() {
        budget.spend(EXPANSION).await;
        let (cost, cell) = (f32::from_bits(bits), cell as usize);
        if cost >= costs[robot] + PLANNING.window.overrun {
            break;
        } else if cost > costs[cell] {
            continue;
        }
        let (place, onward) = (window.centre(cell), usize::from(steps[cell]));
        for step in 0..STEPS.len() {
            let from = lattice.beyond(cell, (step + STEPS.len() / 2) % STEPS.len());
            let Some(from) = from.filter(|&from| costs[from] > cost) else { continue };
            let offer = cost
                + ground[from] * (effort::length(step) * window.cell) as f32
                + turning.price(place, step, onward);
            if offer < costs[from] {
                (costs[from], steps[from]) = (offer, step as u8);
                open.push(Reverse((offer.to_bits(), from as u32)));
            }
        }
    }
    SettledCells { costs, steps }
}
