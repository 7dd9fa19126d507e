//! The safety properties, as one monitor over events. It shares no logic with the controllers.

use std::collections::{BTreeMap, BTreeSet};

use railcan_protocol::message::Policy;
use railcan_protocol::units::{Duration, Instant};
use railcan_protocol::words;
use railcan_site::{Direction, Site};

use crate::Fault;
use crate::event::{Aspect, Event, Excuse};

/// The plant works this far ahead. Edges and outputs keep their exact times within a tick.
pub const TICK: Duration = Duration::millis(20);

words! {
    /// What must always hold. `docs/safety.md` gives each one's assumptions.
    Property {
        /// The gate is down while a train is on the road.
        GateDown = "gate-down",
        /// A signal shows go only while the gate is down.
        GoOnlyDown = "go-only-down",
        /// The road is warned for the minimum time before a train reaches it.
        WarningTime = "warning-time",
        /// The gate is up when no train needs it down.
        GateUp = "gate-up",
        /// A train that is too fast is braked within the deadline.
        BrakeInTime = "brake-in-time",
        /// No train enters a restriction at or above its brake threshold.
        RestrictionEntry = "restriction-entry",
        /// No train passes a signal at halt that it could have stopped at.
        SignalObeyed = "signal-obeyed",
        /// A train never moves with its doors open.
        NotMovingAndOpen = "not-moving-and-open",
        /// The door bell rings only while the close button is held.
        BellWithButton = "bell-with-button",
        /// Closing assistance starts when the bell has rung for 3 s.
        AssistAfterBell = "assist-after-bell",
        /// Trains keep moving once faults have ended.
        ServiceResumes = "service-resumes",
    }
}

/// The times that the properties allow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Allowances {
    /// The least warning.
    pub warning: Duration,
    /// With no gate, how long before the red lights the warning may start. Dark lights are no warning.
    pub amber: Option<Duration>,
    /// For an output to follow an input of its own node, or to be dropped by the relay.
    pub output: Duration,
    /// For the brake command to follow an overspeed.
    pub brake: Duration,
    /// For the gate to be up after the last train, if it is judged.
    pub opening: Option<Duration>,
    /// What is added to that after a start or a fault, which may need a reset.
    pub recovery: Duration,
    /// For some train to get somewhere, if that is judged.
    pub progress: Option<Duration>,
}

impl Allowances {
    /// Those of a site. Opening is judged only if an operator resets tracks in doubt.
    pub fn of(site: &Site, attended: bool) -> Self {
        let link = site.timing.trust() + site.timing.timeout;
        let hold = site
            .tracks
            .iter()
            .map(|track| track.sensor_delays().1)
            .max()
            .unwrap_or_default();
        let opening = site
            .crossing
            .as_ref()
            .map(|crossing| hold + link + crossing.road.raise_delay + crossing.road.raise_time);
        Self {
            warning: site
                .crossing
                .as_ref()
                .map_or(Duration::ZERO, |crossing| crossing.warning),
            amber: site
                .crossing
                .as_ref()
                .filter(|crossing| !crossing.road.gate)
                .map(|crossing| crossing.road.amber + TICK * 2),
            output: site.watchdog + site.latency + TICK,
            brake: site.reaction().max(site.watchdog) + TICK,
            opening: opening.filter(|_| attended),
            recovery: link * 2 + Duration::secs(15),
            progress: None,
        }
    }
}

/// A broken property, and what broke it.
pub type Violation = (Property, String);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Train {
    unit: Option<String>,
    track: u8,
    signalled: bool,
    near: bool,
    on_road: bool,
    /// When it reached the road, if the gate has not been down since.
    exposed: Option<Instant>,
    /// It is outside what the gate properties promise.
    excused: bool,
    /// Its wheel has given wrong pulses, so its speed and place are outside what is promised.
    misled: bool,
    overspeed: Option<Instant>,
    moving: bool,
    open: bool,
    forced: bool,
    released: Option<Instant>,
    bell: Option<Instant>,
}

