//! `railcan demo` and `railcan plant`: the simulated railway in real time, with real node processes.

use anyhow::{Error, Result, bail};
use railcan_nodes::bus::server::FrameFilter;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_safety::Fault;
use railcan_safety::TICK;
use railcan_safety::event::Record;
use railcan_sim::live::{self, Launcher, Live};
use railcan_sim::scenario::{Action, DrivingStyle, Move, Scenario, TimedAction, TrainPlan};
use railcan_sim::world::Observer;
use railcan_site::Endpoint;
use railcan_site::budget::Budget;
use railcan_site::file::Word;
use railcan_site::{Direction, NodeKind, Site, TrackId};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};

use crate::Verdict;
use crate::operate::panel::{self, control::Control};
use crate::shared::capture::{Capture, Files};
use crate::shared::options::SiteFlag;

/// What the two commands share.
#[derive(Debug, clap::Args)]
struct Stage {
    /// A scenario file [default: one train's story]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    site: SiteFlag,
    /// Use this bus for all nodes: an interface such as vcan0, or socketcand://HOST:PORT/CHANNEL
    #[arg(long)]
    bus: Option<Endpoint>,
    /// Stop after this long
    #[arg(long, value_name = "N")]
    seconds: Option<u32>,
    #[command(flatten)]
    files: Files,
}

#[derive(Debug, clap::Args)]
pub struct Demo {
    /// Only narrate, with no panel, and stop when the story is over
    #[arg(long)]
    headless: bool,
    /// The panel's address [default: 127.0.0.1:8436, or a free port if that is taken]
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "headless")]
    listen: Option<String>,
    #[command(flatten)]
    stage: Stage,
}

#[derive(Debug, clap::Args)]
pub struct Plant {
    /// The address that nodes are given with --plant
    #[arg(long, value_name = "HOST:PORT", default_value = railcan_nodes::io::plant::DEFAULT_ADDRESS)]
    listen: String,
    #[command(flatten)]
    stage: Stage,
}

/// A node as the demo's child. `cargo run` builds only this binary, so it must be able to be any node.
#[derive(Debug, clap::Args)]
pub struct Node {
    kind: Word<NodeKind>,
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    flags: Vec<OsString>,
}

impl Node {
    pub fn run(self) -> ExitCode {
        // However the demo ends, this process ends with it.
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL)).ok();
        let name = format!("{}-node", self.kind.0);
        std::fs::write("/proc/self/comm", &name).ok();
        railcan_nodes::main(self.kind.0, [name.into()].into_iter().chain(self.flags))
    }
}

impl Demo {
    pub fn run(mut self) -> Verdict {
        let (site, scenario) = self.stage.load()?;
        Budget::of(&site).require().map_err(Error::msg)?;
        let (site, cut) = (Arc::new(site), Arc::new(AtomicU32::new(0)));
        let folder = tempfile::Builder::new().prefix("railcan-demo-").tempdir()?;
        std::fs::write(
            folder.path().join("site.toml"),
            self.stage.site.source()?.text,
        )?;
        let bus = self.stage.bus.clone().map_or_else(
            || crate::operate::bus::spawn(unless_cut(site.clone(), cut.clone())),
            Ok,
        )?;
        eprintln!(
            "{}: {} nodes on {bus}, with their logs in {}",
            site.name,
            site.nodes.len(),
            folder.path().display()
        );
        let visitor = (!self.headless)
            .then(|| self.open_panel(site.clone(), bus.clone(), cut))
            .transpose()?;
        let program = std::env::current_exe()?;
        let launcher: Launcher<'_> =
            Box::new(|node, plant| node_command(&program, folder.path(), &site, node, &bus, plant));
        let live = Live::start(
            &site,
            &scenario,
            crate::operate::bus::listen("127.0.0.1:0")?,
            vec![bus.clone()],
            Some(launcher),
        )?;
        self.stage.play(
            &site,
            live,
            std::slice::from_ref(&bus),
            visitor,
            self.headless,
        )
    }

