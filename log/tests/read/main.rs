//! Logs in every form, and as they are after a bad day.
#![cfg(test)]

mod damage;
mod files;
mod forms;
mod reading;
mod times;
