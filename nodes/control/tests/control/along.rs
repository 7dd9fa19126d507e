//! Finding things along a route, against a plain list of several laps.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use railcan_control::klv::{Along, Mark, shortest_way};
use railcan_protocol::units::Distance;

use crate::railway::m;

const LAP: i64 = 100;

fn marks(places: impl IntoIterator<Item = i64>) -> Vec<Mark> {
    let mark = |metres| Mark {
        at: m(metres),
        beacon: None,
    };
    places.into_iter().map(mark).collect()
}

fn first_few(found: impl Iterator<Item = Mark>) -> Vec<Distance> {
    found.take(5).map(|mark| mark.at).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn what_lies_ahead_and_behind_is_what_a_plain_list_gives(
        places in prop::collection::btree_set(0..LAP, 0..6),
        origin in -300_i64..300,
        head in -700_i64..700,
        is_loop: bool,
    ) {
        let one_lap = marks(places.iter().map(|place| origin + place));
        let laps = if is_loop { -20..=20 } else { 0..=0 };
        let all = marks(laps.flat_map(|lap| places.iter().map(move |place| origin + lap * LAP + place)));
        let along = Along::new(&one_lap, is_loop.then_some(m(LAP)));

        let ahead = all.iter().copied().filter(|mark| mark.at > m(head));
        prop_assert_eq!(first_few(along.beyond(m(head))), first_few(ahead));
        let behind = all.iter().copied().rev().filter(|mark| mark.at <= m(head));
        prop_assert_eq!(first_few(along.up_to(m(head))), first_few(behind));
    }
}

#[test]
fn the_shortest_way_on_a_loop_may_cross_its_origin() {
    assert_eq!(shortest_way(m(95), m(5), Some(m(LAP))), m(10));
    assert_eq!(shortest_way(m(5), m(95), Some(m(LAP))), m(-10));
    assert_eq!(shortest_way(m(5), m(1_040), Some(m(LAP))), m(35));
    assert_eq!(shortest_way(m(95), m(5), None), m(-90));
}
