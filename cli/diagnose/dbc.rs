//! `railcan dbc`: a site's messages for other CAN tools, from the codec's own definitions.

use std::io::{self, Write};

use anyhow::Result;
use embedded_can::Id;
use railcan_protocol::field::{Form, Signal, Words, mask};
use railcan_protocol::link::Pace;
use railcan_protocol::message::Kind;
use railcan_site::{NodeSpec, Site};

use super::contents::{self, Content, SentIdentifier};
use crate::shared::site_flag::SiteFlag;

/// The format marks an identifier of 29 bits with this bit.
const EXTENDED_FLAG: u32 = 1 << 31;
const LONGEST_NAME: usize = 32;
/// What the format has for a message that no node receives.
const NO_RECEIVER: &str = "Vector__XXX";

#[derive(Debug, clap::Args)]
pub struct DbcFlags {
    #[command(flatten)]
    site: SiteFlag,
}

impl DbcFlags {
    pub fn run(self) -> Result<()> {
        let site = self.site.load()?;
        let out = &mut io::BufWriter::new(io::stdout().lock());
        write_header(out, &site)?;
        write_messages(out, &site)?;
        write_comments(out, &site)?;
        write_cycle_times(out, &site)?;
        write_value_tables(out, &site)?;
        Ok(out.flush()?)
    }
}

fn write_header(out: &mut impl Write, site: &Site) -> io::Result<()> {
    let nodes: Vec<String> = site.nodes.iter().map(node_symbol).collect();
    writeln!(out, "VERSION \"railcan {:06X}\"\n", site.wire.digest)?;
    writeln!(out, "NS_ :\n\nBS_:\n\nBU_: {}", nodes.join(" "))
}

fn write_messages(out: &mut impl Write, site: &Site) -> io::Result<()> {
    for message in contents::identifiers(site) {
        let id = dbc_id(message.id);
        let sender = &site.nodes[message.node];
        let slot = message.address.map_or(sender.id, |address| address.slot);
        let name = symbol(
            &format!("{}{slot}", message.content.name()),
            message.subject,
        );
        writeln!(out, "\nBO_ {id} {name}: 8 {}", node_symbol(sender))?;
        let receivers = receivers(site, &message);
        for signal in signals(message.content) {
            let scaling = scaling(&signal);
            writeln!(
                out,
                " SG_ {} : {}|{}@1{scaling} {receivers}",
                signal.name, signal.start, signal.bits
            )?;
        }
    }
    Ok(())
}

fn write_comments(out: &mut impl Write, site: &Site) -> io::Result<()> {
    writeln!(out, "\nCM_ {};", quoted(&site.name))?;
    for message in contents::identifiers(site) {
        let id = dbc_id(message.id);
        let meaning = quoted(&format!("{}: {}", message.subject, meaning(&message)));
        writeln!(out, "CM_ BO_ {id} {meaning};")?;
        for signal in signals(message.content) {
            let meaning = quoted(signal.meaning);
            writeln!(out, "CM_ SG_ {id} {} {meaning};", signal.name)?;
        }
    }
    Ok(())
}

fn write_cycle_times(out: &mut impl Write, site: &Site) -> io::Result<()> {
    writeln!(out, "BA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 65535;")?;
    writeln!(out, "BA_DEF_DEF_ \"GenMsgCycleTime\" 0;")?;
    for message in contents::identifiers(site) {
        let period = match message.address.map(|address| address.kind) {
            // One identifier carries these to each peer in turn, so it has no fixed cycle.
            Some(Kind::Challenge | Kind::Answer) => continue,
            Some(kind) => Pace::of(kind, &site.timing).period,
            None => site.timing.challenge,
        };
        let id = dbc_id(message.id);
        writeln!(
            out,
            "BA_ \"GenMsgCycleTime\" BO_ {id} {};",
            period.as_millis()
        )?;
    }
    Ok(())
}

