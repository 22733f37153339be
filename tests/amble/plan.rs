//! `amble plan`.

use serde_json::Value;

use crate::trial::{SHARED, run_among, text};

const PLANNERS: [&str; 8] = [
    "wavefront",
    "a-star",
    "d-star",
    "rrt-star",
    "min-effort",
    "inverse-dynamics",
    "effort-d-star",
    "effort-rrt-star",
];
const MAZE: &str = "type octile\nheight 5\nwidth 7\nmap\n.......\n.@@@@@.\n.@...@.\n.@.@...\n...@...\n";

fn plan(files: &[(&str, &str)], map: &str, ends: [&str; 2], planner: &str) -> Value {
    let (output, folder) =
        run_among(files, &["plan", map, "--from", ends[0], "--to", ends[1], "--planner", planner, "--json"]);
    assert!(output.status.success(), "{planner}: {}", text(&output.stderr));
    assert!(std::fs::read(folder.path().join("route.png")).is_ok_and(|bytes| bytes.starts_with(b"\x89PNG")));
    serde_json::from_slice(&output.stdout).expect("JSON")
}

fn length(result: &Value) -> f64 {
    result["length"].as_f64().expect("a length")
}

#[test]
fn every_planner_goes_round_a_wall_on_each_kind_of_map() {
    // 8 m square, with a wall that leaves the top 2 m open.
    let cells = |wall: &str, floor: &str| -> String {
        (0..40 * 40).map(|cell| if cell % 40 == 20 && cell >= 400 { wall } else { floor }).collect()
    };
    let (image, grid) = (
        format!("P2 40 40 255\n{}", cells("0 ", "254 ")),
        format!("ncols 40\nnrows 40\ncellsize 1\n{}", cells("-9999 ", "7 ")),
    );
    let yaml = "image: m.pgm\nresolution: 0.2\norigin: [0, 0, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.196";
    let files = [("m.pgm", image.as_str()), ("m.yaml", yaml), ("m.asc", &grid), ("m.map", MAZE)];
    for planner in PLANNERS {
        for (map, ends, lengths) in [
            ("m.yaml", ["2,2", "6,2"], 9.0..14.0),
            ("m.asc", ["10,10", "30,10"], 45.0..65.0),
            ("m.map", ["0,4", "6,4"], 6.5..15.0),
        ] {
            let result = plan(&files, map, ends, planner);
            assert!(lengths.contains(&length(&result)), "{planner} on {map}: {}", result["length"]);
        }
    }
    assert!((length(&plan(&files, "m.map", ["0,4", "6,4"], "a-star")) - (8.0 + 2_f64.sqrt())).abs() < 1e-9);
}

#[test]
fn a_place_in_a_wall_and_a_goal_with_no_way_are_told_apart() {
    let shut = MAZE.replace(".@.@...", "@@.@@@@").replace(".@...@.", ".@@@@@.");
    for (to, status, said) in
        [("3,1", 2, "--to is not on open ground"), ("6,4", 1, "no way"), ("6;4", 2, "finite number")]
    {
        let (output, _) = run_among(&[("m.map", &shut)], &["plan", "m.map", "--from", "0,4", "--to", to]);
        assert!(
            output.status.code() == Some(status) && text(&output.stderr).contains(said),
            "{}",
            text(&output.stderr)
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn it_prints_the_published_length_of_a_benchmarks_last_problem() {
    for map in ["arena", "Berlin_0_256", "brc202d"].map(|name| format!("{SHARED}/movingai/{name}.map")) {
        let problems = std::fs::read_to_string(format!("{map}.scen")).unwrap();
        let last: Vec<&str> = problems.trim_end().lines().last().unwrap().split_whitespace().collect();
        let result = plan(&[], &map, [&last[4..6].join(","), &last[6..8].join(",")], "d-star");
        assert!((length(&result) - last[8].parse::<f64>().unwrap()).abs() < 1e-2, "{map}");
    }
}
