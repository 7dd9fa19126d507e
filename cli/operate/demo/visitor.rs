//! The simulated railway's end of the panel.

use std::net::TcpListener;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};

use railcan_nodes::bus::server::FrameFilter;
use railcan_protocol::units::Instant;
use railcan_safety::{Fault, TICK};
use railcan_sim::live::Live;
use railcan_sim::plant::Plant;
use railcan_sim::senders::SenderTable;
use railcan_site::{Endpoint, Site};
use serde_json::Value;

use crate::operate::panel::{self, Control, DemoLink};

/// Each node has an id of one byte.
const MOST_NODES: usize = 1 << u8::BITS;
/// The panel refuses further controls while this many wait.
const MOST_WAITING_CONTROLS: usize = 32;
/// Each control lasts this long before the next, so that even the shortest press is seen.
const TICKS_PER_CONTROL: i64 = 3;

/// Whether each node is cut off from the bus, by its position in the site's list. The bus's thread
/// reads it.
#[derive(Clone)]
pub struct CutNodes(Arc<[AtomicBool; MOST_NODES]>);

impl Default for CutNodes {
    fn default() -> Self {
        Self(Arc::new([const { AtomicBool::new(false) }; _]))
    }
}

impl CutNodes {
    /// Passes each frame unless its sender is cut off.
    pub fn filter(&self, site: Arc<Site>) -> FrameFilter {
        let cut = self.clone();
        let senders = SenderTable::of(&site);
        Arc::new(move |frame| {
            let sender = match site.wire.address(frame) {
                Some(address) => senders.sender(address),
                None => site
                    .wire
                    .notice(frame)
                    .and_then(|notice| site.node_with_id(notice.sender)),
            };
            sender.is_none_or(|node| !cut.contains(node))
        })
    }

    fn contains(&self, node: usize) -> bool {
        self.0
            .get(node)
            .is_some_and(|cut| cut.load(Ordering::Relaxed))
    }

    /// Cuts off exactly the nodes that the plant has as bus-off.
    fn follow(&self, plant: &Plant<'_>) {
        for (node, cut) in self.0.iter().enumerate() {
            cut.store(plant.faults().has(Fault::BusOff, node), Ordering::Relaxed);
        }
    }
}

/// Whoever is at the panel.
pub struct Visitor {
    controls: Receiver<Control>,
    picture: Arc<Mutex<Value>>,
    cut: CutNodes,
    next_turn: Instant,
}

impl Visitor {
    /// Serves the panel on a thread of its own.
    pub fn open_panel(
        site: Arc<Site>,
        listener: TcpListener,
        bus: Endpoint,
        cut: CutNodes,
    ) -> Self {
        let (sender, controls) = mpsc::sync_channel(MOST_WAITING_CONTROLS);
        let picture = Arc::new(Mutex::new(Value::Null));
        let link = DemoLink {
            controls: sender,
            plant: picture.clone(),
        };
        std::thread::spawn(move || panel::watch(&site, &listener, &[bus], Some(link)));
        Self {
            controls,
            picture,
            cut,
            next_turn: Instant::ZERO,
        }
    }

    /// If it is the visitor's turn, takes one control and shows the railway as it then is.
    pub fn attend(&mut self, site: &Site, live: &mut Live<'_>) {
        if live.now() < self.next_turn {
            return;
        }
        self.next_turn = live.now() + TICK * TICKS_PER_CONTROL;
        if let Ok(control) = self.controls.try_recv() {
            control.apply(site, &mut live.plant);
        }
        self.cut.follow(&live.plant);
        // If a browser's thread has the lock, it can have the next picture.
        if let Ok(mut picture) = self.picture.try_lock() {
            *picture = panel::plant_picture(site, &live.plant);
        }
    }
}
