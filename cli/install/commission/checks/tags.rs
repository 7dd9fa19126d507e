//! The reader passes over each beacon in turn, which gives its tag and, by the wheel, its place.

use anyhow::Result;
use railcan_control::klv::Tag;
use railcan_protocol::units::Instant;
use railcan_site::{End, TrackSpec};

use super::train::Train;
use crate::install::commission::correction::Correction;
use crate::install::commission::finding::{Finding, Outcome};
use crate::install::commission::judge::tag::{self, Sighting};
use crate::install::commission::trace::{TagRead, Trace};
use crate::install::commission::visit::{Break, Visit};

const IF_UNREAD: &str = "Pass slower and closer, and check the reader's device, supply and `baud`.";

/// A beacon, and the wheel's count when it was read.
#[derive(Clone, Copy)]
struct Landmark {
    tag: Tag,
    pulses: i64,
}

/// A run up one track.
struct Survey<'a> {
    train: &'a Train<'a>,
    /// The wheel's count so far.
    pulses: i64,
    last_read: Option<u128>,
    /// The last beacon that was in its place. The first one is taken to be.
    reference: Option<Landmark>,
}

pub fn check(visit: &mut Visit<'_>, train: &Train<'_>) -> Result<()> {
    let site = visit.site;
    let readers = &site.nodes[train.spec.sensor].readers;
    if readers.head.is_none() {
        let reason = "the site file gives this node no `reader`";
        return visit.record.add("tag reader", &Finding::skipped(reason));
    }
    for track in &site.tracks {
        if site
            .beacons
            .iter()
            .any(|beacon| beacon.tag.track == track.id)
        {
            survey_track(visit, train, track)?;
            visit.hardware.rest()?;
        }
    }
    if readers.tail.is_some() {
        visit.examine_by_driving("tail reader", |visit| try_tail_reader(visit, train))?;
    }
    Ok(())
}

fn survey_track(visit: &mut Visit<'_>, train: &Train<'_>, track: &TrackSpec) -> Result<()> {
    let name = &track.name;
    let ready = visit
        .instruct(&format!(
            "tags: next come the beacons of {name}, going up from the lowest."
        ))
        .and_then(|()| train.free(visit));
    match ready {
        Ok(()) => {}
        Err(Break::With(finding)) => {
            return visit.record.add(&format!("beacons of {name}"), &finding);
        }
        Err(Break::Stop(error)) => return Err(error),
    }
    let mut survey = Survey {
        train,
        pulses: 0,
        last_read: None,
        reference: None,
    };
    visit.hardware.take_trace();
    for beacon in visit
        .site
        .beacons
        .iter()
        .filter(|beacon| beacon.tag.track == track.id)
    {
        let subject = format!("{} beacon at {} on {name}", beacon.kind, beacon.tag.at);
        visit.examine(&subject, |visit| {
            let passed = visit.instruct(&format!(
                "tags: pass the head's reader over the {subject}, and stop before the next."
            ));
            // The wheel counts on past a beacon that is skipped.
            let trace = visit.hardware.take_trace();
            let finding = passed.map(|()| survey.judge(visit, &trace, beacon.tag));
            survey.count(&trace);
            finding
        })?;
    }
    Ok(())
}

impl Survey<'_> {
    fn count(&mut self, trace: &Trace) {
        self.pulses += self.train.wheel.pulses_by(trace, Instant::NEVER);
        if trace.has_gap() {
            self.reference = None;
        }
    }

    fn judge(&mut self, visit: &Visit<'_>, trace: &Trace, tag: Tag) -> Finding {
        let read = match tag::sighting(reads(trace, self.train, End::Head), self.last_read) {
            Sighting::One(read) => read,
            Sighting::Nothing => return Finding::fail("no new tag was read").remedy(IF_UNREAD),
            Sighting::Several(numbers) => {
                let tags: Vec<String> = numbers.into_iter().map(written).collect();
                return Finding::fail(format!("several tags were read: {}", tags.join(", ")))
                    .remedy("Pass one beacon at a time, and look for a tag that the file lacks.");
            }
        };
        self.last_read = Some(read.number);
        let here = Landmark {
            tag,
            pulses: self.pulses + self.train.wheel.pulses_by(trace, read.at),
        };
        let place = match self.reference {
            Some(reference) if !trace.has_gap() => self.of_place(visit, reference, here),
            Some(_) => Finding::skipped("pulses were lost, so its place was not measured"),
            None => Finding::pass("the next places are measured from it"),
        };
        if place.outcome != Outcome::Fail {
            self.reference = Some(here);
        }
        of_number(tag, read.number).and(place)
    }

    fn of_place(&self, visit: &Visit<'_>, reference: Landmark, here: Landmark) -> Finding {
        if here.pulses == reference.pulses {
            return Finding::skipped("the wheel did not turn, so its place was not measured");
        }
        let wheel = &self.train.wheel;
        let start = reference.tag.at;
        let run = (wheel.pulse * (here.pulses - reference.pulses).abs()).rounded_up();
        let in_file = here.tag.at - start;
        let measured =
            format!("it lies {run} beyond the beacon at {start}, and the file has {in_file}");
        let accuracy = visit.site.supervision.beacon_accuracy;
        if tag::is_in_place(run, in_file, accuracy, wheel.allowed_error) {
            return Finding::pass(measured);
        }
        Finding::fail(format!("out of place: {measured}"))
            .remedy("See with a tape which of the two is out. Then move it, or change the file.")
            .offer([Correction::of_beacon(here.tag.track, here.tag.number).set("at", start + run)])
    }
}

fn of_number(tag: Tag, number: u128) -> Finding {
    let read = written(number);
    if number == tag.number {
        return Finding::pass(format!("its tag is {read}"));
    }
    Finding::fail(format!(
        "its tag is {read}, and the file has {}",
        written(tag.number)
    ))
    .offer([Correction::of_beacon(tag.track, tag.number).set("tag", read)])
}

fn try_tail_reader(visit: &mut Visit<'_>, train: &Train<'_>) -> Result<Finding, Break> {
    train.free(visit)?;
    let trace = visit.watch("tags: pass the tail's reader over any beacon.")?;
    Ok(match reads(&trace, train, End::Tail).next() {
        Some(read) => Finding::pass(format!("it read {}", written(read.number))),
        None => Finding::fail("it read no tag").remedy(IF_UNREAD),
    })
}

fn reads(trace: &Trace, train: &Train<'_>, end: End) -> impl Iterator<Item = TagRead> {
    let reads = trace.tags().iter().copied();
    reads.filter(move |read| read.node == train.spec.sensor && read.end == end)
}

/// A tag with at least the ten digits that an RDM6300 sends.
fn written(number: u128) -> String {
    format!("{number:010X}")
}
