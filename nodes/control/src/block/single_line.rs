//! A line that is worked both ways: who asks for it, and whether the far end has room.

use railcan_protocol::units::{Clock, Duration, Instant};

use super::config::{BlockSignalConfig, SectionConfig, SingleLineConfig};
use super::ids::SectionSet;
use super::line_end::{EndNews, EndUse, Plunger};
use super::lock::{Lock, Traffic};
use super::signal::BlockSignal;
use crate::pins::{PinReadings, input};
use crate::track::{Direction, PerDirection, PerSide, Side};

/// One end of the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct End {
    usage: EndUse,
    plunger: Plunger,
    /// The next section of the line was proved clear in the last step.
    was_entry_clear: bool,
    /// The longest `stuck_after` of its sections.
    leaving_time: Duration,
}

/// A single line, with its lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct SingleLine {
    config: SingleLineConfig,
    ends: PerSide<End>,
    /// Whether the far end could take one more train, as of the last step.
    has_room: PerDirection<bool>,
    lock: Lock,
}

impl SingleLine {
    pub fn new(config: SingleLineConfig, sections: &[SectionConfig], now: Instant) -> Self {
        let ends = PerSide::from_fn(|side| {
            let members = config.ends[side].sections.iter();
            let members = members.filter_map(|section| sections.get(section.index()));
            let leaving_time = members.map(|section| section.stuck_after).max();
            End {
                usage: EndUse::Asking,
                plunger: Plunger::Idle,
                was_entry_clear: false,
                leaving_time: leaving_time.unwrap_or_default(),
            }
        });
        Self {
            config,
            ends,
            has_room: PerDirection::default(),
            lock: Lock::at_start(&config, now),
        }
    }

    pub fn lock(&self) -> Lock {
        self.lock
    }

    /// Takes the sections that are proved `clear` or are `doubted` and the plungers, and moves
    /// the lock.
    pub fn step(
        &mut self,
        clock: &mut Clock,
        pins: PinReadings,
        clear: SectionSet,
        doubted: SectionSet,
        signals: &[BlockSignal],
    ) {
        for side in Side::BOTH {
            self.watch_end(clock, pins, clear, side);
        }
        self.has_room = PerDirection::from_fn(|way| self.far_end_has_room(way, clear, doubted));
        let traffic = Traffic {
            is_line_clear: clear.contains_all(self.config.line),
            can_be_served: PerDirection::from_fn(|direction| self.can_serve(direction)),
            is_wanted: PerDirection::from_fn(|direction| self.is_wanted(direction, clear, signals)),
        };
        let before = self.lock.direction();
        self.lock = self.lock.next(clock, &self.config, traffic);
        // A new lock may be contested from its first moment, and no later step need come by itself.
        if before.is_none() && self.lock.direction().is_some() {
            self.lock = self.lock.next(clock, &self.config, traffic);
        }
        for side in Side::BOTH {
            self.review_plunger(clear, side);
        }
    }

    /// Whether the line lets this signal show go.
    pub fn permits(&self, signal: &BlockSignalConfig) -> bool {
        self.lock.direction() == Some(signal.direction) && !self.lacks_room(signal)
    }

    pub fn age(&mut self, by: Duration) {
        self.lock.age(by, &self.config);
        for side in Side::BOTH {
            let end = &mut self.ends[side];
            end.usage.age(by, end.leaving_time);
        }
    }

    fn watch_end(&mut self, clock: &mut Clock, pins: PinReadings, clear: SectionSet, side: Side) {
        let config = self.config.ends[side];
        let is_locked_towards = self.lock.direction() == Some(side.inbound().opposite());
        let is_open = config.room.is_none();
        let news = EndNews {
            is_clear: clear.contains_all(config.sections),
            expects_leaver: is_open && is_locked_towards && !self.is_entry_clear(side, clear),
            is_line_clear: clear.contains_all(self.config.line),
        };
        let end = &mut self.ends[side];
        end.usage = end.usage.next(clock, news, end.leaving_time);

        let plunger = input::request(side.inbound());
        if pins.pressed.get(plunger) || pins.levels.get(plunger) {
            end.plunger = end.plunger.pressed();
        }
    }

    fn review_plunger(&mut self, clear: SectionSet, side: Side) {
        let has_lock = self.lock.direction() == Some(side.inbound());
        let is_entry_clear = self.is_entry_clear(side, clear);
        let end = &mut self.ends[side];
        let has_train_entered = end.was_entry_clear && !is_entry_clear;
        end.plunger = end.plunger.next(has_lock, has_train_entered);
        end.was_entry_clear = is_entry_clear;
    }

    fn is_entry_clear(&self, side: Side, clear: SectionSet) -> bool {
        let entry = self.config.outermost(side);
        entry.is_some_and(|section| clear.contains(section))
    }

    fn is_asked(&self, direction: Direction) -> bool {
        let end = self.ends[direction.entry()];
        end.usage == EndUse::Asking || end.plunger != Plunger::Idle
    }

    /// A train may follow one that is leaving, but a new lock waits until that has gone.
    fn can_serve(&self, direction: Direction) -> bool {
        let has_leaver = matches!(self.ends[direction.exit()].usage, EndUse::Leaving { .. });
        self.is_asked(direction) && self.has_room[direction] && !has_leaver
    }

    /// A train that has passed one signal among the platforms is not yet in the berth of the next,
    /// so a train anywhere at the near end counts.
    fn is_wanted(&self, direction: Direction, clear: SectionSet, signals: &[BlockSignal]) -> bool {
        let has_train_at_go = signals.iter().any(|signal| {
            signal.config.direction == direction
                && signal.has_train(clear)
                && signal.is_ready(clear)
                && !self.lacks_room(&signal.config)
        });
        has_train_at_go || (self.is_asked(direction) && self.has_room[direction])
    }

    /// Whether this signal leads onto the line, and the far end could not take its train.
    fn lacks_room(&self, signal: &BlockSignalConfig) -> bool {
        let entry = self.config.outermost(signal.direction.entry());
        let leads_onto_line = entry.is_some_and(|section| signal.block.contains(section));
        leads_onto_line && !self.has_room[signal.direction]
    }

    /// Whether the far end can take one more train than those that are on their way to it.
    fn far_end_has_room(
        &self,
        direction: Direction,
        clear: SectionSet,
        doubted: SectionSet,
    ) -> bool {
        let far_end = self.config.ends[direction.exit()];
        let Some(room) = far_end.room else {
            // A train that waits there would meet this one head on, and neither could go on.
            return self.ends[direction.exit()].usage != EndUse::Asking;
        };
        let taken = self.config.line.union(far_end.sections).without(clear);
        // Overlaps keep a clear section between two trains. A doubt could join their runs into one,
        // and so make room. Each section in doubt therefore counts as a train (rule 1).
        let seen = taken.without(doubted);
        let unseen = taken.without(seen);
        seen.runs() + unseen.iter().count() < usize::from(room)
    }
}
