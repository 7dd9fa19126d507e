//! Tag numbers from a serial RFID reader, in either of two forms: STX, ten hex digits, two of XOR checksum
//! and ETX, as an RDM6300 sends; or a line of up to 32 digits.

const STX: u8 = 2;
const ETX: u8 = 3;

/// A parser for one reader's bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reader {
    number: u128,
    digits: u8,
    framed: bool,
    spoilt: bool,
}

impl Reader {
    /// Takes a byte, and returns the tag that it completes. Anything garbled is no tag.
    pub fn push(&mut self, byte: u8) -> Option<u128> {
        match (byte, char::from(byte).to_digit(16)) {
            (STX, _) => {
                *self = Self {
                    framed: true,
                    ..Self::default()
                }
            }
            (ETX, _) => {
                let Self {
                    number,
                    digits,
                    framed,
                    spoilt,
                } = core::mem::take(self);
                let sum = number
                    .to_le_bytes()
                    .into_iter()
                    .fold(0, |sum, byte| sum ^ byte);
                return (framed && !spoilt && digits == 12 && sum == 0).then_some(number >> 8);
            }
            // Some readers put a line end before the ETX.
            (b'\r' | b'\n', _) if self.framed && self.digits == 12 && !self.spoilt => {}
            (b'\r' | b'\n', _) => {
                let Self {
                    number,
                    digits,
                    framed,
                    spoilt,
                } = core::mem::take(self);
                return (!framed && !spoilt && digits > 0).then_some(number);
            }
            (b' ' | b':' | b'-', _) => {}
            (b'x' | b'X', _) if self.digits == 1 && self.number == 0 => self.digits = 0,
            (_, Some(digit)) if self.digits < 32 => {
                self.number = self.number << 4 | u128::from(digit);
                self.digits += 1;
            }
            _ => self.spoilt = true,
        }
        None
    }
}
