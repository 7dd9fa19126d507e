//! The scenario file. `docs/simulator.md` says what each key means.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use railcan_protocol::message::Policy;
use railcan_protocol::units::{Distance, Duration, Instant, Ratio, Speed};
use railcan_site::file::{
    FileError, Problem, Setting, Source, Spanned, Text, Word, setting, within,
};
use railcan_site::require;
use railcan_site::{Direction, Site, Ways, find};
use serde::Deserialize;
use serde_json::Value;

use super::{
    Action, DrivingStyle, Expectation, Injection, Move, Operator, Scenario, TimedAction, Traffic,
    TrainPlan,
};
use railcan_safety::event::Event;
use railcan_safety::{Fault, Property, Subject};

const LONGEST: Duration = Duration::secs(30 * 86_400);
type Name = Option<Spanned<String>>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    site: Option<PathBuf>,
    duration: Setting<Duration>,
    #[serde(default)]
    operator: Word<Operator>,
    #[serde(default)]
    breaks: Vec<Word<Property>>,
    traffic: Option<Spanned<TrafficTable>>,
    #[serde(default)]
    train: Vec<Spanned<TrainTable>>,
    #[serde(default)]
    action: Vec<Spanned<ActionTable>>,
    #[serde(default)]
    expect: Vec<Spanned<ExpectTable>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TrafficTable {
    #[serde(default)]
    trains: u32,
    headway: Setting<Duration>,
    cars: Setting<Duration>,
    #[serde(default)]
    supervised: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TrainTable {
    at: Setting<Duration>,
    track: Name,
    direction: Option<Word<Ways>>,
    unit: Name,
    length: Setting<Distance>,
    speed: Setting<Speed>,
    start: Setting<Distance>,
    #[serde(default)]
    driver: Word<DrivingStyle>,
    #[serde(default)]
    moves: Vec<MoveTable>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum MoveTable {
    GoTo(Spanned<Text<Distance>>),
    Wait(Spanned<Text<Duration>>),
    Doors(Spanned<Text<Duration>>),
    Coast(Spanned<Text<Duration>>),
    Divide(Spanned<Text<Duration>>),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ActionTable {
    at: Setting<Duration>,
    fault: Option<Word<Fault>>,
    target: Name,
    #[serde(rename = "for")]
    lasts: Setting<Duration>,
    amount: Setting<Ratio>,
    reset: Name,
    authorise: Name,
    policy: Option<Word<Policy>>,
    cars: Option<u8>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExpectTable {
    event: Spanned<String>,
    #[serde(default)]
    with: BTreeMap<String, Value>,
    after: Setting<Duration>,
    before: Setting<Duration>,
    count: Option<u32>,
}

/// The site file that a scenario names, relative to the scenario's folder.
pub fn site_of(source: &Source) -> Result<Option<PathBuf>, FileError> {
    Ok(source.parse::<File>()?.site)
}

impl Scenario {
    /// Checks a scenario file's text against its site.
    pub fn parse(source: &Source, site: &Site) -> Result<Self, FileError> {
        build(&source.parse()?, source, site).map_err(|problem| source.locate(problem))
    }
}

fn build(file: &File, source: &Source, site: &Site) -> Result<Scenario, Problem> {
    let mut actions = Vec::new();
    for train in &file.train {
        actions.push((
            time(&train.get_ref().at)?,
            Action::Train(plan(train, site)?),
        ));
    }
    for table in &file.action {
        let (action, at) = (action(table, site)?, time(&table.get_ref().at)?);
        actions.extend(std::iter::repeat_n(
            (at, action),
            table.get_ref().cars.map_or(1, usize::from),
        ));
    }
    actions.sort_by_key(|&(at, _)| at);
    let actions = actions
        .into_iter()
        .map(|(at, action)| TimedAction { at, action })
        .collect();
    let positive = |time: &Setting<Duration>| {
        time.as_ref()
            .map(|time| within(time, Duration::secs(1)..=LONGEST))
            .transpose()
    };
    let mut traffic = Traffic::default();
    if let Some(table) = &file.traffic {
        let TrafficTable {
            trains,
            ref headway,
            ref cars,
            supervised,
        } = *table.get_ref();
        require!(
            !supervised || !site.trains.is_empty(),
            table.span(),
            "the site has no [[train]] to supervise"
        );
        traffic = Traffic {
            trains,
            headway: positive(headway)?,
            cars: positive(cars)?,
            supervised,
            ..traffic
        };
    }
    Ok(Scenario {
        duration: positive(&file.duration)?,
        operator: file.operator.0,
        actions,
        traffic,
        expect: file
            .expect
            .iter()
            .map(|table| expectation(table, source))
            .collect::<Result<_, _>>()?,
        breaks: file.breaks.iter().map(|word| word.0).collect(),
    })
}

fn time(at: &Setting<Duration>) -> Result<Instant, Problem> {
    Ok(Instant::ZERO + setting(at, Duration::ZERO, Duration::ZERO..=LONGEST)?)
}

/// The thing that `name` names; with no name, the only one that there is.
fn pick<'a>(
    what: &str,
    name: &Name,
    span: Range<usize>,
    names: impl Iterator<Item = &'a String>,
) -> Result<usize, Problem> {
    let names: Vec<_> = names.collect();
    match name {
        Some(name) => {
            find(what, name.get_ref(), names).map_err(|message| Problem::new(name.span(), message))
        }
        None if names.len() == 1 => Ok(0),
        None => Err(Problem::new(
            span,
            format!("say which {what}; the site has {}", names.len()),
        )),
    }
}

fn plan(table: &Spanned<TrainTable>, site: &Site) -> Result<TrainPlan, Problem> {
    let (given, span) = (table.get_ref(), table.span());
    let number = pick(
        "track",
        &given.track,
        span.clone(),
        site.tracks.iter().map(|track| &track.name),
    )?;
    let track = &site.tracks[number];
    let way = given.direction.map_or(track.ways, |word| word.0);
    let direction: Direction = way.directions()[0];
    require!(
        given.direction.is_none() || way != Ways::Both,
        span,
        "a train runs \"up\" or \"down\""
    );
    require!(
        track.ways.includes(direction),
        span,
        "trains on {:?} run only {}",
        track.name,
        track.ways
    );
    let units = site.trains.iter().map(|train| &train.name);
    let unit = given
        .unit
        .is_some()
        .then(|| pick("train", &given.unit, span.clone(), units))
        .transpose()?;
    require!(
        unit.is_none() || given.length.is_none(),
        span,
        "the site file gives this unit's length; remove `length`"
    );

    let mut moves = Vec::new();
    for step in &given.moves {
        let lasting = |time| within(time, Duration::ZERO..=LONGEST);
        moves.push(match step {
            MoveTable::GoTo(place) => Move::GoTo(within(place, track.from..=track.to)?),
            MoveTable::Wait(time) => Move::Wait(lasting(time)?),
            MoveTable::Coast(time) => Move::Coast(lasting(time)?),
            MoveTable::Divide(time) => Move::Divide(lasting(time)?),
            MoveTable::Doors(time) => {
                let has_doors = unit.is_some_and(|unit| site.trains[unit].doors.is_some());
                require!(
                    has_doors,
                    time.span(),
                    "this train has no door node; give `unit` a train that has one"
                );
                Move::Doors(lasting(time)?)
            }
        });
    }
    let lengths = Distance::mm(100)..=Distance::metres(5_000);
    Ok(TrainPlan {
        track: track.id,
        direction,
        unit,
        length: given
            .length
            .as_ref()
            .map(|length| within(length, lengths))
            .transpose()?,
        speed: given
            .speed
            .as_ref()
            .map(|speed| within(speed, Speed::kmh(1)..=Speed::kmh(400)))
            .transpose()?,
        start: given
            .start
            .as_ref()
            .map(|start| within(start, track.from..=track.to))
            .transpose()?,
        style: given.driver.0,
        moves,
    })
}

fn action(table: &Spanned<ActionTable>, site: &Site) -> Result<Action, Problem> {
    let (given, span) = (table.get_ref(), table.span());
    let track = |name| {
        pick(
            "track",
            name,
            span.clone(),
            site.tracks.iter().map(|track| &track.name),
        )
        .map(|n| site.tracks[n].id)
    };
    let details = given.target.is_some() || given.lasts.is_some() || given.amount.is_some();
    require!(
        given.fault.is_some() || !details,
        span,
        "only a `fault` has `target`, `for` and `amount`"
    );
    let at_crossing = given
        .fault
        .is_none_or(|word| matches!(word.0, Fault::Jam | Fault::Lift | Fault::Dark));
    require!(
        site.crossing.is_some() || !at_crossing,
        span,
        "this needs a crossing, and the site has none"
    );
    match (
        given.fault,
        &given.reset,
        &given.authorise,
        given.policy,
        given.cars,
    ) {
        (Some(Word(fault)), None, None, None, None) => {
            let lasts = given
                .lasts
                .as_ref()
                .map(|time| within(time, Duration::ZERO..=LONGEST))
                .transpose()?;
            let usual = Injection::new(fault, target(fault, &given.target, span, site)?, lasts);
            let amount = given
                .amount
                .as_ref()
                .map(|share| within(share, Ratio::percent(-90)..=Ratio::percent(100)));
            let amount = amount
                .transpose()?
                .map_or(usual.amount, |share| share.value() / 100.0);
            Ok(Action::Inject(Injection { amount, ..usual }))
        }
        (None, Some(_), None, None, None) => Ok(Action::Reset(track(&given.reset)?)),
        (None, None, Some(_), None, None) => Ok(Action::Authorise(track(&given.authorise)?)),
        (None, None, None, Some(Word(policy)), None) => Ok(Action::Policy(policy)),
        (None, None, None, None, Some(_)) => Ok(Action::Car),
        _ => Err(Problem::new(
            span,
            "an action has exactly one of: fault, reset, authorise, policy, cars",
        )),
    }
}

fn target(fault: Fault, name: &Name, span: Range<usize>, site: &Site) -> Result<usize, Problem> {
    let places = fault.targets(site);
    let what = match fault.subject() {
        Subject::Node => "node",
        Subject::Sensor => "sensor",
        Subject::Train => "train",
        Subject::Beacon => "tag",
        Subject::Site => {
            require!(name.is_none(), span, "{fault} has no target; remove it");
            return Ok(0);
        }
    };
    // A tag is the same number with or without its leading zeros.
    let digits = |name: &Spanned<String>| {
        Spanned::new(
            name.span(),
            name.get_ref().trim_start_matches('0').to_owned(),
        )
    };
    let name = if fault.subject() == Subject::Beacon {
        name.as_ref().map(digits)
    } else {
        name.clone()
    };
    Ok(places[pick(what, &name, span, places.iter().map(|target| &target.name))?].index)
}

fn expectation(table: &Spanned<ExpectTable>, source: &Source) -> Result<Expectation, Problem> {
    let given = table.get_ref();
    let names: Vec<String> = Event::KINDS.iter().map(|&(name, _)| name.into()).collect();
    let (name, keys) = Event::KINDS[pick(
        "event",
        &Some(given.event.clone()),
        table.span(),
        names.iter(),
    )?];
    for key in given.with.keys() {
        require!(
            keys.contains(&key.as_str()),
            table.span(),
            "{name} has no `{key}`; it has: {}",
            keys.join(", ")
        );
    }
    let end = if given.before.is_some() {
        time(&given.before)?
    } else {
        Instant::NEVER
    };
    let start = time(&given.after)?;
    require!(
        start <= end,
        table.span(),
        "`after` is later than `before`; swap them"
    );
    Ok(Expectation {
        line: source
            .locate(Problem::new(table.span(), ""))
            .line
            .unwrap_or_default(),
        fields: given
            .with
            .clone()
            .into_iter()
            .chain([("event".into(), name.into())])
            .collect(),
        window: start..=end,
        count: given.count,
    })
}
