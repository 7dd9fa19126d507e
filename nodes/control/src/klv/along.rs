//! Things in order along a route. On a loop they come again in every lap, without end.
//!
//! They are found by halving, so a step costs a train hardly more on a long line than a short one.

use railcan_protocol::units::Distance;

/// Something that has a place on a route.
pub trait Placed: Copy {
    /// The place by which its list is in order.
    fn place(&self) -> Distance;

    /// The same thing, so much further on.
    #[must_use]
    fn moved(self, by: Distance) -> Self;
}

/// A list of things in order. Each has a number, which on a loop counts on from lap to lap.
#[derive(Clone, Copy, Debug)]
pub struct Along<'a, T> {
    items: &'a [T],
    lap: Option<Distance>,
}

impl<'a, T: Placed> Along<'a, T> {
    /// On a loop, `items` are those of one `lap`, which may begin anywhere.
    pub fn new(items: &'a [T], lap: Option<Distance>) -> Self {
        let repeats = |&lap: &Distance| lap > Distance::ZERO && !items.is_empty();
        Self {
            items,
            lap: lap.filter(repeats),
        }
    }

    /// Whether there are none.
    pub fn is_empty(self) -> bool {
        self.items.is_empty()
    }

    /// The thing with this number.
    pub fn get(self, number: i64) -> Option<T> {
        let Some(lap) = self.lap else {
            return self.items.get(usize::try_from(number).ok()?).copied();
        };
        let item = self.items.get(number.rem_euclid(self.count()) as usize)?;
        Some(item.moved(lap * number.div_euclid(self.count())))
    }

    /// The number of the first thing whose place is beyond this one.
    pub fn first_beyond(self, place: Distance) -> i64 {
        let laps = self.laps_to(place);
        let in_first_lap = place - self.lap.unwrap_or_default() * laps;
        let before = self
            .items
            .partition_point(|item| item.place() <= in_first_lap);
        laps.saturating_mul(self.count())
            .saturating_add(before as i64)
    }

    /// The number of the first thing in the lap that holds this place.
    pub fn first_of_lap(self, place: Distance) -> i64 {
        self.laps_to(place).saturating_mul(self.count())
    }

    /// The things beyond a place, the nearest first.
    pub fn beyond(self, place: Distance) -> impl Iterator<Item = T> + use<'a, T> {
        (self.first_beyond(place)..i64::MAX).map_while(move |number| self.get(number))
    }

    /// The things at or before a place, the nearest first.
    pub fn up_to(self, place: Distance) -> impl Iterator<Item = T> + use<'a, T> {
        let numbers = (i64::MIN..self.first_beyond(place)).rev();
        numbers.map_while(move |number| self.get(number))
    }

    fn count(self) -> i64 {
        self.items.len() as i64
    }

    fn laps_to(self, place: Distance) -> i64 {
        match (self.lap, self.items.first()) {
            (Some(lap), Some(first)) => (place - first.place()).as_mm().div_euclid(lap.as_mm()),
            _ => 0,
        }
    }
}

/// The shortest way from one place to another. On a loop that may be across its origin.
pub fn shortest_way(from: Distance, to: Distance, lap: Option<Distance>) -> Distance {
    let way = to - from;
    match lap {
        Some(lap) if lap > Distance::ZERO => {
            let from_half_a_lap_back = (way + lap / 2).as_mm().rem_euclid(lap.as_mm());
            Distance::mm(from_half_a_lap_back) - lap / 2
        }
        Some(_) | None => way,
    }
}
