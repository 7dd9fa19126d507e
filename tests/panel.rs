//! The panel: its server's guards, and its page in a real browser.
#![cfg(test)]

mod common;

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use common::{Process, Scratch, binary, output, path, run};

fn serve(arguments: &[&str], scratch: &Scratch) -> (Process, String) {
    let mut command = binary("railcan");
    command
        .args(arguments)
        .args(["--listen", "127.0.0.1:0"])
        .env("TMPDIR", scratch.path(""))
        .stderr(Stdio::null());
    let (process, line) = Process::serve(&mut command);
    (process, line.rsplit(' ').next().unwrap().into())
}

/// The status of a request with these headers. `HOST` stands for the server's address.
fn status(address: &str, request: &str, headers: &str, body: &str) -> String {
    let host = address.split('/').nth(2).unwrap();
    let mut stream = TcpStream::connect(host).unwrap();
    let head = format!(
        "{request} HTTP/1.1\n{headers}\nContent-Length: {}\n\n",
        body.len()
    );
    stream
        .write_all((head.replace('\n', "\r\n").replace("HOST", host) + body).as_bytes())
        .ok();
    BufReader::new(stream)
        .lines()
        .next()
        .and_then(Result::ok)
        .map_or("closed".into(), |line| line[9..12].into())
}

const OWN: &str = "Host: HOST\nOrigin: http://HOST\nContent-Type: application/json";
const CAR: &str = r#"{"do": "car"}"#;

#[test]
fn the_demo_takes_controls_only_from_its_own_page() {
    let scratch = Scratch::new();
    let (_demo, address) = serve(&["demo"], &scratch);
    let _stalled = TcpStream::connect(address.split('/').nth(2).unwrap()).unwrap();
    for (headers, body, expected) in [
        (OWN, CAR, "200"),
        (
            &OWN.replace("http://HOST", "http://other.example"),
            CAR,
            "403",
        ),
        (&OWN.replace("HOST", "other.example"), CAR, "403"),
        (&OWN.replace("application/json", "text/plain"), CAR, "403"),
        (OWN, r#"{"do": "crash", "node": 5, "on": true}"#, "400"),
        (OWN, "[[[[", "400"),
        (OWN, &" ".repeat(20_000), "closed"),
    ] {
        assert_eq!(
            status(&address, "POST /control", headers, body),
            expected,
            "{headers} {body}"
        );
    }
    assert_eq!(
        ["GET /", "GET /control", "GET /../Cargo.toml"]
            .map(|request| status(&address, request, OWN, "")),
        ["200", "404", "404"]
    );
}

#[test]
fn on_a_real_bus_there_are_no_control_routes() {
    let (scratch, (_bus, bus)) = (Scratch::new(), Process::bus());
    let (_panel, address) = serve(&["panel", "--bus", &bus], &scratch);
    assert_eq!(
        [
            status(&address, "POST /control", OWN, CAR),
            status(&address, "GET /state.json", OWN, "")
        ],
        ["404", "200"]
    );
}

fn drive(story: &str, (server, address): (Process, String)) {
    let result = run(
        Command::new("node").args([
            &path("tests/browser/drive.js"),
            story,
            &address,
            &server.0.id().to_string(),
        ]),
        b"",
    );
    assert_eq!(
        result.out.trim(),
        format!("{story}: done"),
        "{}",
        result.err
    );
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn a_visitor_is_braked_jams_the_gate_and_breaks_things() {
    let scratch = Scratch::new();
    // A browser on the same small machine must not look like a hung node.
    let site = std::fs::read_to_string(path("deploy/sites/demo.toml")).unwrap()
        + "[link]\nwatchdog = '900 ms'\ntimeout = '800 ms'\n";
    drive(
        "demo",
        serve(
            &["demo", "--site", &scratch.write("site.toml", site)],
            &scratch,
        ),
    );
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn a_log_is_scrubbed_and_its_names_stay_text() {
    let scratch = Scratch::new();
    output(&[
        "sim",
        &path("sim/scenarios/train/story.toml"),
        "--log",
        &scratch.path("log"),
    ]);
    let site = std::fs::read_to_string(path("deploy/sites/demo.toml"))
        .unwrap()
        .replace("name = \"doors\"", "name = '<img src=x>'");
    drive(
        "replay",
        serve(
            &[
                "panel",
                &scratch.path("log"),
                "--site",
                &scratch.write("site.toml", site),
            ],
            &scratch,
        ),
    );
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn a_lost_connection_is_obvious_and_heals() {
    let (scratch, (_bus, bus)) = (Scratch::new(), Process::bus());
    drive("offline", serve(&["panel", "--bus", &bus], &scratch));
}