    fn open_panel(&self, site: Arc<Site>, bus: Endpoint, cut: Arc<AtomicU32>) -> Result<Visitor> {
        let listener = match &self.listen {
            Some(address) => crate::operate::bus::listen(address)?,
            None => crate::operate::bus::listen(panel::DEFAULT_ADDRESS)
                .or_else(|_| crate::operate::bus::listen("127.0.0.1:0"))?,
        };
        println!("The panel is at http://{}/", listener.local_addr()?);
        let ((controls, received), plant) = (mpsc::sync_channel(32), Arc::<Mutex<_>>::default());
        let demo = panel::Demo {
            controls,
            plant: plant.clone(),
        };
        std::thread::spawn(move || panel::watch(&site, &listener, &bus, Some(demo)));
        Ok(Visitor {
            controls: received,
            plant,
            cut,
            next: Instant::ZERO,
        })
    }
}

/// Passes each frame unless its sender has a bit in `cut`.
fn unless_cut(site: Arc<Site>, cut: Arc<AtomicU32>) -> FrameFilter {
    Arc::new(move |frame| {
        let sender = site
            .wire
            .address(frame)
            .and_then(|address| site.sender(address));
        sender.is_none_or(|node| cut.load(Ordering::Relaxed) >> node & 1 == 0)
    })
}

/// The plant's end of the panel.
struct Visitor {
    controls: Receiver<Control>,
    plant: Arc<Mutex<serde_json::Value>>,
    cut: Arc<AtomicU32>,
    next: Instant,
}

impl Visitor {
    /// Takes one control every few ticks, so that even the shortest press of a button is seen.
    fn attend(&mut self, site: &Site, live: &mut Live<'_>) {
        if live.now() >= self.next {
            self.next = live.now() + TICK * 3;
            self.controls
                .try_recv()
                .into_iter()
                .for_each(|control| control.apply(site, &mut live.plant));
            let off = live
                .plant
                .faults()
                .iter()
                .filter(|injection| injection.fault == Fault::BusOff);
            self.cut.store(
                off.fold(0, |bits, injection| bits | 1 << injection.target),
                Ordering::Relaxed,
            );
            // If a browser's thread has the lock, it can have the next picture.
            self.plant
                .try_lock()
                .into_iter()
                .for_each(|mut shown| *shown = panel::control::plant(site, &live.plant));
        }
    }
}

fn node_command(
    program: &Path,
    folder: &Path,
    site: &Site,
    node: usize,
    bus: &Endpoint,
    plant: SocketAddr,
) -> Command {
    let (node, mut command) = (&site.nodes[node], Command::new(program));
    let log = File::options()
        .create(true)
        .append(true)
        .open(folder.join(format!("{}-{}.log", node.kind, node.id)));
    command
        .args(["node", &node.kind.to_string(), "--site"])
        .arg(folder.join("site.toml"));
    command.args([
        format!("--name={}", node.name),
        format!("--bus={bus}"),
        format!("--plant={plant}"),
    ]);
    // In a group of their own, so that Ctrl-C reaches only the demo, which ends them.
    command
        .process_group(0)
        .stdin(Stdio::null())
        .stderr(log.map_or_else(|_| Stdio::null(), Stdio::from));
    command
}

impl Plant {
    pub fn run(mut self) -> Verdict {
        let (site, scenario) = self.stage.load()?;
        let own = || site.buses.iter().map(|bus| bus.endpoint.clone()).collect();
        let (buses, listener) = (
            self.stage.bus.clone().map_or_else(own, |bus| vec![bus]),
            crate::operate::bus::listen(&self.listen)?,
        );
        eprintln!("Start each node with --plant {}", listener.local_addr()?);
        self.stage.play(
            &site,
            Live::start(&site, &scenario, listener, buses.clone(), None)?,
            &buses,
            None,
            false,
        )
    }
}

