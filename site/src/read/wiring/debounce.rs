//! How long a level must last at each input to be believed, and that this hides no wheel or pulse.

use railcan_control::pins::{Pin, input};
use railcan_control::track::Channel;
use railcan_protocol::units::Duration;

use crate::file::{Problem, Setting, setting};
use crate::require;
use crate::site::Site;
use crate::spec::node::NodeKind;
use crate::spec::terminal::Terminal;
use crate::spec::train::TrainSpec;

/// A level that is shorter than this is a spike, at an input that has no reason to be so quick.
const LONGEST_SPIKE: Duration = Duration::micros(100);

const WHEEL_PINS: [Pin; 4] = [
    input::WHEEL_A,
    input::WHEEL_B,
    input::SECOND_WHEEL_A,
    input::SECOND_WHEEL_B,
];

/// Inputs whose edges mean something only in their order.
struct InputGroup {
    pins: Vec<Pin>,
    /// A longer filter could swallow a true level.
    longest_filter: Duration,
    /// What that would hide.
    at_stake: String,
}

/// Refuses a `debounce` that could hide a wheel or a pulse at this input.
pub fn check(given: &Setting<Duration>, pin: Pin, node: usize, site: &Site) -> Result<(), Problem> {
    let debounce = setting(
        given,
        Duration::ZERO,
        Duration::ZERO..=Duration::secs(86_400),
    )?;
    let mut groups = groups(node, site).into_iter();
    if let Some(given) = given
        && let Some(group) = groups.find(|group| group.pins.contains(&pin))
    {
        require!(
            debounce <= group.longest_filter,
            given.span(),
            "a debounce of {debounce} could hide {}; use at most {}, or leave it out",
            group.at_stake,
            group.longest_filter
        );
    }
    Ok(())
}

/// Gives each input its filter. Those of a group get the same, so that their edges stay in order.
pub fn set_filters(inputs: &mut [Terminal], node: usize, site: &Site) {
    let groups = groups(node, site);
    let debounces: Vec<(Pin, Duration)> = inputs
        .iter()
        .filter_map(|terminal| Some((terminal.pin, terminal.line.as_ref()?.debounce)))
        .collect();
    for terminal in inputs {
        let Some(line) = &mut terminal.line else {
            continue;
        };
        line.shortest_level = line.debounce.max(LONGEST_SPIKE);
        if let Some(group) = groups
            .iter()
            .find(|group| group.pins.contains(&terminal.pin))
        {
            let of_group = debounces.iter().filter(|(pin, _)| group.pins.contains(pin));
            let longest = of_group.fold(LONGEST_SPIKE, |longest, &(_, own)| longest.max(own));
            line.shortest_level = longest.min(group.longest_filter);
        }
    }
}

fn groups(node: usize, site: &Site) -> Vec<InputGroup> {
    let mut groups = Vec::new();
    for track in &site.tracks {
        for sensor in track.all_sensors().filter(|sensor| sensor.node == node) {
            let heads = Channel::BOTH.map(|channel| input::clear(sensor.config.id, channel));
            groups.push(InputGroup {
                pins: heads.into(),
                longest_filter: track.longest_debounce(),
                at_stake: format!("a wheel that passes {:?} at {}", sensor.name, track.speed),
            });
        }
    }
    let spec = &site.nodes[node];
    if let Some(train) = spec.train.filter(|_| spec.kind == NodeKind::Sensor) {
        groups.push(wheels_of(&site.trains[train], site));
    }
    groups
}

/// Each channel keeps its level for two pulses. The limit is half of that, which allows for a
/// sensor whose marks and gaps are uneven.
fn wheels_of(train: &TrainSpec, site: &Site) -> InputGroup {
    let first = train.odometer.pulse;
    let second = train.odometer.second.map(|second| second.pulse);
    let finest = second.map_or(first, |second| second.min(first));
    let speed = train.max_speed + site.supervision.limits.brake_margin;
    InputGroup {
        pins: WHEEL_PINS.into(),
        longest_filter: finest / speed,
        at_stake: format!("the wheel pulses of {:?} at {speed}", train.name),
    }
}
