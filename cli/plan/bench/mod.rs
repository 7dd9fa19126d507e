//! `railcan bench`: the real binaries from input edge to output edge, beside two relays in the same run.

mod cost;
mod pair;
pub mod relay;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result};
use railcan_site::Endpoint;
use railcan_site::Site;
use railcan_site::budget::{Budget, worst_bits};
use railcan_site::file::Bitrate;

use crate::Verdict;
use crate::shared::progress::bar as progress;
use pair::{Contender, Pair};
use relay::Port;

/// The rate limit is at its least, and the period long, so that an edge seldom waits for either.
const LINK: &str =
    "gap = '2 ms', period = '1 s', timeout = '5 s', watchdog = '3 s', latency = '2 ms'";
/// The pause before each edge, which outlasts that rate limit.
const REST: Duration = Duration::from_micros(2_500);
/// The contenders take this many turns each, so that a change in the machine's mood hits all alike.
const TURNS: u32 = 4;

#[derive(Debug, clap::Args)]
pub struct Flags {
    /// Measure on this SocketCAN interface, which must carry no railway [default: a virtual bus]
    #[arg(long)]
    bus: Option<Endpoint>,
    /// Events for each contender and load
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(4..=1_000_000))]
    events: u32,
    /// The bit rate, in bit/s, of which foreign traffic takes 80 %
    #[arg(long, value_name = "N", default_value_t = 250_000, value_parser = clap::value_parser!(u32).range(10_000..=1_000_000))]
    bitrate: u32,
    /// A Python that has python-can
    #[arg(long, value_name = "PROGRAM", default_value = "python3")]
    python: PathBuf,
}

struct Bench<'a> {
    bus: Endpoint,
    bitrate: u32,
    events: u32,
    site: PathBuf,
    python: &'a Path,
}

impl Flags {
    pub fn run(self) -> Verdict {
        let folder = tempfile::tempdir()?;
        let bus = self.bus.map_or_else(
            || crate::shared::server::spawn_bus(std::sync::Arc::new(|_| true)),
            Ok,
        )?;
        railcan_nodes::bus::check(&bus, Bitrate(self.bitrate.into())).map_err(Error::msg)?;
        let bench = Bench {
            bus,
            bitrate: self.bitrate,
            events: self.events,
            site: folder.path().join("site.toml"),
            python: &self.python,
        };
        let out = &mut io::stdout().lock();
        let within = bench.latency(out)?;
        bench.cost(out)?;
        Ok(within)
    }
}

impl Bench<'_> {
    /// Returns whether 99.9 % of railcan's events were within the budget.
    fn latency(&self, out: &mut impl Write) -> Verdict {
        std::fs::write(&self.site, pair::site(1, false, LINK))?;
        let budget = Budget::of(&Site::read(&self.site)?)
            .chains
            .first()
            .context("no budget")?
            .worst()
            .as_micros() as f64;
        let mut contenders = vec![Contender::Bare, Contender::Railcan];
        match Command::new(self.python)
            .args(["-c", "import can"])
            .stderr(Stdio::null())
            .status()
        {
            Ok(status) if status.success() => contenders.push(Contender::Python),
            _ => writeln!(
                out,
                "python-can is left out: {} cannot import it",
                self.python.display()
            )?,
        }
        writeln!(
            out,
            "Input edge to output edge on {}, in microseconds; the budget is {budget}",
            self.bus
        )?;
        let mut within = true;
        for (name, loaded) in [("idle", false), ("80 % foreign traffic", true)] {
            let samples = with_load(&self.bus, loaded, self.bitrate, || self.sample(&contenders))?;
            writeln!(
                out,
                "\n{name:<22}{:>8}{:>8}{:>8}{:>8}{:>8}{:>11}{:>11}{:>13}",
                "events", "p50", "p99", "p99.9", "max", "p50/bare", "p99/bare", "over budget"
            )?;
            let floor = quantiles(&samples[0]);
            for (contender, times) in contenders.iter().zip(&samples) {
                let [p50, p99, p999, max] = quantiles(times);
                let (events, over) = (
                    times.len(),
                    times.iter().filter(|&&time| time > budget).count(),
                );
                let ratios = format!("{:>11.2}{:>11.2}", p50 / floor[0], p99 / floor[1]);
                writeln!(
                    out,
                    "{contender:<22}{events:>8}{p50:>8.0}{p99:>8.0}{p999:>8.0}{max:>8.0}{ratios}{over:>13}"
                )?;
            }
            histogram(out, &samples[1])?;
            within &= quantiles(&samples[1])[2] <= budget;
        }
        Ok(within)
    }

    /// Each contender's latencies in microseconds, sorted.
    fn sample(&self, contenders: &[Contender]) -> Result<Vec<Vec<f64>>> {
        let (mut samples, each) = (
            vec![Vec::new(); contenders.len()],
            self.events.div_ceil(TURNS),
        );
        let bar = progress(
            u64::from(each * TURNS) * contenders.len() as u64,
            "{pos} of {len} events",
        );
        for _ in 0..TURNS {
            for (&contender, times) in contenders.iter().zip(&mut samples) {
                let mut pair = Pair::start(contender, &self.site, &self.bus, self.python)?;
                for _ in 0..each {
                    times.push(pair.event(REST)?.as_secs_f64() * 1e6);
                    bar.inc(1);
                }
            }
        }
        bar.finish_and_clear();
        samples
            .iter_mut()
            .for_each(|times| times.sort_by(f64::total_cmp));
        Ok(samples)
    }
}

fn quantiles(sorted: &[f64]) -> [f64; 4] {
    [0.5, 0.99, 0.999, 1.0].map(|share| sorted[(sorted.len() as f64 * share).ceil() as usize - 1])
}

fn histogram(out: &mut impl Write, sorted: &[f64]) -> io::Result<()> {
    let bucket = |time: &f64| (*time as u64).max(1).ilog2();
    for group in sorted.chunk_by(|one, other| bucket(one) == bucket(other)) {
        let bar = "#".repeat((group.len() * 50).div_ceil(sorted.len()));
        writeln!(
            out,
            "  railcan under {:>6}{:>8} {bar}",
            2u64 << bucket(&group[0]),
            group.len()
        )?;
    }
    Ok(())
}

fn is_full(error: &Error) -> bool {
    error
        .downcast_ref()
        .and_then(rustix::io::Errno::from_io_error)
        == Some(rustix::io::Errno::NOBUFS)
}

/// Does `work`, with or without frames of low priority at 80 % of the bit rate.
fn with_load<T>(
    bus: &Endpoint,
    loaded: bool,
    bitrate: u32,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let (done, mut port) = (AtomicBool::new(!loaded), Port::open(bus)?);
    let gap = Duration::from_secs_f64(f64::from(worst_bits(false, 8)) / (0.8 * f64::from(bitrate)));
    std::thread::scope(|scope| {
        let load = scope.spawn(|| {
            let mut due = Instant::now();
            while !done.load(Ordering::Relaxed) {
                port.send(0x700, [0; 8])
                    .or_else(|error| if is_full(&error) { Ok(()) } else { Err(error) })?;
                due += gap;
                std::thread::sleep(due.saturating_duration_since(Instant::now()));
            }
            Ok(())
        });
        let result = work();
        done.store(true, Ordering::Relaxed);
        load.join()
            .unwrap_or_else(|_| Err(Error::msg("the foreign traffic stopped")))
            .and(result)
    })
}
