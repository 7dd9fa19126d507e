//! A site's buses: how long a frame can take on each, and whether they are up to it.

use railcan_protocol::units::{Distance, Duration};
use railcan_protocol::wire::SPAN;

use super::analysis::{BusModel, FrameStream};
use super::bits::{priority, worst_bits};
use super::cable;
use super::forwarding::BusTraffic;
use super::traffic::{foreign_streams, has_extended_frames};
use crate::site::Site;

/// A node's background lane may be this full at rest, which leaves room for retries and changes.
const FULLEST_LANE: f64 = 0.8;

/// What the analysis finds for one bus.
#[derive(Clone, Debug)]
pub struct BusBudget {
    /// The share of it that is used when nothing changes.
    pub resting_load: f64,
    /// The share when every state changes as fast as it may.
    pub peak_load: f64,
    /// Its cable's length, as given or as the sensors' places imply; none for a virtual bus.
    pub length: Option<Distance>,
    /// The longest from queueing one of the site's frames to its end; none if there is no bound.
    pub response: Option<Duration>,
    /// The most frames in one node's transmit queue.
    pub queue: i64,
    /// What is wrong, and what to change.
    pub misses: Vec<String>,
}

/// Each bus's response time, if all have one.
pub(super) fn responses(budgets: &[BusBudget]) -> Option<Vec<Duration>> {
    budgets.iter().map(|budget| budget.response).collect()
}

/// One bus's delays are jitter on the next, so they are worked out in turn until none grows.
pub(super) fn analyse(site: &Site) -> Vec<BusBudget> {
    let traffic = BusTraffic::of_all(site);
    let mut assumed = vec![Duration::ZERO; site.buses.len()];
    loop {
        let budgets: Vec<_> = (0..site.buses.len())
            .map(|bus| analyse_bus(site, bus, &traffic[bus], &assumed))
            .collect();
        match responses(&budgets) {
            Some(found) if found != assumed => assumed = found,
            Some(_) | None => return budgets,
        }
    }
}

fn analyse_bus(site: &Site, bus: usize, traffic: &BusTraffic, responses: &[Duration]) -> BusBudget {
    let spec = &site.buses[bus];
    let model = BusModel {
        bitrate: spec.bitrate.0,
        error_interval: Some(spec.error_interval),
    };
    let own = traffic.streams(site, responses);
    let foreign = foreign_streams(spec);
    let response = worst_response(site, model, &own, &foreign);

    let frame_bits = worst_bits(has_extended_frames(site), 8);
    let own_resting_load = traffic.resting_rate() * f64::from(frame_bits) / spec.bitrate.0 as f64;
    let mut budget = BusBudget {
        resting_load: model.load(&foreign) + own_resting_load,
        peak_load: model.load(own.iter().chain(&foreign)),
        length: cable::length(site, bus),
        response,
        queue: response.map_or(0, |response| longest_queue(site, traffic, response)),
        misses: Vec::new(),
    };
    budget.misses = misses(site, bus, traffic, &budget);
    budget
}

/// The longest that any of the site's frames takes, if that is within the time-out.
///
/// A transmit queue is first-in first-out, so an urgent frame can wait behind its node's least
/// urgent one. Each frame is therefore analysed as if it had the site's lowest priority.
fn worst_response(
    site: &Site,
    model: BusModel,
    own: &[FrameStream],
    foreign: &[FrameStream],
) -> Option<Duration> {
    let lowest = priority((site.wire.base + SPAN - 1).into(), false);
    let mut worst = Duration::ZERO;
    for (position, stream) in own.iter().enumerate() {
        let earlier = &own[..position];
        if earlier.contains(stream) {
            continue;
        }
        let others = [earlier, &own[position + 1..], foreign].concat();
        let demoted = FrameStream {
            priority: lowest,
            ..*stream
        };
        let micros = model.response(&demoted, &others)?;
        worst = worst.max(Duration::micros(micros.ceil() as i64) - stream.jitter);
    }
    (worst < site.timing.timeout).then_some(worst)
}

/// The most frames that one node on a bus can queue while its first is still waiting.
fn longest_queue(site: &Site, traffic: &BusTraffic, response: Duration) -> i64 {
    let frames_meanwhile =
        |gap: Duration| (response + site.latency).as_micros() / gap.as_micros() + 1;
    let mut longest = 0;
    for node in traffic.local() {
        let mut queued = frames_meanwhile(site.timing.gap);
        for pace in &node.urgent {
            queued += frames_meanwhile(pace.gap);
        }
        longest = longest.max(queued);
    }
    longest
}

fn misses(site: &Site, bus: usize, traffic: &BusTraffic, budget: &BusBudget) -> Vec<String> {
    let spec = &site.buses[bus];
    let name = &spec.name;
    let mut misses = Vec::new();
    if budget.response.is_none() {
        misses.push(format!(
            "bus {name} can be loaded to {:.0} %, and frames can take longer than the time-out; \
             raise its `bitrate`, lengthen `gap` and `period` in [link], \
             or move other traffic off it",
            budget.peak_load * 100.0
        ));
    }
    let nodes = site.nodes.iter().filter(|node| node.bus == bus);
    for (node, sent) in nodes.zip(traffic.local()) {
        let rate = sent.resting_background_rate();
        if rate * site.timing.gap.value() > FULLEST_LANE {
            misses.push(format!(
                "node {} has more challenges, answers and reports than it can send; \
                 lengthen `challenge` or shorten `gap` in [link]",
                node.name
            ));
        }
    }
    let needed = budget.queue;
    if needed > spec.queue.into() {
        misses.push(format!(
            "a node on bus {name} can have {needed} frames queued, and its queue holds {}; \
             set `queue = {needed}` in its [[bus]] \
             and run `sudo ip link set {} txqueuelen {needed}` on each board, or raise `bitrate`",
            spec.queue,
            spec.endpoint.name()
        ));
    }
    if let Some(length) = budget.length {
        misses.extend(cable::miss(name, spec.bitrate, length));
    }
    misses
}
