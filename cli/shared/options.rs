//! What several commands share: the site, the scenario, and a progress bar.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use railcan_sim::scenario::{self, Scenario};
use railcan_site::Site;
use railcan_site::file::Source;

const DEMO_SITE: &str = include_str!("../../deploy/sites/demo.toml");

#[derive(Clone, Debug, clap::Args)]
pub struct SiteFlag {
    /// The site file [default: the built-in demo site]
    #[arg(long, value_name = "FILE")]
    pub site: Option<PathBuf>,
}

impl SiteFlag {
    pub fn source(&self) -> Result<Source> {
        let demo = || {
            Ok(Source {
                name: "the demo site".into(),
                text: DEMO_SITE.into(),
            })
        };
        Ok(self.site.as_deref().map_or_else(demo, Source::read)?)
    }

    pub fn load(&self) -> Result<Site> {
        Ok(Site::parse(&self.source()?)?)
    }

    /// Reads a scenario, and takes the site file that it names if the flag names none.
    pub fn with_scenario(&mut self, path: Option<&Path>) -> Result<(Site, Option<Scenario>)> {
        let Some(path) = path else {
            return Ok((self.load()?, None));
        };
        let source = Source::read(path)?;
        let named =
            scenario::site_of(&source)?.map(|site| path.parent().unwrap_or(path).join(site));
        self.site = self.site.take().or(named);
        let site = self.load()?;
        let scenario = Scenario::parse(&source, &site)?;
        Ok((site, Some(scenario)))
    }
}

/// A progress bar on stderr, which shows only on a terminal.
pub fn progress(length: u64, counts: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{{bar:40}} {counts}, {{eta}} left"));
    ProgressBar::new(length).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
