//! Editions of the map: the watch alone, and within a node.

use embedded_can::{Frame as _, Id};
use railcan_control::map_watch::{MapConfig, MapDuty, MapWatch};
use railcan_control::node::Node;
use railcan_protocol::link::NodeSet;
use railcan_protocol::wire::{Format, Frame, MapEdition, MapNotice};

use crate::railway::{Board, Railway, ms};
use crate::system::node_config;

const OWN: MapEdition = edition(5, 50);
const NEWER: MapEdition = edition(6, 60);
const OLDER: MapEdition = edition(4, 40);
const ALTERED: MapEdition = edition(5, 51);
const SENSOR: u8 = 40;
const TRAIN: u8 = 200;
const STRANGER: u8 = 201;
const JUDGE: MapDuty = MapDuty::Judge { sensor: SENSOR };

const fn edition(number: u16, digest: u32) -> MapEdition {
    MapEdition { number, digest }
}

fn notice(sender: u8, edition: MapEdition, counter: u16) -> MapNotice {
    MapNotice {
        sender,
        edition,
        counter,
    }
}

fn config() -> MapConfig {
    MapConfig {
        own: OWN,
        hears: NodeSet::from_iter([SENSOR, TRAIN]),
    }
}

fn hear_twice(watch: &mut MapWatch, sender: u8, edition: MapEdition) {
    watch.hear(notice(sender, edition, 1));
    watch.hear(notice(sender, edition, 2));
}

#[test]
fn a_train_judges_its_map_by_the_table() {
    for (sender, heard, is_outdated) in [
        (TRAIN, NEWER, true),
        (TRAIN, ALTERED, true),
        (TRAIN, OLDER, false),
        (TRAIN, OWN, false),
        (SENSOR, NEWER, true),
        (SENSOR, ALTERED, true),
        (SENSOR, OLDER, true),
        (SENSOR, OWN, false),
    ] {
        let mut watch = MapWatch::new(config(), JUDGE);
        hear_twice(&mut watch, sender, heard);
        assert_eq!(
            watch.conflict().is_some(),
            is_outdated,
            "{heard:?} from {sender}"
        );
        assert_eq!(watch.announced(), OWN);
    }
}

#[test]
fn nothing_makes_an_outdated_map_current() {
    let mut watch = MapWatch::new(config(), JUDGE);
    hear_twice(&mut watch, TRAIN, NEWER);
    hear_twice(&mut watch, TRAIN, OWN);
    watch.set_own(NEWER);
    assert_eq!(
        watch.conflict().map(|conflict| conflict.edition),
        Some(NEWER)
    );
    assert_eq!(watch.announced(), OWN);
}

#[test]
fn only_two_notices_in_a_row_from_one_sender_count() {
    for duty in [JUDGE, MapDuty::Relay] {
        let mut watch = MapWatch::new(config(), duty);
        for unconfirmed in [
            notice(TRAIN, NEWER, 1),
            notice(TRAIN, NEWER, 1),
            notice(SENSOR, NEWER, 2),
            notice(TRAIN, OWN, 3),
            notice(TRAIN, NEWER, 4),
            notice(TRAIN, edition(7, 70), 5),
        ] {
            assert!(!watch.hear(unconfirmed));
        }
        assert_eq!((watch.conflict(), watch.announced()), (None, OWN));
    }
}

#[test]
fn a_controller_announces_the_highest_edition_and_never_restricts() {
    let mut watch = MapWatch::new(config(), MapDuty::Relay);
    for (heard, announced) in [
        (OLDER, OWN),
        (ALTERED, OWN),
        (NEWER, NEWER),
        (edition(6, 61), NEWER),
        (OWN, NEWER),
    ] {
        hear_twice(&mut watch, TRAIN, heard);
        assert_eq!((watch.conflict(), watch.announced()), (None, announced));
    }
    watch.set_own(OLDER);
    assert_eq!(watch.announced(), NEWER);
    watch.set_own(edition(6, 62));
    assert_eq!(watch.announced(), edition(6, 62));
}

fn node_on_a_line(board: Board) -> Node<'static> {
    let mut node = node_config(&Railway::standard(), board);
    node.link.framing.format = Format::Two;
    node.map = Some(config());
    Node::new(node, 1, ms(0))
}

fn tell_twice(node: &mut Node<'_>, sender: u8, edition: MapEdition) {
    for counter in [1, 2] {
        let frame = node
            .link()
            .framing()
            .seal_notice(notice(sender, edition, counter));
        node.receive(ms(0), &frame.unwrap());
    }
}

fn first_announcement(node: &mut Node<'_>) -> MapEdition {
    let mut sent: Vec<Frame> = Vec::new();
    for at in 0..200 {
        _ = node.step(ms(at), drop, |frame| {
            sent.push(frame);
            true
        });
    }
    let framing = node.link().framing();
    sent.iter()
        .find_map(|frame| framing.notice(frame))
        .unwrap()
        .edition
}

fn passes_notices_of(node: &Node<'_>, sender: u8) -> bool {
    let frame = node.link().framing().seal_notice(notice(sender, OWN, 0));
    let mut passed: Vec<Id> = Vec::new();
    node.list_filter(|id| passed.push(id));
    passed.contains(&frame.unwrap().id())
}

#[test]
fn a_klv_node_takes_the_notices_of_listed_nodes_and_of_its_senders() {
    for (sender, counts) in [(TRAIN, true), (Board::Doors.id(), true), (STRANGER, false)] {
        let mut node = node_on_a_line(Board::Klv);
        tell_twice(&mut node, sender, NEWER);
        assert_eq!(node.map_is_outdated(), counts, "{sender}");
        assert_eq!(passes_notices_of(&node, sender), counts, "{sender}");
        assert_eq!(first_announcement(&mut node), OWN);
    }
}

#[test]
fn a_klv_node_knows_its_own_sensor_node() {
    let mut node = node_on_a_line(Board::Klv);
    tell_twice(&mut node, Board::Wheel.id(), OLDER);
    assert!(node.map_is_outdated());
}

#[test]
fn a_crossing_node_passes_on_only_what_trains_announce() {
    for (sender, announced) in [(TRAIN, NEWER), (Board::Trackside.id(), OWN)] {
        let mut node = node_on_a_line(Board::Crossing);
        tell_twice(&mut node, sender, NEWER);
        assert_eq!(first_announcement(&mut node), announced);
        assert!(!node.map_is_outdated());
    }
}

#[test]
fn only_a_lineside_controller_takes_a_new_edition_as_it_runs() {
    for (board, announced) in [
        (Board::Crossing, NEWER),
        (Board::Wheel, OWN),
        (Board::Klv, OWN),
    ] {
        let mut node = node_on_a_line(board);
        node.set_map(NEWER);
        assert_eq!(first_announcement(&mut node), announced);
    }
}
