//! A way that is closed: waiting, making way, going round, and giving up with a true reason.

use crate::people::{corridor, recorded};
use crate::trial::{Trial, scenario};

const ON_A_MAP: &str = "knows_world = true\npose.source = 'map'";
/// Two rooms, with a door at the origin's level and another `gap` to the north of it.
fn two_doors(width: f64, gap: f64) -> String {
    let (jamb, top) = (width / 2.0, gap + 2.0);
    let (low, high) = (gap - 0.6, gap + 0.6);
    format!(
        "walls = [[-2, -3, 11, -3], [11, -3, 11, {top}], [11, {top}, -2, {top}], [-2, {top}, -2, -3], \
         [5, -3, 5, -{jamb}], [5, {jamb}, 5, {low}], [5, {high}, 5, {top}], [1, -3, 1, -2.5]]"
    )
}

fn reason(trial: &Trial) -> &str {
    trial.robot()["reason"].as_str().unwrap_or_default()
}

fn first(trial: &Trial, words: &str) -> Option<f64> {
    trial.events_of("mission").into_iter().find(|(_, message)| message.contains(words)).map(|(t, _)| t)
}

#[test]
fn it_waits_well_back_for_someone_in_a_narrow_corridor_and_asks_to_pass() {
    let stands = [[0.0, 7.0, 0.0], [45.0, 7.0, 0.0], [59.0, 21.0, 0.0]];
    for knowledge in [ON_A_MAP, ""] {
        let trial =
            recorded(&corridor(1.3), &[&stands], &format!("{knowledge}\nmission = [{{ goto = [14, 0] }}]"));
        trial.assert_arrived(14.0, 0.0);
        let waiting = trial.at(40.0);
        assert!(waiting.is_still() && (3.0..5.6).contains(&waiting.x), "{waiting:?}");
        let events = trial.summary["events"].as_array().unwrap();
        let spoken: Vec<_> = events.iter().filter(|it| it["spoken"] == true).collect();
        assert!(
            (1..=2).contains(&spoken.len()) && spoken[0]["message"] == "Excuse me, may I pass?",
            "{events:#?}"
        );
    }
}

#[test]
fn after_the_longest_wait_it_gives_up_and_names_the_person() {
    let chair = format!("{ON_A_MAP}\nroute.max_wait = 15\nmission = [{{ goto = [14, 0] }}]");
    let trial = recorded(&corridor(1.3), &[&[[0.0, 6.0, 0.0], [99.0, 6.0, 0.0]]], &chair);
    assert!(reason(&trial).contains("someone at (6.0, "), "{:#}", trial.summary);
    assert!((15.0..22.0).contains(&first(&trial, "failed").unwrap()));
}

#[test]
fn it_takes_a_short_way_round_at_once_and_a_long_one_after_a_wait() {
    let goes_round_at = |gap: f64| {
        let in_the_door = [[0.0, 5.0, 0.0], [200.0, 5.0, 0.0]];
        let trial = recorded(
            &two_doors(1.1, gap),
            &[&in_the_door],
            &format!("{ON_A_MAP}\nmission = [{{ goto = [9, 0] }}]"),
        );
        trial.assert_arrived(9.0, 0.0);
        trial.rows.iter().find(|row| row.y > 2.5).unwrap().t
    };
    let (short, long) = (goes_round_at(4.0), goes_round_at(26.0));
    assert!(short < 12.0 && (18.0..60.0).contains(&long), "{short} s and {long} s");
}

#[test]
fn a_gap_that_only_the_planner_takes_for_wide_enough_is_gone_round() {
    // The chair is 0.68 m wide, and its controller keeps 0.025 m on either side.
    let trial =
        Trial::of(&scenario(&two_doors(0.72, 24.0), &format!("{ON_A_MAP}\nmission = [{{ goto = [9, 0] }}]")));
    trial.assert_arrived(9.0, 0.0);
    assert!(trial.rows.iter().any(|row| row.x > 3.5 && row.x < 5.0 && row.y < 1.0), "it never tried the gap");
}

