//! The wire format, pinned. A change to any literal here breaks released nodes and stored logs.
#![cfg(test)]

use std::collections::HashSet;

use embedded_can::{ExtendedId, Frame as _, StandardId};
use railcan_protocol::field::{Form, Words};
use railcan_protocol::message::*;
use railcan_protocol::units::{Distance, Speed};
use railcan_protocol::wire::{Address, Body, Frame, VERSION, Wire};

const WIRE: Wire = Wire {
    base: 0x100,
    digest: 0xAB_CDEF,
};

fn pinned<M: Message + std::fmt::Debug>(message: M, golden: &str) -> Kind {
    let address = Address::new(M::KIND, 3);
    let frame = WIRE.seal(address, 0x5A69, message.pack(), 0x1234);
    let data: String = frame
        .data()
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect();
    assert_eq!(format!("{:03X}#{data}", frame.raw_id()), golden);
    assert_eq!(WIRE.address(&frame), Some(address));
    assert_eq!(
        M::unpack(Body::parse(frame.data()).unwrap().payload),
        Some(message)
    );
    M::KIND
}

#[test]
fn golden_bytes_pin_every_message() {
    let kinds = [
        pinned(
            Detector {
                up: 0x123,
                down: 0xABC,
                active: true,
                strays: 5,
                faults: 9,
            },
            "103#23C1AB9B3412389F",
        ),
        pinned(
            Crossing {
                go: 0x8001,
                road: RoadState::Red,
                down: true,
                up: false,
                policy: Policy::AllHalt,
                alarm: Alarm::GateLifted,
            },
            "123#01806D043412851F",
        ),
        pinned(
            Odometer {
                pulses: 0xFEDC,
                speed: Speed::kmh(140),
                state: Odometry::Moving,
            },
            "143#DCFE78153412B438",
        ),
        pinned(
            HeadTag {
                pulses: 0x0102,
                tag: 0x345,
                reads: 6,
            },
            "163#02014563341217A9",
        ),
        pinned(
            TailTag {
                pulses: 0x0708,
                tag: UNKNOWN_TAG,
                reads: 15,
            },
            "183#0807FFFF34123BA4",
        ),
        pinned(
            Doors {
                traction: true,
                closed: false,
                open: true,
                bell: true,
                assist: false,
                button: false,
                obstructed: true,
            },
            "1A3#4D0000003412DAA0",
        ),
        pinned(
            Brake {
                reason: Reason::SignalAhead,
                alarm: true,
                ground_fault: false,
                mode: Mode::Override,
                limit: Speed::kmh(80),
                target: Speed::kmh(30),
            },
            "1C3#9420C31234122F5C",
        ),
        pinned(Cars { waiting: true }, "1E3#0100000034127168"),
        pinned(Answer { nonce: 0xDEAD_BEEF }, "203#EFBEADDE341249CF"),
        pinned(Challenge { nonce: 0xDEAD_BEEF }, "223#EFBEADDE34121594"),
        pinned(
            Hello {
                digest: 0xAB_CDEF,
                version: VERSION,
            },
            "243#EFCDAB0134124F47",
        ),
        pinned(
            Cab {
                permitted: Speed::metres_per_hour(62_500),
                distance: Distance::metres(960),
            },
            "263#71025802341242A0",
        ),
        pinned(
            Track {
                state: TrackState::CountsDisagree,
                holds_gate: true,
                sensor: 2,
                axles: 24,
                resets: 3,
                refusals: 4,
            },
            "283#AC18300434127EDF",
        ),
        pinned(
            Position {
                at: Distance::metres(-700),
                track: 5,
                down: true,
                known: true,
            },
            "2A3#A8E4FF1D341284DB",
        ),
        pinned(
            Health {
                overruns: 33,
                stalls: 2,
                dropped: 3,
                rejected: 200,
                last: Reject::Late,
                missing: 1,
            },
            "2C3#A10CC8163412C194",
        ),
    ];
    assert_eq!(kinds, Kind::ALL);
}

#[test]
fn words_keep_their_numbers() {
    let pinned = [
        (RoadState::NAMES, "lowering closed raising open amber red"),
        (
            Policy::NAMES,
            "trains-first cars-first fast-trains-then-cars all-halt",
        ),
        (Odometry::NAMES, "doubtful moving standstill"),
        (Mode::NAMES, "unlocated full override reverse"),
        (
            Alarm::NAMES,
            "none closed-too-long gate-late gate-stuck gate-lifted switches-disagree lights-failed",
        ),
        (
            Reject::NAMES,
            "malformed crc other-site untrusted repeated out-of-order late early twin missing",
        ),
        (
            TrackState::NAMES,
            "restart clear approaching occupied departing waiting locked sensor-silent \
             sensor-restart sensor-stuck sensor-fault stray-pulses counts-disagree \
             leave-without-approach",
        ),
        (
            Reason::NAMES,
            "start-up none overspeed restriction-ahead signal-ahead signal-passed odometer-silent \
             odometer-fault roll-away doors-open doors-silent beacons-missed \
             beacon-misplaced position-lost",
        ),
    ];
    for (names, golden) in pinned {
        assert_eq!(names.join(" "), golden);
    }
}

