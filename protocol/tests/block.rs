//! A block controller's frame, pinned. A change to any literal here breaks released nodes and
//! stored logs.
#![cfg(test)]

use railcan_protocol::field::Words;
use railcan_protocol::message::{BlockSignals, CrossingPromise, Kind, LineLock, Message};
use railcan_protocol::units::Duration;

const SIGNALS: BlockSignals = BlockSignals {
    go: 0x83,
    clear: 0x81,
    lock: LineLock::Down,
    go_lasts: Duration::secs(5),
};
const PAYLOAD: u32 = 0xA003_8183;

#[test]
fn the_payload_is_pinned_both_ways() {
    assert_eq!(SIGNALS.pack(), PAYLOAD);
    assert_eq!(BlockSignals::unpack(PAYLOAD), Some(SIGNALS));
    assert_eq!(
        LineLock::NAMES,
        ["unknown", "free", "up", "down", "releasing", "not-fitted"]
    );
}

#[test]
fn the_table_of_fields_reads_the_same_bits() {
    let fields = BlockSignals::SIGNALS.iter();
    let read: Vec<_> = fields
        .map(|field| (field.name, field.read(PAYLOAD)))
        .collect();
    assert_eq!(
        read,
        [("go", 0x83), ("clear", 0x81), ("lock", 3), ("go_lasts", 5)]
    );
}

#[test]
fn a_train_reads_every_lock_as_a_promise_that_holds_no_road() {
    for &lock in LineLock::ALL {
        let payload = BlockSignals { lock, ..SIGNALS }.pack();
        assert!(Kind::Crossing.admits(payload));
        let promise = CrossingPromise::unpack(payload).unwrap();
        assert_eq!(promise.report.go & 0xFF, 0x83);
        assert_eq!(promise.go_lasts, SIGNALS.go_lasts);
        assert!(!promise.road_held);
    }
}

#[test]
fn a_go_lasts_that_does_not_fit_saturates() {
    for (seconds, sent) in [(-1, 0), (100, 7)] {
        let go_lasts = Duration::secs(seconds);
        assert_eq!(
            BlockSignals {
                go_lasts,
                ..SIGNALS
            }
            .pack()
                >> 29,
            sent
        );
    }
}

#[test]
fn an_undefined_lock_is_refused() {
    assert_eq!(BlockSignals::unpack(6 << 16), None);
}
