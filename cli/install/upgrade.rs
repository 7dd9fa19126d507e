//! `railcan upgrade`: a site file in the newest format.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use railcan_site::Upgrade;
use railcan_site::file::Source;

use crate::shared::conclusion::Conclusion;

#[derive(Debug, clap::Args)]
pub struct UpgradeFlags {
    /// The site file. Its comments, layout and encoding are kept
    file: PathBuf,
}

impl UpgradeFlags {
    pub fn run(self) -> Result<Conclusion> {
        let name = self.file.display().to_string();
        let version = Upgrade::VERSION;
        let out = &mut io::stdout().lock();
        match Upgrade::of(&name, &Source::read_bytes(&self.file)?)? {
            Upgrade::NotNeeded => writeln!(out, "{name} is of version {version} already.")?,
            Upgrade::Rewritten(bytes) => {
                overwrite(&self.file, &bytes).with_context(|| format!("cannot write {name}"))?;
                writeln!(
                    out,
                    "{name} is now of version {version}. Its digest is the same, so no board \
                     needs to restart.\nTo see what else the site lacks, run: \
                     railcan hazards --site {name}"
                )?;
            }
            Upgrade::LayoutFallsShort(shortfalls) => {
                writeln!(
                    out,
                    "{name} is unchanged, and still runs. Version {version} would refuse it:"
                )?;
                for shortfall in shortfalls {
                    writeln!(out, "  - {shortfall}")?;
                }
                return Ok(Conclusion::Fails);
            }
        }
        Ok(Conclusion::Holds)
    }
}

/// Writes over the old bytes, which keeps the file's owner, mode and links. Only one byte differs,
/// so the file is whole even if the power fails meanwhile.
fn overwrite(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::options().write(true).open(path)?;
    file.write_all(bytes)?;
    file.sync_all()
}
