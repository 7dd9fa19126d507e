//! The stretches of one track whose entering and leaving are events.

use std::ops::RangeInclusive;

use railcan_control::klv::{Along, Placed};
use railcan_protocol::units::Distance;
use railcan_site::{Direction, Site, TrackId, TrackSpec};

use crate::plant::measures::distance;

/// What a stretch is. A crossing is named by its position in the line's list, and a track by that
/// crossing's own id for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Feature {
    Sensors {
        crossing: u8,
        track: TrackId,
    },
    Island {
        crossing: u8,
        track: TrackId,
    },
    Road {
        crossing: u8,
        track: TrackId,
    },
    /// A block section, by its position among [`Landmarks::section_names`].
    Section(usize),
}

/// A stretch of the track.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Landmark {
    pub from: Distance,
    pub to: Distance,
    pub feature: Feature,
}

impl Placed for Landmark {
    fn place(&self) -> Distance {
        self.from
    }

    fn moved(mut self, by: Distance) -> Self {
        self.from += by;
        self.to += by;
        self
    }
}

/// One track's landmarks, in order of their lowest places.
pub(crate) struct Landmarks {
    list: Vec<Landmark>,
    lap: Option<Distance>,
    longest: Distance,
    pub(super) section_names: Vec<String>,
}

impl Landmarks {
    pub fn of(site: &Site, track: &TrackSpec) -> Self {
        let mut list = of_crossings(site, track.id);
        let mut section_names: Vec<String> = Vec::new();
        let blocks = site.blocks().iter().filter(|block| block.track == track.id);
        for section in blocks.flat_map(|block| &block.sections) {
            if !section_names.contains(&section.name) {
                list.push(Landmark {
                    from: section.from,
                    to: section.to,
                    feature: Feature::Section(section_names.len()),
                });
                section_names.push(section.name.clone());
            }
        }
        if let Some(lap) = track.lap() {
            for landmark in list.iter_mut().filter(|one| one.from < track.from) {
                *landmark = landmark.moved(lap);
            }
        }
        list.sort_by_key(Placed::place);
        let lengths = list.iter().map(|one| one.to - one.from);
        Self {
            longest: lengths.max().unwrap_or_default(),
            list,
            lap: track.lap(),
            section_names,
        }
    }

    /// Those that reach into a stretch of the track.
    pub(super) fn touching(&self, places: RangeInclusive<f64>) -> impl Iterator<Item = Landmark> {
        let from = distance(*places.start());
        let to = distance(*places.end());
        let nearby = Along::new(&self.list, self.lap).beyond(from - self.longest - Distance::mm(1));
        nearby
            .take_while(move |landmark| landmark.from <= to)
            .filter(move |landmark| from <= landmark.to)
    }
}

fn of_crossings(site: &Site, on: TrackId) -> Vec<Landmark> {
    let mut list = Vec::new();
    for (crossing, spec) in (0..).zip(site.line_crossings()) {
        let Some(track) = spec.own_track(on) else {
            continue;
        };
        let own = &spec.site.tracks[track.index()];
        let edge = spec.site.road_edge();
        let around = |below: Distance, above: Distance, feature| Landmark {
            from: spec.at - below,
            to: spec.at + above,
            feature,
        };
        list.extend([
            around(
                own.approach(Direction::Up),
                own.approach(Direction::Down),
                Feature::Sensors { crossing, track },
            ),
            around(
                own.island(Direction::Up),
                own.island(Direction::Down),
                Feature::Island { crossing, track },
            ),
            around(edge, edge, Feature::Road { crossing, track }),
        ]);
    }
    list
}
