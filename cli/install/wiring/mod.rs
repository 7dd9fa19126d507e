//! `railcan wiring`: what to buy and how to connect it, from the site file.
//!
//! | Module | Holds |
//! |---|---|
//! | `meaning` | What each terminal connects to, and what its levels mean, in railway words |
//! | `header` | The pins of a Raspberry Pi's header |
//! | `board` | Which nodes are on a board, and which could be |
//! | `terminals`, `parts`, `notes` | The three lists for a board |
//! | `text`, `diagram` | Those lists as text, and as SVG |

mod board;
mod diagram;
mod header;
pub mod meaning;
mod notes;
mod parts;
mod terminals;
mod text;

use std::io;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use self::board::Board;
use super::named_nodes;
use crate::shared::conclusion::Conclusion;
use crate::shared::site_flag::SiteFlag;

#[derive(Debug, clap::Args)]
pub struct WiringFlags {
    #[command(flatten)]
    site: SiteFlag,
    /// Show one board that runs this node; may be repeated [default: a board for each node]
    #[arg(long, value_name = "NODE")]
    name: Vec<String>,
    /// Write a diagram to this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
}

impl WiringFlags {
    pub fn run(self) -> Result<Conclusion> {
        let site = self.site.load()?;
        let boards = if self.name.is_empty() {
            Board::one_for_each_node(&site)
        } else {
            vec![Board::new(&site, named_nodes(&site, &self.name)?)]
        };
        if let Some(path) = &self.svg {
            let is_diagram = path
                .extension()
                .is_some_and(|end| end.eq_ignore_ascii_case("svg"));
            ensure!(
                is_diagram || !path.is_file(),
                "{} exists and is no diagram; give --svg a name that ends in .svg",
                path.display()
            );
            svg::save(path, &diagram::draw(&site, &boards))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        text::write(&mut io::stdout().lock(), &site, &boards)?;
        let has_no_clash = boards.iter().all(|board| board.clashes().is_empty());
        Ok(Conclusion::holds_if(has_no_clash))
    }
}
