//! Error frames in words, as `linux/can/error.h` defines them.

use crate::frame::{FrameForm, LoggedFrame};

/// The identifier of a controller problem, with the error flag.
pub const CONTROLLER: u32 = 0x2000_0004;

/// How a note of lost frames starts: a mark in a byte that this class of error does not use, and
/// then a receive overflow.
const DROP_NOTE_START: [u8; 4] = [0xFF, 0x01, 0, 0];

// What each byte of an error frame's data holds.
const ARBITRATION_BIT: usize = 0;
const CONTROLLER_STATE: usize = 1;
const VIOLATION_KIND: usize = 2;
const VIOLATION_LOCATION: usize = 3;
const TRANSCEIVER_STATE: usize = 4;
const SEND_ERRORS: usize = 6;
const RECEIVE_ERRORS: usize = 7;

/// The bits of the controller's state, lowest first.
const STATES: [&str; 7] = [
    "the receive buffer overflowed",
    "the transmit buffer overflowed",
    "receive errors reached the warning level",
    "transmit errors reached the warning level",
    "receive errors made the controller error-passive",
    "transmit errors made the controller error-passive",
    "the controller is error-active again",
];

/// The bits of the kind of violation, lowest first.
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

/// The data of the error frame with which `railcan record` notes lost frames. The note is a frame
/// because other readers of logs stop at any line that is not one.
pub fn drop_note(count: u32) -> [u8; 8] {
    let mut note = [0; 8];
    let (start, rest) = note.split_at_mut(DROP_NOTE_START.len());
    start.copy_from_slice(&DROP_NOTE_START);
    rest.copy_from_slice(&count.to_be_bytes());
    note
}

/// How many lost frames this frame notes.
pub(crate) fn dropped(frame: &LoggedFrame) -> u32 {
    if frame.form != FrameForm::Error || frame.id != CONTROLLER {
        return 0;
    }
    let count = frame.data().strip_prefix(&DROP_NOTE_START);
    count
        .and_then(|bytes| bytes.try_into().ok())
        .map_or(0, u32::from_be_bytes)
}

/// What an error frame says.
pub fn explain(frame: &LoggedFrame) -> String {
    let lost = dropped(frame);
    if lost > 0 {
        return format!("the recorder lost {lost} frames here");
    }
    let byte = |index: usize| frame.data().get(index).copied().unwrap_or(0);
    let state = name_set_bits(byte(CONTROLLER_STATE).into(), &STATES, ", ");
    let violation = name_set_bits(byte(VIOLATION_KIND).into(), &VIOLATIONS, ", ");
    // These are the bits of the identifier, lowest first.
    let classes = [
        "a frame could not be sent in time",
        &format!("arbitration was lost at bit {}", byte(ARBITRATION_BIT)),
        state.as_deref().unwrap_or("the controller has a problem"),
        &format!(
            "{}{}",
            violation.as_deref().unwrap_or("the protocol was violated"),
            location(byte(VIOLATION_LOCATION))
        ),
        &format!(
            "the transceiver reports a wiring fault (code {:#04X})",
            byte(TRANSCEIVER_STATE)
        ),
        "no node acknowledged: none is there, or the bit rates differ",
        "the controller has gone bus-off",
        "a bus error",
        "the controller has restarted after bus-off",
        &format!(
            "error counters: {} sending, {} receiving",
            byte(SEND_ERRORS),
            byte(RECEIVE_ERRORS)
        ),
    ];
    name_set_bits(frame.id, &classes, "; ").unwrap_or_else(|| "an error of no known class".into())
}

/// The names of the bits that are set, if any of them has a name.
fn name_set_bits(bits: u32, names: &[&str], separator: &str) -> Option<String> {
    let set: Vec<&str> = (0..names.len())
        .filter(|bit| bits >> bit & 1 == 1)
        .map(|bit| names[bit])
        .collect();
    if set.is_empty() {
        None
    } else {
        Some(set.join(separator))
    }
}

/// Where in a frame the protocol was violated, as words to append.
fn location(code: u8) -> &'static str {
    match code {
        0x00 => "",
        0x08 | 0x18 => " in the CRC",
        0x0A => " in the data",
        0x19 | 0x1B => " in the acknowledgement",
        0x12 | 0x1A => " at the end of the frame",
        _ => " in the frame's head",
    }
}
