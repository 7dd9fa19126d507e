//! Two real link ends joined by a cable that the test controls, in virtual time.
#![cfg(test)]

use embedded_can::{ExtendedId, Frame as _};
use proptest::prelude::*;
use railcan_protocol::field::Words;
use railcan_protocol::link::{Config, Link, Timing};
use railcan_protocol::message::{Detector, Kind, Reject};
use railcan_protocol::units::{Clock, Duration, Instant};
use railcan_protocol::wire::{Address, Body, Frame, Wire};

const WIRE: Wire = Wire { base: 0x100, digest: 0xAB_CDEF };
const STATE: Address = Address::new(Kind::Detector, 1);
const TIMING: Timing = Timing {
    period: Duration::millis(100),
    gap: Duration::millis(20),
    timeout: Duration::millis(500),
    challenge: Duration::secs(1),
};

fn sender(wire: Wire, seed: u64, now: Instant) -> Link {
    Link::new(
        Config { wire, timing: TIMING, node: 1, sends: &[STATE], needs: &[], listeners: 1 << 2 },
        seed,
        now,
    )
}

fn receiver(seed: u64, now: Instant) -> Link {
    let config =
        Config { wire: WIRE, timing: TIMING, node: 2, sends: &[], needs: &[(STATE, 1)], listeners: 0 };
    Link::new(config, seed, now)
}

/// The frames that are due from one end.
fn due(link: &mut Link, now: Instant) -> Vec<Frame> {
    let mut frames = Vec::new();
    link.transmit(&mut Clock::at(now), false, |frame| {
        frames.push(frame);
        true
    });
    frames
}

struct Pair {
    now: Instant,
    sender: Link,
    receiver: Link,
    state: Detector,
    /// Parts per million by which the sender's clock runs fast.
    drift: i64,
    /// How far it is ahead besides.
    offset: Duration,
}

impl Pair {
    fn trusting() -> Self {
        let now = Instant::ZERO;
        let state = Detector::default();
        let mut pair = Self {
            now,
            sender: sender(WIRE, 1, now),
            receiver: receiver(2, now),
            state,
            drift: 0,
            offset: Duration::ZERO,
        };
        pair.run(2_000, Some);
        assert!(pair.heard().is_some());
        pair
    }

    /// Runs for `ms`, passing the sender's frames through `cable`.
    fn run<I: IntoIterator<Item = Frame>>(&mut self, ms: u32, mut cable: impl FnMut(Frame) -> I) {
        for _ in 0..ms {
            self.now = self.now + Duration::millis(1);
            let there =
                self.now + self.offset + Duration::micros(self.now.as_micros() * self.drift / 1_000_000);
            self.sender.publish(1, self.state);
            due(&mut self.sender, there)
                .into_iter()
                .flat_map(&mut cable)
                .for_each(|frame| _ = self.receiver.receive(self.now, &frame));
            self.receiver.expire(&mut Clock::at(self.now));
            due(&mut self.receiver, self.now).iter().for_each(|frame| _ = self.sender.receive(there, frame));
        }
    }

    /// Runs for `ms` with the cable cut, and returns what was sent.
    fn hold(&mut self, ms: u32) -> Vec<Frame> {
        let mut held = Vec::new();
        self.run(ms, |frame| {
            held.push(frame);
            None
        });
        held
    }

    fn heard(&self) -> Option<u16> {
        self.receiver.heard::<Detector>(1).map(|heard| heard.latest.up)
    }

    fn starts(&self) -> u16 {
        self.receiver.heard::<Detector>(1).unwrap().starts
    }

    /// Delivers one frame, and says how it was counted.
    fn verdict(&mut self, frame: Frame) -> Option<Reject> {
        let before = self.receiver.clone();
        self.receiver.receive(self.now, &frame);
        Reject::ALL.iter().copied().find(|&kind| self.receiver.rejected(kind) != before.rejected(kind))
    }

    fn next_state(&mut self, up: u16) -> Frame {
        self.state.up = up;
        *self.hold(21).iter().rfind(|frame| is_state(frame)).unwrap()
    }
}

fn is_state(frame: &Frame) -> bool {
    WIRE.address(frame) == Some(STATE)
}

