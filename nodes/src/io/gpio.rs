//! A node's pins on the Linux GPIO character device.

use std::collections::BTreeMap;
use std::io;
use std::path::PathBuf;
use std::task::{Context, Poll};

use gpiocdev::line::{self, EdgeDetection, EdgeKind, Value, Values};
use gpiocdev::{Chip, FoundLine, Request};
use railcan_control::node::Input;
use railcan_control::pins::{Pin, Pins};
use railcan_protocol::units::Instant;
use tokio::io::unix::AsyncFd;

use railcan_site::{Bias, Line, Node, Terminal};

/// The most edges that the kernel will keep for one request.
const BUFFER: u32 = 1_024;

/// Finds a line of the site file on this board, or says how to mend that.
pub fn find(line: &Line) -> Result<FoundLine, String> {
    let paths = match &line.chip {
        Some(chip) => vec![PathBuf::from("/dev").join(chip)],
        None => gpiocdev::chip::chips().map_err(|error| error.to_string())?,
    };
    let mut found = Vec::new();
    for path in &paths {
        let unopened = |error| {
            format!(
                "cannot open {}: {error}; check its name, and that this user is in the group gpio",
                path.display()
            )
        };
        let chip = Chip::from_path(path).map_err(unopened)?;
        let lines = chip.line_info_iter().map_err(unopened)?.flatten();
        let wanted = lines.filter(|info| {
            line.name
                .as_ref()
                .map_or(Some(info.offset) == line.offset, |name| *name == info.name)
        });
        found.extend(wanted.map(|info| FoundLine {
            chip: chip.path().into(),
            info,
        }));
    }
    let name = line.name.as_ref().map_or_else(
        || format!("at offset {}", line.offset.unwrap_or_default()),
        |name| format!("named {name:?}"),
    );
    match (found.pop(), found.is_empty()) {
        (Some(line), true) => Ok(line),
        (Some(_), false) => Err(format!("several lines are {name}; say which with `chip`")),
        (None, _) => Err(format!(
            "this board has no GPIO line {name}; `gpioinfo` lists them"
        )),
    }
}

/// The lines of one direction on one chip.
struct Group<R> {
    request: R,
    pins: BTreeMap<u32, Pin>,
    /// The sequence number of the last edge.
    edges: u32,
}

fn request(
    node: &Node,
    terminals: &[Terminal],
    input: bool,
) -> Result<Vec<Group<Request>>, String> {
    let mut chips = BTreeMap::<PathBuf, Vec<_>>::new();
    for (terminal, line) in terminals
        .iter()
        .filter_map(|terminal| Some((terminal, terminal.line.as_ref()?)))
    {
        let FoundLine { chip, info } =
            find(line).map_err(|error| format!("pin {}: {error}", terminal.name))?;
        let sharing = chips.entry(chip).or_default();
        if info.used || sharing.iter().any(|&(offset, _, _)| offset == info.offset) {
            let user = if info.used {
                &info.consumer
            } else {
                "another pin of this node"
            };
            return Err(format!(
                "pin {}: its line is in use by {user}; stop that, or choose another line",
                terminal.name
            ));
        }
        sharing.push((info.offset, terminal.pin, line));
    }
    let group = |(chip, lines): (PathBuf, Vec<(u32, Pin, &Line)>)| {
        let mut builder = Request::builder();
        builder
            .on_chip(&chip)
            .with_consumer(format!("railcan node {}", node.id))
            .with_kernel_event_buffer_size(BUFFER);
        for &(offset, _, line) in &lines {
            builder.with_line(offset);
            match input {
                true => builder
                    .as_input()
                    .with_edge_detection(EdgeDetection::BothEdges)
                    .with_bias(match line.bias {
                        Bias::PullDown => line::Bias::PullDown,
                        Bias::PullUp => line::Bias::PullUp,
                        Bias::None => line::Bias::Disabled,
                    }),
                false => builder.as_output(Value::Inactive),
            };
            (line.debounce.as_micros() > 0).then(|| {
                builder
                    .with_debounce_period(std::time::Duration::from_secs_f64(line.debounce.value()))
            });
            line.active_low.then(|| builder.as_active_low());
        }
        let request = builder
            .request()
            .map_err(|error| format!("cannot set up the lines of {}: {error}", chip.display()))?;
        Ok(Group {
            request,
            pins: lines
                .into_iter()
                .map(|(offset, pin, _)| (offset, pin))
                .collect(),
            edges: 0,
        })
    };
    chips.into_iter().map(group).collect()
}

