//! The words that messages carry. A value's position is its number on the wire: add only at the
//! end.

use crate::words;

words! {
    /// The steps of the road sequence.
    RoadState {
        /// The gate is told to close, and is not proved down.
        Lowering = "lowering",
        /// The road is proved closed.
        Closed = "closed",
        /// The gate is told to open, and is not proved up.
        Raising = "raising",
        /// The road is open.
        Open = "open",
        /// The amber light and the bell warn the road.
        Amber = "amber",
        /// The red lights flash and the gate is still up.
        Red = "red",
    }
}

words! {
    /// Who goes first at a crossing with signals.
    Policy {
        /// Every train gets a go as soon as the road can be closed.
        TrainsFirst = "trains-first",
        /// Trains wait while cars are waiting.
        CarsFirst = "cars-first",
        /// Trains on fast tracks go first, and the others wait for cars.
        FastTrainsThenCars = "fast-trains-then-cars",
        /// Every signal stays at halt.
        AllHalt = "all-halt",
    }
}

words! {
    /// What is wrong at the road.
    Alarm {
        /// Nothing is wrong.
        None = "none",
        /// The road has been closed for longer than the site allows.
        ClosedTooLong = "closed-too-long",
        /// The gate did not reach its limit switch in time.
        GateLate = "gate-late",
        /// The gate did not leave its limit switch.
        GateStuck = "gate-stuck",
        /// The gate left its down switch without being told to.
        GateLifted = "gate-lifted",
        /// Both limit switches are closed at once.
        SwitchesDisagree = "switches-disagree",
        /// The lights' proving input does not follow the lights.
        LightsFailed = "lights-failed",
    }
}

words! {
    /// What the crossing makes of a track.
    TrackState {
        /// The crossing has started and does not know what is on the track.
        Restart = "restart",
        /// The track is clear.
        Clear = "clear",
        /// A train is approaching.
        Approaching = "approaching",
        /// A train is in the section that the road crosses.
        Occupied = "occupied",
        /// A train has passed the road and is leaving.
        Departing = "departing",
        /// A train is approaching a signal at halt.
        Waiting = "waiting",
        /// A signal went back to halt, and a train may be too close to stop.
        Locked = "locked",
        /// A sensor's node is not heard.
        SensorSilent = "sensor-silent",
        /// A sensor's node restarted, and may have missed a train.
        SensorRestart = "sensor-restart",
        /// A sensor has been active for too long.
        SensorStuck = "sensor-stuck",
        /// A sensor missed an edge or a train, or made an impossible step.
        SensorFault = "sensor-fault",
        /// An axle counter's head pulsed again and again with no count.
        StrayPulses = "stray-pulses",
        /// More axles left a section than entered it.
        CountsDisagree = "counts-disagree",
        /// A train left a section that none had entered.
        LeaveWithoutApproach = "leave-without-approach",
    }
}

impl TrackState {
    /// Whether the crossing cannot tell what is on the track.
    pub fn in_doubt(self) -> bool {
        self == Self::Restart || self >= Self::SensorSilent
    }
}

words! {
    /// What a train's wheel pulses say.
    Odometry {
        /// The pulses cannot be believed.
        Doubtful = "doubtful",
        /// The train moves, or has not been still for long enough.
        Moving = "moving",
        /// The train stands.
        Standstill = "standstill",
    }
}

words! {
    /// Why a train's brake is on.
    Reason {
        /// The node has started, or resumed after a stall.
        StartUp = "start-up",
        /// The brake is off.
        None = "none",
        /// The train was too fast for the limit where it was.
        Overspeed = "overspeed",
        /// The train was too fast to slow down for a restriction ahead.
        RestrictionAhead = "restriction-ahead",
        /// The train was too fast to stop at a signal that gave no go.
        SignalAhead = "signal-ahead",
        /// The train reached a signal that gave no go.
        SignalPassed = "signal-passed",
        /// The train's sensor node is not heard.
        OdometerSilent = "odometer-silent",
        /// The wheel pulses cannot be believed.
        OdometerFault = "odometer-fault",
        /// The train moved against the direction selected.
        RollAway = "roll-away",
        /// The doors are not proved closed.
        DoorsOpen = "doors-open",
        /// The train's door node is not heard.
        DoorsSilent = "doors-silent",
        /// Two beacons running were not read.
        BeaconsMissed = "beacons-missed",
        /// A beacon was not where the odometer expected it.
        BeaconMisplaced = "beacon-misplaced",
        /// The train has no position, on a line with signals. It moves only on override.
        PositionLost = "position-lost",
    }
}

words! {
    /// What a train is supervised to.
    Mode {
        /// Walking pace, until a beacon fixes the position.
        Unlocated = "unlocated",
        /// The line's limits and signals.
        Full = "full",
        /// Walking pace, past a signal on the driver's responsibility.
        Override = "override",
        /// Walking pace, backwards.
        Reverse = "reverse",
    }
}
