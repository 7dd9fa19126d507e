//! One signal. It rests at halt; a train asks, the policy grants, and the closed road gives the go.

use railcan_protocol::units::{Clock, Duration, Instant, Timer};

/// What the policy says to a signal in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ruling {
    /// Serve a train that is waiting.
    Grant,
    /// Keep serving one that is being served, and no other.
    Withhold,
    /// Go back to halt.
    Withdraw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Signal {
    /// Runs while a train waits to be served.
    pub waiting: Timer,
    pub granted: bool,
    pub go: bool,
    /// Approach locking: until this time a train that saw a go may be unable to stop.
    pub locked: Option<Instant>,
}

impl Signal {
    /// Starts locked, since it may have shown go just before this node started.
    pub fn new(now: Instant, locking: Duration) -> Self {
        Self {
            waiting: Timer::default(),
            granted: false,
            go: false,
            locked: Some(now + locking),
        }
    }

    /// `train` says whether one is approaching, and is `None` while the track is in doubt.
    pub fn ask(
        &mut self,
        clock: &mut Clock,
        train: Option<bool>,
        ruling: Ruling,
        locking: Duration,
    ) {
        let served = ruling == Ruling::Grant || (self.granted && ruling == Ruling::Withhold);
        self.granted = train == Some(true) && served;
        self.waiting
            .run(train == Some(true) && !self.granted, clock.now());
        self.show(clock, self.go, locking);
        self.locked = self
            .locked
            .filter(|&until| train != Some(false) && !clock.reached(until));
    }

    /// Shows go if a train is being served and the road is `protected`.
    pub fn show(&mut self, clock: &mut Clock, protected: bool, locking: Duration) {
        let go = self.granted && protected;
        if self.go && !go {
            self.locked = Some(clock.now() + locking);
        }
        self.go = go;
    }

    pub fn holds_gate(&self) -> bool {
        self.granted || self.locked.is_some()
    }
}
