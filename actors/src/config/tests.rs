use super::*;
use crate::settings::{Override, SettingsError, SettingsLayer};

fn load_with(text: &str, variables: &[(&str, &str)], flags: &[&str]) -> Result<CheckedRobot, SettingsError> {
    let variables = variables.iter().map(|(name, value)| (name.to_string(), value.to_string()));
    let flags: Vec<String> = flags.iter().map(ToString::to_string).collect();
    let overrides = Override::gather(variables, &flags, &[CheckedRobot::schema()])?;
    CheckedRobot::load(
        SettingsLayer::parse(&format!("extends = \"wheelchair\"\n{text}"), "chair.toml")?,
        &overrides,
    )
}

fn refusal(text: &str) -> String {
    load_with(text, &[], &[]).unwrap_err().to_string()
}

#[test]
fn a_misspelt_misplaced_or_repeated_key_is_refused_with_its_line() {
    assert_eq!(
        refusal("[limits]\nmax_sped = 0.3"),
        "chair.toml:3: `limits.max_sped`: unknown key; the nearest known key is `limits.max_speed`"
    );
    assert_eq!(
        refusal("\n[guidance]\nmax_speed = 0.3"),
        "chair.toml:4: `guidance.max_speed`: unknown key; the nearest known key is `limits.max_speed`"
    );
    assert_eq!(
        refusal("[limits]\nmax_speed = 0.3\nmax_speed = 0.4"),
        "chair.toml:4: duplicate key, in `max_speed = 0.4`"
    );
    assert!(
        refusal("[lidar.front]\nport = 'x'")
            .ends_with("`lidar`: unknown key; the nearest known key is `lidars`")
    );
    assert!(
        refusal("mission = [\n{ wait = 1 },\n{ gotto = [1, 2] }]")
            .starts_with("chair.toml:4: `mission[1].gotto`")
    );
}

#[test]
fn a_wrong_value_is_refused_with_what_was_expected() {
    let expectations = [
        ("pose.source = 'slim'", "expected one of \"slam\", \"map\", \"gps\", \"odometry\", not \"slim\""),
        ("pose.start = [1, 2]", "expected a list of 3 numbers, not a list of 2"),
        ("safety.auto_resume = 'yes'", "expected true or false, not \"yes\""),
        ("limits.max_speed = '1.0'", "expected a number from 0.05 to 5, not \"1.0\""),
        ("actors.guard.priority = 80.5", "expected a whole number from 1 to 89, not 80.5"),
        ("imu = false", "expected a table, not false"),
    ];
    for (text, expected) in expectations {
        assert!(refusal(text).ends_with(expected), "{}", refusal(text));
    }
}

#[test]
fn no_numeric_setting_takes_infinity_nan_or_a_negative_and_few_take_zero() {
    let keys = CheckedRobot::schema().numeric_keys();
    assert!(keys.len() > 60);
    for (key, value) in
        keys.iter().flat_map(|key| ["inf", "-inf", "nan", "-1", "1e999", "0"].map(|value| (key, value)))
    {
        let text = match key.strip_prefix("mission[].") {
            Some("wait") => format!("mission = [{{ wait = {value} }}]"),
            Some("speed") => format!("mission = [{{ path = [{{ line = 1 }}], speed = {value} }}]"),
            Some("path[].radius") => format!("mission = [{{ path = [{{ arc = 1, radius = {value} }}] }}]"),
            Some(part) if part.starts_with("path[].") => {
                format!("mission = [{{ path = [{{ {} = {value} }}] }}]", &part[7..])
            }
            Some(key) => format!("mission = [{{ goto = [1, 1], {key} = {value} }}]"),
            None => format!("{} = {value}", key.replace("NAME", "front")),
        };
        let may_be_zero = [
            "wait",
            "max_reverse_speed",
            "latency",
            "core",
            "delay",
            "disturbance_gain",
            "offset",
            "min_battery",
            "odrive.left_node",
            "c2",
            "mu",
            "roll",
            "pitch",
            "gyro_bias",
            "mount_yaw",
            "roughness_cost",
            "descent_steps",
        ]
        .iter()
        .any(|end| key.ends_with(end) && key != "route.max_wait");
        let may_be_negative = [".line", "spin", "offset", "mount_yaw"].iter().any(|end| key.ends_with(end));
        assert_eq!(
            load_with(&text, &[], &[]).is_ok(),
            value == "0" && may_be_zero || value == "-1" && may_be_negative,
            "{text}"
        );
    }
    for value in ["inf", "nan", "1e300"] {
        assert!(
            refusal(&format!("mission = [{{ goto = [1, 2, {value}] }}]")).contains("`mission[0].goto[2]`")
        );
        assert!(refusal(&format!("pose.start = [{value}, 0, 0]")).contains("`pose.start[0]`"));
    }
}

