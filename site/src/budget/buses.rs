//! A site's buses: what is sent on them, how long a frame can take, and whether they are up to it.

use railcan_protocol::link::Pace;
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Distance, Duration};
use railcan_protocol::wire::{Address, SPAN};

use super::analysis::{Channel, Stream};
use super::bits::{priority, worst_bits};
use crate::Endpoint;
use crate::file::Bitrate;
use crate::{Node, Site};

/// The longest cable for each usual bit rate, in kbit/s and metres, as CANopen recommends.
const CABLES: [(i64, i64); 8] = [
    (10, 5_000),
    (20, 2_500),
    (50, 1_000),
    (125, 500),
    (250, 250),
    (500, 100),
    (800, 50),
    (1_000, 25),
];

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

/// The paces of a node's frames: each urgent stream's, and those that share its background lane.
pub(super) fn paces(site: &Site, node: &Node) -> (Vec<Pace>, Vec<Pace>) {
    let peers = site
        .nodes
        .iter()
        .filter(|peer| node.depends_on(peer.id))
        .map(|_| Kind::Challenge);
    let listeners = site
        .nodes
        .iter()
        .filter(|listener| listener.depends_on(node.id))
        .map(|_| Kind::Answer);
    let kinds = node
        .sends
        .iter()
        .map(|&Address { kind, .. }| kind)
        .chain(peers)
        .chain(listeners)
        .chain([Kind::Hello]);
    kinds
        .map(|kind| Pace::of(kind, &site.timing))
        .partition(|pace| !pace.background)
}

fn rate(paces: &[Pace], time: fn(&Pace) -> Duration) -> f64 {
    paces.iter().map(|pace| 1.0 / time(pace).value()).sum()
}

/// Every frame of the site, as it reaches `bus`. A gateway is taken to forward all of them.
fn streams(site: &Site, bus: usize, responses: &[Duration]) -> Vec<Stream> {
    let mut streams = Vec::new();
    for node in &site.nodes {
        let on_the_way = if node.bus == bus {
            Duration::ZERO
        } else {
            responses[node.bus] + site.gateway_delay
        };
        let (priority, jitter) = (
            priority(site.wire.base.into(), false),
            site.latency + on_the_way,
        );
        let stream = |period, burst| Stream {
            priority,
            extended: false,
            bytes: 8,
            period,
            jitter,
            burst,
        };
        let (urgent, lane) = paces(site, node);
        streams.extend(urgent.iter().map(|pace| stream(pace.gap, None)));
        let period =
            Duration::micros((1e6 / rate(&lane, |pace| pace.gap)) as i64).max(site.timing.gap);
        streams.push(stream(period, Some((lane.len() as u32, site.timing.gap))));
    }
    streams
}

/// A transmit queue is first-in first-out, so an urgent frame can wait behind its node's least urgent one.
/// Each frame is therefore analysed as if it had the lowest priority of the site's identifiers.
fn response(channel: Channel, lowest: u32, own: &[Stream], foreign: &[Stream]) -> Option<Duration> {
    let mut worst = Duration::ZERO;
    for (index, stream) in own
        .iter()
        .enumerate()
        .filter(|&(index, stream)| !own[..index].contains(stream))
    {
        let others = [&own[..index], &own[index + 1..], foreign].concat();
        let micros = channel.response(
            &Stream {
                priority: lowest,
                ..*stream
            },
            &others,
        )?;
        worst = worst.max(Duration::micros(micros.ceil() as i64) - stream.jitter);
    }
    Some(worst)
}

pub(super) fn analyse(site: &Site) -> Vec<BusBudget> {
    // One bus's delays are jitter on the next, so they are worked out in turn until none grows.
    let mut responses = vec![Duration::ZERO; site.buses.len()];
    loop {
        let budgets: Vec<_> = (0..site.buses.len())
            .map(|bus| analyse_bus(site, bus, &responses))
            .collect();
        match budgets
            .iter()
            .map(|budget| budget.response)
            .collect::<Option<Vec<_>>>()
        {
            Some(next) if next != responses => responses = next,
            _ => return budgets,
        }
    }
}

