//! When trust begins and ends, and what a receiver makes of a trusted sender's frames.

use embedded_can::Frame as _;
use railcan_protocol::link::Heard;
use railcan_protocol::message::Health;
use railcan_protocol::wire::Body;

use super::*;

#[test]
fn a_restart_is_counted() {
    let mut pair = Pair::trusting();
    assert_eq!(pair.starts(), 1);
    pair.sender = sender(WIRE, 5, pair.now);
    pair.run(1, Some);
    assert_eq!(pair.heard(), None);
    pair.run(800, Some);
    assert_eq!(pair.starts(), 2);
}

#[test]
fn a_restart_that_draws_the_same_boot_number_is_counted_by_its_counter() {
    // The same seed draws the same boot number. The counter is off by as much as the clock is
    // moved.
    for (off, starts) in [
        (-30_000, 2),
        (-520, 2),
        (-490, 1),
        (490, 1),
        (520, 2),
        (30_000, 2),
    ] {
        let mut pair = Pair::trusting();
        pair.hold(3_000);
        pair.offset = Duration::millis(off + 65_536);
        pair.sender = sender(WIRE, 1, pair.now);
        pair.run(2_000, Some);
        assert_eq!(pair.starts(), starts, "{off} ms");
    }
}

#[test]
fn a_long_silence_is_no_restart_whatever_the_drift() {
    for drift in [-1_990, 1_990] {
        let mut pair = Pair::trusting();
        pair.drift = drift;
        pair.now = pair.now + Duration::secs(3_000);
        pair.run(2_000, Some);
        assert_eq!(pair.starts(), 1);
    }
}

#[test]
fn after_a_stall_nothing_queued_is_believed() {
    let mut pair = Pair::trusting();
    let frame = pair.next_state(1);
    pair.receiver.distrust();
    assert_eq!(
        (pair.verdict(frame), pair.heard()),
        (Some(Reject::Untrusted), None)
    );
}

#[test]
fn trust_outlasts_counter_wrap_and_clock_drift() {
    for drift in [-2_000, 0, 1_900] {
        let now = Instant::ZERO;
        let mut pair = Pair {
            sender: sender(WIRE, 1, now),
            receiver: receiver(2, now),
            now,
            drift,
            ..Pair::trusting()
        };
        pair.run(200_000, Some);
        assert_eq!(
            [Reject::Missing, Reject::Early].map(|kind| pair.receiver.rejected(kind)),
            [0, 0]
        );
        assert!(pair.heard().is_some());
    }
}

#[test]
fn trust_ends_when_a_challenge_and_two_retries_go_unanswered() {
    let mut pair = Pair::trusting();
    assert!((0..1_000).any(|_| {
        pair.recorded()
            .iter()
            .any(|frame| kind(frame) == Kind::Answer)
    }));
    let mut answers = 0;
    let mut cable = |frame: Frame| {
        answers += u32::from(kind(&frame) == Kind::Answer);
        (kind(&frame) != Kind::Answer).then_some(frame)
    };
    pair.run(2_470, &mut cable);
    assert_eq!(pair.heard(), Some(0));
    pair.run(29, &mut cable);
    assert_eq!((pair.heard(), answers), (None, 3));
}

/// A sender, a receiver that challenged it at 20 ms, and the answer that it gave at once.
fn challenged() -> (Link, Link, Frame) {
    let (mut sender, mut receiver) = (sender(WIRE, 1, ms(0)), receiver(2, ms(0)));
    assert!(
        receiver.receive(ms(0), &due(&mut sender, ms(0))[0]),
        "a new boot number is news"
    );
    due(&mut receiver, ms(0));
    assert!(
        sender.receive(ms(20), &due(&mut receiver, ms(20))[0]),
        "a challenge is news"
    );
    let answer = due(&mut sender, ms(20))[0];
    (sender, receiver, answer)
}

#[test]
fn an_answer_counts_once_and_only_within_the_time_out() {
    let (_, mut receiver, answer) = challenged();
    assert_eq!(
        [520, 519, 519].map(|at| receiver.receive(ms(at), &answer)),
        [false, true, false]
    );
}

#[test]
fn losing_trust_does_not_hurry_the_next_challenge() {
    let (_, mut receiver, _) = challenged();
    receiver.distrust();
    assert_eq!(
        [519, 520].map(|at| due(&mut receiver, ms(at)).len()),
        [0, 1]
    );
}

#[test]
fn a_frame_is_believed_from_the_earliest_time_it_can_have_been_sent_until_the_time_out() {
    // Sent 1 s after the answer: less a tick, and 2 ms of drift.
    let earliest = ms(20 + 1_000 - 1 - 2);
    let micro = Duration::micros(1);
    for (at, reject) in [
        (earliest - micro, Some(Reject::Early)),
        (earliest, None),
        (earliest + TIMING.timeout - micro, None),
        (earliest + TIMING.timeout, Some(Reject::Late)),
    ] {
        let (mut sender, mut receiver, answer) = challenged();
        receiver.receive(ms(20), &answer);
        sender.publish(1, Detector::default());
        let frame = due(&mut sender, ms(1_020))[0];
        assert_eq!(
            Pair {
                now: at,
                receiver,
                ..Pair::trusting()
            }
            .verdict(frame),
            reject
        );
    }
}

