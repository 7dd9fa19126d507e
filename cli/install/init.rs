//! `railcan init`: a site file to start from.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

const FIRST_SITE: &[u8] = include_bytes!("../../deploy/sites/first-crossing.toml");

#[derive(Debug, clap::Args)]
pub struct InitFlags {
    /// The file to write, which must not exist; - is standard output
    #[arg(default_value = "site.toml")]
    file: PathBuf,
}

impl InitFlags {
    pub fn run(self) -> Result<()> {
        if self.file.as_os_str() == "-" {
            return Ok(io::stdout().write_all(FIRST_SITE)?);
        }
        let name = self.file.display();
        File::create_new(&self.file)
            .and_then(|mut file| file.write_all(FIRST_SITE))
            .with_context(|| format!("cannot make {name}"))?;
        eprintln!("Wrote {name}. Edit it, and then try: railcan sim --site {name}");
        Ok(())
    }
}
