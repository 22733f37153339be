//! Random faults at random times, often two at once. `CAMPAIGN_RUNS` sets the number of runs.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::trial::Trial;

/// From the fault to standing, s.
const TO_REST: f64 = 2.0;

struct Fault {
    kind: &'static str,
    target: &'static str,
    at: f64,
    until: f64,
}

impl Fault {
    fn random(is_a_chair: bool, around: f64, random: &mut ChaCha8Rng) -> Self {
        let devices: &[&str] = if is_a_chair {
            &["drive", "lidars.front", "lidars.rear", "imu"]
        } else {
            &["drive", "lidars.top", "imu", "gps"]
        };
        let actors =
            [devices, &["guard", "odometry", "pose", "tracker", "guidance", "mission", "route"]].concat();
        let (kinds, targets): (&[&str], &[&str]) = match random.random_range(0..10) {
            0..3 => (&["silence", "freeze", "garble"], devices),
            3..8 => (&["panic", "stall"], &actors),
            _ => (&["clock_step", "jam", "slip", "tilt", "power_off"], &[""]),
        };
        let at = around + random.random_range(0.0..1.5);
        let [kind, target] = [kinds, targets].map(|all| *all.choose(random).expect("some"));
        Self { kind, target, at, until: at + random.random_range(0.05..4.5) }
    }

    fn as_toml(&self) -> String {
        let Self { kind, target, at, until } = self;
        let more = match *kind {
            "clock_step" => format!("by = {}", (until - at - 2.0) * 1e4),
            "power_off" => String::new(),
            _ => format!("until = {until}"),
        };
        format!("[[faults]]\nrobot = 'r'\nkind = '{kind}'\ntarget = '{target}'\nat = {at}\n{more}\n")
    }

    /// True if no fresh command can reach the wheels while it lasts.
    fn breaks_the_chain(&self) -> bool {
        !["", "imu", "gps", "route"].contains(&self.target)
    }
}

fn check(seed: u64) -> Result<(), String> {
    let (mut random, is_a_chair) = (ChaCha8Rng::seed_from_u64(seed), seed.is_multiple_of(2));
    let mut post = |x: f64| [x, random.random_range(-1.2..1.2), random.random_range(0.05..0.35)];
    let (posts, around) = ([3.5, 6.5, 9.5, 12.5].map(&mut post), random.random_range(0.0..6.0));
    let faults: Vec<Fault> =
        (0..random.random_range(1..=2)).map(|_| Fault::random(is_a_chair, around, &mut random)).collect();
    let scenario = format!(
        "seed = {seed}\ntime_limit = 14\n[world]\nwalls = [[-2, -3, 30, -3], [-2, 3, 30, 3], [-2, -3, -2, 3]]\nposts = {posts:?}\n\
         [[robots]]\nname = 'r'\nextends = '{}'\nmission = [{{ goto = [28, 0] }}]\nsafety.auto_resume = true\nrecord.enabled = false\n{}",
        if is_a_chair { "wheelchair" } else { "rover" },
        faults.iter().map(Fault::as_toml).collect::<String>()
    );
    let trial = Trial::of(&scenario);
    let require = |holds: bool, what: &str| holds.then_some(()).ok_or_else(|| format!("{what}\n{scenario}"));
    require(trial.robot()["contacts"] == 0, "it touched something")?;

    let events = trial.summary["events"].as_array().expect("events");
    let warned = |from: f64, to: f64| {
        events
            .iter()
            .any(|it| it["warning"] == true && it["t"].as_f64().is_some_and(|t| (from..to).contains(&t)))
    };
    for fault in faults.iter().filter(|fault| fault.breaks_the_chain()) {
        let mut meanwhile =
            trial.rows.iter().filter(|row| (fault.at + TO_REST..fault.until).contains(&row.t));
        require(
            meanwhile.all(|row| row.v.abs() < 0.01 && row.omega.abs() < 0.02),
            "it moved without a fresh command",
        )?;
    }
    // Guidance never brakes this hard, so each is a stop for a fault or an obstacle.
    let hard = if is_a_chair { 1.3 } else { 1.8 };
    let is_jammed = |t: f64| {
        faults.iter().any(|it| ["jam", "slip"].contains(&it.kind) && (it.at..it.until + 0.5).contains(&t))
    };
    let mut stops =
        trial.rows.windows(21).filter(|rows| rows[0].v - rows[20].v > hard * 0.4 && !is_jammed(rows[20].t));
    require(stops.all(|rows| warned(rows[0].t - 1.5, rows[20].t + 0.3)), "it stopped without a word")
}

#[test]
fn whatever_fails_it_touches_nothing_moves_only_on_fresh_commands_and_names_each_stop() {
    let runs: u64 = std::env::var("CAMPAIGN_RUNS").map_or(20, |runs| runs.parse().unwrap());
    let half = |first: u64| {
        (0..runs)
            .filter(|seed| seed / 2 % 2 == first)
            .filter_map(|seed| check(seed).err())
            .collect::<Vec<_>>()
    };
    let failures = std::thread::scope(|scope| {
        let other = scope.spawn(|| half(0));
        [half(1), other.join().unwrap()].concat()
    });
    assert!(failures.is_empty(), "{} of {runs} runs:\n{}", failures.len(), failures.join("\n"));
}
