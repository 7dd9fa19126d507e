//! Why a property broke.

use railcan_protocol::words;

words! {
    /// Why a property broke.
    Cause {
        /// No cause is known, so it may be a defect of railcan.
        Unexplained = "unexplained",
        /// A sensor stands too near the road or its signal.
        Layout = "layout",
        /// Point sensors missed a train, or took one for two.
        PointSensor = "point-sensor",
        /// A track circuit with no second input lost the train.
        TrackCircuit = "track-circuit",
        /// The road opened behind a train, and one then came from that side.
        CameBack = "came-back",
        /// The train's only wheel sensor did not show how it moved.
        Wheel = "wheel",
        /// The train was switched on with a board that has no wheel, and the site has no wheel test.
        NoWheel = "no-wheel",
        /// The road's lights were dark, and the track has no signal.
        LightsFailed = "lights-failed",
        /// A model's node died or hung, and has no heartbeat relay to cut its outputs.
        NoRelay = "no-relay",
        /// A model's road was not closed, and the crossing has no input that could tell it so.
        NoRoadProof = "no-road-proof",
        /// The driver of a train with no supervision passed a halt.
        HaltIgnored = "halt-ignored",
        /// A train with no supervision came back the wrong way along a one-way track.
        WrongWay = "wrong-way",
        /// The train was put on the track between the sensors, so none saw it come.
        PutOnUnseen = "put-on-unseen",
        /// Somebody lifted the gate when no signal could stop the train.
        GateLifted = "gate-lifted",
        /// The gate was jammed, and no signal could stop the train. The lights warned the road.
        GateJammed = "gate-jammed",
        /// The road's lights failed when the train was too close to stop.
        LightsFailedLate = "lights-failed-late",
        /// Somebody forced the doors of a moving train.
        DoorsForced = "doors-forced",
        /// Two faults hid axles of the same traffic, before the first could show in the counts.
        TwoMiscounts = "two-miscounts",
        /// The operator reset a track with the train on it, after two faults had left no trace of
        /// it.
        ResetOfLostTrain = "reset-of-lost-train",
    }
}

impl Cause {
    /// Whether no controller could have prevented it, although it acted rightly and in time on all
    /// that it could know.
    pub fn is_unpreventable(self) -> bool {
        matches!(
            self,
            Self::GateLifted
                | Self::GateJammed
                | Self::LightsFailedLate
                | Self::DoorsForced
                | Self::TwoMiscounts
                | Self::ResetOfLostTrain
        )
    }
}
