//! The flag that names the site, and the scenario that may name it instead.

use std::path::{Path, PathBuf};

use anyhow::Result;
use railcan_sim::scenario::{self, Scenario};
use railcan_site::file::Source;
use railcan_site::{Site, WeaknessKind};

const DEMO_SITE: &str = include_str!("../../deploy/sites/demo.toml");

#[derive(Clone, Debug, clap::Args)]
pub struct SiteFlag {
    /// The site file [default: the built-in demo site]
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,
}

/// A site, and the scenario to run on it if one was named.
pub struct ScriptedSite {
    pub site: Site,
    /// The file from which the site was read; none for the built-in one.
    pub site_path: Option<PathBuf>,
    pub scenario: Option<Scenario>,
}

impl SiteFlag {
    pub fn load(&self) -> Result<Site> {
        let source = read_site(self.site.as_deref())?;
        let site = Site::parse(&source)?;
        for weakness in site.wiring_weaknesses() {
            if weakness.kind == WeaknessKind::CutWirePermits {
                eprintln!("warning: {}: {weakness}", source.name);
            }
        }
        Ok(site)
    }

    /// Reads a scenario, and takes the site file that it names if the flag names none.
    pub fn load_with_scenario(&self, path: Option<&Path>) -> Result<ScriptedSite> {
        let mut site_path = self.site.clone();
        let mut script = None;
        if let Some(path) = path {
            let text = Source::read(path)?;
            if let Some(named) = scenario::site_of(&text)?
                && site_path.is_none()
            {
                site_path = Some(path.parent().unwrap_or(path).join(named));
            }
            script = Some(text);
        }
        let site = Site::parse(&read_site(site_path.as_deref())?)?;
        let scenario = match script {
            Some(text) => Some(Scenario::parse(&text, &site)?),
            None => None,
        };
        Ok(ScriptedSite {
            site,
            site_path,
            scenario,
        })
    }
}

/// Reads a site file, or else takes the built-in demo site.
pub fn read_site(path: Option<&Path>) -> Result<Source> {
    match path {
        Some(path) => Ok(Source::read(path)?),
        None => Ok(Source {
            name: "the demo site".into(),
            text: DEMO_SITE.into(),
        }),
    }
}
