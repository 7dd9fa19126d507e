//! When a train's tag reader can read a tag.

use railcan_protocol::units::{Distance, Duration, Speed};
use railcan_protocol::words;

words! {
    /// A make of tag reader whose window is known.
    ReaderType {
        /// The 125 kHz module of that name, with its own coil.
        Rdm6300 = "RDM6300",
    }
}

impl ReaderType {
    /// Its window.
    pub fn window(self) -> ReaderWindow {
        match self {
            // Its users report 50 ms and 65 ms between two frames.
            Self::Rdm6300 => ReaderWindow {
                reach: Distance::mm(50),
                repeat: Duration::millis(65),
            },
        }
    }
}

/// When a reader can read a tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReaderWindow {
    /// The length of track over which it sees one tag.
    pub reach: Distance,
    /// The longest time from one reading to the next.
    pub repeat: Duration,
}

impl ReaderWindow {
    /// A faster train can pass a tag between two readings.
    pub fn highest_speed(self) -> Speed {
        self.reach / self.repeat
    }
}
