//! What the frames have said, at any time. Times here are microseconds that start at zero and never
//! step back.

use std::collections::{BTreeMap, VecDeque};

use railcan_log::check::{Checker, Item};
use railcan_log::frame::FrameForm;
use railcan_log::listen::{Hearing, Ours, Verdict};
use railcan_log::read::Entry;
use railcan_protocol::link::Pace;
use railcan_protocol::message::Kind;
use railcan_protocol::wire::Address;
use railcan_site::Site;
use railcan_site::budget::worst_bits;

use super::series::{Plateau, Series};

/// How many lines of the story are kept of a live bus.
const LIVE_ITEMS: usize = 200;

#[derive(Clone, Default)]
pub struct NodeHistory {
    /// When it was heard. The values mean nothing.
    pub heard: Series,
    /// Its boot number, which changes when it restarts.
    pub boot: Series,
    /// How many of its frames have been unsound.
    pub unsound: Series,
}

pub struct History<'a> {
    site: &'a Site,
    /// None once a log has ended.
    checker: Option<Checker<'a>>,
    end: i64,
    /// The payloads under each of the site's identifiers.
    messages: Vec<Series>,
    nodes: Vec<NodeHistory>,
    bits: Series,
    /// The bits on each interface, a gateway's copies included.
    bits_by_interface: BTreeMap<u8, Series>,
    items: VecDeque<Item>,
}

impl<'a> History<'a> {
    pub fn new(site: &'a Site) -> Self {
        Self {
            site,
            checker: Some(Checker::new(site)),
            end: 0,
            messages: vec![Series::default(); site.wire.index_bound()],
            nodes: vec![NodeHistory::default(); site.nodes.len()],
            bits: Series::default(),
            bits_by_interface: BTreeMap::new(),
            items: VecDeque::new(),
        }
    }

    /// The time of the last frame.
    pub fn end(&self) -> i64 {
        self.end
    }

    pub fn payloads(&self, address: Address) -> &Series {
        &self.messages[self.site.wire.index(address)]
    }

    /// What a message says at `now`, unless that is stale.
    pub fn fresh(&self, address: Address, now: i64) -> Option<Plateau> {
        let last = self.payloads(address).at(now)?;
        (now - last.to <= self.patience(address.kind)).then_some(last)
    }

    pub fn nodes(&self) -> &[NodeHistory] {
        &self.nodes
    }

    /// The bits on the bus in the last whole second.
    pub fn bit_rate(&self, now: i64) -> u32 {
        self.bits.count_in_last_second(now)
    }

    /// The most bits that any one interface carried in that second.
    pub fn busiest_bit_rate(&self, now: i64) -> u32 {
        let interfaces = self.bits_by_interface.values();
        let rates = interfaces.map(|bits| bits.count_in_last_second(now));
        rates.max().unwrap_or(0)
    }

    /// How long a node may go unheard before it is silent.
    pub fn patience_with_node(&self, node: usize) -> i64 {
        // A line's gateways pass on only the slow messages of a train.
        if self.site.line.is_some() && self.site.nodes[node].train.is_some() {
            self.patience(Kind::Position)
        } else {
            self.site.timing.timeout.as_micros()
        }
    }

    /// How old a message may be before it is stale.
    pub fn patience(&self, kind: Kind) -> i64 {
        let timeout = self.site.timing.timeout.as_micros();
        let pace = Pace::of(kind, &self.site.timing);
        if pace.background {
            timeout + pace.period.as_micros()
        } else {
            timeout
        }
    }

    /// The story up to `time`, the latest line first.
    pub fn story(&self, time: i64) -> impl Iterator<Item = &Item> {
        // A live bus is only ever asked for its present, and its lines are not sorted.
        let told = match self.checker {
            Some(_) => self.items.len(),
            None => self
                .items
                .partition_point(|item| item.at.time.as_micros() <= time),
        };
        let pending = self
            .checker
            .iter()
            .flat_map(|checker| checker.pending().rev());
        pending.chain(self.items.range(..told).rev())
    }

    pub fn hear(&mut self, now: i64, entry: &Entry) {
        let Some(checker) = &mut self.checker else {
            return;
        };
        let Hearing { verdict, ours } = checker.hear(&Entry {
            time: Some(now),
            ..*entry
        });
        while let Some(item) = checker.pop() {
            self.items.push_back(item);
        }
        self.end = now;

        let frame = &entry.frame;
        if frame.form != FrameForm::Error {
            let bits = worst_bits(frame.extended, frame.data().len() as u8);
            let on_interface = self.bits_by_interface.entry(entry.interface).or_default();
            on_interface.count_per_second(now, bits);
            if verdict != Verdict::Copy {
                self.bits.count_per_second(now, bits);
            }
        }
        if let Some(ours) = ours {
            match verdict {
                Verdict::Ok => self.keep_message(now, &ours),
                Verdict::Copy | Verdict::Unverified => {}
                _ => self.nodes[ours.node].unsound.count_in_all(now, 1),
            }
        }
    }

    fn keep_message(&mut self, now: i64, ours: &Ours) {
        let kind = ours.address.kind;
        let Some(body) = ours.body else {
            return;
        };
        if kind == Kind::Hello {
            // A hello has the boot number in the place of the counter.
            self.nodes[ours.node]
                .boot
                .add(now, body.counter.into(), i64::MAX);
        }
        // The link's own messages say nothing of the railway.
        if matches!(kind, Kind::Hello | Kind::Challenge | Kind::Answer) {
            return;
        }
        let patience = self.patience(kind);
        self.messages[self.site.wire.index(ours.address)].add(now, body.payload, patience);
        // A node that sends only reports of its health tells nothing of the railway, so is silent.
        if kind != Kind::Health {
            let patience = self.patience_with_node(ours.node);
            self.nodes[ours.node].heard.add(now, 0, patience);
        }
    }

    /// Drops what is older than `time`, but for each thing's last state.
    pub fn forget(&mut self, time: i64) {
        for message in &mut self.messages {
            message.forget(time);
        }
        for node in &mut self.nodes {
            node.heard.forget(time);
            node.boot.forget(time);
            node.unsound.forget(time);
        }
        self.bits.forget(time);
        for bits in self.bits_by_interface.values_mut() {
            bits.forget(time);
        }
        let surplus = self.items.len().saturating_sub(LIVE_ITEMS);
        self.items.drain(..surplus);
    }

    /// Ends a log. Fails with the reason if there is nothing in it to show.
    pub fn finish(&mut self) -> Result<(), &'static str> {
        let Some(checker) = self.checker.take() else {
            return Ok(());
        };
        let (last_items, summary) = checker.finish();
        self.items.extend(last_items);
        let items = self.items.make_contiguous();
        items.sort_by_key(|item| item.at.time);
        let can_be_shown = summary.frames[Verdict::Ok as usize] > 0 && summary.untimed == 0;
        match summary.cannot_tell() {
            Some(why) if !can_be_shown => Err(why),
            _ => Ok(()),
        }
    }
}
