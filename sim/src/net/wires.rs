//! The buses themselves: each controller's queue, arbitration, and true frame lengths.

use std::collections::VecDeque;

use embedded_can::{ExtendedId, Frame as _, Id, StandardId};
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Frame;
use railcan_safety::Fault;
use railcan_site::budget::priority;
use railcan_site::{ForeignFrame, Site};

use super::packet::{BoardId, Delivery, Origin, Packet};
use crate::plant::ActiveFaults;
use crate::time_queue::TimeQueue;
use crate::timetable::Timetable;

/// The most frames that a lengthened queue, a gateway or a replayed log holds.
pub(super) const BACKLOG: usize = 1_000;

/// A CAN controller with its first-in first-out queue.
struct Station {
    bus: usize,
    queue: VecDeque<Packet>,
}

/// A frame that is to be queued at a station later.
#[derive(Clone, Copy)]
enum Deferred {
    Once {
        station: usize,
        packet: Packet,
    },
    Periodic {
        station: usize,
        foreign: ForeignFrame,
    },
}

#[derive(Clone, Default)]
struct Cable {
    carrying: Option<Packet>,
    /// Its stations at which frames wait, in no order.
    waiting: Vec<usize>,
}

pub(super) struct Wires<'a> {
    site: &'a Site,
    /// Each board, then each bus's gateway, and then the sender of each foreign frame.
    stations: Vec<Station>,
    cables: Vec<Cable>,
    /// When the frame on each cable ends.
    ends: Timetable,
    /// The buses on which a frame has ended, or a queue has begun, since the last arbitration.
    contested: Vec<usize>,
    deferred: TimeQueue<Deferred>,
}

impl<'a> Wires<'a> {
    pub fn new(site: &'a Site) -> Self {
        let mut wires = Self {
            site,
            stations: Vec::new(),
            cables: vec![Cable::default(); site.buses.len()],
            ends: Timetable::new(site.buses.len()),
            contested: Vec::new(),
            deferred: TimeQueue::new(),
        };
        for node in site.nodes.iter().chain(&site.nodes) {
            wires.add_station(node.bus);
        }
        for bus in 0..site.buses.len() {
            wires.add_station(bus);
        }
        for (bus, spec) in site.buses.iter().enumerate() {
            for &foreign in &spec.foreign {
                let station = wires.add_station(bus);
                wires
                    .deferred
                    .push(Instant::ZERO, Deferred::Periodic { station, foreign });
            }
        }
        wires
    }

    /// When a frame next ends, or is due to be queued.
    pub fn next_due(&self) -> Instant {
        self.ends.next_due().min(self.deferred.next_due())
    }

    /// Whether a board's queue is shorter than the site file allows.
    pub fn has_room(&self, board: BoardId) -> bool {
        let station = &self.stations[self.station_of(board)];
        station.queue.len() < self.site.buses[station.bus].queue.into()
    }

    /// Queues a board's frame, and returns whether the backlog had room for it.
    pub fn queue(&mut self, board: BoardId, frame: Frame) -> bool {
        self.queue_at(
            self.station_of(board),
            Packet::new(frame, Origin::Board(board)),
        )
    }

    pub fn queue_later(&mut self, at: Instant, board: BoardId, frame: Frame) {
        let station = self.station_of(board);
        let packet = Packet::new(frame, Origin::Board(board));
        self.deferred.push(at, Deferred::Once { station, packet });
    }

    /// Forgets what a board was going to queue later.
    pub fn cancel_later(&mut self, board: BoardId) {
        let cancelled = self.station_of(board);
        self.deferred.retain(
            |deferred| !matches!(*deferred, Deferred::Once { station, .. } if station == cancelled),
        );
    }

    /// Takes a frame that has ended by `now`.
    pub fn pop_due(&mut self, now: Instant) -> Option<Delivery> {
        let bus = self.ends.first_due(now)?;
        self.ends.book(bus, Instant::NEVER);
        self.contested.push(bus);
        let packet = self.cables[bus].carrying.take()?;
        Some(Delivery { bus, packet })
    }

