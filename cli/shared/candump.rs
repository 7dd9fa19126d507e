//! Frames as the lines that `candump -L` prints.

use std::io::Write;

use embedded_can::Frame as _;
use railcan_log::errors;
use railcan_nodes::bus::socketcand::write_hex;
use railcan_protocol::wire::Frame;

use super::time::SECOND;

const EXTENDED_FLAG: u32 = 1 << 31;
const REMOTE_FLAG: u32 = 1 << 30;
const ERROR_FLAG: u32 = 1 << 29;
/// candump shows a CAN FD frame's flags as one hex digit.
const FD_FLAGS_SHOWN: u8 = 0x0F;

/// A frame as the kernel describes it.
pub struct KernelFrame<'a> {
    /// The identifier, with the kernel's flags in its top three bits.
    pub flagged_id: u32,
    /// The flags of a CAN FD frame; none for a classic one.
    pub fd_flags: Option<u8>,
    pub data: &'a [u8],
}

impl KernelFrame<'_> {
    /// Appends the frame's line.
    pub fn write(&self, out: &mut Vec<u8>, micros: i64, interface: &str) {
        let is_standard = self.flagged_id & (EXTENDED_FLAG | ERROR_FLAG) == 0;
        let is_remote = self.flagged_id & REMOTE_FLAG != 0;
        let digits = if is_standard { 3 } else { 8 };
        let id = self.flagged_id & !(EXTENDED_FLAG | REMOTE_FLAG);
        let seconds = micros / SECOND;
        let fraction = micros % SECOND;
        write!(
            out,
            "({seconds:010}.{fraction:06}) {interface} {id:0digits$X}#"
        )
        .ok();
        if let Some(flags) = self.fd_flags {
            write!(out, "#{:X}", flags & FD_FLAGS_SHOWN).ok();
        } else if is_remote {
            out.push(b'R');
            if !self.data.is_empty() {
                write!(out, "{}", self.data.len()).ok();
            }
        }
        if !is_remote {
            write_hex(out, self.data);
        }
        out.push(b'\n');
    }
}

/// Appends the line for a classic data frame.
pub fn write_frame(out: &mut Vec<u8>, micros: i64, interface: &str, frame: &Frame) {
    let flags = if frame.is_extended() {
        EXTENDED_FLAG
    } else {
        0
    };
    let frame = KernelFrame {
        flagged_id: frame.raw_id() | flags,
        fd_flags: None,
        data: frame.data(),
    };
    frame.write(out, micros, interface);
}

/// Appends the line that says that frames were lost.
pub fn write_drops(out: &mut Vec<u8>, micros: i64, interface: &str, count: u32) {
    let note = KernelFrame {
        flagged_id: errors::CONTROLLER,
        fd_flags: None,
        data: &errors::drop_note(count),
    };
    note.write(out, micros, interface);
}
