//! The site files that the tests start from.

use railcan_site::Site;
use railcan_site::file::{FileError, Source};

pub const DEMO: &str = include_str!("../../../deploy/sites/demo.toml");
pub const PARK: &str = include_str!("../../../deploy/sites/park.toml");
pub const MODEL: &str = include_str!("../../../deploy/sites/model.toml");
/// A frozen site file of format 1 that uses every key. Later releases must read it, and find the
/// same digest.
pub const EVERY_KEY: &str = include_str!("../data/version-1.toml");

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Site, FileError> {
    Site::parse(&Source::decode("site.toml", bytes.as_ref())?)
}
