//! The tests that a frame goes through: whose it is, its CRC, its fields, and its age.

use std::cmp::Ordering;

use railcan_protocol::message::{Hello, Kind, Message};
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::wire::Body;
use railcan_site::Site;

use super::notice::Notice;
use super::sender::{CounterReading, Sender, Stranger};
use super::stream::HeardStream;
use super::verdict::{Hearing, Ours, Verdict};
use crate::frame::{FrameForm, LoggedFrame};
use crate::read::Entry;

/// Gives each frame of a log its verdict.
pub struct Listener<'a> {
    site: &'a Site,
    senders: Vec<Sender>,
    /// One for each of the site's identifiers.
    streams: Vec<HeardStream>,
    /// Each node's map notices.
    notices: Vec<HeardStream>,
    /// The time of the site's last frame, if it had one.
    last_time: Option<Instant>,
    /// When frames last came again after a gap or a step of the clock.
    resumed: Option<Instant>,
}

impl<'a> Listener<'a> {
    /// A listener that has heard nothing yet.
    pub fn new(site: &'a Site) -> Self {
        let addresses = site.wire.addresses();
        let streams = addresses.map(|address| HeardStream::new(site.sender(address)));
        Self {
            site,
            senders: vec![Sender::default(); site.nodes.len()],
            streams: streams.collect(),
            notices: vec![HeardStream::default(); site.nodes.len()],
            last_time: None,
            resumed: None,
        }
    }

    /// The digest that a node with another site file has given under this node's name.
    pub fn stranger(&self, node: usize) -> Option<u32> {
        self.senders[node].stranger.map(|stranger| stranger.digest)
    }

    /// Judges the next frame.
    pub fn hear(&mut self, entry: &Entry) -> Hearing {
        let Some(mut ours) = self.identify(&entry.frame) else {
            let verdict = match Notice::in_frame(self.site, &entry.frame) {
                Some(notice) => self.judge_notice(entry, notice),
                None if entry.frame.form == FrameForm::Error => Verdict::Error,
                None => Verdict::Foreign,
            };
            return Hearing {
                verdict,
                ours: None,
            };
        };
        self.follow_clock(entry.time.map(Instant::micros));
        let verdict = match ours.body {
            Some(body) => self.judge(entry, &mut ours, body),
            None => Verdict::Malformed,
        };
        Hearing {
            verdict,
            ours: Some(ours),
        }
    }

    /// The frame as one of the site's, if one of its nodes sends under that identifier.
    fn identify(&self, frame: &LoggedFrame) -> Option<Ours> {
        let address = self.site.wire.address_of(frame.data_id()?)?;
        Some(Ours {
            address,
            node: self.streams[self.site.wire.index(address)].sender?,
            body: Body::parse(frame.data()),
            lag: Duration::ZERO,
            restarted: false,
        })
    }

    /// Nodes overhear notices with no challenge, so their age is not judged.
    fn judge_notice(&mut self, entry: &Entry, notice: Notice) -> Verdict {
        let site = self.site;
        let Some(body) = notice.body else {
            return Verdict::Malformed;
        };
        if !notice.verifies(site, site.wire.digest) {
            return match self.stranger(notice.node) {
                Some(digest) if notice.verifies(site, digest) => Verdict::OtherSite,
                Some(_) | None => Verdict::Crc,
            };
        }
        let stream = &mut self.notices[notice.node];
        if stream.is_copy(body, entry.interface) {
            return Verdict::Copy;
        }
        stream.note_arrival(body, entry.interface);
        Verdict::Ok
    }

    /// After a hole, or a step of the log's clock, counters say nothing about age until they have
    /// been seen again.
    fn follow_clock(&mut self, time: Option<Instant>) {
        let timing = &self.site.timing;
        let usual_steps = -timing.period..timing.timeout;
        if let Some(now) = time
            && let Some(last) = self.last_time
            && !usual_steps.contains(&(now - last))
        {
            for node in 0..self.senders.len() {
                self.forget_counters(node);
                self.senders[node].boot_in_doubt = true;
            }
            self.resumed = Some(now);
        }
        self.last_time = time;
    }

    fn forget_counters(&mut self, node: usize) {
        self.senders[node].on_time = None;
        for stream in &mut self.streams {
            if stream.sender == Some(node) {
                stream.newest = None;
            }
        }
    }

