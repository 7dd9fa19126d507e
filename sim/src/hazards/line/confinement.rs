//! Whether a crossing's failure holds up trains only there.
//!
//! Once a train has come to the failed crossing, others may rightly queue behind it. Until then,
//! every train must keep the time that it keeps with no failure.

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};
use railcan_site::Site;

use super::progress::arrivals;
use crate::hazards::attempt::shortfall;
use crate::judge::Incident;

/// A train may be this late, since it may begin to slow for the crossing before its first sensor.
const LEEWAY: Duration = Duration::secs(5);

/// A failure of the crossing in this position of the line's list.
#[derive(Clone, Copy, Debug)]
pub(super) struct Outage {
    pub crossing: usize,
    pub from: Instant,
}

/// The first train that was late before any had come to the crossing.
pub(super) fn breach(
    site: &Site,
    outage: Outage,
    events: &[Record],
    usual: &[Record],
) -> Option<Incident> {
    let until = first_visit(outage, events).or(events.last().map(|record| record.at))?;
    let made = arrivals(events);
    let mut due: Vec<_> = arrivals(usual).into_iter().collect();
    due.retain(|&(_, at)| outage.from < at && at + LEEWAY < until);
    due.retain(|&(arrival, at)| made.get(&arrival).is_none_or(|&came| came > at + LEEWAY));
    let (arrival, at) = due.into_iter().min_by_key(|&(_, at)| at)?;
    let name = &site.line_crossings()[outage.crossing].name;
    let detail = format!(
        "train {} is held up before any train has come to {name}",
        arrival.train
    );
    Some(shortfall(at + LEEWAY, detail))
}

/// The first time of the outage at which a train is among the crossing's sensors.
fn first_visit(outage: Outage, events: &[Record]) -> Option<Instant> {
    let mut visitors = 0_usize;
    for record in events
        .iter()
        .filter(|record| record.crossing_position() == Some(outage.crossing))
    {
        if record.at >= outage.from && visitors > 0 {
            return Some(outage.from);
        }
        match record.event {
            Event::Approach { .. } | Event::Returns { .. } if record.at >= outage.from => {
                return Some(record.at);
            }
            Event::Approach { .. } | Event::Returns { .. } => visitors += 1,
            Event::Clear { .. } => visitors = visitors.saturating_sub(1),
            _ => {}
        }
    }
    (visitors > 0).then_some(outage.from)
}

#[cfg(test)]
mod tests {
    use railcan_safety::Fault;
    use railcan_site::file::Source;

    use super::*;
    use crate::scenario::{Action, Injection, Scenario, TimedAction, TrainPlan};
    use crate::world;

    const FAILS_AT: Duration = Duration::secs(20);

    fn run(site: &Site, failed_node: Option<&str>) -> Vec<Record> {
        let mut actions = vec![TimedAction {
            at: Instant::ZERO,
            action: Action::Train(TrainPlan {
                unit: Some(0),
                ..TrainPlan::default()
            }),
        }];
        actions.extend(failed_node.map(|name| TimedAction {
            at: Instant::ZERO + FAILS_AT,
            action: Action::Inject(Injection::new(
                Fault::Crash,
                site.node_named(name).unwrap(),
                None,
            )),
        }));
        let scenario = Scenario {
            duration: Some(Duration::secs(300)),
            actions,
            ..Scenario::default()
        };
        let mut events = Vec::new();
        world::run(site, &scenario, 1, &mut events);
        events
    }

    #[test]
    fn a_train_that_is_stopped_far_from_the_crossing_is_found() {
        let site = Site::parse(&Source {
            name: "park-line".into(),
            text: include_str!("../../../../deploy/sites/park-line.toml").into(),
        })
        .unwrap();
        let outage = Outage {
            crossing: 2,
            from: Instant::ZERO + FAILS_AT,
        };
        let usual = run(&site, None);
        let breach_by = |node| breach(&site, outage, &run(&site, Some(node)), &usual);
        assert_eq!(breach_by("car_park"), None);
        assert_eq!(
            breach_by("drive").unwrap().violation.detail,
            "train 1 is held up before any train has come to car_park"
        );
    }
}
