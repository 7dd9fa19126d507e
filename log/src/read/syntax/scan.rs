//! Words and numbers in bytes, which need not be UTF-8.

/// A number of seconds with this many digits still fits in an `i64` as microseconds.
const MOST_DECIMAL_DIGITS: usize = 12;

const NOT_HEX: u8 = u8::MAX;
/// Digits are looked up, since a branch between letters and figures cannot be predicted.
const HEX_VALUES: [u8; 256] = {
    let mut values = [NOT_HEX; _];
    let mut value = 0;
    while value < 16 {
        values[b"0123456789abcdef"[value] as usize] = value as u8;
        values[b"0123456789ABCDEF"[value] as usize] = value as u8;
        value += 1;
    }
    values
};

#[inline]
pub(super) fn hex_digit(digit: u8) -> Option<u8> {
    match HEX_VALUES[usize::from(digit)] {
        NOT_HEX => None,
        value => Some(value),
    }
}

#[inline]
pub(super) fn hex_byte(high: u8, low: u8) -> Option<u8> {
    Some(hex_digit(high)? << 4 | hex_digit(low)?)
}

#[inline]
pub(super) fn decimal(digits: &[u8]) -> Option<i64> {
    if !(1..=MOST_DECIMAL_DIGITS).contains(&digits.len()) {
        return None;
    }
    let mut number = 0;
    for &digit in digits {
        if !digit.is_ascii_digit() {
            return None;
        }
        number = number * 10 + i64::from(digit - b'0');
    }
    Some(number)
}

/// Does for bytes what [`str::split_once`] does for text.
#[inline]
pub(super) fn split_once(text: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let index = text.iter().position(|&byte| byte == separator)?;
    Some((&text[..index], &text[index + 1..]))
}

/// Takes the first word off `text`.
#[inline]
pub(super) fn take_word<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let trimmed = text.trim_ascii_start();
    let length = memchr::memchr2(b' ', b'\t', trimmed).unwrap_or(trimmed.len());
    let (word, rest) = trimmed.split_at(length);
    *text = rest;
    word
}
