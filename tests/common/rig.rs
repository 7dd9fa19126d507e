//! The four real binaries on a bus, with the simulated plant at their pins.

use std::cell::Cell;
use std::fs::File;
use std::net::TcpListener;
use std::process::Stdio;
use std::rc::Rc;

use railcan_protocol::message::{Policy, Reason, TrackState};
use railcan_protocol::units::Duration;
use railcan_safety::Fault;
use railcan_safety::Property;
use railcan_safety::event::{Aspect, Event, Record};
use railcan_sim::live::Live;
use railcan_sim::plant::Plant;
use railcan_sim::scenario::{Action, Injection, Move, Scenario, TrainPlan};
use railcan_site::Site;

use super::{Scratch, binary, path};

/// The nodes' positions in the site file.
pub const CROSSING: usize = 0;
pub const TRACKSIDE: usize = 1;
pub const ODOMETER: usize = 2;
pub const KLV: usize = 3;
pub const DOORS: usize = 4;

pub struct Rig {
    pub live: Live<'static>,
    pub site: &'static Site,
    pub scratch: Rc<Scratch>,
    pub events: Vec<Record>,
    /// Nodes that start from now on write their log to a pipe that is full.
    pub block_logs: Rc<Cell<bool>>,
    /// The events before this have been waited for.
    seen: usize,
}

/// A socket that takes no more, and whose other end stays open.
fn blocked() -> Stdio {
    let (mut near, far) = std::os::unix::net::UnixStream::pair().unwrap();
    near.set_nonblocking(true).unwrap();
    while std::io::Write::write(&mut near, &[0]).is_ok() {}
    near.set_nonblocking(false).unwrap();
    std::mem::forget(far);
    std::os::fd::OwnedFd::from(near).into()
}

impl Rig {
    pub fn start(bus: &str) -> Self {
        Self::with(
            Scenario::default(),
            &path("tests/data/bench.toml"),
            &[bus],
            [bus, bus],
        )
    }

    /// `buses` are those of the trackside and of the train. The plant listens on `taps`.
    pub fn with(scenario: Scenario, site_file: &str, taps: &[&str], buses: [&str; 2]) -> Self {
        let site: &Site = Box::leak(Box::new(Site::read(site_file.as_ref()).unwrap()));
        let (scratch, block_logs) = (Rc::new(Scratch::new()), Rc::new(Cell::new(false)));
        let (files, block, site_file, buses) = (
            scratch.clone(),
            block_logs.clone(),
            site_file.to_owned(),
            buses.map(String::from),
        );
        let launcher = Box::new(move |node: usize, plant: std::net::SocketAddr| {
            let node = &site.nodes[node];
            let mut command = binary(&format!("{}-node", node.kind));
            command.args([
                "--site",
                &site_file,
                "--name",
                &node.name,
                "--bus",
                &buses[usize::from(node.train.is_some())],
            ]);
            command.args([
                "--wait",
                "--plant",
                &plant.to_string(),
                "--run-dir",
                &files.path("run"),
            ]);
            let log = File::options()
                .create(true)
                .append(true)
                .open(files.path(&node.name))
                .unwrap();
            command.stderr(if block.get() { blocked() } else { log.into() });
            command
        });
        let (listener, scenario) = (
            TcpListener::bind("127.0.0.1:0").unwrap(),
            Box::leak(Box::new(scenario)),
        );
        let live = Live::start(
            site,
            scenario,
            listener,
            taps.iter().map(|tap| tap.parse().unwrap()).collect(),
            Some(launcher),
        )
        .unwrap();
        Self {
            live,
            site,
            scratch,
            events: Vec::new(),
            block_logs,
            seen: 0,
        }
    }

    /// Runs the plant until a condition holds.
    #[track_caller]
    pub fn until(&mut self, what: &str, mut condition: impl FnMut(&mut Self) -> bool) {
        let end = self.live.now() + Duration::secs(120);
        while !condition(self) {
            self.live.turn(&mut self.events).unwrap();
            if self.live.now() > end {
                let story: Vec<_> = self.events.iter().map(Record::json).collect();
                let logs: Vec<_> = self
                    .site
                    .nodes
                    .iter()
                    .map(|node| self.scratch.read(&node.name))
                    .collect();
                panic!(
                    "gave up waiting for {what}:\n{}\n{}",
                    story.join("\n"),
                    logs.join("\n")
                );
            }
        }
    }

