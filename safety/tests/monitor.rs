//! Each property can be broken, and each holds at its limit.
#![cfg(test)]

use railcan_protocol::message::Policy;
use railcan_protocol::units::{Duration, Instant};
use railcan_safety::event::{Aspect, Event, Excuse};
use railcan_safety::{Allowances, Fault, Monitor, Property};
use railcan_site::file::Source;
use railcan_site::{Direction, Site};

const DEMO: &str = include_str!("../../deploy/sites/demo.toml");
const ALLOWANCES: Allowances = Allowances {
    warning: Duration::secs(20),
    amber: None,
    output: Duration::millis(300),
    brake: Duration::millis(700),
    opening: None,
    recovery: Duration::secs(15),
    progress: None,
};

const APPROACH: Event = Event::Approach { train: 1, track: 1 };
const INTO: Event = Event::Into { train: 1, track: 1 };
const OUTTO: Event = Event::Outto { train: 1, track: 1 };
const CLEAR: Event = Event::Clear { train: 1, track: 1 };
const OVERSPEED: Event = Event::Overspeed {
    train: 1,
    speed_kmh: 60.0,
    limit_kmh: 50.0,
};
const BRAKE: Event = Event::Brake {
    train: 1,
    speed_kmh: 60.0,
};
const GO: Event = Event::Signal {
    track: 1,
    direction: Direction::Up,
    aspect: Aspect::Go,
};
const HALT: Event = Event::Signal {
    track: 1,
    direction: Direction::Up,
    aspect: Aspect::Halt,
};

/// A monitor on the demo site, with its gate up and its tram on the line.
struct MonitorRig {
    monitor: Monitor,
    now: Instant,
    broken: Vec<Property>,
}

impl MonitorRig {
    fn new() -> Self {
        Self::with(ALLOWANCES)
    }

    fn with(allowances: Allowances) -> Self {
        let site = Site::parse(&Source::decode("demo", DEMO.as_bytes()).unwrap()).unwrap();
        let rig = Self {
            monitor: Monitor::new(&site, allowances),
            now: Instant::ZERO,
            broken: Vec::new(),
        };
        rig.see(Event::Up {}).see(Event::Enters {
            train: 1,
            track: 1,
            direction: Direction::Up,
            length_m: 24.0,
            unit: Some("tram".into()),
        })
    }

    fn see(mut self, event: Event) -> Self {
        let violations = self.monitor.see(self.now, &event);
        self.broken
            .extend(violations.iter().map(|violation| violation.property));
        self
    }

    fn wait(mut self, millis: i64) -> Self {
        self.now = self.now + Duration::millis(millis);
        let violations = self.monitor.wait(self.now);
        self.broken
            .extend(violations.iter().map(|violation| violation.property));
        self
    }

    /// The tram approaches, and the road is warned and closed.
    fn closes(self) -> Self {
        self.see(APPROACH)
            .see(Event::Warning {})
            .see(Event::Lower {})
            .see(Event::Down {})
    }

    fn rings(self) -> Self {
        self.see(Event::CloseButton { train: 1, on: true })
            .see(Event::Bell { train: 1, on: true })
    }
}

fn passes_halt(excuse: Excuse) -> Event {
    Event::SignalPassed {
        train: 1,
        track: 1,
        aspect: Aspect::Halt,
        excuse,
        speed_kmh: 5.0,
    }
}

fn enters_30_at(speed_kmh: f64) -> Event {
    Event::Restriction {
        train: 1,
        track: 1,
        speed_kmh,
        limit_kmh: 30.0,
    }
}

#[test]
fn a_train_on_an_open_road_breaks_gate_down_and_warning_time() {
    let rig = MonitorRig::new().see(APPROACH).see(INTO);
    assert_eq!(rig.broken, [Property::GateDown, Property::WarningTime]);
}

#[test]
fn the_road_needs_its_whole_warning() {
    assert_eq!(MonitorRig::new().closes().wait(20_000).see(INTO).broken, []);
    assert_eq!(
        MonitorRig::new().closes().wait(19_999).see(INTO).broken,
        [Property::WarningTime]
    );
}

#[test]
fn with_no_gate_a_warning_counts_only_from_just_before_the_lights_are_lit() {
    let amber = Some(Duration::secs(3));
    let dark = MonitorRig::with(Allowances {
        amber,
        ..ALLOWANCES
    })
    .see(Event::Warning {})
    .wait(60_000);
    let rig = dark.see(Event::Down {}).wait(16_999).see(INTO);
    assert_eq!(rig.broken, [Property::WarningTime]);
}

#[test]
fn the_gate_may_rise_only_once_the_train_is_off_the_road() {
    let on_road = || MonitorRig::new().closes().wait(20_000).see(INTO);
    assert_eq!(on_road().see(OUTTO).see(Event::Raise {}).broken, []);
    assert_eq!(on_road().see(Event::Raise {}).broken, [Property::GateDown]);
}

#[test]
fn a_margin_is_the_time_that_was_to_spare() {
    let margins = MonitorRig::new()
        .closes()
        .wait(25_000)
        .see(INTO)
        .monitor
        .take_margins();
    assert_eq!(margins.get(Property::GateDown), Some(Duration::secs(25)));
    assert_eq!(margins.get(Property::WarningTime), Some(Duration::secs(5)));
    assert_eq!(margins.get(Property::BrakeInTime), None);
}

