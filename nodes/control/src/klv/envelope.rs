//! The guards on speed: the limit where the train is, and the curves to what lies ahead.
//!
//! They work from the route, not from the model's lists, so a missed beacon or a sixth restriction
//! changes nothing here. Each takes the position at its worse end.

use railcan_protocol::message::Reason;
use railcan_protocol::units::{Distance, Duration, Ratio, Speed};

use super::config::KlvConfig;
use super::curve::Curve;
use super::fix::Span;
use super::route::Route;

/// The speed shown as permitted lies this much further ahead of the alarm.
const PERMITTED_LEAD: Duration = Duration::secs(2);

/// The speeds at which the supervisor steps in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Thresholds {
    /// The alarm sounds.
    pub alarm: Speed,
    /// The brake comes on.
    pub brake: Speed,
}

/// The thresholds at one place, for each aspect of the next signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ThresholdsByAspect {
    /// With the signal at go.
    pub go: Thresholds,
    /// With the signal at halt.
    pub halt: Thresholds,
}

/// For display: the thresholds of a train that knows that its head is exactly `at` a place.
pub fn thresholds(config: &KlvConfig<'_>, route: &Route<'_>, at: Distance) -> ThresholdsByAspect {
    let signal = route.signals_in_force(at).next().map(|signal| signal.at);
    let head = Span { min: at, max: at };
    let limit = config.limits.max_speed;
    ThresholdsByAspect {
        go: Envelope::on(config, limit, route, head, None).thresholds,
        halt: Envelope::on(config, limit, route, head, signal).thresholds,
    }
}

/// A speed to be down to, and how far ahead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct SpeedTarget {
    pub speed: Speed,
    pub distance: Distance,
}

/// The speeds that apply at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Envelope {
    /// The limit where the train is.
    pub limit: Speed,
    /// The speed that the driver should stay under.
    pub permitted: Speed,
    pub thresholds: Thresholds,
    /// Why the brake comes on at its threshold.
    pub reason: Reason,
    /// The target whose curve is lowest.
    pub target: Option<SpeedTarget>,
}

impl Envelope {
    /// A plain limit with nothing ahead.
    pub fn ceiling(config: &KlvConfig<'_>, limit: Speed) -> Self {
        Self {
            limit,
            permitted: limit,
            thresholds: Thresholds {
                alarm: limit + config.margins.alarm_above(limit),
                brake: limit + config.margins.brake_above(limit),
            },
            reason: Reason::Overspeed,
            target: None,
        }
    }

    /// The envelope of a train whose head is within `head`, and must not pass `signal`.
    pub fn on(
        config: &KlvConfig<'_>,
        limit: Speed,
        route: &Route<'_>,
        head: Span,
        signal: Option<Distance>,
    ) -> Self {
        let stop = signal.into_iter().chain(route.buffer_ahead()).min();
        Self::up_to(config, limit, route, head, stop)
    }

    /// The envelope of a train that moves away from all that it could have to stop at.
    pub fn backing_on(config: &KlvConfig<'_>, limit: Speed, route: &Route<'_>, head: Span) -> Self {
        Self::up_to(config, limit, route, head, None)
    }

    fn up_to(
        config: &KlvConfig<'_>,
        limit: Speed,
        route: &Route<'_>,
        head: Span,
        stop: Option<Distance>,
    ) -> Self {
        let limit = limit.min(limit_under_train(config, route, head));
        let curve = config.curve(route.gradient);
        let mut envelope = Self::ceiling(config, limit);
        let mut lowest: Option<Speed> = None;
        for target in targets_ahead(config, route, head, stop) {
            let approach = TargetCurves::to(target, config, &curve);
            envelope.lower_to(&approach);
            let is_lowest = lowest.is_none_or(|lowest| approach.permitted < lowest);
            if target.speed < limit && is_lowest {
                lowest = Some(approach.permitted);
                envelope.target = Some(target);
            }
        }
        envelope
    }

