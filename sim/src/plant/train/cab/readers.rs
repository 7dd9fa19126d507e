//! A train's tag readers, and the bytes that they send.

use std::ops::RangeInclusive;

use fastrand::Rng;
use railcan_control::input::Input;
use railcan_control::klv::{Along, Placed};
use railcan_control::sensor::with_checksum;
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_safety::{Fault, TICK};
use railcan_site::{End, PerEnd, ReaderWindow, Site, TrackId, TrainSpec};

use crate::plant::agenda::{Agenda, Happening};
use crate::plant::faults::ActiveFaults;
use crate::plant::measures::distance;
use crate::plant::train::body::TrainBody;

/// A reader with no stated window repeats a tag this often.
const REPEAT_TIME: Duration = Duration::millis(50);
/// Its range is at least this share of the beacons' accuracy, and up to the spread more.
const LEAST_RANGE_SHARE: f64 = 0.1;
const RANGE_SPREAD: f64 = 0.8;
/// The number that the `strange-tag` fault reads.
const STRANGE_TAG: u128 = 0xBAD_7A6;
/// It stands in for the run of a train that is not going forward, to avoid a division by zero.
const LEAST_RUN: f64 = 1e-9;

/// How a reader sends a tag's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum TelegramForm {
    /// As an RDM6300 does, with a checksum, if the number fits.
    Framed,
    /// As a line of text.
    Plain,
}

/// When a reader reads, and how far.
#[derive(Clone, Copy, Debug)]
enum Sensing {
    /// With no window stated, it reads each tag as that comes within `range` of it.
    Prompt { range: f64 },
    /// It looks once in each repeat time, `phase` into that, and misses what passes in between.
    Polling {
        window: ReaderWindow,
        phase: Duration,
    },
}

/// A stretch of the train's route in which a reader can see a tag in this tick.
struct Glance {
    stretch: RangeInclusive<f64>,
    /// When it looks, unless that is as soon as a tag is in range.
    share_of_tick: Option<f64>,
}

struct TagInRange {
    number: u128,
    /// When it came into range.
    share_of_tick: f64,
}

pub(super) struct TagReaders<'a> {
    site: &'a Site,
    unit: usize,
    spec: &'a TrainSpec,
    tags: Vec<Vec<PlacedTag>>,
    form: TelegramForm,
    sensing: Sensing,
    last_read: PerEnd<Instant>,
}

impl<'a> TagReaders<'a> {
    pub fn new(site: &'a Site, unit: usize, random: &mut Rng) -> Self {
        let luck = random.f64();
        let sensing = match site.nodes[site.trains[unit].sensor].reader_window {
            Some(window) => Sensing::Polling {
                window,
                phase: Duration::micros((window.repeat.as_micros() as f64 * luck) as i64),
            },
            None => Sensing::Prompt {
                range: site.supervision.beacon_accuracy.value()
                    * (LEAST_RANGE_SHARE + RANGE_SPREAD * luck),
            },
        };
        Self {
            site,
            unit,
            spec: &site.trains[unit],
            tags: tags_of_each_track(site),
            // The site's trains take turns, so that runs exercise both forms.
            form: if unit.is_multiple_of(2) {
                TelegramForm::Framed
            } else {
                TelegramForm::Plain
            },
            sensing,
            last_read: PerEnd::from_fn(|_| Instant::LONG_AGO),
        }
    }

    /// Reads the tags that have been in range in this tick.
    pub fn read(
        &mut self,
        track: TrackId,
        body: &TrainBody,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        if faults.has(Fault::DeadReader, self.unit) {
            return;
        }
        self.read_at(End::Head, track, body, faults, agenda);
        if self.spec.tail_reader {
            self.read_at(End::Tail, track, body, faults, agenda);
        }
    }

    fn read_at(
        &mut self,
        end: End,
        track: TrackId,
        body: &TrainBody,
        faults: &ActiveFaults,
        agenda: &mut Agenda,
    ) {
        let mut glances = self.glances(end, body, agenda.now());
        let Some(tag) = glances.find_map(|glance| self.tag_in_range(glance, track, body, faults))
        else {
            return;
        };
        let at = agenda.within_tick(tag.share_of_tick);
        self.last_read[end] = at;
        let node = self.spec.sensor;
        for byte in telegram(tag.number, self.form).bytes() {
            let input = Input::Reader(end, byte);
            agenda.push(at, Happening::Input { node, input });
        }
    }