#[test]
fn contradictions_are_laid_on_the_line_that_made_them() {
    let contradictions = [
        ("limits.braking = 0.5", "`comfort.accel` (1) must be no more than `limits.braking` (0.5)"),
        ("limits.max_speed = 2", "this drive can do no more than 1.66"),
        ("actors.guidance.rate = 2", "its rate must be at least 6.7"),
        ("safety.command_timeout = 0.1", "its rate must be at least 20.0"),
        ("actors.route.priority = 85", "`guard` must have a higher priority than `route`"),
        ("actors.lidars.top.rate = 5", "there is no `[lidars.top]`"),
        ("lidars.top.port = 'a'", "the key `mount` is missing"),
        ("lidars.front.mount = [500, 290, 0]", "in metres"),
        ("lidars.front.mount = [0.5, 0.29, 45]", "use radians"),
        ("lidars = { front.enabled = false, rear.enabled = false }", "the guard needs a level lidar"),
        ("lidars = { front.port = '/dev/a', rear.port = '/dev/a' }", "name the same port"),
        ("lidars.front.port = 'tcp://localhost'", "a host and port"),
        ("api.listen = '0.0.0.0:7700'", "needs `api.token_file`"),
        ("mission = [{ goto = [1, 2], wait = 3 }]", "exactly one of"),
        ("mission = [{ goto = 'kitchin' }]\nplaces.kitchen = [1, 2]", "the nearest is \"kitchen\""),
        ("mission = [{ goto = 3 }]", "a list of 2 to 3 numbers, or text in quotes"),
        ("mission = [{ gps = [[47, 8]] }]", "needs `pose.source"),
        ("mission = [{ gps = [[147, 8]] }]", "[latitude, longitude]"),
        ("mission = [{ path = [{ arc = 1 }] }]", "`arc` with `radius`"),
        ("mission = [{ path = [{ line = 1 }], speed = 3 }]", "`limits.max_speed`"),
        ("mission = [{ path = [{ line = -1 }] }]\nlimits.max_reverse_speed = 0", "backwards"),
        ("mission = [{ goto = [1, 2], from = [0, 0, 0] }]", "belongs to `path`"),
        ("mission = [{ goto = [1, 2], speed = 3 }]", "above `limits.max_speed`"),
        ("mission = [{ confirm = ' ' }]", "1 to 200 printable"),
        ("mission = [{ repeat = 2 }]", "an earlier step"),
        ("mission = [{ wait = 1 }, { repeat = 2, from_step = 2 }]", "an earlier step"),
        ("mission = [{ wait = 1 }, { repeat = 'always' }]", "forever"),
        ("mission = [{ wait = 1, from_step = 1 }]", "belongs to `repeat`"),
        ("mission = [{ wait = 1, retries = 2 }]", "belongs to `on_failure"),
        ("joystick.enabled = true", "`device` is missing"),
        ("pose.source = 'gps'", "needs a receiver"),
        ("imu.port = 'can://can0'", "not on a CAN bus"),
        ("drive.canopen.left_node = 2", "different node ids"),
        ("body.footprint = [[1, 1], [2, 1], [2, 2]]", "must enclose [0, 0]"),
    ];
    for (text, expected) in contradictions {
        let refusal = refusal(text);
        assert!(refusal.starts_with("chair.toml:2: ") && refusal.contains(expected), "{refusal}");
    }
}

