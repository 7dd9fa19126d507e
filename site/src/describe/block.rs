//! A block controller's signals and sections in words.

use railcan_control::LONG_PRESS;
use railcan_control::block::{Bounds, NextSignal};
use railcan_control::track::Place;
use railcan_protocol::field::Words;
use railcan_protocol::message::{BlockSignals, Track, TrackState};
use railcan_protocol::words;

use crate::site::Site;
use crate::spec::block::{BlockSignalSpec, BlockSpec, SectionSpec};
use crate::spec::track::SensorSpec;

words! {
    /// What a block signal shows.
    BlockAspect {
        /// Stop.
        Halt = "halt",
        /// Proceed, on a signal of two aspects.
        Go = "go",
        /// Proceed, and be ready to stop at the next signal.
        Caution = "caution",
        /// Proceed: the next signal shows go too.
        Clear = "clear",
    }
}

impl BlockSignalSpec {
    /// What it shows, by its node's report.
    pub fn aspect(&self, report: BlockSignals) -> BlockAspect {
        if report.go & self.id.bit() == 0 {
            BlockAspect::Halt
        } else if self.config.next == NextSignal::NotShown {
            BlockAspect::Go
        } else if report.clear & self.id.bit() == 0 {
            BlockAspect::Caution
        } else {
            BlockAspect::Clear
        }
    }
}

impl SectionSpec {
    /// Why its node may refuse to reset it. The frames do not say which reason held.
    pub fn describe_refusal(&self) -> String {
        let reason = match self.config.bounds {
            Bounds::Counters { .. } => format!(
                "a sensor is active or not heard, or a train is counted in and its counts have \
                 not been still for {}",
                self.config.stuck_after
            ),
            Bounds::Circuit(_) => format!(
                "its circuit is occupied or not heard, or lost a train within the last {:.0}",
                self.config.transit
            ),
        };
        format!("a reset of section {} was refused: {reason}", self.name)
    }

    /// What a preparatory reset of it means.
    pub fn describe_preparation(&self) -> String {
        let until = match self.config.bounds {
            Bounds::Counters { low: None, .. } | Bounds::Counters { high: None, .. } => "",
            Bounds::Counters { .. } | Bounds::Circuit(_) => {
                " until the counts show otherwise, as when a train has passed through"
            }
        };
        format!(
            "section {} is reset, but a train may still be in it, so its signals stay at \
             halt{until}. If you have walked the whole section, hold its key for {LONG_PRESS} and \
             let go, or run `{} --walked`.",
            self.name,
            self.reset_command()
        )
    }

    fn reset_command(&self) -> String {
        let name = &self.name;
        let is_plain = name
            .chars()
            .all(|letter| letter.is_alphanumeric() || letter == '_');
        if is_plain {
            format!("railcan reset --section {name}")
        } else {
            format!("railcan reset --section='{}'", name.replace('\'', r"'\''"))
        }
    }
}

impl Site {
    /// A section's state in words: why it is not proved clear, and how to end a doubt.
    pub fn describe_section(&self, section: &SectionSpec, report: Track) -> String {
        let name = &section.name;
        let state = report.state;
        if !state.in_doubt() {
            return format!("section {name} is {state}");
        }
        let standing = if report.holds_gate {
            "is in doubt"
        } else {
            "has a defect"
        };
        let meaning = match state {
            TrackState::Restart => "The node has started and does not know what is in it.",
            _ => state.meaning(),
        };
        let mut words = format!("section {name} {standing}, {state}: {meaning}");
        words += &self.point_to(self.suspects_in(section, report));
        let is_circuit = matches!(section.config.bounds, Bounds::Circuit(_));
        if super::track::needs_reset(state, is_circuit) {
            words += &format!(
                " Once you have seen that it is clear, turn its reset key or run `{}`.",
                section.reset_command()
            );
        }
        words
    }

    /// The state of the conditions of the signals that lead into a section, in words.
    pub fn describe_block_conditions(
        &self,
        block: &BlockSpec,
        section: &SectionSpec,
        any_is_low: bool,
    ) -> String {
        let name = &section.name;
        if !any_is_low {
            return format!("the conditions for section {name} all hold");
        }
        let signals = block.signals.iter();
        let leading_in = signals.filter(|signal| signal.config.route().contains(section.id));
        let mut inputs: Vec<&str> = leading_in
            .flat_map(|signal| &signal.conditions)
            .map(|&position| self.conditions[position].name.as_str())
            .collect();
        inputs.sort_unstable();
        inputs.dedup();
        format!(
            "a signal into section {name} cannot show go, since one of these inputs is low: {}",
            inputs.join(", ")
        )
    }

    /// The sensors that a section's doubt concerns.
    pub fn suspects_in(&self, section: &SectionSpec, report: Track) -> Vec<&SensorSpec> {
        let place = Place::from_number(report.sensor);
        let slots = match (section.config.bounds, report.state) {
            (_, state) if !state.in_doubt() || state == TrackState::Restart => [None, None],
            (Bounds::Circuit(slot), _) => [Some(slot), None],
            // Two counts that differ do not show which end is wrong.
            (
                Bounds::Counters { low, high },
                TrackState::CountsDisagree | TrackState::LeaveWithoutApproach,
            ) => [low, high],
            (Bounds::Counters { high, .. }, _) if place == Some(Place::HighInner) => [high, None],
            (Bounds::Counters { low, .. }, _) => [low, None],
        };
        let slots = slots.into_iter().flatten();
        slots.filter_map(|slot| self.sensor_in_slot(slot)).collect()
    }
}
