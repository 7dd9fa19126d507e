//! Any bytes give an error, or a scenario whose first seconds can be run.
#![no_main]

use std::sync::LazyLock;

use railcan_protocol::units::{Duration, Instant};
use railcan_sim::scenario::Scenario;
use railcan_site::Site;
use railcan_site::file::Source;

static SITE: LazyLock<Site> = LazyLock::new(|| {
    Site::parse(&Source::decode("demo", include_bytes!("../../deploy/sites/demo.toml")).unwrap())
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let parsed = Source::decode("scenario", data).and_then(|text| Scenario::parse(&text, &SITE));
    let Ok(mut scenario) = parsed else {
        return;
    };
    // The run is kept short, so every action is brought forward into it.
    scenario.duration = Some(Duration::secs(4));
    for action in &mut scenario.actions {
        action.at = Instant::ZERO + Duration::secs(1);
    }
    railcan_sim::world::run(&SITE, &scenario, 1, &mut ());
});
