//! `railcan reset` and `railcan policy`: the operator's commands to a running crossing node.

use std::path::PathBuf;

use anyhow::{Error, Result, ensure};
use railcan_control::input::Input;
use railcan_nodes::console;
use railcan_protocol::message::Policy;
use railcan_site::file::Word;
use railcan_site::{Site, TrackSpec};

use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
struct ConsoleFlags {
    #[command(flatten)]
    site: SiteFlag,
    /// The node's --run-dir, if it was given one
    #[arg(long, value_name = "DIR")]
    run_dir: Option<PathBuf>,
}

impl ConsoleFlags {
    /// Returns whether the node obeyed.
    fn command(&self, site: &Site, input: Input) -> Result<bool> {
        console::command(self.run_dir.as_deref(), site, input).map_err(Error::msg)
    }
}

#[derive(Debug, clap::Args)]
pub struct ResetFlags {
    /// The track that you have seen to be clear; not needed if the site has only one
    track: Option<String>,
    #[command(flatten)]
    console: ConsoleFlags,
}

impl ResetFlags {
    pub fn run(self) -> Result<Conclusion> {
        let site = self.console.site.load()?;
        let track = self.chosen_track(&site)?;
        let obeyed = self.console.command(&site, Input::Reset(track.id))?;
        if obeyed {
            println!("track {} is reset", track.name);
        } else {
            println!("{}", track.describe_refusal());
        }
        Ok(Conclusion::holds_if(obeyed))
    }

    fn chosen_track<'a>(&self, site: &'a Site) -> Result<&'a TrackSpec> {
        if let Some(name) = &self.track {
            return site.track_named(name).map_err(Error::msg);
        }
        let names: Vec<&str> = site.tracks.iter().map(|track| &*track.name).collect();
        ensure!(
            names.len() == 1,
            "say which track is clear: {}",
            names.join(", ")
        );
        Ok(&site.tracks[0])
    }
}

#[derive(Debug, clap::Args)]
pub struct PolicyFlags {
    /// trains-first, cars-first, fast-trains-then-cars or all-halt. It holds until the node
    /// restarts
    policy: Word<Policy>,
    #[command(flatten)]
    console: ConsoleFlags,
}

impl PolicyFlags {
    pub fn run(self) -> Result<Conclusion> {
        let site = self.console.site.load()?;
        let Word(policy) = self.policy;
        let obeyed = self.console.command(&site, Input::Policy(policy))?;
        println!("the policy is {policy}");
        Ok(Conclusion::holds_if(obeyed))
    }
}
