//! A site's messages by name, and their signals as text: one source for `decode`, `dbc` and the
//! panel.

use railcan_protocol::field::{Form, Signal};
use railcan_protocol::message::Kind;
use railcan_protocol::wire::Address;
use railcan_site::Site;

/// One of a site's messages.
pub struct Listing<'a> {
    pub address: Address,
    /// The position of its sender in the site's list.
    pub node: usize,
    /// The name of what it is about: a sensor, a track, a block section, or else its sender.
    pub subject: &'a str,
}

/// Every message that a site's nodes can send, in order of identifier.
pub fn messages(site: &Site) -> impl Iterator<Item = Listing<'_>> {
    site.wire.addresses().filter_map(|address| {
        let node = site.sender(address)?;
        let subject = match address.kind {
            Kind::Detector => &site.sensor_in_slot(address.slot)?.name,
            Kind::Track => reported_on(site, node, address.slot)?,
            _ => &site.nodes[node].name,
        };
        Some(Listing {
            address,
            node,
            subject,
        })
    })
}

/// The name of the track or the block section on which a controller reports in this slot.
fn reported_on(site: &Site, node: usize, slot: u8) -> Option<&String> {
    if let Some(block) = site.block_of(node) {
        let mut sections = block.sections.iter();
        return Some(
            &sections
                .find(|section| section.config.report_slot == slot)?
                .name,
        );
    }
    let own = site.crossing_site_of(node)?;
    let mut slots = own.crossing.as_ref()?.slots.iter();
    let track = slots.position(|slots| slots.report == slot)?;
    Some(&own.tracks.get(track)?.name)
}

/// What a kind of message carries in its counter field.
pub fn counter_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Hello => "boot",
        Kind::Challenge => "peer",
        _ => "counter",
    }
}

/// Appends a payload's signals as `name=value`, with units.
pub fn write_signals_as_text(out: &mut Vec<u8>, kind: Kind, payload: u32) {
    let signals = kind.signals().iter().chain(added_signals(kind, payload));
    write_list(out, signals, payload);
}

/// Appends these signals of a payload in the same way.
pub fn write_list<'a>(
    out: &mut Vec<u8>,
    signals: impl IntoIterator<Item = &'a Signal>,
    payload: u32,
) {
    for (index, signal) in signals.into_iter().enumerate() {
        if index > 0 {
            out.push(b' ');
        }
        out.extend_from_slice(signal.name.as_bytes());
        out.push(b'=');
        let value = signal.read(payload);
        if let Some(word) = word_for(signal, value) {
            out.extend_from_slice(word.as_bytes());
        } else if let Form::Tenths { unit, .. } = signal.form {
            write_tenths(out, value);
            out.extend_from_slice(unit.as_bytes());
        } else {
            write_integer(out, value);
        }
    }
}

/// Appends a further member, `added`, to an open JSON object, if any spare bit is in use.
pub fn write_added_as_json(out: &mut Vec<u8>, kind: Kind, payload: u32) {
    let added = added_signals(kind, payload);
    if !added.is_empty() {
        out.extend_from_slice(b",\"added\":");
        write_object(out, added, payload);
    }
}

/// The fields in a payload's spare bits. A sender that does not know them leaves all at zero.
fn added_signals(kind: Kind, payload: u32) -> &'static [Signal] {
    let added = kind.added_signals();
    if added.iter().any(|signal| signal.read(payload) != 0) {
        added
    } else {
        &[]
    }
}

/// Appends these signals of a payload as a JSON object.
pub fn write_object(out: &mut Vec<u8>, signals: &[Signal], payload: u32) {
    for (index, signal) in signals.iter().enumerate() {
        out.push(if index == 0 { b'{' } else { b',' });
        write_quoted(out, signal.name);
        out.push(b':');
        let value = signal.read(payload);
        if let Some(word) = word_for(signal, value) {
            write_quoted(out, word);
            continue;
        }
        match signal.form {
            Form::Flag if value == 0 => out.extend_from_slice(b"false"),
            Form::Flag => out.extend_from_slice(b"true"),
            Form::Tenths { .. } => write_tenths(out, value),
            _ => write_integer(out, value),
        }
    }
    out.push(b'}');
}

/// The word for a value, if the signal has words and defines this one.
fn word_for(signal: &Signal, value: i64) -> Option<&'static str> {
    match signal.form {
        Form::Words(words) => words.get(value as usize).copied(),
        _ => None,
    }
}

/// The protocol's own names and words need no escapes.
fn write_quoted(out: &mut Vec<u8>, word: &str) {
    out.push(b'"');
    out.extend_from_slice(word.as_bytes());
    out.push(b'"');
}

fn write_tenths(out: &mut Vec<u8>, tenths: i64) {
    if tenths < 0 {
        out.push(b'-');
    }
    write_integer(out, tenths.abs() / 10);
    out.push(b'.');
    out.push(b'0' + (tenths.abs() % 10) as u8);
}

fn write_integer(out: &mut Vec<u8>, value: i64) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}
