//! `railcan reset` and `railcan policy`: the operator's commands to a running crossing node.

use std::path::PathBuf;

use anyhow::{Error, Result, ensure};
use railcan_control::input::Input;
use railcan_nodes::console::{self, Obedience};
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
    fn command(&self, site: &Site, input: Input) -> Result<Obedience> {
        console::command(self.run_dir.as_deref(), site, input).map_err(Error::msg)
    }
}

#[derive(Debug, clap::Args)]
pub struct ResetFlags {
    /// The track that you have seen to be clear; not needed if the site has only one
    track: Option<String>,
    /// You have walked the whole track, and it is empty whatever its counts say
    #[arg(long)]
    walked: bool,
    #[command(flatten)]
    console: ConsoleFlags,
}

impl ResetFlags {
    pub fn run(self) -> Result<Conclusion> {
        let site = self.console.site.load()?;
        let track = self.chosen_track(&site)?;
        let input = if self.walked {
            Input::Walked(track.id)
        } else {
            Input::Reset(track.id)
        };
        let obedience = self.console.command(&site, input)?;
        match obedience {
            Obedience::Done => println!("track {} is reset", track.name),
            Obedience::Prepared => println!("{}", track.describe_preparation()),
            Obedience::Refused => println!("{}", track.describe_refusal()),
        }
        Ok(Conclusion::holds_if(obedience != Obedience::Refused))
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
        let obeyed = self.console.command(&site, Input::Policy(policy))? == Obedience::Done;
        println!("the policy is {policy}");
        Ok(Conclusion::holds_if(obeyed))
    }
}