#[test]
fn repetition_is_rejected() {
    let mut pair = Pair::trusting();
    let frame = pair.next_state(7);
    assert_eq!(pair.verdict(frame), None);
    assert_eq!(pair.verdict(frame), Some(Reject::Repeated));
    assert!(!pair.receiver.heard::<Detector>(1).unwrap().settled(), "a repeat is no second frame");
}

#[test]
fn deletion_of_any_one_frame_disturbs_nothing() {
    for lost in 0..40 {
        let (mut pair, mut count) = (Pair::trusting(), 0);
        pair.run(5_000, |frame| {
            count += 1;
            (count != lost).then_some(frame)
        });
        assert_eq!(pair.receiver.rejected(Reject::Missing), 0);
    }
}

#[test]
fn deletion_of_all_frames_is_noticed_within_the_time_out_and_heals() {
    let mut pair = Pair::trusting();
    pair.hold(500);
    assert_eq!((pair.heard(), pair.receiver.rejected(Reject::Missing)), (None, 1));
    assert_eq!(pair.receiver.missing(), 1 << 1);
    pair.run(800, Some);
    assert_eq!((pair.heard(), pair.receiver.missing()), (Some(0), 0));
}

#[test]
fn insertion_from_another_site_is_rejected() {
    let mut pair = Pair::trusting();
    // The same seed gives the same boot number and counter: only the digest differs.
    let mut other = sender(Wire { digest: 0x12_3456, ..WIRE }, 1, pair.now);
    other.publish(1, Detector::default());
    let verdicts: Vec<_> = due(&mut other, pair.now).into_iter().map(|frame| pair.verdict(frame)).collect();
    assert_eq!(verdicts, [Some(Reject::OtherSite), Some(Reject::Crc)]);
    assert_eq!(pair.heard(), Some(0));
}

#[test]
fn insertion_of_a_frame_from_the_future_is_rejected() {
    let mut pair = Pair::trusting();
    let frames = due(&mut pair.sender, pair.now + Duration::secs(1));
    assert_eq!(pair.verdict(frames[0]), Some(Reject::Early));
}

#[test]
fn resequencing_never_lets_older_state_replace_newer() {
    let mut pair = Pair::trusting();
    let (older, newer) = (pair.next_state(1), pair.next_state(2));
    assert_eq!((pair.verdict(newer), pair.verdict(older)), (None, Some(Reject::OutOfOrder)));
    assert_eq!(pair.heard(), Some(2));
}

