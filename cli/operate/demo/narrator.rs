//! Tells on standard output what happens, as it happens.

use std::io::{self, Write};

use anyhow::Result;
use railcan_protocol::units::Instant;
use railcan_protocol::wire::Frame;
use railcan_safety::event::{Event, Record};
use railcan_sim::world::Observer;
use railcan_site::Site;

use crate::shared::capture::Capture;

pub struct Narrator<'a> {
    site: &'a Site,
    capture: Capture,
    /// An observer cannot return an error, so that of the last line is kept for the next flush.
    error: Option<io::Error>,
}

impl<'a> Narrator<'a> {
    pub fn new(site: &'a Site, capture: Capture) -> Self {
        Self {
            site,
            capture,
            error: None,
        }
    }

    /// Writes out the capture, and fails if it or the narration could not be written.
    pub fn flush(&mut self) -> Result<()> {
        if let Some(error) = self.error.take() {
            return Err(error.into());
        }
        self.capture.flush()
    }
}

impl Observer for Narrator<'_> {
    fn event(&mut self, record: &Record) {
        self.capture.event(record);
        // The events at time zero only state how things start, and only the gate is worth a line.
        let is_news = record.at != Instant::ZERO || record.event == Event::Down {};
        if is_news && let Some(words) = record.words(self.site) {
            let seconds = (record.at - Instant::ZERO).value();
            self.error = writeln!(io::stdout(), "{seconds:>6.1}  {words}").err();
        }
    }

    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        self.capture.frame(at, bus, frame);
    }
}
