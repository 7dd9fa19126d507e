//! The checks on hellos, challenges and a node's own frames, and the counts of what is missing.

use embedded_can::Frame as _;
use railcan_protocol::wire::MapEdition;

use super::*;

fn with_wrong_crc(frame: Frame) -> Frame {
    let mut data = frame.data().to_vec();
    data[7] ^= 1;
    Frame::new(frame.id(), &data).unwrap()
}

#[test]
fn a_corrupt_hello_ends_no_trust() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let hello = due(&mut ends.sender(9, pair.now), pair.now)[0];
        assert_eq!(pair.verdict(with_wrong_crc(hello)), Some(Reject::Crc));
        assert_eq!(pair.heard(), Some(0));
    }
}

#[test]
fn a_corrupt_challenge_is_not_answered() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let address = Address::new(Kind::Challenge, ends.receiver);
        let challenge = ends.framing.seal(address, 0, 7, ends.sender.into());
        assert!(!pair.sender.receive(pair.now, &with_wrong_crc(challenge)));
        assert_eq!(pair.sender.rejected(Reject::Crc), 1);
        assert!(pair.sender.receive(pair.now, &challenge));
    }
}

#[test]
fn a_replay_of_a_nodes_own_state_is_a_twin_unless_it_is_corrupt() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let own = pair.next_state(1);
        assert!(!pair.sender.receive(pair.now, &with_wrong_crc(own)));
        assert_eq!(pair.sender.rejected(Reject::Crc), 1);
        assert!(!pair.sender.has_twin(&mut Clock::at(pair.now)));
        assert!(pair.sender.receive(pair.now, &own));
        assert_eq!(pair.sender.rejected(Reject::Twin), 1);
        assert!(pair.sender.has_twin(&mut Clock::at(pair.now)));
    }
}

#[test]
fn each_sender_whose_answers_stop_is_counted_as_missing_once() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        pair.run(5_000, |frame| {
            (ends.framing.address(&frame)?.kind != Kind::Answer).then_some(frame)
        });
        assert_eq!(pair.heard(), None);
        assert_eq!(pair.receiver.rejected(Reject::Missing), 1);
    }
}

#[test]
fn a_map_notice_goes_out_each_challenge_interval_in_format_two_only() {
    let edition = MapEdition {
        number: 3,
        digest: 9,
    };
    for (ends, expected) in [(ONE, 0), (TWO, 5)] {
        let mut pair = Pair::trusting_as(ends);
        pair.sender.announce(edition);
        let sent = pair.hold(4_900);
        let notices = sent.iter().filter_map(|frame| ends.framing.notice(frame));
        let told: Vec<_> = notices
            .map(|notice| (notice.sender, notice.edition))
            .collect();
        assert_eq!(told, vec![(ends.sender, edition); expected]);
    }
}

#[test]
fn a_silent_node_sends_no_map_notice() {
    let mut link = TWO.sender(1, ms(0));
    link.announce(MapEdition::default());
    let mut kinds = Vec::new();
    for at in 0..1_500 {
        link.transmit(&mut Clock::at(ms(at)), true, |frame| {
            kinds.push(TWO.framing.address(&frame).map(|address| address.kind));
            true
        });
    }
    assert_eq!(kinds, [Some(Kind::Hello); 2]);
}

#[test]
fn a_missing_sender_of_format_one_has_its_bit() {
    let mut pair = Pair::trusting();
    assert_eq!(pair.receiver.missing(), 0);
    pair.hold(500);
    assert_eq!(pair.receiver.missing(), 1 << 1);
}
