//! Hands each message that says something new to the follower of its crossing or train.

use railcan_protocol::message::{Kind, Message};
use railcan_protocol::wire::{Address, Body, SPAN};
use railcan_site::{End, SensorId, Site, TrackId};

use super::crossing::CrossingFollower;
use super::item::Moment;
use super::nodes::LinkFollower;
use super::story::Story;
use super::train::TrainFollower;

pub(super) struct RailwayFollower<'a> {
    site: &'a Site,
    pub crossing: Option<CrossingFollower<'a>>,
    trains: Vec<TrainFollower<'a>>,
    /// What the last frame under each of the site's identifiers said.
    last_said: Vec<Option<u32>>,
}

impl<'a> RailwayFollower<'a> {
    pub fn new(site: &'a Site) -> Self {
        let crossing = site.crossing.as_ref();
        let trains = (0..site.trains.len()).map(|train| TrainFollower::new(site, train));
        Self {
            site,
            crossing: crossing.map(|crossing| CrossingFollower::new(site, crossing)),
            trains: trains.collect(),
            last_said: vec![None; SPAN.into()],
        }
    }

    /// Whether a train was last seen at rest.
    pub fn is_standing(&self, train: usize) -> bool {
        self.trains[train].is_standing()
    }

    /// Takes a sound frame.
    pub fn hear(
        &mut self,
        now: Moment,
        node: usize,
        address: Address,
        body: Body,
        story: &mut Story,
    ) {
        // What matters of a hello is its boot number, which is in the place of the counter.
        let said = match address.kind {
            Kind::Hello => body.counter.into(),
            _ => body.payload,
        };
        let said_before = self.last_said[usize::from(address.offset())].replace(said);
        // A sensor's state is needed again when its track has been reported clear.
        if said_before == Some(said) && address.kind != Kind::Detector {
            return;
        }
        match address.kind {
            Kind::Hello if said_before.is_some() => self.lose_node(now, node, story),
            Kind::Detector | Kind::Crossing | Kind::Track => {
                if let Some(crossing) = &mut self.crossing {
                    tell_crossing(crossing, now, address, body.payload, story);
                }
            }
            kind => {
                if let Some(train) = self.site.nodes[node].train {
                    tell_train(&mut self.trains[train], now, kind, body.payload, story);
                }
            }
        }
    }

    /// What a node last said may no longer be true.
    pub fn lose_node(&mut self, now: Moment, node: usize, story: &mut Story) {
        let spec = &self.site.nodes[node];
        for address in &spec.sends {
            self.last_said[usize::from(address.offset())] = None;
        }
        if let Some(train) = spec.train {
            self.trains[train].lose_node(now, node, story);
        } else if let Some(crossing) = &mut self.crossing {
            crossing.lose_node(now, node, story);
        }
    }

    /// Loses the nodes that are silent, and finds the trains whose nodes are all heard.
    pub fn call_roll(&mut self, now: Moment, link: &LinkFollower<'_>, story: &mut Story) {
        for node in 0..self.site.nodes.len() {
            if link.is_silent(node) {
                self.lose_node(now, node, story);
            }
        }
        for train in &mut self.trains {
            if !train.nodes().any(|node| link.is_silent(node)) {
                train.find(now, story);
            }
        }
    }
}

fn tell_crossing(
    crossing: &mut CrossingFollower<'_>,
    now: Moment,
    address: Address,
    payload: u32,
    story: &mut Story,
) {
    match address.kind {
        Kind::Detector => {
            if let Some(sensor) = SensorId::from_slot(address.slot)
                && let Some(state) = Message::unpack(payload)
            {
                crossing.hear_sensor(now, sensor, state, story);
            }
        }
        Kind::Track => {
            if let Some(track) = TrackId::from_slot(address.slot)
                && let Some(report) = Message::unpack(payload)
            {
                crossing.hear_track(now, track, report, story);
            }
        }
        Kind::Crossing => {
            if let Some(report) = Message::unpack(payload) {
                crossing.hear_road(now, report, story);
            }
        }
        _ => {}
    }
}

fn tell_train(
    train: &mut TrainFollower<'_>,
    now: Moment,
    kind: Kind,
    payload: u32,
    story: &mut Story,
) {
    match kind {
        Kind::Odometer => {
            if let Some(wheel) = Message::unpack(payload) {
                train.hear_wheel(now, wheel, story);
            }
        }
        // The two readers' messages have the same fields.
        Kind::HeadTag | Kind::TailTag => {
            let end = if kind == Kind::HeadTag {
                End::Head
            } else {
                End::Tail
            };
            if let Some(read) = Message::unpack(payload) {
                train.hear_tag(now, end, read, story);
            }
        }
        Kind::Brake => {
            if let Some(brake) = Message::unpack(payload) {
                train.hear_brake(now, brake, story);
            }
        }
        Kind::Doors => {
            if let Some(doors) = Message::unpack(payload) {
                train.hear_doors(now, doors, story);
            }
        }
        Kind::Position => {
            if let Some(position) = Message::unpack(payload) {
                train.hear_position(position);
            }
        }
        _ => {}
    }
}
