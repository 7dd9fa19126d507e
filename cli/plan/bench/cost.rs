//! What a node costs: memory, processor time, and wake-ups.

use std::io::Write;
use std::process::Child;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use railcan_control::input::Input;
use railcan_control::pins::input;
use railcan_site::{Channel, Place, SensorId};

use super::pair::{Contender, Pair, site};
use super::relay::Port;
use super::{Bench, with_load};

/// What the kernel has counted for a process.
#[derive(Clone, Copy)]
struct Usage {
    at: Instant,
    seconds: f64,
    wakes: f64,
    resident_kb: f64,
}

impl Usage {
    fn of(child: &Child) -> Result<Self> {
        let read = |name| std::fs::read_to_string(format!("/proc/{}/{name}", child.id()));
        let status = read("status")?;
        let field = |name| {
            status.lines().find_map(|line| {
                line.strip_prefix(name)?
                    .split_whitespace()
                    .next()?
                    .parse()
                    .ok()
            })
        };
        let tasks = std::fs::read_dir(format!("/proc/{}/task", child.id()))?.flatten();
        let times = tasks.map(|task| {
            std::fs::read_to_string(task.path().join("schedstat"))
                .ok()?
                .split(' ')
                .next()?
                .parse::<f64>()
                .ok()
        });
        Ok(Self {
            at: Instant::now(),
            seconds: times
                .sum::<Option<f64>>()
                .context("this kernel has no /proc/PID/schedstat")?
                / 1e9,
            wakes: field("voluntary_ctxt_switches:").context("no count of wake-ups")?,
            resident_kb: field("VmRSS:").context("no resident size")?,
        })
    }
}

/// The crossing's usage before and after `work`.
fn around(pair: &mut Pair, work: impl FnOnce(&mut Pair) -> Result<()>) -> Result<(Usage, Usage)> {
    let before = Usage::of(&pair.processes[0])?;
    work(pair)?;
    Ok((before, Usage::of(&pair.processes[0])?))
}

impl Bench<'_> {
    fn pair(&self, tracks: usize) -> Result<Pair> {
        std::fs::write(&self.site, site(tracks, true, ""))?;
        Pair::start(Contender::Railcan, &self.site, &self.bus, self.python)
    }

    pub fn cost(&self, out: &mut impl Write) -> Result<()> {
        let time = Duration::from_millis(self.events.into()).max(Duration::from_millis(500));
        writeln!(out, "\ncrossing-node, with the link's default timing")?;
        let mut pair = self.pair(1)?;
        for (name, loaded) in [("at rest", false), ("foreign traffic", true)] {
            let rest = |_: &mut Pair| {
                with_load(&self.bus, loaded, self.bitrate, || {
                    std::thread::sleep(time);
                    Ok(())
                })
            };
            let (before, after) = around(&mut pair, rest)?;
            let seconds = (after.at - before.at).as_secs_f64();
            let (share, wakes) = (
                (after.seconds - before.seconds) / seconds * 100.0,
                (after.wakes - before.wakes) / seconds,
            );
            writeln!(
                out,
                "  {name:<18}{:.1} MB resident, {share:.2} % of a core, {wakes:.0} wake-ups a second",
                after.resident_kb / 1e3
            )?;
        }
        let frames = self.events * 100;
        let (before, after) = around(&mut pair, |_| self.flood(frames))?;
        writeln!(
            out,
            "  {:<18}{:+.0} kB resident after {frames} frames that it must check",
            "flooded",
            after.resident_kb - before.resident_kb
        )?;
        drop(pair);

        let mut first = None;
        for tracks in [1, 2, 4, 8] {
            let rounds = time.as_millis() as u32 / 25;
            let (before, after) = around(&mut self.pair(tracks)?, |pair| {
                (0..rounds).try_for_each(|round| toggle(pair, tracks, round % 2 == 1))
            })?;
            // Each change is sent when the gap allows, so each sensor sends a frame per gap.
            let frames = (after.at - before.at).as_secs_f64() / 0.02 * 3.0 * tracks as f64;
            let each = (after.seconds - before.seconds) / frames * 1e6;
            writeln!(
                out,
                "  {:<18}{each:.1} us a frame, {:.2} times that of one",
                format!("{tracks} busy track(s)"),
                each / *first.get_or_insert(each)
            )?;
        }
        Ok(())
    }

    /// Sends frames with a sensor's identifier and a wrong CRC, in bursts that a socket's buffer holds.
    fn flood(&self, frames: u32) -> Result<()> {
        let mut port = Port::open(&self.bus)?;
        for number in 0..frames {
            while port
                .send(0x101, u64::from(number).to_le_bytes())
                .is_err_and(|error| super::is_full(&error))
            {
                std::thread::sleep(Duration::from_millis(1));
            }
            if number % 100 == 0 {
                std::thread::sleep(Duration::from_millis(2));
            }
        }
        Ok(())
    }
}

/// Changes every sensor in turn over 25 ms, so that frames come one by one.
fn toggle(pair: &mut Pair, tracks: usize, clear: bool) -> Result<()> {
    for sensor in SensorId::all()
        .filter(|sensor| sensor.track.index() < tracks && sensor.place != Place::HighInner)
    {
        pair.send(&[Input::Edge(input::clear(sensor, Channel::A), clear)])?;
        std::thread::sleep(Duration::from_millis(25) / (tracks as u32 * 3));
    }
    Ok(())
}
