//! Needs that change while a link runs, and the addresses that a bus must pass.

use std::collections::HashSet;

use super::*;

const WANTED: (Address, u8) = (TWO.state(), TWO.sender);
const OTHER: (Address, u8) = (Address::new(Kind::Crossing, 77), 77);

/// A pair whose receiver has no configured needs, and has come to trust the sender by following it.
fn following() -> Pair {
    let mut pair = Pair::trusting_as(TWO);
    let config = FramedConfig {
        needs: &[],
        ..TWO.receiver_config()
    };
    pair.receiver = Link::framed(config, 3, pair.now);
    pair.run(2_000, Some);
    assert_eq!(pair.heard(), None);
    pair.receiver.follow_only(&[WANTED]);
    pair.run(2_000, Some);
    assert_eq!(pair.heard(), Some(0));
    pair
}

#[test]
fn a_sender_that_stays_keeps_its_trust_and_its_frames() {
    let mut pair = following();
    pair.receiver.follow_only(&[OTHER, WANTED]);
    assert_eq!(pair.heard(), Some(0));
    assert_eq!(pair.receiver.untrusted(), NodeSet::from_iter([77]));
    let frame = pair.next_state(5);
    assert_eq!(pair.verdict(frame), None);
    assert_eq!(pair.heard(), Some(5));
}

#[test]
fn a_configured_need_outlasts_being_followed_and_dropped() {
    let mut pair = Pair::trusting_as(TWO);
    pair.receiver.follow_only(&[WANTED]);
    assert_eq!(pair.receiver.interest_changes(), 0);
    pair.receiver.follow_only(&[OTHER]);
    pair.receiver.follow_only(&[]);
    assert_eq!(pair.heard(), Some(0));
}

#[test]
fn a_dropped_sender_is_not_missed() {
    let mut pair = following();
    pair.receiver.follow_only(&[]);
    assert_eq!(pair.heard(), None);
    pair.hold(5_000);
    assert_eq!(pair.receiver.rejected(Reject::Missing), 0);
    assert!(pair.receiver.untrusted().is_empty());
}

#[test]
fn a_sender_that_is_followed_again_must_say_hello_and_answer_again() {
    for withheld in [Kind::Hello, Kind::Answer] {
        let mut pair = following();
        pair.receiver.follow_only(&[]);
        pair.receiver.follow_only(&[WANTED]);
        pair.run(3_000, |frame| {
            (TWO.framing.address(&frame)?.kind != withheld).then_some(frame)
        });
        assert_eq!(pair.heard(), None);
        pair.run(2_000, Some);
        assert_eq!(pair.heard(), Some(0));
    }
}

#[test]
fn a_stream_keeps_no_frames_from_another_sender() {
    let mut pair = following();
    pair.receiver.follow_only(&[(TWO.state(), 77)]);
    assert_eq!(pair.heard(), None);
    assert_eq!(pair.receiver.interest_changes(), 2);
}

#[test]
fn only_a_change_of_the_set_is_counted() {
    let mut link = following().receiver;
    let lists: [&[_]; 5] = [
        &[WANTED],
        &[WANTED, OTHER],
        &[OTHER, WANTED, OTHER],
        &[OTHER],
        &[WANTED],
    ];
    let counts = lists.map(|wanted| {
        link.follow_only(wanted);
        link.interest_changes()
    });
    assert_eq!(counts, [1, 2, 2, 3, 4]);
}

#[test]
fn too_many_wishes_push_out_no_configured_need() {
    let mut pair = Pair::trusting_as(TWO);
    let all: Vec<_> = (0..=u8::MAX)
        .map(|node| (Address::new(Kind::Crossing, node), node))
        .collect();
    pair.receiver.follow_only(&all);
    assert_eq!(pair.heard(), Some(0));
    assert_eq!(pair.receiver.senders().len(), 32);
}

#[test]
fn the_interests_are_exactly_the_addresses_of_concern() {
    let mut pair = Pair::trusting_as(TWO);
    pair.receiver.follow_only(&[OTHER]);
    pair.sender
        .follow_only(&[(Address::new(Kind::Position, TWO.receiver), TWO.receiver)]);
    for link in [pair.sender, pair.receiver] {
        let of_concern: HashSet<_> = TWO
            .framing
            .addresses()
            .filter(|&address| link.concerns(address))
            .collect();
        assert_eq!(link.interests().count(), of_concern.len());
        assert_eq!(link.interests().collect::<HashSet<_>>(), of_concern);
    }
}

#[test]
fn a_node_set_holds_any_id() {
    let ids = [0, 31, 32, 63, 64, 200, 255];
    let set = NodeSet::from_iter(ids);
    assert_eq!(set.iter().collect::<Vec<_>>(), ids);
    for id in 0..=u8::MAX {
        assert_eq!(set.contains(id), ids.contains(&id));
    }
}
