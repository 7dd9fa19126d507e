//! Whatever parses as a frame is written and read back as the same frame.
#![no_main]

use railcan_nodes::bus::socketcand::{Utterance, parse, write_send};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    railcan_nodes::io::plant::parse(data);
    if let Some(Utterance::Send(frame) | Utterance::Frame(frame)) = parse(data) {
        let mut again = Vec::new();
        write_send(&mut again, &frame);
        assert_eq!(parse(&again), Some(Utterance::Send(frame)));
    }
});
