//! `railcan init`: a site file to start from.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};

/// A kind of site.
#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
enum Template {
    /// One gated crossing with axle counters, on one board with no CAN hardware
    #[default]
    Crossing,
    /// A model railway in HO scale, with a servo barrier and beams, on one board
    #[value(alias = "ho")]
    Model,
    /// A park railway's crossing, worked both ways, with a supervised train
    Park,
    /// A crossing with track circuits, and a signal each way
    Branch,
    /// A crossing with lights and no gate, and a long cable
    Lights,
    /// A crossing over four tracks, with signals
    FourTracks,
    /// A supervised tram with doors, a speed restriction and a signal
    Tramway,
    /// A single line to a terminus, with three crossings and block signals
    Line,
    /// A circuit with two crossings and block signals
    Loop,
}

impl Template {
    fn text(self) -> &'static str {
        match self {
            Self::Crossing => include_str!("../../deploy/sites/first-crossing.toml"),
            Self::Model => include_str!("../../deploy/sites/ho.toml"),
            Self::Park => include_str!("../../deploy/sites/park.toml"),
            Self::Branch => include_str!("../../deploy/sites/branch.toml"),
            Self::Lights => include_str!("../../deploy/sites/long-approach.toml"),
            Self::FourTracks => include_str!("../../deploy/sites/four-tracks.toml"),
            Self::Tramway => include_str!("../../deploy/sites/demo.toml"),
            Self::Line => include_str!("../../deploy/sites/park-line.toml"),
            Self::Loop => include_str!("../../deploy/sites/loop.toml"),
        }
    }
}

#[derive(Debug, clap::Args)]
pub struct InitFlags {
    /// The file to write, which must not exist; - is standard output
    #[arg(default_value = "site.toml")]
    file: PathBuf,
    /// The kind of site to start from
    #[arg(
        long,
        value_name = "KIND",
        value_enum,
        default_value_t,
        ignore_case = true
    )]
    template: Template,
    /// The same as --template line
    #[arg(long, conflicts_with = "template")]
    line: bool,
}

impl InitFlags {
    pub fn run(self) -> Result<()> {
        let template = if self.line {
            Template::Line
        } else {
            self.template
        };
        let text = template.text().as_bytes();
        if self.file.as_os_str() == "-" {
            return Ok(io::stdout().write_all(text)?);
        }
        let name = self.file.display();
        File::create_new(&self.file)
            .and_then(|mut file| file.write_all(text))
            .with_context(|| format!("cannot make {name}"))?;
        eprintln!("Wrote {name}. Edit it, and then try: railcan sim --site {name}");
        if matches!(template, Template::Crossing) {
            eprintln!("It is one crossing. `railcan init --help` lists the other kinds of site.");
        }
        Ok(())
    }
}
