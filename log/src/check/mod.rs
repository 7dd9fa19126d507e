//! The incident report: what happened in a log and why, in constant memory.

mod crossing;
mod drift;
mod line;
mod nodes;
mod summary;
mod timeline;
mod train;

use std::collections::BTreeMap;

use railcan_protocol::field::Words;
use railcan_protocol::message::{Health, Kind, Message};
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::SPAN;
use railcan_safety::event::Event;
use railcan_safety::{Allowances, Monitor, Property, Violation};
use railcan_site::Site;
use railcan_site::budget::worst_bits;

pub use nodes::Figures;
pub use summary::{Load, Summary, TimedStep};
pub use timeline::{Cause, Item, Moment};

use crate::frame::FrameForm;
use crate::listen::{Hearing, Listener, Ours, Verdict};
use crate::read::Entry;
use timeline::{At, Timeline};

/// Silences and deadlines are looked at this often, in microseconds.
const GLANCE: i64 = 50_000;
/// A clock that shows one time for more frames than this has stopped.
const AT_ONCE: u32 = 200;

/// The timeline, and the monitor whose violations go into it.
struct Story {
    timeline: Timeline,
    monitor: Monitor,
    /// What is added to the log's clock so that the monitor's never steps back.
    shift: i64,
    broken: BTreeMap<Property, u64>,
}

impl Story {
    fn judge(&mut self, now: At, event: &Event) {
        for Violation { property, .. } in
            self.monitor.see(Instant::micros(now.0 + self.shift), event)
        {
            *self.broken.entry(property).or_default() += 1;
            self.timeline.add(
                now,
                Cause::Violation,
                None,
                format!("{property} is broken. It says: {}", property.meaning()),
            );
        }
    }

    fn forget(&mut self, now: At, train: u32) {
        self.judge(
            now,
            &Event::Gone {
                train,
                track: 0,
                delay_s: 0.0,
            },
        );
    }
}

/// A time in which nothing of the site's was heard, and whose cause the next reports will show.
struct Outage {
    line: u64,
    time: Duration,

    decide_at: i64,
    before: Vec<Option<(u16, Health)>>,
}

/// Reads a log's frames, and tells its story.
pub struct Checker<'a> {
    site: &'a Site,
    listener: Listener<'a>,
    story: Story,
    nodes: nodes::Nodes<'a>,
    road: Option<crossing::Road<'a>>,
    trains: Vec<train::Train<'a>>,
    /// The last payload under each of the site's identifiers.
    payloads: Vec<Option<u32>>,
    now: Option<At>,
    /// How many frames running have had that time.
    at_once: u32,
    glanced: i64,
    /// The site's last frame; and since then the foreign bits, the last foreign identifier, and the frames dropped.
    ours: Option<At>,
    meanwhile: (u64, u32, u32),
    outage: Option<Outage>,
    summary: Summary,
}

impl<'a> Checker<'a> {
    /// A checker for a site's logs.
    pub fn new(site: &'a Site) -> Self {
        // The log sees a train on the island before it is on the road, and sees all things a frame late.
        let early = site
            .routes
            .iter()
            .map(|route| (site.track_of(route), route.direction));
        let early = early
            .filter(|(track, direction)| track.approach(*direction) > track.island(*direction));
        let early = early
            .map(|(track, direction)| {
                (track.island(direction) - site.road_edge()) / site.top_speed(track)
            })
            .max();
        let mut allow = Allowances::of(site, false);
        allow.warning = allow.warning - early.unwrap_or_default() - site.timing.gap * 2;
        (allow.output, allow.brake) = (
            allow.output + site.timing.timeout,
            allow.brake + site.timing.timeout,
        );
        allow.amber = allow.amber.map(|amber| amber + site.timing.timeout);
        Self {
            site,
            listener: Listener::new(site),
            story: Story {
                timeline: Timeline::new(site.timing.timeout * 2),
                monitor: Monitor::new(site, allow),
                shift: 0,
                broken: BTreeMap::new(),
            },
            nodes: nodes::Nodes::new(site),
            road: site
                .crossing
                .as_ref()
                .map(|crossing| crossing::Road::new(site, crossing)),
            trains: (0..site.trains.len())
                .map(|index| train::Train::new(site, index))
                .collect(),
            payloads: vec![None; SPAN.into()],
            now: None,
            at_once: 0,
            glanced: 0,
            ours: None,
            meanwhile: (0, 0, 0),
            outage: None,
            summary: Summary::default(),
        }
    }

