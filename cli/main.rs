//! The `railcan` command.

mod diagnose;
mod install;
mod operate;
mod plan;
mod shared;

use std::io::ErrorKind;
use std::process::ExitCode;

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
    Demo(demo::Demo),
    /// Run the same in virtual time, and judge it
    Sim(sim::Flags),
    /// Step a model by hand: an event a line in, a JSON state a line out
    Step(step::Flags),
    /// Search every ordering and timing of the crossing and the doors
    Verify(verify::Flags),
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
    Bus(bus::Flags),
    /// Serve a simulated railway to nodes that you start yourself
    Plant(demo::Plant),
    /// Write a commented site file to start from
    Init(init::Init),
    /// Check this board, and say how to mend each finding
    Doctor(doctor::Flags),
    /// Declare a track clear, on the crossing node's own board
    Reset(console::Reset),
    /// Select the crossing's policy, on the crossing node's own board
    Policy(console::Select),
    #[command(hide = true)]
    Node(demo::Node),
    #[command(hide = true)]
    Manuals(init::Manuals),
    #[command(hide = true)]
    Relay(bench::relay::Flags),
}

/// Whether all that a command checked holds.
type Verdict = anyhow::Result<bool>;

fn main() -> ExitCode {
    let verdict = match Cli::parse().command {
        Command::Demo(flags) => flags.run(),
        Command::Sim(flags) => flags.run(),
        Command::Step(flags) => flags.run(),
        Command::Budget(flags) => flags.run(),
        Command::Bench(flags) => flags.run(),
        Command::Relay(flags) => flags.run(),
        Command::Verify(flags) => flags.run(),
        Command::Decode(flags) => flags.run(),
        Command::Check(flags) => flags.run(),
        Command::Dbc(flags) => flags.run(),
        Command::Record(flags) => flags.run(),
        Command::Panel(flags) => flags.run(),
        Command::Init(flags) => flags.run(),
        Command::Doctor(flags) => flags.run(),
        Command::Manuals(flags) => flags.run(Cli::command()),
        Command::Bus(flags) => flags.run(),
        Command::Plant(flags) => flags.run(),
        Command::Reset(flags) => flags.run(),
        Command::Policy(flags) => flags.run(),
        Command::Node(flags) => return flags.run(),
    };
    match verdict {
        Ok(holds) => ExitCode::from(u8::from(!holds)),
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
