//! What a run lost. It may have ended early, so the usual run counts only as far as it got.

use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Event, Record};
use railcan_site::Site;

use super::progress::worst_lateness;
use crate::hazards::recording::RecordedRun;
use crate::hazards::table::ServiceCost;

/// What one road had seen when it opened.
#[derive(Clone, Copy, Debug, Default)]
struct RoadTotals {
    passages: usize,
    closed: Duration,
}

pub(super) fn of(site: &Site, run: &RecordedRun, usual: &RecordedRun) -> ServiceCost {
    let delay = worst_lateness(&run.events, &usual.events);
    let as_far = Instant::ZERO + run.outcome.time - delay;
    let usual_events = usual.events.iter().filter(|record| record.at <= as_far);
    let usual_brakes = usual_events.filter(|record| matches!(record.event, Event::Brake { .. }));
    let mut closed = Duration::ZERO;
    for crossing in 0..site.line_crossings().len() {
        closed += extra_closure(crossing, &run.events, &usual.events);
    }
    let hindrances = run.outcome.hindrances;
    ServiceCost {
        closed_seconds: closed.value(),
        delay_seconds: delay.value(),
        brakes: hindrances
            .brakes
            .saturating_sub(usual_brakes.count() as u64),
        resets: hindrances
            .resets
            .saturating_sub(usual.outcome.hindrances.resets),
    }
}

/// How much longer a road was closed than it usually is for as many passages.
fn extra_closure(crossing: usize, events: &[Record], usual: &[Record]) -> Duration {
    let totals = openings(crossing, events).pop().unwrap_or_default();
    let usual = openings(crossing, usual);
    let as_far = usual.iter().find(|other| other.passages >= totals.passages);
    let usual_closed = as_far.or(usual.last()).map(|other| other.closed);
    totals.closed - usual_closed.unwrap_or_default()
}

fn openings(crossing: usize, events: &[Record]) -> Vec<RoadTotals> {
    let mut list = Vec::new();
    let mut totals = RoadTotals::default();
    let mut closed_since = Instant::ZERO;
    for record in events
        .iter()
        .filter(|record| record.crossing_position() == Some(crossing))
    {
        match record.event {
            Event::Warning {} => closed_since = record.at,
            Event::Into { .. } => totals.passages += 1,
            Event::RoadOpen {} => {
                totals.closed += record.at - closed_since;
                list.push(totals);
            }
            _ => {}
        }
    }
    list
}
