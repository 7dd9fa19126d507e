//! Finds the site file's GPIO lines on this board, and asks the kernel for them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use gpiocdev::line::{self, EdgeDetection, Info, Offset, Value};
use gpiocdev::{Chip, FoundLine, Request};
use railcan_control::pins::Pin;
use railcan_site::{Bias, GpioLine, NodeSpec};

/// The most edges that the kernel will keep for one request.
pub(super) const EDGE_BUFFER: u32 = 1_024;

/// Which of a node's pins are meant.
#[derive(Clone, Copy)]
pub(super) enum PinUse {
    Inputs,
    Outputs,
}

/// The inputs, or the outputs, that a node holds on one chip.
pub(super) struct HeldLines {
    pub request: Request,
    pub pins: BTreeMap<Offset, Pin>,
}

struct WantedLine<'a> {
    offset: Offset,
    pin: Pin,
    settings: &'a GpioLine,
}

/// Finds a line of the site file on this board, or says how to mend that.
pub fn find_line(line: &GpioLine) -> Result<FoundLine, String> {
    let paths = match &line.chip {
        Some(chip) => vec![PathBuf::from("/dev").join(chip)],
        None => gpiocdev::chip::chips().map_err(|error| error.to_string())?,
    };
    let is_wanted = |info: &Info| match &line.name {
        Some(_) => line.is_named(&info.name),
        None => line.offset == Some(info.offset),
    };
    let mut found = Vec::new();
    for path in &paths {
        let unopened = |error| {
            format!(
                "cannot open {}: {error}; check its name, and that this user is in the group gpio",
                path.display()
            )
        };
        let chip = Chip::from_path(path).map_err(unopened)?;
        let lines = chip.line_info_iter().map_err(unopened)?.flatten();
        for info in lines.filter(is_wanted) {
            let chip = chip.path().into();
            found.push(FoundLine { chip, info });
        }
    }
    let name = match &line.name {
        Some(name) => format!("named {name:?}"),
        None => format!("at offset {}", line.offset.unwrap_or_default()),
    };
    // Only where lines differ in no more than their letter case does that matter.
    let is_exact = |one: &FoundLine| line.name.as_ref() == Some(&one.info.name);
    if found.iter().any(is_exact) {
        found.retain(is_exact);
    }
    if found.len() > 1 {
        return Err(format!("several lines are {name}; say which with `chip`"));
    }
    found
        .pop()
        .ok_or_else(|| format!("this board has no GPIO line {name}; `gpioinfo` lists them"))
}

/// Takes hold of a node's inputs or outputs, with one request for each chip.
pub(super) fn hold_lines(node: &NodeSpec, pin_use: PinUse) -> Result<Vec<HeldLines>, String> {
    let terminals = match pin_use {
        PinUse::Inputs => &node.inputs,
        PinUse::Outputs => &node.outputs,
    };
    let mut chips = BTreeMap::<PathBuf, Vec<WantedLine>>::new();
    for terminal in terminals {
        let Some(settings) = &terminal.line else {
            continue;
        };
        let name = &terminal.name;
        let in_use = |user: &str| {
            format!("pin {name}: its line is in use by {user}; stop that, or choose another line")
        };
        let FoundLine { chip, info } =
            find_line(settings).map_err(|error| format!("pin {name}: {error}"))?;
        let wanted = chips.entry(chip).or_default();
        if info.used {
            return Err(in_use(&info.consumer));
        }
        if wanted.iter().any(|other| other.offset == info.offset) {
            return Err(in_use("another pin of this node"));
        }
        wanted.push(WantedLine {
            offset: info.offset,
            pin: terminal.pin,
            settings,
        });
    }
    chips
        .iter()
        .map(|(chip, lines)| request(node, chip, lines, pin_use))
        .collect()
}

fn request(
    node: &NodeSpec,
    chip: &Path,
    lines: &[WantedLine],
    pin_use: PinUse,
) -> Result<HeldLines, String> {
    let mut builder = Request::builder();
    builder
        .on_chip(chip)
        .with_consumer(format!("railcan node {}", node.id))
        .with_kernel_event_buffer_size(EDGE_BUFFER);
    for &WantedLine {
        offset, settings, ..
    } in lines
    {
        builder.with_line(offset);
        match pin_use {
            PinUse::Inputs => builder
                .as_input()
                .with_edge_detection(EdgeDetection::BothEdges)
                .with_bias(kernel_bias(settings.bias)),
            // An output starts low, which permits nothing (rule 1).
            PinUse::Outputs => builder.as_output(Value::Inactive),
        };
        if settings.active_low {
            builder.as_active_low();
        }
    }
    let request = builder
        .request()
        .map_err(|error| format!("cannot set up the lines of {}: {error}", chip.display()))?;
    let pins = lines.iter().map(|line| (line.offset, line.pin)).collect();
    Ok(HeldLines { request, pins })
}

fn kernel_bias(bias: Bias) -> line::Bias {
    match bias {
        Bias::PullDown => line::Bias::PullDown,
        Bias::PullUp => line::Bias::PullUp,
        Bias::None => line::Bias::Disabled,
    }
}
