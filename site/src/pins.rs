//! Each node's inputs and outputs by name, and the GPIO lines that its `inputs` and `outputs` give them.

use std::collections::BTreeMap;

use railcan_control::pins::{Pin, input, output};
use railcan_control::sensor::detector::Detection;
use railcan_protocol::field::Words;
use railcan_protocol::message::Policy;
use railcan_protocol::units::Duration;
use railcan_protocol::words;

use super::names::refer;
use super::{NodeKind, Site, schema};
use crate::file::{Problem, Spanned, setting};
use crate::require;

words! {
    /// What holds an input that nothing drives.
    Bias {
        /// A resistor to ground.
        PullDown = "pull-down",
        /// A resistor to the supply.
        PullUp = "pull-up",
        /// Nothing.
        None = "none",
    }
}

/// One input or output of a node.
#[derive(Clone, Debug)]
pub struct Terminal {
    /// Its name in the site file.
    pub name: String,
    /// Its number in the controller.
    pub pin: Pin,
    /// Whether a node on GPIO cannot work without it.
    pub required: bool,
    /// Its GPIO line.
    pub line: Option<Line>,
}

/// A GPIO line, and how it is set up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    /// Its name; if it has none, it has a chip and an offset.
    pub name: Option<String>,
    /// Its chip: a device's name or path.
    pub chip: Option<String>,
    /// Its offset on that chip.
    pub offset: Option<u32>,
    /// Whether a low voltage is the high level.
    pub active_low: bool,
    /// An input's bias.
    pub bias: Bias,
    /// An input's debounce time in the kernel.
    pub debounce: Duration,
}

type List = Vec<Terminal>;

fn list<N: Into<String>>(required: bool, pins: impl IntoIterator<Item = (N, Pin)>) -> List {
    pins.into_iter()
        .map(|(name, pin)| Terminal {
            name: name.into(),
            pin,
            required,
            line: None,
        })
        .collect()
}

fn terminals(site: &Site, index: usize) -> (List, List) {
    let (node, beat) = (&site.nodes[index], ("heartbeat", output::HEARTBEAT));
    let (inputs, outputs) = match node.kind {
        NodeKind::Klv => (
            vec![
                list(
                    true,
                    [("release", input::RELEASE), ("forward", input::FORWARD)],
                ),
                list(
                    false,
                    [("reverse", input::REVERSE), ("override", input::OVERRIDE)],
                ),
            ],
            vec![
                list(
                    true,
                    [
                        beat,
                        ("brake_off", output::BRAKE_OFF),
                        ("traction", output::TRACTION),
                    ],
                ),
                list(
                    false,
                    [
                        ("alarm_lamp", output::ALARM_LAMP),
                        ("brake_lamp", output::BRAKE_LAMP),
                    ],
                ),
                list(
                    false,
                    [
                        ("ground_fault_lamp", output::GROUND_FAULT_LAMP),
                        ("walking_lamp", output::WALKING_LAMP),
                    ],
                ),
            ],
        ),
        NodeKind::Door => (
            vec![
                list(
                    true,
                    [
                        ("open_button", input::OPEN_BUTTON),
                        ("close_button", input::CLOSE_BUTTON),
                    ],
                ),
                list(
                    true,
                    [
                        ("doors_closed", input::DOORS_CLOSED),
                        ("doorway_clear", input::DOORWAY_CLEAR),
                    ],
                ),
            ],
            vec![
                list(
                    true,
                    [
                        beat,
                        ("doors_open", output::DOORS_OPEN),
                        ("traction", output::TRACTION),
                    ],
                ),
                list(
                    false,
                    [
                        ("bell", output::BELL),
                        ("close_assist", output::CLOSE_ASSIST),
                    ],
                ),
            ],
        ),
        NodeKind::Crossing => crossing_terminals(site),
        NodeKind::Sensor => (vec![sensor_inputs(site, index)], vec![list(false, [beat])]),
    };
    (inputs.concat(), outputs.concat())
}

fn crossing_terminals(site: &Site) -> (Vec<List>, Vec<List>) {
    let gate = site
        .crossing
        .as_ref()
        .is_some_and(|crossing| crossing.road.gate);
    let mut outputs = vec![list(
        true,
        [
            ("heartbeat", output::HEARTBEAT),
            ("road_clear", output::ROAD_CLEAR),
        ],
    )];
    let mut inputs = Vec::new();
    if gate {
        inputs.push(list(
            true,
            [("gate_down", input::GATE_DOWN), ("gate_up", input::GATE_UP)],
        ));
        outputs.push(list(true, [("gate_up", output::GATE_UP)]));
    } else {
        inputs.push(list(true, [("lights_proved", input::LIGHTS_PROVED)]));
    }
    for (number, track) in (0..).zip(&site.tracks) {
        inputs.push(list(
            false,
            [(format!("{}_reset", track.name), input::reset_key(number))],
        ));
        let signals = [(false, "up"), (true, "down")]
            .into_iter()
            .filter(|&(down, _)| track.signals[usize::from(down)].is_some());
        outputs.push(list(
            true,
            signals
                .map(|(down, way)| (format!("{}_go_{way}", track.name), output::go(number, down))),
        ));
    }
    inputs.push(list(
        false,
        Policy::ALL
            .iter()
            .map(|&policy| (policy.name().replace('-', "_"), input::select(policy))),
    ));
    outputs.push(list(
        false,
        [
            ("amber", output::AMBER),
            ("red_a", output::RED_A),
            ("red_b", output::RED_B),
        ],
    ));
    outputs.push(list(
        false,
        [("bell", output::BELL), ("healthy", output::HEALTHY)],
    ));
    (inputs, outputs)
}

