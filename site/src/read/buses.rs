//! The `[link]`, `[[bus]]` and `[deadlines]` tables.

use std::str::FromStr;

use railcan_protocol::link::Timing;
use railcan_protocol::units::{Distance, Duration};
use railcan_protocol::wire::{Format, Framing, SPAN};

use super::model;
use super::schema::{BusTable, DeadlinesTable, ForeignTable, LinkTable, SiteTable, contents};
use crate::file::{Bitrate, Problem, Spanned, setting, within};
use crate::names::declare;
use crate::require;
use crate::site::Site;
use crate::spec::bus::{BusSpec, Deadlines, ForeignFrame};
use crate::spec::endpoint::Endpoint;
use crate::spec::train::Supervision;

const MOST_BUSES: usize = 64;
const MOST_FOREIGN_FRAMES: usize = 256;
const EXTENSION_BITS: u32 = 18;
const STANDARD_IDS: u16 = 1 << 11;
const EXTENDED_IDS: u32 = 1 << 29;

/// A site with only its name, link, buses and deadlines.
pub fn bare_site(file: &SiteTable, format: Format) -> Result<Site, Problem> {
    let ms = Duration::millis;
    let empty = LinkTable::default();
    let link = contents(&file.link, &empty);
    let timing = timing(link)?;
    let base = base(link)?;
    let watchdog = setting(&link.watchdog, ms(300), ms(60)..=ms(3_000))?;
    let buses = buses(file, base, format)?;
    Ok(Site {
        name: declare("site", &file.name, [])?,
        model: model::declared_scale(file),
        wire: Framing {
            base,
            digest: 0,
            format,
        },
        map: None,
        timing,
        watchdog,
        latency: setting(&link.latency, ms(10), ms(0)..=watchdog / 2)?,
        gateway_delay: setting(&link.gateway_delay, ms(20), ms(0)..=ms(2_000))?,
        buses,
        deadlines: deadlines(file)?,
        nodes: Vec::new(),
        crossing: None,
        line: None,
        tracks: Vec::new(),
        conditions: Vec::new(),
        beacons: Vec::new(),
        routes: Vec::new(),
        supervision: Supervision::default(),
        trains: Vec::new(),
        tags: Vec::new(),
        crossing_ids: Vec::new(),
        shortfalls: Vec::new(),
        doubtful_figures: Vec::new(),
    })
}

fn timing(link: &LinkTable) -> Result<Timing, Problem> {
    let ms = Duration::millis;
    let period = setting(&link.period, ms(100), ms(10)..=ms(1_000))?;
    let gap = setting(&link.gap, ms(20).min(period), ms(2)..=period)?;
    let timeout = setting(&link.timeout, period * 5, period * 3..=ms(5_000))?;
    // The counter's half wrap, 32 s, must outlast the trust that an answer gives.
    let challenges = timeout..=ms(10_000);
    let challenge = setting(&link.challenge, ms(1_000).max(timeout), challenges)?;
    Ok(Timing {
        period,
        gap,
        timeout,
        challenge,
    })
}

fn base(link: &LinkTable) -> Result<u16, Problem> {
    let Some(base) = &link.base else {
        return Ok(0x100);
    };
    require!(
        (0..=i64::from(STANDARD_IDS - SPAN)).contains(base.get_ref()),
        base.span(),
        "a site needs {SPAN} identifiers from its base; use a base of at most 0x600"
    );
    Ok(*base.get_ref() as u16)
}

fn deadlines(file: &SiteTable) -> Result<Deadlines, Problem> {
    let ms = Duration::millis;
    let empty = DeadlinesTable::default();
    let given = contents(&file.deadlines, &empty);
    let deadline = |value, default| setting(value, default, ms(1)..=ms(60_000));
    Ok(Deadlines {
        approach: deadline(&given.approach, ms(1_000))?,
        gate_lost: deadline(&given.gate_lost, ms(200))?,
        overspeed: deadline(&given.overspeed, ms(2_000))?,
        movement: deadline(&given.movement, ms(5_000))?,
        silence: deadline(&given.silence, ms(2_000))?,
    })
}

