//! Overhearing trains' requests for the road, on its own.

use embedded_can::Frame as _;
use railcan_protocol::message::{Kind, Message, Position, PositionRequest};
use railcan_protocol::units::{Clock, Distance, Duration, Instant};
use railcan_protocol::wire::{Address, Body, Format, Frame, Framing};

use super::config::{RoadVicinity, TrackSlots};
use super::road_requests::{RequestListener, RoadRequest};
use crate::track::TrackId;

const WIRE: Framing = Framing {
    base: 0x100,
    digest: 1,
    format: Format::One,
};
const TRAIN: u8 = 3;
const OTHER_TRAIN: u8 = 5;
const BOOT: u16 = 77;

fn ms(count: i64) -> Instant {
    Instant::ZERO + Duration::millis(count)
}

fn hello(node: u8, boot: u16) -> Frame {
    WIRE.seal(Address::new(Kind::Hello, node), 0, 0, boot)
}

fn position(node: u8, boot: u16, request: RoadRequest) -> Frame {
    let message = PositionRequest {
        position: Position {
            known: request == RoadRequest::Coming,
            ..Position::default()
        },
        needs_road: request != RoadRequest::None,
    };
    WIRE.seal(Address::new(Kind::Position, node), boot, message.pack(), 0)
}

/// Listens to two trains, which repeat a request every second.
fn started() -> RequestListener<'static> {
    started_at(None)
}

fn started_at(vicinity: Option<RoadVicinity>) -> RequestListener<'static> {
    let track = TrackSlots {
        vicinity,
        ..TrackSlots::of_only_crossing(TrackId::FIRST)
    };
    let trains = [TRAIN, OTHER_TRAIN].into_iter().collect();
    RequestListener::new(WIRE, Duration::secs(1), trains, vec![track].leak())
}

#[test]
fn on_a_line_only_a_train_near_the_road_or_with_no_position_closes_it() {
    let road = RoadVicinity {
        track: TrackId::FIRST,
        at: Distance::metres(10),
        reach: Distance::metres(50),
        lap: Some(Distance::metres(400)),
    };
    let request_from = |track, metres, known| {
        let mut listener = started_at(Some(road));
        let position = Position {
            at: Distance::metres(metres),
            track,
            down: false,
            known,
        };
        let message = PositionRequest {
            position,
            needs_road: true,
        };
        let frame = WIRE.seal(Address::new(Kind::Position, TRAIN), BOOT, message.pack(), 0);
        listener.receive(ms(0), &hello(TRAIN, BOOT));
        listener.receive(ms(0), &frame);
        listener.step(&mut Clock::at(ms(0)))
    };
    assert_eq!(request_from(0, 60, true), RoadRequest::Coming);
    assert_eq!(request_from(0, 61, true), RoadRequest::None);
    assert_eq!(request_from(0, 360, true), RoadRequest::Coming);
    assert_eq!(request_from(0, 359, true), RoadRequest::None);
    assert_eq!(request_from(1, 10, true), RoadRequest::None);
    assert_eq!(request_from(0, 200, false), RoadRequest::Waiting);
}

/// It has heard these frames, after each train's hello.
fn having_heard(frames: &[Frame]) -> RequestListener<'static> {
    let mut listener = started();
    for frame in [hello(TRAIN, BOOT), hello(OTHER_TRAIN, BOOT)]
        .iter()
        .chain(frames)
    {
        listener.receive(ms(0), frame);
    }
    listener
}

fn request_after(frames: &[Frame]) -> RoadRequest {
    having_heard(frames).step(&mut Clock::at(ms(0)))
}

#[test]
fn one_frame_is_enough_for_a_request() {
    for request in [RoadRequest::Waiting, RoadRequest::Coming] {
        assert_eq!(request_after(&[position(TRAIN, BOOT, request)]), request);
    }
}

#[test]
fn only_a_change_of_a_request_is_news() {
    let mut listener = having_heard(&[]);
    let mut is_news = |frame| listener.receive(ms(0), &frame);
    assert!(!is_news(hello(TRAIN, BOOT)));
    assert!(!is_news(position(TRAIN, BOOT, RoadRequest::None)));
    assert!(is_news(position(TRAIN, BOOT, RoadRequest::Waiting)));
    assert!(!is_news(position(TRAIN, BOOT, RoadRequest::Waiting)));
    assert!(!is_news(position(4, BOOT, RoadRequest::Waiting)));
}

#[test]
fn a_train_ends_its_request_by_saying_so() {
    let frames =
        [RoadRequest::Waiting, RoadRequest::None].map(|request| position(TRAIN, BOOT, request));
    assert_eq!(request_after(&frames), RoadRequest::None);
}

#[test]
fn a_request_lapses_when_three_repeats_have_not_come() {
    let mut listener = having_heard(&[position(TRAIN, BOOT, RoadRequest::Waiting)]);
    assert_eq!(
        listener.step(&mut Clock::at(ms(3_999))),
        RoadRequest::Waiting
    );
    assert_eq!(listener.step(&mut Clock::at(ms(4_000))), RoadRequest::None);
}

#[test]
fn a_repeat_renews_a_request() {
    let request = position(TRAIN, BOOT, RoadRequest::Waiting);
    let mut listener = having_heard(&[request]);
    listener.receive(ms(3_000), &request);
    assert_eq!(
        listener.step(&mut Clock::at(ms(6_999))),
        RoadRequest::Waiting
    );
}

#[test]
fn of_two_trains_the_higher_request_counts() {
    for (first, second) in [(TRAIN, OTHER_TRAIN), (OTHER_TRAIN, TRAIN)] {
        let frames = [
            position(first, BOOT, RoadRequest::Coming),
            position(second, BOOT, RoadRequest::Waiting),
        ];
        assert_eq!(request_after(&frames), RoadRequest::Coming);
    }
}

#[test]
fn a_node_that_is_no_supervisor_cannot_ask() {
    assert_eq!(
        request_after(&[hello(4, BOOT), position(4, BOOT, RoadRequest::Coming)]),
        RoadRequest::None
    );
}

#[test]
fn a_request_counts_only_after_its_trains_hello() {
    assert!(!started().receive(ms(0), &position(TRAIN, 0, RoadRequest::Coming)));
}

#[test]
fn a_request_from_an_earlier_start_of_its_train_does_not_count() {
    let frames = [
        hello(TRAIN, BOOT + 1),
        position(TRAIN, BOOT, RoadRequest::Coming),
    ];
    assert_eq!(request_after(&frames), RoadRequest::None);
}

#[test]
fn a_corrupt_hello_changes_nothing() {
    let sound = hello(TRAIN, BOOT + 1);
    let mut body = Body::parse(sound.data()).unwrap();
    body.crc ^= 1;
    let corrupt = Frame::new(sound.id(), &body.emit()).unwrap();
    assert_eq!(
        request_after(&[corrupt, position(TRAIN, BOOT, RoadRequest::Coming)]),
        RoadRequest::Coming
    );
}
