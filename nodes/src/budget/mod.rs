//! The latency budget.

mod bits;

pub use bits::{frame_bits, priority, worst_bits};
