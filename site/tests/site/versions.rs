//! Both versions of the site file, and the weaknesses that a site is told of.

use std::path::Path;

use railcan_control::crossing::Vanishing;
use railcan_control::sensor::FineDistance;
use railcan_protocol::units::{Distance, Duration};
use railcan_site::{Site, WeaknessKind};

use crate::files::{PARK, read};

/// A frozen site file of format 2. Later releases must read it, and find the same digest.
const EVERY_NEW_KEY: &str = include_str!("../data/version-2.toml");
const SHORTEST_APPROACH: &str =
    include_str!("../../../tests/data/version-1-sites/shortest-approach.toml");

const SHIPPED: [&str; 7] = [
    "branch",
    "demo",
    "first-crossing",
    "four-tracks",
    "long-approach",
    "model",
    "park",
];

fn site_in(folder: &str, name: &str) -> Site {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    Site::read(&root.join(folder).join(format!("{name}.toml"))).unwrap()
}

fn shipped(name: &str) -> Site {
    site_in("deploy/sites", name)
}

fn as_released(name: &str) -> Site {
    site_in("tests/data/version-1-sites", name)
}

fn weaknesses(site: &Site) -> Vec<WeaknessKind> {
    site.weaknesses()
        .iter()
        .map(|weakness| weakness.kind)
        .collect()
}

#[test]
fn format_2_is_read_and_its_digest_never_changes() {
    let site = read(EVERY_NEW_KEY).unwrap();
    assert_eq!(site.wire.digest, 0xDE_0C05);
    assert_eq!(site.crossing.unwrap().go_lasts, Duration::secs(6));
    assert_eq!(site.tracks[0].overhang, Distance::metres(2));
    assert!(site.tracks[0].close_at_halt);
    assert_eq!(site.tracks[1].vanishing, Vanishing::Believed);
    assert_eq!(site.tracks[2].vanishing, Vanishing::FreesAfterTransit);
    assert_eq!(
        site.trains[0].odometer.second.unwrap().pulse,
        FineDistance::mm(120)
    );
}

#[test]
fn logs_of_the_sites_of_version_1_verify_against_the_shipped_ones() {
    for name in SHIPPED {
        assert_eq!(shipped(name).wire, as_released(name).wire, "{name}");
    }
}

#[test]
fn no_shipped_site_has_a_weakness_but_the_models_point_sensors() {
    for name in SHIPPED {
        let expected = if name == "model" {
            vec![WeaknessKind::PointSensors]
        } else {
            vec![]
        };
        assert_eq!(weaknesses(&shipped(name)), expected, "{name}");
    }
}

#[test]
fn a_site_of_version_1_is_told_what_hardware_it_lacks() {
    assert_eq!(weaknesses(&as_released("demo")), [WeaknessKind::LoneWheel]);
    assert_eq!(
        weaknesses(&as_released("branch")),
        [WeaknessKind::LoneCircuits]
    );
}

#[test]
fn a_site_that_opens_the_road_behind_a_train_is_told_so() {
    let site = read(PARK.replace("gradient", "hold_until_clear = false\ngradient")).unwrap();
    assert_eq!(weaknesses(&site), [WeaknessKind::OpensBehindTrains]);
}

#[test]
fn an_approach_that_forgets_the_overhang_loads_in_version_1_and_is_told_its_remedy() {
    let site = read(SHORTEST_APPROACH).unwrap();
    assert_eq!(weaknesses(&site), [WeaknessKind::Layout]);
    assert!(site.weaknesses()[0].remedy.contains("3.8 m longer"));
}

#[test]
fn version_2_refuses_that_approach_and_accepts_the_remedy() {
    let text = SHORTEST_APPROACH.replace("version = 1", "version = 2");
    let refusal = read(&text).unwrap_err().to_string();
    assert!(refusal.contains("36.3 m from the road"), "{refusal}");
    assert!(read(text.replace("-32.5 m", "-36.3 m")).is_ok());
}
