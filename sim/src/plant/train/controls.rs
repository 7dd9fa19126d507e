//! What people and nodes ask of a train.

use railcan_protocol::words;

words! {
    /// The position of a visitor's driving lever.
    Lever {
        /// Keep the speed.
        Hold = "hold",
        /// Speed up.
        Power = "power",
        /// Slow down.
        Brake = "brake",
    }
}

/// The cab's buttons.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Buttons {
    /// Brake release.
    pub release: bool,
    /// Override.
    pub pass: bool,
    /// Open the doors.
    pub open: bool,
    /// Close them.
    pub close: bool,
}

/// A visitor's hands on the controls of one of the site's trains.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hands {
    /// The train's position in the site's list.
    pub unit: usize,
    /// The lever.
    pub lever: Lever,
    /// The buttons.
    pub buttons: Buttons,
}

/// What the driver wants of the train.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Intent {
    /// Reach this speed, which is negative backwards.
    Speed(f64),
    /// Roll, with the brakes off and the reverser in neutral.
    Roll,
}

impl Intent {
    pub const STOP: Self = Self::Speed(0.0);
}

/// What acts on a train for one tick.
#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    pub intent: Intent,
    pub traction_permitted: bool,
    pub emergency_brake_bites: bool,
}

impl Effort {
    /// With no nodes on board, nothing overrules the driver.
    pub fn unsupervised(intent: Intent) -> Self {
        Self {
            intent,
            traction_permitted: true,
            emergency_brake_bites: false,
        }
    }
}
