//! Makes one run, and keeps what the table needs of it.

use railcan_control::input::Input;
use railcan_control::pins::input;
use railcan_protocol::units::Instant;
use railcan_protocol::wire::Frame;
use railcan_safety::TICK;
use railcan_safety::event::{Event, Record};
use railcan_site::{Channel, End, Site};

use super::signs::{SignReader, TimedSign};
use crate::judge::Outcome;
use crate::scenario::{Scenario, TimedAction};
use crate::world::{self, Observer};

/// The seed that `railcan sim` uses unless it is given another.
pub(super) const USUAL_SEED: u64 = 1;
/// A frame takes about as long to simulate as this many ticks of the plant, or inputs of a node.
const WORK_PER_FRAME: u64 = 2;

/// Follows a run, to end it once simulating more of it would show nothing.
pub(super) trait Watch {
    fn see(&mut self, record: &Record);
    fn has_seen_enough(&self, now: Instant) -> bool;
}

/// A track sensor's first head changes.
#[derive(Clone, Copy, Debug)]
pub(super) struct SensorEdge {
    pub at: Instant,
    /// The sensor's slot on the wire.
    pub slot: u8,
    pub is_clear: bool,
}

/// One message of a tag reader.
#[derive(Clone, Debug)]
pub(super) struct TagRead {
    pub at: Instant,
    /// The position of the reader's node in the site's list.
    pub node: usize,
    pub bytes: Vec<u8>,
}

/// What is kept of a run.
#[derive(Clone, Debug, Default)]
pub(super) struct RecordedRun {
    pub outcome: Outcome,
    pub events: Vec<Record>,
    pub signs: Vec<TimedSign>,
    pub edges: Vec<SensorEdge>,
    /// What a train's leading reader sent. It repeats a tag for as long as that is in range.
    pub tag_reads: Vec<TagRead>,
    /// A measure of how long the run took to simulate, which is the same on every machine.
    pub work: u64,
}

impl RecordedRun {
    /// Runs these actions, which are in the order of their times, with the operator attending.
    pub fn of(site: &Site, actions: &[TimedAction], seed: u64, watch: &mut impl Watch) -> Self {
        let scenario = Scenario {
            actions: actions.to_vec(),
            ..Scenario::default()
        };
        let mut recorder = RunRecorder {
            site,
            reader: SignReader::default(),
            watch,
            run: Self::default(),
        };
        let outcome = world::run(site, &scenario, seed, &mut recorder);
        let ticks = (outcome.time.as_micros() / TICK.as_micros()).unsigned_abs();
        Self {
            outcome,
            signs: recorder.reader.signs,
            work: recorder.run.work + ticks,
            ..recorder.run
        }
    }

    /// When an event of some sort last happened.
    pub fn last(&self, is_wanted: impl Fn(&Event) -> bool) -> Option<Instant> {
        let found = self.events.iter().rfind(|record| is_wanted(&record.event));
        found.map(|record| record.at)
    }
}

struct RunRecorder<'a, W> {
    site: &'a Site,
    reader: SignReader,
    watch: &'a mut W,
    run: RecordedRun,
}

impl<W: Watch> Observer for RunRecorder<'_, W> {
    fn event(&mut self, record: &Record) {
        self.reader.see(self.site, record);
        self.watch.see(record);
        self.run.events.push(record.clone());
    }

    fn has_seen_enough(&self, now: Instant) -> bool {
        self.watch.has_seen_enough(now)
    }

    fn frame(&mut self, at: Instant, _bus: usize, frame: &Frame) {
        self.run.work += WORK_PER_FRAME;
        self.reader.hear(self.site, at, frame);
    }

    fn input(&mut self, at: Instant, node: usize, given: Input) {
        self.run.work += 1;
        match given {
            Input::Edge(pin, is_clear) if self.site.nodes[node].train.is_none() => {
                for spec in self.site.sensors() {
                    let sensor = spec.config.id;
                    if spec.node == node && pin == input::clear(sensor, Channel::A) {
                        self.run.edges.push(SensorEdge {
                            at,
                            slot: spec.config.slot,
                            is_clear,
                        });
                    }
                }
            }
            // All bytes of one tag come at the same time.
            Input::Reader(End::Head, byte) => match self.run.tag_reads.last_mut() {
                Some(read) if read.at == at && read.node == node => read.bytes.push(byte),
                _ => self.run.tag_reads.push(TagRead {
                    at,
                    node,
                    bytes: vec![byte],
                }),
            },
            _ => {}
        }
    }
}
