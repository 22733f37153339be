//! How near each lane's robot comes to things and to people.

use pulp::Simd;

use super::motion::MotionLanes;
use crate::control::mpepc::parameters::MPEPC;
use crate::control::mpepc::rollout_context::{PredictedPerson, RolloutContext};
use crate::control::separation::SEPARATION;
use crate::perception::people::RADIUS;
use crate::simd::Lanes;

/// As the fields of a `Rollout`.
pub struct RiskLanes<S: Simd> {
    pub survival: Lanes<S>,
    pub unhindered: Lanes<S>,
    pub crowding: Lanes<S>,
}

impl<S: Simd> RiskLanes<S> {
    #[inline(always)]
    pub fn new(zero: Lanes<S>) -> Self {
        Self { survival: zero + 1.0, unhindered: zero + 1.0, crowding: zero }
    }
}

/// An outlook in single precision, relative to the robot.
pub struct BatchObstacles<'a> {
    context: &'a RolloutContext<'a>,
    /// The body's centre and half-size, if it is a rectangle.
    rectangle: Option<[f32; 4]>,
    sides: Vec<[f32; 2]>,
    corners: Vec<[f32; 2]>,
    /// The middle of the field's first cell.
    first_cell: [f32; 2],
    /// For each step and person: the fields of a [`PredictedPerson`], with one over its spread.
    people: Vec<Vec<[f32; 8]>>,
}

impl<'a> BatchObstacles<'a> {
    pub fn new(context: &'a RolloutContext<'a>) -> Self {
        let (body, here) = (&context.model.vehicle.footprint, context.now.pose.position);
        let single = |point: &crate::geometry::Vec2| point.cast::<f32>().into();
        let person = |it: &PredictedPerson| {
            [
                it.centre.x - here.x,
                it.centre.y - here.y,
                it.spread.recip(),
                it.weight,
                it.contact_share,
                it.course.x,
                it.course.y,
                it.separation_cost,
            ]
            .map(|it| it as f32)
        };
        Self {
            context,
            rectangle: body
                .rectangle()
                .map(|(centre, half)| [centre.x, centre.y, half.x, half.y].map(|it| it as f32)),
            sides: context.model.probes.sides().iter().map(single).collect(),
            corners: body.corners().iter().map(single).collect(),
            first_cell: single(&(context.now.obstacles.cells().0.centre(0) - here)),
            people: context.crowds.iter().map(|crowd| crowd.people.iter().map(person).collect()).collect(),
        }
    }

    /// As `Footprint::distance`, but squared, with its sign kept.
    #[inline(always)]
    fn signed_square<S: Simd>(&self, [x, y]: [Lanes<S>; 2]) -> Lanes<S> {
        if let Some([centre_x, centre_y, half_x, half_y]) = self.rectangle {
            let (x, y) = ((x - centre_x).abs() - half_x, (y - centre_y).abs() - half_y);
            return x.max(0.0).squared() + y.max(0.0).squared() - x.max(y).min(0.0).squared();
        }
        let (mut least, mut sign) = (x.like(f32::MAX), x.like(1.0));
        for (from, to) in self.corners.iter().zip(self.corners.iter().cycle().skip(1)) {
            let (along_x, along_y, x, y) = (to[0] - from[0], to[1] - from[1], x - from[0], y - from[1]);
            let share = ((x * along_x + y * along_y) * (along_x * along_x + along_y * along_y).recip())
                .clamp(0.0, 1.0);
            least = least.min((x - share * along_x).squared() + (y - share * along_y).squared());
            let is_to_its_left = x.like(0.0).below((y * along_x - x * along_y) * along_y.signum());
            let straddles = y.below(0.0).pick(1.0, -1.0) * y.below(along_y).pick(1.0, -1.0);
            sign = sign * is_to_its_left.pick(straddles, 1.0);
        }
        least * sign
    }

    /// The obstacle point that is nearest to the cell of a point on the body, and the way to it in cells.
    #[inline(always)]
    fn nearest<S: Simd>(&self, x: Lanes<S>, y: Lanes<S>) -> [[Lanes<S>; 2]; 2] {
        let ((window, offsets), [first_x, first_y]) = (self.context.now.obstacles.cells(), self.first_cell);
        let cell = window.cell as f32;
        let (x, y) = (((x - first_x) * cell.recip()).round(), ((y - first_y) * cell.recip()).round());
        let (column, row) =
            (x.clamp(0.0, (window.columns - 1) as f32), y.clamp(0.0, (window.rows - 1) as f32));
        let [across, up] = column.gather(
            row,
            window.columns,
            #[inline(always)]
            |index| offsets[index],
        );
        // Outside the window there is no obstacle.
        let across = across + ((x - column).abs() + (y - row).abs()) * 1e4;
        [[(column + across) * cell + first_x, (row + up) * cell + first_y], [across, up]]
    }

