//! Which boards hear which identifier. The table saves asking every board about every frame.

use embedded_can::Frame as _;
use railcan_protocol::wire::{Frame, Framing};

use super::board::Board;

/// A board, by its bus and its position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Listener {
    pub bus: usize,
    pub position: usize,
}

pub(super) struct FilterTable {
    framing: Framing,
    /// The listeners to each of the site's identifiers, in order of bus.
    listeners: Vec<Vec<Listener>>,
    /// The indexes of the identifiers that each board's filter passes.
    passed: Vec<Vec<usize>>,
}

impl FilterTable {
    pub fn new(framing: Framing, boards: usize) -> Self {
        Self {
            framing,
            listeners: vec![Vec::new(); framing.index_bound()],
            passed: vec![Vec::new(); boards],
        }
    }

    /// Takes the filter of a board that has started, stopped or changed its interests.
    pub fn update(&mut self, listener: Listener, board: &Board<'_>) {
        let passed = &mut self.passed[listener.position];
        for index in passed.drain(..) {
            self.listeners[index].retain(|&other| other != listener);
        }
        board.list_filter(|id| passed.extend(self.framing.index_of(id)));
        for &index in passed.iter() {
            let listeners = &mut self.listeners[index];
            if let Err(place) = listeners.binary_search(&listener) {
                listeners.insert(place, listener);
            }
        }
    }

    /// The positions of the boards on one bus whose filters pass a frame.
    pub fn listeners_on(&self, bus: usize, frame: &Frame) -> impl Iterator<Item = usize> {
        let listeners = self.listeners(frame);
        let first = listeners.partition_point(|listener| listener.bus < bus);
        let on_bus = listeners[first..]
            .iter()
            .take_while(move |listener| listener.bus == bus);
        on_bus.map(|listener| listener.position)
    }

    /// The buses on which some board's filter passes a frame.
    pub fn buses(&self, frame: &Frame) -> impl Iterator<Item = usize> {
        let by_bus = self
            .listeners(frame)
            .chunk_by(|one, next| one.bus == next.bus);
        by_bus.map(|listeners| listeners[0].bus)
    }

    fn listeners(&self, frame: &Frame) -> &[Listener] {
        match self.framing.index_of(frame.id()) {
            Some(index) if frame.is_data_frame() => &self.listeners[index],
            Some(_) | None => &[],
        }
    }
}
