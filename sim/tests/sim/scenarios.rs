//! Every scenario in `sim/scenarios`, judged against the plant's own record of events.

use std::path::{Path, PathBuf};

use railcan_sim::scenario::{Scenario, site_of};
use railcan_sim::world;
use railcan_site::Site;
use railcan_site::file::Source;

fn scenarios_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios")
}

fn run_folder(name: &str) {
    run_folder_on(name, |site| site.to_owned());
}

/// `site_for` gives the site to run on, in place of the one that a scenario names.
fn run_folder_on(name: &str, site_for: impl Fn(&Path) -> PathBuf) {
    let folder = scenarios_folder().join(name);
    let mut failures = Vec::new();
    for file in std::fs::read_dir(&folder).unwrap() {
        let source = Source::read(&file.unwrap().path()).unwrap();
        let named = folder.join(site_of(&source).unwrap().unwrap());
        let site = Site::read(&site_for(&named)).unwrap();
        let scenario = Scenario::parse(&source, &site).unwrap();
        assert!(
            !scenario.expect.is_empty(),
            "{} expects nothing",
            source.name
        );
        for failure in world::run(&site, &scenario, 1, &mut ()).failures {
            failures.push(format!("{}: {failure}", source.name));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

macro_rules! folders {
    ($($name:ident)+) => {
        $(#[test]
        fn $name() {
            run_folder(stringify!($name));
        })+

        #[test]
        fn no_folder_is_left_out() {
            let folders = std::fs::read_dir(scenarios_folder()).unwrap();
            assert_eq!(folders.count(), [$(stringify!($name)),+].len());
        }
    };
}
folders!(crossing detection doubt failure line model policy road train);

#[test]
fn the_sites_of_version_1_withstand_the_same_failures() {
    let released = scenarios_folder().join("../../tests/data/version-1-sites");
    run_folder_on("failure", |site| released.join(site.file_name().unwrap()));
}
