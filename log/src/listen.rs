//! A verdict on each frame, from one who only listens. It cannot challenge, so it judges age by the log's clock.

use railcan_protocol::link::DRIFT;
use railcan_protocol::message::{Hello, Kind, Message};
use railcan_protocol::units::Duration;
use railcan_protocol::wire::{Address, Body, SPAN, VERSION, Wire};
use railcan_protocol::words;
use railcan_site::Site;

use crate::frame::FrameForm;
use crate::read::Entry;

words! {
    /// What a frame is worth.
    Verdict {
        /// One of the site's, and sound.
        Ok = "ok",
        /// Its sender's hello has not come yet, so its CRC cannot be checked.
        Unverified = "unverified",
        /// Its CRC is wrong.
        Crc = "crc",
        /// It is from a node with another site file.
        OtherSite = "other-site",
        /// It is sound, but from an earlier start of its sender, or from a twin.
        OtherBoot = "other-boot",
        /// It is not 8 bytes long, or a field has an undefined value.
        Malformed = "malformed",
        /// The same frame again.
        Repeated = "repeated",
        /// Older than a frame that came before it.
        OutOfOrder = "out-of-order",
        /// Older than the time-out.
        Late = "late",
        /// The same frame on another interface, as a gateway sends it.
        Copy = "copy",
        /// Not one of the site's frames.
        Foreign = "foreign",
        /// A controller's report of an error.
        Error = "error",
    }
}

/// One of the site's frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ours {
    /// What its identifier names.
    pub address: Address,
    /// The position of its sender in the site's list.
    pub node: usize,
    /// Its bytes, if there are eight.
    pub body: Option<Body>,
    /// How much later it came than its counter leads one to expect.
    pub lag: Duration,
    /// Its counter shows that the sender has started again, under the boot number that it had before.
    pub restarted: bool,
}

#[derive(Clone, Copy, Default)]
struct Sender {
    /// The boot number of its last hello, and the one before.
    boots: [Option<u16>; 2],
    /// The digest and boot number of a hello under its name from another site file.
    stranger: Option<(u32, u16)>,
    /// When its last sound frame came.
    heard: i64,
    /// It is a train's node, whose hello has just ended a long silence, as at each start.
    woke: bool,
    /// Nothing has verified since a hole in the log, which may have held a new hello.
    unconfirmed: bool,
    /// A time at which its counter is known to have had a value.
    anchor: Option<(i64, u16)>,
    /// The challenges to it that are not yet answered.
    nonces: [(u32, i64); 4],
}

#[derive(Clone, Copy, Default)]
struct Stream {
    sender: Option<usize>,
    newest: Option<(u16, i64)>,
    /// Its last few frames and their interfaces.
    recent: [Option<(Body, u8)>; 4],
}

/// What the listener makes of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hearing {
    /// What the frame is worth.
    pub verdict: Verdict,
    /// What more is known of it, if it has one of the site's identifiers.
    pub ours: Option<Ours>,
}

/// The listener.
pub struct Listener<'a> {
    site: &'a Site,
    senders: Vec<Sender>,
    streams: Vec<Stream>,
    last: Option<i64>,
    /// When frames last came again after a gap or a step of the clock.
    resumed: Option<i64>,
}

impl<'a> Listener<'a> {
    /// A listener that has heard nothing yet.
    pub fn new(site: &'a Site) -> Self {
        let stream = |id| Stream {
            sender: site.wire.address_of(id).and_then(|to| site.sender(to)),
            ..Stream::default()
        };
        let streams = (site.wire.base..site.wire.base + SPAN)
            .map(stream)
            .collect();
        Self {
            site,
            senders: vec![Sender::default(); site.nodes.len()],
            streams,
            last: None,
            resumed: None,
        }
    }

    /// The digest that a node with another site file has given under this node's name.
    pub fn stranger(&self, node: usize) -> Option<u32> {
        self.senders[node].stranger.map(|(digest, _)| digest)
    }

    /// Judges the next frame.
    pub fn hear(&mut self, entry: &Entry) -> Hearing {
        let frame = &entry.frame;
        let standard = frame.form == FrameForm::Data && !frame.extended;
        let address = self
            .site
            .wire
            .address_of(frame.id as u16)
            .filter(|_| standard);
        let Some((address, node)) =
            address.and_then(|to| Some((to, self.streams[usize::from(to.offset())].sender?)))
        else {
            return Hearing {
                verdict: if frame.form == FrameForm::Error {
                    Verdict::Error
                } else {
                    Verdict::Foreign
                },
                ours: None,
            };
        };
        // After a step of the log's clock, or a hole, counters say nothing about age until they are seen again.
        let step = entry
            .time
            .zip(std::mem::replace(&mut self.last, entry.time))
            .map_or(0, |(now, last)| now - last);
        if !(-self.site.timing.period.as_micros()..self.site.timing.timeout.as_micros())
            .contains(&step)
        {
            (0..self.senders.len()).for_each(|node| self.forget(node));
            self.senders
                .iter_mut()
                .for_each(|sender| sender.unconfirmed = true);
            self.resumed = entry.time;
        }
        let mut ours = Ours {
            address,
            node,
            body: Body::parse(frame.data()),
            lag: Duration::ZERO,
            restarted: false,
        };
        let verdict = ours.body.map_or(Verdict::Malformed, |body| {
            self.judge(entry, &mut ours, body)
        });
        Hearing {
            verdict,
            ours: Some(ours),
        }
    }

    fn forget(&mut self, node: usize) {
        self.senders[node].anchor = None;
        self.streams
            .iter_mut()
            .filter(|stream| stream.sender == Some(node))
            .for_each(|stream| stream.newest = None);
    }

