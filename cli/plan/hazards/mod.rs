//! `railcan hazards`: a site's failure-mode table, worked out in the simulator.

mod findings;
mod html;
mod json;
mod meter;
mod replays;
mod text;
mod wording;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use railcan_sim::hazards::{self, HazardScope, SweepDepth};
use railcan_site::file::Word;

use self::meter::RunMeter;
use self::replays::ReplayFolder;
use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::{ScriptedSite, SiteFlag};

#[derive(Debug, clap::Args)]
pub struct HazardsFlags {
    #[command(flatten)]
    site: SiteFlag,
    /// Print JSON, with a scenario that replays each finding
    #[arg(long)]
    json: bool,
    /// Also write the table as one page to print
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write a scenario file for each finding here, and print the command that replays it
    #[arg(long, value_name = "FOLDER")]
    replays: Option<PathBuf>,
    /// Work out only the rows of this part, kind of part or failure; may be repeated
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,
    /// How many runs each row gets: quick, usual, deep or full
    #[arg(long, default_value = "usual")]
    depth: Word<SweepDepth>,
}

impl HazardsFlags {
    pub fn run(self) -> Result<Conclusion> {
        let ScriptedSite {
            site, site_path, ..
        } = self.site.load_with_scenario(None)?;
        // The file and the folder are made first, so that a wrong path does not waste the runs.
        let mut page = None;
        if let Some(path) = &self.html {
            page = Some(File::create(path).with_context(|| cannot_write(path))?);
        }
        let mut replays = None;
        if let Some(folder) = &self.replays {
            replays = Some(ReplayFolder::create(folder, site_path)?);
        }

        let scope = HazardScope {
            depth: self.depth.0,
            only: self.only,
        };
        let mut meter = RunMeter::start();
        let table = hazards::analyse(&site, &scope, |done, total| meter.show(done, total));
        meter.finish();
        let table = table?;

        if let Some(replays) = &replays {
            replays.fill(&table)?;
        }
        if let (Some(file), Some(path)) = (page, &self.html) {
            let mut out = BufWriter::new(file);
            let written = html::write(&mut out, &site, &table).and_then(|()| out.flush());
            written.with_context(|| cannot_write(path))?;
        }
        let out = &mut io::stdout().lock();
        let printed = if self.json {
            writeln!(out, "{:#}", json::table(&site, &table))
        } else {
            text::print(out, &site, &table, replays.as_ref())
        };
        // A reader that stops after the verdict must still get the exit status that goes with it.
        match printed {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            Ok(()) | Err(_) => Ok(Conclusion::holds_if(table.is_clean())),
        }
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