#[test]
fn reversing_blind_and_headings_in_degrees_are_doubted() {
    let warnings = |text: &str| {
        load_with(text, &[], &[]).unwrap().warnings().iter().map(ToString::to_string).collect::<String>()
    };
    assert_eq!(warnings("mission = [{ goto = [1, 2, -6.2] }]"), "");
    assert_eq!(warnings("lidars.rear.enabled = false\nlimits.max_reverse_speed = 0"), "");
    assert!(warnings("lidars.rear.enabled = false").contains("reverse blind"));
    assert!(warnings("lidars.front.enabled = false").contains("look ahead"));
    assert!(warnings("mission = [{ goto = [1, 2, 90] }]").contains("radians"));
}

#[test]
fn a_flag_beats_the_environment_which_beats_the_file_which_beats_the_preset() {
    let text =
        "name = 'file'\nlimits = { max_speed = 1, max_reverse_speed = 0.3 }\nactors.'lidars.rear'.rate = 30";
    let variables =
        [("AMBLE_NAME", "variable"), ("AMBLE_LIMITS__MAX_SPEED", "0.9"), ("AMBLE_HOME", "/"), ("HOME", "/")];
    let file = load_with(text, &variables, &["name=flag", "lidars.rear.mount=[0, 0, 3]"]).unwrap().file;
    assert_eq!(
        (file.name.as_str(), file.limits.max_speed, file.limits.max_reverse_speed),
        ("flag", 0.9, 0.3)
    );
    assert_eq!(file.lidars["rear"].mount, Some([0.0, 0.0, 3.0]));
    assert_eq!(file.lidars["front"].mount.map(|[x, ..]| x), Some(0.5));
    assert_eq!(file.actors.slot(ActorRole::Lidar("rear")).rate, 30.0);

    let error = load_with("", &[("AMBLE_LIMITS__MAX_SPED", "1")], &[]).unwrap_err().to_string();
    assert!(error.starts_with("the environment's AMBLE_LIMITS__MAX_SPED: `limits.max_sped`: unknown key"));
    assert!(
        load_with("", &[], &["limits.max_speed"]).unwrap_err().to_string().contains("expected KEY=VALUE")
    );
}

#[test]
fn paths_are_relative_to_their_own_file_and_a_loop_of_extends_ends() {
    let folder = tempfile::tempdir().unwrap();
    let load = |name: &str, text: &str| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, text).unwrap();
        SettingsLayer::read(&path).and_then(|layer| CheckedRobot::load(layer, &[]))
    };
    load("fleet/base.toml", "extends = 'wheelchair'\ndrive.port = 'wheels'\nlimits.max_speed = 0.7").unwrap();
    let robot = load("mine.toml", "extends = 'fleet/base.toml'\nimu.port = 'gyro'").unwrap();
    assert_eq!(robot.vehicle.top_speed, 0.7);
    assert_eq!(robot.file.drive.port.as_deref(), folder.path().join("fleet/wheels").to_str());
    assert_eq!(robot.file.enabled_imu().unwrap().port.as_deref(), folder.path().join("gyro").to_str());
    assert!(robot.addresses().unwrap_err().to_string().contains("`lidars.rear.port`: not set"));

    assert!(load("loop.toml", "extends = 'loop.toml'").unwrap_err().to_string().contains("in a loop"));
    assert!(
        load("typo.toml", "extends = 'wheelchiar'").unwrap_err().to_string().ends_with("is \"wheelchair\"")
    );
}