fn analyse_bus(site: &Site, index: usize, responses: &[Duration]) -> BusBudget {
    let (bus, name) = (&site.buses[index], &site.buses[index].name);
    let channel = Channel {
        bitrate: bus.bitrate.0,
        error_interval: Some(bus.error_interval),
    };
    let foreign = bus.foreign.iter().map(|frame| {
        let priority = priority(frame.id, frame.extended);
        Stream {
            priority,
            extended: frame.extended,
            bytes: frame.bytes,
            period: frame.period,
            jitter: Duration::ZERO,
            burst: None,
        }
    });
    let (own, foreign) = (streams(site, index, responses), foreign.collect::<Vec<_>>());
    let lowest = priority((site.wire.base + SPAN - 1).into(), false);
    let response =
        response(channel, lowest, &own, &foreign).filter(|&time| time < site.timing.timeout);
    let frames: f64 = site
        .nodes
        .iter()
        .map(|node| paces(site, node))
        .map(|(a, b)| rate(&[a, b].concat(), |pace| pace.period))
        .sum();

    let mut budget = BusBudget {
        resting_load: channel.load(&foreign)
            + frames * f64::from(worst_bits(false, 8)) / bus.bitrate.0 as f64,
        peak_load: channel.load(own.iter().chain(&foreign)),
        length: bus
            .length
            .or(matches!(bus.endpoint, Endpoint::Interface(_)).then(|| least_length(site, index))),
        response,
        queue: 0,
        misses: Vec::new(),
    };
    if response.is_none() {
        budget.misses.push(format!(
            "bus {name} can be loaded to {:.0} %, and frames can take longer than the time-out; raise its `bitrate`, \
             lengthen `gap` and `period` in [link], or move other traffic off it",
            budget.peak_load * 100.0
        ));
    }
    for node in site.nodes.iter().filter(|node| node.bus == index) {
        let (urgent, lane) = paces(site, node);
        let gaps = urgent.iter().map(|pace| pace.gap).chain([site.timing.gap]);
        let waiting = |time: Duration| {
            gaps.map(|gap| (time + site.latency).as_micros() / gap.as_micros() + 1)
                .sum()
        };
        budget.queue = budget.queue.max(response.map_or(0, waiting));
        if rate(&lane, |pace| pace.period) * site.timing.gap.value() > 0.8 {
            let cause = format!(
                "node {} has more challenges, answers and reports than it can send",
                node.name
            );
            budget
                .misses
                .push(cause + "; lengthen `challenge` or shorten `gap` in [link]");
        }
    }
    if budget.queue > bus.queue.into() {
        budget.misses.push(format!(
            "a node on bus {name} can have {0} frames queued, and its queue holds {1}; set `queue = {0}` in its [[bus]] \
             and run `sudo ip link set {2} txqueuelen {0}` on each board, or raise `bitrate`",
            budget.queue,
            bus.queue,
            bus.endpoint.name()
        ));
    }
    budget.misses.extend(
        budget
            .length
            .and_then(|length| check_cable(name, bus.bitrate, length)),
    );
    budget
}

/// The shortest cable that joins a bus's nodes, if each stands at its sensor that is nearest the road.
fn least_length(site: &Site, bus: usize) -> Distance {
    let nodes = site
        .nodes
        .iter()
        .enumerate()
        .filter(|(_, node)| node.bus == bus && node.train.is_none());
    let places = nodes.map(|(index, _)| {
        let own = site
            .tracks
            .iter()
            .flat_map(|track| track.sensors.iter().flatten())
            .filter(|sensor| sensor.node == index);
        let (low, high) = (
            own.clone().map(|sensor| sensor.from).min(),
            own.map(|sensor| sensor.to).max(),
        );
        low.zip(high).map_or(Distance::ZERO, |(low, high)| {
            Distance::ZERO.clamp(low, high)
        })
    });
    places.clone().max().unwrap_or_default() - places.min().unwrap_or_default()
}

fn check_cable(name: &str, bitrate: Bitrate, length: Distance) -> Option<String> {
    let fastest = CABLES
        .iter()
        .rfind(|&&(_, metres)| length <= Distance::metres(metres))
        .map(|&(rate, _)| Bitrate(rate * 1_000));
    let cause = format!("bus {name} is {length} long, too long for {bitrate}");
    match fastest {
        Some(fastest) if bitrate <= fastest => None,
        Some(fastest) => Some(format!(
            "{cause}; set `bitrate` to \"{fastest}\" or less, or give its true `length`"
        )),
        None => Some(format!(
            "{cause} or any other rate; split it into buses that are linked over IP"
        )),
    }
}
