//! What a driver on a line can see.

use railcan_control::klv::RouteSignal;

use super::landmarks::Landmarks;

/// What every signal physically shows: a bit for each go, by the id of its node.
pub(crate) struct Aspects([u16; 1 << u8::BITS]);

impl Aspects {
    pub fn all_at_halt() -> Self {
        Self([0; _])
    }

    pub fn set(&mut self, controller: u8, gos: u16) {
        self.0[usize::from(controller)] = gos;
    }

    pub fn shows_go(&self, signal: RouteSignal) -> bool {
        self.0[usize::from(signal.controller)] & signal.bit != 0
    }
}

/// The next train, at one end of this one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbour {
    /// The metres between the two.
    pub gap: f64,
    /// It faces this train, or is backing towards it.
    pub may_come_nearer: bool,
    /// Both are where block signals keep trains apart.
    pub is_behind_signals: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct LineSight<'a> {
    pub aspects: &'a Aspects,
    pub landmarks: &'a Landmarks,
    pub ahead: Option<Neighbour>,
    pub behind: Option<Neighbour>,
    /// Every road is closed, and has had its whole warning.
    pub roads_are_protected: bool,
}
