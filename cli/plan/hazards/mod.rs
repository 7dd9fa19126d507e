//! `railcan hazards`: a site's failure-mode table, worked out in the simulator.

mod html;
mod json;
mod meter;
mod text;
mod wording;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use railcan_sim::hazards;

use self::meter::RunMeter;
use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::SiteFlag;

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
}

impl HazardsFlags {
    pub fn run(self) -> Result<Conclusion> {
        let site = self.site.load()?;
        // The file is made first, so that a wrong path does not waste the runs.
        let mut page = None;
        if let Some(path) = &self.html {
            page = Some(File::create(path).with_context(|| cannot_write(path))?);
        }

        let mut meter = RunMeter::start();
        let table = hazards::analyse(&site, |done, total| meter.show(done, total));
        meter.finish();

        if let (Some(file), Some(path)) = (page, &self.html) {
            let mut out = BufWriter::new(file);
            let written = html::write(&mut out, &site, &table).and_then(|()| out.flush());
            written.with_context(|| cannot_write(path))?;
        }
        let out = &mut io::stdout().lock();
        let printed = if self.json {
            writeln!(out, "{:#}", json::table(&site, &table))
        } else {
            text::print(out, &site, &table)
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
