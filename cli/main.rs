//! The `railcan` command.

mod diagnose;
mod install;
mod operate;
mod plan;
mod shared;

use std::io::ErrorKind;
use std::process::{ExitCode, Termination};

use clap::{CommandFactory, Parser, Subcommand};

use diagnose::{check, dbc, decode, record};
use install::{doctor, init};
use operate::{bus, console, demo, panel};
use plan::{bench, budget, sim, step, verify};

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
    Demo(demo::DemoFlags),
    /// Run the same in virtual time, and judge it
    Sim(sim::SimFlags),
    /// Step a model by hand: an event a line in, a JSON state a line out
    Step(step::Flags),
    /// Search every ordering and timing of the crossing and the doors
    Verify(verify::VerifyFlags),
    /// Work out worst-case latencies, and compare them with the deadlines
    Budget(budget::Flags),
    /// Measure the real binaries' latency and cost on this machine
    Bench(bench::Flags),
    /// Turn a log, a pipe or a live bus into named messages
    Decode(decode::Flags),
    /// Write the incident report for a log
    Check(check::Flags),
    /// Print the site's DBC file
    Dbc(dbc::Flags),
    /// Record a bus in rotated candump logs
    Record(record::Flags),
    /// Show a bus, or replay a log, in the browser
    Panel(panel::Flags),
    /// Serve a virtual bus in socketcand's protocol
    Bus(bus::BusFlags),
    /// Serve a simulated railway to nodes that you start yourself
    Plant(demo::PlantFlags),
    /// Write a commented site file to start from
    Init(init::Init),
    /// Check this board, and say how to mend each finding
    Doctor(doctor::Flags),
    /// Declare a track clear, on the crossing node's own board
    Reset(console::ResetFlags),
    /// Select the crossing's policy, on the crossing node's own board
    Policy(console::PolicyFlags),
    #[command(hide = true)]
    Node(demo::ChildNodeFlags),
    #[command(hide = true)]
    Manuals(init::Manuals),
    #[command(hide = true)]
    Relay(bench::relay::Flags),
}

/// Whether all that a command checked holds.
type Verdict = anyhow::Result<bool>;

fn status(holds: bool) -> ExitCode {
    shared::conclusion::Conclusion::holds_if(holds).report()
}

fn main() -> ExitCode {
    let verdict = match Cli::parse().command {
        Command::Demo(flags) => flags.run().map(Termination::report),
        Command::Sim(flags) => flags.run().map(Termination::report),
        Command::Step(flags) => flags.run().map(status),
        Command::Budget(flags) => flags.run().map(status),
        Command::Bench(flags) => flags.run().map(status),
        Command::Relay(flags) => flags.run().map(status),
        Command::Verify(flags) => flags.run().map(Termination::report),
        Command::Decode(flags) => flags.run().map(status),
        Command::Check(flags) => flags.run().map(status),
        Command::Dbc(flags) => flags.run().map(status),
        Command::Record(flags) => flags.run().map(status),
        Command::Panel(flags) => flags.run().map(status),
        Command::Init(flags) => flags.run().map(status),
        Command::Doctor(flags) => flags.run().map(status),
        Command::Manuals(flags) => flags.run(Cli::command()).map(status),
        Command::Bus(flags) => flags.run().map(Termination::report),
        Command::Plant(flags) => flags.run().map(Termination::report),
        Command::Reset(flags) => flags.run().map(Termination::report),
        Command::Policy(flags) => flags.run().map(Termination::report),
        Command::Node(flags) => return flags.run(),
    };
    match verdict {
        Ok(status) => status,
        // Whoever reads the output has seen enough.
        Err(error)
            if error
                .downcast_ref()
                .is_some_and(|e: &std::io::Error| e.kind() == ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("railcan: {error:#}");
            ExitCode::from(2)
        }
    }
}
