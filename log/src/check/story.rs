//! The timeline, with the safety monitor whose violations go into it.

use std::collections::BTreeMap;

use railcan_protocol::field::Words;
use railcan_protocol::units::Duration;
use railcan_safety::event::Event;
use railcan_safety::{Allowances, Margins, Monitor, Property, Violation};
use railcan_site::{Direction, Site};

use super::item::{Cause, Moment};
use super::timeline::Timeline;

/// The monitor counts tracks from 1, so a train on this one is on none.
pub(super) const NO_TRACK: u8 = 0;

pub(super) struct Story {
    pub timeline: Timeline,
    monitor: Monitor,
    /// What is added to the log's clock so that the monitor's never steps back.
    clock_offset: Duration,
    /// How often each property has been broken.
    pub broken: BTreeMap<Property, u64>,
}

impl Story {
    pub fn new(site: &Site) -> Self {
        Self {
            // A silence is noticed a time-out after it began, and then only at the next glance.
            timeline: Timeline::new(site.timing.timeout * 2),
            monitor: Monitor::new(site, allowances(site)),
            clock_offset: Duration::ZERO,
            broken: BTreeMap::new(),
        }
    }

    /// Shows the monitor an event, and tells of what that breaks.
    pub fn judge(&mut self, now: Moment, event: &Event) {
        for Violation { property, .. } in self.monitor.see(now.time + self.clock_offset, event) {
            *self.broken.entry(property).or_default() += 1;
            let text = format!("{property} is broken. It says: {}", property.meaning());
            self.timeline.add(now, Cause::Violation, None, text);
        }
    }

    /// Has the monitor look at its deadlines, by showing it an event for which it has no use.
    pub fn judge_deadlines(&mut self, now: Moment) {
        self.judge(now, &Event::Red {});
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

    pub fn clock_steps_back(&mut self, now: Moment, by: Duration) {
        self.clock_offset += by;
        let text = format!("the log's clock steps back by {by:.3}");
        self.timeline.add(now, Cause::Capture, None, text);
    }

    /// Takes out the margins. The log may end before it shows by how much a property was broken,
    /// and then that property has none.
    pub fn take_margins(&mut self) -> Margins {
        let measured = self.monitor.take_margins();
        let mut margins = measured.clone();
        margins.retain(|property| {
            !self.broken.contains_key(&property) || measured.get(property) < Some(Duration::ZERO)
        });
        margins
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