    /// Where the reader at one end looks in the tick that starts `now`.
    fn glances(
        &self,
        end: End,
        body: &TrainBody,
        now: Instant,
    ) -> impl Iterator<Item = Glance> + use<> {
        let leads = (end == End::Head) != body.is_turned;
        let behind_head = if leads { 0.0 } else { body.length };
        let before = body.head_before - behind_head;
        let after = body.head - behind_head;
        let (sweep, polls) = match self.sensing {
            Sensing::Prompt { .. } if now - self.last_read[end] < REPEAT_TIME => (None, None),
            Sensing::Prompt { range } => {
                let sweep = Glance {
                    stretch: before.min(after) - range..=before.max(after) + range,
                    share_of_tick: None,
                };
                (Some(sweep), None)
            }
            Sensing::Polling { window, phase } => {
                let range = window.reach.value() / 2.0;
                let polls = polls_in_tick(now, window.repeat, phase).map(move |share| {
                    let at = before + (after - before) * share;
                    Glance {
                        stretch: at - range..=at + range,
                        share_of_tick: Some(share),
                    }
                });
                (None, Some(polls))
            }
        };
        sweep.into_iter().chain(polls.into_iter().flatten())
    }

    /// A reader holds on to one tag while several are in range.
    fn tag_in_range(
        &self,
        glance: Glance,
        track: TrackId,
        body: &TrainBody,
        faults: &ActiveFaults,
    ) -> Option<TagInRange> {
        let Glance {
            stretch,
            share_of_tick,
        } = glance;
        for (index, at) in self.beacons_near(track, body, stretch.clone()) {
            if stretch.contains(&at) && !faults.has(Fault::DeadBeacon, index) {
                let run = body.head - body.head_before;
                let run_to_tag = at - stretch.end() + run.max(0.0);
                return Some(TagInRange {
                    number: self.site.beacons[index].tag.number,
                    share_of_tick: share_of_tick.unwrap_or(run_to_tag / run.max(LEAST_RUN)),
                });
            }
        }
        if faults.has(Fault::StrangeTag, self.unit) {
            return Some(TagInRange {
                number: STRANGE_TAG,
                share_of_tick: share_of_tick.unwrap_or_default(),
            });
        }
        None
    }

    /// The beacons in or just beside a stretch of the train's route, each with its position in the
    /// site's list and its place on that route.
    fn beacons_near(
        &self,
        track: TrackId,
        body: &TrainBody,
        stretch: RangeInclusive<f64>,
    ) -> impl Iterator<Item = (usize, f64)> {
        let ends = [stretch.start(), stretch.end()].map(|&at| distance(body.on_track(at)));
        let lowest = ends[0].min(ends[1]) - Distance::mm(1);
        let highest = ends[0].max(ends[1]) + Distance::mm(1);
        let tags = Along::new(
            &self.tags[track.index()],
            self.site.tracks[track.index()].lap(),
        );
        let near = tags.beyond(lowest).take_while(move |tag| tag.at <= highest);
        near.map(|tag| (tag.index, body.on_track(tag.at.value())))
    }
}

/// A beacon's position in the site's list, and its place on its track.
#[derive(Clone, Copy, Debug)]
struct PlacedTag {
    index: usize,
    at: Distance,
}

impl Placed for PlacedTag {
    fn place(&self) -> Distance {
        self.at
    }

    fn moved(mut self, by: Distance) -> Self {
        self.at += by;
        self
    }
}

fn tags_of_each_track(site: &Site) -> Vec<Vec<PlacedTag>> {
    let mut tags = vec![Vec::new(); site.tracks.len()];
    for (index, beacon) in site.beacons.iter().enumerate() {
        let at = beacon.tag.at;
        tags[beacon.tag.track.index()].push(PlacedTag { index, at });
    }
    tags
}

/// The moments at which a reader looks in the tick that starts `now`, as shares of that.
fn polls_in_tick(now: Instant, repeat: Duration, phase: Duration) -> impl Iterator<Item = f64> {
    let first = (phase.as_micros() - now.as_micros()).rem_euclid(repeat.as_micros());
    let moments = (first..TICK.as_micros()).step_by(repeat.as_micros() as usize);
    moments.map(|moment| moment as f64 / TICK.as_micros() as f64)
}

fn telegram(number: u128, form: TelegramForm) -> String {
    // The site file may give a tag with the checksum of its frame.
    let is_whole_frame = with_checksum(number >> 8) == Some(number);
    let frame = with_checksum(number).or(is_whole_frame.then_some(number));
    match (form, frame) {
        (TelegramForm::Framed, Some(digits)) => format!("\x02{digits:012X}\x03"),
        (TelegramForm::Framed, None) | (TelegramForm::Plain, _) => format!("{number:X}\r\n"),
    }
}
