//! The report of a simulated run, which knows the truth.

use amble_nav::geometry::Shape;
use amble_sim::scenario::Scenario;
use amble_sim::{RobotSummary, Summary, TraceRow};

use super::{HtmlReport, MotionHistory, point, rounded};

/// A report that is being gathered.
pub struct SimReportBuilder(HtmlReport);

impl SimReportBuilder {
    pub fn new(title: String, scenario: &Scenario) -> Self {
        let line = |shape: Shape| match shape {
            Shape::Segment(from, to) => vec![point(from), point(to)],
            Shape::Disc(_, radius) => shape.outline(radius / 2.0).map(point).collect(),
        };
        let robots = scenario.robots.iter().map(|scenario_robot| {
            MotionHistory::new(&scenario_robot.robot.file.name, Some(&scenario_robot.robot.file))
        });
        Self(HtmlReport {
            title,
            robots: robots.collect(),
            walls: scenario.shapes().map(line).collect(),
            ..HtmlReport::default()
        })
    }

    pub fn add(&mut self, row: &TraceRow<'_>) {
        if self.0.robots[row.number].add(row.truth, row.clearance) && row.number == 0 {
            let (robot, people) = (row.truth.pose.frame(), row.remote.people_around());
            self.0.people.push((
                rounded(row.truth.at.as_secs()),
                people.into_iter().map(|it| point(robot.to_parent(it))).collect(),
            ));
        }
    }

    pub fn finish(mut self, summary: &Summary, verdict: impl Fn(&RobotSummary) -> String) -> HtmlReport {
        for (track, robot) in self.0.robots.iter_mut().zip(&summary.robots) {
            (track.verdict, track.actors) = (verdict(robot), robot.actors.clone());
        }
        HtmlReport { events: summary.events.clone(), ..self.0 }
    }
}
