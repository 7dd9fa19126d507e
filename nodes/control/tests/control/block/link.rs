//! The controller's place among pins and frames.

use std::collections::BTreeSet;

use railcan_control::block::{BlockController, BlockSignalId, SectionId};
use railcan_control::pins::{PinReadings, Pins, input, output};
use railcan_control::track::{ConditionId, Direction};
use railcan_protocol::link::Link;
use railcan_protocol::message::{BlockSignals, Kind, LineLock, TrackState, TrackStatus};
use railcan_protocol::units::{Clock, Instant};
use railcan_protocol::wire::Address;

use super::plans::{FIRST_REPORT, Plan};
use crate::railway::{Board, Railway, leak};
use crate::system::node_config;

#[test]
fn a_step_publishes_the_signals_and_each_section_in_its_slot() {
    let mut config = node_config(&Railway::standard(), Board::Crossing).link;
    let last_report = FIRST_REPORT + 7;
    config.sends = leak([
        Address::new(Kind::Crossing, config.node),
        Address::new(Kind::Track, last_report),
    ]);
    let mut link = Link::framed(config, 1, Instant::ZERO);
    let mut controller = BlockController::new(Plan::park_line().config(), Instant::ZERO);
    let mut clock = Clock::at(Instant::ZERO);

    let outputs = controller.step(&mut clock, PinReadings::default(), &mut link, config.node);
    assert_eq!(outputs, Pins::LOW);
    let signals: BlockSignals = link.published(config.node).unwrap();
    assert_eq!(signals.lock, LineLock::Unknown);
    let status: TrackStatus = link.published(last_report).unwrap();
    assert_eq!(status.report.state, TrackState::SensorSilent);
    assert!(status.report.holds_gate);
}

#[test]
fn every_pin_of_a_block_controller_has_a_number_of_its_own() {
    let mut inputs = BTreeSet::from(Direction::BOTH.map(input::request));
    inputs.extend(SectionId::all().map(input::section_reset_key));
    inputs.extend(ConditionId::all().map(input::condition));
    assert_eq!(inputs.len(), 2 + 16 + 32);

    let mut outputs = BTreeSet::from([output::HEALTHY, output::HEARTBEAT]);
    outputs.extend(Direction::BOTH.map(output::locked));
    outputs.extend(BlockSignalId::all().map(output::block_go));
    outputs.extend(BlockSignalId::all().map(output::block_clear));
    outputs.extend(SectionId::all().map(output::section_free));
    assert_eq!(outputs.len(), 2 + 2 + 8 + 8 + 16);
}
