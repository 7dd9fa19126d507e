//! What the frames show of one crossing: passages, doubts, alarms, and events for the monitor.
//!
//! | Part | Follows |
//! |---|---|
//! | `road` | The warning, the gate and the signals |
//! | `sensors` | What one track's sensors say, and which of them misbehave |
//! | `track` | What the crossing says of one track, and the train on its island |

mod road;
mod sensors;
mod track;

use railcan_protocol::message::{CrossingPromise, Detector, TrackStatus};
use railcan_protocol::units::Instant;
use railcan_safety::event::Event;
use railcan_site::{CrossingSpec, Site, TrackId, TrackSpec};

use self::road::RoadFollower;
use self::track::{IslandNews, TrackFollower};
use super::item::Moment;
use super::story::{Chapter, Scope};
use super::summary::CrossingFigures;

/// The log cannot tell which train passes. The monitor knows each passage as a train of its own,
/// numbered from here so as not to be taken for one of the site's.
const PASSAGE_NUMBERS_FROM: u32 = 1_000;

pub(super) struct CrossingFollower<'a> {
    site: &'a Site,
    spec: &'a CrossingSpec,
    pub scope: Scope,
    /// The position of the crossing's node in the site's list.
    pub node: usize,
    road: RoadFollower<'a>,
    tracks: Vec<TrackFollower<'a>>,
    passages: u32,
    /// Passages in a closure whose start is not in the log.
    unjudged_passages: u32,
}

impl<'a> CrossingFollower<'a> {
    /// Follows the crossing of a site of one crossing, or of a line crossing's own site.
    pub fn new(site: &'a Site, scope: Scope) -> Option<Self> {
        let spec = site.crossing.as_ref()?;
        let follow = |track| TrackFollower::new(site, track, spec.node);
        Some(Self {
            site,
            spec,
            scope,
            node: spec.node,
            road: RoadFollower::new(site, spec),
            tracks: site.tracks.iter().map(follow).collect(),
            passages: 0,
            unjudged_passages: 0,
        })
    }

    /// What a trackside node last said may no longer be true.
    pub fn lose_node(&mut self, now: Moment, node: usize, story: &mut Chapter<'_>) {
        if node != self.node {
            for track in &mut self.tracks {
                track.lose_sensor_node(now, node, story);
            }
        } else if self.road.is_known() {
            self.road.lose(now, story);
            for track in &mut self.tracks {
                track.forget_train(now, story);
            }
        }
    }

    pub fn hear_road(&mut self, now: Moment, promise: CrossingPromise, story: &mut Chapter<'_>) {
        self.road.hear(now, promise.report, story);
        if matches!(self.scope, Scope::LineCrossing(_)) {
            self.road.allow_for_requests(promise);
        }
    }

    pub fn hear_track(
        &mut self,
        now: Moment,
        slot: u8,
        report: TrackStatus,
        story: &mut Chapter<'_>,
    ) {
        let mut slots = self.spec.slots.iter();
        let Some(track) = slots.position(|slots| slots.report == slot) else {
            return;
        };
        self.tracks[track].hear_report(now, report, story);
        let held = self.tracks.iter().any(TrackFollower::may_hold_gate);
        self.road.see_tracks(now.time, held);
    }

    /// Takes the state of any of the site's sensors.
    pub fn hear_sensor(&mut self, now: Moment, slot: u8, state: Detector, story: &mut Chapter<'_>) {
        let Some(sensor) = self.site.sensor_in_slot(slot) else {
            return;
        };
        let id = sensor.config.id;
        let track = &mut self.tracks[id.track.index()];
        let Some(IslandNews { entered, left }) = track.hear_sensor(now, id.place, state) else {
            return;
        };
        if entered {
            self.begin_passage(now, id.track, story);
        }
        if left {
            self.tracks[id.track.index()].forget_train(now, story);
        }
    }

    /// Says what holds the gate as the log ends.
    pub fn tell_ending(&self, now: Moment, story: &mut Chapter<'_>) {
        for track in &self.tracks {
            track.tell_ending(now, story);
        }
    }

    /// Whether the crossing has axles counted in on the track of the sensor in this slot.
    pub fn has_axles_near(&self, slot: u8) -> bool {
        let sensor = self.site.sensor_in_slot(slot);
        sensor.is_some_and(|sensor| self.tracks[sensor.config.id.track.index()].has_axles())
    }

    /// The tracks on which axles have been counted in for so long that they may be a miscount.
    pub fn tracks_with_stranded_axles(&self, now: Instant) -> impl Iterator<Item = &TrackSpec> {
        let tracks = self.site.tracks.iter().zip(&self.tracks);
        tracks.filter_map(move |(spec, track)| track.has_stranded_axles(now).then_some(spec))
    }

    pub fn into_figures(self) -> CrossingFigures {
        CrossingFigures {
            passages: self.passages,
            unjudged_passages: self.unjudged_passages,
            windows: self.road.into_timed_steps(),
        }
    }

    fn begin_passage(&mut self, now: Moment, track: TrackId, story: &mut Chapter<'_>) {
        self.passages += 1;
        let train = PASSAGE_NUMBERS_FROM + self.passages;
        self.tracks[track.index()].train = Some(train);
        if self.road.is_followed() {
            let track = track.number();
            story.introduce_train(now, train, track, None);
            story.judge(now, &Event::Into { train, track });
        } else {
            self.unjudged_passages += 1;
        }
    }
}