    /// Has the gateway queue a frame on `bus`, after its delay.
    pub fn forward(&mut self, now: Instant, bus: usize, packet: Packet) {
        let station = self.gateway_station(bus);
        let packet = Packet {
            forwarded: true,
            ..packet
        };
        self.deferred.push(
            now + self.site.gateway_delay,
            Deferred::Once { station, packet },
        );
    }

    /// On each free bus, starts the frame that wins among the heads of the queues.
    pub fn arbitrate(&mut self, now: Instant, faults: &ActiveFaults) {
        self.queue_deferred(now);
        for injection in faults.iter() {
            if injection.fault == Fault::Babble {
                self.babble(now, injection.target);
            }
        }
        while let Some(bus) = self.contested.pop() {
            if self.cables[bus].carrying.is_none()
                && let Some(packet) = self.take_winner(bus)
            {
                self.carry(now, bus, packet);
            }
        }
    }

    fn add_station(&mut self, bus: usize) -> usize {
        self.stations.push(Station {
            bus,
            queue: VecDeque::new(),
        });
        self.stations.len() - 1
    }

    fn station_of(&self, board: BoardId) -> usize {
        board.position(self.site.nodes.len())
    }

    fn gateway_station(&self, bus: usize) -> usize {
        let boards = self.site.nodes.len() * 2;
        boards + bus
    }

    fn queue_at(&mut self, station: usize, packet: Packet) -> bool {
        let Station { bus, queue } = &mut self.stations[station];
        if queue.len() >= BACKLOG {
            return false;
        }
        if queue.is_empty() {
            self.cables[*bus].waiting.push(station);
            self.contested.push(*bus);
        }
        queue.push_back(packet);
        true
    }

    fn queue_deferred(&mut self, now: Instant) {
        while let Some(due) = self.deferred.pop_due(now) {
            match due.item {
                Deferred::Once { station, packet } => {
                    self.queue_at(station, packet);
                }
                Deferred::Periodic { station, foreign } => {
                    if let Some(frame) = frame_of(foreign) {
                        self.queue_at(station, Packet::new(frame, Origin::Foreign));
                    }
                    self.deferred.push(due.at + foreign.period, due.item);
                }
            }
        }
    }

    /// A node that floods its bus wins every arbitration.
    fn babble(&mut self, now: Instant, node: usize) {
        let bus = self.site.nodes[node].bus;
        if self.cables[bus].carrying.is_none()
            && let Some(frame) = Frame::new(StandardId::ZERO, &[0; 8])
        {
            self.carry(now, bus, Packet::new(frame, Origin::Babbler(node)));
        }
    }

    /// Of two frames with one identifier, that of the first station wins.
    fn take_winner(&mut self, bus: usize) -> Option<Packet> {
        let waiting = &mut self.cables[bus].waiting;
        let rank = |packet: &Packet| priority(packet.frame.raw_id(), packet.frame.is_extended());
        let place = (0..waiting.len()).min_by_key(|&place| {
            let station = waiting[place];
            (self.stations[station].queue.front().map(rank), station)
        })?;
        let queue = &mut self.stations[waiting[place]].queue;
        let packet = queue.pop_front();
        if queue.is_empty() {
            waiting.swap_remove(place);
        }
        packet
    }

    fn carry(&mut self, now: Instant, bus: usize, packet: Packet) {
        self.ends.book(bus, now + self.time_on_cable(bus, &packet));
        self.cables[bus].carrying = Some(packet);
    }

    fn time_on_cable(&self, bus: usize, packet: &Packet) -> Duration {
        let bits_per_second = self.site.buses[bus].bitrate.0 as u64;
        let micros = (u64::from(packet.bits) * 1_000_000).div_ceil(bits_per_second);
        Duration::micros(micros as i64)
    }
}

fn frame_of(foreign: ForeignFrame) -> Option<Frame> {
    let id: Id = if foreign.extended {
        ExtendedId::new(foreign.id)?.into()
    } else {
        StandardId::new(foreign.id as u16)?.into()
    };
    Frame::new(id, &[0; 8][..foreign.bytes.into()])
}