    fn judge(&mut self, entry: &Entry, ours: &mut Ours, body: Body) -> Verdict {
        let kind = ours.address.kind;
        let sender = &mut self.senders[ours.node];
        if let Err(verdict) = sender.verify(self.site.wire, ours.address, body) {
            return verdict;
        }
        // A challenge neither names a boot number nor is sealed with one.
        if kind != Kind::Challenge {
            sender.boot_in_doubt = false;
        }

        // All hellos of one start are alike, so a second one need not be a gateway's copy.
        let stream = &mut self.streams[self.site.wire.index(ours.address)];
        if kind != Kind::Hello && stream.is_copy(body, entry.interface) {
            return Verdict::Copy;
        }
        stream.note_arrival(body, entry.interface);

        let time = entry.time.map(Instant::micros);
        let now = time.unwrap_or_default();
        let silence = now - sender.last_heard;
        sender.last_heard = now;
        match kind {
            Kind::Hello => self.judge_hello(ours.node, body, silence),
            Kind::Challenge => {
                self.overhear_challenge(time, body);
                Verdict::Ok
            }
            _ if !kind.admits(body.payload) => Verdict::Malformed,
            _ => {
                self.measure_lag(time, ours, body);
                self.judge_age(now, ours, body.counter)
            }
        }
    }

    /// A hello has its sender's boot number in the place of the counter.
    fn judge_hello(&mut self, node: usize, body: Body, silence: Duration) -> Verdict {
        let boot = body.counter;
        let sender = &mut self.senders[node];
        let Hello { digest, version } = Hello::unpack(body.payload).unwrap_or_default();
        if digest != self.site.wire.digest || version != self.site.wire.format.version() {
            sender.stranger = Some(Stranger { digest, boot });
            return Verdict::OtherSite;
        }

        // Trains start so often that in a long log some draw a boot number again.
        let timing = &self.site.timing;
        let on_train = self.site.nodes[node].train.is_some();
        let just_woke = on_train && silence > timing.challenge + timing.timeout;
        sender.just_woke = just_woke;
        let known = sender.match_boot(boot);
        if !known.is_current {
            sender.adopt_boot(boot);
            self.forget_counters(node);
        }
        if known.is_previous && !just_woke {
            Verdict::OtherBoot
        } else {
            Verdict::Ok
        }
    }

    /// A challenge has the number of the node that must answer in the place of the counter.
    fn overhear_challenge(&mut self, time: Option<Instant>, body: Body) {
        let mut nodes = self.site.nodes.iter();
        if let Some(asked) = nodes.position(|node| u16::from(node.id) == body.counter)
            && let Some(now) = time
        {
            self.senders[asked].note_challenge(body.payload, now);
        }
    }

    /// Sets the frame's lag. If it only seems late, its sender's counters are learnt afresh.
    fn measure_lag(&mut self, time: Option<Instant>, ours: &mut Ours, body: Body) {
        let timeout = self.site.timing.timeout;
        let sender = &mut self.senders[ours.node];
        let just_woke = std::mem::take(&mut sender.just_woke);
        let Some(now) = time else { return };
        ours.lag = sender.lag(body.counter, now, timeout);
        if ours.lag < timeout {
            return;
        }

        // An answer to a challenge just seen proves the sender live, whatever came before.
        let proved_live =
            ours.address.kind == Kind::Answer && sender.was_just_asked(body.payload, now, timeout);
        // A queue that flushes is late too, but goes on from the last counter.
        let stream = &self.streams[self.site.wire.index(ours.address)];
        ours.restarted = just_woke && !proved_live && !stream.goes_on_with(body.counter, timeout);
        // The first frames after a gap may have waited in a queue through all of it.
        let resuming = self.resumed.is_some_and(|resumed| now - resumed < timeout);
        if proved_live || ours.restarted || resuming {
            ours.lag = Duration::ZERO;
            self.forget_counters(ours.node);
        }
    }

    fn judge_age(&mut self, now: Instant, ours: &Ours, counter: u16) -> Verdict {
        let reading = CounterReading { at: now, counter };
        if ours.lag == Duration::ZERO {
            self.senders[ours.node].on_time = Some(reading);
        }
        let stream = &mut self.streams[self.site.wire.index(ours.address)];
        match stream.order_of(counter, now) {
            Ordering::Less => Verdict::OutOfOrder,
            Ordering::Equal => Verdict::Repeated,
            Ordering::Greater => {
                // One of a line's buses can hold its frames for so long that their counters wrap,
                // with no gap in the log. Later frames are compared with when those were sent.
                let waited = ours.lag * i64::from(self.site.line.is_some());
                stream.newest = Some(CounterReading {
                    at: now - waited,
                    counter,
                });
                if ours.lag < self.site.timing.timeout {
                    Verdict::Ok
                } else {
                    Verdict::Late
                }
            }
        }
    }
}
