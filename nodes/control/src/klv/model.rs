//! The KLV model, rule for rule. Where it leaves an event undefined, the comment says what happens
//! instead.

use heapless::Vec;
use railcan_protocol::units::Speed;

/// The most restrictions that the model holds.
pub const RESTRICTIONS: usize = 5;
/// The most announcements held. The model has no bound, but a node has no heap.
pub const ANNOUNCEMENTS: usize = 32;

/// The model's four kinds of beacon.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Beacon {
    /// TIV_D announces a restriction to this speed.
    Announce(Speed),
    /// TIV_E starts the oldest announced restriction.
    Start,
    /// TIV_A cancels all announcements.
    Cancel,
    /// FLTV ends a run of restrictions.
    End,
}

/// The model's constants. The defaults are its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The limit where there is no restriction.
    pub max_speed: Speed,
    /// The alarm starts this far above the limit.
    pub alarm_margin: Speed,
    /// The brake comes on this far above the limit.
    pub brake_margin: Speed,
    /// The speed of a restriction that nothing announced.
    pub fallback: Speed,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_speed: Speed::kmh(140),
            alarm_margin: Speed::kmh(5),
            brake_margin: Speed::kmh(10),
            fallback: Speed::kmh(30),
        }
    }
}

/// The cab's three lamps. The brake is on exactly when its lamp is lit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Lamps {
    /// The train is too fast.
    pub alarm: bool,
    /// The emergency brake is on.
    pub brake: bool,
    /// The beacons made no sense.
    pub ground_fault: bool,
}

/// The model's state.
#[derive(Clone, Debug, Default)]
pub struct KlvModel {
    limits: Limits,
    announced: Vec<Speed, ANNOUNCEMENTS>,
    restrictions: Vec<Speed, RESTRICTIONS>,
    /// The tail has passed the start of this run of restrictions: `not firstspeedrestriction`.
    tail_inside: bool,
    lamps: Lamps,
}

impl KlvModel {
    /// The initial state.
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            ..Self::default()
        }
    }

    /// `headMeetsBeacon`.
    pub fn head(&mut self, beacon: Beacon) {
        match beacon {
            Beacon::Announce(speed) => self.announce(speed),
            Beacon::Start => self.add_restriction(),
            // The model leaves a cancellation of nothing undefined. Here it changes nothing.
            Beacon::Cancel if self.announced.is_empty() => {}
            Beacon::Cancel => {
                self.announced.clear();
                self.lamps.ground_fault = false;
            }
            Beacon::End => {}
        }
    }

    /// `tailMeetsBeacon`. The model's text sets its flag at FLTV before testing it. Its prose tests
    /// first, and so does this.
    pub fn tail(&mut self, beacon: Beacon) {
        if let Beacon::Start | Beacon::End = beacon {
            if self.tail_inside {
                self.remove_restriction();
            }
            self.tail_inside = beacon == Beacon::Start;
        }
    }

    /// `noBeaconMet`. With nothing announced it is undefined, and only raises the ground fault.
    pub fn no_beacon(&mut self) {
        take_first(&mut self.announced);
        self.raise_ground_fault();
    }

    /// `checkSpeed`. An alarm during a ground fault is undefined, and here lights both lamps.
    pub fn check_speed(&mut self, speed: Speed) {
        let excess = speed - self.max_speed();
        if excess >= self.limits.brake_margin {
            self.lamps.brake = true;
        }
        self.lamps.alarm = excess >= self.limits.alarm_margin && !self.lamps.brake;
    }

    /// `releaseEmergencyBreak`. It is undefined with the brake off, and then changes nothing.
    pub fn release(&mut self, speed: Speed) {
        if speed == Speed::ZERO {
            self.lamps.brake = false;
        }
    }

    /// `raiseGroundFault`.
    pub fn raise_ground_fault(&mut self) {
        self.lamps.ground_fault = true;
    }

    /// `getMaxSpeed`.
    pub fn max_speed(&self) -> Speed {
        self.restrictions
            .iter()
            .copied()
            .min()
            .unwrap_or(self.limits.max_speed)
    }

    /// The announced speeds, oldest first.
    pub fn announced(&self) -> &[Speed] {
        &self.announced
    }

    /// The speeds of the restrictions in force, oldest first.
    pub fn restrictions(&self) -> &[Speed] {
        &self.restrictions
    }

    /// The lamps.
    pub fn lamps(&self) -> Lamps {
        self.lamps
    }

    /// Empties the lists and keeps the lamps, for a train that is on a new route or on none. The
    /// model has no such event.
    pub(super) fn forget_beacons(&mut self) {
        *self = Self {
            lamps: self.lamps,
            ..Self::new(self.limits)
        };
    }

    fn announce(&mut self, speed: Speed) {
        let overflowed = self.announced.push(speed).is_err();
        self.lamps.ground_fault = overflowed;
        // With no room left, the newest announcement stands for both.
        if overflowed && let Some(newest) = self.announced.last_mut() {
            *newest = speed.min(*newest);
        }
    }

    /// This is undefined with nothing announced. It then raises the ground fault, and restricts to
    /// the fallback speed.
    fn add_restriction(&mut self) {
        if self.restrictions.is_full() {
            self.raise_ground_fault();
            return;
        }
        let announced = take_first(&mut self.announced);
        let fallback = self.limits.fallback.min(self.limits.max_speed);
        self.restrictions.push(announced.unwrap_or(fallback)).ok();
        self.lamps.ground_fault = announced.is_none();
    }

    /// This is undefined with no restriction, and then raises the ground fault.
    fn remove_restriction(&mut self) {
        let removed = take_first(&mut self.restrictions);
        self.lamps.ground_fault = removed.is_none();
    }
}

fn take_first<const N: usize>(list: &mut Vec<Speed, N>) -> Option<Speed> {
    if list.is_empty() {
        None
    } else {
        Some(list.remove(0))
    }
}
