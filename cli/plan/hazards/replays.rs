//! The scenario files that replay the table's findings.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use railcan_sim::hazards::HazardTable;

use super::findings::{self, RowFinding};

/// A folder for one scenario file for each finding.
pub struct ReplayFolder {
    folder: PathBuf,
    /// The site's file, unless it is the built-in one.
    site_path: Option<PathBuf>,
}

impl ReplayFolder {
    pub fn create(folder: &Path, site_path: Option<PathBuf>) -> Result<Self> {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        Ok(Self {
            folder: folder.to_owned(),
            site_path,
        })
    }

    pub fn fill(&self, table: &HazardTable) -> Result<()> {
        for member in findings::all(table) {
            let path = self.file(&member);
            fs::write(&path, &member.finding.scenario)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }

    /// The shell command that replays a finding.
    pub fn command(&self, member: &RowFinding<'_>) -> String {
        let site = match &self.site_path {
            Some(path) => format!(" --site {}", shell_word(path)),
            None => String::new(),
        };
        let file = shell_word(&self.file(member));
        format!("railcan sim{site} --seed {} {file}", member.finding.seed)
    }

    /// The name has nothing from the site file in it, so it cannot lead out of the folder.
    fn file(&self, member: &RowFinding<'_>) -> PathBuf {
        let name = format!("{:03}-{}.toml", member.number, member.row.failure);
        self.folder.join(name)
    }
}

fn shell_word(path: &Path) -> String {
    let text = path.to_string_lossy();
    let is_plain = |character: char| character.is_alphanumeric() || "/._-".contains(character);
    if text.chars().all(is_plain) {
        text.into_owned()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}
