//! A log from the simulator, ways to spoil it, and its report.

use std::ops::Range;

use embedded_can::{ExtendedId, Frame as _, Id, StandardId};
use railcan_log::check::{Cause, Checker, Item, Summary};
use railcan_log::read::Logs;
use railcan_protocol::units::Instant;
use railcan_protocol::wire::Frame;
use railcan_sim::scenario::Scenario;
use railcan_sim::world::{self, Observer};
use railcan_site::Site;

/// The log's clock at the start of a run, in seconds.
const START: f64 = 1e9;

#[derive(Clone)]
pub struct LogRow {
    /// Seconds since the start of the run.
    pub time: f64,
    /// All that follows the timestamp.
    pub text: String,
}

impl LogRow {
    pub fn id(&self) -> Id {
        let digits = self.text.split([' ', '#']).nth(1).unwrap();
        let raw = u32::from_str_radix(digits, 16).unwrap();
        match digits.len() {
            3 => StandardId::new(raw as u16).unwrap().into(),
            _ => ExtendedId::new(raw).unwrap().into(),
        }
    }

    pub fn data(&self) -> Vec<u8> {
        let (_, digits) = self.text.split_once('#').unwrap();
        let byte = |at: usize| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
        (0..digits.len()).step_by(2).map(byte).collect()
    }

    pub fn replace_frame(&mut self, frame: &Frame) {
        let (interface, _) = self.text.split_once(' ').unwrap();
        self.text = format!("{interface} {}", written(frame));
    }
}

/// A frame as `candump -L` writes it.
fn written(frame: &Frame) -> String {
    let digits = if frame.is_extended() { 8 } else { 3 };
    let mut text = format!("{:0digits$X}#", frame.raw_id());
    for byte in frame.data() {
        text += &format!("{byte:02X}");
    }
    text
}

#[derive(Clone, Default)]
pub struct SimulatedLog {
    pub rows: Vec<LogRow>,
}

impl Observer for SimulatedLog {
    fn frame(&mut self, at: Instant, bus: usize, frame: &Frame) {
        let text = format!("can{bus} {}", written(frame));
        let time = (at - Instant::ZERO).value();
        self.rows.push(LogRow { time, text });
    }
}

impl SimulatedLog {
    pub fn of(site: &Site, scenario: &Scenario) -> Self {
        Self::with_seed(site, scenario, 1)
    }

    pub fn with_seed(site: &Site, scenario: &Scenario, seed: u64) -> Self {
        let mut log = Self::default();
        world::run(site, scenario, seed, &mut log);
        log
    }

    pub fn without(mut self, hole: Range<f64>) -> Self {
        self.rows.retain(|row| !hole.contains(&row.time));
        self
    }

    pub fn until(self, end: f64) -> Self {
        self.without(end..f64::INFINITY)
    }

    /// The same frames, as a capture with this clock would have stamped them.
    pub fn with_clock(mut self, clock: impl Fn(f64) -> f64) -> Self {
        for row in &mut self.rows {
            row.time = clock(row.time);
        }
        self
    }

    pub fn check(&self, site: &Site) -> CheckedLog {
        let line = |row: &LogRow| format!("({:.6}) {}\n", START + row.time, row.text);
        let text: String = self.rows.iter().map(line).collect();
        let mut logs = Logs::default();
        logs.add("log", text.as_bytes(), None).unwrap();

        let mut checker = Checker::new(site);
        let mut items = Vec::new();
        while let Some(entry) = logs.next(&mut || {}).unwrap() {
            checker.hear(&entry);
            while let Some(item) = checker.pop() {
                items.push(item);
            }
        }
        let (rest, summary) = checker.finish();
        items.extend(rest);
        CheckedLog { items, summary }
    }
}

#[derive(Debug)]
pub struct CheckedLog {
    pub items: Vec<Item>,
    pub summary: Summary,
}

impl CheckedLog {
    pub fn faults(&self) -> Vec<Item> {
        let faults = self.items.iter().filter(|item| item.cause.is_fault());
        faults.cloned().collect()
    }

    /// The causes of all lines but those of the railway's ordinary work.
    pub fn troubles(&self) -> Vec<Cause> {
        let causes = self.items.iter().map(|item| item.cause);
        causes.filter(|&cause| cause >= Cause::Capture).collect()
    }

    /// The second of the run at which the first line with these words begins.
    #[track_caller]
    pub fn time_of(&self, words: &str) -> f64 {
        let first = self.items.iter().find(|item| item.text.contains(words));
        (first.unwrap().at.time - Instant::ZERO).value() - START
    }

    /// How many lines have these words.
    pub fn mentions(&self, words: &str) -> usize {
        self.items
            .iter()
            .filter(|item| item.text.contains(words))
            .count()
    }

    #[track_caller]
    pub fn assert_says(&self, words: &str) {
        assert!(
            self.mentions(words) > 0,
            "no {words:?} in {:#?}",
            self.items
        );
    }

    #[track_caller]
    pub fn assert_cannot_tell(&self, words: &str) {
        let reason = self.summary.cannot_tell();
        assert!(
            reason.is_some_and(|reason| reason.contains(words)),
            "{:?}",
            self.summary
        );
    }
}
