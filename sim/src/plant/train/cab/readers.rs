//! A train's tag readers, and the bytes that they send.

use std::ops::RangeInclusive;

use fastrand::Rng;
use railcan_control::input::Input;
use railcan_control::klv::{Along, Placed};
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_safety::Fault;
use railcan_site::{End, PerEnd, Site, TrackId, TrainSpec};

use crate::plant::agenda::{Agenda, Happening};
use crate::plant::faults::ActiveFaults;
use crate::plant::measures::distance;
use crate::plant::train::body::TrainBody;

/// A reader repeats a tag this often.
const REPEAT_TIME: Duration = Duration::millis(50);
/// A reader's range is at least this share of the beacons' accuracy, and up to the spread more.
const LEAST_RANGE_SHARE: f64 = 0.1;
const RANGE_SPREAD: f64 = 0.8;
/// The number that the `strange-tag` fault reads.
const STRANGE_TAG: u128 = 0xBAD_7A6;
/// The numbers that fit the ten hexadecimal digits of an RDM6300 reader are below this.
const FRAMED_LIMIT: u128 = 1 << 40;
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
    /// How far from a tag they see it.
    range: f64,
    last_read: PerEnd<Instant>,
}

impl<'a> TagReaders<'a> {
    pub fn new(site: &'a Site, unit: usize, random: &mut Rng) -> Self {
        let range_share = LEAST_RANGE_SHARE + RANGE_SPREAD * random.f64();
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
            range: site.supervision.beacon_accuracy.value() * range_share,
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
        if agenda.now() - self.last_read[end] < REPEAT_TIME {
            return;
        }
        let Some(tag) = self.tag_in_range(end, track, body, faults) else {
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

    /// A reader holds on to one tag while several are in range.
    fn tag_in_range(
        &self,
        end: End,
        track: TrackId,
        body: &TrainBody,
        faults: &ActiveFaults,
    ) -> Option<TagInRange> {
        let leads = (end == End::Head) != body.is_turned;
        let behind_head = if leads { 0.0 } else { body.length };
        let before = body.head_before;
        let from = before.min(body.head) - behind_head - self.range;
        let to = before.max(body.head) - behind_head + self.range;
        for (index, at) in self.beacons_near(track, body, from..=to) {
            if (from..=to).contains(&at) && !faults.has(Fault::DeadBeacon, index) {
                let run_to_tag = at - self.range + behind_head - before;
                return Some(TagInRange {
                    number: self.site.beacons[index].tag.number,
                    share_of_tick: run_to_tag / (body.head - before).max(LEAST_RUN),
                });
            }
        }
        if faults.has(Fault::StrangeTag, self.unit) {
            return Some(TagInRange {
                number: STRANGE_TAG,
                share_of_tick: 0.0,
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

fn telegram(number: u128, form: TelegramForm) -> String {
    if form == TelegramForm::Framed && number < FRAMED_LIMIT {
        let bytes = number.to_le_bytes();
        let checksum = bytes.into_iter().fold(0, |sum, byte| sum ^ byte);
        format!("\x02{number:010X}{checksum:02X}\x03")
    } else {
        format!("{number:X}\r\n")
    }
}
