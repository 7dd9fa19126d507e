//! The production nodes on the simulated railway, judged by what physically happens.
#![cfg(test)]

mod block_search;
mod broken_controllers;
mod campaigns;
mod generated_line;
mod generated_site;
mod latency;
mod layouts;
mod lines;
mod real_parts;
mod scenarios;
mod search;
mod setup;
mod supervision;
mod wrong_shapes;
