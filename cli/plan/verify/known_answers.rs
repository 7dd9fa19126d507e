//! Searches of the RT-LOTOS model's own figures. Their answers are known, and one is a failure, so
//! each run of `verify` shows that the search can fail.

use std::io::Write;

use anyhow::{Context, Result};
use railcan_protocol::units::Duration;
use railcan_safety::Property;
use railcan_sim::verify::{Bounds, Textbook, search_route};
use railcan_site::Site;
use railcan_site::file::Source;

const MODEL_SITE: &str = include_str!("../../../deploy/sites/model.toml");
/// The model's unit of time.
const UNIT: Duration = Duration::millis(100);
const GRID_UNITS: i64 = 20;

struct KnownAnswer {
    name: &'static str,
    trains: u8,
    /// The model's controller to search, or else railcan's own.
    textbook: Option<Textbook>,
    /// The worst margin of `gate-down`.
    margin_units: i64,
}

const KNOWN_ANSWERS: [KnownAnswer; 5] = [
    KnownAnswer {
        name: "railcan, a lone train",
        trains: 1,
        textbook: None,
        margin_units: 100,
    },
    KnownAnswer {
        name: "railcan, three trains",
        trains: 3,
        textbook: None,
        margin_units: 100,
    },
    KnownAnswer {
        name: "cancels, never reverses",
        trains: 2,
        textbook: Some(Textbook {
            cancels: true,
            reverses: false,
        }),
        margin_units: 0,
    },
    KnownAnswer {
        name: "reverses, never cancels",
        trains: 2,
        textbook: Some(Textbook {
            cancels: false,
            reverses: true,
        }),
        margin_units: 0,
    },
    KnownAnswer {
        name: "neither cancels nor reverses",
        trains: 2,
        textbook: Some(Textbook {
            cancels: false,
            reverses: false,
        }),
        margin_units: -100,
    },
];

/// Prints each search, and returns whether all gave the known answer.
pub fn verify(out: &mut impl Write) -> Result<bool> {
    let site = Site::parse(&Source {
        name: "model".into(),
        text: MODEL_SITE.into(),
    })?;
    let no_crossing = "the model has no crossing";
    let crossing = site.crossing.as_ref().context(no_crossing)?;
    let route = site.routes.first().context(no_crossing)?;
    writeln!(
        out,
        "The RT-LOTOS model's figures, with no delay or fault, on a grid of {GRID_UNITS} units \
         of {UNIT}"
    )?;
    let mut all_agree = true;
    for known in KNOWN_ANSWERS {
        let bounds = Bounds {
            grid: UNIT * GRID_UNITS,
            trains: known.trains.into(),
            adverse: false,
        };
        let found = search_route(&site, crossing, route, bounds, known.textbook);
        let margin = found.margins.get(Property::GateDown);
        let margin = margin.context("no train reached the road")?;
        let margin_units = margin.as_micros() / UNIT.as_micros();
        write!(
            out,
            "  {:<30}{:>9} states, worst margin {margin_units} units",
            known.name, found.states
        )?;
        if found.counterexample.is_some() {
            write!(out, ": a train meets an open gate")?;
        }
        writeln!(out)?;
        all_agree &= margin_units == known.margin_units;
    }
    Ok(all_agree)
}
