//! The frames that the bench itself puts on the bus.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Error, Result, bail};
use railcan_site::Endpoint;
use railcan_site::budget::worst_bits;
use rustix::io::Errno;

use super::port::BlockingPort;
use super::setup::BenchSetup;

/// Foreign frames have a lower priority than any of the site's.
const FOREIGN_ID: u16 = 0x700;
const FOREIGN_SHARE: f64 = 0.8;

/// An identifier of the bench's sensor, so that the crossing cannot skip the frame.
const FLOOD_ID: u16 = 0x101;
/// A flood pauses after as many frames as a socket's buffer is sure to hold.
const FLOOD_BURST: u32 = 100;
const FLOOD_PAUSE: Duration = Duration::from_millis(2);
const FULL_QUEUE_PAUSE: Duration = Duration::from_millis(1);

/// What else is on the bus during a measurement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Background {
    Idle,
    Foreign,
}

impl Background {
    pub const BOTH: [Self; 2] = [Self::Idle, Self::Foreign];

    /// Keeps this background on the bus for as long as `work` takes.
    pub fn during(self, setup: &BenchSetup, work: impl FnOnce() -> Result<()>) -> Result<()> {
        // The port is open in both cases, so that they differ only in the frames.
        let mut port = BlockingPort::open(&setup.bus)?;
        let stop = AtomicBool::new(self == Self::Idle);
        std::thread::scope(|scope| {
            let sender = scope.spawn(|| send_foreign_frames(&mut port, setup.bitrate, &stop));
            let result = work();
            stop.store(true, Ordering::Relaxed);
            let Ok(sent) = sender.join() else {
                bail!("the foreign traffic stopped");
            };
            sent.and(result)
        })
    }
}

fn send_foreign_frames(port: &mut BlockingPort, bitrate: u32, stop: &AtomicBool) -> Result<()> {
    let frame_bits = f64::from(worst_bits(false, 8));
    let gap = Duration::from_secs_f64(frame_bits / (FOREIGN_SHARE * f64::from(bitrate)));
    let mut due = Instant::now();
    while !stop.load(Ordering::Relaxed) {
        if let Err(error) = port.send(FOREIGN_ID, [0; 8])
            && !is_queue_full(&error)
        {
            return Err(error);
        }
        due += gap;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
    }
    Ok(())
}

/// Sends frames with a sensor's identifier and a wrong CRC, as fast as they can be taken.
pub fn flood(bus: &Endpoint, frames: u32) -> Result<()> {
    let mut port = BlockingPort::open(bus)?;
    for number in 0..frames {
        let data = u64::from(number).to_le_bytes();
        while let Err(error) = port.send(FLOOD_ID, data)
            && is_queue_full(&error)
        {
            std::thread::sleep(FULL_QUEUE_PAUSE);
        }
        if number % FLOOD_BURST == 0 {
            std::thread::sleep(FLOOD_PAUSE);
        }
    }
    Ok(())
}

fn is_queue_full(error: &Error) -> bool {
    error.downcast_ref().and_then(Errno::from_io_error) == Some(Errno::NOBUFS)
}
