//! A node's log: what changed, in words, written so that a blocked reader delays nothing.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use railcan_protocol::field::Words;
use railcan_protocol::link::Link;
use railcan_protocol::message::{
    Alarm, Brake, Crossing, Doors, Health, Mode, Reason, Reject, Track,
};
use railcan_protocol::units::{self, Instant};
use tracing::{info, warn};

use railcan_site::{Direction, Node, Site};

/// How often rejected frames and overruns are summed up, and unheard peers named.
const SUMMARY: units::Duration = units::Duration::secs(5);

static DROPPED: AtomicU32 = AtomicU32::new(0);

/// Passes lines to a thread that writes them. When it falls behind, lines are dropped and counted.
#[derive(Clone)]
pub(crate) struct Writer(SyncSender<Entry>);

enum Entry {
    Line(Vec<u8>),
    Flush(mpsc::Sender<()>),
}

impl Writer {
    /// Makes this the process's log, on stderr.
    pub fn install() -> Self {
        let (sender, entries) = mpsc::sync_channel(256);
        std::thread::spawn(move || {
            for entry in entries {
                match entry {
                    Entry::Line(line) => _ = io::stderr().write_all(&line),
                    Entry::Flush(done) => _ = done.send(()),
                }
                if let lost @ 1.. = DROPPED.swap(0, Ordering::Relaxed) {
                    writeln!(
                        io::stderr(),
                        "{lost} log lines were dropped, as nothing read them in time"
                    )
                    .ok();
                }
            }
        });
        let (writer, copy) = (Self(sender.clone()), Self(sender));
        tracing_subscriber::fmt()
            .with_target(false)
            .with_writer(move || copy.clone())
            .try_init()
            .ok();
        writer
    }

    /// Gives the last lines a moment to get out.
    pub fn finish(self) {
        let (done, flushed) = mpsc::channel();
        self.0.try_send(Entry::Flush(done)).ok();
        flushed.recv_timeout(Duration::from_millis(200)).ok();
    }
}

impl Write for Writer {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.0.try_send(Entry::Line(line.to_vec())).is_err() {
            DROPPED.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// What the log has said so far.
pub(crate) struct Journal<'a> {
    site: &'a Site,
    node: &'a Node,
    crossing: Option<Crossing>,
    tracks: [Option<Track>; 8],
    brake: Option<Brake>,
    doors: Option<Doors>,
    missing: u32,
    health: Health,
    rejected: [u32; Reject::ALL.len()],
    summary_at: Instant,
    named: bool,
}

/// Stores `now`, and returns it with what was there before if the two differ.
fn change<M: Copy + PartialEq>(last: &mut Option<M>, now: Option<M>) -> Option<(Option<M>, M)> {
    let before = std::mem::replace(last, now);
    now.filter(|_| before != now).map(|now| (before, now))
}

impl<'a> Journal<'a> {
    pub fn new(site: &'a Site, node: &'a Node, link: &Link, now: Instant) -> Self {
        Self {
            site,
            node,
            crossing: None,
            tracks: [None; _],
            brake: None,
            doors: None,
            missing: link.missing(),
            health: Health::default(),
            rejected: [0; _],
            summary_at: now + SUMMARY,
            named: false,
        }
    }

    /// Logs what the last step changed.
    pub fn update(&mut self, now: Instant, link: &Link) {
        let id = self.node.id;
        for peer in self
            .site
            .nodes
            .iter()
            .filter(|peer| (link.missing() ^ self.missing) >> peer.id & 1 == 1)
        {
            match link.missing() >> peer.id & 1 {
                0 => info!("hears {}", peer.name),
                _ => warn!("has lost {}", peer.name),
            }
        }
        self.missing = link.missing();
        if let Some((before, crossing)) = change(&mut self.crossing, link.published(id)) {
            self.road(before, crossing);
        }
        for number in 0..self.crossing.map_or(0, |_| self.site.tracks.len()) {
            if let Some((before, track)) =
                change(&mut self.tracks[number], link.published(number as u8))
            {
                self.track(number, before, track);
            }
        }
        if let Some((before, brake)) = change(&mut self.brake, link.published(id)) {
            cab(before, brake);
        }
        if let Some((
            _,
            Doors {
                open,
                closed,
                bell,
                assist,
                traction,
                obstructed,
                ..
            },
        )) = change(&mut self.doors, link.published(id))
        {
            info!(open, closed, bell, assist, traction, obstructed, "doors");
        }
        if now >= self.summary_at {
            self.summary_at = now + SUMMARY;
            self.summarise(link);
        }
    }

