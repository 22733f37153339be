//! Protective stops and fault stops.

use crate::trial::{ROOM, Trial, scenario};

fn cruise_into(fault: &str, safety: &str) -> Trial {
    let chair = format!("limits.max_speed = 1\n{safety}\nmission = [{{ goto = [10, 0] }}]");
    let fault = format!("[[faults]]\nrobot = 'chair'\nat = 7\nuntil = 10\n{fault}");
    let trial = Trial::with(&(scenario(ROOM, &chair) + &fault), &[], &["--set", "time_limit=25"]);
    assert!(trial.at(7.0).v > 0.9 && (5.5..7.0).contains(&trial.at(7.0).x));
    trial
}

/// It is tried with the drive too.
#[test]
fn a_silent_frozen_or_garbled_device_stops_the_chair_and_is_named() {
    for target in ["lidars.front", "lidars.rear", "drive"] {
        for (kind, diagnosis) in [("silence", "is silent"), ("freeze", "repeating"), ("garble", "garbled")] {
            let trial =
                cruise_into(&format!("target = '{target}'\nkind = '{kind}'"), "safety.auto_resume = true");
            let events = trial.events_of(target);
            assert!((7.0..7.3).contains(&events[0].0), "{events:?}");
            assert!(events.iter().any(|(_, message)| message.contains(diagnosis)), "{events:?}");
            // The command reaches the motors 0.05 s after the guard gives it.
            assert!(trial.at(7.37).v < trial.at(7.0).v - 0.03, "{kind} {target} was not braking");
            assert!(trial.rows.iter().filter(|row| (8.6..10.0).contains(&row.t)).all(|row| row.is_still()));
            trial.assert_arrived(10.0, 0.0);
        }
    }
}

#[test]
fn without_auto_resume_it_stays_stopped_after_the_fault_and_says_what_to_do() {
    let trial = cruise_into("target = 'lidars.front'\nkind = 'silence'", "");
    assert!(trial.rows.iter().filter(|row| row.t > 8.6).all(|row| row.is_still()));
    assert_eq!((trial.status, &trial.robot()["outcome"]), (Some(1), &"timeout".into()));
    assert!(trial.robot()["reason"].as_str().unwrap().contains("amble ctl resume"));
}

#[test]
fn a_fault_during_a_wait_also_needs_a_resume() {
    let fault = "[[faults]]\nrobot = 'chair'\ntarget = 'drive'\nkind = 'silence'\nat = 1\nuntil = 2";
    let text = scenario(ROOM, "mission = [{ wait = 3 }, { goto = [3, 0] }]") + fault;
    assert!(Trial::with(&text, &[], &["--set", "time_limit=10"]).rows.iter().all(|row| row.is_still()));
}

#[test]
fn a_dead_gyro_is_reported_and_the_wheels_carry_on_alone() {
    let trial = cruise_into("target = 'imu'\nkind = 'silence'", "");
    assert!(trial.events_of("imu")[0].1.contains("is silent") && trial.at(8.0).v > 0.9);
    trial.assert_arrived(10.0, 0.0);
}

/// The way is taken again soon after it clears.
#[test]
fn someone_who_steps_out_causes_a_protective_stop_that_clears_when_they_go() {
    let corridor =
        "walls = [[-2, -0.9, 12, -0.9], [12, -0.9, 12, 0.9], [12, 0.9, -2, 0.9], [-2, 0.9, -2, -0.9]]";
    let chair = "mission = [{ goto = [10, 0] }]";
    let undisturbed = Trial::of(&scenario(corridor, chair)).at(4.0);
    let people = format!("t,id,x,y\n4,1,{0},0\n7,1,{0},0\n", undisturbed.x + 0.55 + 0.85);
    let trial = Trial::with(
        &scenario(&format!("{corridor}\npeople = 'people.csv'"), chair),
        &[("people.csv", &people)],
        &[],
    );

    let stop = trial
        .events_of("guard")
        .into_iter()
        .find(|(_, message)| message.contains("protective stop"))
        .unwrap();
    assert!(undisturbed.v > 1.0 && (4.0..4.2).contains(&stop.0));
    assert!(trial.at(stop.0 + 0.1).v - trial.at(stop.0 + 0.3).v > 0.2 * 1.6, "it braked on a ramp");
    // It may back off to look for a way round.
    assert!(
        trial.at(5.3).v.abs() < 0.03 && trial.at(6.9).v < 0.02 && trial.at(9.5).v > 0.1,
        "{:?}",
        [5.3, 6.9, 9.5].map(|t| trial.at(t))
    );
    assert_eq!(trial.robot()["outcome"], "done");
}

/// The posts leave no room to turn, so it must go elsewhere to do it, or give up.
#[test]
fn told_to_turn_between_two_posts_it_touches_neither() {
    let world = format!("{ROOM}\nposts = [[0, 0.5, 0.02], [0, -0.5, 0.02]]");
    let trial =
        Trial::of(&scenario(&world, "limits.max_turn_rate = 0.3\nmission = [{ goto = [0, 0, 1.57] }]"));
    assert_eq!((&trial.robot()["outcome"], &trial.robot()["contacts"]), (&"failed".into(), &0.into()));
}