    /// Takes the next frame, and returns the listener's verdict on it.
    pub fn hear(&mut self, entry: &Entry) -> Hearing {
        let Hearing { verdict, ours } = self.listener.hear(entry);
        self.summary.frames[verdict as usize] += 1;
        self.at_once = if entry.time == self.now.map(|now| now.0) {
            self.at_once.saturating_add(1)
        } else {
            0
        };
        let Some(now) = entry
            .time
            .filter(|_| self.at_once < AT_ONCE)
            .map(|time| (time, entry.place))
        else {
            self.summary.untimed += 1;
            return Hearing { verdict, ours };
        };
        let step = Duration::micros(self.now.replace(now).map_or(0, |last| now.0 - last.0));
        self.summary.time += step.max(Duration::ZERO);
        if step < -self.site.timing.period {
            self.story.shift -= step.as_micros();
            self.story.timeline.add(
                now,
                Cause::Capture,
                None,
                format!("the log's clock steps back by {:.3}", -step),
            );
            self.skip(now);
        }
        if entry.dropped > 0 {
            self.meanwhile.2 = self.meanwhile.2.saturating_add(entry.dropped);
            self.story.timeline.add(
                now,
                Cause::Capture,
                None,
                format!("the capture has a hole: it lost {} frames", entry.dropped),
            );
            self.skip(now);
        }
        if entry.after_damage {
            self.nodes.excuse();
        }
        self.weigh(now, entry, verdict, ours);
        if let Some(ours) = ours {
            self.notice_outage(now);
            if (now.0 - self.glanced).abs() >= GLANCE {
                self.glance(now);
            }
            self.nodes.hear(
                now,
                verdict,
                ours,
                self.listener.stranger(ours.node),
                &mut self.story.timeline,
            );
            ours.body
                .filter(|_| verdict == Verdict::Ok)
                .map(|body| self.follow(now, ours, body.payload, body.counter));
        }
        Hearing { verdict, ours }
    }

    fn weigh(&mut self, now: At, entry: &Entry, verdict: Verdict, ours: Option<Ours>) {
        let (frame, interface) = (&entry.frame, usize::from(entry.interface));
        if frame.form == FrameForm::Error {
            if entry.dropped == 0 {
                self.story.timeline.again(now, Cause::Bus, None, || {
                    format!("error frame: {}", crate::errors::explain(frame))
                });
            }
            return;
        }
        self.summary
            .loads
            .resize(self.summary.loads.len().max(interface + 1), Load::default());
        let (load, bits) = (
            &mut self.summary.loads[interface],
            u64::from(worst_bits(frame.extended, frame.data().len() as u8)),
        );
        let second = now.0.div_euclid(1_000_000);
        load.second = (
            second,
            if load.second.0 == second {
                load.second.1
            } else {
                0
            } + bits,
        );
        (load.bits, load.peak) = (load.bits + bits, load.peak.max(load.second.1));
        match ours {
            Some(ours) if verdict == Verdict::Ok && ours.address.kind == Kind::Health => {
                load.bus = self.site.nodes[ours.node].bus
            }
            Some(_) => {}
            None => self.meanwhile = (self.meanwhile.0 + bits, frame.id, self.meanwhile.2),
        }
    }

    /// What was known before a stretch that the log does not show is known no longer.
    fn skip(&mut self, now: At) {
        let then = self
            .ours
            .replace(now)
            .filter(|then| then.0 < now.0)
            .unwrap_or(now);
        self.nodes.skip(now);
        (0..self.site.nodes.len()).for_each(|node| self.lose(then, node));
    }

    fn lose(&mut self, now: At, node: usize) {
        let own = &self.site.nodes[node];
        own.sends
            .iter()
            .for_each(|address| self.payloads[usize::from(address.offset())] = None);
        match (own.train, &mut self.road) {
            (Some(train), _) => self.trains[train].lose(now, node, &mut self.story),
            (None, Some(road))
                if self
                    .site
                    .crossing
                    .as_ref()
                    .is_some_and(|crossing| crossing.node == node) =>
            {
                road.lose(now, &mut self.story)
            }
            (None, Some(road)) => road.lose_counts(now, node, &mut self.story),
            (None, None) => {}
        }
    }

