//! The guards on speed: the limit where the train is, and the curves to what lies ahead.
//!
//! They work from the route, not from the model's lists, so a missed beacon or a sixth restriction
//! changes nothing here. Each takes the position at its worse end.

use railcan_protocol::message::Reason;
use railcan_protocol::units::{Distance, Duration, Speed};

use super::Config;
use super::curve::Curve;
use super::position::Span;
use super::route::Route;

/// The speed shown as permitted lies this much further ahead of the alarm.
const PERMITTED_LEAD: Duration = Duration::secs(2);

/// The speeds that apply at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Envelope {
    pub limit: Speed,
    pub permitted: Speed,
    pub alarm: Speed,
    pub brake: Speed,
    /// Why the brake comes on at that speed.
    pub reason: Reason,
    /// The speed and distance of the target whose curve is lowest.
    pub target: Option<(Speed, Distance)>,
}

impl Envelope {
    /// A plain limit with nothing ahead.
    pub fn ceiling(config: &Config<'_>, limit: Speed) -> Self {
        let (alarm, brake) = (
            limit + config.limits.alarm_margin,
            limit + config.limits.brake_margin,
        );
        Self {
            limit,
            permitted: limit,
            alarm,
            brake,
            reason: Reason::Overspeed,
            target: None,
        }
    }

    /// The envelope for a train whose head is within `head`, which must stop at `stop` if that is given.
    pub fn on(
        config: &Config<'_>,
        limit: Speed,
        route: &Route,
        head: Span,
        stop: Option<Distance>,
    ) -> Self {
        let under = route
            .zones
            .iter()
            .filter(|zone| zone.from <= head.max && head.min - config.length < zone.to);
        let limit = under.fold(limit.min(route.speed), |limit, zone| limit.min(zone.speed));
        let mut envelope = Self::ceiling(config, limit);

        let curve = Curve::new(config.performance, route.gradient, config.reaction);
        let ahead = route
            .zones
            .iter()
            .filter(|zone| head.min < zone.from)
            .map(|zone| (zone.speed, zone.from));
        let mut lowest = None;
        for (target, at) in ahead.chain(stop.map(|at| (Speed::ZERO, at))) {
            let distance = (at - head.max).max(Distance::ZERO);
            let permitted = envelope.approach(config, &curve, target, distance);
            if target < limit && lowest.is_none_or(|lowest| permitted < lowest) {
                (lowest, envelope.target) = (Some(permitted), Some((target, distance)));
            }
        }
        envelope
    }

    /// Lowers the envelope to one target's curves, and returns the speed that they permit.
    fn approach(
        &mut self,
        config: &Config<'_>,
        curve: &Curve,
        target: Speed,
        distance: Distance,
    ) -> Speed {
        let (alarm_margin, brake_margin, reason) = if target > Speed::ZERO {
            // Braked at this margin, the train is still within the whole margin when it enters.
            let margin = config.limits.brake_margin - curve.overshoot;
            (
                config.limits.alarm_margin.min(margin),
                margin,
                Reason::RestrictionAhead,
            )
        } else if distance > Distance::ZERO {
            (Speed::ZERO, Speed::ZERO, Reason::SignalAhead)
        } else {
            (Speed::ZERO, Speed::ZERO, Reason::SignalPassed)
        };
        let at = |lead, margin| curve.speed(distance, target, lead).max(target + margin);
        let (brake, permitted) = (
            at(Duration::ZERO, brake_margin),
            at(config.alarm_lead + PERMITTED_LEAD, Speed::ZERO),
        );
        if brake < self.brake {
            (self.brake, self.reason) = (brake, reason);
        }
        self.alarm = self.alarm.min(at(config.alarm_lead, alarm_margin));
        self.permitted = self.permitted.min(permitted);
        permitted
    }
}
