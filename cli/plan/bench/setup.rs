//! What all of the bench's measurements are given.

use std::path::PathBuf;

use railcan_site::Endpoint;

pub struct BenchSetup {
    pub bus: Endpoint,
    pub bitrate: u32,
    /// How many events to time for each contender and load. The other measurements grow with it.
    pub events: u32,
    /// Where each measurement writes the site that its nodes read.
    pub site_file: PathBuf,
    pub python: PathBuf,
}
