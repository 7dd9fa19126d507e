//! What a trace shows. These are pure functions: time is in the trace, and no pin is read.

pub mod brake;
pub mod gate;
pub mod sensor;
pub mod switch;
pub mod tag;
pub mod wheel;

use railcan_protocol::units::Duration;

/// What a site file should allow for something that took this long once: a quarter more, rounded
/// up to a tenth of a second.
pub fn allowance_for(measured: Duration) -> Duration {
    let step = Duration::millis(100);
    let with_margin = measured + measured / 4;
    step * (with_margin.as_micros() / step.as_micros() + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allowance_is_never_rounded_down() {
        let allowances = [0, 1_001, 9_300].map(|millis| allowance_for(Duration::millis(millis)));
        assert_eq!(allowances, [100, 1_300, 11_700].map(Duration::millis));
    }
}
