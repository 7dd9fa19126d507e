//! The real binaries on a bus, with the simulated plant at their pins.

use std::cell::Cell;
use std::io::Write;
use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;
use std::rc::Rc;

use railcan_protocol::message::{Mode, Policy, Reason, TrackState};
use railcan_protocol::units::{Distance, Duration};
use railcan_safety::event::{Aspect, Event, Record};
use railcan_safety::{Fault, Property};
use railcan_sim::live::{Launcher, Live};
use railcan_sim::plant::Plant;
use railcan_sim::scenario::{Action, Injection, Move, Scenario, TrainPlan};
use railcan_site::Site;

use super::commands::{binary, node};
use super::files::{BENCH_SITE, Scratch, path};
use super::processes::BackgroundProcess;

// The nodes' positions in the site file.
pub const CROSSING: usize = 0;
pub const TRACKSIDE: usize = 1;
pub const ODOMETER: usize = 2;
pub const KLV: usize = 3;
pub const DOORS: usize = 4;

/// Nothing that a test waits for takes nearly this long on the railway.
const PATIENCE: Duration = Duration::secs(120);

/// The properties with deadlines. Those are judged in virtual time, not on a busy machine.
const TIMED_PROPERTIES: [Property; 4] = [
    Property::BrakeInTime,
    Property::AssistAfterBell,
    Property::BellWithButton,
    Property::GateUp,
];

/// The buses that the nodes are on, which may be the same.
#[derive(Clone, Copy)]
pub struct RigBuses<'a> {
    pub trackside: &'a str,
    pub train: &'a str,
}

impl<'a> RigBuses<'a> {
    pub fn one(bus: &'a str) -> Self {
        Self {
            trackside: bus,
            train: bus,
        }
    }
}

pub struct Rig {
    pub live: Live<'static>,
    pub site: &'static Site,
    pub events: Vec<Record>,
    /// Nodes that start from now on write their log to a pipe that is full.
    pub block_logs: Rc<Cell<bool>>,
    site_file: String,
    scratch: Rc<Scratch>,
    /// The events before this position have been waited for.
    events_seen: usize,
}

impl Rig {
    pub fn start(bus: &str) -> Self {
        Self::start_with(Scenario::default(), RigBuses::one(bus))
    }

    pub fn start_with(scenario: Scenario, buses: RigBuses<'_>) -> Self {
        Self::start_on(BENCH_SITE, scenario, buses)
    }

    pub fn start_on(site_file: &str, scenario: Scenario, buses: RigBuses<'_>) -> Self {
        let site_file = path(site_file);
        // The plant borrows these for as long as the test runs.
        let site = Box::leak(Box::new(Site::read(site_file.as_ref()).unwrap()));
        let scenario = Box::leak(Box::new(scenario));

        let scratch = Rc::new(Scratch::new());
        let block_logs = Rc::new(Cell::new(false));
        let launcher = launcher(
            site,
            site_file.clone(),
            buses,
            scratch.clone(),
            block_logs.clone(),
        );
        let mut taps = vec![buses.trackside.parse().unwrap()];
        if buses.train != buses.trackside {
            taps.push(buses.train.parse().unwrap());
        }
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        Self {
            live: Live::start(site, scenario, listener, taps, Some(launcher)).unwrap(),
            site,
            events: Vec::new(),
            block_logs,
            site_file,
            scratch,
            events_seen: 0,
        }
    }

    /// What a node has written to its log so far.
    pub fn log_of(&self, node: usize) -> String {
        self.scratch.read(&self.site.nodes[node].name)
    }

    pub fn road_is_closed(&self) -> bool {
        self.live.plant.roads()[0].is_closed()
    }

    pub fn act(&mut self, action: Action) {
        self.events_seen = self.events.len();
        self.live.plant.act(action);
    }

    pub fn inject(&mut self, fault: Fault, node: usize) {
        self.act(Action::Inject(Injection::new(fault, node, None)));
    }

    pub fn heal(&mut self, fault: Fault, node: usize) {
        self.act(Action::Heal {
            fault,
            target: node,
        });
    }

    /// Puts the tram on the line. After these moves it runs over the crossing.
    pub fn send_tram(&mut self, moves: Vec<Move>) {
        self.act(Action::Train(TrainPlan {
            unit: Some(0),
            moves,
            ..TrainPlan::default()
        }));
    }

