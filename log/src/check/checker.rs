//! The way of one frame through the parts of the check.

use railcan_protocol::message::Kind;
use railcan_protocol::units::{Duration, Instant};
use railcan_site::Site;
use railcan_site::budget::worst_bits;

use super::flood::{Flood, FloodWatch};
use super::item::{Cause, Item, Moment};
use super::load::Load;
use super::nodes::LinkFollower;
use super::outage::{ForeignTraffic, Lull, Outage, all_reported_by};
use super::railway::RailwayFollower;
use super::story::Story;
use super::summary::Summary;
use crate::errors;
use crate::frame::FrameForm;
use crate::listen::{Hearing, Listener, Notice, Ours, Verdict};
use crate::read::Entry;

/// Silences and deadlines are looked at this often.
const GLANCE_EVERY: Duration = Duration::millis(50);
/// A clock that shows one time for this many more frames has stopped.
const MOST_FRAMES_AT_ONCE: u32 = 200;
/// In a log of this many periods of challenge, every node that runs has been heard.
const CHALLENGES_TO_HEAR_ALL: i64 = 3;

/// Reads a log's frames, and tells its story.
pub struct Checker<'a> {
    site: &'a Site,
    listener: Listener<'a>,
    link: LinkFollower<'a>,
    railway: RailwayFollower<'a>,
    story: Story,
    summary: Summary,
    /// The last frame that had a time.
    now: Option<Moment>,
    /// How many frames running have had that same time.
    frames_at_once: u32,
    last_glance: Instant,
    /// The site's last frame, or the end of a later stretch that the log does not show.
    last_of_ours: Option<Moment>,
    traffic_since_ours: ForeignTraffic,
    flood_watch: FloodWatch<'a>,
    undecided_outage: Option<Outage>,
}

impl<'a> Checker<'a> {
    /// A checker for a site's logs.
    pub fn new(site: &'a Site) -> Self {
        Self {
            site,
            listener: Listener::new(site),
            link: LinkFollower::new(site),
            railway: RailwayFollower::new(site),
            story: Story::new(site),
            summary: Summary::default(),
            now: None,
            frames_at_once: 0,
            last_glance: Instant::ZERO,
            last_of_ours: None,
            traffic_since_ours: ForeignTraffic::default(),
            flood_watch: FloodWatch::new(site),
            undecided_outage: None,
        }
    }

    /// Takes the next frame, and returns what the listener makes of it.
    pub fn hear(&mut self, entry: &Entry) -> Hearing {
        let hearing = self.listener.hear(entry);
        self.summary.frames[hearing.verdict as usize] += 1;
        let Some(now) = self.read_clock(entry) else {
            self.summary.untimed += 1;
            return hearing;
        };
        self.advance_to(now);
        self.notice_capture_faults(now, entry);
        if entry.frame.form == FrameForm::Error {
            self.tell_error_frame(now, entry);
        } else {
            self.add_to_load(now, entry, hearing);
        }
        if let Some(ours) = hearing.ours {
            self.hear_ours(now, hearing.verdict, ours);
        } else if hearing.verdict == Verdict::Ok {
            self.hear_notice(now, entry);
        }
        hearing
    }

    /// Takes out the next line of the story that is complete.
    pub fn pop(&mut self) -> Option<Item> {
        let item = self.story.timeline.pop(self.now?.time)?;
        if item.cause.is_fault() {
            self.summary.faults += 1;
        }
        Some(item)
    }

    /// The lines after those, as far as they are known.
    pub fn pending(&self) -> impl DoubleEndedIterator<Item = &Item> {
        self.story.timeline.pending()
    }

    /// Ends the log. Returns the rest of the story, and the summary.
    pub fn finish(mut self) -> (Vec<Item>, Summary) {
        if let Some(now) = self.now {
            self.tell_ending(now);
        }
        let rest = self.story.timeline.take_all();
        let mut summary = self.summary;
        summary.faults += rest.iter().filter(|item| item.cause.is_fault()).count() as u64;
        summary.margins = self.story.take_margins();
        summary.broken = self.story.broken();
        summary.block_rules = self.story.block_rules;
        summary.unrecorded_buses = self.link.unrecorded_buses();
        summary.is_all_glimpses =
            !(0..self.site.nodes.len()).any(|node| self.link.is_followed(node));
        summary.nodes = self.link.into_figures();
        self.railway.sum_up(&mut summary);
        (rest, summary)
    }

