//! The next time of each of a fixed number of things, and which of them is first.

use railcan_protocol::units::Instant;

/// The earlier time is less, and of two equal times the lower position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Booking(u64);

impl Booking {
    /// The time lies above the position in one number, so that two compare in one instruction.
    const POSITION_BITS: u32 = 10;
    const NEVER: Self = Self(u64::MAX);

    fn new(at: Instant, position: usize) -> Self {
        let micros = at.as_micros().max(0).unsigned_abs();
        match micros.checked_mul(1 << Self::POSITION_BITS) {
            Some(time) => Self(time | position as u64),
            None => Self::NEVER,
        }
    }

    fn at(self) -> Instant {
        if self == Self::NEVER {
            return Instant::NEVER;
        }
        Instant::micros((self.0 >> Self::POSITION_BITS) as i64)
    }

    fn position(self) -> usize {
        (self.0 % (1 << Self::POSITION_BITS)) as usize
    }
}

const ROOT: usize = 1;

/// A tournament tree: entry `n` is the lesser of entries `2n` and `2n + 1`, and the second half
/// holds the things themselves. Finding the first takes one look, and a change at most one a level.
pub(crate) struct Timetable {
    entries: Vec<Booking>,
}

impl Timetable {
    /// A table of `count` things, none of which is ever due.
    pub fn new(count: usize) -> Self {
        debug_assert!(count <= 1 << Booking::POSITION_BITS);
        Self {
            entries: vec![Booking::NEVER; 2 * count.max(1)],
        }
    }

    /// Replaces the time of the thing at `position`.
    pub fn book(&mut self, position: usize, at: Instant) {
        let mut entry = self.entries.len() / 2 + position;
        let mut winner = Booking::new(at, position);
        while self.entries[entry] != winner {
            self.entries[entry] = winner;
            if entry == ROOT {
                return;
            }
            let rival = self.entries[entry ^ 1];
            winner = winner.min(rival);
            entry /= 2;
        }
    }

    /// The earliest time.
    pub fn next_due(&self) -> Instant {
        self.entries[ROOT].at()
    }

    /// The position of the first thing, if it is due. It stays first until it is booked anew.
    pub fn first_due(&self, now: Instant) -> Option<usize> {
        let first = self.entries[ROOT];
        (first.at() <= now).then_some(first.position())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_is_the_earliest_and_then_the_lowest() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [1, 2, 7, 220] {
            let mut timetable = Timetable::new(count);
            let mut times = vec![Instant::NEVER; count];
            for _ in 0..2_000 {
                let position = random.usize(..count);
                times[position] = Instant::micros(random.i64(0..20));
                timetable.book(position, times[position]);
                let first = (0..count).min_by_key(|&position| times[position]);
                assert_eq!(timetable.first_due(Instant::micros(20)), first);
            }
        }
    }
}
