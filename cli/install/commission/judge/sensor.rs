//! A track sensor that the owner takes a wheel over, going up.

use railcan_control::pins::input;
use railcan_control::sensor::{TrackSensor, TrackSensorConfig};
use railcan_protocol::units::{Clock, Instant};
use railcan_site::{Channel, Detection, PerChannel};

use crate::install::commission::trace::{Trace, Wire};

/// An input of the sensor that kept still, and the one that answered in its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Crossed {
    pub own: Wire,
    pub answered: Wire,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SensorVerdict {
    /// It alone answered, and counted no axle the wrong way.
    Right {
        axles: u16,
    },
    SwappedHeads,
    /// These of its inputs are low with no wheel on them.
    Inverted(Vec<Wire>),
    /// These of its inputs never changed.
    Silent(Vec<Wire>),
    /// These of its inputs ended at another level than they began.
    NotCleared(Vec<Wire>),
    Crossed(Vec<Crossed>),
    /// These inputs of other sensors answered.
    OthersAnswered(Vec<Wire>),
    /// Both heads changed, but not as for whole wheels that all go one way.
    Uncounted,
}

/// A sensor's inputs, in the order in which a wheel that goes up meets them.
pub fn wires_of(node: usize, config: &TrackSensorConfig) -> Vec<Wire> {
    let has_two = config.detection == Detection::AxleCounters || config.second_input;
    let channels = Channel::BOTH
        .into_iter()
        .filter(|&channel| channel == Channel::A || has_two);
    let pins = channels.map(|channel| input::clear(config.id, channel));
    pins.map(|pin| Wire { node, pin }).collect()
}

pub fn judge(trace: &Trace, node: usize, config: &TrackSensorConfig) -> SensorVerdict {
    let own = wires_of(node, config);
    let own_that = |test: &dyn Fn(Wire) -> bool| -> Vec<Wire> {
        own.iter().copied().filter(|&wire| test(wire)).collect()
    };
    let silent = own_that(&|wire| trace.first_edge(wire).is_none());
    let not_cleared = own_that(&|wire| trace.began_high(wire) != trace.is_high(wire));
    let inverted = own_that(&|wire| !trace.is_high(wire));
    let mut others = trace.moved();
    others.retain(|wire| !own.contains(wire));

    if !silent.is_empty() && silent.len() == others.len() {
        let pairs = silent.into_iter().zip(others);
        SensorVerdict::Crossed(
            pairs
                .map(|(own, answered)| Crossed { own, answered })
                .collect(),
        )
    } else if !others.is_empty() {
        SensorVerdict::OthersAnswered(others)
    } else if !silent.is_empty() {
        SensorVerdict::Silent(silent)
    } else if !not_cleared.is_empty() {
        SensorVerdict::NotCleared(not_cleared)
    } else if !inverted.is_empty() {
        SensorVerdict::Inverted(inverted)
    } else if config.detection == Detection::AxleCounters {
        count_axles(trace, &own, config)
    } else {
        SensorVerdict::Right { axles: 0 }
    }
}

/// Counts with the node's own counter, from heads that are clear.
fn count_axles(trace: &Trace, heads: &[Wire], config: &TrackSensorConfig) -> SensorVerdict {
    let mut counter = TrackSensor::new(*config, Instant::LONG_AGO);
    counter.restart(Instant::LONG_AGO, PerChannel::from_fn(|_| true));
    let mut last_edge = Instant::LONG_AGO;
    for edge in trace.edges_of(heads) {
        let is_first = edge.wire.pin == input::clear(config.id, Channel::A);
        let channel = if is_first { Channel::A } else { Channel::B };
        counter.edge(edge.at, channel, edge.level);
        last_edge = edge.at;
    }
    counter.update(&mut Clock::at(last_edge + config.debounce));
    let report = counter.report();
    match (report.up, report.down) {
        (axles @ 1.., 0) => SensorVerdict::Right { axles },
        (0, 1..) => SensorVerdict::SwappedHeads,
        (0, 0) | (1.., 1..) => SensorVerdict::Uncounted,
    }
}

#[cfg(test)]
mod tests {
    use railcan_protocol::units::Duration;
    use railcan_site::{Direction, SensorId};

    use super::SensorVerdict::{
        Inverted, NotCleared, OthersAnswered, Right, Silent, SwappedHeads, Uncounted,
    };
    use super::*;
    use crate::install::commission::trace::made_up::{in_turn, wire};

    const A: Wire = wire(0);
    const B: Wire = wire(1);
    const OTHER_A: Wire = wire(2);
    const OTHER_B: Wire = wire(3);
    const ALL: [Wire; 4] = [A, B, OTHER_A, OTHER_B];

    fn verdict_of(detection: Detection, high: &[Wire], changes: &[Wire]) -> SensorVerdict {
        let config = TrackSensorConfig {
            id: SensorId::from_slot(0).unwrap(),
            slot: 0,
            detection,
            direction: Direction::Up,
            debounce: Duration::micros(500),
            hold: Duration::secs(5),
            second_input: false,
        };
        judge(&in_turn(high, changes), 0, &config)
    }

    fn verdict(changes: &[Wire]) -> SensorVerdict {
        verdict_of(Detection::AxleCounters, &ALL, changes)
    }

    #[test]
    fn the_order_of_the_heads_gives_the_direction() {
        assert_eq!(verdict(&[A, B, A, B]), Right { axles: 1 });
        assert_eq!(verdict(&[A, A, A, B, A, B, A, B, A, B]), Right { axles: 2 });
        assert_eq!(verdict(&[B, A, B, A]), SwappedHeads);
    }

    #[test]
    fn heads_that_do_not_overlap_and_a_wheel_that_returns_prove_nothing() {
        assert_eq!(verdict(&[A, A, B, B]), Uncounted);
        assert_eq!(verdict(&[A, B, A, B, B, A, B, A]), Uncounted);
        assert_eq!(verdict(&[A, B, A]), NotCleared(vec![B]));
    }

    #[test]
    fn a_head_that_is_dead_or_inverted_is_named() {
        assert_eq!(verdict(&[A, A]), Silent(vec![B]));
        assert_eq!(
            verdict_of(Detection::AxleCounters, &[A], &[A, B, A, B]),
            Inverted(vec![B])
        );
    }

    #[test]
    fn a_sensor_that_answers_in_anothers_place_is_paired_head_by_head() {
        let pairs = [(A, OTHER_B), (B, OTHER_A)].map(|(own, answered)| Crossed { own, answered });
        assert_eq!(
            verdict(&[OTHER_B, OTHER_A, OTHER_B, OTHER_A]),
            SensorVerdict::Crossed(pairs.into())
        );
        assert_eq!(
            verdict(&[A, OTHER_A, B, A, OTHER_A, B]),
            OthersAnswered(vec![OTHER_A])
        );
    }

    #[test]
    fn a_circuit_need_only_be_occupied_and_clear_again() {
        let circuit = |high| verdict_of(Detection::TrackCircuits, high, &[A, A]);
        assert_eq!(circuit(&[A]), Right { axles: 0 });
        assert_eq!(circuit(&[]), Inverted(vec![A]));
    }
}