#[test]
fn corruption_is_rejected() {
    let mut pair = Pair::trusting();
    let frame = pair.next_state(1);
    for bit in 0..64 {
        let mut data = frame.data().to_vec();
        data[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(pair.verdict(Frame::new(frame.id(), &data).unwrap()), Some(Reject::Crc));
    }
    assert_eq!(pair.verdict(Frame::new(frame.id(), &frame.data()[..7]).unwrap()), Some(Reject::Malformed));
    assert_eq!(pair.heard(), Some(0));
}

#[test]
fn delay_of_one_frame_is_rejected() {
    let mut pair = Pair::trusting();
    let frame = pair.next_state(1);
    pair.run(500, Some);
    assert_eq!(pair.verdict(frame), Some(Reject::Late));
}

#[test]
fn delay_that_creeps_up_is_noticed_before_a_state_is_older_than_the_time_out() {
    let mut pair = Pair::trusting();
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

#[test]
fn delay_in_a_queue_that_flushes_is_rejected_even_when_the_counter_has_wrapped() {
    let mut pair = Pair::trusting();
    let backlog = pair.hold(65_000);
    pair.hold(600);
    for frame in backlog {
        pair.verdict(frame);
        assert_eq!(pair.heard(), None);
    }
}

#[test]
fn masquerade_by_a_replayed_log_is_never_trusted() {
    let now = Instant::ZERO;
    let mut pair = Pair { sender: sender(WIRE, 1, now), receiver: receiver(2, now), now, ..Pair::trusting() };
    let log: Vec<_> = (0..5_000).map(|_| pair.recorded()).collect();
    pair.receiver = receiver(3, pair.now);
    for frames in log {
        pair.hold(1);
        frames.into_iter().for_each(|frame| _ = pair.verdict(frame));
        assert_eq!(pair.heard(), None);
    }
    assert!(pair.receiver.rejected(Reject::Untrusted) >= 40);
}

impl Pair {
    fn recorded(&mut self) -> Vec<Frame> {
        let mut frames = Vec::new();
        self.run(1, |frame| {
            frames.push(frame);
            Some(frame)
        });
        frames
    }
}

#[test]
fn masquerade_by_a_twin_is_noticed_at_both_ends() {
    let mut pair = Pair::trusting();
    let hello = due(&mut sender(WIRE, 9, pair.now), pair.now)[0];
    assert!(pair.sender.receive(pair.now, &hello) && pair.receiver.receive(pair.now, &hello));
    assert_eq!((pair.heard(), pair.sender.rejected(Reject::Twin)), (None, 1));
    assert!(pair.sender.has_twin(&mut Clock::at(pair.now + Duration::millis(2_999))));
    assert!(!pair.sender.has_twin(&mut Clock::at(pair.now + Duration::secs(3))));
}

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
    // The same seed draws the same boot number. The counter is off by as much as the clock is moved.
    for (off, starts) in [(-30_000, 2), (-520, 2), (-490, 1), (490, 1), (520, 2), (30_000, 2)] {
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
    assert_eq!((pair.verdict(frame), pair.heard()), (Some(Reject::Untrusted), None));
}

#[test]
fn extended_and_remote_frames_with_our_number_are_not_ours() {
    let mut pair = Pair::trusting();
    let frame = pair.next_state(1);
    let extended = Frame::new(ExtendedId::new(frame.raw_id()).unwrap(), frame.data()).unwrap();
    assert_eq!(
        (pair.verdict(extended), pair.verdict(Frame::new_remote(frame.id(), 8).unwrap())),
        (None, None)
    );
    assert_eq!(pair.heard(), Some(0));
}

#[test]
fn trust_outlasts_counter_wrap_and_clock_drift() {
    for drift in [-2_000, 0, 1_900] {
        let now = Instant::ZERO;
        let mut pair =
            Pair { sender: sender(WIRE, 1, now), receiver: receiver(2, now), now, drift, ..Pair::trusting() };
        pair.run(200_000, Some);
        assert_eq!([Reject::Missing, Reject::Early].map(|kind| pair.receiver.rejected(kind)), [0, 0]);
        assert!(pair.heard().is_some());
    }
}

#[test]
fn a_change_goes_out_at_once_and_twice_but_no_faster_than_the_gap() {
    let mut pair = Pair::trusting();
    pair.run(30, Some);
    pair.state.up = 1;
    assert_eq!(pair.hold(1).iter().filter(|frame| is_state(frame)).count(), 1);
    assert_eq!(pair.hold(60).iter().filter(|frame| is_state(frame)).count(), 1);
    let mut counters = Vec::new();
    for up in 2..1_000 {
        pair.state.up = up;
        let frames = pair.hold(1).into_iter().filter(is_state);
        counters.extend(frames.map(|frame| Body::parse(frame.data()).unwrap().counter));
    }
    assert!(counters.len() >= 49 && counters.windows(2).all(|two| two[1].wrapping_sub(two[0]) == 20));
}

#[test]
fn nothing_is_sent_before_a_hello_has_been_queued() {
    let (mut link, mut clock, mut tries) = (sender(WIRE, 1, Instant::ZERO), Clock::at(Instant::ZERO), 0);
    link.publish(1, Detector::default());
    link.transmit(&mut clock, false, |_| {
        tries += 1;
        false
    });
    assert_eq!((tries, clock.next(), due(&mut link, Instant::ZERO)), (1, Instant::ZERO + TIMING.gap, vec![]));
    let kinds: Vec<_> =
        due(&mut link, clock.next()).iter().map(|frame| WIRE.address(frame).unwrap().kind).collect();
    assert_eq!(kinds, [Kind::Hello, Kind::Detector]);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), cases: 32, ..Default::default() })]

    #[test]
    fn noise_changes_nothing(noise in prop::collection::vec((0x100..0x300u16, prop::collection::vec(any::<u8>(), 0..=8)), 500)) {
        let mut pair = Pair::trusting();
        for (id, data) in noise {
            pair.verdict(Frame::new(embedded_can::StandardId::new(id).unwrap(), &data).unwrap());
            prop_assert_eq!(pair.heard(), Some(0));
        }
    }
}
