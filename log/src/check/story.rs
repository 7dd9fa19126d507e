//! The timeline, with the safety monitors whose violations go into it.

use std::collections::BTreeMap;

use railcan_protocol::field::Words;
use railcan_protocol::units::Duration;
use railcan_safety::event::Event;
use railcan_safety::{Allowances, Margins, Monitor, Property, Violation};
use railcan_site::{Direction, Site};

use super::item::{Cause, Moment};
use super::rule::{BlockRule, RuleRecord};
use super::timeline::Timeline;

/// The monitor counts tracks from 1, so a train on this one is on none.
pub(super) const NO_TRACK: u8 = 0;

/// What one monitor watches.
#[derive(Clone, Copy)]
pub(super) enum Scope {
    /// The trains, and the crossing of a site that is no line.
    Site,
    /// The crossing in this position in a line's list.
    LineCrossing(usize),
}

struct Judge {
    monitor: Monitor,
    /// What names its crossing at the start of a line. It is empty for the whole site's.
    heading: String,
    /// The node that its violations concern.
    node: Option<usize>,
    /// How often each property has been broken.
    broken: BTreeMap<Property, u64>,
}

impl Judge {
    fn new(site: &Site, heading: String, node: Option<usize>) -> Self {
        Self {
            monitor: Monitor::new(site, allowances(site)),
            heading,
            node,
            broken: BTreeMap::new(),
        }
    }

    /// The log may end before it shows by how much a property was broken, and then that property
    /// has no margin.
    fn take_margins(&mut self, broken: &BTreeMap<Property, u64>) -> Margins {
        let measured = self.monitor.take_margins();
        let mut margins = measured.clone();
        margins.retain(|property| {
            !broken.contains_key(&property) || measured.get(property) < Some(Duration::ZERO)
        });
        margins
    }
}

pub(super) struct Story {
    pub timeline: Timeline,
    of_site: Judge,
    of_crossings: Vec<Judge>,
    /// What is added to the log's clock so that the monitors' never step back.
    clock_offset: Duration,
    pub block_rules: BTreeMap<BlockRule, RuleRecord>,
}

impl Story {
    pub fn new(site: &Site) -> Self {
        let of_crossings = site.line_crossings().iter().map(|crossing| {
            let heading = format!("crossing {}: ", crossing.name);
            Judge::new(&crossing.site, heading, Some(crossing.node))
        });
        Self {
            // A silence is noticed a time-out after it began, and then only at the next glance.
            timeline: Timeline::new(site.timing.timeout * 2),
            of_site: Judge::new(site, String::new(), None),
            of_crossings: of_crossings.collect(),
            clock_offset: Duration::ZERO,
            block_rules: BTreeMap::new(),
        }
    }

    /// The story as one crossing, or the whole site, adds to it.
    pub fn about(&mut self, scope: Scope) -> Chapter<'_> {
        Chapter {
            timeline: &mut self.timeline,
            judge: match scope {
                Scope::Site => &mut self.of_site,
                Scope::LineCrossing(position) => &mut self.of_crossings[position],
            },
            clock_offset: self.clock_offset,
        }
    }

    /// Shows the whole site's monitor an event, and tells of what that breaks.
    pub fn judge(&mut self, now: Moment, event: &Event) {
        self.about(Scope::Site).judge(now, event);
    }

    /// Has each monitor look at its deadlines, by showing it an event for which it has no use.
    pub fn judge_deadlines(&mut self, now: Moment) {
        let crossings = (0..self.of_crossings.len()).map(Scope::LineCrossing);
        for scope in crossings.chain([Scope::Site]) {
            self.about(scope).judge(now, &Event::Red {});
        }
    }

    pub fn count_test(&mut self, rule: BlockRule) {
        self.block_rules.entry(rule).or_default().is_tested = true;
    }

    pub fn count_breach(&mut self, rule: BlockRule) {
        self.block_rules.entry(rule).or_default().breaches += 1;
    }

    pub fn clock_steps_back(&mut self, now: Moment, by: Duration) {
        self.clock_offset += by;
        let text = format!("the log's clock steps back by {by:.3}");
        self.timeline.add(now, Cause::Capture, None, text);
    }

    /// How often each property has been broken, anywhere.
    pub fn broken(&self) -> BTreeMap<Property, u64> {
        let mut all = self.of_site.broken.clone();
        for (&property, count) in self.of_crossings.iter().flat_map(|judge| &judge.broken) {
            *all.entry(property).or_default() += count;
        }
        all
    }

    /// Takes out the least margins, anywhere.
    pub fn take_margins(&mut self) -> Margins {
        let broken = self.broken();
        let mut least = self.of_site.take_margins(&broken);
        for judge in &mut self.of_crossings {
            least.merge(&judge.take_margins(&broken));
        }
        least
    }
}

/// The story within one [`Scope`]. On a line, each of a crossing's lines names it.
pub(super) struct Chapter<'s> {
    timeline: &'s mut Timeline,
    judge: &'s mut Judge,
    clock_offset: Duration,
}

impl Chapter<'_> {
    /// See [`Timeline::add`].
    pub fn add(&mut self, at: Moment, cause: Cause, node: Option<usize>, mut text: String) {
        text.insert_str(0, &self.judge.heading);
        self.timeline.add(at, cause, node, text);
    }

    /// See [`Timeline::again`].
    pub fn again(
        &mut self,
        at: Moment,
        cause: Cause,
        node: Option<usize>,
        text: impl FnOnce() -> String,
    ) {
        let heading = &self.judge.heading;
        self.timeline
            .again(at, cause, node, || format!("{heading}{}", text()));
    }

    /// Shows the monitor an event, and tells of what that breaks.
    pub fn judge(&mut self, now: Moment, event: &Event) {
        let violations = self.judge.monitor.see(now.time + self.clock_offset, event);
        for Violation { property, .. } in violations {
            *self.judge.broken.entry(property).or_default() += 1;
            let text = format!("{property} is broken. It says: {}", property.meaning());
            self.add(now, Cause::Violation, self.judge.node, text);
        }
    }

    /// Has the monitor watch a train. Frames show neither its length nor, reliably, its direction.
    pub fn introduce_train(&mut self, now: Moment, train: u32, track: u8, unit: Option<String>) {
        let enters = Event::Enters {
            train,
            track,
            direction: Direction::Up,
            length_m: 0.0,
            unit,
        };
        self.judge(now, &enters);
    }

    /// Has the monitor stop watching a train.
    pub fn forget_train(&mut self, now: Moment, train: u32) {
        let gone = Event::Gone {
            train,
            track: NO_TRACK,
            delay_s: 0.0,
        };
        self.judge(now, &gone);
    }
}

/// The site's allowances, widened because the log sees all things a frame late, and sees a train on
/// the island before it is on the road.
fn allowances(site: &Site) -> Allowances {
    let timing = &site.timing;
    let mut allow = Allowances::of(site, false);
    allow.warning = allow.warning - longest_island_to_road(site) - timing.gap * 2;
    allow.output += timing.timeout;
    allow.brake += timing.timeout;
    if let Some(amber) = &mut allow.amber {
        *amber += timing.timeout;
    }
    allow
}

/// The longest time that a train at top speed takes from the start of an island to the road.
fn longest_island_to_road(site: &Site) -> Duration {
    let times = site.routes.iter().filter_map(|route| {
        let track = site.track_of(route);
        let island = track.island(route.direction);
        if track.approach(route.direction) > island {
            Some((island - site.road_edge()) / site.top_speed(track))
        } else {
            None
        }
    });
    times.max().unwrap_or_default()
}
