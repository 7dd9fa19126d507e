//! What a crossing node logs: its road, its signals and its tracks.

use railcan_protocol::field::Words;
use railcan_protocol::link::Link;
use railcan_protocol::message::{Alarm, Crossing, TrackStatus};
use railcan_site::{CrossingSpec, Site, TrackSpec};
use tracing::{info, warn};

use super::change::{Change, store};

pub(super) struct CrossingJournal<'a> {
    /// The crossing's own site.
    site: &'a Site,
    spec: &'a CrossingSpec,
    road: Option<Crossing>,
    tracks: Vec<Option<TrackStatus>>,
}

impl<'a> CrossingJournal<'a> {
    pub fn new(site: &'a Site, spec: &'a CrossingSpec) -> Self {
        Self {
            site,
            spec,
            road: None,
            tracks: vec![None; site.tracks.len()],
        }
    }

    pub fn update(&mut self, link: &Link) {
        let id = self.site.nodes[self.spec.node].id;
        if let Some(change) = store(&mut self.road, link.published(id)) {
            log_crossing(self.site, change);
        }
        let tracks = self.site.tracks.iter().zip(&self.spec.slots);
        for ((track, slots), stored) in tracks.zip(&mut self.tracks) {
            if let Some(change) = store(stored, link.published(slots.report)) {
                log_track(self.site, track, change);
            }
        }
    }
}

fn log_crossing(site: &Site, Change { before, after }: Change<Crossing>) {
    if before.is_none_or(|before| before.road != after.road || before.policy != after.policy) {
        info!(policy = %after.policy, "road {}", after.road);
    }
    let before = before.unwrap_or_default();
    match after.alarm {
        alarm if alarm == before.alarm => {}
        Alarm::None => info!("the alarm is over"),
        alarm => warn!("alarm {alarm}: {}", alarm.meaning()),
    }
    for route in &site.routes {
        let go = route.signal_id().shows_go(after);
        if go != route.signal_id().shows_go(before) {
            let track = &site.track_of(route).name;
            let aspect = if go { "go" } else { "halt" };
            info!("the {} signal of {track} shows {aspect}", route.direction);
        }
    }
}

fn log_track(site: &Site, track: &TrackSpec, change: Change<TrackStatus>) {
    let awaited_sweep = change.before.is_some_and(|before| before.awaits_sweep);
    if change.after.awaits_sweep && !awaited_sweep {
        warn!("{}", site.describe_preparation(track));
    }
    let condition_low = change.after.condition_low;
    if condition_low != change.before.is_some_and(|before| before.condition_low) {
        info!("{}", site.describe_conditions(track, condition_low));
    }
    let before = change.before.map(|before| before.report);
    let after = change.after.report;
    if let Some(before) = before {
        if before.resets != after.resets {
            warn!("track {} was reset by the operator", track.name);
        } else if before.refusals != after.refusals {
            warn!("{}", track.describe_refusal());
        }
    }
    if before.is_some_and(|was| was.state == after.state && was.holds_gate == after.holds_gate) {
        return;
    }
    let words = site.describe_track(track.id, after);
    if after.state.in_doubt() {
        warn!("{words}");
    } else {
        info!("{words}");
    }
}