#[test]
fn it_backs_out_of_a_passage_for_someone_who_comes_the_other_way() {
    let walls = "walls = [[-3, -3, 14, -3], [14, -3, 14, 3], [14, 3, -3, 3], [-3, 3, -3, -3], [0, -3, 0, -2.5], \
                 [3, -3, 3, -0.55], [3, -0.55, 9, -0.55], [9, -0.55, 9, -3], [3, 3, 3, 0.55], [3, 0.55, 9, 0.55], [9, 0.55, 9, 3]]";
    let walker = "walkers = [{ route = [[10, 0], [2, 0], [-2, 2], [-2, -2], [-2, 2], [-2, -2], [-2, 2], [-2, -2], [-2, 2]], speed = 0.9 }]";
    let trial = Trial::of(&scenario(
        &format!("{walls}\n{walker}"),
        &format!("{ON_A_MAP}\nmission = [{{ goto = [12, 0] }}]"),
    ));
    trial.assert_arrived(12.0, 0.0);
    assert!(first(&trial, "makes room for them").is_some(), "{:#}", trial.summary);
}

#[test]
fn with_no_passing_place_it_backs_off_until_someone_has_got_where_they_are_going() {
    let walls = "walls = [[-6, -0.6, 40, -0.6], [-6, 0.6, 40, 0.6], [-6, -0.6, -6, 0.6]]";
    let walker = "walkers = [{ route = [[7, 0], [-0.5, 0], [39, 0]], speed = 0.9 }]";
    let chair = "knows_world = true\nmission = [{ goto = [8, 0] }]";
    Trial::of(&scenario(&format!("{walls}\n{walker}"), chair)).assert_arrived(8.0, 0.0);
}

#[test]
fn it_does_not_enter_a_passage_that_someone_is_coming_through() {
    let walls = "walls = [[-3, -3, 14, -3], [14, -3, 14, 3], [14, 3, -3, 3], [-3, 3, -3, -3], [0, -3, 0, -2.5], \
                 [5, -3, 5, -0.55], [5, -0.55, 9, -0.55], [9, -0.55, 9, -3], [5, 3, 5, 0.55], [5, 0.55, 9, 0.55], [9, 0.55, 9, 3]]";
    let walk = [[0.0, 8.5, 0.0], [8.0, 4.6, 0.0], [11.0, 4.4, 2.4], [16.0, -1.0, 2.4]];
    let trial = recorded(walls, &[&walk], &format!("{ON_A_MAP}\nmission = [{{ goto = [12, 0] }}]"));
    trial.assert_arrived(12.0, 0.0);
    let mut meanwhile = trial.rows.iter().filter(|row| row.t < 8.0);
    assert!(meanwhile.all(|row| row.x < 4.2) && first(&trial, "makes room").is_some(), "{:#}", trial.summary);
}

#[test]
fn it_meets_people_in_a_corridor_without_turning_across_it() {
    let walkers = "walkers = [{ route = [[12, 0], [-1, 0]], speed = 1.2 }, { route = [[19, 0.2], [-1, 0.2]], speed = 0.9 }]";
    let world = format!("{}\n{walkers}", corridor(2.0));
    for seed in ["seed=1", "seed=2", "seed=3"] {
        let chair = "knows_world = true\nmission = [{ goto = [18, 0] }]";
        let trial = Trial::with(&scenario(&world, chair), &[], &["--set", seed]);
        trial.assert_arrived(18.0, 0.0);
        let turned =
            trial.rows.iter().filter(|row| row.x < 16.0).map(|row| row.theta.abs()).fold(0.0, f64::max);
        assert!(turned < 0.7, "{seed}: {turned} rad");
    }
}

#[test]
fn it_waits_for_a_door_that_is_shut() {
    let walls = "walls = [[-2, -3, 11, -3], [11, -3, 11, 3], [11, 3, -2, 3], [-2, 3, -2, -3], [5, -3, 5, -0.6], [5, 0.6, 5, 3], [1, -3, 1, -2.5]]";
    let door = "movers = [{ size = [1.2, 0.05], route = [[5, 0], [5, 1.3]], speed = 0.5, at = 50 }]";
    let trial = Trial::of(&scenario(
        &format!("{walls}\n{door}"),
        &format!("{ON_A_MAP}\nmission = [{{ goto = [9, 0] }}]"),
    ));
    trial.assert_arrived(9.0, 0.0);
    assert!(first(&trial, "something is in the way").is_some() && first(&trial, "Excuse me").is_none());
    assert!(trial.at(45.0).is_still() && trial.at(45.0).x < 3.8, "{:?}", trial.at(45.0));
}

