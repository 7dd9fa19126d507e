//! How trains move in the search, and what the sensors make of them. A train is one axle.

use std::ops::RangeInclusive;

use railcan_protocol::message::Detector;
use railcan_safety::event::Event;
use railcan_site::{Detection, Direction, Place};

use super::setting::SearchedRoute;
use super::state::{Progress, RouteState, SearchedTrain};
use crate::verify::system::Branch;

impl SearchedRoute<'_> {
    /// Moves a train on by one place, and returns whether it could be there by now.
    pub fn advance(&self, branch: &mut Branch<RouteState<'_>>, position: usize) -> bool {
        if !self.may_advance(&branch.state, position) {
            return false;
        }
        let train = position as u32 + 1;
        let track = self.track;
        let direction = self.direction;
        let gone = Event::Gone {
            train,
            track,
            delay_s: 0.0,
        };
        let events = &mut branch.events;
        let moving = &mut branch.state.trains[position];
        *moving = match moving.progress {
            Progress::Coming => {
                events.push(Event::Enters {
                    train,
                    track,
                    direction,
                    length_m: 0.0,
                    unit: None,
                });
                events.push(Event::Approach { train, track });
                SearchedTrain::at(Progress::Approach, self.approach_ticks)
            }
            Progress::Approach => SearchedTrain::at(Progress::Island, self.island_ticks),
            Progress::Island => {
                events.push(Event::Into { train, track });
                SearchedTrain::at(Progress::Road, 0)
            }
            Progress::Road => {
                events.push(Event::Outto { train, track });
                SearchedTrain::at(Progress::Beyond, 0)
            }
            Progress::Beyond if self.layout().has_sensor[direction.exit().outer()] => {
                events.push(Event::Leave { train, track });
                SearchedTrain::at(Progress::Exit, 0)
            }
            Progress::Beyond => {
                events.push(Event::Leave { train, track });
                events.push(gone);
                SearchedTrain::at(Progress::Gone, 0)
            }
            Progress::Exit => {
                events.push(gone);
                SearchedTrain::at(Progress::Gone, 0)
            }
            Progress::Gone => return false,
        };
        true
    }

    fn may_advance(&self, state: &RouteState<'_>, position: usize) -> bool {
        let train = state.trains[position];
        let is_blocked = position > 0 && state.trains[position - 1].progress <= train.progress;
        let is_held = train.progress == Progress::Approach
            && self.has_signal()
            && !state.go
            && train.overrun_ticks == 0;
        train.ticks_to_next == 0 && !is_blocked && !is_held
    }

    /// The true state of the sensor at a place.
    pub fn sensor(&self, state: &RouteState<'_>, place: Place) -> Detector {
        let count = |stretch: RangeInclusive<Progress>| {
            let trains = state.trains[..self.bounds.trains].iter();
            trains
                .filter(|train| stretch.contains(&train.progress))
                .count() as u16
        };
        let entry = self.direction.entry();
        let exit = self.direction.exit();
        // A train is at the inner sensor once it is past its signal, or at once if that sensor is
        // the first.
        let has_approach = self.layout().has_sensor[entry.outer()];
        let island_start = if has_approach {
            Progress::Island
        } else {
            Progress::Approach
        };

        let mut sensor = Detector::default();
        if self.layout().detection == Detection::TrackCircuits {
            let trains = match place {
                _ if place == entry.outer() => count(Progress::Approach..=Progress::Approach),
                _ if place == exit.outer() => count(Progress::Exit..=Progress::Exit),
                _ => count(island_start..=Progress::Beyond),
            };
            sensor.active = trains > 0;
            return sensor;
        }
        let just_past = match place {
            _ if place == entry.outer() => Progress::Approach,
            _ if place == entry.inner() => island_start,
            _ if place == exit.inner() => Progress::Exit,
            _ => Progress::Gone,
        };
        let passed = count(just_past..=Progress::Gone);
        match self.direction {
            Direction::Up => sensor.up = passed,
            Direction::Down if self.layout().has_two_way_beams() => sensor.up = passed,
            Direction::Down => sensor.down = passed,
        }
        sensor
    }
}
