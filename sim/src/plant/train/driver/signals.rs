//! What a driver on a line remembers of its signals.

use railcan_control::klv::RouteSignal;
use railcan_site::RouteSpec;

use crate::plant::measures::distance;
use crate::plant::train::body::TrainBody;
use crate::plant::train::line::Aspects;

/// How many signals ahead a driver looks at.
const SIGNALS_IN_SIGHT: usize = 4;
/// A supervisor may think that a train is this many metres further back than it is.
const DOUBT: f64 = 4.0;

#[derive(Clone, Debug, Default)]
pub(super) struct SignalMemory {
    /// The block signals just behind the head that were passed at go, or with authority.
    passed: Vec<RouteSignal>,
    /// A block signal that was passed in any other way. The driver waits for a go, or authority.
    overrun: Option<RouteSignal>,
    has_stood_past_halt: bool,
    authorised: Option<RouteSignal>,
    is_past_road_signal: bool,
}

impl SignalMemory {
    pub fn authorised(&self) -> Option<RouteSignal> {
        self.authorised
    }

    pub fn authorise(&mut self, signal: RouteSignal) {
        self.authorised = Some(signal);
        self.overrun = None;
    }

    pub fn withdraw_authority(&mut self) {
        self.authorised = None;
    }

    /// Whether the train has overrun a block signal, and has come to a stand since.
    pub fn has_stood_past_halt(&self) -> bool {
        self.has_stood_past_halt
    }

    /// Whether the head is between a crossing's signal and the far side of its road.
    pub fn is_past_road_signal(&self) -> bool {
        self.is_past_road_signal
    }

    /// Notes the signals that the head has passed, and returns the first that holds the train.
    /// `is_held_by_cab` says that the supervisor does not count the nearest as passed.
    pub fn review(
        &mut self,
        route: &RouteSpec,
        body: &TrainBody,
        aspects: &Aspects,
        is_held_by_cab: bool,
    ) -> Option<RouteSignal> {
        let is_just_behind = |signal: &RouteSignal| {
            signal.at.value() < body.head && body.head - DOUBT < signal.until.value()
        };
        self.passed.retain(is_just_behind);
        if is_held_by_cab && self.authorised.is_none() {
            self.passed.clear();
        }
        self.authorised = self
            .authorised
            .filter(|signal| body.head - DOUBT < signal.until.value());
        self.overrun = self
            .overrun
            .filter(|&signal| signal.at.value() < body.head && !aspects.shows_go(signal));
        self.is_past_road_signal = false;

        let mut halt = None;
        for signal in in_sight(route, body) {
            let may_pass = aspects.shows_go(signal) || self.authorised == Some(signal);
            if body.head <= signal.at.value() {
                halt = halt.or((!may_pass).then_some(signal));
            } else if !signal.protects_block() {
                self.is_past_road_signal = true;
            } else if !self.passed.contains(&signal) {
                self.overrun = (!may_pass).then_some(signal);
                self.passed.extend(may_pass.then_some(signal));
            }
        }
        self.has_stood_past_halt =
            self.overrun.is_some() && (self.has_stood_past_halt || body.is_at_rest());
        self.overrun.or(halt)
    }

    /// The first block signal ahead that holds the train.
    pub fn block_halt_ahead(
        &self,
        route: &RouteSpec,
        body: &TrainBody,
        aspects: &Aspects,
    ) -> Option<RouteSignal> {
        in_sight(route, body).find(|&signal| {
            signal.protects_block()
                && body.head <= signal.at.value()
                && !aspects.shows_go(signal)
                && self.authorised != Some(signal)
        })
    }
}

fn in_sight<'a>(
    route: &'a RouteSpec,
    body: &TrainBody,
) -> impl Iterator<Item = RouteSignal> + use<'a> {
    let in_force = route.route().signals_in_force(distance(body.head - DOUBT));
    in_force.take(SIGNALS_IN_SIGHT)
}