fn write_value_tables(out: &mut impl Write, site: &Site) -> io::Result<()> {
    for message in contents::identifiers(site) {
        let id = dbc_id(message.id);
        for signal in message.content.signals() {
            let Form::Words(words) = signal.form else {
                continue;
            };
            write!(out, "VAL_ {id} {}", signal.name)?;
            for (value, word) in words.iter().enumerate() {
                write!(out, " {value} \"{word}\"")?;
            }
            writeln!(out, " ;")?;
        }
    }
    Ok(())
}

fn dbc_id(id: Id) -> u32 {
    match id {
        Id::Standard(id) => id.as_raw().into(),
        Id::Extended(id) => id.as_raw() | EXTENDED_FLAG,
    }
}

fn meaning(message: &SentIdentifier<'_>) -> String {
    match (message.content, message.block) {
        (Content::Plain(Kind::Track), Some(_)) => {
            "What a block controller makes of one section.".into()
        }
        (Content::Plain(kind), _) => kind.meaning().into(),
        (Content::Block, block) => {
            let signals = block.iter().flat_map(|block| &block.signals);
            let names: Vec<&str> = signals.map(|signal| signal.name.as_str()).collect();
            format!("Its block signals, from bit 0: {}.", names.join(", "))
        }
        (Content::MapNotice, _) => "The edition of the trains' map that it knows.".into(),
    }
}

/// The signals of a whole frame: those of its payload, its counter and its CRC.
fn signals(content: Content) -> impl Iterator<Item = Signal> {
    let counter = Signal {
        name: content.counter_name(),
        start: 32,
        bits: 16,
        form: Form::Count,
        meaning: "The counter field.",
    };
    let crc = Signal {
        name: "crc",
        start: 48,
        bits: 16,
        form: Form::Count,
        meaning: "CRC over digest, boot number, identifier and data.",
    };
    content.signals().iter().copied().chain([counter, crc])
}

/// A signal's sign, factor and offset, range and unit.
fn scaling(signal: &Signal) -> String {
    let most_raw = f64::from(mask(signal.bits));
    match signal.form {
        Form::Tenths { unit, signed: true } => {
            let half = (most_raw + 1.0) / 2.0;
            let least = -half / 10.0;
            let most = (half - 1.0) / 10.0;
            format!("- (0.1,0) [{least}|{most}] \"{unit}\"")
        }
        Form::Tenths { unit, .. } => format!("+ (0.1,0) [0|{}] \"{unit}\"", most_raw / 10.0),
        _ => {
            let unit = if signal.name == "counter" { "ms" } else { "" };
            format!("+ (1,0) [0|{most_raw}] \"{unit}\"")
        }
    }
}

fn receivers(site: &Site, message: &SentIdentifier<'_>) -> String {
    let sender = site.nodes[message.node].id;
    let needs_it = |node: &&NodeSpec| {
        message.address.is_some_and(|address| {
            let is_followed = address.kind == Kind::Crossing && node.may_follow.contains(&sender);
            is_followed || node.needs.contains(&(address, sender))
        })
    };
    let names: Vec<String> = site
        .nodes
        .iter()
        .filter(needs_it)
        .map(node_symbol)
        .collect();
    if names.is_empty() {
        NO_RECEIVER.into()
    } else {
        names.join(",")
    }
}

fn node_symbol(node: &NodeSpec) -> String {
    symbol(&format!("n{}", node.id), &node.name)
}

/// A DBC name. Its prefix keeps it unique, however much of the rest is lost.
fn symbol(prefix: &str, name: &str) -> String {
    let plain = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    let whole = format!("{prefix}_{plain}");
    whole.chars().take(LONGEST_NAME).collect()
}

/// A DBC string. Tools agree on neither its escapes nor its encoding, so it gets only plain ASCII.
fn quoted(text: &str) -> String {
    let is_unsafe = |letter: char| !matches!(letter, ' '..='~') || "\"\\;".contains(letter);
    format!("\"{}\"", text.replace(is_unsafe, "_"))
}
