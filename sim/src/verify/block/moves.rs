//! What can happen next, and what it does.

use railcan_control::aging::Aging;
use railcan_control::block::{BlockController, SectionId, SectionSet};
use railcan_control::input::Input;
use railcan_control::pins::{PinReadings, Pins, input, output};
use railcan_control::track::{Direction, Side};
use railcan_protocol::message::BlockSignals;
use railcan_protocol::units::{Clock, Instant};

use super::judge::{Judge, occupied, shared_block};
use super::railway::Railway;
use super::sensors::{Frame, News, Sensor, Wiring};
use super::state::{BlockState, Move};
use super::train::{AXLES_OF_A_PAIR, Position, Train};
use super::{BlockSearch, LOCKING_TICKS, TICK};
use crate::verify::explore::Explorable;

/// What stays the same throughout the search.
pub(super) struct SearchedBlock<'a> {
    pub search: BlockSearch<'a>,
    pub railway: Railway,
    pub wiring: Wiring,
}

impl<'a> Explorable for SearchedBlock<'a> {
    type State = BlockState<'a>;
    type Move = Move;

    fn start(&self) -> BlockState<'a> {
        let mut sides = Side::BOTH.into_iter();
        let trains = match sides.find(|&side| self.is_way_in(side)) {
            Some(side) => vec![Train::at(Position::Outside(side)); 2],
            None => Vec::new(),
        };
        let mut state = BlockState {
            controller: Box::new(BlockController::new(self.search.config, Instant::ZERO)),
            shown: BlockSignals::default(),
            is_healthy: false,
            news: Vec::new(),
            silent: None,
            trains,
            judge: Judge::default(),
        };
        self.restart(&mut state);
        state
    }

    fn list_moves(&self, state: &BlockState<'a>, moves: &mut Vec<Move>) {
        if state.trains.is_empty() {
            self.list_placings(moves);
            return;
        }
        // Trains that came round at any time could run up a count without end.
        let is_empty = occupied(&self.railway, &state.trains) == SectionSet::NONE;
        let may_go_round = is_empty && state.silent.is_none();
        for (number, train) in (0..).zip(&state.trains) {
            for direction in self.directions() {
                if self.may_roll(state, number, direction) {
                    moves.push(Move::Roll {
                        train: number,
                        direction,
                    });
                }
            }
            if let Position::Outside(side) = train.position
                && self.is_way_in(side.opposite())
                && may_go_round
            {
                moves.push(Move::GoRound { train: number });
            }
        }
        moves.extend([Move::Tick, Move::WalkEmpty, Move::Reset]);
        if let Some(line) = self.search.config.single_line {
            let has_plunger = |way: &Direction| line.ends[way.entry()].sections == SectionSet::NONE;
            moves.extend(self.directions().filter(has_plunger).map(Move::Plunger));
        }
        if state.silent.is_some() {
            moves.push(Move::HeardAgain);
        } else if state.is_healthy {
            moves.extend([Move::Restart, Move::Stall]);
            let sensors = self.wiring.sensors.iter();
            moves.extend(sensors.map(|&(_, sensor)| Move::FallSilent(sensor)));
        }
    }

    fn apply(&self, state: &mut BlockState<'a>, by: Move) {
        let mut pressed = Pins::LOW;
        match by {
            Move::Place(first, second) => {
                state.trains = standing_in(first, second);
                self.restart(state);
            }
            Move::Roll { train, direction } => self.roll(state, train, direction),
            Move::GoRound { train } => {
                let train = &mut state.trains[usize::from(train)];
                if let Position::Outside(side) = train.position {
                    *train = Train::at(Position::Outside(side.opposite()));
                }
            }
            Move::Tick => self.tick(state),
            Move::Plunger(direction) => pressed = pressed.with(input::request(direction), true),
            Move::Restart => self.restart(state),
            Move::Stall => state.controller.relay_dropped(Instant::ZERO),
            Move::FallSilent(sensor) => state.silent = Some(sensor),
            Move::HeardAgain => state.silent = None,
            Move::Reset => reset(state),
            Move::WalkEmpty => {
                let occupied = occupied(&self.railway, &state.trains);
                for section in self.railway.sections() {
                    if !occupied.contains(section) {
                        state.controller.input(Input::WalkedSection(section));
                    }
                }
            }
        }
        self.run_controller(state, pressed);
        let order = |train: &Train| (train.position, train.go_left.up, train.go_left.down);
        state.trains.sort_by_key(order);
    }
}

