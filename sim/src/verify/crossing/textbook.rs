//! The RT-LOTOS controller as it was published, to compare the production controller with.

/// The model's controller, which raises as late as it may, with two possible improvements.
#[derive(Clone, Copy, Debug, Default, Hash)]
pub struct Textbook {
    /// A second train cancels a pending raise.
    pub cancels: bool,
    /// A rising gate turns round.
    pub reverses: bool,
}

/// The trains between the sensors.
#[derive(Clone, Copy)]
pub(super) struct TrainCount {
    pub all: usize,
    /// Those that have come in this tick.
    pub new: usize,
}

#[derive(Clone, Copy, Hash)]
pub(super) struct TextbookController {
    pub variant: Textbook,
    pub wants_gate_down: bool,
    /// The ticks for which it has had reason to change its mind.
    waited_ticks: u16,
}

impl TextbookController {
    pub fn new(variant: Textbook) -> Self {
        Self {
            variant,
            wants_gate_down: false,
            waited_ticks: 0,
        }
    }

    /// It acts `delay_ticks` after it has had reason to.
    pub fn step(&mut self, trains: TrainCount, delay_ticks: u16) {
        let has_reason = if self.wants_gate_down {
            // In the model a train may approach in the very instant after `leave`.
            let was_empty = trains.all == trains.new;
            let raise_is_pending = self.waited_ticks > 0 && !self.variant.cancels;
            was_empty || raise_is_pending
        } else {
            trains.all > 0
        };
        self.waited_ticks = if has_reason { self.waited_ticks + 1 } else { 0 };
        if self.waited_ticks > delay_ticks {
            self.wants_gate_down = !self.wants_gate_down;
            // A train that is there at `raise` starts the wait for `lower` at once.
            self.waited_ticks = u16::from(!self.wants_gate_down && trains.all > 0);
        }
    }
}
