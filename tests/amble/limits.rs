//! Input beyond each limit is refused, with its reason, within a cap on memory and on processor time.

use std::io::Write;
use std::process::Command;

use crate::trial::{CORES, text};

const MAP: &str =
    "image: image\nresolution: 1\norigin: [0, 0, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";

/// Runs `arguments` in 600 MB of address space and 5 s of CPU.
#[track_caller]
fn assert_refused(files: &[(&str, &[u8])], arguments: &str, reason: &str) {
    let (folder, _share) = (tempfile::tempdir().expect("a temporary folder"), CORES.read());
    files.iter().for_each(|(name, bytes)| {
        std::fs::write(folder.path().join(name), bytes).expect("a writable folder")
    });
    let capped = format!("ulimit -v 600000 && ulimit -t 5 && exec \"$0\" {arguments}");
    let output = Command::new("sh")
        .args(["-c", &capped, env!("CARGO_BIN_EXE_amble")])
        .current_dir(&folder)
        .output()
        .expect("a shell");
    assert!(
        output.status.code() == Some(2) && text(&output.stderr).contains(reason),
        "{}: {:.500}",
        output.status,
        text(&output.stderr)
    );
}

/// A gzip file of 400 MiB of `byte`.
fn bomb(byte: u8) -> Vec<u8> {
    let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    member.write_all(&vec![byte; 1 << 20]).expect("room");
    member.finish().expect("room").repeat(400)
}

#[test]
fn settings_that_loop_or_never_end() {
    assert_refused(
        &[("a.toml", b"extends = 'b.toml'"), ("b.toml", b"extends = 'a.toml'")],
        "check a.toml",
        "in a loop",
    );
    assert_refused(&[], "check /dev/zero", "over the limit of 16 MiB");
    let strays: String = (0..20_000).map(|number| format!("key_{number} = 1\n")).collect();
    assert_refused(&[("a.toml", strays.as_bytes())], "check a.toml", "unknown key");
    let walls = format!(
        "world.walls = [{}]\n[[robots]]\nextends = 'rover'\nknows_world = true",
        "[5, 0, 5, 9000],".repeat(1000)
    );
    assert_refused(&[("a.toml", walls.as_bytes())], "check a.toml", "200 km");
}

#[test]
fn maps_that_claim_to_be_enormous() {
    assert_refused(
        &[("m.yaml", MAP.as_bytes()), ("image", b"P5 90000 90000 255 ")],
        "check m.yaml",
        "crop it",
    );
    let laughs: String =
        (1..10).map(|it| format!("a{it}: &a{it} [{}]\n", format!("*a{},", it - 1).repeat(9))).collect();
    assert_refused(&[("m.yaml", format!("a0: &a0 x\n{laughs}").as_bytes())], "check m.yaml", "aliases");
    assert_refused(&[("m.yaml", "- ".repeat(200_000).as_bytes())], "check m.yaml", "levels deep");
    assert_refused(
        &[("m.asc", b"ncols 90000\nnrows 90000\ncellsize 1\n0")],
        "plan m.asc --from 1,1 --to 2,2",
        "crop it",
    );
    assert_refused(
        &[("m.map", b"height 4000000000\nwidth 1\nmap\n.")],
        "plan m.map --from 0,0 --to 0,1",
        "rows",
    );
}

#[test]
fn people_without_end() {
    let (scenario, rows) = (
        b"world.people = 'p.csv'\n[[robots]]\nextends = 'rover'",
        (0..100_001).map(|id| format!("0,{id},9,9\n")),
    );
    for (rows, reason) in [(rows.collect(), "100000 people"), (",".repeat(20 << 20), "a line may have")] {
        assert_refused(
            &[("a.toml", scenario), ("p.csv", format!("t,id,x,y\n{rows}").as_bytes())],
            "check a.toml",
            reason,
        );
    }
}

#[test]
fn logs_that_unpack_without_end_or_claim_to_be_enormous() {
    assert_refused(&[("log.gz", &bomb(0))], "map log.gz --out out", "a line is over the limit");
    assert_refused(&[("log.gz", &bomb(b'\n'))], "map log.gz --out out", "100 times its size");
    let schema =
        [&b"\x89MCAP0\r\n\x03"[..], &14_u64.to_le_bytes(), &[1, 0], &0xFFFF_FFF0_u32.to_le_bytes(), &[0; 8]]
            .concat();
    assert_refused(&[("a.mcap", &schema)], "map a.mcap --out out", "no laser scans");
}
