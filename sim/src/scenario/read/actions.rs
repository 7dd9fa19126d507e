//! A scenario's `[[action]]` tables.

use std::ops::RangeInclusive;

use railcan_protocol::units::Ratio;
use railcan_safety::{Fault, Subject};
use railcan_site::file::{Problem, Spanned, Word, if_given};
use railcan_site::{Site, require};

use super::schema::{ActionTable, GivenName};
use super::values::{ANY_TIME, pick, pick_track};
use crate::scenario::injection::Injection;
use crate::scenario::line_key::{KeyAction, LineKey};
use crate::scenario::script::Action;

const AMOUNTS: RangeInclusive<Ratio> = Ratio::percent(-90)..=Ratio::percent(100);

pub(super) fn read_action(table: &Spanned<ActionTable>, site: &Site) -> Result<Action, Problem> {
    let given = table.get_ref();
    let names_crossing = given.policy.is_some() && site.line.is_some();
    let has_details = (given.target.is_some() && !names_crossing)
        || given.lasts.is_some()
        || given.amount.is_some();
    require!(
        given.fault.is_some() || !has_details,
        table.span(),
        "only a `fault` has `target`, `for` and `amount`"
    );
    let needs_crossing = match given.fault {
        Some(Word(fault)) => matches!(fault, Fault::Jam | Fault::Lift | Fault::Dark),
        None => true,
    };
    require!(
        site.controllers().next().is_some() || !needs_crossing,
        table.span(),
        "this needs a crossing, and the site has none"
    );
    let kinds = [
        given.fault.is_some(),
        given.reset.is_some(),
        given.walked.is_some(),
        given.authorise.is_some(),
        given.policy.is_some(),
        given.cars.is_some(),
    ];
    require!(
        kinds.into_iter().filter(|&is_given| is_given).count() == 1,
        table.span(),
        "an action has exactly one of: fault, reset, walked, authorise, policy, cars"
    );

    Ok(if let Some(Word(fault)) = given.fault {
        Action::Inject(read_injection(fault, table, site)?)
    } else if site.line.is_some() && given.reset.is_some() {
        read_key(&given.reset, KeyAction::Turn, table, site)?
    } else if site.line.is_some() && given.walked.is_some() {
        read_key(&given.walked, KeyAction::Hold, table, site)?
    } else if given.reset.is_some() {
        Action::Reset(pick_track(site, &given.reset, table.span())?.id)
    } else if given.walked.is_some() {
        Action::Walked(pick_track(site, &given.walked, table.span())?.id)
    } else if given.authorise.is_some() {
        Action::Authorise(pick_track(site, &given.authorise, table.span())?.id)
    } else if let (Some(Word(policy)), Some(_)) = (given.policy, &given.target) {
        let names = site.line_crossings().iter().map(|crossing| &crossing.name);
        let crossing = pick("crossing", &given.target, table.span(), names)?;
        Action::PolicyAt { crossing, policy }
    } else if let Some(Word(policy)) = given.policy {
        Action::Policy(policy)
    } else {
        Action::Car
    })
}

fn read_key(
    name: &GivenName,
    action: KeyAction,
    table: &Spanned<ActionTable>,
    site: &Site,
) -> Result<Action, Problem> {
    let keys = LineKey::all(site);
    let names: Vec<String> = keys.iter().map(|key| key.name(site)).collect();
    let key = keys[pick("crossing or section", name, table.span(), names.iter())?];
    Ok(Action::Key { key, action })
}

fn read_injection(
    fault: Fault,
    table: &Spanned<ActionTable>,
    site: &Site,
) -> Result<Injection, Problem> {
    let given = table.get_ref();
    require!(
        fault != Fault::OutdatedMap || site.map.is_some(),
        table.span(),
        "only a line has editions of its map"
    );
    let lasts = if_given(&given.lasts, ANY_TIME)?;
    let mut injection = Injection::new(fault, read_target(fault, table, site)?, lasts);
    if let Some(amount) = if_given(&given.amount, AMOUNTS)? {
        injection.amount = amount.value() / 100.0;
    }
    Ok(injection)
}

fn read_target(fault: Fault, table: &Spanned<ActionTable>, site: &Site) -> Result<usize, Problem> {
    let mut name = table.get_ref().target.clone();
    let what = match fault.subject() {
        Subject::Node => "node",
        Subject::Sensor => "sensor",
        Subject::Train => "train",
        Subject::Beacon => "tag",
        Subject::Condition => "condition",
        Subject::Site if site.line.is_some() && fault != Fault::Partition => {
            "crossing that can have this fault"
        }
        Subject::Site => {
            require!(
                name.is_none(),
                table.span(),
                "{fault} has no target; remove it"
            );
            return Ok(Injection::WHOLE_SITE);
        }
    };
    // A tag is the same number with or without its leading zeros.
    if fault.subject() == Subject::Beacon
        && let Some(name) = &mut name
    {
        *name.get_mut() = name.get_ref().trim_start_matches('0').to_owned();
    }
    let targets = fault.targets(site);
    let names = targets.iter().map(|target| &target.name);
    Ok(targets[pick(what, &name, table.span(), names)?].index)
}
