//! `railcan init`: a site file to start from.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

const FIRST_SITE: &[u8] = include_bytes!("../../deploy/sites/first-crossing.toml");
const FIRST_LINE: &[u8] = include_bytes!("../../deploy/sites/park-line.toml");

#[derive(Debug, clap::Args)]
pub struct InitFlags {
    /// The file to write, which must not exist; - is standard output
    #[arg(default_value = "site.toml")]
    file: PathBuf,
    /// Start from a whole line, with several crossings and block signals
    #[arg(long)]
    line: bool,
}

impl InitFlags {
    pub fn run(self) -> Result<()> {
        let text = if self.line { FIRST_LINE } else { FIRST_SITE };
        if self.file.as_os_str() == "-" {
            return Ok(io::stdout().write_all(text)?);
        }
        let name = self.file.display();
        File::create_new(&self.file)
            .and_then(|mut file| file.write_all(text))
            .with_context(|| format!("cannot make {name}"))?;
        eprintln!("Wrote {name}. Edit it, and then try: railcan sim --site {name}");
        Ok(())
    }
}