    /// Runs one of the operator's commands while the plant goes on, and returns its exit status.
    pub fn command(&mut self, arguments: &[&str]) -> i32 {
        let mut process = BackgroundProcess::start(
            binary("railcan")
                .args(arguments)
                .args(["--site", &self.site_file])
                .args(["--run-dir", &self.scratch.path("run")])
                .stdout(Stdio::null()),
        );
        self.until("the command to end", |_| process.has_ended());
        process.child.wait().unwrap().code().unwrap()
    }

    /// Ends the test, in which nothing unsafe may have happened.
    pub fn finish(self) {
        for record in &self.events {
            if let Event::Violation { property, .. } = record.event {
                assert!(TIMED_PROPERTIES.contains(&property), "{record:?}");
            }
        }
    }
}

/// Ways to run the plant until something has happened.
impl Rig {
    #[track_caller]
    pub fn until(&mut self, what: &str, mut condition: impl FnMut(&mut Self) -> bool) {
        let end = self.live.now() + PATIENCE;
        while !condition(self) {
            self.live.turn(&mut self.events).unwrap();
            assert!(
                self.live.now() <= end,
                "gave up waiting for {what}:\n{}",
                self.history()
            );
        }
    }

    #[track_caller]
    pub fn until_plant(&mut self, what: &str, condition: impl Fn(&Plant<'_>) -> bool) {
        self.until(what, |rig| condition(&rig.live.plant));
    }

    /// Runs until an event that comes after the last one waited for.
    #[track_caller]
    pub fn until_event(&mut self, what: &str, wanted: impl Fn(&Event) -> bool) {
        self.until(what, |rig| {
            while let Some(record) = rig.events.get(rig.events_seen) {
                rig.events_seen += 1;
                if wanted(&record.event) {
                    return true;
                }
            }
            false
        });
    }

    /// Runs for a time on the railway: for how long a fault lasts, never to wait for a result.
    pub fn hold(&mut self, time: Duration) {
        let end = self.live.now() + time;
        self.until("time to pass", |rig| rig.live.now() >= end);
    }

    #[track_caller]
    pub fn node_logs(&mut self, node: usize, words: &str) {
        self.until(words, |rig| rig.log_of(node).contains(words));
    }

    #[track_caller]
    pub fn road_opens(&mut self) {
        self.until_plant("the road to open", |plant| plant.roads()[0].is_open());
    }

    #[track_caller]
    pub fn road_closes(&mut self) {
        self.until_plant("the gate to fall", |plant| {
            plant.roads()[0].is_closed() && !plant.roads()[0].is_open()
        });
    }

    #[track_caller]
    pub fn brake_is_applied(&mut self) {
        self.until_plant("the brake", |plant| !any_brake_is_released(plant));
    }

    #[track_caller]
    pub fn brake_is_released(&mut self) {
        self.until_plant("the release", any_brake_is_released);
    }

    #[track_caller]
    pub fn brake_is_for(&mut self, wanted: Reason) {
        self.until_event(
            &format!("a brake for {wanted}"),
            |event| matches!(event, Event::BrakeReason { reason, .. } if *reason == wanted),
        );
    }

    #[track_caller]
    pub fn track_becomes(&mut self, wanted: TrackState) {
        self.until_event(
            &format!("the track's state to be {wanted}"),
            |event| matches!(event, Event::TrackState { state, .. } if *state == wanted),
        );
    }

    #[track_caller]
    pub fn policy_becomes(&mut self, policy: Policy) {
        self.until_event("the policy", |event| *event == Event::Policy { policy });
    }

    #[track_caller]
    pub fn signal_shows_go(&mut self) {
        self.until_event(
            "a go",
            |event| matches!(event, Event::Signal { aspect, .. } if *aspect == Aspect::Go),
        );
    }

    #[track_caller]
    pub fn tram_knows_its_place(&mut self) {
        self.until_event(
            "the tram to know its place",
            |event| matches!(event, Event::Cab { mode, .. } if *mode == Mode::Full),
        );
    }

    #[track_caller]
    pub fn train_goes(&mut self) {
        self.until_event("the train to go", |event| {
            matches!(event, Event::Gone { .. })
        });
    }

    /// Every event and every node's log, to explain a failure.
    fn history(&self) -> String {
        let mut lines: Vec<_> = self.events.iter().map(Record::json).collect();
        lines.extend((0..self.site.nodes.len()).map(|node| self.log_of(node)));
        lines.join("\n")
    }
}

/// The stories that are run on more than one kind of bus.
impl Rig {
    /// The tram boards, is served at the crossing, and goes.
    pub fn passage(&mut self) {
        self.road_opens();
        self.send_tram(vec![Move::Doors(Duration::ZERO)]);
        self.until_event("open doors", |event| {
            matches!(event, Event::DoorsOpen { .. })
        });
        self.until_event("closing assistance", |event| {
            matches!(event, Event::CloseAssist { on: true, .. })
        });
        self.until_event("closed doors", |event| {
            matches!(event, Event::DoorsClosed { .. })
        });
        self.until_event("the approach", |event| {
            matches!(event, Event::Approach { .. })
        });
        self.signal_shows_go();
        self.until_event("the train on the road", |event| {
            matches!(event, Event::Into { .. })
        });
        self.train_goes();
        self.road_opens();
    }

