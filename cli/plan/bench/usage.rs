//! What the kernel has counted for a process.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};

/// The counts at one moment, or their growth between two.
pub struct ProcessUsage {
    pub processor_seconds: f64,
    pub wake_ups: f64,
    pub resident_kb: f64,
}

/// What a process used while some work was done.
pub struct Expense {
    pub seconds: f64,
    pub growth: ProcessUsage,
    pub final_resident_kb: f64,
}

impl Expense {
    pub fn of(process_id: u32, work: impl FnOnce() -> Result<()>) -> Result<Self> {
        let before = ProcessUsage::read(process_id)?;
        let start = Instant::now();
        work()?;
        let after = ProcessUsage::read(process_id)?;
        Ok(Self {
            seconds: start.elapsed().as_secs_f64(),
            growth: ProcessUsage {
                processor_seconds: after.processor_seconds - before.processor_seconds,
                wake_ups: after.wake_ups - before.wake_ups,
                resident_kb: after.resident_kb - before.resident_kb,
            },
            final_resident_kb: after.resident_kb,
        })
    }
}

impl ProcessUsage {
    fn read(process_id: u32) -> Result<Self> {
        let folder = PathBuf::from(format!("/proc/{process_id}"));
        let status = fs::read_to_string(folder.join("status"))?;
        let mut nanoseconds = 0.0;
        for thread in fs::read_dir(folder.join("task"))?.flatten() {
            nanoseconds += running_nanoseconds(&thread.path())
                .context("this kernel has no /proc/PID/schedstat")?;
        }
        let wake_ups = status_field(&status, "voluntary_ctxt_switches:");
        Ok(Self {
            processor_seconds: nanoseconds / 1e9,
            wake_ups: wake_ups.context("no count of wake-ups")?,
            resident_kb: status_field(&status, "VmRSS:").context("no resident size")?,
        })
    }
}

fn running_nanoseconds(thread: &Path) -> Option<f64> {
    first_number(&fs::read_to_string(thread.join("schedstat")).ok()?)
}

fn status_field(status: &str, name: &str) -> Option<f64> {
    status
        .lines()
        .find_map(|line| first_number(line.strip_prefix(name)?))
}

fn first_number(text: &str) -> Option<f64> {
    text.split_whitespace().next()?.parse().ok()
}
