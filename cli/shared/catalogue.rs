//! A site's messages by name, and their signals as text: one source for `decode`, `dbc` and the panel.

use std::io::Write;

use railcan_protocol::field::{Form, Signal};
use railcan_protocol::message::Kind;
use railcan_protocol::wire::{Address, SPAN};
use railcan_site::{SensorId, Site};

/// One of a site's messages.
pub struct Listing<'a> {
    pub address: Address,
    /// The position of its sender in the site's list.
    pub node: usize,
    /// The name of what it is about: a sensor, a track, or else its sender.
    pub subject: &'a str,
}

/// Every message that a site's nodes can send, in order of identifier.
pub fn messages(site: &Site) -> impl Iterator<Item = Listing<'_>> {
    (site.wire.base..site.wire.base + SPAN).filter_map(|id| {
        let address = site.wire.address_of(id)?;
        let node = site.sender(address)?;
        let subject = match address.kind {
            Kind::Detector => &site.sensor(SensorId::from_slot(address.slot)?)?.name,
            Kind::Track => &site.tracks[usize::from(address.slot)].name,
            _ => &site.nodes[node].name,
        };
        Some(Listing {
            address,
            node,
            subject,
        })
    })
}

/// What a kind of message carries in its counter field.
pub fn counter_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Hello => "boot",
        Kind::Challenge => "peer",
        _ => "counter",
    }
}

/// Appends a payload's signals: as `name=value` with units, or as a JSON object.
pub fn write_signals(out: &mut Vec<u8>, kind: Kind, payload: u32, json: bool) {
    let [open, between, is, close]: [&[u8]; 4] = if json {
        [b"{\"", b",\"", b"\":", b"}"]
    } else {
        [b"", b" ", b"=", b""]
    };
    for (number, signal) in kind.signals().iter().enumerate() {
        [
            if number == 0 { open } else { between },
            signal.name.as_bytes(),
            is,
        ]
        .iter()
        .for_each(|part| out.extend_from_slice(part));
        write_value(out, signal, signal.read(payload), json);
    }
    out.extend_from_slice(close);
}

fn write_value(out: &mut Vec<u8>, signal: &Signal, value: i64, json: bool) {
    let mut digits = itoa::Buffer::new();
    match signal.form {
        Form::Words(words) if (value as usize) < words.len() => {
            let quote = if json { "\"" } else { "" };
            write!(out, "{quote}{}{quote}", words[value as usize]).ok();
        }
        Form::Flag if json => out.extend_from_slice(if value == 0 { b"false" } else { b"true" }),
        Form::Tenths { unit, .. } => {
            out.extend((value < 0).then_some(b'-'));
            out.extend_from_slice(digits.format(value.abs() / 10).as_bytes());
            out.extend([b'.', b'0' + (value.abs() % 10) as u8]);
            out.extend_from_slice(if json { b"" } else { unit.as_bytes() });
        }
        _ => out.extend_from_slice(digits.format(value).as_bytes()),
    }
}
