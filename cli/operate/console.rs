//! `railcan reset` and `railcan policy`: the operator's commands to a running crossing node.

use std::path::PathBuf;

use anyhow::{Error, ensure};
use railcan_control::input::Input;
use railcan_nodes::console;
use railcan_protocol::message::Policy;
use railcan_site::Site;
use railcan_site::file::Word;

use crate::Verdict;
use crate::shared::options::SiteFlag;

#[derive(Debug, clap::Args)]
struct Target {
    #[command(flatten)]
    site: SiteFlag,
    /// The node's --run-dir, if it was given one
    #[arg(long, value_name = "DIR")]
    run_dir: Option<PathBuf>,
}

impl Target {
    fn command(&self, site: &Site, input: Input) -> Verdict {
        console::command(self.run_dir.as_deref(), site, input).map_err(Error::msg)
    }
}

#[derive(Debug, clap::Args)]
pub struct Reset {
    /// The track that you have seen to be clear; not needed if the site has only one
    track: Option<String>,
    #[command(flatten)]
    target: Target,
}

impl Reset {
    pub fn run(self) -> Verdict {
        let site = self.target.site.load()?;
        let names: Vec<_> = site.tracks.iter().map(|track| track.name.clone()).collect();
        ensure!(
            self.track.is_some() || names.len() == 1,
            "say which track is clear: {}",
            names.join(", ")
        );
        let track = match &self.track {
            Some(name) => site.track_named(name).map_err(Error::msg)?,
            None => &site.tracks[0],
        };
        let done = self.target.command(&site, Input::Reset(track.id))?;
        match done {
            true => println!("track {} is reset", track.name),
            false => println!("{}", track.describe_refusal()),
        }
        Ok(done)
    }
}

#[derive(Debug, clap::Args)]
pub struct Select {
    /// trains-first, cars-first, fast-trains-then-cars or all-halt. It holds until the node restarts
    policy: Word<Policy>,
    #[command(flatten)]
    target: Target,
}

impl Select {
    pub fn run(self) -> Verdict {
        let done = self
            .target
            .command(&self.target.site.load()?, Input::Policy(self.policy.0))?;
        println!("the policy is {}", self.policy.0);
        Ok(done)
    }
}
