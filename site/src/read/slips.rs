//! Figures that are in range and make no sense: mostly milliseconds where seconds were meant.
//!
//! One that can only be a slip is refused. One that might be meant is a caveat in every report.

use std::ops::Range;

use railcan_protocol::units::{Distance, Duration, Speed};

use super::crossing::USUAL_AMBER;
use super::model::{FASTEST_MODEL, WIDEST_MODEL_ROAD, vehicle_scale};
use super::schema::{CrossingTable, SiteTable, TrackTable};
use crate::file::{Problem, Setting, Spanned, Text};
use crate::require;

/// Nobody sees a light, or gets off a road, in less time than this.
const GLIMPSE: Duration = Duration::millis(100);
/// A warning that is shorter than this, and than its own amber light, was never meant.
const SHORTEST_WARNING: Duration = Duration::secs(1);

/// Only a model has a lower line speed than this.
const SLOWEST_LINE: Speed = Speed::kmh(1);

/// A time that is not zero, with its key and its place.
struct WrittenTime {
    key: &'static str,
    time: Duration,
    span: Range<usize>,
}

impl WrittenTime {
    fn of(key: &'static str, given: &Setting<Duration>) -> Option<Self> {
        let given = given.as_ref()?;
        let Text(time) = *given.get_ref();
        let span = given.span();
        (time > Duration::ZERO).then_some(Self { key, time, span })
    }

    fn as_slip(&self) -> Option<Problem> {
        let Self { key, time, .. } = self;
        let message = format!(
            "`{key}` is only {} ms; was {} meant?",
            (*time * 1_000).value(),
            *time * 1_000
        );
        (*time < GLIMPSE).then(|| Problem::new(self.span.clone(), message))
    }
}

/// Refuses the slips, and returns the figures that are only doubtful.
pub fn check(file: &SiteTable, version: u8) -> Result<Vec<Problem>, Problem> {
    let mut doubts = Vec::new();
    let mut times = Vec::new();
    for crossing in file.crossing.iter().chain(&file.crossings) {
        let given = crossing.get_ref();
        doubts.extend(check_warning(given, version)?);
        check_road_times(given)?;
        doubts.extend(narrow_road(file, given));
        doubts.extend(broken_second(&given.go_lasts));
        times.push(WrittenTime::of("raise_delay", &given.raise_delay));
        times.push(WrittenTime::of("min_open", &given.min_open));
        times.push(WrittenTime::of("approach_locking", &given.approach_locking));
    }
    for block in file.block.iter().map(Spanned::get_ref) {
        doubts.extend(broken_second(&block.go_lasts));
    }
    for track in file.track.iter().map(Spanned::get_ref) {
        doubts.extend(crawl(file, track));
        times.push(WrittenTime::of("hold", &track.hold));
    }
    // A model's brake does bite at once.
    if file.model.is_none() {
        for train in file.train.iter().map(Spanned::get_ref) {
            times.push(WrittenTime::of("build_up", &train.build_up));
        }
    }
    if let Some(rules) = file.supervision.as_ref().map(Spanned::get_ref) {
        times.push(WrittenTime::of("alarm_lead", &rules.alarm_lead));
        times.push(WrittenTime::of("lamp_test", &rules.lamp_test));
    }
    doubts.extend(times.iter().flatten().filter_map(WrittenTime::as_slip));
    Ok(doubts)
}

/// A warning that ends before the red lights start asks nothing of the crossing. Version 1 may have
/// one, unless it can only be a slip.
fn check_warning(given: &CrossingTable, version: u8) -> Result<Option<Problem>, Problem> {
    let Some(written) = &given.warning else {
        return Ok(None);
    };
    let Text(warning) = *written.get_ref();
    let amber = given.amber.as_ref();
    let amber = amber.map_or(USUAL_AMBER, |amber| amber.get_ref().0);
    if warning >= amber || warning < Duration::ZERO {
        return Ok(None);
    }
    let danger = format!("a warning of {warning} is shorter than `amber`, which is {amber}");
    require!(
        warning == Duration::ZERO || warning >= SHORTEST_WARNING,
        written.span(),
        "{danger}; was {} meant?",
        warning * 1_000
    );
    let message = format!("{danger}; give the least time from the first light to a train");
    require!(version == 1, written.span(), "{message}");
    Ok(Some(Problem::new(written.span(), message)))
}

fn check_road_times(given: &CrossingTable) -> Result<(), Problem> {
    let has_gate = given.gate != Some(false);
    let times = [
        WrittenTime::of("warning", &given.warning),
        WrittenTime::of("amber", &given.amber),
        WrittenTime::of("lower_delay", &given.lower_delay),
        WrittenTime::of("lower_time", &given.lower_time).filter(|_| has_gate),
        WrittenTime::of("down_before", &given.down_before),
        WrittenTime::of("raise_time", &given.raise_time).filter(|_| has_gate),
    ];
    match times.iter().flatten().find_map(WrittenTime::as_slip) {
        Some(slip) => Err(slip),
        None => Ok(()),
    }
}

fn narrow_road(file: &SiteTable, given: &CrossingTable) -> Option<Problem> {
    let written = given.road_width.as_ref()?;
    let width: Distance = written.get_ref().0;
    let speeds = file
        .track
        .iter()
        .map(|track| track.get_ref().speed.get_ref().0);
    let speed = speeds.max()?;
    let is_odd = file.model.is_none() && width <= WIDEST_MODEL_ROAD && speed > FASTEST_MODEL;
    let message = format!(
        "a road {width} wide is a model's, and a speed of {speed} is not; was {} meant, or a \
         scale speed?",
        width * 100
    );
    is_odd.then(|| Problem::new(written.span(), message))
}

fn crawl(file: &SiteTable, track: &TrackTable) -> Option<Problem> {
    let Text(speed) = *track.speed.get_ref();
    let is_odd = speed < SLOWEST_LINE && vehicle_scale(file, speed).is_none();
    let message = format!(
        "a line speed of {speed} is a model's, and nothing else here is; check its unit, or give \
         the file a [model] table"
    );
    is_odd.then(|| Problem::new(track.speed.span(), message))
}

fn broken_second(go_lasts: &Setting<Duration>) -> Option<Problem> {
    let written = WrittenTime::of("go_lasts", go_lasts)?;
    let whole = Duration::secs(written.time.as_secs());
    let message = format!(
        "`go_lasts` of {} is taken as {whole}, since a frame carries it in whole seconds",
        written.time
    );
    (whole != written.time).then(|| Problem::new(written.span, message))
}
