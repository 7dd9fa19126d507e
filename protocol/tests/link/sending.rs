//! Which frames a node sends, and when.

use embedded_can::Frame as _;
use railcan_protocol::message::{Health, Track};
use railcan_protocol::wire::Body;

use super::*;

#[test]
fn a_change_goes_out_at_once_and_twice_but_no_faster_than_the_gap() {
    let mut pair = Pair::trusting();
    pair.run(30, Some);
    pair.state.up = 1;
    assert_eq!(
        pair.hold(1).iter().filter(|frame| is_state(frame)).count(),
        1
    );
    assert_eq!(
        pair.hold(60).iter().filter(|frame| is_state(frame)).count(),
        1
    );
    let mut counters = Vec::new();
    for up in 2..1_000 {
        pair.state.up = up;
        let frames = pair.hold(1).into_iter().filter(is_state);
        counters.extend(frames.map(|frame| Body::parse(frame.data()).unwrap().counter));
    }
    assert!(
        counters.len() >= 49
            && counters
                .windows(2)
                .all(|two| two[1].wrapping_sub(two[0]) == 20)
    );
}

#[test]
fn nothing_is_sent_before_a_hello_has_been_queued() {
    let (mut link, mut clock, mut tries) =
        (sender(WIRE, 1, Instant::ZERO), Clock::at(Instant::ZERO), 0);
    link.publish(1, Detector::default());
    link.transmit(&mut clock, false, |_| {
        tries += 1;
        false
    });
    assert_eq!(
        (tries, clock.next(), due(&mut link, Instant::ZERO)),
        (1, Instant::ZERO + TIMING.gap, vec![])
    );
    let kinds: Vec<_> = due(&mut link, clock.next())
        .iter()
        .map(|frame| WIRE.address(frame).unwrap().kind)
        .collect();
    assert_eq!(kinds, [Kind::Hello, Kind::Detector]);
}

/// A sender of two urgent states and two reports, all set.
fn busy() -> Link {
    let sends = [
        (Kind::Detector, 1),
        (Kind::Detector, 2),
        (Kind::Track, 0),
        (Kind::Health, 1),
    ];
    let sends = sends.map(|(kind, slot)| Address::new(kind, slot));
    let mut link = Link::new(
        Config {
            sends: &sends,
            ..SENDER
        },
        1,
        ms(0),
    );
    for slot in 1..=2 {
        link.publish(slot, Detector::default());
    }
    link.publish(0, Track::default());
    link.publish(1, Health::default());
    link
}

/// What a link sends between two times, if it is woken only when it asks to be.
fn schedule(link: &mut Link, from: i64, to: i64, silent: bool) -> String {
    let (mut now, mut sent) = (ms(from), Vec::new());
    while now < ms(to) {
        let mut clock = Clock::at(now);
        link.transmit(&mut clock, silent, |frame| {
            let Address { kind, slot } = WIRE.address(&frame).unwrap();
            sent.push(format!("{} {kind}{slot}", now.as_millis()));
            true
        });
        assert!(clock.next() > now);
        now = clock.next();
    }
    sent.join(", ")
}

#[test]
fn beats_are_spread_over_the_period_and_keep_their_places_after_a_pause() {
    let mut link = busy();
    let start = "0 hello1, 0 detector1, 25 detector2, 100 detector1, 125 detector2";
    assert_eq!(schedule(&mut link, 0, 200, false), start);
    let resumed = "460 detector1, 460 detector2, 500 detector1, 500 track0, 525 detector2";
    assert_eq!(schedule(&mut link, 460, 600, false), resumed);
}

#[test]
fn reports_share_a_lane_of_one_frame_a_gap_and_a_change_goes_out_once() {
    let mut link = busy();
    let reports = |text: String| {
        text.split(", ")
            .filter(|sent| !sent.contains("detector"))
            .collect::<Vec<_>>()
            .join(", ")
    };
    schedule(&mut link, 0, 1, false);
    assert_eq!(
        reports(schedule(&mut link, 1_000, 1_200, false)),
        "1000 hello1, 1020 track0, 1040 health1"
    );
    let track = Track {
        axles: 4,
        ..Track::default()
    };
    link.publish(0, track);
    assert_eq!(
        (link.published(0), link.published::<Track>(1)),
        (Some(track), None)
    );
    assert_eq!(
        reports(schedule(&mut link, 1_200, 1_600, false)),
        "1200 track0, 1500 track0"
    );
}

#[test]
fn a_silent_node_sends_only_its_hello_and_health() {
    let (mut sender, mut receiver) = (busy(), receiver(2, ms(0)));
    receiver.receive(ms(0), &due(&mut sender, ms(0))[0]);
    assert_eq!(schedule(&mut receiver, 0, 1_000, true), "0 hello2");
    let challenge = due(&mut receiver, ms(999))[0];
    assert!(kind(&challenge) == Kind::Challenge && sender.receive(ms(0), &challenge));
    assert_eq!(
        schedule(&mut sender, 1, 1_200, true),
        "750 health1, 1000 hello1"
    );
}

#[test]
fn a_listener_that_starts_is_greeted_early_and_once() {
    let mut link = sender(WIRE, 1, ms(0));
    assert_eq!(schedule(&mut link, 0, 1, false), "0 hello1");
    let hello = due(&mut receiver(2, ms(0)), ms(0))[0];
    assert!(link.receive(ms(600), &hello));
    assert_eq!(
        schedule(&mut link, 600, 1_200, false),
        "600 hello1, 1100 hello1"
    );
    assert!(!link.receive(ms(1_200), &hello));
    assert_eq!(schedule(&mut link, 1_200, 2_100, false), "2000 hello1");
}

#[test]
fn each_asker_gets_one_answer_to_its_latest_challenge_of_this_node() {
    let mut link = Link::new(
        Config {
            listeners: 0b1100,
            ..SENDER
        },
        1,
        ms(0),
    );
    due(&mut link, ms(0));
    for (asker, nonce, asked) in [(2, 10, 1), (3, 11, 1), (2, 12, 1), (3, 13, 4)] {
        let challenge = WIRE.seal(Address::new(Kind::Challenge, asker), 0, nonce, asked);
        assert_eq!(link.receive(ms(1), &challenge), asked == 1);
    }
    let answers = (1..100).flat_map(|at| due(&mut link, ms(at)));
    assert_eq!(
        answers
            .map(|frame| Body::parse(frame.data()).unwrap().payload)
            .collect::<Vec<_>>(),
        [11, 12]
    );
}
