//! A bus, the other traffic on it, and the deadlines that the buses must serve.

use railcan_protocol::units::{Distance, Duration};

use super::endpoint::Endpoint;
use crate::file::Bitrate;

/// A CAN bus.
#[derive(Clone, Debug)]
pub struct BusSpec {
    /// Its name.
    pub name: String,
    /// How a node reaches it.
    pub endpoint: Endpoint,
    /// Its bit rate.
    pub bitrate: Bitrate,
    /// Its cable's length, if the file gives it.
    pub length: Option<Distance>,
    /// The least time between two error frames.
    pub error_interval: Duration,
    /// How many frames each board's transmit queue holds.
    pub queue: u16,
    /// Other people's traffic on it.
    pub foreign: Vec<ForeignFrame>,
}

/// A periodic frame that is not railcan's.
#[derive(Clone, Copy, Debug)]
pub struct ForeignFrame {
    /// Its identifier.
    pub id: u32,
    /// Whether that has 29 bits.
    pub extended: bool,
    /// Its length.
    pub bytes: u8,
    /// The least time between two of it.
    pub period: Duration,
}

/// The times that the budget's chains are allowed.
#[derive(Clone, Copy, Debug)]
pub struct Deadlines {
    /// From the approach of a train that has a signal to the start of the road's warning.
    pub approach: Duration,
    /// From losing the gate to the signals at halt.
    pub gate_lost: Duration,
    /// From an overspeed to the brake command.
    pub overspeed: Duration,
    /// From a train's first movement to its doors being locked.
    pub movement: Duration,
    /// From a node's silence to the safe state.
    pub silence: Duration,
}

impl Default for BusSpec {
    fn default() -> Self {
        Self {
            name: "virtual".into(),
            endpoint: Endpoint::default(),
            bitrate: Bitrate(250_000),
            length: None,
            error_interval: Duration::secs(1),
            queue: 10,
            foreign: Vec::new(),
        }
    }
}
