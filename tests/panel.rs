//! The panel: its server's guards, and its page in a real browser.
#![cfg(test)]

mod common;
#[path = "panel/line.rs"]
mod line;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use common::commands::{binary, output, run};
use common::files::{Scratch, contents, path};
use common::processes::TestServer;
use serde_json::Value;

/// The headers that the panel's own page sends. `HOST` stands for the server's address.
const OWN_HEADERS: &str = "Host: HOST\nOrigin: http://HOST\nContent-Type: application/json";
const SEND_A_CAR: &str = r#"{"do": "car"}"#;

/// A command of `railcan` that serves the panel.
struct ServedPanel {
    server: TestServer,
    _temporary_files: Scratch,
}

impl ServedPanel {
    fn start(arguments: &[&str]) -> Self {
        let scratch = Scratch::new();
        let server = TestServer::start(
            binary("railcan")
                .args(arguments)
                .args(["--listen", "127.0.0.1:0"])
                .env("TMPDIR", scratch.folder())
                .stderr(Stdio::null()),
        );
        Self {
            server,
            _temporary_files: scratch,
        }
    }

    fn connect(&self) -> TcpStream {
        TcpStream::connect(self.server.host_and_port()).unwrap()
    }

    fn get(&self, target: &str) -> Option<u16> {
        self.status_of(&format!("GET {target}"), OWN_HEADERS, "")
    }

    fn json(&self, target: &str) -> Value {
        let host = self.server.host_and_port();
        let request = format!("GET {target} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n");
        let mut stream = self.connect();
        stream.write_all(request.as_bytes()).unwrap();
        let mut answer = BufReader::new(stream);
        let head = answer.by_ref().lines().map(Result::unwrap);
        head.take_while(|line| !line.is_empty()).for_each(drop);
        let mut body = serde_json::Deserializer::from_reader(answer).into_iter();
        body.next().unwrap().unwrap()
    }

    fn control(&self, headers: &str, body: &str) -> Option<u16> {
        self.status_of("POST /control", headers, body)
    }

    /// The status of the answer, or none if the server closes the connection without one.
    fn status_of(&self, request: &str, headers: &str, body: &str) -> Option<u16> {
        let headers = headers.replace("HOST", self.server.host_and_port());
        let head = format!(
            "{request} HTTP/1.1\n{headers}\nContent-Length: {}\n\n",
            body.len()
        );
        let message = head.replace('\n', "\r\n") + body;
        let mut stream = self.connect();
        // The server may close the connection before it has read all of this.
        stream.write_all(message.as_bytes()).ok();
        let status_line = BufReader::new(stream).lines().next()?.ok()?;
        Some(status_line.split(' ').nth(1).unwrap().parse().unwrap())
    }

    /// Has a browser go through one of the stories of `drive.js`.
    fn drive(&self, story: &str) {
        let browser = run(Command::new("node")
            .arg(path("tests/browser/drive.js"))
            .args([story, &self.server.address])
            .arg(self.server.process.child.id().to_string()));
        assert_eq!(
            browser.out.trim(),
            format!("{story}: done"),
            "{}",
            browser.err
        );
    }
}

#[test]
fn the_demo_takes_controls_only_from_its_own_page() {
    let demo = ServedPanel::start(&["demo"]);
    // A client that says nothing must not hold up the others.
    let _stalled = demo.connect();
    assert_eq!(demo.control(OWN_HEADERS, SEND_A_CAR), Some(200));

    let other_origin = OWN_HEADERS.replace("http://HOST", "http://other.example");
    let other_host = OWN_HEADERS.replace("HOST", "other.example");
    let plain_form = OWN_HEADERS.replace("application/json", "text/plain");
    for headers in [other_origin, other_host, plain_form] {
        assert_eq!(demo.control(&headers, SEND_A_CAR), Some(403), "{headers}");
    }
}

#[test]
fn the_demo_refuses_what_it_does_not_know_and_goes_on_serving() {
    let demo = ServedPanel::start(&["demo"]);
    let unknown_node = r#"{"do": "crash", "node": 5, "on": true}"#;
    assert_eq!(demo.control(OWN_HEADERS, unknown_node), Some(400));
    assert_eq!(demo.control(OWN_HEADERS, "[[[["), Some(400));
    assert_eq!(demo.control(OWN_HEADERS, &" ".repeat(20_000)), None);
    assert_eq!(demo.get("/control"), Some(404));
    assert_eq!(demo.get("/../Cargo.toml"), Some(404));
    assert_eq!(demo.get("/"), Some(200));
}

#[test]
fn on_a_real_bus_there_are_no_control_routes() {
    let bus = TestServer::bus();
    let panel = ServedPanel::start(&["panel", "--bus", &bus.address]);
    assert_eq!(panel.control(OWN_HEADERS, SEND_A_CAR), Some(404));
    assert_eq!(panel.get("/state.json"), Some(200));
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn a_visitor_is_braked_jams_the_gate_and_breaks_things() {
    let scratch = Scratch::new();
    // A browser on the same small machine must not look like a hung node.
    let patient_link = "[link]\nwatchdog = '900 ms'\ntimeout = '800 ms'\n";
    let site = scratch.write(
        "site.toml",
        contents("deploy/sites/demo.toml") + patient_link,
    );
    ServedPanel::start(&["demo", "--site", &site]).drive("demo");
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn a_log_is_scrubbed_and_its_names_stay_text() {
    let scratch = Scratch::new();
    let log = scratch.path("log");
    output(&[
        "sim",
        &path("sim/scenarios/train/story.toml"),
        "--log",
        &log,
    ]);
    let site =
        contents("deploy/sites/demo.toml").replace("name = \"doors\"", "name = '<img src=x>'");
    let site = scratch.write("site.toml", site);
    ServedPanel::start(&["panel", &log, "--site", &site]).drive("replay");
}

/// A replay of the demo tram's run, whose supervisor dies for 5 s after 30 s.
fn replay_of_a_tram() -> ServedPanel {
    let scratch = Scratch::new();
    let scenario = "version = 1\ntrain = [{ unit = 'tram' }]\n\
                    action = [{ at = '30 s', fault = 'crash', target = 'klv', for = '5 s' }]";
    let log = scratch.path("log");
    output(&["sim", &scratch.write("run.toml", scenario), "--log", &log]);
    ServedPanel::start(&["panel", &log])
}

#[test]
fn the_cab_is_told_speed_limit_and_distance_and_nothing_that_is_stale() {
    let panel = replay_of_a_tram();
    let running = &panel.json("/cab.json?t=23")[0];
    assert_eq!(running["advice"], "Supervised.", "{running}");
    assert!(running["speed"].as_f64().unwrap() > 5.0, "{running}");
    assert!(
        running["limit"].as_f64() > running["speed"].as_f64(),
        "{running}"
    );
    assert_eq!(running["target"]["speed"], 0.0, "{running}");
    assert!(
        running["target"]["distance"].as_f64().unwrap() > 10.0,
        "{running}"
    );

    let unheard = &panel.json("/cab.json?t=31")[0];
    assert_eq!(unheard["tone"], "stop");
    assert!(
        unheard["limit"].is_null() && unheard["target"].is_null(),
        "{unheard}"
    );
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn the_cabs_display_fits_small_screens_and_goes_blank_with_no_connection() {
    replay_of_a_tram().drive("cab");
}

#[test]
#[ignore = "needs Chromium; .ci/run runs it"]
fn a_lost_connection_is_obvious_and_heals() {
    let bus = TestServer::bus();
    ServedPanel::start(&["panel", "--bus", &bus.address]).drive("offline");
}
