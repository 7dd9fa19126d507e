//! The scenario file. `docs/simulator.md` says what each key means.

mod actions;
mod expectations;
mod schema;
mod trains;
mod values;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use railcan_protocol::units::Duration;
use railcan_site::file::{FileError, Problem, Scale, Source, Spanned, if_given};
use railcan_site::{Site, require};

use self::actions::read_action;
use self::expectations::read_expectation;
use self::schema::{ScenarioFile, TrafficTable};
use self::trains::read_plan;
use self::values::{LONGEST, moment};
use super::script::{Action, Scenario, TimedAction, Traffic};

const INTERVALS: RangeInclusive<Duration> = Duration::secs(1)..=LONGEST;

/// The site file that a scenario names, relative to the scenario's folder.
pub fn site_of(source: &Source) -> Result<Option<PathBuf>, FileError> {
    // The site's scale is not known yet, and only the site's name is kept.
    let file = source.parse::<ScenarioFile>(Some(Scale::FULL_SIZE))?;
    Ok(file.tables.site)
}

impl Scenario {
    /// Checks a scenario file's text against its site.
    pub fn parse(source: &Source, site: &Site) -> Result<Self, FileError> {
        let locate = |problem| source.locate(problem);
        let file = source.parse(site.model)?;
        Ok(Self {
            roundings: file.roundings.into_iter().map(locate).collect(),
            ..read_scenario(&file.tables, source, site).map_err(locate)?
        })
    }
}

fn read_scenario(file: &ScenarioFile, source: &Source, site: &Site) -> Result<Scenario, Problem> {
    let actions = read_script(file, site)?;
    let traffic = match &file.traffic {
        Some(table) => read_traffic(table, site)?,
        None => Traffic::default(),
    };
    let duration = if_given(&file.duration, INTERVALS)?;
    let mut expect = Vec::new();
    for table in &file.expect {
        expect.push(read_expectation(table, source)?);
    }
    Ok(Scenario {
        duration,
        operator: file.operator.0,
        actions,
        traffic,
        expect,
        breaks: file.breaks.iter().map(|word| word.0).collect(),
        roundings: Vec::new(),
    })
}

/// The trains and the actions, in the order of their times.
fn read_script(file: &ScenarioFile, site: &Site) -> Result<Vec<TimedAction>, Problem> {
    let mut script = Vec::new();
    for table in &file.train {
        let at = moment(&table.get_ref().at)?;
        let action = Action::Train(read_plan(table, site)?);
        script.push(TimedAction { at, action });
    }
    for table in &file.action {
        let action = read_action(table, site)?;
        let at = moment(&table.get_ref().at)?;
        let times = table.get_ref().cars.map_or(1, usize::from);
        script.extend(std::iter::repeat_n(TimedAction { at, action }, times));
    }
    script.sort_by_key(|timed| timed.at);
    Ok(script)
}

fn read_traffic(table: &Spanned<TrafficTable>, site: &Site) -> Result<Traffic, Problem> {
    let given = table.get_ref();
    require!(
        !given.supervised || !site.trains.is_empty(),
        table.span(),
        "the site has no [[train]] to supervise"
    );
    Ok(Traffic {
        trains: given.trains,
        headway: if_given(&given.headway, INTERVALS)?,
        cars: if_given(&given.cars, INTERVALS)?,
        supervised: given.supervised,
        ..Traffic::default()
    })
}
