//! From the bytes that an editor saved to plain text.

/// Why bytes are no text.
#[derive(Clone, Copy, Debug)]
pub(super) enum BadEncoding {
    BrokenUtf16,
    NotUtf8 { line: usize },
}

#[derive(Clone, Copy, Debug)]
enum Encoding {
    Utf8,
    Utf16LittleEndian,
    Utf16BigEndian,
}

impl Encoding {
    /// With no mark, UTF-16 shows in the zero byte of the file's first character.
    fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0xFF, 0xFE, ..] | [1..=255, 0, ..] => Self::Utf16LittleEndian,
            [0xFE, 0xFF, ..] | [0, 1..=255, ..] => Self::Utf16BigEndian,
            _ => Self::Utf8,
        }
    }

    fn encode(self, ascii: u8) -> Vec<u8> {
        match self {
            Self::Utf8 => vec![ascii],
            Self::Utf16LittleEndian => vec![ascii, 0],
            Self::Utf16BigEndian => vec![0, ascii],
        }
    }
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and with any kind of line end or
/// space.
pub(super) fn decode(bytes: &[u8]) -> Result<String, BadEncoding> {
    let text = match Encoding::of(bytes) {
        Encoding::Utf16LittleEndian => utf16(bytes, u16::from_le_bytes)?,
        Encoding::Utf16BigEndian => utf16(bytes, u16::from_be_bytes)?,
        Encoding::Utf8 => {
            String::from_utf8(bytes.to_vec()).map_err(|error| BadEncoding::NotUtf8 {
                line: line_at(bytes, error.utf8_error().valid_up_to()),
            })?
        }
    };
    let text = text
        .trim_start_matches('\u{FEFF}')
        .trim_end_matches(['\0', '\u{1A}']);
    Ok(text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace('\u{A0}', " "))
}

/// Puts the digit `new` in place of the last one in `text`, which is how `bytes` begin once
/// decoded.
///
/// Decoding moves characters, but neither adds nor drops a digit. So the digit is found by
/// counting.
pub(super) fn replace_last_digit(bytes: &[u8], text: &str, new: u8) -> Option<Vec<u8>> {
    let mut digits = text.bytes().filter(u8::is_ascii_digit);
    let old = digits.next_back()?;
    let alike_before = digits.filter(|&digit| digit == old).count();

    let encoding = Encoding::of(bytes);
    let old_unit = encoding.encode(old);
    let mut replaced = bytes.to_vec();
    let units = replaced.chunks_exact_mut(old_unit.len());
    let unit = units.filter(|unit| **unit == *old_unit).nth(alike_before)?;
    unit.copy_from_slice(&encoding.encode(b'0' + new));
    Some(replaced)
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