    /// Counts the frames that share a time. Returns the frame's moment, unless it has no time or
    /// the clock has stopped.
    fn read_clock(&mut self, entry: &Entry) -> Option<Moment> {
        let time = entry.time.map(Instant::micros);
        if time == self.now.map(|now| now.time) {
            self.frames_at_once = self.frames_at_once.saturating_add(1);
        } else {
            self.frames_at_once = 0;
        }
        if self.frames_at_once >= MOST_FRAMES_AT_ONCE {
            return None;
        }
        Some(Moment {
            time: time?,
            place: entry.place,
        })
    }

    fn advance_to(&mut self, now: Moment) {
        let step = self.now.map_or(Duration::ZERO, |last| now.time - last.time);
        self.now = Some(now);
        self.summary.time += step.max(Duration::ZERO);
        // Frames from two interfaces may be a little out of order with no step of the clock.
        if step < -self.site.timing.period {
            self.story.clock_steps_back(now, -step);
            self.skip_to(now);
        }
    }

    fn notice_capture_faults(&mut self, now: Moment, entry: &Entry) {
        if entry.dropped > 0 {
            let text = format!("the capture has a hole: it lost {} frames", entry.dropped);
            self.story.timeline.add(now, Cause::Capture, None, text);
            self.skip_to(now);
        }
        if entry.after_damage {
            self.link.excuse_missing_frames();
        }
    }

    fn tell_error_frame(&mut self, now: Moment, entry: &Entry) {
        // The recorder notes lost frames with an error frame, and that has been told as a hole.
        if entry.dropped == 0 {
            let text = || format!("error frame: {}", errors::explain(&entry.frame));
            self.story.timeline.again(now, Cause::Bus, None, text);
        }
    }

    fn add_to_load(&mut self, now: Moment, entry: &Entry, hearing: Hearing) {
        let frame = &entry.frame;
        let bits = u64::from(worst_bits(frame.extended, frame.data().len() as u8));
        let interface = usize::from(entry.interface);
        if self.summary.loads.len() <= interface {
            self.summary.loads.resize(interface + 1, Load::default());
        }
        let load = &mut self.summary.loads[interface];
        load.carry(now.time, bits);
        match hearing.ours {
            Some(ours) => {
                self.flood_watch.hear_ours(now, entry.interface, ours);
                if hearing.verdict == Verdict::Ok && ours.address.kind == Kind::Health {
                    load.bus = self.site.nodes[ours.node].bus;
                }
            }
            // A map notice is the site's own.
            None if hearing.verdict != Verdict::Foreign => {}
            None => {
                self.flood_watch
                    .hear_foreign(entry.interface, frame.id, bits);
                self.traffic_since_ours.bits += bits;
                self.traffic_since_ours.last_id = frame.id;
            }
        }
    }

    fn hear_ours(&mut self, now: Moment, verdict: Verdict, ours: Ours) {
        self.notice_lull(now);
        if (now.time - self.last_glance).abs() >= GLANCE_EVERY {
            self.glance(now);
        }
        let stranger = self.listener.stranger(ours.node);
        let story = &mut self.story;
        self.link
            .hear(now, verdict, ours, stranger, &mut story.timeline);
        let (Verdict::Ok, Some(body)) = (verdict, ours.body) else {
            return;
        };
        if self.link.is_followed(ours.node) {
            self.railway
                .hear(now, ours.node, ours.address, body, &self.link, story);
        } else {
            self.railway
                .glimpse(now, ours.node, ours.address, body, story);
        }
    }

    fn hear_notice(&mut self, now: Moment, entry: &Entry) {
        if let Some(notice) = Notice::in_frame(self.site, &entry.frame)
            && let Some(edition) = notice.edition()
        {
            self.railway
                .hear_notice(now, notice.node, edition, &mut self.story);
        }
    }

