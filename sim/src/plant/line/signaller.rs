//! The person who can see a whole track, and steps in where the block signals cannot help.
//!
//! A driver who has long waited at a block signal is told to pass it if nothing is in the block, and
//! nothing can come the other way. Of two trains that face each other, one is sent back.

use std::ops::RangeInclusive;

use railcan_control::klv::RouteSignal;
use railcan_protocol::units::{Distance, Duration, Instant};
use railcan_safety::Fault;
use railcan_safety::event::Event;
use railcan_site::{BlockSignalSpec, Direction, Side, Site, TrackSpec};

use super::track::LineTrack;
use crate::plant::agenda::Agenda;
use crate::plant::faults::ActiveFaults;
use crate::plant::train::{Aspects, LineTrain};
use crate::plant::yard::Yard;

/// How often the signaller looks.
const LOOK_INTERVAL: Duration = Duration::millis(200);
/// How long a train stands at a block signal that could be passed, before it is told to.
const BLOCK_WAIT: Duration = Duration::secs(60);
/// The same, if there is a train in the overlap.
const OVERLAP_WAIT: Duration = Duration::secs(240);
/// How long a train stands facing another before it is sent back.
const STAND_OFF_WAIT: Duration = Duration::secs(5);

pub(super) struct Signaller<'a> {
    site: &'a Site,
    /// Whether anybody is there to wave trains on.
    is_present: bool,
    /// The direction of the train that gives way. It is the one that has come from an open end.
    gives_way: Direction,
    /// The single line proper. With no block signals, it is the whole track.
    single_line: RangeInclusive<f64>,
    /// For each train that could be told to pass its signal, since when that has been so.
    could_pass: Vec<(u32, Instant)>,
    next_look: Instant,
}

impl<'a> Signaller<'a> {
    pub fn new(site: &'a Site, track: &TrackSpec, is_present: bool) -> Self {
        let comes_from_above = track.has_buffer(Side::Low) && !track.has_buffer(Side::High);
        Self {
            site,
            is_present,
            gives_way: if comes_from_above {
                Direction::Down
            } else {
                Direction::Up
            },
            single_line: single_line(site, track).unwrap_or(f64::MIN..=f64::MAX),
            could_pass: Vec::new(),
            next_look: Instant::ZERO,
        }
    }

    pub fn tick(
        &mut self,
        track: &mut LineTrack<'_>,
        aspects: &Aspects,
        faults: &ActiveFaults,
        yard: &mut Yard,
        agenda: &mut Agenda,
    ) {
        let now = agenda.now();
        if now < self.next_look {
            return;
        }
        self.next_look = now + LOOK_INTERVAL;
        let before = std::mem::take(&mut self.could_pass);
        for position in 0..track.trains.len() {
            if self.must_give_way(track, position, aspects, now) {
                track.trains[position].change_ends(&mut yard.random, agenda);
            } else if self.is_present {
                self.attend_to_signal(track, position, aspects, faults, &before, agenda);
            }
        }
    }

    /// A train gives way to one that faces it and has left its own end of the line, or that stands
    /// in the next block. It also goes back if it stands on a line that is locked for the other.
    fn must_give_way(
        &self,
        track: &LineTrack<'_>,
        position: usize,
        aspects: &Aspects,
        now: Instant,
    ) -> bool {
        let train = &track.trains[position];
        if train.body.direction != self.gives_way
            || train.is_parked
            || !train.driver.has_stood_for(STAND_OFF_WAIT, now)
        {
            return false;
        }
        let Some(other) = track
            .next_from(position, self.gives_way)
            .map(|next| &track.trains[next])
        else {
            return false;
        };
        let next_block = self.block_of(train, train.driver.waiting_at());
        let is_in_next_block = next_block
            .is_some_and(|signal| track.covers(other, &ahead_of(signal, signal.to_block_end)));
        let is_against_lock = self.has_left_its_end(train) && has_a_go(other, aspects);
        let is_in_the_way = self.has_left_its_end(other) || is_in_next_block || is_against_lock;
        other.body.direction != self.gives_way && is_in_the_way
    }

