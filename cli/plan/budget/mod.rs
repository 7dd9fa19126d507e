//! `railcan budget`: worst-case latencies against deadlines.

mod json;
mod message_set;
mod text;

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use railcan_site::budget::Budget;

use self::message_set::AnalysedSet;
use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
pub struct BudgetFlags {
    #[command(flatten)]
    site: SiteFlag,
    /// Analyse this bare message set instead, for priority queues and no errors
    #[arg(long, value_name = "FILE", conflicts_with = "site")]
    messages: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl BudgetFlags {
    pub fn run(self) -> Result<Conclusion> {
        let out = &mut io::stdout().lock();
        match &self.messages {
            Some(path) => self.judge_message_set(out, &AnalysedSet::read(path)?),
            None => self.judge_site(out),
        }
    }

    fn judge_site(&self, out: &mut impl Write) -> Result<Conclusion> {
        let site = self.site.load()?;
        let budget = Budget::of(&site);
        if self.json {
            writeln!(out, "{:#}", json::budget(&site, &budget))?;
        } else {
            text::print(out, &site, &budget)?;
        }
        Ok(Conclusion::holds_if(budget.misses().is_empty()))
    }

    /// A bare set has no deadlines, so only an overload is a miss.
    fn judge_message_set(&self, out: &mut impl Write, set: &AnalysedSet) -> Result<Conclusion> {
        if self.json {
            writeln!(out, "{}", set.to_json()?)?;
        } else {
            set.print(out)?;
        }
        if set.is_bounded() {
            return Ok(Conclusion::Holds);
        }
        eprintln!(
            "the bus is loaded to {:.1} %; raise the bit rate or lengthen periods",
            set.load * 100.0
        );
        Ok(Conclusion::Fails)
    }
}