/// The monitor.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Monitor {
    allow: Allowances,
    /// The routes with a signal, and the brake margin in hundredths of a km/h.
    signals: BTreeSet<(u8, Direction)>,
    margin: i64,
    trains: BTreeMap<u32, Train>,
    down: Option<Instant>,
    up: bool,
    warned: Option<Instant>,
    go: BTreeSet<(u8, Direction)>,
    /// Since when a signal has shown go with the gate not down.
    exposed: Option<Instant>,
    faults: Vec<(Fault, Option<String>)>,
    /// The gate was jammed, or lifted, and has not been down since.
    jammed: bool,
    lifted: bool,
    /// The tracks whose point sensors have been fooled since their last reset.
    fooled: BTreeSet<u8>,
    excused: u64,
    disturbed: bool,
    halted: bool,
    needed: Instant,
    progressed: Instant,
    margins: BTreeMap<Property, Duration>,
}

impl Monitor {
    /// A monitor for a site whose road starts out neither up nor down.
    pub fn new(site: &Site, allow: Allowances) -> Self {
        let signalled = site.routes.iter().filter(|route| route.signal.is_some());
        Self {
            allow,
            signals: signalled
                .map(|route| (route.track + 1, Direction::of(route.down)))
                .collect(),
            margin: site.supervision.limits.brake_margin.as_metres_per_hour() / 10,
            disturbed: true,
            ..Self::default()
        }
    }

    /// How many trains have gone that were outside the gate properties' assumptions.
    pub fn excused(&self) -> u64 {
        self.excused
    }

    /// Takes out, for each timed property that has been put to the test, the least time that was to spare.
    pub fn take_margins(&mut self) -> BTreeMap<Property, Duration> {
        std::mem::take(&mut self.margins)
    }

    /// For a search whose clock stays at zero: moves all that is remembered into the past, each time only
    /// as far as can matter. Margins longer than the least warning are no longer told apart.
    pub fn age(&mut self, by: Duration) {
        let (allow, bell) = (self.allow, Duration::secs(3) + self.allow.output + by);
        let age = |at: &mut Option<Instant>, most| *at = at.map(|at| at.aged(by, most));
        age(&mut self.down, allow.warning);
        age(&mut self.warned, allow.warning);
        age(&mut self.exposed, allow.output + by);
        self.needed = self.needed.aged(
            by,
            allow
                .opening
                .map_or(Duration::ZERO, |time| time + allow.recovery + by),
        );
        self.progressed = Instant::ZERO;
        for train in self.trains.values_mut() {
            age(&mut train.exposed, allow.warning);
            age(
                &mut train.released,
                if train.bell.is_some() {
                    allow.output + by
                } else {
                    Duration::ZERO
                },
            );
            age(&mut train.bell, bell);
        }
    }

    /// Takes the next event, and returns what is broken by it or by the time up to it.
    pub fn see(&mut self, now: Instant, event: &Event) -> Vec<Violation> {
        let mut broken = self.wait(now);
        self.see_road(now, event, &mut broken);
        self.see_train(now, event, &mut broken);
        self.see_doors(now, event, &mut broken);
        broken
    }

    /// Returns the deadlines that have passed by `now`.
    pub fn wait(&mut self, now: Instant) -> Vec<Violation> {
        let (allow, mut broken) = (self.allow, Vec::new());
        if self
            .exposed
            .take_if(|&mut since| now - since > allow.output)
            .is_some()
        {
            broken.push((
                Property::GoOnlyDown,
                "a signal shows go and the gate is not down".into(),
            ));
        }
        for (number, train) in &mut self.trains {
            if train
                .overspeed
                .take_if(|&mut since| now - since > allow.brake)
                .is_some()
                && !train.misled
            {
                broken.push((
                    Property::BrakeInTime,
                    format!("train {number} is not braked after {}", allow.brake),
                ));
            }
            if train.bell.is_some()
                && train
                    .released
                    .take_if(|&mut since| now - since > allow.output)
                    .is_some()
            {
                broken.push((
                    Property::BellWithButton,
                    format!("train {number}'s bell rings with the button up"),
                ));
            }
        }
        let needed = self
            .trains
            .values()
            .any(|train| train.near || self.disturbed);
        if needed || self.up || !self.faults.is_empty() {
            self.needed = now;
        }
        let recovery = if self.disturbed {
            allow.recovery
        } else {
            Duration::ZERO
        };
        if let Some(time) = allow
            .opening
            .map(|time| time + recovery)
            .filter(|&time| now - self.needed > time)
        {
            self.needed = now;
            broken.push((
                Property::GateUp,
                format!("the gate is not up {time} after the last train"),
            ));
        }
        if self.halted || !self.faults.is_empty() {
            self.progressed = now;
        }
        if let Some(time) = allow.progress.filter(|&time| now - self.progressed > time) {
            self.progressed = now;
            broken.push((
                Property::ServiceResumes,
                format!("no train has got anywhere for {time}"),
            ));
        }
        broken
    }

