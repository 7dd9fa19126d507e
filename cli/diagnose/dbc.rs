//! `railcan dbc`: a site's messages for other CAN tools, from the codec's own definitions.

use std::io::{self, Write};

use railcan_protocol::field::{Form, Signal, Words, mask};
use railcan_protocol::link::Pace;
use railcan_protocol::message::Kind;
use railcan_site::Site;

use crate::Verdict;
use crate::shared::catalogue::{self, Listing};
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    site: SiteFlag,
}

impl Flags {
    pub fn run(self) -> Verdict {
        let mut out = io::BufWriter::new(io::stdout().lock());
        write(&mut out, &self.site.load()?).and_then(|()| out.flush())?;
        Ok(true)
    }
}

/// A DBC name of at most 32 characters, which its prefix makes unique.
fn symbol(prefix: &str, name: &str) -> String {
    let plain = name
        .chars()
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
    prefix.chars().chain(['_']).chain(plain).take(32).collect()
}

/// A DBC string. Tools agree on neither its escapes nor its encoding, so it gets only plain ASCII.
fn quoted(text: &str) -> String {
    let plain = text.chars().map(|c| {
        if matches!(c, ' '..='~') && !"\"\\;".contains(c) {
            c
        } else {
            '_'
        }
    });
    format!("\"{}\"", plain.collect::<String>())
}

fn signals(kind: Kind) -> impl Iterator<Item = Signal> {
    let counter = Signal {
        name: catalogue::counter_name(kind),
        start: 32,
        bits: 16,
        form: Form::Count,
        meaning: "The counter field.",
    };
    let crc = Signal {
        name: "crc",
        start: 48,
        meaning: "CRC over digest, boot number, identifier and data.",
        ..counter
    };
    kind.signals().iter().copied().chain([counter, crc])
}

fn write(out: &mut impl Write, site: &Site) -> io::Result<()> {
    let node = |node: &railcan_site::NodeSpec| symbol(&format!("n{}", node.id), &node.name);
    let nodes: Vec<_> = site.nodes.iter().map(node).collect();
    writeln!(
        out,
        "VERSION \"railcan {:06X}\"\n\nNS_ :\n\nBS_:\n\nBU_: {}",
        site.wire.digest,
        nodes.join(" ")
    )?;
    let id = |message: &Listing<'_>| site.wire.id(message.address).as_raw();
    for message in catalogue::messages(site) {
        let (address, receivers) = (
            message.address,
            site.nodes
                .iter()
                .filter(|node| node.needs.iter().any(|(to, _)| *to == message.address)),
        );
        let receivers =
            Some(receivers.map(node).collect::<Vec<_>>().join(",")).filter(|list| !list.is_empty());
        let name = symbol(
            &format!("{}{}", address.kind, address.slot),
            message.subject,
        );
        writeln!(
            out,
            "\nBO_ {} {name}: 8 {}",
            id(&message),
            nodes[message.node]
        )?;
        for Signal {
            name,
            start,
            bits,
            form,
            ..
        } in signals(address.kind)
        {
            let (most, receivers) = (
                f64::from(mask(bits)),
                receivers.as_deref().unwrap_or("Vector__XXX"),
            );
            let layout = match form {
                Form::Tenths { unit, signed: true } => {
                    format!(
                        "- (0.1,0) [{}|{}] \"{unit}\"",
                        -(most + 1.0) / 20.0,
                        (most - 1.0) / 20.0
                    )
                }
                Form::Tenths {
                    unit,
                    signed: false,
                } => format!("+ (0.1,0) [0|{}] \"{unit}\"", most / 10.0),
                _ => format!(
                    "+ (1,0) [0|{most}] \"{}\"",
                    if name == "counter" { "ms" } else { "" }
                ),
            };
            writeln!(out, " SG_ {name} : {start}|{bits}@1{layout} {receivers}")?;
        }
    }
    writeln!(out, "\nCM_ {};", quoted(&site.name))?;
    for message in catalogue::messages(site) {
        writeln!(
            out,
            "CM_ BO_ {} {};",
            id(&message),
            quoted(&format!(
                "{}: {}",
                message.subject,
                message.address.kind.meaning()
            ))
        )?;
        signals(message.address.kind).try_for_each(|signal| {
            writeln!(
                out,
                "CM_ SG_ {} {} {};",
                id(&message),
                signal.name,
                quoted(signal.meaning)
            )
        })?;
    }
    writeln!(
        out,
        "BA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 65535;\nBA_DEF_DEF_ \"GenMsgCycleTime\" 0;"
    )?;
    for message in catalogue::messages(site)
        .filter(|message| !matches!(message.address.kind, Kind::Challenge | Kind::Answer))
    {
        writeln!(
            out,
            "BA_ \"GenMsgCycleTime\" BO_ {} {};",
            id(&message),
            Pace::of(message.address.kind, &site.timing)
                .period
                .as_millis()
        )?;
    }
    for message in catalogue::messages(site) {
        for signal in message.address.kind.signals() {
            if let Form::Words(words) = signal.form {
                let table: String = words
                    .iter()
                    .enumerate()
                    .map(|(value, word)| format!(" {value} \"{word}\""))
                    .collect();
                writeln!(out, "VAL_ {} {}{table} ;", id(&message), signal.name)?;
            }
        }
    }
    Ok(())
}
