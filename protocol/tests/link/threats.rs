//! The seven threats to a closed network in both wire formats, and frames that are not ours.

use embedded_can::{ExtendedId, Frame as _, StandardId};
use proptest::prelude::*;

use super::*;

#[test]
fn repetition_is_rejected() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let frame = pair.next_state(7);
        assert_eq!(pair.verdict(frame), None);
        assert_eq!(pair.verdict(frame), Some(Reject::Repeated));
        assert!(
            !pair
                .receiver
                .heard::<Detector>(ends.state().slot)
                .unwrap()
                .settled(),
            "a repeat is no second frame"
        );
    }
}

#[test]
fn deletion_of_any_one_frame_disturbs_nothing() {
    for ends in BOTH_FORMATS {
        for lost in 0..40 {
            let (mut pair, mut count) = (Pair::trusting_as(ends), 0);
            pair.run(5_000, |frame| {
                count += 1;
                (count != lost).then_some(frame)
            });
            assert_eq!(pair.receiver.rejected(Reject::Missing), 0);
        }
    }
}

#[test]
fn deletion_of_all_frames_is_noticed_within_the_time_out_and_heals() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        pair.hold(500);
        assert_eq!(
            (pair.heard(), pair.receiver.rejected(Reject::Missing)),
            (None, 1)
        );
        assert_eq!(pair.receiver.untrusted(), NodeSet::from_iter([ends.sender]));
        pair.run(800, Some);
        assert_eq!(
            (pair.heard(), pair.receiver.untrusted()),
            (Some(0), NodeSet::EMPTY)
        );
    }
}

#[test]
fn insertion_from_another_site_is_rejected() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        // The same seed gives the same boot number and counter: only the digest differs.
        let framing = Framing {
            digest: 0x12_3456,
            ..ends.framing
        };
        let mut other = Ends { framing, ..ends }.sender(1, pair.now);
        other.publish(ends.state().slot, Detector::default());
        let verdicts: Vec<_> = due(&mut other, pair.now)
            .into_iter()
            .map(|frame| pair.verdict(frame))
            .collect();
        assert_eq!(verdicts, [Some(Reject::OtherSite), Some(Reject::Crc)]);
        assert_eq!(pair.heard(), Some(0));
    }
}

#[test]
fn insertion_of_a_frame_from_the_future_is_rejected() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let frames = due(&mut pair.sender, pair.now + Duration::secs(1));
        assert_eq!(pair.verdict(frames[0]), Some(Reject::Early));
    }
}

#[test]
fn resequencing_never_lets_older_state_replace_newer() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let (older, newer) = (pair.next_state(1), pair.next_state(2));
        assert_eq!(
            (pair.verdict(newer), pair.verdict(older)),
            (None, Some(Reject::OutOfOrder))
        );
        assert_eq!(pair.heard(), Some(2));
    }
}

#[test]
fn corruption_is_rejected() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let frame = pair.next_state(1);
        for bit in 0..64 {
            let mut data = frame.data().to_vec();
            data[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(
                pair.verdict(Frame::new(frame.id(), &data).unwrap()),
                Some(Reject::Crc)
            );
        }
        assert_eq!(
            pair.verdict(Frame::new(frame.id(), &frame.data()[..7]).unwrap()),
            Some(Reject::Malformed)
        );
        assert_eq!(pair.heard(), Some(0));
    }
}

#[test]
fn delay_of_one_frame_is_rejected() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let frame = pair.next_state(1);
        pair.run(500, Some);
        assert_eq!(pair.verdict(frame), Some(Reject::Late));
    }
}

#[test]
fn delay_that_creeps_up_is_noticed_before_a_state_is_older_than_the_time_out() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let mut queue = std::collections::VecDeque::new();
        for ms in 0..4_000 {
            pair.state.up = ms;
            queue.extend(pair.hold(1).into_iter().map(|frame| (ms + ms / 4, frame)));
            while queue.front().is_some_and(|&(due, _)| due <= ms) {
                pair.verdict(queue.pop_front().unwrap().1);
            }
            assert!(pair.heard().is_none_or(|sent| ms - sent <= 500));
        }
        assert_eq!(pair.heard(), None);
    }
}

#[test]
fn delay_in_a_queue_that_flushes_is_rejected_even_when_the_counter_has_wrapped() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let backlog = pair.hold(65_000);
        pair.hold(600);
        for frame in backlog {
            pair.verdict(frame);
            assert_eq!(pair.heard(), None);
        }
    }
}

#[test]
fn masquerade_by_a_replayed_log_is_never_trusted() {
    for ends in BOTH_FORMATS {
        let now = Instant::ZERO;
        let mut pair = Pair {
            sender: ends.sender(1, now),
            receiver: ends.receiver(2, now),
            now,
            ..Pair::trusting_as(ends)
        };
        let log: Vec<_> = (0..5_000).map(|_| pair.recorded()).collect();
        pair.receiver = ends.receiver(3, pair.now);
        for frames in log {
            pair.hold(1);
            for frame in frames {
                pair.verdict(frame);
            }
            assert_eq!(pair.heard(), None);
        }
        assert!(pair.receiver.rejected(Reject::Untrusted) >= 40);
    }
}

#[test]
fn masquerade_by_a_twin_is_noticed_at_both_ends() {
    for ends in BOTH_FORMATS {
        let mut pair = Pair::trusting_as(ends);
        let hello = due(&mut ends.sender(9, pair.now), pair.now)[0];
        assert!(pair.sender.receive(pair.now, &hello) && pair.receiver.receive(pair.now, &hello));
        assert_eq!(
            (pair.heard(), pair.sender.rejected(Reject::Twin)),
            (None, 1)
        );
        assert!(
            pair.sender
                .has_twin(&mut Clock::at(pair.now + Duration::millis(2_999)))
        );
        assert!(
            !pair
                .sender
                .has_twin(&mut Clock::at(pair.now + Duration::secs(3)))
        );
    }
}

#[test]
fn extended_and_remote_frames_with_our_number_are_not_ours() {
    let mut pair = Pair::trusting();
    let frame = pair.next_state(1);
    let extended = Frame::new(ExtendedId::new(frame.raw_id()).unwrap(), frame.data()).unwrap();
    assert_eq!(
        (
            pair.verdict(extended),
            pair.verdict(Frame::new_remote(frame.id(), 8).unwrap())
        ),
        (None, None)
    );
    assert_eq!(pair.heard(), Some(0));
}

fn any_frame_in_our_range() -> impl Strategy<Value = Frame> {
    let data = prop::collection::vec(any::<u8>(), 0..=8);
    (0x100..0x300u16, data)
        .prop_map(|(id, data)| Frame::new(StandardId::new(id).unwrap(), &data).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        cases: 32,
        ..Default::default()
    })]

    #[test]
    fn noise_changes_nothing(noise in prop::collection::vec(any_frame_in_our_range(), 500)) {
        let mut pair = Pair::trusting();
        for frame in noise {
            pair.verdict(frame);
            prop_assert_eq!(pair.heard(), Some(0));
        }
    }
}
