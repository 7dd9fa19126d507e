//! Bringing a site file up to the newest format.
//!
//! Version 2 has every key of version 1, with the same meaning and digest. It only asks more of the
//! layout. So an upgrade changes one digit, and every other byte stays as its author saved it.

use crate::file::{FileError, Source};
use crate::read::NEWEST_VERSION;
use crate::site::Site;
use crate::weakness::Weakness;

/// What a site file needs, to be of the newest format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Upgrade {
    /// It is of that format already.
    NotNeeded,
    /// The newest format would refuse its layout, for these reasons.
    LayoutFallsShort(Vec<Weakness>),
    /// These are the upgraded file's bytes, as many as the old one's.
    Rewritten(Vec<u8>),
}

impl Upgrade {
    /// The version that an upgrade leads to.
    pub const VERSION: u8 = NEWEST_VERSION;

    /// Works out the upgrade of a file, which must be a right site file of some version.
    pub fn of(name: &str, bytes: &[u8]) -> Result<Self, FileError> {
        let source = Source::decode(name, bytes)?;
        let site = Site::parse(&source)?;
        if source.version(NEWEST_VERSION)? == NEWEST_VERSION {
            return Ok(Self::NotNeeded);
        }
        if !site.shortfalls.is_empty() {
            return Ok(Self::LayoutFallsShort(site.shortfalls));
        }
        let upgraded = source.with_version(bytes, NEWEST_VERSION)?;
        // Nothing is handed out that a node would then refuse.
        Site::parse(&Source::decode(name, &upgraded)?)?;
        Ok(Self::Rewritten(upgraded))
    }
}