impl<'a> SearchedBlock<'a> {
    fn directions(&self) -> impl Iterator<Item = Direction> {
        let has_traffic = self.search.has_traffic;
        Direction::BOTH
            .into_iter()
            .filter(move |&direction| has_traffic[direction])
    }

    fn is_way_in(&self, side: Side) -> bool {
        self.railway.is_open[side] && self.search.has_traffic[side.inbound()]
    }

    /// One train before any signal, or two before signals that keep them apart.
    fn list_placings(&self, moves: &mut Vec<Move>) {
        let signals = self.search.config.signals.iter();
        let berths: SectionSet = signals.filter_map(|signal| signal.berth).collect();
        let berths = self.railway.sections().filter(|&id| berths.contains(id));
        let berths: Vec<_> = berths.collect();
        for &first in &berths {
            moves.push(Move::Place(first, None));
            for &second in berths.iter().filter(|&&second| second > first) {
                if shared_block(&self.railway, &standing_in(first, Some(second))).is_none() {
                    moves.push(Move::Place(first, Some(second)));
                }
            }
        }
    }

    fn may_roll(&self, state: &BlockState<'a>, number: u8, direction: Direction) -> bool {
        let train = state.trains[usize::from(number)];
        if matches!(train.position, Position::Across(_)) {
            return true;
        }
        let Some(joint) = train.joint_ahead(&self.railway, direction) else {
            return false;
        };
        if self.railway.post_at(joint, direction).is_some() && train.go_left[direction] == 0 {
            return false;
        }
        let Some(section) = self.railway.beyond(joint, direction) else {
            return self.railway.is_open[direction.exit()];
        };
        let mut posts = self.railway.posts.iter();
        let is_governed =
            posts.any(|post| post.direction == direction && post.block.contains(section));
        let mut others = (0..)
            .zip(&state.trains)
            .filter(|&(other, _)| other != number);
        is_governed || others.all(|(_, other)| !self.has_claim(other, section))
    }

    /// Whether a train is in this section or in a block with it, or has a go into such a block.
    fn has_claim(&self, train: &Train, section: SectionId) -> bool {
        let covered = train.covers(&self.railway);
        let mut posts = self.railway.posts.iter();
        let shares_block = posts
            .any(|post| post.block.contains(section) && post.block.without(covered) != post.block);
        let has_go = self.directions().any(|direction| {
            let post = train.faces(&self.railway, direction);
            train.go_left[direction] > 0 && post.is_some_and(|post| post.block.contains(section))
        });
        covered.contains(section) || shares_block || has_go
    }

    fn roll(&self, state: &mut BlockState<'a>, number: u8, direction: Direction) {
        let train = &mut state.trains[usize::from(number)];
        let from = train.position;
        let Some(joint) = train.roll(&self.railway, direction) else {
            return;
        };
        // Two trains may wait outside, but only the first had the signal before it.
        for other in &mut state.trains {
            if other.position == from && matches!(from, Position::Outside(_)) {
                other.go_left[direction] = 0;
            }
        }
        for (feed, news) in self.wiring.feeds.iter().zip(&mut state.news) {
            if feed.sensor == Sensor::Counter(joint) {
                news.net_up += match direction {
                    Direction::Up => AXLES_OF_A_PAIR,
                    Direction::Down => -AXLES_OF_A_PAIR,
                };
            }
        }
    }

