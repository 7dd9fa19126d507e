//! Why a train may pass its signal although that gives no go now.

/// Where a train stands towards its signal in one step. The first that applies is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SignalEvent {
    /// The signal shows go. `passed` says that the head is surely beyond it.
    Go { passed: bool },
    /// The driver has pressed override at a standstill.
    Override,
    /// The train stands, surely beyond a signal that gives no go.
    StandsPastHalt,
    /// A block signal's go has ended, and the train has stopped or dawdled where the block may not
    /// have counted it in.
    NotCountedIn,
    /// The signal shows halt, or its node is not heard.
    Halt { passed: bool },
}

/// What a train holds for its signal.
///
/// | From | When | To |
/// |---|---|---|
/// | Any | `Go` before the signal | `None` |
/// | Any | `Go`, passed | `PassedAtGo` |
/// | Any | `Override` | `Override` |
/// | `PassedAtGo` | `StandsPastHalt` | `StoodPastSignal` |
/// | `PassedAtGo`, `StoodPastSignal` | `Halt` before the signal, or `NotCountedIn` | `None` |
///
/// It also becomes `None` whenever the position is lost or found anew, so that nothing granted for
/// one signal carries over to another (rule 4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Permission {
    /// The train must stop at the signal unless that shows go.
    None,
    /// The signal still showed go when the train had surely passed it.
    PassedAtGo,
    /// It has stood since with no go, so the road may have opened, and it must ask for that anew.
    StoodPastSignal,
    /// The driver has taken responsibility, at walking pace.
    Override,
}

impl Permission {
    pub fn next(self, event: SignalEvent) -> Self {
        match event {
            SignalEvent::Go { passed: false } => Self::None,
            SignalEvent::Go { passed: true } => Self::PassedAtGo,
            SignalEvent::Override => Self::Override,
            SignalEvent::StandsPastHalt if self == Self::PassedAtGo => Self::StoodPastSignal,
            SignalEvent::StandsPastHalt | SignalEvent::Halt { passed: true } => self,
            SignalEvent::Halt { passed: false } | SignalEvent::NotCountedIn => match self {
                // A train that has backed behind its signal needs a new go.
                Self::None | Self::PassedAtGo | Self::StoodPastSignal => Self::None,
                Self::Override => Self::Override,
            },
        }
    }
}
