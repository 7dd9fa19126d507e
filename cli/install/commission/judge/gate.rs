//! A gate's travel between its limit switches, and what it shows of the heartbeat relay.

use railcan_protocol::units::{Duration, Instant};

use crate::install::commission::trace::{Trace, Wire};

/// By how much a gate may be quicker off its switch one time than another.
const GATE_VARIATION: Duration = Duration::millis(50);

/// A command to the gate, and the switches that it should leave and reach.
#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub commanded: Instant,
    pub from: Wire,
    pub to: Wire,
}

/// Times are from the command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Travel {
    /// A gate that bounces has arrived only when its switch stays closed.
    Arrived {
        left: Duration,
        arrived: Duration,
    },
    /// The switches did not show it at the other end when it was commanded.
    StartedElsewhere,
    NeverLeft,
    NeverArrived,
    /// It ended with both switches closed.
    AtBothEnds,
}

pub fn judge_travel(trace: &Trace, stroke: Stroke) -> Travel {
    let Stroke {
        commanded,
        from,
        to,
    } = stroke;
    if !trace.began_high(from) || trace.began_high(to) {
        return Travel::StartedElsewhere;
    }
    let arrival = trace.last_edge(to).filter(|_| trace.is_high(to));
    match (trace.first_edge(from), arrival) {
        (_, Some(_)) if trace.is_high(from) => Travel::AtBothEnds,
        (None, _) => Travel::NeverLeft,
        (Some(_), None) => Travel::NeverArrived,
        (Some(left), Some(arrived)) => Travel::Arrived {
            left: left - commanded,
            arrived: arrived - commanded,
        },
    }
}

/// A heartbeat that stopped while the gate was held up.
#[derive(Clone, Copy, Debug)]
pub struct Stall {
    pub last_toggle: Instant,
    pub up_switch: Wire,
    /// How long the gate takes to leave that switch once its power is cut.
    pub gate_lag: Duration,
}

/// When the relay dropped, from the last toggle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DropOut {
    InTime(Duration),
    Late(Duration),
    /// The gate left its switch while the heartbeat still toggled.
    Early,
    Never,
}

pub fn judge_drop_out(trace: &Trace, stall: Stall, watchdog: Duration) -> DropOut {
    let left = trace.first_edge(stall.up_switch);
    if !trace.began_high(stall.up_switch) || left.is_some_and(|at| at < stall.last_toggle) {
        return DropOut::Early;
    }
    let Some(left) = left else {
        return DropOut::Never;
    };
    let time = (left - stall.last_toggle - stall.gate_lag).max(Duration::ZERO);
    if time <= watchdog + GATE_VARIATION {
        DropOut::InTime(time)
    } else {
        DropOut::Late(time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::install::commission::trace::made_up::{at, changes, wire};

    const UP: Wire = wire(1);
    const DOWN: Wire = wire(2);

    fn lowering(high: &[Wire], edges: &[(i64, Wire)]) -> Travel {
        let stroke = Stroke {
            commanded: at(1_000),
            from: UP,
            to: DOWN,
        };
        judge_travel(&changes(high, edges), stroke)
    }

    fn drop_out(edges: &[(i64, Wire)]) -> DropOut {
        let stall = Stall {
            last_toggle: at(1_000),
            up_switch: UP,
            gate_lag: Duration::millis(400),
        };
        judge_drop_out(&changes(&[UP], edges), stall, Duration::millis(300))
    }

    #[test]
    fn a_gate_that_bounces_is_timed_to_its_last_landing() {
        let edges = [(1_400, UP), (7_000, DOWN), (7_100, DOWN), (7_300, DOWN)];
        let travel = Travel::Arrived {
            left: Duration::millis(400),
            arrived: Duration::millis(6_300),
        };
        assert_eq!(lowering(&[UP], &edges), travel);
    }

    #[test]
    fn switches_that_cannot_be_right_give_no_time() {
        assert_eq!(
            lowering(&[UP, DOWN], &[(1_400, UP)]),
            Travel::StartedElsewhere
        );
        assert_eq!(lowering(&[UP], &[]), Travel::NeverLeft);
        assert_eq!(lowering(&[UP], &[(1_400, UP)]), Travel::NeverArrived);
        assert_eq!(lowering(&[UP], &[(7_000, DOWN)]), Travel::AtBothEnds);
    }

    #[test]
    fn the_gates_own_lag_is_not_charged_to_the_relay() {
        assert_eq!(
            drop_out(&[(1_750, UP)]),
            DropOut::InTime(Duration::millis(350))
        );
        assert_eq!(
            drop_out(&[(1_751, UP)]),
            DropOut::Late(Duration::millis(351))
        );
    }

    #[test]
    fn a_gate_that_stays_or_had_already_left_proves_no_relay() {
        assert_eq!(drop_out(&[]), DropOut::Never);
        assert_eq!(drop_out(&[(900, UP)]), DropOut::Early);
    }
}
