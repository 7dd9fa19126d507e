//! A board's wires. They are served, and a heartbeat toggles, only during a call that waits. So if
//! this program hangs, the relay drops as it would for a node.

mod drive;
mod held_node;

use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::task::{Context, Poll};

use anyhow::{Context as _, Result, anyhow, ensure};
use railcan_nodes::io::Wires;
use railcan_nodes::now;
use railcan_protocol::units::{Clock, Duration};
use railcan_site::Site;
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::time::sleep;

pub use self::drive::{Drive, Heartbeat};
use self::held_node::HeldNode;
use super::trace::{Trace, Wire};

/// The wires are served at least this often.
const LONGEST_SLEEP: Duration = Duration::millis(50);
/// How long an edge may take to arrive, beyond its input's filter.
const EDGE_DELAY: Duration = Duration::millis(20);
/// How long the inputs may take to give their first levels.
const OPENING_TIME: Duration = Duration::secs(10);

const STOP_SIGNALS: [SignalKind; 4] = [
    SignalKind::interrupt(),
    SignalKind::terminate(),
    SignalKind::hangup(),
    SignalKind::quit(),
];

pub struct Hardware {
    /// They are dropped before the runtime that watches them.
    nodes: Vec<HeldNode>,
    trace: Trace,
    stop_signals: Vec<Signal>,
    watchdog: Duration,
    /// An edge has been handed on this long after it came.
    settling_time: Duration,
    runtime: Runtime,
}

impl Hardware {
    /// Takes hold of the wires of the nodes in these positions, with every output low. No servo
    /// moves until [`Self::drive`] is called.
    pub fn open(site: &Site, positions: &[usize], plant: Option<&str>) -> Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let handle = runtime.handle().clone();
        let entered = handle.enter();
        let stop_signals = STOP_SIGNALS
            .map(signal)
            .into_iter()
            .collect::<io::Result<_>>()?;
        let mut nodes = Vec::new();
        let mut longest_filter = Duration::ZERO;
        for &position in positions {
            let spec = &site.nodes[position];
            let name = &spec.name;
            ensure!(
                spec.has_pins(),
                "{name} has no pins in the site file; `railcan wiring` lists those that it needs"
            );
            let wires =
                Wires::open_lines(spec, plant).map_err(|error| anyhow!("{name}: {error}"))?;
            nodes.push(HeldNode::new(position, spec.clone(), wires));
            for line in spec.inputs.iter().flat_map(|terminal| &terminal.line) {
                longest_filter = longest_filter.max(line.shortest_level);
            }
        }
        drop(entered);
        let mut hardware = Self {
            nodes,
            trace: Trace::default(),
            stop_signals,
            watchdog: site.watchdog,
            settling_time: longest_filter + EDGE_DELAY,
            runtime,
        };
        let has_levels = |trace: &Trace| {
            positions
                .iter()
                .all(|&node| trace.levels_of(node).is_some())
        };
        ensure!(
            hardware.wait_for(OPENING_TIME, has_levels)?,
            "the inputs gave no levels in {OPENING_TIME}; check the address after --plant"
        );
        Ok(hardware)
    }

    /// Returns what the inputs have done since the last call.
    pub fn take_trace(&mut self) -> Trace {
        self.trace.cut()
    }

    /// The running count of the spikes that were ignored at an input.
    pub fn spikes(&self, wire: Wire) -> u32 {
        let mut nodes = self.nodes.iter();
        let held = nodes.find(|held| held.position == wire.node);
        held.map_or(0, |held| held.spikes(wire.pin))
    }

    /// The outputs of a node, whose heartbeat starts if it was at rest. A change takes effect with
    /// the next call that waits.
    pub fn drive(&mut self, node: usize) -> Result<&mut Drive> {
        let mut nodes = self.nodes.iter_mut();
        let held = nodes.find(|held| held.position == node);
        let held = held.context("that node is not on this board")?;
        held.take_servos()?;
        Ok(held
            .drive
            .get_or_insert_with(|| Drive::new(self.watchdog, now())))
    }

    /// Sets every output low at once, and stops every heartbeat.
    pub fn rest(&mut self) -> Result<()> {
        let results: Vec<io::Result<()>> = self.nodes.iter_mut().map(HeldNode::rest).collect();
        let all: io::Result<()> = results.into_iter().collect();
        all.context("cannot set the outputs low")
    }

    /// Waits until all that has happened at the inputs is in the trace.
    pub fn settle(&mut self) -> Result<()> {
        self.pause(self.settling_time)
    }

    pub fn pause(&mut self, time: Duration) -> Result<()> {
        self.wait_for(time, |_| false).map(drop)
    }

    /// Waits for a condition, and says whether it came within the time.
    pub fn wait_for(&mut self, time: Duration, condition: impl Fn(&Trace) -> bool) -> Result<bool> {
        let entered = self.runtime.enter();
        let mut deadline = pin!(sleep(to_std(time)));
        drop(entered);
        self.serve_until(|cx, trace| {
            if condition(trace) {
                return Poll::Ready(true);
            }
            deadline.as_mut().poll(cx).map(|()| false)
        })
    }

    /// Serves the wires until `poll` is ready. It fails if a pin does, or a signal says to stop.
    pub fn serve_until<T>(
        &mut self,
        mut poll: impl FnMut(&mut Context<'_>, &Trace) -> Poll<T>,
    ) -> Result<T> {
        self.runtime.block_on(async {
            let mut alarm = pin!(sleep(std::time::Duration::ZERO));
            poll_fn(|cx| {
                let mut signals = self.stop_signals.iter_mut();
                if signals.any(|signal| signal.poll_recv(cx).is_ready()) {
                    return Poll::Ready(Err(anyhow!("the run was interrupted")));
                }
                let mut clock = Clock::at(now());
                for held in &mut self.nodes {
                    let served = held.serve(cx, &mut clock, &mut self.trace);
                    served.map_err(|error| anyhow!("a pin has failed: {error}"))?;
                }
                let until_due = (clock.next() - now()).min(LONGEST_SLEEP);
                alarm.set(sleep(to_std(until_due)));
                if alarm.as_mut().poll(cx).is_ready() {
                    cx.waker().wake_by_ref();
                }
                poll(cx, &self.trace).map(Ok)
            })
            .await
        })
    }
}

fn to_std(time: Duration) -> std::time::Duration {
    std::time::Duration::from_micros(time.as_micros().try_into().unwrap_or(0))
}