impl Stage {
    fn load(&mut self) -> Result<(Site, Scenario)> {
        let (site, scenario) = self.site.with_scenario(self.scenario.as_deref())?;
        self.bus
            .as_ref()
            .map_or(Ok(()), |bus| {
                railcan_nodes::bus::check(bus, site.buses[0].bitrate)
            })
            .map_err(Error::msg)?;
        let scenario = scenario.unwrap_or_else(|| story(&site));
        for TimedAction { action, .. } in &scenario.actions {
            if let Action::Inject(injection) = action
                && !live::can_inject(injection.fault)
            {
                bail!(
                    "only `railcan sim` can inject the fault {}",
                    injection.fault
                );
            }
        }
        Ok((site, scenario))
    }

    /// With no scenario the story is told again and again, unless it `ends`.
    fn play(
        &self,
        site: &Site,
        mut live: Live<'_>,
        buses: &[Endpoint],
        mut visitor: Option<Visitor>,
        ends: bool,
    ) -> Verdict {
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, interrupted.clone())?;
        }
        let epoch = Duration::micros(crate::shared::tap::date());
        let capture = Capture::create(
            &self.files,
            buses.iter().map(|bus| bus.name().into()).collect(),
            epoch,
        )?;
        let mut narrator = Narrator {
            site,
            capture,
            result: Ok(()),
        };
        let end = self.seconds.map_or(Instant::NEVER, |seconds| {
            Instant::ZERO + Duration::secs(seconds.into())
        });
        let mut over = false;
        while !interrupted.load(Ordering::Relaxed) && live.now() < end {
            over = live.turn(&mut narrator)?;
            std::mem::replace(&mut narrator.result, Ok(()))?;
            narrator.capture.flush()?;
            visitor
                .iter_mut()
                .for_each(|visitor| visitor.attend(site, &mut live));
            let open =
                live.plant.idle() && (site.crossing.is_none() || live.plant.road().is_open());
            if self.scenario.is_some() && over
                || self.scenario.is_none() && open && ends && self.seconds.is_none()
            {
                break;
            } else if self.scenario.is_none() && open {
                story(site)
                    .actions
                    .into_iter()
                    .for_each(|TimedAction { action, .. }| live.plant.act(action));
            }
        }
        let outcome = live.finish(over);
        crate::plan::sim::explain(&mut io::stdout(), site, &outcome)?;
        Ok(outcome.failures.is_empty())
    }
}

/// The site's first train boards, leaves, overspeeds in a restriction, and goes over the crossing.
fn story(site: &Site) -> Scenario {
    let track = site
        .beacons
        .first()
        .map_or(TrackId::FIRST, |beacon| beacon.tag.track);
    let unit = site.trains.first();
    let moves = unit
        .and_then(|unit| unit.doors)
        .map(|_| Move::Doors(Duration::secs(2)))
        .into_iter()
        .collect();
    let style = if unit.is_some() {
        DrivingStyle::Overspeed
    } else {
        DrivingStyle::Careful
    };
    let direction = Direction::from_down_flag(site.route(track, Direction::Up).is_none());
    let plan = TrainPlan {
        track,
        direction,
        unit: unit.map(|_| 0),
        style,
        moves,
        ..TrainPlan::default()
    };
    Scenario {
        actions: vec![TimedAction {
            at: Instant::ZERO,
            action: Action::Train(plan),
        }],
        ..Scenario::random(0)
    }
}

struct Narrator<'a> {
    site: &'a Site,
    capture: Capture,
    result: io::Result<()>,
}

impl Observer for Narrator<'_> {
    fn event(&mut self, record: &Record) {
        self.capture.event(record);
        let words = match record.at == Instant::ZERO {
            true => record
                .event
                .words(self.site)
                .filter(|_| record.event == railcan_safety::event::Event::Down {}),
            false => record.event.words(self.site),
        };
        if let Some(words) = words {
            self.result = writeln!(
                io::stdout(),
                "{:>6.1}  {words}",
                (record.at - Instant::ZERO).value()
            );
        }
    }

    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        self.capture.frame(at, bus, frame);
    }
}