    /// A new controller hears each counter's whole total: the axles in the sections above it. On a
    /// loop that leaves an old miscount in the last section, as putting trains on the rails does.
    fn restart(&self, state: &mut BlockState<'a>) {
        *state.controller = BlockController::new(self.search.config, Instant::ZERO);
        state.news = vec![News::default(); self.wiring.feeds.len()];
        for (feed, news) in self.wiring.feeds.iter().zip(&mut state.news) {
            let Sensor::Counter(joint) = feed.sensor else {
                continue;
            };
            for section in self.railway.sections().skip(joint.0.into()) {
                for train in &state.trains {
                    news.net_up += train.axles_in(&self.railway, section);
                }
            }
        }
        // Trains have run before the start: where none has, a reset is as good as a walk. A count
        // after it spares the states that differ only in which counters have counted since.
        for _ in 0..2 {
            for news in &mut state.news {
                news.to_and_fro = true;
            }
            self.run_controller(state, Pins::LOW);
        }
    }

    /// Lets the controller hear all that it can, and then forgets what makes no difference.
    fn run_controller(&self, state: &mut BlockState<'a>, pressed: Pins) {
        let occupied = occupied(&self.railway, &state.trains);
        let deaf = self.wiring.sections_of(state.silent);
        let feeds = self.wiring.feeds.iter().zip(&state.news);
        let mut read = feeds.filter(|(feed, _)| !deaf.contains(feed.section));
        if read.any(|(feed, news)| news.is_any(feed.sensor, occupied)) {
            self.step(state, pressed, Frame::First);
        }
        self.step(state, pressed, Frame::Confirming);
        for (feed, news) in self.wiring.feeds.iter().zip(&mut state.news) {
            if !deaf.contains(feed.section) {
                news.mark_read(feed.sensor, occupied);
            }
        }
        state.controller.forget_tallies();
        state.controller.age_sections(TICK);
        // Only a section in doubt waits for a time, and a sweep that never ended would count on.
        if !state.is_healthy && state.silent.is_none() {
            self.step(state, Pins::LOW, Frame::Confirming);
            state.controller.forget_tallies();
            state.controller.age_sections(TICK);
        }
    }

    fn step(&self, state: &mut BlockState<'a>, pressed: Pins, frame: Frame) {
        let occupied = occupied(&self.railway, &state.trains);
        let detectors = |slot: u8| {
            let sensor = self.wiring.feeds[usize::from(slot)].sensor;
            let news = state.news[usize::from(slot)];
            (state.silent != Some(sensor)).then(|| news.reading(sensor, occupied, frame))
        };
        let pins = PinReadings {
            levels: Pins::LOW,
            pressed,
        };
        let mut clock = Clock::at(Instant::ZERO);
        let decision = state
            .controller
            .decide(&mut clock, pins, detectors, |_| None);
        state.shown = decision.signals;
        state.is_healthy = decision.outputs.get(output::HEALTHY);
        self.look_at_signals(state);
    }

    /// A signal shows go until the end of the tick, even if the controller then takes it back.
    fn tick(&self, state: &mut BlockState<'a>) {
        state.controller.age(TICK);
        state.judge.tick();
        for train in &mut state.trains {
            for direction in Direction::BOTH {
                train.go_left[direction] = train.go_left[direction].saturating_sub(1);
            }
        }
        self.look_at_signals(state);
    }

    fn look_at_signals(&self, state: &mut BlockState<'a>) {
        state.judge.see(&self.railway, &state.trains, state.shown);
        for train in &mut state.trains {
            for direction in self.directions() {
                let post = train.faces(&self.railway, direction);
                if post.is_some_and(|post| state.shown.go & post.id.bit() != 0) {
                    train.go_left[direction] = LOCKING_TICKS;
                }
            }
        }
    }
}

fn standing_in(first: SectionId, second: Option<SectionId>) -> Vec<Train> {
    let sections = [Some(first), second].into_iter().flatten();
    sections.map(Position::In).map(Train::at).collect()
}

/// Resets every section that is in doubt, or else every section.
fn reset(state: &mut BlockState<'_>) {
    let sections = SectionId::all().zip(state.controller.sections());
    let chosen = sections.filter(|(_, status)| state.is_healthy || status.report.state.in_doubt());
    let chosen: SectionSet = chosen.map(|(id, _)| id).collect();
    for section in chosen.iter() {
        state.controller.input(Input::ResetSection(section));
    }
}
