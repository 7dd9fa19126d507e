//! From a simulated log and the site file alone, `check` names the node and the cause.
#![cfg(test)]

mod capture;
mod causes;
mod each_fault;
mod line;
mod quiet;
mod runs;
mod simulated_log;
