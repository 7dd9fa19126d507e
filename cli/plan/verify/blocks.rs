//! The search of each block node, as text.

use std::io::{self, Write};

use railcan_sim::verify::{BlockSearch, BlockVerdict, STATE_LIMIT, search_block};
use railcan_site::{BlockSpec, PerDirection, Site};

/// Prints the search of a block node, and returns whether it has shown that the signals keep two
/// trains apart, and that each of them can show go.
pub fn verify(out: &mut impl Write, site: &Site, block: &BlockSpec) -> io::Result<bool> {
    let track = &site.tracks[block.track.index()];
    let sections: Vec<&str> = block.sections.iter().map(|one| &*one.name).collect();
    let signals: Vec<&str> = block.signals.iter().map(|one| &*one.name).collect();
    writeln!(
        out,
        "\nBlock node {}: every order of moves, stops, resets and faults",
        site.nodes[block.node].name
    )?;
    writeln!(out, "  Signals: {}", signals.join(", "))?;
    writeln!(out, "  Faults: a silent sensor, a restart, a stall")?;

    let has_traffic = PerDirection::from_fn(|direction| track.ways.includes(direction));
    let found = search_block(&BlockSearch {
        section_names: &sections,
        signal_names: &signals,
        ..BlockSearch::new(block.config(), is_ring(site, block), has_traffic)
    });
    let name = format!("two trains, {} sections", sections.len());
    writeln!(out, "  {name:<36}{:>9} states", found.states)?;
    match &found.verdict {
        BlockVerdict::Safe => {
            for signal in &found.idle_signals {
                let name = signals[signal.index()];
                writeln!(out, "  Signal {name} can never show go.")?;
            }
        }
        BlockVerdict::Unsafe(story) => {
            writeln!(out, "  The shortest counterexample:")?;
            for sentence in story {
                writeln!(out, "      {sentence}")?;
            }
        }
        BlockVerdict::CutShort => writeln!(
            out,
            "  Not all was searched: there are over {STATE_LIMIT} states."
        )?,
    }
    Ok(found.verdict == BlockVerdict::Safe && found.idle_signals.is_empty())
}

/// Whether the node works every signal of a loop.
fn is_ring(site: &Site, block: &BlockSpec) -> bool {
    let blocks = site.blocks().iter();
    let on_its_track = blocks.filter(|other| other.track == block.track);
    site.tracks[block.track.index()].lap().is_some() && on_its_track.count() == 1
}