    /// Whether the gate is up, or with no gate the road open.
    /// Whether the gate is up.
    pub fn gate_is_up(&self) -> bool {
        self.up
    }

    fn spare(&mut self, property: Property, time: Duration) {
        keep_least(&mut self.margins, property, time);
    }

    fn see_road(&mut self, now: Instant, event: &Event, broken: &mut Vec<Violation>) {
        match *event {
            Event::Warning {} => self.warned = Some(now),
            Event::RoadOpen {} => self.warned = None,
            Event::Lower {} => self.up = false,
            Event::Up {} => (self.up, self.disturbed) = (true, !self.faults.is_empty()),
            Event::Down {} => {
                (self.down, self.jammed, self.lifted) = (Some(now), false, false);
                let first = self
                    .trains
                    .values_mut()
                    .filter_map(|train| train.exposed.take())
                    .min();
                first
                    .into_iter()
                    .for_each(|since| self.spare(Property::GateDown, since - now));
                self.warned = self.warned.max(self.allow.amber.map(|amber| now - amber));
            }
            Event::Raise {} | Event::GateLost {} => {
                self.down = None;
                self.lifted = matches!(event, Event::GateLost {}) && !self.faults.is_empty();
                // Nothing can save a train that is already on its way when the gate is lifted.
                self.trains
                    .values_mut()
                    .for_each(|train| train.excused |= self.lifted && train.near);
                let exposed = self
                    .trains
                    .iter()
                    .filter(|(_, train)| train.on_road && !train.excused);
                broken.extend(exposed.map(|(number, _)| {
                    (
                        Property::GateDown,
                        format!("the gate opens on train {number}"),
                    )
                }));
            }
            Event::Signal {
                track,
                direction,
                aspect: Aspect::Go,
            } => _ = self.go.insert((track, direction)),
            Event::Signal {
                track,
                direction,
                aspect: Aspect::Halt,
            } => _ = self.go.remove(&(track, direction)),
            Event::SensorFooled { track } => self.disturbed |= self.fooled.insert(track),
            Event::Reset { track } => _ = self.fooled.remove(&track),
            Event::Policy { policy } => self.halted = policy == Policy::AllHalt,
            Event::Fault { fault, ref target } => {
                self.faults.push((fault, target.clone()));
                self.disturbed = true;
            }
            Event::Healed { fault, ref target } => self
                .faults
                .retain(|other| (other.0, &other.1) != (fault, target)),
            _ => {}
        }
        self.jammed |= self
            .faults
            .iter()
            .any(|(fault, _)| matches!(fault, Fault::Jam | Fault::Lift | Fault::Dark));
        for train in self.trains.values_mut() {
            let has = |kind| {
                self.faults
                    .iter()
                    .any(|(fault, target)| *fault == kind && *target == train.unit)
            };
            train.misled |= has(Fault::Slip) || has(Fault::DeadWheel);
            train.forced |= has(Fault::ForceDoors);
            train.excused |= train.near && self.fooled.contains(&train.track);
        }
        let exposed = !self.go.is_empty() && self.down.is_none();
        if let Some(since) = self.exposed.filter(|_| !exposed) {
            self.spare(Property::GoOnlyDown, self.allow.output - (now - since));
        }
        self.exposed = exposed.then(|| self.exposed.unwrap_or(now));
    }

