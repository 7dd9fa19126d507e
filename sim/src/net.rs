//! The CAN buses in virtual time: queues, arbitration, true frame lengths, and the faults of frames.

use std::collections::VecDeque;

use embedded_can::{ExtendedId, Frame as _, Id, StandardId};
use fastrand::Rng;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_site::budget::{frame_bits, priority};
use railcan_site::{ForeignFrame, Site};

use crate::plant::ActiveFaults;
use railcan_safety::Fault;

/// The most frames that a lengthened queue, a gateway or a replayed log holds.
const BACKLOG: usize = 1_000;

/// A frame, and the position of the node that it seems to come from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packet {
    pub frame: Frame,
    pub sender: Option<usize>,
    /// The station that put it on the first bus, which does not hear it.
    pub station: usize,
    /// It has come through the gateway.
    pub forwarded: bool,
}

/// A CAN controller with its first-in first-out queue.
struct Station {
    bus: usize,
    queue: VecDeque<Packet>,
}

#[derive(Clone, Copy)]
enum Later {
    Queue(usize, Packet),
    Foreign(usize, ForeignFrame),
}

/// The site's buses. Stations: each node, each node's twin, each bus's gateway, each foreign frame.
pub(crate) struct Net<'a> {
    site: &'a Site,
    stations: Vec<Station>,
    /// What each bus is carrying, and until when.
    carrying: Vec<Option<(Packet, Instant)>>,
    /// How many frames are queued on each bus.
    queued: Vec<usize>,
    later: VecDeque<(Instant, Later)>,
    /// Each node's frames that a delay holds back.
    held: Vec<VecDeque<Frame>>,
    /// Each node's recent frames, for a replay.
    logs: Vec<VecDeque<(Instant, Frame)>>,
    random: Rng,
}

impl<'a> Net<'a> {
    pub fn new(site: &'a Site, random: Rng) -> Self {
        let buses = site
            .nodes
            .iter()
            .chain(&site.nodes)
            .map(|node| node.bus)
            .chain(0..site.buses.len());
        let mut net = Self {
            site,
            stations: buses
                .map(|bus| Station {
                    bus,
                    queue: VecDeque::new(),
                })
                .collect(),
            carrying: vec![None; site.buses.len()],
            queued: vec![0; site.buses.len()],
            later: VecDeque::new(),
            held: vec![VecDeque::new(); site.nodes.len()],
            logs: vec![VecDeque::new(); site.nodes.len()],
            random,
        };
        for (bus, foreign) in site
            .buses
            .iter()
            .enumerate()
            .flat_map(|(n, bus)| bus.foreign.iter().map(move |f| (n, f)))
        {
            net.defer(Instant::ZERO, Later::Foreign(net.stations.len(), *foreign));
            net.stations.push(Station {
                bus,
                queue: VecDeque::new(),
            });
        }
        net
    }

    /// When a frame next ends, or is due to be queued.
    pub fn next(&self) -> Instant {
        let ends = self.carrying.iter().flatten().map(|&(_, end)| end);
        ends.chain(self.later.front().map(|&(at, _)| at))
            .min()
            .unwrap_or(Instant::NEVER)
    }

    /// A node, or at `station` its twin, sends a frame. Returns whether its queue had room.
    pub fn send(
        &mut self,
        now: Instant,
        station: usize,
        mut frame: Frame,
        faults: &ActiveFaults,
    ) -> bool {
        let node = station % self.site.nodes.len();
        let packet = |frame| Packet {
            frame,
            sender: Some(node),
            station,
            forwarded: false,
        };
        if station != node {
            return self.queue(station, packet(frame));
        }
        if self.logs[node].len() == BACKLOG {
            self.logs[node].pop_front();
        }
        self.logs[node].push_back((now, frame));
        for injection in faults.iter().filter(|injection| injection.target == node) {
            let hit = self.random.f64() < injection.amount;
            match injection.fault {
                Fault::BusOff => return false,
                Fault::Delay => {
                    let room = self.held[node].len() < BACKLOG;
                    self.held[node].extend(room.then_some(frame));
                    return room;
                }
                Fault::Lose if hit => return true,
                Fault::Repeat if hit => {
                    self.defer(now + Duration::millis(1), Later::Queue(node, packet(frame)))
                }
                Fault::Reorder if hit => {
                    let lag = self.site.timing.period * self.random.i64(11..25) / 10;
                    self.defer(now + lag, Later::Queue(node, packet(frame)));
                    return true;
                }
                Fault::Corrupt if hit => {
                    let flips = (0..self.random.u8(1..=5))
                        .fold(0, |flips, _| flips | 1 << self.random.u8(..64));
                    frame = altered(frame, flips);
                }
                Fault::Forge if hit => {
                    let (twin, forged) = (
                        node + self.site.nodes.len(),
                        altered(frame, self.random.u64(1..)),
                    );
                    let lag = Duration::micros(self.random.i64(0..50_000));
                    self.defer(
                        now + lag,
                        Later::Queue(
                            twin,
                            Packet {
                                station: twin,
                                ..packet(forged)
                            },
                        ),
                    );
                }
                _ => {}
            }
        }
        let Station { bus, queue } = &self.stations[station];
        queue.len() < self.site.buses[*bus].queue.into() && self.queue(station, packet(frame))
    }