fn sensor_inputs(site: &Site, index: usize) -> List {
    let mut pins = Vec::new();
    for sensor in site
        .tracks
        .iter()
        .flat_map(|track| track.sensors.iter().flatten())
        .filter(|s| s.node == index)
    {
        let heads: &[&str] = if sensor.config.detection == Detection::AxleCounters {
            &["_a", "_b"]
        } else {
            &[""]
        };
        let pin = |(head, second)| {
            (
                format!("{}{head}", sensor.name),
                input::clear(sensor.config.slot, second),
            )
        };
        pins.extend(heads.iter().zip([false, true]).map(pin));
    }
    if site
        .crossing
        .as_ref()
        .is_some_and(|crossing| crossing.cars == Some(index))
    {
        pins.push(("cars".into(), input::CARS));
    }
    if site.nodes[index].train.is_some() {
        pins.extend([
            ("wheel_a".into(), input::WHEEL_A),
            ("wheel_b".into(), input::WHEEL_B),
        ]);
    }
    list(true, pins)
}

pub(super) fn read(file: &schema::Site, site: &mut Site) -> Result<(), Problem> {
    for (index, table) in file.node.iter().enumerate() {
        let ((mut inputs, mut outputs), mut used) = (terminals(site, index), Vec::new());
        wire("input", &table.get_ref().inputs, &mut inputs, &mut used)?;
        wire("output", &table.get_ref().outputs, &mut outputs, &mut used)?;
        for (key, line) in &table.get_ref().inputs {
            let pin =
                inputs[refer("input", key, inputs.iter().map(|terminal| &terminal.name))?].pin;
            let track = site
                .tracks
                .get(usize::from(pin.0 / 8))
                .filter(|_| pin < input::reset_key(0));
            let longest = track.map_or(Duration::secs(1), |track| track.longest_debounce());
            setting(&line.debounce, Duration::ZERO, Duration::ZERO..=longest)?;
        }
        for (side, terminals) in [("inputs", &inputs), ("outputs", &outputs)] {
            let loose = terminals
                .iter()
                .filter(|terminal| terminal.required && terminal.line.is_none());
            let loose = loose
                .map(|terminal| terminal.name.as_str())
                .collect::<Vec<_>>()
                .join(", ");
            require!(
                used.is_empty() || loose.is_empty(),
                table.span(),
                "this node also needs, in [node.{side}]: {loose}"
            );
        }
        (site.nodes[index].inputs, site.nodes[index].outputs) = (inputs, outputs);
    }
    Ok(())
}

fn wire(
    side: &str,
    table: &BTreeMap<Spanned<String>, schema::Line>,
    terminals: &mut [Terminal],
    used: &mut Vec<Line>,
) -> Result<(), Problem> {
    for (key, given) in table {
        let index = refer(side, key, terminals.iter().map(|terminal| &terminal.name))?;
        let found = matches!(
            (&given.line, &given.chip, given.offset),
            (Some(_), _, None) | (None, Some(_), Some(_))
        );
        require!(
            found,
            key.span(),
            "give either line = \"GPIO17\", or chip = \"gpiochip0\" and offset = 17"
        );
        let plain = side == "input" || (given.bias.is_none() && given.debounce.is_none());
        require!(
            plain,
            key.span(),
            "only an input has `bias` and `debounce`; remove them"
        );
        // With no bias given, a cut wire reads as the level that restricts.
        let restrictive = if given.active_low {
            Bias::PullUp
        } else {
            Bias::PullDown
        };
        let line = Line {
            name: given.line.clone(),
            chip: given.chip.clone(),
            offset: given.offset,
            active_low: given.active_low,
            bias: given.bias.map_or(restrictive, |word| word.0),
            debounce: setting(
                &given.debounce,
                Duration::ZERO,
                Duration::ZERO..=Duration::millis(100),
            )?,
        };
        let free = used.iter().all(|other| {
            (&other.name, &other.chip, other.offset) != (&line.name, &line.chip, line.offset)
        });
        require!(
            free,
            key.span(),
            "this node uses that line for another pin too; give each its own"
        );
        used.push(line.clone());
        terminals[index].line = Some(line);
    }
    Ok(())
}
