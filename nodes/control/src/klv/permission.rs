//! Why a train may pass its signal although the crossing gives no go now.

/// Where a train stands towards its signal in one step. The first that applies is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SignalEvent {
    /// The route has no signal, or the train has surely crossed the road.
    NoSignal,
    /// The signal shows go. `passed` says that the head is surely beyond it.
    Go { passed: bool },
    /// The driver has pressed override at a standstill.
    Override,
    /// The signal shows halt, or the crossing is not heard.
    Halt { passed: bool },
}

/// What a train holds for its signal.
///
/// | State | `NoSignal` | `Go` | `Go`, passed | `Override` | `Halt` | `Halt`, passed |
/// |---|---|---|---|---|---|---|
/// | `None` | stays | stays | `PassedAtGo` | `Override` | stays | stays |
/// | `PassedAtGo` | `None` | `None` | stays | `Override` | `None` | stays |
/// | `Override` | `None` | `None` | `PassedAtGo` | stays | stays | stays |
///
/// It also becomes `None` whenever the position is lost or found anew, so that nothing granted for
/// one signal carries over to another (rule 4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Permission {
    /// The train must stop at the signal unless that shows go.
    None,
    /// The signal still showed go when the train had surely passed it.
    PassedAtGo,
    /// The driver has taken responsibility, at walking pace.
    Override,
}

impl Permission {
    pub fn next(self, event: SignalEvent) -> Self {
        match event {
            SignalEvent::NoSignal | SignalEvent::Go { passed: false } => Self::None,
            SignalEvent::Go { passed: true } => Self::PassedAtGo,
            SignalEvent::Override => Self::Override,
            SignalEvent::Halt { passed: true } => self,
            SignalEvent::Halt { passed: false } => match self {
                // A train that has backed behind its signal needs a new go.
                Self::None | Self::PassedAtGo => Self::None,
                Self::Override => Self::Override,
            },
        }
    }
}
