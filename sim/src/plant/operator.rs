//! The simulated operator, who reads the crossing's reports and can see the line.

use railcan_control::pins::input;
use railcan_protocol::message::{Track, TrackState};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{Site, TrackId};

use super::agenda::Agenda;
use super::envtrain::Mode;
use super::train::SimTrain;
use crate::scenario::Operator;
use railcan_safety::event::Event;

/// How long the operator looks at a track before turning its key, or turning it again.
const LOOK: Duration = Duration::secs(3);

/// The operator's dealings with one track.
#[derive(Clone, Copy, Debug)]
pub(super) struct Desk {
    pub report: Option<Track>,
    /// When the track was last busy, or its key last turned.
    looked: Instant,
    key_until: Instant,
    was_clear: bool,
}

impl Desk {
    pub fn new() -> Self {
        Self {
            report: None,
            looked: Instant::ZERO - LOOK / 2,
            key_until: Instant::ZERO,
            was_clear: false,
        }
    }

    fn attended(&self, operator: Operator) -> bool {
        operator == Operator::Always || (operator == Operator::Start && !self.was_clear)
    }

    /// Whether the operator keeps new trains off this track, so that it can be cleared.
    pub fn holds_traffic(&self, operator: Operator) -> bool {
        self.attended(operator) && self.report.is_none_or(|report| report.state.in_doubt())
    }

    pub fn turn_key(&mut self, track: TrackId, agenda: &mut Agenda) {
        (self.looked, self.key_until) = (agenda.now, agenda.now + Duration::millis(200));
        agenda.event(
            agenda.now,
            Event::Reset {
                track: track.number(),
            },
        );
    }

    pub fn tick(
        &mut self,
        site: &Site,
        operator: Operator,
        (track, closed): (TrackId, bool),
        trains: &mut [SimTrain<'_>],
        agenda: &mut Agenda,
    ) {
        let (Some(crossing), now) = (&site.crossing, agenda.now) else {
            return;
        };
        if let Some(report) = self.report.filter(|_| self.attended(operator)) {
            self.was_clear |= report.state == TrackState::Clear;
            let latched = report.state.in_doubt()
                && !matches!(
                    report.state,
                    TrackState::SensorSilent | TrackState::SensorStuck
                );
            let line = &site.tracks[track.index()];
            let near = |train: &SimTrain<'_>| {
                let reach = train.body.head + train.body.speed.max(0.0) * LOOK.value() + 1.0;
                train.within[2]
                    || (train.body.head < 0.0
                        && reach > -line.approach(train.body.direction).value())
            };
            let wrong = latched || report.axles > 0 || report.state == TrackState::SensorStuck;
            if !wrong || trains.iter().any(near) {
                self.looked = now;
            } else if now - self.looked >= LOOK {
                self.turn_key(track, agenda);
            }
            if latched && closed {
                authorise(trains, agenda);
            }
        }
        if !closed {
            let waiting = trains
                .iter_mut()
                .filter(|train| train.body.head < train.driver.signal());
            waiting.for_each(|train| train.driver.authorised = false);
        }
        agenda.set(
            now,
            crossing.node,
            input::reset_key(track),
            now < self.key_until,
        );
    }
}

/// Tells each driver who stands at the signal to pass it.
pub(super) fn authorise(trains: &mut [SimTrain<'_>], agenda: &mut Agenda) {
    for train in trains
        .iter_mut()
        .filter(|train| train.driver.env.mode() == Mode::SigStop && !train.driver.authorised)
    {
        train.driver.authorised = true;
        agenda.event(
            agenda.now,
            Event::Authorised {
                train: train.number,
            },
        );
    }
}