    fn has_left_its_end(&self, train: &LineTrain<'_>) -> bool {
        match train.body.direction {
            Direction::Up => train.extent().end() > self.single_line.start(),
            Direction::Down => train.extent().start() < self.single_line.end(),
        }
    }

    fn attend_to_signal(
        &mut self,
        track: &mut LineTrack<'_>,
        position: usize,
        aspects: &Aspects,
        faults: &ActiveFaults,
        before: &[(u32, Instant)],
        agenda: &mut Agenda,
    ) {
        let train = &track.trains[position];
        let driver = &train.driver;
        let Some(signal) = self.block_of(train, driver.waiting_at().or(driver.authorised_for()))
        else {
            return;
        };
        let mut conditions = signal.conditions.iter();
        let is_meant = conditions.any(|&condition| faults.has(Fault::LowInput, condition));
        let has_other_within = |reach: Distance| {
            let mut others = track
                .trains
                .iter()
                .filter(|other| other.number != train.number);
            others.any(|other| track.covers(other, &ahead_of(signal, reach)))
        };
        if is_meant
            || has_other_within(signal.to_block_end)
            || self.is_opposed(track, position, aspects)
        {
            let train = &mut track.trains[position];
            if self
                .block_of(train, train.driver.authorised_for())
                .is_some()
            {
                train.driver.withdraw_authority(&train.body);
            }
            return;
        }
        let known = before.iter().find(|&&(number, _)| number == train.number);
        let since = known.map_or(agenda.now(), |&(_, since)| since);
        let wait = if has_other_within(signal.to_overlap_end) {
            OVERLAP_WAIT
        } else {
            BLOCK_WAIT
        };
        if train.is_parked || driver.waiting_at().is_none() {
            return;
        }
        self.could_pass.push((train.number, since));
        if agenda.now() - since >= wait {
            authorise(&mut track.trains[position], agenda);
        }
    }

    /// Whether a train further on faces this one, and has set off or may do so.
    fn is_opposed(&self, track: &LineTrack<'_>, position: usize, aspects: &Aspects) -> bool {
        let facing = track.trains[position].body.direction;
        let further_on = match facing {
            Direction::Up => &track.trains[position + 1..],
            Direction::Down => &track.trains[..position],
        };
        let mut opposing = further_on
            .iter()
            .filter(|other| other.body.direction != facing);
        opposing.any(|other| {
            has_a_go(other, aspects)
                || self.has_left_its_end(other)
                || other.body.speed != 0.0
                || other.driver.authorised_for().is_some()
        })
    }

    fn block_of(
        &self,
        train: &LineTrain<'_>,
        signal: Option<RouteSignal>,
    ) -> Option<&'a BlockSignalSpec> {
        let signal = signal.filter(RouteSignal::protects_block)?;
        let block = self
            .site
            .block_of(self.site.node_with_id(signal.controller)?)?;
        let spec = block.signals.get(signal.bit.trailing_zeros() as usize)?;
        (block.track == train.route.track).then_some(spec)
    }
}

/// Tells a driver who stands at a signal to pass it.
pub(super) fn authorise(train: &mut LineTrain<'_>, agenda: &mut Agenda) {
    if train.driver.waiting_at().is_some() {
        train.driver.authorise();
        let train = train.number;
        agenda.record(Event::Authorised { train });
    }
}

/// Whether any block signal shows go for the way that a train faces.
fn has_a_go(train: &LineTrain<'_>, aspects: &Aspects) -> bool {
    let mut signals = train.route.signals.iter();
    signals.any(|&signal| signal.protects_block() && aspects.shows_go(signal))
}

/// The places from a signal to so far beyond it.
fn ahead_of(signal: &BlockSignalSpec, reach: Distance) -> RangeInclusive<f64> {
    let ends = [signal.at, signal.at + signal.direction.along(reach)].map(Distance::value);
    ends[0].min(ends[1])..=ends[0].max(ends[1])
}

fn single_line(site: &Site, track: &TrackSpec) -> Option<RangeInclusive<f64>> {
    let block = site.blocks().iter().find(|block| block.track == track.id)?;
    let line = block.single_line?.line;
    let lowest = &block.sections[line.iter().next()?.index()];
    let highest = &block.sections[line.iter().next_back()?.index()];
    Some(lowest.from.value()..=highest.to.value())
}
