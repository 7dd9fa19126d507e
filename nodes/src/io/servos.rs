//! A node's servos. A thread of their own moves them, since a write to a PWM chip may wait for an
//! I2C bus (rule 5).

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};

use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::{Duration, Instant};
use railcan_site::{NodeSpec, Servo};

use super::pwm::{PERIOD, PwmChannel};
use crate::system;

/// A chip that refuses every write for this long has failed, and stops its node.
const LONGEST_REFUSAL: Duration = Duration::secs(1);

/// What the control step wants of the servos.
struct Orders {
    is_high: Vec<(Pin, AtomicBool)>,
    is_over: AtomicBool,
}

/// The control step's end of the servos. When it is dropped, each goes to its low end at once.
pub(super) struct Servos {
    orders: Arc<Orders>,
    thread: Option<JoinHandle<io::Result<()>>>,
}

impl Servos {
    /// Sends each of a node's servos to its low end, which permits nothing (rule 1).
    pub fn open(node: &NodeSpec) -> Result<Self, String> {
        let mut drives = Vec::new();
        let mut is_high = Vec::new();
        for terminal in &node.outputs {
            if let Some(servo) = &terminal.servo {
                let channel = PwmChannel::open(servo)
                    .map_err(|error| format!("pin {}: {error}", terminal.name))?;
                drives.push(ServoDrive::new(servo.clone(), channel));
                is_high.push((terminal.pin, AtomicBool::new(false)));
            }
        }
        let is_over = AtomicBool::new(false);
        let orders = Arc::new(Orders { is_high, is_over });
        let mut thread = None;
        if !drives.is_empty() {
            let orders = Arc::clone(&orders);
            let started = thread::Builder::new().spawn(move || work(&orders, drives));
            thread = Some(started.map_err(|error| error.to_string())?);
        }
        Ok(Self { orders, thread })
    }

    /// Gives each servo its output's level. It never waits.
    pub fn drive(&mut self, outputs: Pins) -> io::Result<()> {
        if let Some(ended) = self.thread.take_if(|thread| thread.is_finished()) {
            return ended.join().map_err(|_| io::ErrorKind::Other)?;
        }
        for (pin, is_high) in &self.orders.is_high {
            let level = outputs.get(*pin);
            let has_changed = is_high.swap(level, Ordering::SeqCst) != level;
            if has_changed && let Some(thread) = &self.thread {
                thread.thread().unpark();
            }
        }
        Ok(())
    }
}

impl Drop for Servos {
    fn drop(&mut self) {
        self.orders.is_over.store(true, Ordering::SeqCst);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            if let Ok(Err(error)) = thread.join() {
                tracing::warn!("{error}");
            }
        }
    }
}

/// How far a servo has come from its low end, as a part of its travel time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stroke {
    AtLow,
    Between(Duration),
    AtHigh,
}

impl Stroke {
    /// Where it is after moving towards one end for a time.
    fn moved(self, servo: &Servo, is_high: bool, time: Duration) -> Self {
        let from = match self {
            Self::AtLow => Duration::ZERO,
            Self::Between(part) => part,
            Self::AtHigh => servo.travel,
        };
        match is_high {
            true if from + time >= servo.travel => Self::AtHigh,
            true => Self::Between(from + time),
            false if from <= time => Self::AtLow,
            false => Self::Between(from - time),
        }
    }

    fn pulse(self, servo: &Servo) -> Duration {
        match self {
            Self::AtLow => servo.low,
            Self::AtHigh => servo.high,
            Self::Between(part) => {
                servo.low + (servo.high - servo.low) * part.as_micros() / servo.travel.as_micros()
            }
        }
    }
}

struct ServoDrive {
    servo: Servo,
    channel: PwmChannel,
    /// What the chip has been told.
    stroke: Stroke,
    refused_since: Option<Instant>,
}