    /// Adds a stop within `room`, on a line that rises by `gradient` in the way that the train
    /// goes.
    pub fn stop_within(&mut self, config: &KlvConfig<'_>, gradient: Ratio, room: Distance) {
        let target = SpeedTarget {
            speed: Speed::ZERO,
            distance: room,
        };
        self.lower_to(&TargetCurves::to(target, config, &config.curve(gradient)));
        self.target = Some(target);
    }

    /// Warns the driver of a brake that comes on after `room`, whatever the speed is then.
    pub fn warn_of_brake(&mut self, config: &KlvConfig<'_>, room: Distance) {
        let alarm = room / config.alarm_lead;
        let permitted = room / (config.alarm_lead + PERMITTED_LEAD);
        self.thresholds.alarm = self.thresholds.alarm.min(alarm);
        self.permitted = self.permitted.min(permitted);
        self.target = Some(SpeedTarget {
            speed: Speed::ZERO,
            distance: room,
        });
    }

    fn lower_to(&mut self, curves: &TargetCurves) {
        if curves.thresholds.brake < self.thresholds.brake {
            self.thresholds.brake = curves.thresholds.brake;
            self.reason = curves.reason;
        }
        self.thresholds.alarm = self.thresholds.alarm.min(curves.thresholds.alarm);
        self.permitted = self.permitted.min(curves.permitted);
    }
}

/// The speeds that one target allows now.
struct TargetCurves {
    permitted: Speed,
    thresholds: Thresholds,
    reason: Reason,
}

impl TargetCurves {
    fn to(target: SpeedTarget, config: &KlvConfig<'_>, curve: &Curve) -> Self {
        let reason = if target.speed > Speed::ZERO {
            Reason::RestrictionAhead
        } else if target.distance > Distance::ZERO {
            Reason::SignalAhead
        } else {
            Reason::SignalPassed
        };
        // A train that is braked at this margin is still within the whole margin when it enters a
        // restriction. A stop has no margin.
        let brake_margin = if reason == Reason::RestrictionAhead {
            config.margins.brake_above(target.speed) - curve.overshoot
        } else {
            Speed::ZERO
        };
        let alarm_margin = config.margins.alarm_above(target.speed).min(brake_margin);
        let speed = |lead, margin| {
            let on_curve = curve.speed(target.distance, target.speed, lead);
            on_curve.max(target.speed + margin)
        };
        Self {
            permitted: speed(config.alarm_lead + PERMITTED_LEAD, Speed::ZERO),
            thresholds: Thresholds {
                alarm: speed(config.alarm_lead, alarm_margin),
                brake: speed(Duration::ZERO, brake_margin),
            },
            reason,
        }
    }
}

/// A lower limit applies as soon as the head may be in it, and until the tail has surely left it.
fn limit_under_train(config: &KlvConfig<'_>, route: &Route<'_>, head: Span) -> Speed {
    let tail = head.min - config.length;
    let not_left = route.list(route.zones).beyond(tail);
    let entered = not_left.take_while(|zone| zone.from <= head.max);
    entered.map(|zone| zone.speed).fold(route.speed, Speed::min)
}

/// The restrictions that the head may not have reached, and then the stop.
fn targets_ahead(
    config: &KlvConfig<'_>,
    route: &Route<'_>,
    head: Span,
    stop: Option<Distance>,
) -> impl Iterator<Item = SpeedTarget> {
    let target = move |speed, at: Distance| SpeedTarget {
        speed,
        distance: (at - head.max).max(Distance::ZERO),
    };
    let horizon = head.max + config.lookahead;
    let not_left = route.list(route.zones).beyond(head.min);
    let in_sight = not_left.take_while(move |zone| zone.from <= horizon);
    let zones = in_sight.filter(move |zone| head.min < zone.from);
    let restrictions = zones.map(move |zone| target(zone.speed, zone.from));
    restrictions.chain(stop.map(|at| target(Speed::ZERO, at)))
}
