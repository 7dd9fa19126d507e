//! Site files: right ones as people save them, and wrong ones with their messages.
#![cfg(test)]

mod conditions;
mod figures;
mod files;
mod frame_bits;
mod hardware;
mod lines;
mod reading;
mod refusals;
mod upgrading;
mod versions;
mod wiring;