    /// What was known before a stretch that the log does not show is known no longer.
    fn skip_to(&mut self, now: Moment) {
        let last_known = match self.last_of_ours {
            Some(last) if last.time < now.time => last,
            _ => now,
        };
        self.last_of_ours = Some(now);
        self.link.skip_to(now);
        for node in 0..self.site.nodes.len() {
            self.railway.lose_node(last_known, node, &mut self.story);
        }
    }

    /// Looks at the time since the site's last frame.
    fn notice_lull(&mut self, now: Moment) {
        let traffic = std::mem::take(&mut self.traffic_since_ours);
        let since = self.last_of_ours.unwrap_or(now);
        let length = now.time - since.time;
        match Lull::of(length, traffic, self.site) {
            Lull::Usual => {}
            Lull::Flood => {
                self.decide_outage(now);
                self.skip_to(now);
                self.link
                    .excuse_unsent_until(all_reported_by(now.time, self.site));
                let text = format!(
                    "frames such as {:#X} fill the bus for {length:.2}, \
                     and none of the site's gets through",
                    traffic.last_id
                );
                self.story.timeline.add(since, Cause::Flood, None, text);
            }
            // With only one node to hear, the lull may as well be that node's doing.
            Lull::Short if self.link.count_heard() <= 1 => {}
            Lull::Short => {
                self.link.excuse_missing_frames();
                self.story.timeline.again(since, Cause::Capture, None, || {
                    format!(
                        "nothing is heard for {length:.2}: \
                         a hole in the capture, or a break too short for a time-out"
                    )
                });
            }
            Lull::Long => {
                self.decide_outage(now);
                self.skip_to(now);
                let timeline = &mut self.story.timeline;
                let outage = Outage::begin(since, now.time, self.site, &self.link, timeline);
                self.undecided_outage = Some(outage);
            }
        }
        self.last_of_ours = Some(now);
    }

    fn decide_outage(&mut self, now: Moment) {
        if let Some(outage) = self.undecided_outage.take() {
            let hidden = outage.decide(now, self.site, &self.link, &mut self.story.timeline);
            self.summary.hidden += hidden;
        }
    }

    /// Looks for what shows only by the passing of time.
    fn glance(&mut self, now: Moment) {
        self.last_glance = now.time;
        if self.site.line.is_some() {
            self.notice_floods(now);
        }
        let is_standing = |train| self.railway.is_standing(train);
        self.link
            .notice_silences(now.time, is_standing, &mut self.story.timeline);
        self.railway.call_roll(now, &self.link, &mut self.story);
        self.story.judge_deadlines(now);
        if let Some(outage) = &self.undecided_outage
            && outage.is_due(now.time)
        {
            self.decide_outage(now);
        }
    }

    /// The nodes of a flooded bus are not to blame for their silence.
    fn notice_floods(&mut self, now: Moment) {
        let site = self.site;
        for Flood { bus, since, id } in self.flood_watch.floods(now.time) {
            let is_new = self
                .link
                .excuse_bus(bus, now, all_reported_by(now.time, site));
            for node in (0..site.nodes.len()).filter(|&node| site.nodes[node].bus == bus) {
                self.railway.lose_node(now, node, &mut self.story);
            }
            if is_new {
                let name = &site.buses[bus].name;
                let text = format!(
                    "frames such as {id:#X} fill bus {name}, and none of the site's gets through"
                );
                self.story.timeline.add(since, Cause::Flood, None, text);
            }
        }
    }

    /// Tells what is still open as the log ends.
    fn tell_ending(&mut self, now: Moment) {
        let timing = self.site.timing;
        self.decide_outage(now);
        self.link.tell_ending(now, &mut self.story.timeline);
        self.summary.stranded = self.railway.tell_ending(now, &mut self.story);
        let timeline = &mut self.story.timeline;
        if let Some(since) = self.last_of_ours
            && now.time - since.time > timing.timeout
        {
            let text = "nothing of the site's is heard from here on".into();
            timeline.add(since, Cause::Silent, None, text);
        }
        let long_enough = self.summary.time > timing.challenge * CHALLENGES_TO_HEAR_ALL;
        if long_enough && self.summary.count(Verdict::Ok) > 0 {
            self.link.tell_never_heard(now, timeline);
        }
    }
}
