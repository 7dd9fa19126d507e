//! Site files: right ones as people save them, and wrong ones with their messages.
#![cfg(test)]

mod conditions;
mod files;
mod frame_bits;
mod lines;
mod reading;
mod refusals;
mod upgrading;
mod versions;
