//! The site files that the tests start from.

use railcan_site::Site;
use railcan_site::file::{FileError, Source};

pub const DEMO: &str = include_str!("../../../deploy/sites/demo.toml");
pub const PARK: &str = include_str!("../../../deploy/sites/park.toml");
pub const MODEL: &str = include_str!("../../../deploy/sites/model.toml");
pub const HO: &str = include_str!("../../../deploy/sites/ho.toml");
/// A frozen site file of format 1 that uses every key. Later releases must read it, and find the
/// same digest.
pub const EVERY_KEY: &str = include_str!("../data/version-1.toml");

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Site, FileError> {
    Site::parse(&Source::decode("site.toml", bytes.as_ref())?)
}

/// The caveats of a right file, a line for each.
pub fn caveats(text: &str) -> String {
    read(text).unwrap().caveats().join("\n")
}

/// A shipped site file with one change.
pub struct ChangedFile {
    pub text: String,
    /// Text on the line that the error must name.
    culprit: &'static str,
}

pub fn change(site: &str, from: &str, to: &'static str) -> ChangedFile {
    assert!(site.contains(from), "{from}");
    ChangedFile {
        text: site.replacen(from, to, 1),
        culprit: to,
    }
}

impl ChangedFile {
    /// The error names the first line with this text, and not the changed line.
    pub fn at(self, culprit: &'static str) -> Self {
        Self { culprit, ..self }
    }

    #[track_caller]
    pub fn expect_refusal(self, remedy: &str) {
        let index = self
            .text
            .lines()
            .position(|line| line.contains(self.culprit));
        let place = format!("site.toml:{}: ", index.unwrap() + 1);
        let message = refusal(&self.text);
        assert!(
            message.starts_with(&place),
            "{place}is not named in {message}"
        );
        assert!(message.contains(remedy), "{message}");
    }
}

pub fn refusal(bytes: impl AsRef<[u8]>) -> String {
    read(bytes).unwrap_err().to_string()
}
