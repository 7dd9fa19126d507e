//! `railcan reset` and `railcan policy`: the operator's commands to a running controller.

use std::path::PathBuf;

use anyhow::{Error, Result, bail, ensure};
use railcan_control::input::Input;
use railcan_nodes::console::{self, ConsoleError, Obedience};
use railcan_protocol::message::Policy;
use railcan_site::file::Word;
use railcan_site::{BlockSpec, SectionSpec, Site, TrackSpec, find};

use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
struct ConsoleFlags {
    /// On a line, the crossing that you mean; not needed if it has only one
    #[arg(long, value_name = "NAME")]
    crossing: Option<String>,
    #[command(flatten)]
    site: SiteFlag,
    /// The node's --run-dir, if it was given one
    #[arg(long, value_name = "DIR")]
    run_dir: Option<PathBuf>,
}

/// The crossing that a command is for.
struct ChosenCrossing<'a> {
    /// Its own site, which numbers its tracks as its node does.
    own: &'a Site,
    node: Option<usize>,
    /// What names it at the start of an answer. It is empty on a site of one crossing.
    heading: String,
}

impl ConsoleFlags {
    fn chosen_crossing<'a>(&self, site: &'a Site) -> Result<ChosenCrossing<'a>> {
        if site.line.is_none() {
            ensure!(
                self.crossing.is_none(),
                "this site is no line, so its crossing has no name; leave out --crossing"
            );
            return Ok(ChosenCrossing {
                own: site,
                node: site.crossing.as_ref().map(|crossing| crossing.node),
                heading: String::new(),
            });
        }
        let crossings = site.line_crossings();
        let crossing = match (&self.crossing, crossings) {
            (_, []) => bail!("this line has no crossing"),
            (Some(name), _) => {
                let names = crossings.iter().map(|crossing| &crossing.name);
                &crossings[find("crossing", name, names).map_err(Error::msg)?]
            }
            (None, [only]) => only,
            (None, _) => bail!(
                "say which crossing with --crossing: {}",
                crossing_names(site)
            ),
        };
        Ok(ChosenCrossing {
            own: &crossing.site,
            node: Some(crossing.node),
            heading: format!("crossing {}: ", crossing.name),
        })
    }

    fn command_crossing(
        &self,
        site: &Site,
        crossing: &ChosenCrossing<'_>,
        input: Input,
    ) -> Result<Obedience> {
        let Some(node) = crossing.node else {
            bail!("no crossing node for this site runs on this board; check --site");
        };
        Ok(self.command(site, node, input)?)
    }

    fn command(&self, site: &Site, node: usize, input: Input) -> Result<Obedience, ConsoleError> {
        console::command(self.run_dir.as_deref(), site, &site.nodes[node], input)
    }
}

#[derive(Debug, clap::Args)]
pub struct ResetFlags {
    /// The track that you have seen to be clear; not needed if the crossing has only one
    track: Option<String>,
    /// On a line, a block section that you have seen to be clear; may be repeated
    #[arg(long, value_name = "NAME", conflicts_with_all = ["track", "crossing"])]
    section: Vec<String>,
    /// You have walked the whole track or section, and it is empty whatever its counts say
    #[arg(long)]
    walked: bool,
    #[command(flatten)]
    console: ConsoleFlags,
}

impl ResetFlags {
    pub fn run(self) -> Result<Conclusion> {
        let site = self.console.site.load()?;
        if !self.section.is_empty() {
            return self.reset_sections(&site);
        }
        let names_a_crossing = self.console.crossing.is_some();
        if !site.blocks().is_empty() && !names_a_crossing {
            let mut choices = format!("--section with one of: {}", section_names(&site).join(", "));
            if !site.line_crossings().is_empty() {
                choices += &format!("; or --crossing with one of: {}", crossing_names(&site));
            }
            bail!("say what is clear. Give {choices}");
        }
        self.reset_track(&site)
    }

    fn reset_track(&self, site: &Site) -> Result<Conclusion> {
        let crossing = self.console.chosen_crossing(site)?;
        let track = self.chosen_track(crossing.own)?;
        let input = if self.walked {
            Input::Walked(track.id)
        } else {
            Input::Reset(track.id)
        };
        let obedience = self.console.command_crossing(site, &crossing, input)?;
        let answer = match obedience {
            Obedience::Done => format!("track {} is reset", track.name),
            Obedience::Prepared => crossing.own.describe_preparation(track),
            Obedience::Refused => track.describe_refusal(),
        };
        println!("{}{answer}", crossing.heading);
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

    /// Every name is looked up first, so that a misspelt one resets nothing.
    fn reset_sections(&self, site: &Site) -> Result<Conclusion> {
        let known = section_names(site);
        ensure!(
            !known.is_empty(),
            "this site has no block sections; leave out --section"
        );
        let mut names = Vec::new();
        for name in &self.section {
            names.push(&known[find("section", name, &known).map_err(Error::msg)?]);
        }
        let mut answers = Vec::new();
        for name in names {
            answers.extend(self.reset_section(site, name)?);
        }
        Ok(Conclusion::holds_if(!answers.contains(&Obedience::Refused)))
    }

    /// Two block nodes may watch one section, and each has its own doubt of it. This reaches those
    /// on this board.
    fn reset_section(&self, site: &Site, name: &str) -> Result<Vec<Obedience>> {
        let mut answers = Vec::new();
        let mut absent = Vec::new();
        for block in site.blocks() {
            let Some(section) = block.sections.iter().find(|section| section.name == name) else {
                continue;
            };
            match self.command_block(site, block, section) {
                Ok(obedience) => answers.push(obedience),
                Err(ConsoleError::NotRunning { .. }) => absent.push(&*site.nodes[block.node].name),
                Err(error) => return Err(error.into()),
            }
        }
        let absent = absent.join(" and ");
        ensure!(
            !answers.is_empty(),
            "section {name} is watched by {absent}, and no such node runs on this board; \
             check --site, and --run-dir if the node has it"
        );
        if !absent.is_empty() {
            eprintln!(
                "section {name} is also watched by {absent}; if it is in doubt there too, \
                 reset it on that board"
            );
        }
        Ok(answers)
    }

    fn command_block(
        &self,
        site: &Site,
        block: &BlockSpec,
        section: &SectionSpec,
    ) -> Result<Obedience, ConsoleError> {
        let input = if self.walked {
            Input::WalkedSection(section.id)
        } else {
            Input::ResetSection(section.id)
        };
        let obedience = self.console.command(site, block.node, input)?;
        let answer = match obedience {
            Obedience::Done => format!("section {} is reset", section.name),
            Obedience::Prepared => section.describe_preparation(),
            Obedience::Refused => section.describe_refusal(),
        };
        println!("{}: {answer}", site.nodes[block.node].name);
        Ok(obedience)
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
        let crossing = self.console.chosen_crossing(&site)?;
        let Word(policy) = self.policy;
        let input = Input::Policy(policy);
        let obedience = self.console.command_crossing(&site, &crossing, input)?;
        println!("{}the policy is {policy}", crossing.heading);
        Ok(Conclusion::holds_if(obedience == Obedience::Done))
    }
}

fn crossing_names(site: &Site) -> String {
    let crossings = site.line_crossings().iter();
    let names: Vec<&str> = crossings.map(|crossing| &*crossing.name).collect();
    names.join(", ")
}

/// The name of each block section, once.
fn section_names(site: &Site) -> Vec<String> {
    let mut names = Vec::new();
    for section in site.blocks().iter().flat_map(|block| &block.sections) {
        if !names.contains(&section.name) {
            names.push(section.name.clone());
        }
    }
    names
}