impl ServoDrive {
    fn new(servo: Servo, channel: PwmChannel) -> Self {
        Self {
            servo,
            channel,
            stroke: Stroke::AtLow,
            refused_since: None,
        }
    }

    /// Moves on by a time. Returns whether there was anything to do.
    fn advance(&mut self, is_high: bool, now: Instant, time: Duration) -> io::Result<bool> {
        let next = self.stroke.moved(&self.servo, is_high, time);
        if next == self.stroke {
            self.refused_since = None;
            return Ok(false);
        }
        match self.channel.set_pulse(next.pulse(&self.servo)) {
            Ok(()) => {
                self.stroke = next;
                self.refused_since = None;
            }
            Err(error) => {
                if now - *self.refused_since.get_or_insert(now) >= LONGEST_REFUSAL {
                    return Err(self.failure(&error));
                }
            }
        }
        Ok(true)
    }

    fn failure(&self, error: &io::Error) -> io::Error {
        io::Error::other(format!("cannot move the servo on {}: {error}", self.servo))
    }
}

/// The thread's work. However that ends, it tries to leave each servo at its low end.
fn work(orders: &Orders, mut drives: Vec<ServoDrive>) -> io::Result<()> {
    let mut result = follow_orders(orders, &mut drives);
    for drive in &drives {
        if let Err(error) = drive.channel.set_pulse(drive.servo.low) {
            result = result.and(Err(drive.failure(&error)));
        }
    }
    result
}

fn follow_orders(orders: &Orders, drives: &mut [ServoDrive]) -> io::Result<()> {
    let mut last_moved = None;
    while !orders.is_over.load(Ordering::SeqCst) {
        let now = system::now();
        let time = last_moved.map_or(PERIOD, |then| now - then);
        let mut has_moved = false;
        for (drive, (_, is_high)) in drives.iter_mut().zip(&orders.is_high) {
            has_moved |= drive.advance(is_high.load(Ordering::SeqCst), now, time)?;
        }
        if has_moved {
            last_moved = Some(now);
            thread::sleep(std::time::Duration::from_secs_f64(PERIOD.value()));
        } else {
            last_moved = None;
            thread::park();
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn servo(low: i64, high: i64, travel_millis: i64) -> Servo {
        Servo {
            chip: "pwmchip0".into(),
            channel: 0,
            low: Duration::micros(low),
            high: Duration::micros(high),
            travel: Duration::millis(travel_millis),
        }
    }

    /// The pulse after each move, which is given as a level and a time in milliseconds.
    fn pulses<const N: usize>(servo: &Servo, moves: [(bool, i64); N]) -> [i64; N] {
        let mut stroke = Stroke::AtLow;
        moves.map(|(is_high, millis)| {
            stroke = stroke.moved(servo, is_high, Duration::millis(millis));
            stroke.pulse(servo).as_micros()
        })
    }

    #[test]
    fn a_servo_moves_evenly_and_stops_at_its_ends() {
        let moves = [
            (true, 500),
            (true, 1_000),
            (true, 9_000),
            (false, 500),
            (false, 9_000),
        ];
        assert_eq!(
            pulses(&servo(1_000, 2_000, 2_000), moves),
            [1_250, 1_750, 2_000, 1_750, 1_000]
        );
        assert_eq!(
            pulses(&servo(2_000, 1_000, 2_000), moves),
            [1_750, 1_250, 1_000, 1_250, 2_000]
        );
    }

    #[test]
    fn it_turns_back_from_where_it_is() {
        let moves = [(true, 1_000), (false, 500), (true, 100)];
        assert_eq!(
            pulses(&servo(1_000, 2_000, 2_000), moves),
            [1_500, 1_250, 1_300]
        );
    }

    #[test]
    fn with_no_travel_time_it_jumps() {
        let moves = [(true, 20), (true, 20), (false, 20)];
        assert_eq!(
            pulses(&servo(1_000, 2_000, 0), moves),
            [2_000, 2_000, 1_000]
        );
    }
}
