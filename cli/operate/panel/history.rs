//! What the frames have said, at any time. Only changes are kept, and a time is found by bisection.

use std::collections::VecDeque;

use railcan_log::check::{Checker, Item};
use railcan_log::frame::FrameForm;
use railcan_log::listen::{Hearing, Verdict};
use railcan_log::read::Entry;
use railcan_protocol::link::Pace;
use railcan_protocol::message::Kind;
use railcan_protocol::wire::{Address, SPAN};
use railcan_site::Site;
use railcan_site::budget::worst_bits;

pub const SECOND: i64 = 1_000_000;

/// A value, from the first frame that said it to the last.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub from: i64,
    pub to: i64,
    pub value: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Series(VecDeque<Run>);

impl Series {
    /// Frames that are further apart than `patience` start a new run, so that the gap shows.
    fn add(&mut self, now: i64, value: u32, patience: i64) {
        match self
            .0
            .back_mut()
            .filter(|last| last.value == value && now - last.to <= patience)
        {
            Some(last) => last.to = now,
            None => self.0.push_back(Run {
                from: now,
                to: now,
                value,
            }),
        }
    }

    /// Adds to a count that starts again each second, or else to one that runs on.
    fn count(&mut self, now: i64, more: u32, running: bool) {
        let (from, before) = (
            now - now % SECOND,
            self.0
                .back()
                .filter(|_| running)
                .map_or(0, |last| last.value),
        );
        match self.0.back_mut().filter(|last| last.from == from) {
            Some(last) => last.value = last.value.saturating_add(more),
            None => self.0.push_back(Run {
                from,
                to: from + SECOND,
                value: before.saturating_add(more),
            }),
        }
    }

    /// The runs that have begun by `time`, the latest first.
    pub fn until(&self, time: i64) -> impl Iterator<Item = Run> {
        self.0
            .range(..self.0.partition_point(|run| run.from <= time))
            .rev()
            .copied()
    }

    pub fn at(&self, time: i64) -> Option<Run> {
        self.until(time).next()
    }
}

pub struct History<'a> {
    site: &'a Site,
    checker: Option<Checker<'a>>,
    /// The time of the last frame. Times here start at zero and never step back.
    pub end: i64,
    messages: Vec<Series>,
    /// For each node: when it was heard, and how many of its frames were unsound.
    pub nodes: Vec<[Series; 2]>,
    /// The bits on the bus in each second.
    pub bits: Series,
    items: VecDeque<Item>,
}

impl<'a> History<'a> {
    pub fn new(site: &'a Site) -> Self {
        let (messages, nodes) = (
            vec![Series::default(); SPAN.into()],
            vec![Default::default(); site.nodes.len()],
        );
        Self {
            site,
            checker: Some(Checker::new(site)),
            end: 0,
            messages,
            nodes,
            bits: Series::default(),
            items: VecDeque::new(),
        }
    }

    /// How old a message may be before it is stale.
    pub fn patience(&self, kind: Kind) -> i64 {
        let pace = Pace::of(kind, &self.site.timing);
        self.site.timing.timeout.as_micros()
            + if pace.background {
                pace.period.as_micros()
            } else {
                0
            }
    }

    pub fn series(&self, address: Address) -> &Series {
        &self.messages[usize::from(address.offset())]
    }

    pub fn hear(&mut self, now: i64, entry: &Entry) -> Option<()> {
        let (checker, frame) = (self.checker.as_mut()?, &entry.frame);
        let Hearing { verdict, ours } = checker.hear(&Entry {
            time: Some(now),
            ..*entry
        });
        self.items.extend(std::iter::from_fn(|| checker.pop()));
        self.end = now;
        if frame.form != FrameForm::Error && verdict != Verdict::Copy {
            self.bits.count(
                now,
                worst_bits(frame.extended, frame.data().len() as u8),
                false,
            );
        }
        let (ours, timeout) = (ours?, self.site.timing.timeout.as_micros());
        match verdict {
            Verdict::Copy => {}
            Verdict::Ok
                if matches!(
                    ours.address.kind,
                    Kind::Hello | Kind::Challenge | Kind::Answer
                ) => {}
            Verdict::Ok => {
                let patience = self.patience(ours.address.kind);
                self.messages[usize::from(ours.address.offset())].add(
                    now,
                    ours.body?.payload,
                    patience,
                );
                (ours.address.kind != Kind::Health)
                    .then(|| self.nodes[ours.node][0].add(now, 0, timeout));
            }
            Verdict::Unverified => {}
            _ => self.nodes[ours.node][1].count(now, 1, true),
        }
        Some(())
    }

    /// Drops what is older than `time`, but for each thing's last state.
    pub fn forget(&mut self, time: i64) {
        for Series(runs) in self
            .messages
            .iter_mut()
            .chain(self.nodes.iter_mut().flatten())
            .chain([&mut self.bits])
        {
            runs.drain(..runs.partition_point(|run| run.to < time).saturating_sub(1));
        }
        self.items.drain(..self.items.len().saturating_sub(200));
    }

    /// Ends a log. Returns why it cannot tell anything, if it cannot.
    pub fn finish(&mut self) -> Option<&'static str> {
        let (rest, summary) = self.checker.take()?.finish();
        self.items.extend(rest);
        self.items
            .make_contiguous()
            .sort_by_key(|item| item.at.time.as_micros());
        summary
            .cannot_tell()
            .filter(|_| summary.frames[Verdict::Ok as usize] == 0 || summary.untimed > 0)
    }

    /// The story up to `time`, the latest line first.
    pub fn story(&self, time: i64) -> impl Iterator<Item = &Item> {
        let told = if self.checker.is_some() {
            self.items.len()
        } else {
            self.items
                .partition_point(|item| item.at.time.as_micros() <= time)
        };
        self.checker
            .iter()
            .flat_map(|checker| checker.pending().rev())
            .chain(self.items.range(..told).rev())
    }
}
