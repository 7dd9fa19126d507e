//! What the four binaries share: their flags, and how a node is put together.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};
use railcan_control::node::Node;
use railcan_protocol::field::Words;
use railcan_protocol::wire::SPAN;
use rustix::mm::{MlockAllFlags, mlockall};
use rustix::rand::{GetRandomFlags, getrandom};
use tokio::signal::unix::{SignalKind, signal};

use crate::bus::Bus;
use crate::io::Wires;
use crate::journal::{Journal, Writer};
use crate::run::Runner;
use crate::service::Service;
use railcan_site::Endpoint;
use railcan_site::budget::Budget;
use railcan_site::{NodeKind, Site};

#[derive(Debug, Parser)]
#[command(version)]
struct Flags {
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
        NodeKind::Crossing => "crossing-node",
    };
    Flags::command().name(name).about(kind.meaning())
}
/// Runs a node of this kind with these arguments, the program's name first, until it is told to stop.
pub fn main(kind: NodeKind, arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let flags = Flags::from_arg_matches(&command(kind).get_matches_from(arguments))
        .unwrap_or_else(|error| error.exit());
    let log = Writer::install();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    let result = runtime
        .map_err(Into::into)
        .and_then(|runtime| runtime.block_on(start(kind, &flags)));
    log.finish();
    result.map_or_else(
        |error| {
            eprintln!("{kind}-node: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

async fn start(kind: NodeKind, flags: &Flags) -> Result<(), Box<dyn std::error::Error>> {
    let stop = [
        signal(SignalKind::terminate())?,
        signal(SignalKind::interrupt())?,
    ];
    let site = Site::read(&flags.site)?;
    Budget::of(&site)
        .require()
        .map_err(|error| format!("{}: {error}", flags.site.display()))?;
    let found = site.node_named(&flags.name);
    let own = &site.nodes[found.map_err(|error| format!("{}: {error}", flags.site.display()))?];
    if own.kind != kind {
        return Err(format!(
            "{:?} is a {1} node; start it with {1}-node",
            own.name, own.kind
        )
        .into());
    }
    let (endpoint, bitrate) = (
        flags.bus.as_ref().unwrap_or(&site.buses[own.bus].endpoint),
        site.buses[own.bus].bitrate,
    );
    if !flags.wait {
        crate::bus::check(&endpoint, bitrate)?;
    }
    let wires = Wires::open(own, flags.plant.as_deref())?;
    let console = (kind == NodeKind::Crossing)
        .then(|| crate::console::listen(flags.run_dir.as_deref(), &site));
    let console = console.and_then(|console| {
        console
            .inspect_err(|error| {
                tracing::warn!("`railcan reset` will not reach this node: {error}")
            })
            .ok()
    });

    if flags.lock_memory {
        mlockall(MlockAllFlags::CURRENT | MlockAllFlags::FUTURE | MlockAllFlags::ONFAULT).map_err(
            |error| format!("cannot lock memory: {error}; raise `ulimit -l`, or LimitMEMLOCK"),
        )?;
    }

    let mut seed = [0; 8];
    getrandom(&mut seed, GetRandomFlags::empty())?;
    let now = crate::now();
    let node = Node::new(site.config(own), u64::from_le_bytes(seed), now);
    let concerns = |&id: &u16| {
        site.wire
            .address_of(id)
            .is_some_and(|address| node.link().concerns(address))
    };
    let bus = Bus::open(
        endpoint,
        bitrate,
        Some(
            (site.wire.base..site.wire.base + SPAN)
                .filter(concerns)
                .collect(),
        ),
    )?;
    tracing::info!(
        "{} starts on {endpoint}, for site {} with digest {:06X}",
        own.name,
        site.name,
        site.wire.digest
    );
    let journal = Journal::new(&site, own, node.link(), now);
    Runner {
        node,
        bus,
        wires,
        console,
        journal,
        service: Service::connect(),
        due: now,
    }
    .run(stop)
    .await?;
    tracing::info!("stopped, with every output at its safe level");
    Ok(())
}
