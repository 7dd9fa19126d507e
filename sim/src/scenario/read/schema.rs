//! The scenario file's tables, as they are written.

use std::collections::BTreeMap;
use std::path::PathBuf;

use railcan_protocol::message::Policy;
use railcan_protocol::units::{Distance, Duration, Ratio, Speed};
use railcan_safety::{Fault, Property};
use railcan_site::Ways;
use railcan_site::file::{Setting, Spanned, Text, Word};
use serde::Deserialize;
use serde_json::Value;

use crate::scenario::script::Operator;
use crate::scenario::train_plan::DrivingStyle;

/// The name of something on the site, which may be left out where there is only one.
pub(super) type GivenName = Option<Spanned<String>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ScenarioFile {
    pub site: Option<PathBuf>,
    pub duration: Setting<Duration>,
    #[serde(default)]
    pub operator: Word<Operator>,
    #[serde(default)]
    pub breaks: Vec<Word<Property>>,
    pub traffic: Option<Spanned<TrafficTable>>,
    #[serde(default)]
    pub train: Vec<Spanned<PlanTable>>,
    #[serde(default)]
    pub action: Vec<Spanned<ActionTable>>,
    #[serde(default)]
    pub expect: Vec<Spanned<ExpectTable>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TrafficTable {
    #[serde(default)]
    pub trains: u32,
    pub headway: Setting<Duration>,
    pub cars: Setting<Duration>,
    #[serde(default)]
    pub supervised: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PlanTable {
    pub at: Setting<Duration>,
    pub track: GivenName,
    pub direction: Option<Word<Ways>>,
    pub unit: GivenName,
    pub length: Setting<Distance>,
    pub speed: Setting<Speed>,
    pub start: Setting<Distance>,
    #[serde(default)]
    pub driver: Word<DrivingStyle>,
    #[serde(default)]
    pub moves: Vec<MoveTable>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum MoveTable {
    GoTo(Spanned<Text<Distance>>),
    Wait(Spanned<Text<Duration>>),
    Doors(Spanned<Text<Duration>>),
    Coast(Spanned<Text<Duration>>),
    Divide(Spanned<Text<Duration>>),
    SwitchOff(Spanned<Text<Duration>>),
    ChangeEnds(Spanned<Text<Duration>>),
    RunOn(Spanned<Text<Distance>>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ActionTable {
    pub at: Setting<Duration>,
    pub fault: Option<Word<Fault>>,
    pub target: GivenName,
    #[serde(rename = "for")]
    pub lasts: Setting<Duration>,
    pub amount: Setting<Ratio>,
    pub reset: GivenName,
    pub walked: GivenName,
    pub authorise: GivenName,
    pub policy: Option<Word<Policy>>,
    pub cars: Option<u8>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ExpectTable {
    pub event: Spanned<String>,
    #[serde(default)]
    pub with: BTreeMap<String, Value>,
    pub after: Setting<Duration>,
    pub before: Setting<Duration>,
    pub count: Option<u32>,
}
