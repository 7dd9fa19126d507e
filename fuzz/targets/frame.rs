//! The demo's nodes hear each other, and the fuzzer edits their frames, reseals them, and works their pins.
#![no_main]

use std::sync::LazyLock;

use embedded_can::Frame as _;
use railcan_control::input::Input;
use railcan_control::node::Node;
use railcan_control::pins::Pin;
use railcan_control::track::End;
use railcan_protocol::message::Kind;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::{Body, Frame};
use railcan_site::Site;
use railcan_site::file::Source;

static SITE: LazyLock<Site> = LazyLock::new(|| {
    Site::parse(&Source::decode("demo", include_bytes!("../../deploy/sites/demo.toml")).unwrap())
        .unwrap()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (site, mut now, mut boots) = (&*SITE, Instant::ZERO, [0; 5]);
    let mut nodes: Vec<_> = site
        .nodes
        .iter()
        .map(|node| Node::new(site.config(node), node.id.into(), now))
        .collect();
    let calm = std::iter::repeat_n([0; 6], 40);
    for [what, which, a, b, c, d] in calm.chain(data.as_chunks().0.iter().copied()) {
        now = now + Duration::millis(20 + i64::from(what >> 3));
        for index in 0..nodes.len() {
            let (input, mut frames) = (
                [Input::Edge(Pin(a), b & 1 == 1), Input::Reader(End::Head, a)]
                    [usize::from(what & 1)],
                Vec::new(),
            );
            (what & 6 == 2).then(|| nodes[index].input(now, now, input));
            assert!(nodes[index].step(now, drop, |frame| (frames.push(frame), true).1) > now);
            for mut frame in frames {
                let (address, body) = (
                    site.wire.address(&frame).unwrap(),
                    Body::parse(frame.data()).unwrap(),
                );
                boots[index] = if address.kind == Kind::Hello {
                    body.counter
                } else {
                    boots[index]
                };
                frame = match what & 7 {
                    4.. if address.kind as u8 != which % 16 => frame,
                    4..7 => site.wire.seal(
                        address,
                        boots[index],
                        u32::from_le_bytes([a, b, c, d]),
                        body.counter,
                    ),
                    7 => Frame::new(frame.id(), &[a, b, c, d, a, b, c, d][..usize::from(a % 9)])
                        .unwrap(),
                    _ => frame,
                };
                nodes
                    .iter_mut()
                    .enumerate()
                    .filter(|(other, _)| *other != index)
                    .for_each(|(_, node)| _ = node.receive(now, &frame));
            }
        }
    }
});