    /// A fault at a node begins or ends.
    pub fn fault(&mut self, now: Instant, fault: Fault, node: usize, begins: bool) {
        let twin = node + self.site.nodes.len();
        let packet = |frame, station| Packet {
            frame,
            sender: Some(node),
            station,
            forwarded: false,
        };
        match (fault, begins) {
            (Fault::Delay, false) => {
                std::mem::take(&mut self.held[node])
                    .into_iter()
                    .for_each(|frame| _ = self.queue(node, packet(frame, node)));
            }
            (Fault::Replay, true) => {
                let log = std::mem::take(&mut self.logs[node]);
                let shift = log
                    .front()
                    .map_or(Duration::ZERO, |&(first, _)| now - first);
                log.into_iter().for_each(|(at, frame)| {
                    self.defer(at + shift, Later::Queue(twin, packet(frame, twin)))
                });
            }
            (Fault::Replay, false) => self
                .later
                .retain(|(_, later)| !matches!(later, Later::Queue(at, _) if *at == twin)),
            _ => {}
        }
    }

    fn queue(&mut self, station: usize, packet: Packet) -> bool {
        let Station { bus, queue } = &mut self.stations[station];
        let room = queue.len() < BACKLOG;
        queue.extend(room.then_some(packet));
        self.queued[*bus] += usize::from(room);
        room
    }

    fn defer(&mut self, at: Instant, later: Later) {
        self.later.insert(
            self.later.partition_point(|&(other, _)| other <= at),
            (at, later),
        );
    }

    /// A frame that has just ended, and its bus.
    pub fn pop(&mut self, now: Instant) -> Option<(usize, Packet)> {
        let mut buses = self.carrying.iter_mut().enumerate();
        let (bus, (packet, _)) =
            buses.find_map(|(bus, slot)| Some((bus, slot.take_if(|&mut (_, end)| end <= now)?)))?;
        if !packet.forwarded && packet.sender.is_some() {
            for other in (0..self.carrying.len()).filter(|&other| other != bus) {
                let gateway = self.site.nodes.len() * 2 + other;
                self.defer(
                    now + self.site.gateway_delay,
                    Later::Queue(
                        gateway,
                        Packet {
                            forwarded: true,
                            ..packet
                        },
                    ),
                );
            }
        }
        Some((bus, packet))
    }

    /// On each free bus, starts the frame that wins among the heads of the queues.
    pub fn arbitrate(&mut self, now: Instant, faults: &ActiveFaults) {
        while let Some(&(at, later)) = self.later.front().filter(|&&(at, _)| at <= now) {
            self.later.pop_front();
            match later {
                Later::Queue(station, packet) => _ = self.queue(station, packet),
                Later::Foreign(station, foreign) => {
                    let id = match foreign.extended {
                        true => ExtendedId::new(foreign.id).map(Id::from),
                        false => StandardId::new(foreign.id as u16).map(Id::from),
                    };
                    let frame = id.and_then(|id| Frame::new(id, &[0; 8][..foreign.bytes.into()]));
                    frame.map(|frame| {
                        self.queue(
                            station,
                            Packet {
                                frame,
                                sender: None,
                                station,
                                forwarded: false,
                            },
                        )
                    });
                    self.defer(at + foreign.period, later);
                }
            }
        }
        for bus in 0..self.carrying.len() {
            if self.carrying[bus].is_none() {
                self.carrying[bus] = self.winner(bus, faults).map(|packet| {
                    let micros = (u64::from(frame_bits(&packet.frame)) * 1_000_000)
                        .div_ceil(self.site.buses[bus].bitrate.0 as u64);
                    (packet, now + Duration::micros(micros as i64))
                });
            }
        }
    }

    fn winner(&mut self, bus: usize, faults: &ActiveFaults) -> Option<Packet> {
        let mut babblers = faults
            .iter()
            .filter(|injection| injection.fault == Fault::Babble);
        if let Some(babbler) =
            babblers.find(|injection| self.site.nodes[injection.target].bus == bus)
        {
            let frame = Frame::new(StandardId::ZERO, &[0; 8])?;
            return Some(Packet {
                frame,
                sender: None,
                station: babbler.target,
                forwarded: false,
            });
        }
        self.queued[bus] = self.queued[bus].checked_sub(1)?;
        let rank = |packet: &Packet| priority(packet.frame.raw_id(), packet.frame.is_extended());
        let waiting = self
            .stations
            .iter_mut()
            .filter(|station| station.bus == bus && !station.queue.is_empty());
        waiting
            .min_by_key(|station| station.queue.front().map(rank))?
            .queue
            .pop_front()
    }
}

fn altered(frame: Frame, flips: u64) -> Frame {
    let data = frame.data().try_into().map_or(0, u64::from_le_bytes) ^ flips;
    Frame::new(frame.id(), &data.to_le_bytes()).unwrap_or(frame)
}
