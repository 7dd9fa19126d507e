//! The repository's files, and a folder for a test's own.

use std::fs::{self, File};

/// A path in the repository.
pub fn path(relative: &str) -> String {
    format!("{}/{relative}", env!("CARGO_MANIFEST_DIR"))
}

/// The text of a file in the repository.
pub fn contents(relative: &str) -> String {
    fs::read_to_string(path(relative)).unwrap()
}

/// A site like the demo's, but small and quick enough to run in real time.
pub const BENCH_SITE: &str = "tests/data/bench.toml";

/// A folder for a test's files.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn folder(&self) -> String {
        self.path("")
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    /// Writes a file, and returns its path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    /// Opens a file for a process to write to, after what is in it already.
    pub fn append_to(&self, name: &str) -> File {
        let mut options = File::options();
        options.create(true).append(true);
        options.open(self.path(name)).unwrap()
    }

    /// The text of a file, which is empty if there is no such file.
    pub fn read(&self, name: &str) -> String {
        let bytes = fs::read(self.path(name)).unwrap_or_default();
        String::from_utf8_lossy(&bytes).into()
    }
}