    fn judge(&mut self, entry: &Entry, ours: &mut Ours, body: Body) -> Verdict {
        let (wire, Ours { address, node, .. }) = (self.site.wire, *ours);
        let sender = &mut self.senders[node];
        let open = matches!(address.kind, Kind::Hello | Kind::Challenge);
        let under = |boot: Option<u16>| boot.is_some_and(|boot| wire.verifies(address, boot, body));
        if !under(if open { Some(0) } else { sender.boots[0] }) {
            return match sender.stranger {
                Some((digest, boot)) if (Wire { digest, ..wire }).verifies(address, boot, body) => {
                    Verdict::OtherSite
                }
                _ if under(sender.boots[1]) => Verdict::OtherBoot,
                _ if address.kind == Kind::Hello => Verdict::Crc,
                Some(_) if sender.boots[0].is_none() => Verdict::OtherSite,
                _ if sender.boots[0].is_none() || sender.unconfirmed => Verdict::Unverified,
                _ => Verdict::Crc,
            };
        }
        sender.unconfirmed &= address.kind == Kind::Challenge;
        let stream = &mut self.streams[usize::from(address.offset())];
        let twice = stream
            .recent
            .iter()
            .flatten()
            .find(|(other, _)| *other == body)
            .map(|&(_, on)| on == entry.interface);
        if twice == Some(false) && address.kind != Kind::Hello {
            return Verdict::Copy;
        }
        stream.recent.rotate_right(1);
        stream.recent[0] = Some((body, entry.interface));
        let now = entry.time.unwrap_or_default();
        let silence = Duration::micros(now - std::mem::replace(&mut sender.heard, now));
        match address.kind {
            Kind::Hello => self.greet(node, body, silence),
            Kind::Challenge => {
                if let Some((peer, now)) = self
                    .site
                    .nodes
                    .iter()
                    .position(|peer| body.counter == u16::from(peer.id))
                    .zip(entry.time)
                {
                    self.senders[peer].nonces.rotate_right(1);
                    self.senders[peer].nonces[0] = (body.payload, now);
                }
                Verdict::Ok
            }
            kind if !kind.admits(body.payload) => Verdict::Malformed,
            _ => self.age(entry.time, ours, body),
        }
    }

    fn greet(&mut self, node: usize, body: Body, silence: Duration) -> Verdict {
        let (sender, hello) = (
            &mut self.senders[node],
            Hello::unpack(body.payload).unwrap_or_default(),
        );
        if hello
            != (Hello {
                digest: self.site.wire.digest,
                version: VERSION,
            })
        {
            sender.stranger = Some((hello.digest, body.counter));
            return Verdict::OtherSite;
        }
        // Trains start so often that a long log has some draw a boot number again.
        let timing = self.site.timing;
        let woke =
            self.site.nodes[node].train.is_some() && silence > timing.challenge + timing.timeout;
        let [newest, before] = sender.boots.map(|boot| boot == Some(body.counter));
        sender.woke = woke;
        if !newest {
            sender.boots = [Some(body.counter), sender.boots[0]];
            self.forget(node);
        }
        if before && !woke {
            Verdict::OtherBoot
        } else {
            Verdict::Ok
        }
    }

    fn age(&mut self, time: Option<i64>, ours: &mut Ours, body: Body) -> Verdict {
        let (sender, timeout) = (&mut self.senders[ours.node], self.site.timing.timeout);
        let stream = &mut self.streams[usize::from(ours.address.offset())];
        let now = time.unwrap_or_default();
        // An answer to a challenge just seen proves the sender live, whatever came before.
        let asked = |&(nonce, at): &(u32, i64)| {
            nonce == body.payload && (0..timeout.as_micros()).contains(&(now - at))
        };
        let proved = ours.address.kind == Kind::Answer && sender.nonces.iter().any(asked);
        if let Some((then, counter)) = sender.anchor.filter(|_| time.is_some()) {
            let since = Duration::micros(now - then);
            let behind = counter
                .wrapping_add(since.as_millis() as u16)
                .wrapping_sub(body.counter) as i16;
            let lag = Duration::millis(behind.into());
            // A counter that is far ahead is as likely to be far behind, by a wrap.
            let wrap = Duration::millis(if lag < -timeout - since * DRIFT {
                65_536
            } else {
                0
            });
            ours.lag = (lag + wrap - since * DRIFT).max(Duration::ZERO);
        }
        // A queue that flushes is late too, but goes on from the last counter.
        let step = |(newest, _)| Duration::millis(body.counter.wrapping_sub(newest).into());
        let goes_on = || stream.newest.is_some_and(|newest| step(newest) < timeout);
        let restarted =
            std::mem::take(&mut sender.woke) && ours.lag >= timeout && !proved && !goes_on();
        // The first frames after a gap may have waited in a queue through all of it.
        let resuming = self
            .resumed
            .is_some_and(|at| now - at < timeout.as_micros());
        if ours.lag >= timeout && (restarted || proved || resuming) {
            (ours.lag, ours.restarted) = (Duration::ZERO, restarted);
            self.forget(ours.node);
            return self.age(time, ours, body);
        }
        if ours.lag == Duration::ZERO {
            sender.anchor = Some((now, body.counter));
        }
        let recent = stream.newest.filter(|&(_, at)| now - at < 30_000_000);
        let verdict = match recent.map(|(newest, _)| body.counter.wrapping_sub(newest) as i16) {
            Some(0) => Verdict::Repeated,
            Some(..0) => Verdict::OutOfOrder,
            _ if ours.lag >= timeout => Verdict::Late,
            _ => Verdict::Ok,
        };
        if matches!(verdict, Verdict::Ok | Verdict::Late) {
            stream.newest = Some((body.counter, now));
        }
        verdict
    }
}
