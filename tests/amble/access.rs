//! Who may reach the API, and how much of it.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use crate::running::Running;
use crate::trial::{amble, run_among, text};

const TOKEN: &str = "0123456789abcdef-order";
const VIEW_TOKEN: &str = "0123456789abcdef-look";
const UPGRADE: &str = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==";

fn guarded_demo(flags: &[&str]) -> (Running, tempfile::TempDir) {
    let (folder, identity) = (
        tempfile::tempdir().expect("a folder"),
        rcgen::generate_simple_self_signed(["127.0.0.1".into()]).expect("a key"),
    );
    let files = [
        ("token", format!("{TOKEN}\r\n")),
        ("view", VIEW_TOKEN.into()),
        ("cert", identity.cert.pem()),
        ("key", identity.signing_key.serialize_pem()),
    ];
    files
        .iter()
        .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).expect("a writable folder"));
    let mut command = amble(folder.path());
    command.args([
        "demo",
        "field",
        "--stay",
        "--set",
        "mission=[]",
        "--set",
        "api.token_file=token",
        "--set",
        "api.view_token_file=view",
    ]);
    (Running::start(command.args(flags), |child| Some(Box::new(child.stdout.take()?))), folder)
}

fn as_holder_of(token: &str) -> String {
    format!("Host: localhost\r\nAuthorization: Bearer {token}\r\nContent-Type: application/json")
}

fn code(response: &str) -> &str {
    response.get(9..12).unwrap_or(response)
}

#[test]
fn every_route_refuses_strangers_other_sites_and_huge_bodies_and_the_view_token_may_only_look() {
    let ((robot, _folder), own) = (guarded_demo(&[]), as_holder_of(TOKEN));
    let described = robot.request("GET", "/api/v1/openapi.json", &own, "");
    let description: Value = serde_json::from_str(described.split_once("\r\n\r\n").unwrap().1).unwrap();
    let routes = description["paths"].as_object().unwrap().iter().flat_map(|(path, methods)| {
        methods
            .as_object()
            .unwrap()
            .keys()
            .map(move |method| (method.to_uppercase(), path.replace("{id}", "1")))
    });
    let huge = " ".repeat((1 << 20) + 1);
    assert_eq!(routes.clone().count(), 36);
    for (method, path) in routes {
        let ask = |headers: &str, body: &str| code(&robot.request(&method, &path, headers, body)).to_owned();
        assert_eq!(
            [ask("Host: localhost", "{}"), ask(&as_holder_of("0123456789abcdef-wrong"), "{}")],
            ["401"; 2],
            "{path}"
        );
        assert_eq!(ask(&format!("{own}\r\nOrigin: http://elsewhere.example"), "{}"), "403", "{path}");
        assert_eq!(ask(&own.replace("localhost", "rebound.example"), "{}"), "403", "{path}");
        assert_eq!(ask(&own, &huge), "413", "{path}");
        assert_eq!(ask(&as_holder_of(VIEW_TOKEN), "{}") == "403", method != "GET", "{path}");
        assert!(!["401", "403", "405", "500"].contains(&&*ask(&own, "{}")), "{path}");
    }
    let page = robot.request("GET", "/", "Host: localhost", "");
    assert!(code(&page) == "200" && page.contains("frame-ancestors 'none'"));
    assert!(
        robot
            .request("GET", "/metrics", &own, "")
            .contains("amble_actor_steps_total{robot=\"rover\",actor=\"guard\"} ")
    );
    let flood = (0..3000).map(|_| robot.request("GET", "/api/v1/status", "Host: localhost", ""));
    assert!(flood.take_while(|response| code(response) != "429").count() < 3000);
    assert_eq!(code(&robot.request("POST", "/api/v1/estop", &own, "")), "200");
}

#[test]
fn the_stream_checks_the_token_and_the_origin_and_a_viewer_who_never_reads_holds_up_nobody() {
    let (robot, _folder) = guarded_demo(&[]);
    let open = |headers: &str| {
        let (mut socket, mut status) = (TcpStream::connect(&robot.address).unwrap(), [0; 12]);
        write!(socket, "GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n{UPGRADE}\r\n{headers}\r\n\r\n")
            .unwrap();
        socket.read_exact(&mut status).unwrap();
        (code(&text(&status)).to_owned(), socket)
    };
    let viewer = format!("Sec-WebSocket-Protocol: amble, bearer.{VIEW_TOKEN}");
    assert_eq!(open("Sec-WebSocket-Protocol: amble, bearer.wrong").0, "401");
    assert_eq!(open(&format!("{viewer}\r\nOrigin: http://elsewhere.example")).0, "403");
    let (codes, mut sockets): (Vec<_>, Vec<_>) = (0..49).map(|_| open(&viewer)).unzip();
    assert!(codes[..48].iter().all(|code| code == "101") && codes[48] == "503");
    assert_eq!(open(&format!("Sec-WebSocket-Protocol: amble, bearer.{TOKEN}")).0, "101");
    let (mut heard, mut buffer) = (Vec::new(), [0; 1 << 16]);
    while text(&heard).matches("\"kind\":\"status\"").count() < 20 {
        let count = sockets[0].read(&mut buffer).unwrap();
        assert_ne!(count, 0);
        heard.extend(&buffer[..count]);
    }
    assert!(text(&heard).contains("\"may_order\":false"));
}

#[test]
fn ctl_speaks_tls_with_a_token_and_trusts_only_the_certificate_that_it_is_given() {
    let ((robot, folder), (_, other)) =
        (guarded_demo(&["--set", "api.certificate=cert", "--set", "api.key=key"]), guarded_demo(&[]));
    let status = |token: &str, certificate: &std::path::Path| {
        let mut command = amble(folder.path());
        command.args([
            "ctl",
            "--to",
            &format!("https://{}", robot.address),
            "--token-file",
            token,
            "estop",
            "--certificate",
        ]);
        command.arg(certificate).output().unwrap().status.code()
    };
    let (own, foreign) = (folder.path().join("cert"), other.path().join("cert"));
    assert_eq!(
        [status("token", &own), status("view", &own), status("token", &foreign)],
        [Some(0), Some(1), Some(1)]
    );
}

#[test]
fn off_loopback_it_refuses_to_start_without_a_sound_token() {
    for (keys, cause) in [("api.listen=0.0.0.0:0", "api.token_file"), ("api.token_file=short", "16 to 256")] {
        let (output, _) = run_among(&[("short", "abc")], &["demo", "--set", keys]);
        assert!(
            output.status.code() == Some(2) && text(&output.stderr).contains(cause),
            "{}",
            text(&output.stderr)
        );
    }
}

#[test]
fn an_order_that_was_given_on_old_news_is_refused() {
    let (robot, _folder) = guarded_demo(&[]);
    let headers = format!("{}\r\nAmble-Clock: -3", as_holder_of(TOKEN));
    assert!(robot.post("stick", &headers, r#"{"ahead": 1, "left": 0}"#).contains("held up"));
}
