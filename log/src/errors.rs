//! Error frames in words, as `linux/can/error.h` defines them.

use crate::frame::{Frame, FrameForm};

/// The identifier of a controller problem, with the error flag.
pub const CONTROLLER: u32 = 0x2000_0004;

/// The data of the error frame with which `railcan record` notes lost frames: a receive overflow, a mark
/// in a byte that this class does not use, and the count. Other readers choke on any line but a frame.
pub fn drop_note(count: u32) -> [u8; 8] {
    let [a, b, c, d] = count.to_be_bytes();
    [0xFF, 0x01, 0, 0, a, b, c, d]
}

/// How many lost frames this frame notes.
pub fn dropped(frame: &Frame) -> u32 {
    match *frame.data() {
        [0xFF, 0x01, 0, 0, a, b, c, d]
            if frame.form == FrameForm::Error && frame.id == CONTROLLER =>
        {
            u32::from_be_bytes([a, b, c, d])
        }
        _ => 0,
    }
}

const STATES: [&str; 7] = [
    "the receive buffer overflowed",
    "the transmit buffer overflowed",
    "receive errors reached the warning level",
    "transmit errors reached the warning level",
    "receive errors made the controller error-passive",
    "transmit errors made the controller error-passive",
    "the controller is error-active again",
];
const VIOLATIONS: [&str; 8] = [
    "a bit error",
    "a form error",
    "a stuffing error",
    "a dominant bit could not be sent",
    "a recessive bit could not be sent",
    "an overload",
    "an active error flag",
    "an error while sending",
];

/// What an error frame says.
pub fn explain(frame: &Frame) -> String {
    if let count @ 1.. = dropped(frame) {
        return format!("the recorder lost {count} frames here");
    }
    let byte = |at: usize| frame.data().get(at).copied().unwrap_or(0);
    let named = |bits: u8, names: &[&str], otherwise: &str| {
        let set: Vec<_> = (0..)
            .zip(names)
            .filter(|(bit, _)| bits >> bit & 1 == 1)
            .map(|(_, &name)| name)
            .collect();
        if set.is_empty() {
            otherwise.into()
        } else {
            set.join(", ")
        }
    };
    let place = match byte(3) {
        0x00 => "",
        0x08 | 0x18 => " in the CRC",
        0x0A => " in the data",
        0x19 | 0x1B => " in the acknowledgement",
        0x12 | 0x1A => " at the end of the frame",
        _ => " in the frame's head",
    };
    let classes = [
        "a frame could not be sent in time".into(),
        format!("arbitration was lost at bit {}", byte(0)),
        named(byte(1), &STATES, "the controller has a problem"),
        named(byte(2), &VIOLATIONS, "the protocol was violated") + place,
        format!(
            "the transceiver reports a wiring fault (code {:#04X})",
            byte(4)
        ),
        "no node acknowledged: none is there, or the bit rates differ".into(),
        "the controller has gone bus-off".into(),
        "a bus error".into(),
        "the controller has restarted after bus-off".into(),
        format!("error counters: {} sending, {} receiving", byte(6), byte(7)),
    ];
    let said: Vec<String> = (0..)
        .zip(classes)
        .filter(|(bit, _)| frame.id >> bit & 1 == 1)
        .map(|(_, words)| words)
        .collect();
    if said.is_empty() {
        "an error of no known class".into()
    } else {
        said.join("; ")
    }
}
