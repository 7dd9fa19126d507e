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
    /// A train has just entered the island. Any other is behind it, and so before the signal.
    TrainJustPassed,
    /// A train may be between the signal and the road with no go: it has backed off the island, or
    /// the operator may wave it on.
    TrainMayHavePassed,
    /// Something may be between the signal and the road, and asks for nothing: the track is in
    /// doubt, or a train is leaving on this side.
    Unknown,
}

/// How far a train's request has come. Only `Go` shows go.
///
/// | State | No train, or unknown | `Grant` | `Withhold` | `HandOver` | `Withdraw` |
/// |---|---|---|---|---|---|
/// | `Idle` | stays | `Granted` | `Waiting` | `Waiting` | `Waiting` |
/// | `Waiting` | `Idle` | `Granted` | stays | stays | stays |
/// | `Granted` | `Idle` | stays | stays | `Waiting` | `Waiting` |
/// | `Go` | `Idle` | stays | stays | `Waiting` just behind a train | `Waiting` |
///
/// `Granted` becomes `Go` when the road is protected and the signal's conditions hold. `Go` falls
/// back to `Granted` when either ends.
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
        use Ruling::{Grant, HandOver, Withdraw, Withhold};
        if matches!(demand, Demand::NoTrain | Demand::Unknown) {
            return Self::Idle;
        }
        let waiting = Self::Waiting { since: now };
        match (self, ruling) {
            (Self::Idle | Self::Waiting { .. }, Grant) => Self::Granted,
            (Self::Idle, Withhold | HandOver | Withdraw) => waiting,
            (Self::Waiting { .. }, Withhold | HandOver | Withdraw) => self,
            (Self::Granted | Self::Go, Grant | Withhold) => self,
            (Self::Go, HandOver) if demand != Demand::TrainJustPassed => self,
            (Self::Granted | Self::Go, HandOver | Withdraw) => waiting,
        }
    }
}

/// Holds the gate for a train that the signal may not hold.
///
/// | From | When | To |
/// |---|---|---|
/// | Any | The signal shows go, or the demand is `Unknown` or `TrainMayHavePassed` | `UntilPassed` |
/// | `UntilPassed` | The go is handed over to the cars, just behind a train | `Timed` |
/// | `Released` | A train begins to wait, under all-halt or for a condition | `Timed` |
/// | `Timed` | Its time is up | `Released` |
/// | Any | No train is there | `Released` |
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum ApproachLock {
    Released,
    /// Every train is before the signal, but one may fail to stop there. It must have stopped or
    /// reached the island by this time.
    Timed {
        until: Instant,
    },
    /// A train may stand between the signal and the inner sensor, where its driver cannot see the
    /// halt. No sensor can tell that from a train before the signal, so no timer ends this
    /// (rule 4).
    UntilPassed,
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
    pub fn new(warning: Duration, locking_time: Duration) -> Self {
        Self {
            warning,
            locking_time,
            request: Request::Idle,
            lock: ApproachLock::UntilPassed,
        }
    }

    /// The first half of a step, before the road moves: takes the train's demand and the ruling.
    pub fn ask(&mut self, clock: &mut Clock, demand: Demand, ruling: Ruling) {
        let was_waiting = self.is_waiting();
        self.request = self.request.next(demand, ruling, clock.now());
        let begins_to_wait = self.is_waiting() && !was_waiting;

        let timed = ApproachLock::Timed {
            until: clock.now() + self.locking_time,
        };
        self.lock = match self.lock {
            _ if demand == Demand::NoTrain => ApproachLock::Released,
            _ if matches!(demand, Demand::Unknown | Demand::TrainMayHavePassed) => {
                ApproachLock::UntilPassed
            }
            ApproachLock::UntilPassed if begins_to_wait && ruling == Ruling::HandOver => timed,
            ApproachLock::Released if begins_to_wait && ruling == Ruling::Withdraw => timed,
            unchanged => unchanged,
        };
        if let ApproachLock::Timed { until } = self.lock
            && clock.reached(until)
        {
            self.lock = ApproachLock::Released;
        }
    }

    /// The second half: shows go if a train is being served, and nothing else forbids it.
    pub fn show(&mut self, is_allowed: bool) {
        if !self.is_serving() {
            return;
        }
        if is_allowed {
            self.request = Request::Go;
            self.lock = ApproachLock::UntilPassed;
        } else {
            self.request = Request::Granted;
        }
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

    pub fn is_locked_until_passed(&self) -> bool {
        self.lock == ApproachLock::UntilPassed
    }

    /// Whether the road cannot open until a train has passed that has no go now.
    pub fn must_be_passed(&self) -> bool {
        self.is_locked_until_passed() && !self.shows_go()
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
        if let ApproachLock::Timed { until } = &mut self.lock {
            *until = *until - by;
        }
    }

    fn is_waiting(&self) -> bool {
        matches!(self.request, Request::Waiting { .. })
    }
}
