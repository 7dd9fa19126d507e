//! Hands each message that says something new to the follower of its crossing, block or train.

use railcan_protocol::message::{Detector, Kind, Message};
use railcan_protocol::wire::{Address, Body, MapEdition};
use railcan_site::{End, NodeKind, Site, TrackSpec};

use super::block::BlockFollower;
use super::crossing::CrossingFollower;
use super::heads::HeadFollower;
use super::item::Moment;
use super::map::MapFollower;
use super::nodes::LinkFollower;
use super::story::{Scope, Story};
use super::summary::Summary;
use super::train::TrainFollower;

pub(super) struct RailwayFollower<'a> {
    site: &'a Site,
    heads: HeadFollower<'a>,
    crossings: Vec<CrossingFollower<'a>>,
    /// In the order of the site's blocks.
    blocks: Vec<BlockFollower<'a>>,
    trains: Vec<TrainFollower<'a>>,
    map: MapFollower<'a>,
    /// What the last frame under each of the site's identifiers said.
    last_said: Vec<Option<u32>>,
    /// For each node, whether nothing of it has been taken since it was last lost.
    is_lost: Vec<bool>,
}

impl<'a> RailwayFollower<'a> {
    pub fn new(site: &'a Site) -> Self {
        let mut crossings = Vec::from_iter(CrossingFollower::new(site, Scope::Site));
        for (position, crossing) in site.line_crossings().iter().enumerate() {
            let scope = Scope::LineCrossing(position);
            crossings.extend(CrossingFollower::new(&crossing.site, scope));
        }
        let blocks = site.blocks().iter();
        let trains = (0..site.trains.len()).map(|train| TrainFollower::new(site, train));
        Self {
            site,
            heads: HeadFollower::new(site),
            crossings,
            blocks: blocks
                .map(|block| BlockFollower::new(site, block))
                .collect(),
            trains: trains.collect(),
            map: MapFollower::new(site),
            last_said: vec![None; site.wire.index_bound()],
            is_lost: vec![false; site.nodes.len()],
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
        link: &LinkFollower<'_>,
        story: &mut Story,
    ) {
        self.is_lost[node] = false;
        // What matters of a hello is its boot number, which is in the place of the counter.
        let said = match address.kind {
            Kind::Hello => body.counter.into(),
            _ => body.payload,
        };
        let said_before = self.last_said[self.site.wire.index(address)].replace(said);
        let is_blocks = self.site.nodes[node].kind == NodeKind::Block;
        match address.kind {
            // A sensor's state is needed again when its track has been reported clear.
            Kind::Detector => {
                if let Some(state) = Message::unpack(body.payload) {
                    self.hear_sensor(now, address.slot, state, link, story);
                }
            }
            Kind::Crossing if is_blocks => self.tell_block(now, node, address, body.payload, story),
            _ if said_before == Some(said) => {}
            Kind::Hello if said_before.is_some() => self.lose_node(now, node, story),
            Kind::Track if is_blocks => self.tell_block(now, node, address, body.payload, story),
            Kind::Crossing | Kind::Track => {
                self.tell_crossing(now, node, address, body.payload, story);
            }
            kind => {
                if let Some(train) = self.site.nodes[node].train {
                    let train = &mut self.trains[train];
                    tell_train(train, now, kind, body.payload, &self.map, story);
                }
            }
        }
    }

    /// Takes a sound frame of a node of which the log holds too little to follow it. A train's
    /// position reaches every crossing, and says whether its map is outdated.
    pub fn glimpse(
        &mut self,
        now: Moment,
        node: usize,
        address: Address,
        body: Body,
        story: &mut Story,
    ) {
        if let (Kind::Position, Some(train)) = (address.kind, self.site.nodes[node].train) {
            let train = &mut self.trains[train];
            tell_train(train, now, address.kind, body.payload, &self.map, story);
        }
    }

    pub fn hear_notice(
        &mut self,
        now: Moment,
        node: usize,
        edition: MapEdition,
        story: &mut Story,
    ) {
        self.map.hear(now, node, edition, &mut story.timeline);
    }

    /// What a node last said may no longer be true.
    pub fn lose_node(&mut self, now: Moment, node: usize, story: &mut Story) {
        let spec = &self.site.nodes[node];
        for &address in &spec.sends {
            self.last_said[self.site.wire.index(address)] = None;
        }
        if let Some(train) = spec.train {
            self.trains[train].lose_node(now, node, story);
            return;
        }
        // A long line has many nodes that a log never hears, and each glance would lose them anew.
        if self.site.line.is_some() && self.is_lost[node] {
            return;
        }
        self.is_lost[node] = true;
        self.heads.lose_node(node);
        for crossing in &mut self.crossings {
            crossing.lose_node(now, node, &mut story.about(crossing.scope));
        }
        for block in &mut self.blocks {
            block.lose_node(node);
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
        for block in &mut self.blocks {
            block.glance(now.time, story);
        }
    }

    /// Tells what is still open as the log ends. Returns whether a crossing has axles counted in
    /// that may be a miscount.
    pub fn tell_ending(&mut self, now: Moment, story: &mut Story) -> bool {
        for block in &mut self.blocks {
            block.tell_ending(story);
        }
        for crossing in &self.crossings {
            crossing.tell_ending(now, &mut story.about(crossing.scope));
        }
        let mut crossings = self.crossings.iter();
        crossings.any(|crossing| {
            let mut stranded = crossing.tracks_with_stranded_axles(now.time);
            stranded.any(|track| !self.has_standing_train(crossing.scope, track))
        })
    }

    /// A line's trains wait and park anywhere, and say where.
    fn has_standing_train(&self, scope: Scope, own: &TrackSpec) -> bool {
        let Scope::LineCrossing(position) = scope else {
            return false;
        };
        let crossing = &self.site.line_crossings()[position];
        let mut standing = self.trains.iter().filter_map(TrainFollower::stand);
        standing.any(|train| train.is_among_sensors(self.site, crossing, own))
    }

    pub fn sum_up(self, summary: &mut Summary) {
        for crossing in self.crossings {
            summary.add_crossing(crossing.into_figures());
        }
    }

    fn hear_sensor(
        &mut self,
        now: Moment,
        slot: u8,
        state: Detector,
        link: &LinkFollower<'_>,
        story: &mut Story,
    ) {
        // A line's trains stop anywhere to change ends, and then take a wheel back off a head.
        let may_be_wheel = || {
            let at_crossing = self
                .crossings
                .iter()
                .any(|crossing| crossing.has_axles_near(slot));
            let in_block = self.blocks.iter().any(|block| block.has_axles_near(slot));
            self.site.line.is_some() && (at_crossing || in_block)
        };
        self.heads
            .hear(now, slot, state, may_be_wheel, &mut story.timeline);
        for crossing in &mut self.crossings {
            // A sensor that two crossings share may be heard where only one of them is.
            if link.is_followed(crossing.node) {
                crossing.hear_sensor(now, slot, state, &mut story.about(crossing.scope));
            }
        }
        for block in &mut self.blocks {
            block.hear_sensor(now.time, slot, state, story);
        }
    }

    fn tell_crossing(
        &mut self,
        now: Moment,
        node: usize,
        address: Address,
        payload: u32,
        story: &mut Story,
    ) {
        let mut crossings = self.crossings.iter_mut();
        let Some(crossing) = crossings.find(|crossing| crossing.node == node) else {
            return;
        };
        let story = &mut story.about(crossing.scope);
        if address.kind == Kind::Crossing {
            if let Some(report) = Message::unpack(payload) {
                crossing.hear_road(now, report, story);
            }
        } else if let Some(report) = Message::unpack(payload) {
            crossing.hear_track(now, address.slot, report, story);
        }
    }

    fn tell_block(
        &mut self,
        now: Moment,
        node: usize,
        address: Address,
        payload: u32,
        story: &mut Story,
    ) {
        let mut specs = self.site.blocks().iter();
        let Some(position) = specs.position(|spec| spec.node == node) else {
            return;
        };
        let block = &mut self.blocks[position];
        if address.kind == Kind::Crossing {
            if let Some(report) = Message::unpack(payload) {
                block.hear_signals(now, report, story);
            }
        } else if let Some(status) = Message::unpack(payload) {
            block.hear_section(now, address.slot, status, story);
        }
    }
}

fn tell_train(
    train: &mut TrainFollower<'_>,
    now: Moment,
    kind: Kind,
    payload: u32,
    map: &MapFollower<'_>,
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
                train.hear_brake(now, brake, map, story);
            }
        }
        Kind::Doors => {
            if let Some(doors) = Message::unpack(payload) {
                train.hear_doors(now, doors, story);
            }
        }
        Kind::Position => {
            if let Some(position) = Message::unpack(payload) {
                train.hear_position(now, position, map, story);
            }
        }
        _ => {}
    }
}
