//! The files that a run writes: `--log` in candump's format, and `--events` as JSON lines.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_safety::event::Record;
use railcan_sim::world::Observer;

use super::candump;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct CaptureFlags {
    /// Write every frame to this file, as `candump -L` would
    #[arg(long, value_name = "FILE")]
    pub log: Option<PathBuf>,
    /// Write what physically happens to this file, as JSON lines
    #[arg(long, value_name = "FILE")]
    pub events: Option<PathBuf>,
}

/// A file that keeps its first error for the next flush, because an observer cannot return one.
struct CaptureFile {
    path: PathBuf,
    writer: BufWriter<File>,
    error: Option<io::Error>,
}

impl CaptureFile {
    fn create(path: &Path) -> Result<Self> {
        let file = File::create(path).with_context(|| cannot_write(path))?;
        Ok(Self {
            path: path.into(),
            writer: BufWriter::new(file),
            error: None,
        })
    }

    fn write(&mut self, bytes: &[u8]) {
        if self.error.is_none() {
            self.error = self.writer.write_all(bytes).err();
        }
    }

    fn flush(&mut self) -> Result<()> {
        let result = match self.error.take() {
            Some(error) => Err(error),
            None => self.writer.flush(),
        };
        result.with_context(|| cannot_write(&self.path))
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Writes a run's frames and events to the files that were asked for.
pub struct Capture {
    log: Option<CaptureFile>,
    events: Option<CaptureFile>,
    interfaces: Vec<String>,
    /// The time since 1970 at which the run starts.
    epoch: Duration,
    line: Vec<u8>,
}

impl Capture {
    pub fn create(flags: &CaptureFlags, interfaces: Vec<String>, epoch: Duration) -> Result<Self> {
        ensure!(
            flags.log.is_none() || flags.log != flags.events,
            "--log and --events need a file each"
        );
        let log = flags.log.as_deref().map(CaptureFile::create);
        let events = flags.events.as_deref().map(CaptureFile::create);
        Ok(Self {
            log: log.transpose()?,
            events: events.transpose()?,
            interfaces,
            epoch,
            line: Vec::new(),
        })
    }

    /// Writes out what is buffered, and fails if any write has.
    pub fn flush(&mut self) -> Result<()> {
        for file in self.log.iter_mut().chain(&mut self.events) {
            file.flush()?;
        }
        Ok(())
    }
}

impl Observer for Capture {
    fn event(&mut self, record: &Record) {
        if let Some(events) = &mut self.events {
            let line = record.json() + "\n";
            events.write(line.as_bytes());
        }
    }

    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        if let Some(log) = &mut self.log {
            let date = (at + self.epoch).as_micros();
            self.line.clear();
            candump::write_frame(&mut self.line, date, &self.interfaces[bus], frame);
            log.write(&self.line);
        }
    }
}
