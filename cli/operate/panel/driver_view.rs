//! What the driver's display is told of each train.

use railcan_protocol::message::{
    Brake, Cab, Message, Mode, Odometer, Odometry, PositionStatus, Reason,
};
use railcan_protocol::wire::Address;
use railcan_site::{Site, TrainSpec};
use serde::Serialize;

use super::history::History;

/// How urgently the display speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Tone {
    Calm,
    Caution,
    Stop,
}

/// The place ahead at which the train must be slower.
#[derive(Debug, Serialize)]
struct Target {
    speed: f64,
    distance: f64,
}

/// One train's display, in km/h and metres. What is not freshly heard is left empty.
#[derive(Debug, Serialize)]
pub struct DriverView<'a> {
    name: &'a str,
    speed: Option<f64>,
    /// The speed to stay under now.
    limit: Option<f64>,
    target: Option<Target>,
    tone: Tone,
    advice: &'static str,
}

pub fn trains<'a>(site: &'a Site, history: &History<'_>, now: i64) -> Vec<DriverView<'a>> {
    let trains = site.trains.iter();
    trains
        .map(|train| view(site, train, history, now))
        .collect()
}

fn view<'a>(site: &Site, train: &'a TrainSpec, history: &History<'_>, now: i64) -> DriverView<'a> {
    let klv = site.nodes[train.klv].id;
    let wheel: Option<Odometer> = fresh(history, site.nodes[train.sensor].id, now);
    let brake: Option<Brake> = fresh(history, klv, now);
    let status: PositionStatus = fresh(history, klv, now).unwrap_or_default();
    let supervising = brake.filter(|brake| !brake.is_isolated());
    let supervision: Option<(Brake, Cab)> = supervising.zip(fresh(history, klv, now));
    let (tone, advice) = advise(brake, status);
    DriverView {
        name: &train.name,
        speed: wheel
            .filter(|wheel| wheel.state != Odometry::Doubtful)
            .map(|wheel| wheel.speed.value()),
        limit: supervision.map(|(_, cab)| cab.permitted.value()),
        target: supervision.and_then(|(brake, cab)| target(brake, cab)),
        tone,
        advice,
    }
}

fn fresh<M: Message>(history: &History<'_>, slot: u8, now: i64) -> Option<M> {
    M::unpack(history.fresh(Address::new(M::KIND, slot), now)?.value)
}

fn target(brake: Brake, cab: Cab) -> Option<Target> {
    (brake.target < brake.limit).then(|| Target {
        speed: brake.target.value(),
        distance: cab.distance.value(),
    })
}

fn advise(brake: Option<Brake>, status: PositionStatus) -> (Tone, &'static str) {
    let Some(brake) = brake else {
        return (Tone::Stop, "The supervisor is not heard.");
    };
    if brake.is_isolated() {
        return (Tone::Stop, "Isolated. Nothing supervises this train.");
    }
    if let Some(advice) = advice_for(brake.reason, status) {
        return (Tone::Stop, advice);
    }
    if brake.alarm {
        return (Tone::Caution, "Too fast. Slow down now.");
    }
    match brake.mode {
        _ if status.map_outdated => (Tone::Caution, "Walking pace. The map is outdated."),
        Mode::Unlocated => (Tone::Caution, "Walking pace, until a tag is read."),
        Mode::Override => (Tone::Caution, "Walking pace. Be ready to stop."),
        Mode::Reverse => (Tone::Caution, "Reversing at walking pace."),
        Mode::Full if brake.ground_fault => (Tone::Caution, "A tag was missed. Report it."),
        Mode::Full => (Tone::Calm, "Supervised."),
    }
}

/// Why the brake is on, and how to go on.
fn advice_for(reason: Reason, status: PositionStatus) -> Option<&'static str> {
    Some(match reason {
        Reason::None => return None,
        Reason::StartUp => "Braked. Release when you are ready.",
        Reason::Overspeed | Reason::RestrictionAhead => "Braked: too fast. Stop, and release.",
        Reason::SignalAhead | Reason::SignalPassed if status.at_buffer => {
            "Braked for the buffer stop."
        }
        Reason::SignalAhead => "Braked for the signal. Wait for a go.",
        Reason::SignalPassed => "Braked: the signal gave no go.",
        Reason::OdometerSilent => "Braked: the wheel sensor is not heard.",
        Reason::OdometerFault => "Braked: wheel sensor fault. Wait, then override.",
        Reason::RollAway => "Braked: rolling away. Stop, and release.",
        Reason::DoorsOpen => "Held: the doors are not shut.",
        Reason::DoorsSilent => "Braked: the doors are not heard.",
        Reason::BeaconsMissed | Reason::BeaconMisplaced => "Braked: tag fault. Stop, and release.",
        Reason::PositionLost if status.request.needs_road => {
            "Wait for the road to close, then release."
        }
        Reason::PositionLost => "Braked: no position. Override, and release.",
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_train_that_is_heard_and_fully_supervised_looks_calm() {
        let running = Brake {
            reason: Reason::None,
            mode: Mode::Full,
            ..Brake::default()
        };
        let tone = |brake| advise(brake, PositionStatus::default()).0;
        assert_eq!(tone(Some(running)), Tone::Calm);
        let alarm = true;
        assert_eq!(tone(Some(Brake { alarm, ..running })), Tone::Caution);
        assert_eq!(tone(Some(running.isolated())), Tone::Stop);
        assert_eq!(tone(None), Tone::Stop);
    }
}