pub(super) struct Gpio {
    inputs: Vec<Group<AsyncFd<Request>>>,
    outputs: Vec<Group<Request>>,
    /// The levels must be read afresh: at the start, and when the kernel has dropped an edge.
    unknown: bool,
    edges: Vec<(Instant, Pin, bool)>,
    driven: Pins,
    values: Vec<Values>,
}

impl Gpio {
    pub fn open(node: &Node) -> Result<Self, String> {
        let outputs = request(node, &node.outputs, false)?;
        let watch = |Group {
                         request,
                         pins,
                         edges,
                     }| {
            Ok(Group {
                request: crate::watch(request).map_err(|error| error.to_string())?,
                pins,
                edges,
            })
        };
        let inputs = request(node, &node.inputs, true)?
            .into_iter()
            .map(watch)
            .collect::<Result<_, String>>()?;
        let (values, edges) = (
            outputs.iter().map(|_| Values::default()).collect(),
            Vec::with_capacity(BUFFER as usize),
        );
        Ok(Self {
            inputs,
            outputs,
            unknown: true,
            edges,
            driven: Pins::LOW,
            values,
        })
    }

    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        now: Instant,
        take: &mut impl FnMut(Instant, Input),
    ) -> io::Result<()> {
        for group in &mut self.inputs {
            while let Poll::Ready(ready) = group.request.poll_read_ready(cx) {
                ready?.clear_ready();
            }
            // A chattering line must not keep the step from its turn.
            for read in 1..=BUFFER {
                if !group
                    .request
                    .get_ref()
                    .has_edge_event()
                    .map_err(io::Error::other)?
                {
                    break;
                }
                let edge = group
                    .request
                    .get_ref()
                    .read_edge_event()
                    .map_err(io::Error::other)?;
                self.unknown |=
                    edge.seqno != std::mem::replace(&mut group.edges, edge.seqno).wrapping_add(1);
                let at = Instant::micros((edge.timestamp_ns / 1_000) as i64).min(now);
                self.edges.extend(
                    group
                        .pins
                        .get(&edge.offset)
                        .map(|&pin| (at, pin, edge.kind == EdgeKind::Rising)),
                );
                (read == BUFFER).then(|| cx.waker().wake_by_ref());
            }
        }
        // Each line has its own interrupt thread, so only the timestamps tell the order.
        self.edges.sort_by_key(|&(at, ..)| at);
        let sound = !std::mem::take(&mut self.unknown);
        self.edges
            .drain(..)
            .filter(|_| sound)
            .for_each(|(at, pin, level)| take(at, Input::Edge(pin, level)));
        if !sound {
            let mut levels = Pins::LOW;
            for (group, (&offset, &pin)) in self
                .inputs
                .iter()
                .flat_map(|group| group.pins.iter().map(move |pin| (group, pin)))
            {
                levels = levels.with(
                    pin,
                    group
                        .request
                        .get_ref()
                        .value(offset)
                        .map_err(io::Error::other)?
                        == Value::Active,
                );
            }
            take(now, Input::Levels(levels));
        }
        Ok(())
    }

    pub fn drive(&mut self, outputs: Pins) -> io::Result<()> {
        if std::mem::replace(&mut self.driven, outputs) == outputs {
            return Ok(());
        }
        // Every chip is tried, so that one that has failed does not keep the others from their safe level.
        let results =
            self.outputs
                .iter()
                .zip(&mut self.values)
                .map(|(group, values)| {
                    group.pins.iter().for_each(|(&offset, &pin)| {
                        _ = values.set(offset, outputs.get(pin).into())
                    });
                    group.request.set_values(values).err()
                });
        results
            .flatten()
            .last()
            .map_or(Ok(()), |error| Err(io::Error::other(error)))
    }
}
