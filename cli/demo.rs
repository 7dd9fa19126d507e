//! `railcan demo` and `railcan plant`: the simulated railway in real time, with real node processes.

use anyhow::{Error, Result, bail};
use railcan_nodes::budget::Budget;
use railcan_nodes::bus::Endpoint;
use railcan_nodes::file::Word;
use railcan_nodes::site::{NodeKind, Site};
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_sim::event::Record;
use railcan_sim::live::{self, Launcher, Live};
use railcan_sim::scenario::{Action, Move, Plan, Scenario, Style};
use railcan_sim::world::Observer;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Verdict;
use crate::capture::{Capture, Files};
use crate::options::SiteFlag;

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
    /// Only narrate, and stop when the story is over
    #[arg(long)]
    headless: bool,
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
        let folder = tempfile::Builder::new().prefix("railcan-demo-").tempdir()?;
        std::fs::write(folder.path().join("site.toml"), self.stage.site.source()?.text)?;
        let bus = self.stage.bus.clone().map_or_else(crate::bus::spawn, Ok)?;
        eprintln!(
            "{}: {} nodes on {bus}, with their logs in {}",
            site.name,
            site.nodes.len(),
            folder.path().display()
        );
        let program = std::env::current_exe()?;
        let launcher: Launcher<'_> =
            Box::new(|node, plant| node_command(&program, folder.path(), &site, node, &bus, plant));
        self.stage.play(&site, &scenario, ("127.0.0.1:0", vec![bus.clone()]), Some(launcher), self.headless)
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
    let log =
        File::options().create(true).append(true).open(folder.join(format!("{}-{}.log", node.kind, node.id)));
    command.args(["node", &node.kind.to_string(), "--site"]).arg(folder.join("site.toml"));
    command.args([format!("--name={}", node.name), format!("--bus={bus}"), format!("--plant={plant}")]);
    // In a group of their own, so that Ctrl-C reaches only the demo, which ends them.
    command.process_group(0).stdin(Stdio::null()).stderr(log.map_or_else(|_| Stdio::null(), Stdio::from));
    command
}

impl Plant {
    pub fn run(mut self) -> Verdict {
        let (site, scenario) = self.stage.load()?;
        let own = || site.buses.iter().map(|bus| bus.endpoint.clone()).collect();
        eprintln!("Start each node with --plant {}", self.listen);
        self.stage.play(
            &site,
            &scenario,
            (&self.listen, self.stage.bus.clone().map_or_else(own, |bus| vec![bus])),
            None,
            false,
        )
    }
}

impl Stage {
    fn load(&mut self) -> Result<(Site, Scenario)> {
        let (site, scenario) = self.site.with_scenario(self.scenario.as_deref())?;
        self.bus.as_ref().map_or(Ok(()), |bus| bus.check(site.buses[0].bitrate)).map_err(Error::msg)?;
        let scenario = scenario.unwrap_or_else(|| story(&site));
        for (_, action) in &scenario.actions {
            if let Action::Inject(injection) = action
                && !live::can_inject(injection.fault)
            {
                bail!("only `railcan sim` can inject the fault {}", injection.fault);
            }
        }
        Ok((site, scenario))
    }

    fn play(
        &self,
        site: &Site,
        scenario: &Scenario,
        (listen, buses): (&str, Vec<Endpoint>),
        launcher: Option<Launcher<'_>>,
        ends: bool,
    ) -> Verdict {
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, interrupted.clone())?;
        }
        let epoch = Duration::micros(crate::tap::date());
        let capture =
            Capture::create(&self.files, buses.iter().map(|bus| bus.name().into()).collect(), epoch)?;
        let mut narrator = Narrator { site, capture, result: Ok(()) };
        let mut live = Live::start(site, scenario, crate::bus::listen(listen)?, buses, launcher)?;
        let end =
            self.seconds.map_or(Instant::NEVER, |seconds| Instant::ZERO + Duration::secs(seconds.into()));
        let mut over = false;
        while !interrupted.load(Ordering::Relaxed) && live.now() < end {
            over = live.turn(&mut narrator)?;
            std::mem::replace(&mut narrator.result, Ok(()))?;
            narrator.capture.flush()?;
            let open = live.plant.idle() && (site.crossing.is_none() || live.plant.road().open());
            if self.scenario.is_some() && over
                || self.scenario.is_none() && open && ends && self.seconds.is_none()
            {
                break;
            } else if self.scenario.is_none() && open {
                story(site).actions.into_iter().for_each(|(_, action)| live.plant.act(action));
            }
        }
        let outcome = live.finish(over);
        crate::sim::explain(&mut io::stdout(), site, &outcome)?;
        Ok(outcome.failures.is_empty())
    }
}

/// The site's first train boards, leaves, overspeeds in a restriction, and goes over the crossing.
fn story(site: &Site) -> Scenario {
    let track = site.beacons.first().map_or(0, |beacon| beacon.tag.track.into());
    let unit = site.trains.first();
    let moves =
        unit.and_then(|unit| unit.doors).map(|_| Move::Doors(Duration::secs(2))).into_iter().collect();
    let style = if unit.is_some() { Style::Overspeed } else { Style::Careful };
    let down = site.route(track, false).is_none();
    let plan = Plan { track, down, unit: unit.map(|_| 0), style, moves, ..Plan::default() };
    Scenario { actions: vec![(Instant::ZERO, Action::Train(plan))], ..Scenario::random(0) }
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
            true => {
                record.event.words(self.site).filter(|_| record.event == railcan_sim::event::Event::Down {})
            }
            false => record.event.words(self.site),
        };
        if let Some(words) = words {
            self.result = writeln!(io::stdout(), "{:>6.1}  {words}", (record.at - Instant::ZERO).value());
        }
    }

    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        self.capture.frame(at, bus, frame);
    }
}