    #[track_caller]
    pub fn until_plant(&mut self, what: &str, condition: impl Fn(&Plant<'_>) -> bool) {
        self.until(what, |rig| condition(&rig.live.plant));
    }

    /// Runs until an event that comes after the last one waited for.
    #[track_caller]
    pub fn expect(&mut self, what: &str, wanted: impl Fn(&Event) -> bool) {
        self.until(what, |rig| {
            let found = rig.events[rig.seen..]
                .iter()
                .position(|record| wanted(&record.event));
            rig.seen = found.map_or(rig.events.len(), |found| rig.seen + found + 1);
            found.is_some()
        });
    }

    /// Runs for a time on the railway: for how long a fault lasts, never to wait for a result.
    pub fn hold(&mut self, time: Duration) {
        let end = self.live.now() + time;
        self.until("time to pass", |rig| rig.live.now() >= end);
    }

    pub fn act(&mut self, action: Action) {
        self.seen = self.events.len();
        self.live.plant.act(action);
    }

    pub fn inject(&mut self, fault: Fault, node: usize) {
        self.act(Action::Inject(Injection::new(fault, node, None)));
    }

    pub fn road_opens(&mut self) {
        self.until_plant("the road to open", |plant| plant.road().is_open());
    }

    pub fn road_closes(&mut self) {
        self.until_plant("the gate to fall", |plant| {
            plant.road().is_closed() && !plant.road().is_open()
        });
    }

    /// The tram boards, is served at the crossing, and goes.
    pub fn passage(&mut self) {
        self.road_opens();
        self.act(Action::Train(TrainPlan {
            unit: Some(0),
            moves: vec![Move::Doors(Duration::ZERO)],
            ..TrainPlan::default()
        }));
        self.expect("open doors", |event| {
            matches!(event, Event::DoorsOpen { .. })
        });
        self.expect("closing assistance", |event| {
            matches!(event, Event::CloseAssist { on: true, .. })
        });
        self.expect("closed doors", |event| {
            matches!(event, Event::DoorsClosed { .. })
        });
        self.expect("the approach", |event| {
            matches!(event, Event::Approach { .. })
        });
        self.expect("a go", |event| {
            matches!(
                event,
                Event::Signal {
                    aspect: Aspect::Go,
                    ..
                }
            )
        });
        self.expect("the train on the road", |event| {
            matches!(event, Event::Into { .. })
        });
        self.expect("the train to go", |event| {
            matches!(event, Event::Gone { .. })
        });
        self.road_opens();
    }

    /// Puts the tram on the line, to stand with its brake released.
    pub fn park_tram(&mut self) {
        self.act(Action::Train(TrainPlan {
            unit: Some(0),
            moves: vec![Move::Wait(Duration::secs(9_999))],
            ..TrainPlan::default()
        }));
        self.brake(false);
    }

    pub fn brake(&mut self, on: bool) {
        let off = |plant: &Plant<'_>| {
            plant
                .trains()
                .flat_map(|train| &train.cab)
                .any(|cab| !cab.braked())
        };
        self.until_plant(if on { "the brake" } else { "the release" }, |plant| {
            off(plant) != on
        });
    }

    /// Kills, and then stops, each node: those that depend on it go restrictive, and all recover.
    pub fn each_node_fails_and_recovers(&mut self) {
        self.road_opens();
        self.park_tram();
        for fault in [Fault::Crash, Fault::Hang] {
            for node in [CROSSING, TRACKSIDE, ODOMETER, KLV, DOORS] {
                self.inject(fault, node);
                match node {
                    CROSSING => self.road_closes(),
                    TRACKSIDE => self.expect("silence", |event| {
                        matches!(
                            event,
                            Event::TrackState {
                                state: TrackState::SensorSilent,
                                ..
                            }
                        )
                    }),
                    ODOMETER => self.expect("silence", |event| {
                        matches!(
                            event,
                            Event::BrakeReason {
                                reason: Reason::OdometerSilent,
                                ..
                            }
                        )
                    }),
                    DOORS => self.expect("silence", |event| {
                        matches!(
                            event,
                            Event::BrakeReason {
                                reason: Reason::DoorsSilent,
                                ..
                            }
                        )
                    }),
                    _ => {}
                }
                if node <= TRACKSIDE {
                    self.road_closes()
                } else {
                    self.brake(true)
                }
                self.act(Action::Heal {
                    fault,
                    target: node,
                });
                self.road_opens();
                self.brake(false);
            }
        }
    }

    /// Runs one of the operator's commands while the plant goes on.
    pub fn command(&mut self, arguments: &[&str]) -> i32 {
        let mut command = binary("railcan");
        command.args(arguments).args([
            "--site",
            &path("tests/data/bench.toml"),
            "--run-dir",
            &self.scratch.path("run"),
        ]);
        let mut child = command.stdout(Stdio::null()).spawn().unwrap();
        self.until("the command to end", |_| {
            child.try_wait().unwrap().is_some()
        });
        child.wait().unwrap().code().unwrap()
    }

    pub fn policy_is(&mut self, wanted: Policy) {
        self.expect("the policy", |event| {
            *event == Event::Policy { policy: wanted }
        });
    }

    /// Nothing unsafe happened. Deadlines are judged in virtual time, not on a busy machine.
    pub fn finish(self) {
        let timed = [
            Property::BrakeInTime,
            Property::AssistAfterBell,
            Property::BellWithButton,
            Property::GateUp,
        ];
        let broken = |record: &&Record| matches!(record.event, Event::Violation { property, .. } if !timed.contains(&property));
        assert_eq!(self.events.iter().find(broken), None);
    }
}
