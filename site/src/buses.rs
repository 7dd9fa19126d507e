//! The `[link]`, `[[bus]]` and `[deadlines]` tables.

use railcan_protocol::link::Timing;
use railcan_protocol::units::{Distance, Duration};
use railcan_protocol::wire::{SPAN, Wire};

use super::names::declare;
use super::{Site, Supervision, schema, table};
use crate::Endpoint;
use crate::file::{Bitrate, Problem, Spanned, setting, within};
use crate::require;

/// A CAN bus.
#[derive(Clone, Debug)]
pub struct Bus {
    /// Its name.
    pub name: String,
    /// How a node reaches it.
    pub endpoint: Endpoint,
    /// Its bit rate.
    pub bitrate: Bitrate,
    /// Its cable's length, if the file gives it.
    pub length: Option<Distance>,
    /// The least time between two error frames.
    pub error_interval: Duration,
    /// How many frames each board's transmit queue holds.
    pub queue: u16,
    /// Other people's traffic on it.
    pub foreign: Vec<Foreign>,
}

/// A periodic frame that is not railcan's.
#[derive(Clone, Copy, Debug)]
pub struct Foreign {
    /// Its identifier.
    pub id: u32,
    /// Whether that has 29 bits.
    pub extended: bool,
    /// Its length.
    pub bytes: u8,
    /// The least time between two of it.
    pub period: Duration,
}

/// The times that the budget's chains are allowed.
#[derive(Clone, Copy, Debug)]
pub struct Deadlines {
    /// From the approach of a train that has a signal to the start of the road's warning.
    pub approach: Duration,
    /// From losing the gate to the signals at halt.
    pub gate_lost: Duration,
    /// From an overspeed to the brake command.
    pub overspeed: Duration,
    /// From a train's first movement to its doors being locked.
    pub movement: Duration,
    /// From a node's silence to the safe state.
    pub silence: Duration,
}

impl Default for Bus {
    fn default() -> Self {
        Self {
            name: "virtual".into(),
            endpoint: Endpoint::default(),
            bitrate: Bitrate(250_000),
            length: None,
            error_interval: Duration::secs(1),
            queue: 10,
            foreign: Vec::new(),
        }
    }
}

/// A site with only its name, link and buses.
pub(super) fn link(file: &schema::Site) -> Result<Site, Problem> {
    let empty = schema::Link::default();
    let (link, span) = table(&file.link, &empty);
    let ms = Duration::millis;
    let period = setting(&link.period, ms(100), ms(10)..=ms(1_000))?;
    let gap = setting(&link.gap, ms(20).min(period), ms(2)..=period)?;
    let timeout = setting(&link.timeout, period * 5, period * 3..=ms(5_000))?;
    // The counter's half wrap, 32 s, must outlast the trust that an answer gives.
    let challenge = setting(
        &link.challenge,
        ms(1_000).max(timeout),
        timeout..=ms(10_000),
    )?;
    let base = link.base.as_ref().map_or(0x100, |base| *base.get_ref());
    let span = link.base.as_ref().map_or(span, Spanned::span);
    require!(
        base <= 0x800 - SPAN,
        span,
        "a site needs {SPAN} identifiers from its base; use a base of at most 0x600"
    );
    let watchdog = setting(&link.watchdog, ms(300), ms(60)..=ms(3_000))?;

    let mut buses: Vec<Bus> = Vec::new();
    for bus in &file.bus {
        require!(buses.len() < 8, bus.span(), "a site has at most 8 buses");
        buses.push(read_bus(bus, &buses, base)?);
    }
    Ok(Site {
        name: declare("site", &file.name, [])?,
        wire: Wire { base, digest: 0 },
        timing: Timing {
            period,
            gap,
            timeout,
            challenge,
        },
        watchdog,
        latency: setting(&link.latency, ms(10), Duration::ZERO..=watchdog / 2)?,
        gateway_delay: setting(&link.gateway_delay, ms(20), Duration::ZERO..=ms(2_000))?,
        buses: if buses.is_empty() {
            vec![Bus::default()]
        } else {
            buses
        },
        deadlines: deadlines(file)?,
        nodes: Vec::new(),
        crossing: None,
        tracks: Vec::new(),
        beacons: Vec::new(),
        routes: Vec::new(),
        supervision: Supervision::default(),
        trains: Vec::new(),
        tags: Vec::new(),
    })
}

