//! What the frames show of a train's doors and their bell.

use railcan_protocol::message::Doors;
use railcan_safety::event::Event;
use railcan_site::TrainSpec;

use crate::check::item::{Cause, Moment};
use crate::check::story::Story;
use crate::check::timeline::Timeline;

/// What the log shows of the bell. `assist-after-bell` can be judged only from a bell's start.
///
/// | State | Rings in a first report | Rings in a later report | Does not ring |
/// |---|---|---|---|
/// | `Quiet` | `StartUnseen` | `StartSeen` | |
/// | `StartSeen` | | | `Quiet` |
/// | `StartUnseen` | | | `Quiet` |
#[derive(Clone, Copy, PartialEq, Eq)]
enum BellKnowledge {
    Quiet,
    StartSeen,
    StartUnseen,
}

impl BellKnowledge {
    fn after(self, rings: bool, first_report: bool) -> Self {
        match self {
            _ if !rings => Self::Quiet,
            Self::Quiet if first_report => Self::StartUnseen,
            Self::Quiet => Self::StartSeen,
            Self::StartSeen | Self::StartUnseen => self,
        }
    }
}

pub(super) struct DoorFollower<'a> {
    spec: &'a TrainSpec,
    number: u32,
    last: Option<Doors>,
    bell: BellKnowledge,
}

impl<'a> DoorFollower<'a> {
    pub fn new(spec: &'a TrainSpec, number: u32) -> Self {
        Self {
            spec,
            number,
            last: None,
            bell: BellKnowledge::Quiet,
        }
    }

    /// The doors' node is not heard.
    pub fn lose(&mut self) {
        self.last = None;
    }

    /// The monitor takes a new train's doors to be closed and quiet. If they are not, the next
    /// report counts as a first one, so that the monitor is told.
    pub fn meet_monitor(&mut self) {
        if self.last.is_some_and(|doors| !doors.closed || doors.bell) {
            self.last = None;
        }
    }

    pub fn hear(&mut self, now: Moment, doors: Doors, story: &mut Story) {
        let before = self.last.replace(doors);
        self.bell = self.bell.after(doors.bell, before.is_none());
        if let Some(before) = before {
            self.tell_change(now, before, doors, &mut story.timeline);
        }
        let at_rest = Doors {
            button: false,
            closed: true,
            bell: false,
            ..doors
        };
        self.show_monitor(now, before.unwrap_or(at_rest), doors, story);
    }

    fn tell_change(&self, now: Moment, before: Doors, doors: Doors, timeline: &mut Timeline) {
        let mut tell = |cause, what| {
            let text = format!("{}'s doors {what}", self.spec.name);
            timeline.add(now, cause, self.spec.doors, text);
        };
        if doors.closed && !before.closed {
            tell(Cause::Service, "are closed");
        } else if before.closed && !doors.closed {
            if doors.open || before.open {
                tell(Cause::Service, "open");
            } else {
                tell(Cause::Doors, "are forced open");
            }
        } else if doors.obstructed && !before.obstructed && (before.assist || !before.open) {
            tell(Cause::Doors, "are obstructed as they close");
        }
    }

    fn show_monitor(&self, now: Moment, before: Doors, doors: Doors, story: &mut Story) {
        let train = self.number;
        if doors.button != before.button {
            let on = doors.button;
            story.judge(now, &Event::CloseButton { train, on });
        }
        if doors.assist && !before.assist && self.bell != BellKnowledge::StartUnseen {
            story.judge(now, &Event::CloseAssist { train, on: true });
        }
        if doors.bell != before.bell {
            let on = doors.bell;
            story.judge(now, &Event::Bell { train, on });
        }
        if doors.closed && !before.closed {
            story.judge(now, &Event::DoorsClosed { train });
        } else if before.closed && !doors.closed {
            story.judge(now, &Event::DoorsOpen { train });
        }
    }
}
