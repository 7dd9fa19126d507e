//! The plant in real time, for node processes that reach it over a socket.

mod news;
mod remote_node;

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::process::Command;
use std::sync::mpsc::{self, Receiver};

use railcan_control::input::Input;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::Fault;
use railcan_site::{Endpoint, Site};
use rustix::process::Signal;

use self::news::{News, NewsSender, listen_to_buses, listen_to_nodes};
use self::remote_node::RemoteNode;
use crate::judge::{Judge, Outcome};
use crate::observer::Observer;
use crate::plant::{Happening, Plant};
use crate::scenario::{Injection, Scenario};
use crate::time_queue::Timed;

/// How much news may wait for the plant's thread.
const NEWS_BUFFER: usize = 4_096;
/// A live run cannot be repeated exactly anyway, so it has no seed to choose.
const SEED: u64 = 1;

/// Whether a fault can be done to real processes. Those of frames and clocks need virtual time.
pub fn can_inject(fault: Fault) -> bool {
    matches!(fault, Fault::Crash | Fault::Hang) || fault > Fault::Partition
}

/// Makes the command for the node in a position of the site's list, given the plant's address.
pub type Launcher<'a> = Box<dyn Fn(usize, SocketAddr) -> Command + 'a>;

/// A running plant.
pub struct Live<'a> {
    site: &'a Site,
    /// The railway.
    pub plant: Plant<'a>,
    judge: Judge<'a>,
    address: SocketAddr,
    /// The monotonic clock's reading at the plant's time zero.
    origin: Duration,
    now: Instant,
    news: Receiver<Timed<News>>,
    launcher: Option<Launcher<'a>>,
    nodes: Vec<RemoteNode>,
}

impl<'a> Live<'a> {
    /// Starts the plant on `listener`, and listens to `buses`. With no launcher, others start the
    /// nodes.
    pub fn start(
        site: &'a Site,
        scenario: &'a Scenario,
        listener: TcpListener,
        buses: Vec<Endpoint>,
        launcher: Option<Launcher<'a>>,
    ) -> io::Result<Self> {
        let (sender, news) = mpsc::sync_channel(NEWS_BUFFER);
        let sender = NewsSender(sender);
        let address = listener.local_addr()?;
        listen_to_nodes(listener, sender.clone());
        listen_to_buses(site, &buses, sender)?;
        Ok(Self {
            site,
            plant: Plant::new(site, scenario, SEED),
            judge: Judge::new(site, scenario),
            address,
            origin: railcan_nodes::now() - Instant::ZERO,
            now: Instant::ZERO,
            news,
            launcher,
            nodes: site.nodes.iter().map(|_| RemoteNode::default()).collect(),
        })
    }

    /// The time since the start.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// Waits for the next thing to happen, a tick at most, and deals with it. Returns whether the
    /// scenario is over.
    pub fn turn(&mut self, observer: &mut impl Observer) -> io::Result<bool> {
        let wait = self.plant.next_due() + self.origin - railcan_nodes::now();
        let wait = std::time::Duration::from_micros(wait.as_micros().max(0).unsigned_abs());
        let news = self.news.recv_timeout(wait).ok();
        let at = news
            .as_ref()
            .map_or_else(railcan_nodes::now, |news| news.at);
        self.now = self.now.max(at - self.origin);
        self.catch_up(observer)?;
        if let Some(news) = news {
            self.take_news(news.item, observer);
        }
        self.catch_up(observer)?;
        self.judge.look(self.now, self.plant.idle(), observer);
        Ok(self.judge.is_over(self.now))
    }

    /// Ends every process, and says how the run went. One that is not `complete` is not held to
    /// the scenario's expectations.
    pub fn finish(self, complete: bool) -> Outcome {
        if complete {
            self.judge.finish(self.now, self.plant.car_waits())
        } else {
            self.judge.cut_short(self.now, self.plant.car_waits())
        }
    }

    fn take_news(&mut self, news: News, observer: &mut impl Observer) {
        match news {
            News::Joined { id, socket } => {
                if let Some(node) = self.site.node_with_id(id) {
                    let levels = Input::Levels(self.plant.levels(node));
                    self.nodes[node].socket = Some(socket);
                    self.nodes[node].send(self.now + self.origin, levels);
                }
            }
            News::Outputs { id, pins } => {
                if let Some(node) = self.site.node_with_id(id) {
                    let outputs = observer.outputs(self.now, node, pins);
                    self.plant.drive(node, self.now, outputs);
                }
            }
            News::Frame { bus, frame } => {
                observer.frame(self.now, bus, &frame);
                self.plant.hear(self.now, &frame);
            }
        }
    }

    fn catch_up(&mut self, observer: &mut impl Observer) -> io::Result<()> {
        while let Some(Timed { at, item }) = self.plant.pop_due(self.now) {
            match item {
                Happening::Input { node, input } => self.nodes[node].send(at + self.origin, input),
                Happening::Event(record) => self.judge.see(record, observer),
                Happening::Power { node, on } => {
                    self.nodes[node].powered = on;
                    self.start_or_stop(node)?;
                }
                Happening::FaultBegins(injection) => self.apply(injection, Signal::STOP)?,
                Happening::FaultEnds(injection) => self.apply(injection, Signal::CONT)?,
            }
        }
        Ok(())
    }

    /// Brings about what a fault does to a process. A hang begins or ends with `signal`.
    fn apply(&mut self, injection: Injection, signal: Signal) -> io::Result<()> {
        match injection.fault {
            Fault::Crash => self.start_or_stop(injection.target),
            Fault::Hang => self.nodes[injection.target].signal(signal),
            _ => Ok(()),
        }
    }

    fn start_or_stop(&mut self, node: usize) -> io::Result<()> {
        let Some(launcher) = &self.launcher else {
            return Ok(());
        };
        if self.nodes[node].powered && !self.plant.faults().has(Fault::Crash, node) {
            self.nodes[node].start(|| launcher(node, self.address))
        } else {
            self.nodes[node].stop();
            Ok(())
        }
    }
}
