//! The next time of each of a fixed number of things, and which of them is first.

use railcan_protocol::units::Instant;

/// The earlier time is less, and of two equal times the lower position.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Booking {
    at: Instant,
    position: usize,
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
        let never = Booking {
            at: Instant::NEVER,
            position: 0,
        };
        Self {
            entries: vec![never; 2 * count.max(1)],
        }
    }

    /// Replaces the time of the thing at `position`.
    pub fn book(&mut self, position: usize, at: Instant) {
        let mut entry = self.entries.len() / 2 + position;
        let mut winner = Booking { at, position };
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
        self.entries[ROOT].at
    }

    /// The position of the first thing, if it is due. It stays first until it is booked anew.
    pub fn first_due(&self, now: Instant) -> Option<usize> {
        let first = self.entries[ROOT];
        (first.at <= now).then_some(first.position)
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
