//! What the nodes' binaries share: their flags, and how a node is put together.

use std::error::Error;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use railcan_control::node::Node;
use railcan_protocol::field::Words;
use railcan_site::budget::Budget;
use railcan_site::{Endpoint, NodeKind, NodeSpec, Site};
use rustix::mm::{MlockAllFlags, mlockall};
use rustix::rand::{GetRandomFlags, getrandom};
use tokio::sync::mpsc::Receiver;

use crate::bus::{self, Bus};
use crate::console::{self, ConsoleRequest};
use crate::io::Wires;
use crate::journal::Journal;
use crate::log_writer::LogWriter;
use crate::map_file;
use crate::run::{Runner, StopRequests, filter_of};
use crate::service::Service;
use crate::system;

#[derive(Debug, Parser)]
#[command(version)]
struct NodeFlags {
    /// The site file
    #[arg(long, value_name = "FILE")]
    site: PathBuf,
    /// This node's name in the site file
    #[arg(long, value_name = "NODE")]
    name: String,
    /// Use this bus, not the site file's: an interface, or socketcand://HOST:PORT/CHANNEL
    #[arg(long)]
    bus: Option<Endpoint>,
    /// Take pins from the simulated plant at this address, not from the board
    #[arg(long, value_name = "HOST:PORT")]
    plant: Option<String>,
    /// Wait for an interface that is missing or down, in the restrictive state
    #[arg(long)]
    wait: bool,
    /// Keep the process in memory, so that paging never delays a step
    #[arg(long)]
    lock_memory: bool,
    /// The folder for the socket that takes `railcan reset` and `railcan policy`
    #[arg(long, value_name = "DIR")]
    run_dir: Option<PathBuf>,
}

/// The command line of this kind's binary.
pub fn command(kind: NodeKind) -> clap::Command {
    let name = match kind {
        NodeKind::Sensor => "sensor-node",
        NodeKind::Klv => "klv-node",
        NodeKind::Door => "door-node",
        NodeKind::Block => "block-node",
        NodeKind::Crossing => "crossing-node",
    };
    NodeFlags::command().name(name).about(kind.meaning())
}

/// Runs a node of this kind until it is told to stop. The arguments begin with the program's name.
pub fn main(kind: NodeKind, arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let matches = command(kind).get_matches_from(arguments);
    let flags = NodeFlags::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let log = LogWriter::install();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    let result = match runtime {
        Ok(runtime) => runtime.block_on(start(kind, &flags)),
        Err(error) => Err(error.into()),
    };
    log.finish();
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{kind}-node: {error}");
            ExitCode::from(2)
        }
    }
}

async fn start(kind: NodeKind, flags: &NodeFlags) -> Result<(), Box<dyn Error>> {
    let stop = StopRequests::listen()?;
    let site = Site::read(&flags.site)?;
    let position = find_own_node(kind, flags, &site)?;
    let own = &site.nodes[position];
    let bitrate = site.buses[own.bus].bitrate;
    let endpoint = flags.bus.as_ref().unwrap_or(&site.buses[own.bus].endpoint);
    if !flags.wait {
        bus::check(endpoint, bitrate)?;
    }
    let wires = Wires::open(own, flags.plant.as_deref())?;
    let console = open_console(flags, &site, own);
    if flags.lock_memory {
        lock_memory()?;
    }

    let mut seed = [0; 8];
    getrandom(&mut seed, GetRandomFlags::empty())?;
    let now = system::now();
    let node = Node::new(site.config(own), u64::from_le_bytes(seed), now);
    let bus = Bus::open(endpoint, bitrate, Some(filter_of(&node)))?;
    tracing::info!(
        "{} starts on {endpoint}, for site {} with digest {:06X}",
        own.name,
        site.name,
        site.wire.digest
    );
    let editions = match site.map {
        Some(edition) if node.relays_map() => {
            Some(map_file::watch(flags.site.clone(), site.wire, edition)?)
        }
        Some(_) | None => None,
    };
    let runner = Runner {
        site: &site,
        position,
        journal: Journal::new(&site, position, node.link(), now),
        filtered_at: node.link().interest_changes(),
        editions,
        node,
        bus,
        wires,
        console,
        service: Service::connect(),
        next_step: now,
    };
    runner.run(stop).await?;
    tracing::info!("stopped, with every output at its safe level");
    Ok(())
}

/// Finds the position of the node that the flags name, on a site that meets its deadlines.
fn find_own_node(kind: NodeKind, flags: &NodeFlags, site: &Site) -> Result<usize, String> {
    let in_file = |error| format!("{}: {error}", flags.site.display());
    Budget::of(site).require().map_err(in_file)?;
    let position = site.node_named(&flags.name).map_err(in_file)?;
    let own = &site.nodes[position];
    if own.kind != kind {
        let NodeSpec { name, kind, .. } = own;
        return Err(format!(
            "{name:?} is a {kind} node; start it with {kind}-node"
        ));
    }
    Ok(position)
}

/// A controller is safe without its console too, so a failure here only gets a warning.
fn open_console(
    flags: &NodeFlags,
    site: &Site,
    own: &NodeSpec,
) -> Option<Receiver<ConsoleRequest>> {
    if !console::takes_commands(own.kind) {
        return None;
    }
    match console::listen(flags.run_dir.as_deref(), site, own) {
        Ok(requests) => Some(requests),
        Err(error) => {
            tracing::warn!("`railcan reset` will not reach this node: {error}");
            None
        }
    }
}

fn lock_memory() -> Result<(), String> {
    mlockall(MlockAllFlags::CURRENT | MlockAllFlags::FUTURE | MlockAllFlags::ONFAULT)
        .map_err(|error| format!("cannot lock memory: {error}; raise `ulimit -l`, or LimitMEMLOCK"))
}
