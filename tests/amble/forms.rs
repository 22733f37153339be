//! Every kind of file gives the same run, however it was saved.

use crate::trial::{CORES, amble, text};

/// Each as a program would write it, and as someone might: with a title, other cases and decimal commas.
const FILES: [(&str, &str, &str); 6] = [
    (
        "robot.toml",
        "extends = 'wheelchair'\n[limits]\nmax_speed = 0.8\nmax_reverse_speed = 0.0\n",
        "My chair\n\nExtends = 'wheelchair'\n[Limits]\nMAX_SPEED = 0,8\n\nmax_reverse_speed = 0\n",
    ),
    (
        "scenario.toml",
        "time_limit = 3.0\n[world]\nmap = 'map.yaml'\npeople = 'people.csv'\nterrain.file = 'ground.asc'\n[[robots]]\nextends = 'robot.toml'\nstart = [2.5, 3.0, 0.0]\nmission = [{ goto = [5.5, 3.0] }]\n",
        "First trial\ntime_limit = 3\n[WORLD]\nmap = 'map.yaml'\npeople = 'people.csv'\nterrain.file = 'ground.asc'\n\n[[Robots]]\nextends = 'robot.toml'\nstart = [2,5; 3; 0]\nmission = [{ goto = [5,5; 3] }]\n",
    ),
    (
        "mission.toml",
        "[[mission]]\ngoto = [1.5, 2.0]\nwithin = 0.2\n",
        "To the door\n[[Mission]]\nGoto = [1,5; 2]\nwithin = 0,2\n",
    ),
    (
        "map.yaml",
        "image: map.pgm\nresolution: 2.0\norigin: [-0.5, 0.0, 0.0]\nnegate: 1\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
        "Ground floor\n\nImage: map.pgm\nRESOLUTION: 2\norigin: [-0,5; 0; 0]\nNegate: 1,0\noccupied_thresh: 0,65\nfree_thresh: 0,196\n",
    ),
    (
        "people.csv",
        "t,id,x,y\n0.0,1,4.5,1.0\n3.0,1,4.5,4.0\n",
        "Walkers\n\nT;ID;X;Y\n0;1;4,5;1\n\n3;1;4,5;4\n",
    ),
    (
        "ground.asc",
        "ncols 4\nnrows 4\ncellsize 2.0\n0.0 0.1 0.3 0.4\n0.0 0.1 0.3 0.4\n0.0 0.1 0.3 0.4\n0.0 0.1 0.3 0.4\n",
        "The yard\nNCOLS;4\nNRows;4\nCellSize;2\n\n0;0,1;0,3;0,4\n0;0,1;0,3;0,4\n0;0,1;0,3;0,4\n0;0,1;0,3;0,4\n",
    ),
];

/// The trace of the scenario, and what `check` makes of the mission.
fn results(folder_name: &str, by_hand: bool, save: impl Fn(&str) -> Vec<u8>) -> [String; 2] {
    let (root, _share) = (tempfile::tempdir().expect("a temporary folder"), CORES.read());
    let folder = root.path().join(folder_name);
    let write =
        |name: &str, bytes: &[u8]| std::fs::write(folder.join(name), bytes).expect("a writable folder");
    std::fs::create_dir(&folder).expect("a writable folder");
    FILES.iter().for_each(|(name, plain, typed)| write(name, &save(if by_hand { typed } else { plain })));
    let header = if by_hand { "P5\r\n4 3\r\n255\r\n" } else { "P5\n4 3\n255\n" };
    write("map.pgm", &[header.as_bytes(), &[0, 0, 255, 0, 0, 0, 0, 0, 0, 0, 0, 0]].concat());
    let run = |command: &str, file: &str, flags: &[&str]| {
        amble(root.path()).arg(command).arg(folder.join(file)).args(flags).output().expect("the binary runs")
    };
    let simulated = run("sim", "scenario.toml", &["--out", "out"]);
    let trace = std::fs::read_to_string(root.path().join("out/trace.csv"))
        .unwrap_or_else(|_| panic!("{}", text(&simulated.stderr)));
    [trace, text(&run("check", "mission.toml", &["--json"]).stdout)]
}

#[test]
fn marks_encodings_line_ends_titles_cases_commas_and_accents_change_nothing() {
    let plain = results("plain", false, |text| text.into());
    assert!(plain[0].lines().count() > 100 && plain[1].contains("1.5"));
    let saves: [fn(&str) -> Vec<u8>; 4] = [
        |text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for (number, save) in saves.into_iter().enumerate() {
        assert!(results("Salle à manger", number % 2 == 0, save) == plain, "form {number}");
    }
}