    fn see_train(
        &mut self,
        now: Instant,
        event: &Event,
        broken: &mut Vec<Violation>,
    ) -> Option<()> {
        if let Event::Enters { .. } | Event::Into { .. } | Event::Gone { .. } = event {
            self.progressed = now;
        }
        match *event {
            Event::Enters {
                train,
                track,
                direction,
                ref unit,
                ..
            } => {
                let signalled = self.signals.contains(&(track, direction));
                self.trains.insert(
                    train,
                    Train {
                        unit: unit.clone(),
                        track,
                        signalled,
                        released: Some(now),
                        ..Train::default()
                    },
                );
            }
            Event::Gone { train, .. } => {
                self.excused += u64::from(self.trains.remove(&train)?.excused)
            }
            Event::Approach { train, .. } => self.trains.get_mut(&train)?.near = true,
            Event::Clear { train, .. } => self.trains.get_mut(&train)?.near = false,
            Event::Outto { train, .. } => self.trains.get_mut(&train)?.on_road = false,
            Event::Into { train, .. } => self.enter_road(now, train, broken)?,
            Event::Overspeed { train, .. } => self.trains.get_mut(&train)?.overspeed = Some(now),
            Event::Brake { train, .. } => {
                let since = self.trains.get_mut(&train)?.overspeed.take()?;
                self.spare(Property::BrakeInTime, self.allow.brake - (now - since));
            }
            Event::Restriction {
                train: number,
                speed_kmh,
                limit_kmh,
                ..
            } => {
                let train = self.trains.get(&number)?;
                if train.unit.is_some()
                    && !train.misled
                    && (speed_kmh - limit_kmh) * 100.0 >= self.margin as f64
                {
                    broken.push((
                        Property::RestrictionEntry,
                        format!("train {number} enters {limit_kmh} at {speed_kmh} km/h"),
                    ));
                }
            }
            Event::SignalPassed {
                train: number,
                aspect: Aspect::Halt,
                excuse,
                ..
            } => {
                let train = self.trains.get_mut(&number)?;
                train.excused |=
                    excuse == Excuse::Unlocated || (excuse == Excuse::None && train.misled);
                if excuse == Excuse::None && !train.misled {
                    broken.push((
                        Property::SignalObeyed,
                        format!("train {number} passes a signal at halt"),
                    ));
                }
            }
            _ => {}
        }
        Some(())
    }

    fn enter_road(&mut self, now: Instant, number: u32, broken: &mut Vec<Violation>) -> Option<()> {
        let train = self.trains.get_mut(&number)?;
        // A train with no signal cannot be saved from a gate that will not fall.
        train.excused |= self.down.is_none() && (self.lifted || (self.jammed && !train.signalled));
        (train.on_road, train.exposed) =
            (true, (self.down.is_none() && !train.excused).then_some(now));
        if train.excused {
            return Some(());
        }
        match self.down {
            Some(since) => self.spare(Property::GateDown, now - since),
            None => broken.push((
                Property::GateDown,
                format!("train {number} is on the road and the gate is not down"),
            )),
        }
        let warned = self.warned.map_or(Duration::ZERO, |since| now - since);
        self.spare(Property::WarningTime, warned - self.allow.warning);
        if warned < self.allow.warning {
            broken.push((
                Property::WarningTime,
                format!("train {number} is on the road after {warned} of warning"),
            ));
        }
        Some(())
    }

    /// Metro3's three properties of intervals.
    fn see_doors(
        &mut self,
        now: Instant,
        event: &Event,
        broken: &mut Vec<Violation>,
    ) -> Option<()> {
        let (Event::Moving { train: number }
        | Event::Stopped { train: number }
        | Event::DoorsOpen { train: number }
        | Event::DoorsClosed { train: number }
        | Event::CloseButton { train: number, .. }
        | Event::Bell { train: number, .. }
        | Event::CloseAssist { train: number, .. }) = *event
        else {
            return None;
        };
        let train = self.trains.get_mut(&number)?;
        match *event {
            Event::Moving { .. } | Event::Stopped { .. } => {
                train.moving = matches!(event, Event::Moving { .. })
            }
            Event::DoorsOpen { .. } => train.open = true,
            Event::DoorsClosed { .. } => (train.open, train.forced) = (false, false),
            Event::CloseButton { on, .. } => train.released = (!on).then_some(now),
            Event::Bell { on, .. } => train.bell = on.then_some(now),
            Event::CloseAssist { on: true, .. } => {
                let off = train
                    .bell
                    .map(|since| (now - since - Duration::secs(3)).abs());
                if off.is_none_or(|off| off > self.allow.output) {
                    broken.push((
                        Property::AssistAfterBell,
                        format!("train {number}'s assistance is not 3 s after its bell"),
                    ));
                }
            }
            _ => {}
        }
        let starts = matches!(event, Event::Moving { .. } | Event::DoorsOpen { .. });
        if starts && train.moving && train.open && !train.forced && !train.misled {
            broken.push((
                Property::NotMovingAndOpen,
                format!("train {number} moves with its doors open"),
            ));
        }
        Some(())
    }
}

/// Notes a property's margin, if it is the least so far.
pub fn keep_least(margins: &mut BTreeMap<Property, Duration>, property: Property, time: Duration) {
    margins
        .entry(property)
        .and_modify(|least| *least = time.min(*least))
        .or_insert(time);
}