    fn notice_outage(&mut self, now: At) {
        let ((bits, id, _), timing) = (std::mem::take(&mut self.meanwhile), self.site.timing);
        let Some(since) = self
            .ours
            .filter(|since| now.0 - since.0 > timing.period.as_micros() * 3 / 2)
        else {
            return self.ours = Some(now);
        };
        let (time, slowest) = (
            Duration::micros(now.0 - since.0),
            self.site.buses.iter().map(|bus| bus.bitrate.0).min(),
        );
        let reported = now.0 + (timing.challenge * 2 + timing.timeout).as_micros();
        if bits as f64 > time.value() * slowest.unwrap_or_default() as f64 * 0.9 {
            let text = format!(
                "frames such as {id:#X} fill the bus for {time:.2}, and none of the site's gets through"
            );
            self.decide_outage(now);
            self.skip(now);
            self.nodes.flooded = reported;
            return self.story.timeline.add(since, Cause::Flood, None, text);
        }
        if time <= timing.timeout {
            if (0..self.site.nodes.len())
                .filter(|&node| !self.nodes.silent(node))
                .count()
                > 1
            {
                self.nodes.excuse();
                self.story.timeline.again(since, Cause::Capture, None, || {
                    format!("nothing is heard for {time:.2}: a hole in the capture, or a break too short for a time-out")
                });
            }
            return self.ours = Some(now);
        }
        let before = (0..self.site.nodes.len())
            .map(|node| self.nodes.health(node))
            .collect();

        self.decide_outage(now);
        self.skip(now);
        let line = self.story.timeline.begin(
            since,
            Cause::Silent,
            None,
            format!("nothing is heard for {time:.2}"),
        );
        self.outage = Some(Outage {
            line,
            time,
            decide_at: reported,
            before,
        });
    }

    /// Nodes count each time-out. Unless all that need another have counted one, the capture was away.
    fn decide_outage(&mut self, now: At) {
        let Some(Outage {
            line,
            time,
            before,
            decide_at,
        }) = self.outage.take()
        else {
            return;
        };
        let needy =
            |&node: &usize| !self.site.nodes[node].needs.is_empty() && !self.nodes.silent(node);
        let pairs = (0..before.len())
            .filter(needy)
            .filter_map(|node| before[node].zip(self.nodes.health(node)));
        let missed: Vec<_> = pairs
            .map(|(before, after)| (before.0, before.1.rejected) != (after.0, after.1.rejected))
            .collect();
        let (cause, why) = match (missed.contains(&true), missed.contains(&false)) {
            (true, false) if now.0 >= decide_at => (
                Cause::Bus,
                "the nodes lost each other too, so the bus, its power or a node that all need failed",
            ),
            (true, true) if now.0 >= decide_at => (
                Cause::Capture,
                "a hole in the capture, in which a node missed another",
            ),
            (false, true) if now.0 >= decide_at && !self.nodes.time_passed => {
                let text = format!("the log's clock steps forward by {time:.2}");
                return self
                    .story
                    .timeline
                    .finish(line, now, Cause::Capture, None, text);
            }
            (false, true) if now.0 >= decide_at => (
                Cause::Capture,
                "no node missed another, so this is a hole in the capture",
            ),
            _ => (
                Cause::Silent,
                "cannot tell a hole in the capture from a failure of the bus",
            ),
        };
        if cause == Cause::Capture {
            self.summary.hidden += time;
        }
        self.story.timeline.finish(
            line,
            now,
            cause,
            None,
            format!("nothing is heard for {time:.2}: {why}"),
        );
    }

    fn glance(&mut self, now: At) {
        self.glanced = now.0;
        self.nodes.wait(
            now.0,
            |train| self.trains[train].standing(),
            &mut self.story.timeline,
        );
        for node in 0..self.site.nodes.len() {
            if self.nodes.silent(node) {
                self.lose(now, node);
            }
        }
        for (train, unit) in self.trains.iter_mut().zip(&self.site.trains) {
            if ![unit.sensor, unit.klv]
                .into_iter()
                .chain(unit.doors)
                .any(|node| self.nodes.silent(node))
            {
                train.find(now, &mut self.story);
            }
        }
        // The monitor has no use for this event, but looks at its deadlines.
        self.story.judge(now, &Event::Red {});
        if self
            .outage
            .as_ref()
            .is_some_and(|outage| now.0 >= outage.decide_at)
        {
            self.decide_outage(now);
        }
    }

