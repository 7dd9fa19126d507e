//! The next few signals that a train meets, and what it holds for each.

use heapless::Vec;
use railcan_protocol::units::{Clock, Distance, Duration, Timer};

use super::authority::{Authority, AuthorityEvent};
use super::blind_move::MoveScene;
use super::config::KlvConfig;
use super::fix::Span;
use super::go::HeldGo;
use super::lineside::Lineside;
use super::permission::{Permission, SignalEvent};
use super::route::{Protects, Route, RouteSignal};

/// How many signals a train watches. It takes any further one to be at halt.
pub const SIGNALS_WATCHED: usize = 4;
/// A train that has passed a block signal at go must be counted into the block within this time of
/// the go's end. So a block controller knows when every go that it took back is spent.
pub const PASSING_TIME: Duration = Duration::secs(8);

/// One signal, and what the train holds for it.
#[derive(Clone, Copy, Debug)]
struct WatchedSignal {
    signal: RouteSignal,
    go: HeldGo,
    permission: Permission,
    /// Runs while no go is held.
    at_halt: Timer,
}

/// What one signal is judged by in a step.
#[derive(Clone, Copy)]
struct Approach {
    head: Span,
    scene: MoveScene,
    /// The driver's override is meant for this signal.
    is_overridden: bool,
    authority: Authority,
}

impl WatchedSignal {
    fn new(signal: RouteSignal) -> Self {
        Self {
            signal,
            go: HeldGo::None,
            permission: Permission::None,
            at_halt: Timer::default(),
        }
    }

    fn review(&mut self, clock: &mut Clock, lineside: Lineside<'_>, approach: Approach) {
        let heard = lineside.heard(self.signal.controller);
        // A go that may be meant for the train ahead binds its controller to nothing.
        let is_own = match self.signal.protects {
            Protects::Road { seen_from } => approach.head.min >= seen_from,
            Protects::Block { .. } => approach.authority != Authority::OnSight,
        };
        self.go = self.go.next(clock, heard, self.signal.bit, is_own);
        self.at_halt.run(!self.go.is_held(), clock.now());
        self.permission = self.permission.next(self.event(clock, approach));
    }

    fn event(&self, clock: &mut Clock, approach: Approach) -> SignalEvent {
        let passed = approach.head.min > self.signal.at;
        let is_standing = approach.scene.motion.standstill;
        if self.go.is_held() {
            return SignalEvent::Go { passed };
        }
        if approach.is_overridden {
            return SignalEvent::Override;
        }
        match self.signal.protects {
            Protects::Road { .. } if passed && is_standing => SignalEvent::StandsPastHalt,
            Protects::Block { counted_from }
                if approach.head.min <= counted_from
                    && (is_standing || self.at_halt.ran_for(PASSING_TIME, clock)) =>
            {
                SignalEvent::NotCountedIn
            }
            Protects::Road { .. } | Protects::Block { .. } => SignalEvent::Halt { passed },
        }
    }

    fn may_pass(&self) -> bool {
        self.go.is_held() || self.permission != Permission::None
    }

    /// What this signal says of the block that the head is in, or is entering.
    fn authority_event(&self, head: Span) -> Option<AuthorityEvent> {
        if !self.signal.protects_block() {
            None
        } else if self.permission == Permission::PassedAtGo {
            Some(AuthorityEvent::PassedAtGo)
        } else if !self.go.is_held() && head.min > self.signal.at {
            Some(AuthorityEvent::PassedAtHalt)
        } else {
            None
        }
    }
}

/// What a train with a position holds for the signals ahead, and for the block that it is in.
#[derive(Clone, Debug)]
pub(super) struct Signalling {
    watched: Vec<WatchedSignal, SIGNALS_WATCHED>,
    /// The place of the first signal that is not watched.
    first_unwatched: Option<Distance>,
    authority: Authority,
}

impl Signalling {
    /// A train that finds its place among block signals may not be alone there.
    pub fn new() -> Self {
        Self {
            watched: Vec::new(),
            first_unwatched: None,
            authority: Authority::OnSight,
        }
    }

