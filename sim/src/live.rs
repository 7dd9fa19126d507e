//! The plant in real time, for node processes that reach it over a socket.

use std::future::poll_fn;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::task::Poll;

use railcan_control::input::Input;
use railcan_control::pins::Pins;
use railcan_nodes::bus::Bus;
use railcan_nodes::io::plant;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_site::Endpoint;
use railcan_site::Site;
use rustix::process::{Pid, Signal, kill_process};

use crate::judge::{Judge, Outcome};
use crate::plant::{Happening, Plant};
use crate::scenario::Scenario;
use crate::world::Observer;
use railcan_safety::Fault;
use railcan_safety::event::Record;

/// Whether a fault can be done to real processes. Those of frames and clocks need virtual time.
pub fn can_inject(fault: Fault) -> bool {
    matches!(fault, Fault::Crash | Fault::Hang) || fault > Fault::Partition
}

enum News {
    Joined(u8, TcpStream),
    Outputs(u8, Pins),
    Frame(usize, Frame),
}

/// Makes the command for the node in a position of the site's list, given the plant's address.
pub type Launcher<'a> = Box<dyn Fn(usize, SocketAddr) -> Command + 'a>;

/// A node's process, which ends with this value.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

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
    news: Receiver<(Instant, News)>,
    sockets: Vec<Option<TcpStream>>,
    launcher: Option<Launcher<'a>>,
    powered: Vec<bool>,
    processes: Vec<Option<Process>>,
}

