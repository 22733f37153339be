//! A priority queue for a wave, whose next arrival is never far beyond its last.
//!
//! Entries wait unsorted in narrow buckets (Dial 1969), and a bucket is sorted when its turn comes. The order is exactly a
//! heap's, for about half the time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const BUCKETS: usize = 512;

/// An arrival's bits above its cell's number. Positive floats order as their bits do.
type Entry = u64;

fn parts(entry: Entry) -> (f32, usize) {
    (f32::from_bits((entry >> 32) as u32), entry as u32 as usize)
}

pub struct Queue {
    buckets_to_a_unit: f32,
    /// The bucket whose turn it is, the latest first, and what has come into it since it was sorted.
    current: u64,
    sorted: Vec<Entry>,
    latecomers: BinaryHeap<Reverse<Entry>>,
    /// The buckets after it, and how many entries they hold.
    ring: Vec<Vec<Entry>>,
    in_the_ring: usize,
    beyond_the_ring: BinaryHeap<Reverse<Entry>>,
}

impl Queue {
    pub fn new(bucket_width: f32) -> Self {
        let (current, sorted, latecomers, in_the_ring, beyond_the_ring) = Default::default();
        Self {
            buckets_to_a_unit: bucket_width.recip(),
            current,
            sorted,
            latecomers,
            ring: vec![Vec::new(); BUCKETS],
            in_the_ring,
            beyond_the_ring,
        }
    }

    fn bucket_of(&self, arrival: f32) -> u64 {
        (arrival * self.buckets_to_a_unit) as i64 as u64
    }

    #[inline(always)]
    pub fn push(&mut self, arrival: f32, cell: usize) {
        let (entry, bucket) = (u64::from(arrival.to_bits()) << 32 | cell as u64, self.bucket_of(arrival));
        if bucket <= self.current {
            self.latecomers.push(Reverse(entry));
        } else if bucket - self.current < BUCKETS as u64 {
            self.ring[bucket as usize % BUCKETS].push(entry);
            self.in_the_ring += 1;
        } else {
            self.beyond_the_ring.push(Reverse(entry));
        }
    }

    /// The cell with the earliest arrival. An entry that is no longer its cell's in `arrivals` may be left out.
    #[inline]
    pub fn pop(&mut self, arrivals: &[f32]) -> Option<usize> {
        while self.sorted.is_empty() && self.latecomers.is_empty() {
            self.take_the_next_bucket(arrivals)?;
        }
        let is_first = |Reverse(late): &Reverse<Entry>| self.sorted.last().is_none_or(|next| late < next);
        let entry = if self.latecomers.peek().is_some_and(is_first) {
            self.latecomers.pop()?.0
        } else {
            self.sorted.pop()?
        };
        Some(parts(entry).1)
    }

    fn take_the_next_bucket(&mut self, arrivals: &[f32]) -> Option<()> {
        let first_beyond =
            |queue: &Self| queue.beyond_the_ring.peek().map(|it| queue.bucket_of(parts(it.0).0));
        self.current = if self.in_the_ring > 0 { self.current + 1 } else { first_beyond(self)? };
        std::mem::swap(&mut self.sorted, &mut self.ring[self.current as usize % BUCKETS]);
        self.in_the_ring -= self.sorted.len();
        while first_beyond(self).is_some_and(|bucket| bucket <= self.current) {
            self.sorted.extend(self.beyond_the_ring.pop().map(|it| it.0));
        }
        // About half are out of date, so a branch on that would be mispredicted.
        let mut kept = 0;
        for place in 0..self.sorted.len() {
            let (arrival, cell) = parts(self.sorted[place]);
            self.sorted[kept] = self.sorted[place];
            kept += usize::from(arrivals[cell] == arrival);
        }
        self.sorted.truncate(kept);
        self.sorted.sort_unstable_by(|a, b| b.cmp(a));
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn its_order_is_a_heaps_whether_arrivals_are_near_far_or_already_past() {
        let (mut random, mut queue, mut heap) =
            (ChaCha8Rng::seed_from_u64(1), Queue::new(0.01), BinaryHeap::new());
        let (mut arrivals, mut now) = (Vec::new(), 0.0_f32);
        for round in 0..30_000 {
            for _ in 0..if round < 10_000 { random.random_range(0..4) } else { 0 } {
                let arrival =
                    (now + random.random_range(-0.1..1.0) * 10_f32.powi(random.random_range(-3..3))).abs();
                queue.push(arrival, arrivals.len());
                heap.push(Reverse((arrival.to_bits(), arrivals.len())));
                arrivals.push(arrival);
            }
            let next = heap.pop().map(|Reverse((_, cell))| cell);
            assert_eq!(queue.pop(&arrivals), next);
            now = next.map_or(now, |cell| arrivals[cell]);
        }
    }
}