    /// A train that changes ends keeps its block, and holds nothing for the signals it now faces.
    pub fn turned(&self) -> Self {
        Self {
            authority: self.authority,
            ..Self::new()
        }
    }

    pub fn review(
        &mut self,
        config: &KlvConfig<'_>,
        clock: &mut Clock,
        lineside: Lineside<'_>,
        route: &Route<'_>,
        head: Span,
        scene: MoveScene,
    ) {
        self.leave_signals_behind(head);
        self.watch_signals_ahead(route, head);
        let overriding = scene.overriding && !scene.reversing;
        for watched in &mut self.watched {
            // One press must not cover a signal that the driver cannot have been told to pass.
            let is_near = watched.signal.at - head.max <= config.override_reach;
            let is_meant = !(scene.is_stranded && watched.signal.protects_block());
            let approach = Approach {
                head,
                scene,
                is_overridden: overriding && is_near && is_meant,
                authority: self.authority,
            };
            watched.review(clock, lineside, approach);
            if let Some(event) = watched.authority_event(head) {
                self.authority = self.authority.next(event);
            }
        }
        if !route.is_signalled(head.min - config.length, head.max) {
            self.authority = self.authority.next(AuthorityEvent::Outside);
        }
    }

    /// Nobody knows how old a go is after a stall (rule 7).
    pub fn forget_gos(&mut self) {
        for watched in &mut self.watched {
            watched.go = HeldGo::None;
        }
    }

    /// The driver has taken the train backwards out of its block.
    pub fn give_up_block(&mut self) {
        self.authority = self.authority.next(AuthorityEvent::PassedAtHalt);
    }

    /// The place of the first signal that the train may not pass.
    pub fn stop(&self) -> Option<Distance> {
        let halt = self.watched.iter().find(|watched| !watched.may_pass());
        halt.map(|watched| watched.signal.at)
            .or(self.first_unwatched)
    }

    /// Whether the driver has taken responsibility for a signal, or for the block.
    pub fn is_on_override(&self) -> bool {
        let is_overridden = |watched: &WatchedSignal| watched.permission == Permission::Override;
        self.authority == Authority::OnSight || self.watched.iter().any(is_overridden)
    }

    /// Whether the head may be beyond a block signal that it may not pass.
    pub fn has_overrun_block_signal(&self, head: Span) -> bool {
        self.watched.iter().any(|watched| {
            watched.signal.protects_block() && !watched.may_pass() && head.max > watched.signal.at
        })
    }

    /// The road signals that the train may pass, although their roads may be open.
    pub fn passing_with_no_go(&self) -> impl Iterator<Item = RouteSignal> {
        self.watched.iter().filter_map(|watched| {
            let has_no_go = matches!(
                watched.permission,
                Permission::Override | Permission::StoodPastSignal
            );
            (has_no_go && !watched.signal.protects_block()).then_some(watched.signal)
        })
    }

    /// The ids of the nodes that work the watched signals.
    pub fn controllers(&self) -> impl Iterator<Item = u8> {
        self.watched.iter().map(|watched| watched.signal.controller)
    }

    /// A train that has slid past a block signal and all that it holds is in a block with no go.
    fn leave_signals_behind(&mut self, head: Span) {
        for watched in &self.watched {
            let is_left = head.min >= watched.signal.until;
            if is_left && let Some(event) = watched.authority_event(head) {
                self.authority = self.authority.next(event);
            }
        }
    }

    fn watch_signals_ahead(&mut self, route: &Route<'_>, head: Span) {
        let mut in_force = route.signals_in_force(head.min);
        let mut ahead = Vec::new();
        for signal in in_force.by_ref().take(SIGNALS_WATCHED) {
            let known = self.watched.iter().find(|known| known.signal == signal);
            ahead
                .push(known.copied().unwrap_or(WatchedSignal::new(signal)))
                .ok();
        }
        self.watched = ahead;
        self.first_unwatched = in_force.next().map(|signal| signal.at);
    }
}