    /// As `NearestField::clearance`.
    #[inline(always)]
    fn clearance<S: Simd>(&self, motion: &MotionLanes<S>, enough: Lanes<S>) -> Lanes<S> {
        let [[x, y], _] = self.nearest(motion.x, motion.y);
        let slack =
            self.context.model.vehicle.footprint.radius() + 1.5 * self.context.now.obstacles.cells().0.cell;
        let at_least = ((x - motion.x).squared() + (y - motion.y).squared()).sqrt() - slack as f32;
        let is_near = at_least.below(enough);
        if !is_near.any() {
            return at_least;
        }
        let (mut least, mut to_tangent) = (self.signed_square(motion.to_local(x, y)), x.like(f32::MAX));
        for (number, probe) in self.sides.iter().chain(&self.corners).enumerate() {
            let [ahead, aside] = motion.turn(x.like(probe[0]), x.like(probe[1]));
            let (probe_x, probe_y) = (motion.x + ahead, motion.y + aside);
            let [[x, y], [across, up]] = self.nearest(probe_x, probe_y);
            least = least.min(self.signed_square(motion.to_local(x, y)));
            if number >= self.sides.len() {
                let along = (x - probe_x) * across + (y - probe_y) * up;
                to_tangent =
                    to_tangent.min(along * along.abs() / (across.squared() + up.squared()).max(1e-12));
            }
        }
        let least = least.min(to_tangent);
        is_near.pick(least.abs().sqrt().signed_by(least), at_least)
    }

    #[inline(always)]
    pub fn accumulate_obstacle_risk<S: Simd>(
        &self,
        passage: &mut RiskLanes<S>,
        motion: &MotionLanes<S>,
        [speed, turn_rate]: [Lanes<S>; 2],
    ) {
        let (model, nearest_allowed) = (self.context.model, self.context.nearest_allowed as f32);
        let sigma = speed.squared() * model.sigma_by_speed as f32
            + turn_rate.abs() * model.sigma_by_turning as f32
            + model.sigma_at_rest as f32;
        let enough = sigma * MPEPC.rollout.max_sigmas as f32 + nearest_allowed;
        let clearance = self.clearance(motion, enough.max(MPEPC.rollout.preferred_clearance as f32));
        let crowding =
            (clearance * MPEPC.rollout.preferred_clearance.recip() as f32).clamp(0.0, 1.0).rest().squared();
        passage.crowding = passage.crowding + speed.abs() * crowding * model.step.as_secs() as f32;

        let fastest = speed.abs() + turn_rate.abs() * model.vehicle.footprint.radius() as f32;
        let exposure = (fastest * (model.step.as_secs() / MPEPC.rollout.exposure_distance) as f32).min(1.0);
        let risk = clearance
            .below(enough)
            .pick(exposure * ((clearance - nearest_allowed) / sigma).squared().decayed(), 0.0);
        let risk = fastest
            .below(MPEPC.rollout.standing_speed as f32)
            .pick(0.0, clearance.below(nearest_allowed).pick(1.0, risk));
        passage.survival = passage.survival * risk.rest();
    }

    /// Returns this step's intrusion.
    #[inline(always)]
    pub fn pass_people<S: Simd>(
        &self,
        passage: &mut RiskLanes<S>,
        motion: &MotionLanes<S>,
        [speed, turn_rate]: [Lanes<S>; 2],
        step: usize,
        under_way: Lanes<S>,
    ) -> Lanes<S> {
        let (model, zero) = (self.context.model, speed.like(0.0));
        let (low, high) = (model.core.0.cast::<f32>(), model.core.1.cast::<f32>());
        let (mut likeliest, mut chances, mut ahead, mut closeness) = (zero, zero, zero, zero);
        let (mut in_the_way, mut too_fast) = (zero, zero);
        for &[x, y, sharpness, weight, contact_share, course_x, course_y, separation_cost] in
            &self.people[step]
        {
            let local @ [x, y] = motion.to_local(zero + x, zero + y);
            let square = self.signed_square(local);
            let gap = square.abs().sqrt().signed_by(square) - RADIUS as f32;
            let depth = (gap * -sharpness + 0.5).clamp(0.0, 1.0);
            let chance = depth.squared() * (depth * (-2.0 * weight) + 3.0 * weight);
            let (out_x, out_y) = (x - x.clamp(low.x, high.x), y - y.clamp(low.y, high.y));
            let closing = (speed - turn_rate * y) * out_x + turn_rate * x * out_y;
            ahead = ahead + chance * (closing / (out_x.abs() + out_y.abs() + 1e-3)).max(0.0);
            let [_, across] = motion.turn(zero + course_x, zero - course_y);
            in_the_way = in_the_way
                + chance
                    * (across.squared() * MPEPC.people.crosswise_contact_share as f32).max(contact_share);
            let receding = closing.min(0.0).squared() / (out_x.squared() + out_y.squared() + 1e-6);
            let passing =
                ((speed - turn_rate * y).squared() + (turn_rate * x).squared() - receding).max(0.0).sqrt();
            let allowed = (gap - SEPARATION.step as f32).max(0.0) * SEPARATION.speed_by_gap as f32
                + SEPARATION.creep_speed as f32;
            too_fast = too_fast + (passing - allowed).max(0.0).squared() * separation_cost;
            closeness =
                closeness + (gap * model.courtesy_gap.recip() as f32).rest().max(0.0).squared() * weight;
            (likeliest, chances) = (likeliest.max(chance), chances + chance);
        }
        passage.unhindered =
            passage.unhindered * (likeliest * (model.blocking * model.step.as_secs()) as f32).min(1.0).rest();
        let brushing =
            speed.abs() * model.brushing_share as f32 + turn_rate.abs() * model.brushing_lever as f32;
        let contact = too_fast
            + in_the_way * under_way * model.contact_cost as f32
            + (ahead + chances * brushing) * self.context.crowds[step].pushing_cost as f32;
        (contact
            + closeness
                * under_way
                * (speed.abs() + MPEPC.people.courtesy_speed_offset as f32)
                * model.courtesy_cost as f32)
            * model.step.as_secs() as f32
    }
}