#[test]
fn fields_lie_side_by_side_and_their_words_fit() {
    for kind in Kind::ALL {
        let mut end = 0;
        for signal in kind.signals() {
            assert_eq!(signal.start, end, "{kind}.{}", signal.name);
            end += signal.bits;
            if let Form::Words(words) = signal.form {
                assert!(words.len() <= 1 << signal.bits);
            }
        }
        assert!(end <= 32);
    }
}

#[test]
fn quantities_saturate_and_speed_rounds_up() {
    let sent = |permitted, distance| {
        Cab::unpack(
            Cab {
                permitted,
                distance,
            }
            .pack(),
        )
        .unwrap()
    };
    let most = Cab {
        permitted: Speed::metres_per_hour(409_500),
        distance: Distance::mm(52_428_700),
    };
    assert_eq!(sent(Speed::kmh(999), Distance::metres(99_000)), most);
    let least = Cab {
        permitted: Speed::metres_per_hour(100),
        distance: Distance::mm(-52_428_800),
    };
    assert_eq!(
        sent(Speed::metres_per_hour(1), Distance::metres(-99_000)),
        least
    );
    assert_eq!(
        Kind::Cab
            .signals()
            .iter()
            .map(|s| s.read(least.pack()))
            .collect::<Vec<_>>(),
        [1, -524_288]
    );
}

#[test]
fn an_undefined_word_is_refused_and_spare_bits_are_ignored() {
    assert!(!Kind::Crossing.admits(7 << 16));
    assert_eq!(Cars::unpack(0xFFFF_FFFE), Some(Cars { waiting: false }));
}

/// The CRC is linear: an error goes unseen exactly when its bits' syndromes cancel.
#[test]
fn the_crc_has_hamming_distance_six() {
    let crc = |id: u16, payload, counter| {
        Wire { base: id, ..WIRE }.crc(Address::new(Kind::Detector, 0), 0, payload, counter)
    };
    let changed = (0..11).map(|bit| crc(1 << bit, 0, 0));
    let changed = changed.chain((0..32).map(|bit| crc(0, 1 << bit, 0)));
    let changed = changed.chain((0..16).map(|bit| crc(0, 0, 1 << bit)));
    let syndromes: Vec<u16> = changed
        .map(|c| c ^ crc(0, 0, 0))
        .chain((0..16).map(|bit| 1 << bit))
        .collect();
    assert_eq!(syndromes.len(), 11 + 64);

    // `sums[n]` holds the syndrome of every error of n bits among those taken so far.
    let mut sums = vec![HashSet::new(); 7];
    sums[0].insert(0);
    for syndrome in syndromes {
        for n in (1..sums.len()).rev() {
            let more: Vec<u16> = sums[n - 1].iter().map(|sum| sum ^ syndrome).collect();
            sums[n].extend(more);
        }
    }
    assert_eq!((1..sums.len()).find(|&n| sums[n].contains(&0)), Some(6));
}

#[test]
fn a_word_is_found_as_people_type_it() {
    for typed in ["cars-first", "Cars_First", " CARS FIRST\r"] {
        assert_eq!(Policy::named(typed), Some(Policy::CarsFirst));
    }
    assert_eq!(
        [Policy::named("cars"), Policy::named("carsfirst")],
        [None; 2]
    );
}

#[test]
fn each_signal_has_its_own_bit() {
    let bits =
        [(0, false), (0, true), (3, false), (7, true)].map(|(n, down)| Crossing::signal(n, down));
    assert_eq!(bits, [1, 2, 0x40, 0x8000]);
}

#[test]
fn a_track_is_in_doubt_after_a_restart_or_a_fault() {
    let known = TrackState::ALL
        .iter()
        .filter(|state| !state.in_doubt())
        .map(|state| state.name());
    assert_eq!(
        known.collect::<Vec<_>>().join(" "),
        "clear approaching occupied departing waiting locked"
    );
}

#[test]
fn a_frame_is_what_it_was_made_as() {
    let parts = |frame: Frame| {
        (
            frame.raw_id(),
            frame.is_extended(),
            frame.dlc(),
            frame.data().to_vec(),
        )
    };
    let (short, long) = (
        StandardId::new(0x123).unwrap(),
        ExtendedId::new(0x123).unwrap(),
    );
    assert_eq!(
        Frame::new(short, &[7, 8]).map(parts),
        Some((0x123, false, 2, vec![7, 8]))
    );
    assert_eq!(
        Frame::new_remote(long, 8).map(parts),
        Some((0x123, true, 8, vec![]))
    );
    assert_eq!(
        [Frame::new(short, &[0; 9]), Frame::new_remote(short, 9)],
        [None; 2]
    );
}
