//! Any bytes give an error, or a site whose nodes can start and whose budget can be worked out.
#![no_main]

use railcan_control::node::Node;
use railcan_protocol::units::Instant;
use railcan_site::Site;
use railcan_site::file::Source;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(site) = Source::decode("site", data).and_then(|source| Site::parse(&source)) else {
        return;
    };
    railcan_site::budget::Budget::of(&site);
    for spec in &site.nodes {
        let mut node = Node::new(site.config(spec), 0, Instant::ZERO);
        let _next_step = node.step(Instant::ZERO, drop, |_| true);
    }
});
