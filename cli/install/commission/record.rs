//! The dated record of a run. Each line goes to its file as it is found, and to stdout.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Context, Result, anyhow};
use railcan_site::Site;

use super::finding::{Finding, Outcome};
use super::site_text::SiteText;

const PAGE_WIDTH: usize = 100;
/// What stands before the lines under a finding.
const INDENT: &str = "         ";

/// What a run is about.
pub struct Heading<'a> {
    pub site: &'a Site,
    pub nodes: &'a [usize],
    /// The names of the checks that were not chosen.
    pub left_out: Vec<String>,
    pub plant: Option<&'a str>,
}

pub struct Record {
    path: PathBuf,
    file: File,
    site_text: SiteText,
    outcomes: Vec<Outcome>,
    has_offers: bool,
}

impl Record {
    pub fn begin(folder: &Path, heading: &Heading<'_>, site_text: SiteText) -> Result<Self> {
        let date = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
        let (path, file) = create_new(folder, &date.replace(':', "")).with_context(|| {
            format!(
                "cannot write a record in {}; name another folder with --records",
                folder.display()
            )
        })?;
        let mut record = Self {
            path,
            file,
            site_text,
            outcomes: Vec::new(),
            has_offers: false,
        };
        record.write_heading(heading, &date)?;
        Ok(record)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn count(&self, outcome: Outcome) -> usize {
        self.outcomes.iter().filter(|&&one| one == outcome).count()
    }

    pub fn begin_section(&mut self, title: &str) -> Result<()> {
        self.write(&format!("\n{title}"))
    }

    pub fn add(&mut self, subject: &str, finding: &Finding) -> Result<()> {
        self.outcomes.push(finding.outcome);
        let outcome = format!("{:<1$}", finding.outcome, INDENT.len());
        self.write_wrapped(&outcome, &format!("{subject}: {}", finding.words))?;
        for remedy in &finding.remedies {
            self.write_wrapped(INDENT, remedy)?;
        }
        for correction in &finding.corrections {
            for change in self.site_text.correct(correction) {
                self.has_offers = true;
                self.write(&format!("{INDENT}{}:{change}", self.site_text.file_name()))?;
            }
        }
        Ok(())
    }

    /// Waits until the disk has all so far. That can take longer than a heartbeat may pause.
    pub fn save(&self) -> Result<()> {
        self.file.sync_all().map_err(|error| self.unwritten(&error))
    }

    /// Adds the totals, and why the run stopped if it did so early.
    pub fn end(&mut self, stopped_by: Option<&anyhow::Error>) -> Result<()> {
        self.write("")?;
        if self.has_offers {
            let advice = "The site file has not been changed. Make the changes that you accept in \
                          the order given, copy the file to every board, and check again.";
            self.write_wrapped("", advice)?;
            for objection in self.site_text.objections() {
                self.write_wrapped("", &format!("With all of those changes, {objection}."))?;
            }
        }
        let state = match stopped_by {
            Some(error) => format!("NOT FINISHED, because {error:#}"),
            None => "Finished".into(),
        };
        let [passed, failed, skipped] =
            [Outcome::Pass, Outcome::Fail, Outcome::Skipped].map(|outcome| self.count(outcome));
        self.write(&format!(
            "{state}: {passed} passed, {failed} failed, {skipped} skipped."
        ))?;
        if skipped > 0 {
            self.write("What was skipped is not proved.")?;
        }
        self.write("\nChecked by: ______________________    Signed: ______________________")?;
        self.save()
    }

    fn write_heading(&mut self, heading: &Heading<'_>, date: &str) -> Result<()> {
        let site = heading.site;
        let names: Vec<&str> = heading
            .nodes
            .iter()
            .map(|&node| site.nodes[node].name.as_str())
            .collect();
        let file = self.site_text.file_name().to_owned();
        self.write(&format!(
            "Commissioning record, by railcan {}",
            env!("CARGO_PKG_VERSION")
        ))?;
        self.write(&format!(
            "Site:    {}, digest {:06X}",
            site.name, site.wire.digest
        ))?;
        self.write(&format!("File:    {file}"))?;
        self.write(&format!("Board:   {}", host_name()))?;
        self.write(&format!("Nodes:   {}", names.join(", ")))?;
        self.write(&format!("Date:    {date} (UTC, by this board's clock)"))?;
        if let Some(address) = heading.plant {
            self.write(&format!(
                "Pins:    simulated, at {address}; no real wire was checked"
            ))?;
        }
        if !heading.left_out.is_empty() {
            self.write(&format!("Omitted: {}", heading.left_out.join(", ")))?;
        }
        for caveat in site.caveats() {
            self.write_wrapped("Note:    ", &caveat)?;
        }
        Ok(())
    }

    fn write_wrapped(&mut self, start: &str, words: &str) -> Result<()> {
        let indent = " ".repeat(start.len());
        let layout = textwrap::Options::new(PAGE_WIDTH)
            .initial_indent(start)
            .subsequent_indent(&indent)
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        self.write(&textwrap::fill(words, layout))
    }

    fn write(&mut self, lines: &str) -> Result<()> {
        let text = format!("{lines}\n");
        let written = self.file.write_all(text.as_bytes());
        // The file is the record, so the run goes on if nobody reads stdout any more.
        io::stdout().write_all(text.as_bytes()).ok();
        written.map_err(|error| self.unwritten(&error))
    }

    fn unwritten(&self, error: &io::Error) -> anyhow::Error {
        anyhow!("{} cannot be written: {error}", self.path.display())
    }
}

/// A board with no battery clock may have the same date twice, so a name that is taken gets a
/// number.
fn create_new(folder: &Path, date: &str) -> io::Result<(PathBuf, File)> {
    fs::create_dir_all(folder)?;
    let mut path = folder.join(format!("commission-{date}.txt"));
    for number in 2..u16::MAX {
        match File::create_new(&path) {
            Ok(file) => return Ok((path, file)),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                path = folder.join(format!("commission-{date}-{number}.txt"));
            }
            Err(error) => return Err(error),
        }
    }
    Err(ErrorKind::AlreadyExists.into())
}

fn host_name() -> String {
    match fs::read_to_string("/proc/sys/kernel/hostname") {
        Ok(name) => name.trim().into(),
        Err(error) => format!("its name cannot be read: {error}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_of_the_same_date_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let (first, mut file) = create_new(folder.path(), "today").unwrap();
        file.write_all(b"earlier").unwrap();
        let (second, _) = create_new(folder.path(), "today").unwrap();
        assert_eq!(second, folder.path().join("commission-today-2.txt"));
        assert_eq!(fs::read(first).unwrap(), b"earlier");
    }
}