fn buses(file: &SiteTable, base: u16, format: Format) -> Result<Vec<BusSpec>, Problem> {
    let mut buses = Vec::new();
    for table in &file.bus {
        require!(
            buses.len() < MOST_BUSES,
            table.span(),
            "a site has at most {MOST_BUSES} buses"
        );
        buses.push(bus(table.get_ref(), &buses, base, format)?);
    }
    if buses.is_empty() {
        buses.push(BusSpec::default());
    }
    Ok(buses)
}

fn bus(
    given: &BusTable,
    others: &[BusSpec],
    base: u16,
    format: Format,
) -> Result<BusSpec, Problem> {
    let default = BusSpec::default();
    let mut foreign = Vec::new();
    for table in &given.foreign {
        require!(
            foreign.len() < MOST_FOREIGN_FRAMES,
            table.span(),
            "a bus has at most {MOST_FOREIGN_FRAMES} foreign frames; merge some into one"
        );
        foreign.push(foreign_frame(table, &foreign, base, format)?);
    }
    let bitrates = Bitrate(10_000)..=Bitrate(1_000_000);
    let error_intervals = Duration::millis(1)..=Duration::secs(3_600);
    Ok(BusSpec {
        name: declare("bus", &given.name, others.iter().map(|bus| &bus.name))?,
        endpoint: endpoint(given)?,
        bitrate: setting(&given.bitrate, default.bitrate, bitrates)?,
        length: match &given.length {
            Some(length) => Some(within(length, Distance::ZERO..=Distance::metres(10_000))?),
            None => None,
        },
        queue: given.queue.unwrap_or(default.queue),
        error_interval: setting(
            &given.error_interval,
            default.error_interval,
            error_intervals,
        )?,
        foreign,
    })
}

fn endpoint(given: &BusTable) -> Result<Endpoint, Problem> {
    let parse = |text: &str, span| Endpoint::from_str(text).map_err(|why| Problem::new(span, why));
    match (&given.socketcand, &given.interface) {
        (Some(server), interface) => {
            let channel = interface.as_ref().map_or("can0", |name| name.get_ref());
            let text = format!("socketcand://{}/{channel}", server.get_ref());
            parse(&text, server.span())
        }
        (None, Some(interface)) => parse(interface.get_ref(), interface.span()),
        (None, None) => Ok(Endpoint::default()),
    }
}

fn foreign_frame(
    table: &Spanned<ForeignTable>,
    others: &[ForeignFrame],
    base: u16,
    format: Format,
) -> Result<ForeignFrame, Problem> {
    let given = table.get_ref();
    let id = *given.id.get_ref();
    let extended = given.extended;
    let ids = if extended {
        EXTENDED_IDS
    } else {
        STANDARD_IDS.into()
    };
    require!(
        id < ids,
        given.id.span(),
        "{id:#X} does not fit its identifier; 29-bit ones need `extended = true`"
    );
    // Wire format 2 has extended identifiers that begin with the same 11 bits.
    let prefix = match (extended, format) {
        (false, _) => id,
        (true, Format::Two) => id >> EXTENSION_BITS,
        (true, Format::One) => u32::MAX,
    };
    let ours = u32::from(base)..u32::from(base + SPAN);
    require!(
        !ours.contains(&prefix),
        given.id.span(),
        "{id:#X} clashes with railcan's identifiers {:#X} to {:#X}; \
         move those with `base` in [link]",
        ours.start,
        ours.end - 1
    );
    let is_same = |other: &ForeignFrame| other.id == id && other.extended == extended;
    require!(
        !others.iter().any(is_same),
        given.id.span(),
        "{id:#X} is listed twice; keep the one with the shorter period"
    );
    let bytes = given.bytes.as_ref().map_or(8, |bytes| *bytes.get_ref());
    require!(
        (0..=8).contains(&bytes),
        given.bytes.as_ref().map_or(table.span(), Spanned::span),
        "a classic CAN frame has at most 8 bytes"
    );
    Ok(ForeignFrame {
        id,
        extended,
        bytes: bytes as u8,
        period: within(&given.period, Duration::micros(100)..=Duration::secs(3_600))?,
    })
}
