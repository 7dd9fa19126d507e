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
    if let Ok(mut scenario) =
        Source::decode("scenario", data).and_then(|source| Scenario::parse(&source, &SITE))
    {
        scenario
            .actions
            .iter_mut()
            .for_each(|timed| timed.at = Instant::ZERO + Duration::secs(1));
        railcan_sim::world::run(
            &SITE,
            &Scenario {
                duration: Some(Duration::secs(4)),
                ..scenario
            },
            1,
            &mut (),
        );
    }
});