#[test]
fn a_late_gate_has_a_negative_margin() {
    let mut rig = MonitorRig::new().see(INTO).wait(2_000).see(Event::Down {});
    let margin = rig.monitor.take_margins().get(Property::GateDown);
    assert_eq!(margin, Some(Duration::secs(-2)));
}

#[test]
fn a_go_must_end_within_one_output_of_losing_the_gate() {
    let lost = || MonitorRig::new().closes().see(GO).see(Event::GateLost {});
    assert_eq!(lost().wait(300).see(HALT).wait(9_000).broken, []);
    assert_eq!(lost().wait(301).broken, [Property::GoOnlyDown]);
}

#[test]
fn an_overspeed_must_be_braked_in_time() {
    assert_eq!(
        MonitorRig::new()
            .see(OVERSPEED)
            .wait(700)
            .see(BRAKE)
            .wait(9_000)
            .broken,
        []
    );
    assert_eq!(
        MonitorRig::new().see(OVERSPEED).wait(701).broken,
        [Property::BrakeInTime]
    );
}

#[test]
fn an_overspeed_that_ends_with_its_restriction_needs_no_brake_unless_that_was_late() {
    let broken_when_left_after = |millis| {
        let rises = Event::LimitRises {
            train: 1,
            limit_kmh: 80.0,
        };
        let too_fast = MonitorRig::new().see(OVERSPEED).wait(millis);
        too_fast.see(rises).wait(9_000).broken
    };
    assert_eq!(broken_when_left_after(700), []);
    assert_eq!(broken_when_left_after(701), [Property::BrakeInTime]);
}

#[test]
fn a_restriction_must_be_entered_below_its_brake_threshold() {
    assert_eq!(MonitorRig::new().see(enters_30_at(39.99)).broken, []);
    assert_eq!(
        MonitorRig::new().see(enters_30_at(40.0)).broken,
        [Property::RestrictionEntry]
    );
}

#[test]
fn a_halt_may_be_passed_only_with_a_reason() {
    assert_eq!(
        MonitorRig::new()
            .see(passes_halt(Excuse::Authorised))
            .broken,
        []
    );
    assert_eq!(
        MonitorRig::new().see(passes_halt(Excuse::None)).broken,
        [Property::SignalObeyed]
    );
}

#[test]
fn a_train_must_not_move_off_with_open_doors() {
    let rig = MonitorRig::new()
        .see(Event::DoorsOpen { train: 1 })
        .see(Event::Moving { train: 1 });
    assert_eq!(rig.broken, [Property::NotMovingAndOpen]);
}

#[test]
fn doors_must_not_open_under_way() {
    let rig = MonitorRig::new()
        .see(Event::Moving { train: 1 })
        .see(Event::DoorsOpen { train: 1 });
    assert_eq!(rig.broken, [Property::NotMovingAndOpen]);
}

#[test]
fn a_bell_that_outlasts_its_button_is_reported_once() {
    let released = MonitorRig::new()
        .rings()
        .see(Event::CloseButton {
            train: 1,
            on: false,
        })
        .wait(300);
    assert_eq!(released.broken, []);
    assert_eq!(
        released.wait(1).wait(9_000).broken,
        [Property::BellWithButton]
    );
}

#[test]
fn assistance_must_start_three_seconds_into_the_bell() {
    let assisted_after = |millis| {
        MonitorRig::new()
            .rings()
            .wait(millis)
            .see(Event::CloseAssist { train: 1, on: true })
            .broken
    };
    assert_eq!(assisted_after(2_700), []);
    assert_eq!(assisted_after(2_699), [Property::AssistAfterBell]);
    assert_eq!(assisted_after(3_301), [Property::AssistAfterBell]);
}

#[test]
fn the_gate_must_rise_once_no_train_needs_it() {
    let opening = Some(Duration::secs(10));
    let rig = MonitorRig::with(Allowances {
        opening,
        ..ALLOWANCES
    })
    .closes()
    .wait(60_000);
    let rig = rig.see(CLEAR).wait(10_000);
    assert_eq!(rig.broken, []);
    assert_eq!(rig.wait(1).broken, [Property::GateUp]);
}

#[test]
fn a_request_for_the_road_ends_when_its_train_goes() {
    let opening = Some(Duration::secs(10));
    let rig = MonitorRig::with(Allowances {
        opening,
        ..ALLOWANCES
    })
    .see(Event::RoadRequest { train: 1, on: true })
    .see(Event::Up {})
    .see(Event::Lower {})
    .see(Event::Down {})
    .see(Event::Gone {
        train: 1,
        track: 1,
        delay_s: 0.0,
    })
    .wait(25_000);
    assert_eq!(rig.broken, []);
    assert_eq!(rig.wait(1).broken, [Property::GateUp]);
}

#[test]
fn trains_must_get_somewhere_unless_they_are_held_on_purpose_or_by_a_fault() {
    let progress = Some(Duration::secs(100));
    let rig = || {
        MonitorRig::with(Allowances {
            progress,
            ..ALLOWANCES
        })
    };
    assert_eq!(rig().wait(100_001).broken, [Property::ServiceResumes]);
    assert_eq!(
        rig()
            .see(Event::Policy {
                policy: Policy::AllHalt
            })
            .wait(100_001)
            .broken,
        []
    );
    assert_eq!(
        rig()
            .see(Event::Fault {
                fault: Fault::Jam,
                target: None
            })
            .wait(100_001)
            .broken,
        []
    );
}
