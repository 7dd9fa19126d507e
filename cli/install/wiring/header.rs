//! The 40-pin header of a Raspberry Pi.

use std::ops::RangeInclusive;

use railcan_site::GpioLine;

/// The header's pin for each of GPIO0 to GPIO27.
const PINS: [u8; 28] = [
    27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18,
    22, 37, 13,
];

/// The lines of the SPI bus that CAN HATs use.
const SPI_LINES: RangeInclusive<usize> = 7..=11;

/// The header's pin for a line that is named as a Raspberry Pi's are.
pub fn pin_of(line: &GpioLine) -> Option<u8> {
    number_of(line).map(|number| PINS[number])
}

pub fn is_of_spi(line: &GpioLine) -> bool {
    number_of(line).is_some_and(|number| SPI_LINES.contains(&number))
}

fn number_of(line: &GpioLine) -> Option<usize> {
    (0..PINS.len()).find(|number| line.is_named(&format!("GPIO{number}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lines_take_every_pin_that_is_neither_power_nor_ground() {
        let power = [1, 2, 4, 17];
        let ground = [6, 9, 14, 20, 25, 30, 34, 39];
        let mut pins = [&PINS[..], &power, &ground].concat();
        pins.sort_unstable();
        assert_eq!(pins, Vec::from_iter(1..=40));
    }
}