    /// Drives the tram over its first tag, to stand with its brake released and the road open.
    pub fn park_tram(&mut self) {
        let past_first_tag = Move::GoTo(Distance::metres(-23));
        self.send_tram(vec![past_first_tag, Move::Wait(Duration::secs(9_999))]);
        self.tram_knows_its_place();
        self.until_event("the tram to stop", |event| {
            matches!(event, Event::Stopped { .. })
        });
        self.brake_is_released();
        self.road_opens();
    }

    /// Kills, and then stops, each node: those that depend on it go restrictive, and all recover.
    pub fn each_node_fails_and_recovers(&mut self) {
        self.road_opens();
        self.park_tram();
        // A tram that has lost its position asks for the road, so its own nodes come last.
        for node in [CROSSING, TRACKSIDE, DOORS, ODOMETER, KLV] {
            for fault in [Fault::Hang, Fault::Crash] {
                self.inject(fault, node);
                self.railway_restricts_without(node);
                self.heal(fault, node);
                if matches!(node, CROSSING | TRACKSIDE) {
                    self.road_opens();
                }
                self.brake_is_released();
            }
        }
    }

    fn railway_restricts_without(&mut self, node: usize) {
        match node {
            TRACKSIDE => self.track_becomes(TrackState::SensorSilent),
            ODOMETER => self.brake_is_for(Reason::OdometerSilent),
            DOORS => self.brake_is_for(Reason::DoorsSilent),
            // The others report nothing, since it is their own relay that drops.
            _ => {}
        }
        match node {
            CROSSING | TRACKSIDE => self.road_closes(),
            _ => self.brake_is_applied(),
        }
    }
}

fn any_brake_is_released(plant: &Plant<'_>) -> bool {
    let trains = plant.trains();
    trains
        .iter()
        .any(|train| train.unit.is_some() && !train.is_braked)
}

/// How the plant starts a node, whose log goes to a file of the node's name.
fn launcher(
    site: &'static Site,
    site_file: String,
    buses: RigBuses<'_>,
    scratch: Rc<Scratch>,
    block_logs: Rc<Cell<bool>>,
) -> Launcher<'static> {
    let trackside_bus = buses.trackside.to_owned();
    let train_bus = buses.train.to_owned();
    Box::new(move |position, plant| {
        let spec = &site.nodes[position];
        let bus = match spec.train {
            Some(_) => &train_bus,
            None => &trackside_bus,
        };
        let program = format!("{}-node", spec.kind);
        let mut command = node(&program, &site_file, &spec.name, bus);
        command.args(["--wait", "--plant", &plant.to_string()]);
        command.args(["--run-dir", &scratch.path("run")]);
        if block_logs.get() {
            command.stderr(full_socket());
        } else {
            command.stderr(scratch.append_to(&spec.name));
        }
        command
    })
}

/// A socket that takes no more, and whose other end stays open.
fn full_socket() -> OwnedFd {
    let (mut near, far) = UnixStream::pair().unwrap();
    near.set_nonblocking(true).unwrap();
    while near.write(&[0]).is_ok() {}
    near.set_nonblocking(false).unwrap();
    std::mem::forget(far);
    near.into()
}