fn deadlines(file: &schema::Site) -> Result<Deadlines, Problem> {
    let empty = schema::Deadlines::default();
    let (given, _) = table(&file.deadlines, &empty);
    let read = |value, ms| {
        setting(
            value,
            Duration::millis(ms),
            Duration::millis(1)..=Duration::secs(60),
        )
    };
    Ok(Deadlines {
        approach: read(&given.approach, 1_000)?,
        gate_lost: read(&given.gate_lost, 200)?,
        overspeed: read(&given.overspeed, 2_000)?,
        movement: read(&given.movement, 5_000)?,
        silence: read(&given.silence, 2_000)?,
    })
}

fn read_bus(table: &Spanned<schema::Bus>, others: &[Bus], base: u16) -> Result<Bus, Problem> {
    let (bus, default) = (table.get_ref(), Bus::default());
    let interface = bus.interface.as_ref().map(|name| name.get_ref().as_str());
    let endpoint = match (&bus.socketcand, interface) {
        (Some(server), name) => format!(
            "socketcand://{}/{}",
            server.get_ref(),
            name.unwrap_or("can0")
        )
        .parse(),
        (None, Some(name)) => name.parse(),
        (None, None) => Ok(default.endpoint),
    };
    let span = bus
        .socketcand
        .as_ref()
        .or(bus.interface.as_ref())
        .map_or(table.span(), Spanned::span);
    let mut foreign: Vec<Foreign> = Vec::new();
    for frame in &bus.foreign {
        require!(
            foreign.len() < 256,
            frame.span(),
            "a bus has at most 256 foreign frames; merge some into one"
        );
        let schema::Foreign {
            id,
            extended,
            bytes,
            period,
        } = frame.get_ref();
        let (span, id, extended) = (id.span(), *id.get_ref(), *extended);
        let ours = u32::from(base)..u32::from(base + SPAN);
        let fits = id < 1 << if extended { 29 } else { 11 };
        require!(
            fits,
            span,
            "{id:#X} does not fit its identifier; 29-bit ones need `extended = true`"
        );
        require!(
            extended || !ours.contains(&id),
            span,
            "{id:#X} clashes with railcan's identifiers {:#X} to {:#X}; move those with `base` in [link]",
            ours.start,
            ours.end - 1
        );
        let new = foreign
            .iter()
            .all(|other| (other.id, other.extended) != (id, extended));
        require!(
            new,
            span,
            "{id:#X} is listed twice; keep the one with the shorter period"
        );
        let bytes = bytes.as_ref().map_or(8, |bytes| *bytes.get_ref());
        require!(
            bytes <= 8,
            frame.span(),
            "a classic CAN frame has at most 8 bytes"
        );
        let period = within(period, Duration::micros(100)..=Duration::secs(3_600))?;
        foreign.push(Foreign {
            id,
            extended,
            bytes,
            period,
        });
    }
    let length = bus
        .length
        .as_ref()
        .map(|length| within(length, Distance::ZERO..=Distance::metres(10_000)));
    Ok(Bus {
        name: declare("bus", &bus.name, others.iter().map(|bus| &bus.name))?,
        endpoint: endpoint.map_err(|message| Problem::new(span, message))?,
        bitrate: setting(
            &bus.bitrate,
            default.bitrate,
            Bitrate(10_000)..=Bitrate(1_000_000),
        )?,
        length: length.transpose()?,
        queue: bus.queue.unwrap_or(default.queue),
        error_interval: setting(
            &bus.error_interval,
            default.error_interval,
            Duration::millis(1)..=Duration::secs(3_600),
        )?,
        foreign,
    })
}