    fn road(&self, before: Option<Crossing>, now: Crossing) {
        if before.is_none_or(|before| (before.road, before.policy) != (now.road, now.policy)) {
            info!(policy = %now.policy, "road {}", now.road);
        }
        let before = before.unwrap_or_default();
        match now.alarm {
            alarm if alarm == before.alarm => {}
            Alarm::None => info!("the alarm is over"),
            alarm => warn!("alarm {alarm}: {}", alarm.meaning()),
        }
        for route in &self.site.routes {
            let bit = Crossing::signal(route.track, route.down);
            if (before.go ^ now.go) & bit != 0 {
                let (track, way) = (
                    &self.site.tracks[usize::from(route.track)].name,
                    Direction::of(route.down),
                );
                info!(
                    "the {way} signal of {track} shows {}",
                    if now.go & bit == 0 { "halt" } else { "go" }
                );
            }
        }
    }

    fn track(&self, number: usize, before: Option<Track>, now: Track) {
        let name = &self.site.tracks[number].name;
        match before {
            Some(before) if before.resets != now.resets => {
                warn!("track {name} was reset by the operator")
            }
            Some(before) if before.refusals != now.refusals => {
                warn!("{}", self.site.describe_refusal(number));
            }
            _ => {}
        }
        if before
            .is_none_or(|before| (before.state, before.holds_gate) != (now.state, now.holds_gate))
        {
            let words = self.site.describe_track(number, now);
            if now.state.in_doubt() {
                warn!("{words}")
            } else {
                info!("{words}")
            }
        }
    }

    fn summarise(&mut self, link: &Link) {
        for (&kind, logged) in Reject::ALL.iter().zip(&mut self.rejected) {
            let new = link
                .rejected(kind)
                .wrapping_sub(std::mem::replace(logged, link.rejected(kind)));
            // Frames before the first answer are normal, and a lost peer has a line of its own.
            if new > 0 && !matches!(kind, Reject::Untrusted | Reject::Missing) {
                warn!("rejected {new} frames as {kind}: {}", kind.meaning());
            }
        }
        let health: Health = link.published(self.node.id).unwrap_or_default();
        if health.stalls != self.health.stalls {
            warn!(
                "stalled for longer than the watchdog's {}, and went restrictive",
                self.site.watchdog
            );
        } else if health.overruns != self.health.overruns {
            warn!(
                "a control step came more than {} late; `railcan doctor` measures this board",
                self.site.latency
            );
        }
        self.health = health;
        if !std::mem::replace(&mut self.named, true) && self.missing != 0 {
            let unheard = self
                .site
                .nodes
                .iter()
                .filter(|peer| self.missing >> peer.id & 1 == 1);
            let names = unheard
                .map(|peer| peer.name.as_str())
                .collect::<Vec<_>>()
                .join(", ");
            match self
                .node
                .needs
                .iter()
                .all(|&(_, peer)| self.missing >> peer & 1 == 1)
            {
                true => warn!(
                    "hears none of its peers ({names}); check that they run, and that this is their bus"
                ),
                false => warn!("does not hear {names}"),
            }
        }
    }
}

fn cab(before: Option<Brake>, now: Brake) {
    match now.reason {
        reason if before.is_some_and(|before| before.reason == reason) => {}
        Reason::None => info!("brake released"),
        reason => warn!("brake on, {reason}: {}", reason.meaning()),
    }
    let before = before.unwrap_or_default();
    if now.mode == Mode::Override && before.mode != Mode::Override {
        warn!("override: the driver may pass the signal at {}", now.limit);
    } else if (now.mode, now.limit) != (before.mode, before.limit) {
        info!(mode = %now.mode, "limit {}", now.limit);
    }
    if now.ground_fault && !before.ground_fault {
        warn!("ground fault: a beacon was missed, unknown or out of place");
    }
}
