//! The `railcan` command. Its subcommands are grouped by what a user is doing.
//!
//! | Module | The user is | Subcommands |
//! |---|---|---|
//! | `plan` | Trying out a site | `sim`, `hazards`, `step`, `verify`, `budget`, `bench` |
//! | `install` | Setting up a board | `init`, `upgrade`, `wiring`, `doctor`, `commission` |
//! | `operate` | Running a railway | `demo`, `plant`, `bus`, `panel`, `reset`, `policy` |
//! | `diagnose` | Finding out what happened | `record`, `decode`, `check`, `dbc` |
//!
//! No group imports from another; what they have in common is in `shared`.

mod diagnose;
mod install;
mod operate;
mod plan;
mod shared;

use std::io::{self, ErrorKind};
use std::process::{ExitCode, Termination};

use anyhow::{Error, Result};
use clap::{CommandFactory, Parser, Subcommand};

use crate::diagnose::{CheckFlags, DbcFlags, DecodeFlags, RecordFlags};
use crate::install::{
    CommissionFlags, DoctorFlags, InitFlags, ManualsFlags, UpgradeFlags, WiringFlags,
};
use crate::operate::{
    BusFlags, ChildNodeFlags, DemoFlags, PanelFlags, PlantFlags, PolicyFlags, ResetFlags,
};
use crate::plan::{
    BenchFlags, BudgetFlags, HazardsFlags, RelayFlags, SimFlags, StepFlags, VerifyFlags,
};

/// The exit status for bad usage or input, which is also clap's.
const BAD_INPUT: u8 = 2;

/// Railway control for Linux boards on a CAN bus. Not certified.
///
/// Exit status: 0 if all is well, 1 if a property or budget is broken, 2 for bad usage or input.
#[derive(Debug, Parser)]
#[command(name = "railcan", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run a bus, a simulated railway and one process per node, live
    Demo(DemoFlags),
    /// Run the same in virtual time, and judge it
    Sim(SimFlags),
    /// Try each way that each part of a site can fail, and say which are unsafe
    Hazards(HazardsFlags),
    /// Step a model by hand: an event a line in, a JSON state a line out
    Step(StepFlags),
    /// Search every ordering and timing of the crossing and the doors
    Verify(VerifyFlags),
    /// Work out worst-case latencies, and compare them with the deadlines
    Budget(BudgetFlags),
    /// Measure the real binaries' latency and cost on this machine
    Bench(BenchFlags),
    /// Turn a log, a pipe or a live bus into named messages
    Decode(DecodeFlags),
    /// Write the incident report for a log
    Check(CheckFlags),
    /// Print the site's DBC file
    Dbc(DbcFlags),
    /// Record a bus in rotated candump logs
    Record(RecordFlags),
    /// Show a bus, or replay a log, in the browser
    Panel(PanelFlags),
    /// Serve a virtual bus in socketcand's protocol
    Bus(BusFlags),
    /// Serve a simulated railway to nodes that you start yourself
    Plant(PlantFlags),
    /// Write a commented site file to start from
    Init(InitFlags),
    /// Rewrite a site file in the newest format, and keep its comments
    Upgrade(UpgradeFlags),
    /// Print each board's terminals and parts, and draw them
    Wiring(WiringFlags),
    /// Check this board, and say how to mend each finding
    Doctor(DoctorFlags),
    /// Lead you through the checks of this board's wires, and keep a record
    Commission(CommissionFlags),
    /// Declare a track or a block section clear, on its controller's own board
    Reset(ResetFlags),
    /// Select a crossing's policy, on the crossing node's own board
    Policy(PolicyFlags),
    #[command(hide = true)]
    Node(ChildNodeFlags),
    #[command(hide = true)]
    Manuals(ManualsFlags),
    #[command(hide = true)]
    Relay(RelayFlags),
}

fn main() -> ExitCode {
    match run(Cli::parse().command) {
        Ok(status) => status,
        // Whoever reads the output has seen enough.
        Err(error) if is_broken_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("railcan: {error:#}");
            ExitCode::from(BAD_INPUT)
        }
    }
}

fn run(command: Command) -> Result<ExitCode> {
    Ok(match command {
        Command::Demo(flags) => flags.run()?.report(),
        Command::Sim(flags) => flags.run()?.report(),
        Command::Hazards(flags) => flags.run()?.report(),
        Command::Step(flags) => flags.run()?.report(),
        Command::Verify(flags) => flags.run()?.report(),
        Command::Budget(flags) => flags.run()?.report(),
        Command::Bench(flags) => flags.run()?.report(),
        Command::Decode(flags) => flags.run()?.report(),
        Command::Check(flags) => flags.run()?.report(),
        Command::Dbc(flags) => flags.run()?.report(),
        Command::Record(flags) => flags.run()?.report(),
        Command::Panel(flags) => flags.run()?.report(),
        Command::Bus(flags) => flags.run()?.report(),
        Command::Plant(flags) => flags.run()?.report(),
        Command::Init(flags) => flags.run()?.report(),
        Command::Upgrade(flags) => flags.run()?.report(),
        Command::Wiring(flags) => flags.run()?.report(),
        Command::Doctor(flags) => flags.run()?.report(),
        Command::Commission(flags) => flags.run()?.report(),
        Command::Reset(flags) => flags.run()?.report(),
        Command::Policy(flags) => flags.run()?.report(),
        Command::Node(flags) => flags.run(),
        Command::Manuals(flags) => flags.run(Cli::command())?.report(),
        Command::Relay(flags) => flags.run()?.report(),
    })
}

fn is_broken_pipe(error: &Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}
