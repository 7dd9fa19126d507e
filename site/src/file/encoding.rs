//! From the bytes that an editor saved to plain text.

/// Why bytes are no text.
#[derive(Clone, Copy, Debug)]
pub(super) enum BadEncoding {
    BrokenUtf16,
    NotUtf8 { line: usize },
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and with any kind of line end or
/// space.
pub(super) fn decode(bytes: &[u8]) -> Result<String, BadEncoding> {
    // With no mark, UTF-16 shows in the zero byte of the file's first character.
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| BadEncoding::NotUtf8 {
            line: line_at(bytes, error.utf8_error().valid_up_to()),
        })?,
    };
    let text = text
        .trim_start_matches('\u{FEFF}')
        .trim_end_matches(['\0', '\u{1A}']);
    Ok(text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{A0}', " "))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, BadEncoding> {
    let (pairs, odd_byte) = bytes.as_chunks();
    if !odd_byte.is_empty() {
        return Err(BadEncoding::BrokenUtf16);
    }
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    String::from_utf16(&units).map_err(|_| BadEncoding::BrokenUtf16)
}

/// The line that holds the byte `at`, counted from 1.
pub(super) fn line_at(text: &[u8], at: usize) -> usize {
    text.iter().take(at).filter(|&&byte| byte == b'\n').count() + 1
}