impl<'a> Live<'a> {
    /// Starts the plant on `listener`, and listens to `buses`. With no launcher, others start the nodes.
    pub fn start(
        site: &'a Site,
        scenario: &'a Scenario,
        listener: TcpListener,
        buses: Vec<Endpoint>,
        launcher: Option<Launcher<'a>>,
    ) -> io::Result<Self> {
        let (sender, news) = mpsc::sync_channel(4_096);
        let (address, bitrate, frames) = (
            listener.local_addr()?,
            site.buses[0].bitrate,
            sender.clone(),
        );
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let sender = sender.clone();
                std::thread::spawn(move || serve(stream, &sender));
            }
        });
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let opened = runtime.block_on(async {
            buses
                .iter()
                .map(|bus| Bus::open(bus, bitrate, None))
                .collect()
        });
        let mut buses: Vec<Bus> = Result::map_err(opened, io::Error::other::<String>)?;
        std::thread::spawn(move || {
            runtime.block_on(async {
                let mut retry = tokio::time::interval(std::time::Duration::from_millis(100));
                let mut wanted = true;
                poll_fn(|cx| {
                    while retry.poll_tick(cx).is_ready() {}
                    for (index, bus) in buses.iter_mut().enumerate() {
                        bus.poll(cx, |frame| {
                            wanted &= frames
                                .send((railcan_nodes::now(), News::Frame(index, frame)))
                                .is_ok()
                        });
                    }
                    if wanted {
                        Poll::Pending
                    } else {
                        Poll::Ready(())
                    }
                })
                .await;
            });
        });
        Ok(Self {
            site,
            plant: Plant::new(site, scenario, 1),
            judge: Judge::new(site, scenario),
            address,
            origin: railcan_nodes::now() - Instant::ZERO,
            now: Instant::ZERO,
            news,
            sockets: site.nodes.iter().map(|_| None).collect(),
            launcher,
            powered: vec![false; site.nodes.len()],
            processes: site.nodes.iter().map(|_| None).collect(),
        })
    }

    /// The time since the start.
    pub fn now(&self) -> Instant {
        self.now
    }

    /// The process of the node in this position of the site's list.
    fn process(&mut self, node: usize) -> Option<&mut Child> {
        self.processes[node].as_mut().map(|process| &mut process.0)
    }

    /// Waits for the next thing to happen, a tick at most, and deals with it. Returns whether the scenario is over.
    pub fn turn(&mut self, observer: &mut impl Observer) -> io::Result<bool> {
        let wait = (self.plant.next() + self.origin - railcan_nodes::now())
            .as_micros()
            .max(0);
        let news = self
            .news
            .recv_timeout(std::time::Duration::from_micros(wait.unsigned_abs()))
            .ok();
        let at = news.as_ref().map_or_else(railcan_nodes::now, |&(at, _)| at);
        self.now = self.now.max(at - self.origin);
        self.catch_up(observer)?;
        match news.map(|(_, news)| news) {
            Some(News::Joined(id, stream)) => {
                if let Some(node) = self.site.node_with_id(id) {
                    self.sockets[node] = Some(stream);
                    self.send(node, self.now, Input::Levels(self.plant.levels(node)));
                }
            }
            Some(News::Outputs(id, pins)) => {
                self.site.node_with_id(id).into_iter().for_each(|node| {
                    self.plant
                        .drive(node, self.now, observer.outputs(self.now, node, pins))
                });
            }
            Some(News::Frame(bus, frame)) => {
                observer.frame(self.now, bus, &frame);
                self.plant.hear(self.now, &frame);
            }
            None => {}
        }
        self.catch_up(observer)?;
        Ok(self
            .judge
            .look(self.now, self.plant.idle(), |record| observer.event(record)))
    }

    /// Ends every process, and says how the run went. One that is not `complete` is not held to expectations.
    pub fn finish(self, complete: bool) -> Outcome {
        self.judge.finish(self.now, self.plant.road(), complete)
    }

    fn catch_up(&mut self, observer: &mut impl Observer) -> io::Result<()> {
        while let Some((at, happening)) = self.plant.pop(self.now) {
            match happening {
                Happening::Input(node, input) => self.send(node, at, input),
                Happening::Event(event) => self
                    .judge
                    .see(Record { at, event }, |record| observer.event(record)),
                Happening::Power(node, on) => {
                    self.powered[node] = on;
                    self.start_or_stop(node)?;
                }
                Happening::Fault(injection, _) if injection.fault == Fault::Crash => {
                    self.start_or_stop(injection.target)?
                }
                Happening::Fault(injection, begins) if injection.fault == Fault::Hang => {
                    if let Some(child) = self.process(injection.target) {
                        kill_process(
                            Pid::from_child(child),
                            if begins { Signal::STOP } else { Signal::CONT },
                        )?;
                    }
                }
                Happening::Fault(..) => {}
            }
        }
        Ok(())
    }

    fn start_or_stop(&mut self, node: usize) -> io::Result<()> {
        let on = self.powered[node] && !self.plant.faults().has(Fault::Crash, node);
        if let Some(launcher) = self
            .launcher
            .as_ref()
            .filter(|_| on != self.processes[node].is_some())
        {
            self.processes[node] = on
                .then(|| launcher(node, self.address).spawn().map(Process))
                .transpose()?;
        }
        Ok(())
    }

    /// A node whose socket has filled up is cut off, as a GPIO buffer overflows: it gets all levels afresh.
    fn send(&mut self, node: usize, at: Instant, input: Input) {
        let mut line = Vec::new();
        plant::write(&mut line, at + self.origin, input);
        if let Some(stream) = self.sockets[node].take_if(|stream| stream.write_all(&line).is_err())
        {
            stream.shutdown(std::net::Shutdown::Both).ok();
        }
    }
}

fn serve(stream: TcpStream, news: &SyncSender<(Instant, News)>) -> Option<()> {
    stream
        .set_nodelay(true)
        .and_then(|()| stream.set_write_timeout(Some(std::time::Duration::from_millis(1))))
        .ok()?;
    let mut reader = BufReader::new(stream.try_clone().ok()?);
    let mut read = |word: &str| {
        let mut line = String::new();
        reader.by_ref().take(64).read_line(&mut line).ok()?;
        Some(line.strip_prefix(word)?.trim().to_owned())
    };
    let id = read("node")?.parse().ok()?;
    news.send((railcan_nodes::now(), News::Joined(id, stream)))
        .ok()?;
    loop {
        let pins = Pins(u128::from_str_radix(&read("out")?, 16).ok()?);
        news.send((railcan_nodes::now(), News::Outputs(id, pins)))
            .ok()?;
    }
}
