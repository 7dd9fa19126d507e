//! The files that a run writes: `--log` in candump's format, and `--events` as JSON lines.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_safety::event::Record;
use railcan_sim::world::Observer;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Files {
    /// Write every frame to this file, as `candump -L` would
    #[arg(long, value_name = "FILE")]
    pub log: Option<PathBuf>,
    /// Write what physically happens to this file, as JSON lines
    #[arg(long, value_name = "FILE")]
    pub events: Option<PathBuf>,
}

/// A file that keeps its first error for the end of the run.
struct Output {
    path: PathBuf,
    file: BufWriter<File>,
    result: io::Result<()>,
}

impl Output {
    fn create(path: &Path) -> Result<Self> {
        let file =
            File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self {
            path: path.into(),
            file: BufWriter::new(file),
            result: Ok(()),
        })
    }

    fn write(&mut self, bytes: &[u8]) {
        if self.result.is_ok() {
            self.result = self.file.write_all(bytes);
        }
    }
}

pub struct Capture {
    log: Option<Output>,
    events: Option<Output>,
    interfaces: Vec<String>,
    /// The time since 1970 at which the run starts.
    epoch: Duration,
    line: Vec<u8>,
}

impl Capture {
    pub fn create(files: &Files, interfaces: Vec<String>, epoch: Duration) -> Result<Self> {
        anyhow::ensure!(
            files.log.is_none() || files.log != files.events,
            "--log and --events need a file each"
        );
        let [log, events] =
            [&files.log, &files.events].map(|path| path.as_deref().map(Output::create).transpose());
        Ok(Self {
            log: log?,
            events: events?,
            interfaces,
            epoch,
            line: Vec::new(),
        })
    }

    /// Writes out what is buffered, and fails if any write has.
    pub fn flush(&mut self) -> Result<()> {
        for Output { path, file, result } in self.log.iter_mut().chain(&mut self.events) {
            let result = std::mem::replace(result, Ok(())).and_then(|()| file.flush());
            result.with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }
}

impl Observer for Capture {
    fn event(&mut self, record: &Record) {
        self.events
            .iter_mut()
            .for_each(|events| events.write((record.json() + "\n").as_bytes()));
    }

    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        if let Some(log) = &mut self.log {
            self.line.clear();
            crate::shared::tap::write_frame(
                &mut self.line,
                (at + self.epoch).as_micros(),
                &self.interfaces[bus],
                frame,
            );
            log.write(&self.line);
        }
    }
}
