//! A reset key on a line.

use railcan_control::block::SectionId;
use railcan_site::{Site, TrackId};

/// What is done with a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyAction {
    /// It is turned.
    Turn,
    /// The track has been walked, and its key is held for long enough to say so.
    Hold,
}

/// One of a line's reset keys. Crossings and block nodes are named by their positions in its lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineKey {
    /// That of one track at one crossing.
    Track {
        /// The crossing.
        crossing: usize,
        /// The crossing's own id for the track.
        track: TrackId,
    },
    /// That of a block section.
    Section {
        /// The block node.
        block: usize,
        /// The section.
        section: SectionId,
    },
}

impl LineKey {
    /// Every key of a line.
    pub fn all(site: &Site) -> Vec<Self> {
        let mut keys = Vec::new();
        for (crossing, spec) in site.line_crossings().iter().enumerate() {
            let tracks = spec.site.tracks.iter().map(|track| track.id);
            keys.extend(tracks.map(|track| Self::Track { crossing, track }));
        }
        for (block, spec) in site.blocks().iter().enumerate() {
            let sections = spec.sections.iter().map(|section| section.id);
            keys.extend(sections.map(|section| Self::Section { block, section }));
        }
        keys
    }

    /// Its name in a scenario: that of its section, or of its crossing. That is followed by the
    /// track's where the crossing has several, or by the node's where several have the section.
    pub fn name(self, site: &Site) -> String {
        match self {
            Self::Track { crossing, track } => {
                let spec = &site.line_crossings()[crossing];
                match spec.site.tracks.as_slice() {
                    [_] => spec.name.clone(),
                    tracks => format!("{} {}", spec.name, tracks[track.index()].name),
                }
            }
            Self::Section { block, section } => {
                let spec = &site.blocks()[block];
                let name = &spec.sections[section.index()].name;
                let all = site.blocks().iter().flat_map(|other| &other.sections);
                if all.filter(|other| other.name == *name).count() == 1 {
                    name.clone()
                } else {
                    format!("{name} {}", site.nodes[spec.node].name)
                }
            }
        }
    }
}
