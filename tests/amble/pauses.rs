//! Pausing, confirming and sending again, in simulated time.

use crate::trial::{ROOM, Trial, order, scenario};

fn ride(chair: &str, orders: &[String]) -> Trial {
    Trial::of(&format!("time_limit = 500\n{}", scenario(ROOM, &(chair.to_owned() + &orders.concat()))))
}

const ACROSS: &str = "mission = [{ goto = [9, 0] }]";

#[test]
fn a_pause_is_gentle_and_outlasts_every_time_out() {
    let trial = ride(ACROSS, &[order("pause", 4.0, ""), order("continue", 330.0, "")]);
    assert!(trial.at(4.0).v > 0.9 && trial.hardest_braking(4.0) < 1.1 && trial.stood(6.5, 330.0));
    trial.assert_arrived(9.0, 0.0);
}

#[test]
fn a_path_and_a_wait_go_on_from_where_they_were_paused() {
    let mission = "mission = [{ path = [{ line = 3 }, { arc = 1.5708, radius = 2 }] }, { wait = 10 }]";
    let orders = [(3.5, "pause"), (10.0, "continue"), (22.0, "pause"), (42.0, "continue")];
    let trial = ride(mission, &orders.map(|(at, kind)| order(kind, at, "")));
    trial.assert_arrived(5.0, 2.0);
    assert!(trial.robot()["distance"].as_f64() < Some(6.3), "the path is 6.14 m long");
    let waited = trial.mission_said("is done")[0] - trial.mission_said("step 2")[0];
    assert!((waited - 30.0).abs() < 0.3, "{waited}");
}

#[test]
fn the_stick_pauses_a_ride_if_so_set_and_it_goes_on_only_when_told() {
    let orders = [
        order("stick", 3.0, "to = [0.6, 0.6]\nuntil = 6"),
        order("continue", 5.0, ""),
        order("continue", 20.0, ""),
    ];
    let trial = ride(&format!("{ACROSS}\njoystick.override = 'pause'"), &orders);
    assert!(trial.at(9.0).y > 0.3 && trial.stood(9.0, 20.0), "{:?}", trial.at(9.0));
    assert!(trial.events_of("simulator")[0].1.contains("let it go"));
    trial.assert_arrived(9.0, 0.0);
    assert_eq!(ride(ACROSS, &orders).mission_said("cancelled: by the rider's stick").len(), 1);
}

#[test]
fn the_stick_leaves_a_paused_ride_alone_and_an_emergency_stop_cancels_it() {
    let pause = order("pause", 3.0, "");
    let orders =
        [pause.clone(), order("stick", 6.0, "to = [-0.6, 0]\nuntil = 8"), order("continue", 12.0, "")];
    ride(ACROSS, &orders).assert_arrived(9.0, 0.0);
    let trial =
        ride(ACROSS, &[pause, order("estop", 6.0, ""), order("resume", 7.0, ""), order("continue", 8.0, "")]);
    assert!(trial.mission_said("cancelled: by the emergency stop").len() == 1 && trial.stood(6.0, 9.5));
}

#[test]
fn neither_a_resume_nor_the_end_of_a_fault_ends_a_pause() {
    let fault =
        "\n[[faults]]\nrobot = 'chair'\nkind = 'silence'\ntarget = 'lidars.front'\nat = 6\nuntil = 8\n";
    let orders =
        [order("pause", 3.0, ""), fault.into(), order("resume", 15.0, ""), order("continue", 25.0, "")];
    let trial = ride(&format!("{ACROSS}\nsafety.auto_resume = true"), &orders);
    assert!(trial.stood(5.5, 25.0));
    trial.assert_arrived(9.0, 0.0);
}

#[test]
fn a_question_holds_it_until_it_is_confirmed_and_an_early_answer_does_not_count() {
    let mission =
        "mission = [{ goto = [2, 0] }, { confirm = 'Seated?' }, { confirm = 'Seated?' }, { goto = [6, 0] }]";
    let trial = ride(mission, &[1.0, 60.0, 70.0].map(|at| order("confirm", at, "")));
    assert!(trial.events_of("simulator")[0].1.contains("no mission is waiting"));
    assert!(trial.stood(10.0, 70.0) && trial.mission_said("Seated?").len() == 2);
    trial.assert_arrived(6.0, 0.0);
}

#[test]
fn one_order_sends_an_interrupted_ride_again_from_the_step_that_it_had_reached() {
    let mission = "mission = [{ goto = [1, 0] }, { confirm = 'Seated?' }, { goto = [9, 0] }]";
    let refused_meanwhile =
        order("goto", 13.0, "to = [0, 2]") + &order("retry", 14.0, "") + &order("resume", 15.0, "");
    for interruption in [order("cancel", 12.0, ""), order("estop", 12.0, "") + &refused_meanwhile] {
        let trial = ride(mission, &[order("confirm", 8.0, ""), interruption, order("retry", 20.0, "")]);
        assert!(
            trial.at(12.0).v > 0.5 && trial.stood(14.5, 20.0) && trial.mission_said("Seated?").len() == 1
        );
        trial.assert_arrived(9.0, 0.0);
    }
}

#[test]
fn a_path_that_is_sent_again_ends_where_it_first_would_have() {
    let trial =
        ride("mission = [{ path = [{ line = 5 }] }]", &[order("cancel", 3.0, ""), order("retry", 7.0, "")]);
    assert!(trial.at(7.0).x > 1.0);
    trial.assert_arrived(5.0, 0.0);
}

#[test]
fn a_long_pause_is_not_taken_for_an_impasse_that_must_be_gone_round() {
    let car = "mission = [{ waypoints = [[10, 0], [20, 6], [30, 0]] }]".to_owned();
    let file = scenario("", &(car + &order("pause", 12.0, "") + &order("continue", 30.0, "")));
    let trial = Trial::of(&file.replace("'wheelchair'", "'car'"));
    assert!(trial.stood(15.0, 30.0) && trial.at(31.5).v > 0.3, "{:?}", trial.at(31.5));
    assert!(trial.status == Some(0) && trial.rows.iter().all(|row| row.v > -0.05));
}
