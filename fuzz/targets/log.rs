//! Any bytes can be read and checked as a log.
#![no_main]

use std::sync::LazyLock;

use railcan_log::check::Checker;
use railcan_log::read::Logs;
use railcan_site::Site;
use railcan_site::file::Source;

static SITE: LazyLock<Site> = LazyLock::new(|| {
    Site::parse(&Source::decode("bench", include_bytes!("../../tests/data/bench.toml")).unwrap())
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut logs = Logs::default();
    if logs.add("log", data, None).is_err() {
        return;
    }
    let mut checker = Checker::new(&SITE);
    while let Ok(Some(entry)) = logs.next(&mut || {}) {
        checker.hear(&entry);
        checker.pop();
    }
    checker.finish();
});
