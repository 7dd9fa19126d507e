//! Reads the edges that the kernel has queued for one chip, and notices if it has dropped any.

use std::collections::BTreeMap;
use std::io;
use std::task::{Context, Poll};

use gpiocdev::Request;
use gpiocdev::line::{EdgeKind, Offset, Value};
use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::Instant;
use tokio::io::unix::AsyncFd;

use super::edge_filter::StampedEdge;
use super::gpio_setup::{EDGE_BUFFER, HeldLines};
use crate::system::watch;

/// Whether the edges that were read tell the whole story.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Story {
    Whole,
    HasGap,
}

struct WatchedLine {
    pin: Pin,
    /// The kernel's number for its last edge. The numbers that it gives across a request's lines
    /// are of no use, since they reach the queue out of order and skip where edges merge.
    last_edge: u32,
}

/// A node's inputs on one chip.
pub(super) struct InputChip {
    request: AsyncFd<Request>,
    lines: BTreeMap<Offset, WatchedLine>,
    /// It has room for all that the kernel keeps.
    buffer: Vec<u64>,
}

impl InputChip {
    pub fn new(held: HeldLines) -> io::Result<Self> {
        let lines = held.pins.into_iter();
        let watched = |(offset, pin)| (offset, WatchedLine { pin, last_edge: 0 });
        Ok(Self {
            buffer: vec![0; held.request.edge_event_u64_size() * EDGE_BUFFER as usize],
            request: watch(held.request)?,
            lines: lines.map(watched).collect(),
        })
    }

    /// Returns `levels` with those of this chip's inputs now.
    pub fn read_levels(&self, mut levels: Pins) -> io::Result<Pins> {
        for (&offset, line) in &self.lines {
            let value = self.request.get_ref().value(offset);
            levels = levels.with(line.pin, value.map_err(io::Error::other)? == Value::Active);
        }
        Ok(levels)
    }

    /// Adds the queued edges to `edges`, and has the task woken when there are more.
    pub fn read_edges(
        &mut self,
        cx: &mut Context<'_>,
        edges: &mut Vec<StampedEdge>,
    ) -> io::Result<Story> {
        while let Poll::Ready(ready) = self.request.poll_read_ready(cx) {
            ready?.clear_ready();
        }
        let request = self.request.get_ref();
        if !request.has_edge_event().map_err(io::Error::other)? {
            return Ok(Story::Whole);
        }
        // `Request::read_edge_event` of gpiocdev 0.8.0 takes up to eight edges from the kernel, and
        // returns only the first.
        let filled = request.read_edge_events_into_slice(&mut self.buffer);
        let filled = filled.map_err(io::Error::other)?;
        let mut story = Story::Whole;
        for bytes in self.buffer[..filled].chunks(request.edge_event_u64_size()) {
            let edge = request
                .edge_event_from_slice(bytes)
                .map_err(io::Error::other)?;
            let Some(line) = self.lines.get_mut(&edge.offset) else {
                continue;
            };
            if edge.line_seqno != line.last_edge.wrapping_add(1) {
                story = Story::HasGap;
            }
            line.last_edge = edge.line_seqno;
            edges.push(StampedEdge {
                at: Instant::micros((edge.timestamp_ns / 1_000) as i64),
                pin: line.pin,
                level: edge.kind == EdgeKind::Rising,
            });
        }
        // A full queue drops its oldest edge. That may have been the only one of its line, and then
        // leaves no gap in any numbers.
        if filled == self.buffer.len() {
            story = Story::HasGap;
            cx.waker().wake_by_ref();
        }
        Ok(story)
    }
}