#[test]
fn a_goal_in_a_mapped_wall_or_behind_a_zone_is_refused_at_once_with_the_cause() {
    let shut_off = "zones.spill = { kind = 'keep-out', polygon = [[4, -2], [5, -2], [5, 2], [4, 2]] }";
    for (more, goal, cause) in [
        ("", "[6, 1]", "the goal is in an obstacle"),
        (shut_off, "[9, 0]", "the keep-out zone `spill` leaves no way"),
    ] {
        let trial = Trial::of(&scenario(
            &corridor(2.0),
            &format!("knows_world = true\n{more}\nmission = [{{ goto = {goal} }}]"),
        ));
        assert!(reason(&trial).contains(cause), "{:#}", trial.summary);
        assert!(
            first(&trial, "failed").unwrap() - first(&trial, "step 1").unwrap() < 1.0,
            "{:#}",
            trial.summary
        );
    }
}

#[test]
fn a_goal_that_is_walled_in_is_not_blamed_on_a_narrow_gap() {
    let crate_with = |gap: f64| {
        let walls =
            format!("walls = [[3, -1, 5, -1], [5, -1, 5, 1], [5, 1, 3, 1], [3, 1, 3, {}]]", gap - 1.0);
        Trial::of(&scenario(&walls, &format!("{ON_A_MAP}\nmission = [{{ goto = [4, 0] }}]")))
    };
    assert!(reason(&crate_with(0.0)).contains("walled in"));
    assert!(reason(&crate_with(0.5)).ends_with("wide enough"));
}

#[test]
fn a_goal_whose_tolerance_leaves_the_body_too_little_room_is_blamed_and_not_the_way() {
    let walls =
        "walls = [[5, 1, 9, 1], [9, 1, 9, 4], [9, 4, 5, 4], [5, 4, 5, 1], [-2, -3, 12, -3], [-2, -3, -2, 4]]";
    let trial =
        Trial::of(&scenario(walls, &format!("{ON_A_MAP}\nmission = [{{ goto = [7, 1.5], within = 0.95 }}]")));
    assert!(reason(&trial).ends_with("raise `within`"), "{:#}", trial.summary);
}

#[test]
fn with_a_map_it_goes_to_look_at_someone_far_off_whatever_its_pose_source() {
    let stands = [[0.0, 10.0, 0.0], [25.0, 10.0, 0.0], [36.0, 21.0, 0.0]];
    recorded(&corridor(1.2), &[&stands], "knows_world = true\nmission = [{ goto = [14, 0] }]")
        .assert_arrived(14.0, 0.0);
}

#[test]
fn a_goal_inside_a_crate_is_met_from_outside_it() {
    let walls = "walls = [[3, -1, 5, -1], [5, -1, 5, 1], [5, 1, 3, 1], [3, 1, 3, -1]]";
    let trial =
        Trial::of(&scenario(walls, "knows_world = true\nmission = [{ goto = [4, 0], within = 2.2 }]"));
    assert_eq!(trial.status, Some(0), "{:#}", trial.summary);
    assert!(
        (1.6..2.25).contains(&trial.last().distance_to(4.0, 0.0)) && trial.last().x < 3.0,
        "{:?}",
        trial.last()
    );
}

#[test]
fn it_sets_off_for_the_far_corner_of_a_large_geofence() {
    let fence = "zones.field = { kind = 'keep-in', polygon = [[-5, -5], [900, -5], [900, 900], [-5, 900]] }";
    let chair = format!("{fence}\nmission = [{{ goto = [880, 880] }}]");
    let trial = Trial::with(&scenario("", &chair), &[], &["--set", "time_limit=50"]);
    assert!(
        trial.last().x + trial.last().y > 65.0 && trial.last().v > 1.0,
        "{:?} {:#}",
        trial.last(),
        trial.summary
    );
}

#[test]
fn it_keeps_to_its_side_of_a_corridor() {
    for (keep, lane) in
        [("", -0.7..-0.2), ("route.keep = 'left'", 0.2..0.7), ("route.keep = 'middle'", -0.2..0.2)]
    {
        let trial = Trial::of(&scenario(
            &corridor(2.6),
            &format!("knows_world = true\n{keep}\nmission = [{{ goto = [18, 0] }}]"),
        ));
        trial.assert_arrived(18.0, 0.0);
        let mut midway = trial.rows.iter().filter(|row| (8.0..12.0).contains(&row.x));
        assert!(midway.all(|row| lane.contains(&row.y)), "{keep}: {:?}", trial.at(9.0));
    }
}