    fn follow(
        &mut self,
        now: At,
        Ours { address, node, .. }: Ours,
        payload: u32,
        counter: u16,
    ) -> Option<()> {
        let state = if address.kind == Kind::Hello {
            counter.into()
        } else {
            payload
        };
        let before = self.payloads[usize::from(address.offset())].replace(state);
        // A sensor's state is needed again when its track has been reported clear.
        (before != Some(state) || address.kind == Kind::Detector).then_some(())?;
        let (story, train) = (
            &mut self.story,
            self.site.nodes[node]
                .train
                .map(|train| &mut self.trains[train]),
        );
        match address.kind {
            Kind::Hello if before.is_some() => self.lose(now, node),
            Kind::Detector => {
                self.road
                    .as_mut()?
                    .sensor(now, address.slot, Message::unpack(payload)?, story)?
            }
            Kind::Crossing => self
                .road
                .as_mut()?
                .road(now, Message::unpack(payload)?, story),
            Kind::Track => self.road.as_mut()?.track(
                now,
                address.slot.into(),
                Message::unpack(payload)?,
                story,
            ),
            Kind::Odometer => train?.wheel(now, Message::unpack(payload)?, story),
            Kind::HeadTag | Kind::TailTag => train?.tag(
                now,
                address.kind == Kind::HeadTag,
                Message::unpack(payload)?,
                story,
            ),
            Kind::Brake => train?.brake(now, Message::unpack(payload)?, story),
            Kind::Doors => train?.doors(now, Message::unpack(payload)?, story),
            Kind::Position => train?.position = Message::unpack(payload)?,
            _ => {}
        }
        Some(())
    }

    /// The next line of the story that is complete.
    pub fn pop(&mut self) -> Option<Item> {
        let item = self.story.timeline.pop(self.now?.0)?;
        self.summary.faults += u64::from(item.cause.is_fault());
        Some(item)
    }

    /// The lines after those, as far as they are known.
    pub fn pending(&self) -> impl DoubleEndedIterator<Item = &Item> {
        self.story.timeline.pending()
    }

    /// Ends the log. Returns the rest of the story, and the summary.
    pub fn finish(mut self) -> (Vec<Item>, Summary) {
        if let Some(now) = self.now {
            self.decide_outage(now);
            self.nodes.end(now, &mut self.story.timeline);
            self.summary.stranded = self
                .road
                .as_ref()
                .is_some_and(|road| road.end(now, &mut self.story));
            if let Some(since) = self
                .ours
                .filter(|since| now.0 - since.0 > self.site.timing.timeout.as_micros())
            {
                self.story.timeline.add(
                    since,
                    Cause::Silent,
                    None,
                    "nothing of the site's is heard from here on".into(),
                );
            }
            let long = self.summary.time > self.site.timing.challenge * 3
                && self.summary.frames[Verdict::Ok as usize] > 0;
            let heard = |node: usize| {
                self.nodes.figures[node]
                    .frames
                    .iter()
                    .any(|&count| count > 0)
            };
            for (index, node) in self
                .site
                .nodes
                .iter()
                .enumerate()
                .filter(|&(index, _)| long && !heard(index))
            {
                // A train may be away, and a log may be of one bus only.
                if self
                    .site
                    .nodes
                    .iter()
                    .enumerate()
                    .any(|(other, mate)| mate.train == node.train && heard(other))
                {
                    self.story.timeline.add(
                        now,
                        Cause::Silent,
                        Some(index),
                        "is never heard in this log".into(),
                    );
                }
            }
        }
        let rest: Vec<_> = std::iter::from_fn(|| self.story.timeline.pop(i64::MAX)).collect();
        self.summary.faults += rest.iter().filter(|item| item.cause.is_fault()).count() as u64;
        if let Some(road) = self.road {
            self.summary.passages = road.passages;
            self.summary.unjudged_passages = road.unjudged;
            self.summary.windows = road.windows;
        }
        let (broken, mut margins) = (self.story.broken, self.story.monitor.take_margins());
        // The log may end before it shows by how much a property was broken.
        let measured = margins.clone();
        margins.retain(|property| {
            !broken.contains_key(&property) || measured.get(property) < Some(Duration::ZERO)
        });
        (
            rest,
            Summary {
                broken,
                margins,
                nodes: self.nodes.figures,
                ..self.summary
            },
        )
    }
}
