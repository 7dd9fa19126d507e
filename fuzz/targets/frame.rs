//! The demo's nodes hear each other, while the fuzzer edits their frames, reseals them, and works
//! their pins.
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

/// The nodes have this many steps to come to trust each other before the fuzzer begins.
const CALM_STEPS: usize = 40;
const SHORTEST_STEP: Duration = Duration::millis(20);

static SITE: LazyLock<Site> = LazyLock::new(|| {
    let source = Source::decode("demo", include_bytes!("../../deploy/sites/demo.toml"));
    Site::parse(&source.unwrap()).unwrap()
});

/// What the fuzzer does in one step.
#[derive(Clone, Copy)]
enum Mischief {
    None,
    /// Every node gets this input.
    Input(Input),
    /// Frames of one kind get another payload, with a CRC that fits it.
    Reseal {
        kind: u8,
        payload: u32,
    },
    /// Frames of one kind get other bytes, and maybe fewer.
    Overwrite {
        kind: u8,
        bytes: [u8; 4],
    },
}

/// One step of all nodes, made from six of the fuzzer's bytes.
struct FuzzedStep {
    length: Duration,
    mischief: Mischief,
}

impl FuzzedStep {
    fn of([choice, kind, bytes @ ..]: [u8; 6]) -> Self {
        let kind = kind % 16;
        let mischief = match choice & 7 {
            0 | 1 => Mischief::None,
            2 => Mischief::Input(Input::Edge(Pin(bytes[0]), bytes[1] & 1 == 1)),
            3 => Mischief::Input(Input::Reader(End::Head, bytes[0])),
            4..7 => Mischief::Reseal {
                kind,
                payload: u32::from_le_bytes(bytes),
            },
            _ => Mischief::Overwrite { kind, bytes },
        };
        Self {
            length: SHORTEST_STEP + Duration::millis((choice >> 3).into()),
            mischief,
        }
    }
}

struct FuzzedNode {
    node: Node<'static>,
    /// The boot number of its last hello.
    boot: u16,
}

impl FuzzedNode {
    /// Returns the frames that it sends, as the others get them.
    fn step(&mut self, now: Instant, mischief: Mischief) -> Vec<Frame> {
        if let Mischief::Input(input) = mischief {
            self.node.input(now, now, input);
        }
        let mut frames = Vec::new();
        let next_step = self.node.step(now, drop, |frame| {
            frames.push(frame);
            true
        });
        assert!(next_step > now);
        for frame in &mut frames {
            self.tamper(frame, mischief);
        }
        frames
    }

    fn tamper(&mut self, frame: &mut Frame, mischief: Mischief) {
        let address = SITE.wire.address(frame).unwrap();
        let body = Body::parse(frame.data()).unwrap();
        if address.kind == Kind::Hello {
            self.boot = body.counter;
        }
        match mischief {
            Mischief::Reseal { kind, payload } if kind == address.kind as u8 => {
                *frame = SITE.wire.seal(address, self.boot, payload, body.counter);
            }
            Mischief::Overwrite { kind, bytes } if kind == address.kind as u8 => {
                let length = usize::from(bytes[0] % 9);
                *frame = Frame::new(frame.id(), &bytes.repeat(2)[..length]).unwrap();
            }
            _ => {}
        }
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| run(data));

fn run(data: &[u8]) {
    let mut now = Instant::ZERO;
    let mut nodes = Vec::new();
    for spec in &SITE.nodes {
        let node = Node::new(SITE.config(spec), spec.id.into(), now);
        nodes.push(FuzzedNode { node, boot: 0 });
    }
    let calm = std::iter::repeat_n([0; 6], CALM_STEPS);
    let fuzzed = data.as_chunks().0.iter().copied();
    for step in calm.chain(fuzzed).map(FuzzedStep::of) {
        now = now + step.length;
        for sender in 0..nodes.len() {
            for frame in nodes[sender].step(now, step.mischief) {
                for (position, receiver) in nodes.iter_mut().enumerate() {
                    if position != sender {
                        receiver.node.receive(now, &frame);
                    }
                }
            }
        }
    }
}
