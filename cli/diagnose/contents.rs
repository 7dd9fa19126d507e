//! What the frames under each of a site's identifiers hold, for `decode` and `dbc`.

use std::str::FromStr;

use embedded_can::Id;
use railcan_protocol::field::{Form, Signal, Words};
use railcan_protocol::message::{BlockSignals, Kind};
use railcan_protocol::wire::{Address, MapEdition};
use railcan_site::file::Word;
use railcan_site::{BlockSpec, Site};

use crate::shared::catalogue;

const MAP_SIGNALS: [Signal; 2] = [
    Signal {
        name: "digest",
        start: 0,
        bits: MapEdition::DIGEST_BITS,
        form: Form::Count,
        meaning: "The digest of the map.",
    },
    Signal {
        name: "edition",
        start: MapEdition::DIGEST_BITS,
        bits: u32::BITS - MapEdition::DIGEST_BITS,
        form: Form::Count,
        meaning: "The number of the map's edition.",
    },
];

/// The forms of payload, by the names that users know them by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Plain(Kind),
    /// A block controller's signals, which travel as a crossing's report does.
    Block,
    MapNotice,
}

impl Content {
    /// That of a frame with this address, from the node in this position.
    pub fn of(site: &Site, node: usize, address: Address) -> Self {
        match address.kind {
            Kind::Crossing if site.block_of(node).is_some() => Self::Block,
            kind => Self::Plain(kind),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Plain(kind) => kind.name(),
            Self::Block => "block",
            Self::MapNotice => "map",
        }
    }

    pub fn signals(self) -> &'static [Signal] {
        match self {
            Self::Plain(kind) => kind.signals(),
            Self::Block => BlockSignals::SIGNALS,
            Self::MapNotice => &MAP_SIGNALS,
        }
    }

    /// What its counter field carries.
    pub fn counter_name(self) -> &'static str {
        match self {
            Self::Plain(kind) => catalogue::counter_name(kind),
            Self::Block | Self::MapNotice => "counter",
        }
    }
}

impl FromStr for Content {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        for content in [Self::Block, Self::MapNotice] {
            if text.eq_ignore_ascii_case(content.name()) {
                return Ok(content);
            }
        }
        match text.parse() {
            Ok(Word(kind)) => Ok(Self::Plain(kind)),
            Err(kinds) => Err(format!("{kinds}, block, map")),
        }
    }
}

/// One of the identifiers that a site's nodes send under.
pub struct SentIdentifier<'a> {
    pub id: Id,
    /// A map notice has none.
    pub address: Option<Address>,
    /// The position of its sender in the site's list.
    pub node: usize,
    /// The name of what it is about.
    pub subject: &'a str,
    pub content: Content,
    /// Its sender's signals and sections, if that is a block node.
    pub block: Option<&'a BlockSpec>,
}

/// All of them, with the map notices last.
pub fn identifiers(site: &Site) -> Vec<SentIdentifier<'_>> {
    let mut all = Vec::new();
    for message in catalogue::messages(site) {
        all.push(SentIdentifier {
            id: site.wire.id(message.address),
            address: Some(message.address),
            node: message.node,
            subject: message.subject,
            content: Content::of(site, message.node, message.address),
            block: site.block_of(message.node),
        });
    }
    for (node, spec) in site.nodes.iter().enumerate() {
        if let Some(id) = site.wire.notice_id(spec.id)
            && site.config(spec).map.is_some()
        {
            all.push(SentIdentifier {
                id,
                address: None,
                node,
                subject: &spec.name,
                content: Content::MapNotice,
                block: None,
            });
        }
    }
    all
}