#[test]
fn a_frame_that_comes_as_the_time_out_passes_does_not_hide_it() {
    for (early, reject) in [(1, None), (0, Some(Reject::Untrusted))] {
        let mut pair = Pair::trusting();
        let mut clock = Clock::at(pair.now);
        pair.receiver.expire(&mut clock);
        let frame = *pair
            .hold(300)
            .iter()
            .rfind(|frame| is_state(frame))
            .unwrap();
        pair.now = clock.next() - Duration::micros(early);
        assert_eq!(pair.verdict(frame), reject);
    }
}

#[test]
fn a_challenge_that_is_held_up_does_not_make_fresh_frames_look_old() {
    let mut pair = Pair::trusting();
    let challenge = (0..1_000).find_map(|_| {
        pair.run(1, Some);
        let ahead = due(&mut pair.receiver, pair.now + Duration::millis(1));
        ahead
            .into_iter()
            .find(|frame| kind(frame) == Kind::Challenge)
    });
    pair.run(450, Some);
    pair.sender.receive(pair.now, &challenge.unwrap());
    pair.run(3_000, Some);
    assert_eq!(
        [Reject::Missing, Reject::Late].map(|kind| pair.receiver.rejected(kind)),
        [0, 0]
    );
}

#[test]
fn a_change_and_its_confirmation_are_news_and_a_beat_is_not() {
    let mut pair = Pair::trusting();
    pair.state.up = 1;
    let states = pair
        .hold(250)
        .into_iter()
        .filter(is_state)
        .take(3)
        .map(|frame| {
            let news = pair.receiver.receive(pair.now, &frame);
            (news, pair.receiver.heard::<Detector>(1).unwrap().settled())
        });
    assert_eq!(
        states.collect::<Vec<_>>(),
        [(true, false), (true, true), (false, true)]
    );
}

#[test]
fn a_permission_needs_both_states() {
    let both = |(latest, previous)| {
        Heard {
            latest,
            previous,
            starts: 1,
        }
        .both(|go| go)
    };
    let cases = [(false, false), (true, false), (false, true), (true, true)];
    assert_eq!(cases.map(both), [false, false, false, true]);
}

#[test]
fn a_sound_frame_with_an_undefined_word_is_malformed() {
    let crossing = Address::new(Kind::Crossing, 1);
    let config = Config {
        needs: &[(crossing, 1)],
        ..RECEIVER
    };
    let mut pair = Pair {
        receiver: Link::new(config, 2, ms(2_000)),
        ..Pair::trusting()
    };
    pair.run(1_500, Some);
    let frames = pair.hold(1_000);
    let counter = |wanted| {
        let frame = frames.iter().rfind(|frame| kind(frame) == wanted).unwrap();
        Body::parse(frame.data()).unwrap().counter
    };
    let sealed = |payload| {
        WIRE.seal(
            crossing,
            counter(Kind::Hello),
            payload,
            counter(Kind::Detector),
        )
    };
    assert_eq!(
        [7 << 16, 0].map(|payload| pair.verdict(sealed(payload))),
        [Some(Reject::Malformed), None]
    );
}

#[test]
fn health_counts_what_was_rejected_and_who_is_missing() {
    let mut pair = Pair::trusting();
    let frame = pair.next_state(1);
    for _ in 0..3 {
        pair.verdict(frame);
    }
    pair.hold(600);
    pair.verdict(frame);
    // One frame before the first answer, two repeats, the time-out, and one frame after it.
    let expected = Health {
        rejected: 5,
        last: Reject::Untrusted,
        missing: 1,
        ..Health::default()
    };
    assert_eq!(pair.receiver.health(), expected);
}

#[test]
fn a_node_is_concerned_only_with_itself_its_senders_and_its_listeners() {
    let concerns = |link: Link| {
        let all = Kind::ALL
            .iter()
            .flat_map(|&kind| (0..32).map(move |slot| Address::new(kind, slot)));
        all.filter(|&address| link.concerns(address))
            .map(|to| (to.kind, to.slot))
            .collect::<Vec<_>>()
    };
    let (state, hellos) = ((Kind::Detector, 1), [(Kind::Hello, 1), (Kind::Hello, 2)]);
    assert_eq!(
        concerns(sender(WIRE, 1, ms(0))),
        [[state, (Kind::Challenge, 2)], hellos].concat()
    );
    assert_eq!(
        concerns(receiver(2, ms(0))),
        [[state, (Kind::Answer, 1)], hellos].concat()
    );
}
