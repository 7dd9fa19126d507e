//! One signal. It rests at halt; a train asks, the policy grants, and the closed road gives the go.

use railcan_protocol::units::{Clock, Duration, Instant};

use super::policy::Ruling;

/// Whether a train needs the signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Demand {
    /// No train is there.
    NoTrain,
    /// A train is approaching, or is using the go that it was given.
    Train,
    /// The track is in doubt.
    Unknown,
}

/// How far a train's request has come. Only `Go` shows go.
///
/// | State | No train, or doubt | Train, `Grant` | Train, `Withhold` | Train, `Withdraw` |
/// |---|---|---|---|---|
/// | `Idle` | stays | `Granted` | `Waiting` | `Waiting` |
/// | `Waiting` | `Idle` | `Granted` | stays | stays |
/// | `Granted` | `Idle` | stays | stays | `Waiting` |
/// | `Go` | `Idle` | stays | stays | `Waiting` |
///
/// `Granted` becomes `Go` when the road is protected, and `Go` falls back to `Granted` when it is
/// not. Every way out of `Go` sets the [`ApproachLock`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Request {
    /// No train asks.
    Idle,
    /// A train asks, and the policy keeps it waiting.
    Waiting { since: Instant },
    /// The road is being closed for the train.
    Granted,
    /// The road is protected, and the train may pass.
    Go,
}

impl Request {
    fn next(self, demand: Demand, ruling: Ruling, now: Instant) -> Self {
        if demand != Demand::Train {
            return Self::Idle;
        }
        match (self, ruling) {
            (Self::Idle | Self::Waiting { .. }, Ruling::Grant) => Self::Granted,
            (Self::Idle, Ruling::Withhold | Ruling::Withdraw) => Self::Waiting { since: now },
            (Self::Waiting { .. }, Ruling::Withhold | Ruling::Withdraw) => self,
            (Self::Granted | Self::Go, Ruling::Grant | Ruling::Withhold) => self,
            (Self::Granted | Self::Go, Ruling::Withdraw) => Self::Waiting { since: now },
        }
    }
}

/// Guards against the hazard of a train that saw a go, and is too close to stop for the halt.
///
/// ```text
///  Released --a go ends--> Held --the train has gone, or its time is up--> Released
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum ApproachLock {
    Released,
    /// The gate stays down until any such train must have stopped.
    Held {
        until: Instant,
    },
}

/// One signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ProtectingSignal {
    /// How long the road must be warned before the signal shows go.
    warning: Duration,
    locking_time: Duration,
    request: Request,
    lock: ApproachLock,
}

impl ProtectingSignal {
    /// Starts locked, since it may have shown go just before this node started (rule 4).
    pub fn new(warning: Duration, locking_time: Duration, now: Instant) -> Self {
        Self {
            warning,
            locking_time,
            request: Request::Idle,
            lock: ApproachLock::Held {
                until: now + locking_time,
            },
        }
    }

    /// The first half of a step, before the road moves: takes the train's demand and the ruling.
    pub fn ask(&mut self, clock: &mut Clock, demand: Demand, ruling: Ruling) {
        let now = clock.now();
        self.enter(self.request.next(demand, ruling, now), now);
        if let ApproachLock::Held { until } = self.lock
            && (demand == Demand::NoTrain || clock.reached(until))
        {
            self.lock = ApproachLock::Released;
        }
    }

    /// The second half: shows go if a train is being served and the road is protected.
    pub fn show(&mut self, now: Instant, road_protected: bool) {
        let next = match self.request {
            Request::Granted | Request::Go if road_protected => Request::Go,
            Request::Granted | Request::Go => Request::Granted,
            Request::Idle | Request::Waiting { .. } => self.request,
        };
        self.enter(next, now);
    }

    fn enter(&mut self, next: Request, now: Instant) {
        if self.request == Request::Go && next != Request::Go {
            let until = now + self.locking_time;
            self.lock = ApproachLock::Held { until };
        }
        self.request = next;
    }

    pub fn warning(&self) -> Duration {
        self.warning
    }

    pub fn shows_go(&self) -> bool {
        self.request == Request::Go
    }

    pub fn is_serving(&self) -> bool {
        matches!(self.request, Request::Granted | Request::Go)
    }

    pub fn is_locked(&self) -> bool {
        self.lock != ApproachLock::Released
    }

    pub fn holds_gate(&self) -> bool {
        self.is_serving() || self.is_locked()
    }

    pub fn has_kept_train_for(&self, time: Duration, clock: &mut Clock) -> bool {
        match self.request {
            Request::Waiting { since } => clock.reached(since + time),
            Request::Idle | Request::Granted | Request::Go => false,
        }
    }

    pub fn age(&mut self, by: Duration, longest_wait: Duration) {
        if let Request::Waiting { since } = &mut self.request {
            *since = since.aged(by, longest_wait);
        }
        if let ApproachLock::Held { until } = &mut self.lock {
            *until = *until - by;
        }
    }
}
