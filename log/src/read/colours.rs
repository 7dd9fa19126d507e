//! The escape sequences with which `candump -c` colours a terminal.

const ESCAPE: u8 = 0x1B;

/// Removes the sequences in place, and returns the text that is left.
pub(super) fn strip_colours(text: &mut [u8]) -> &[u8] {
    let Some(first_escape) = memchr::memchr(ESCAPE, text) else {
        return text;
    };
    let mut kept = first_escape;
    let mut in_sequence = false;
    for index in first_escape..text.len() {
        let byte = text[index];
        if byte == ESCAPE {
            in_sequence = true;
        } else if in_sequence {
            // A letter is the last byte of a sequence.
            in_sequence = !byte.is_ascii_alphabetic();
        } else {
            text[kept] = byte;
            kept += 1;
        }
    }
    &text[..kept]
}
