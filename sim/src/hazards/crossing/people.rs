//! The rows for what operators and drivers may do, and the row with no failure at all.

use railcan_site::{Site, Ways};

use super::acts;
use super::pattern::{Pattern, PatternKind};
use super::rehearsal::Rehearsal;
use super::trial::{HaltReason, Mishap, Trial};
use crate::hazards::row_plan::{RowPlan, Thoroughness};
use crate::hazards::table::{PartKind, SitePart};

const RESET_TRAFFIC: &[PatternKind] = &[
    PatternKind::Through,
    PatternKind::SlowAndShort,
    PatternKind::StopsOnRoad,
    PatternKind::CloseFollower,
    PatternKind::Waits,
];
const ALL_HALT_TRAFFIC: &[PatternKind] = &[
    PatternKind::Through,
    PatternKind::CloseFollower,
    PatternKind::PastSignal,
    PatternKind::UnitThrough,
    PatternKind::UnitPastSignal,
];
const RECKLESS_TRAFFIC: &[PatternKind] = &[
    PatternKind::RecklessAtGo,
    PatternKind::Reckless,
    PatternKind::RecklessStops,
    PatternKind::RecklessLongHalt,
];

/// The people of one track or one train, and the traffic that they deal with.
struct Staff<'a> {
    part: SitePart,
    rehearsals: Vec<&'a Rehearsal<'a>>,
}

/// The first row, which holds every rehearsal with a careful driver.
pub(super) fn no_failure<'a>(rehearsals: &'a [Rehearsal<'a>]) -> RowPlan<Trial<'a>> {
    let careful = rehearsals
        .iter()
        .filter(|one| !one.pattern.kind.is_reckless());
    RowPlan {
        part: SitePart {
            kind: PartKind::Site,
            name: None,
        },
        failure: "none",
        description: "Nothing fails. The traffic includes the longest wagons at top speed.",
        thoroughness: Thoroughness::Complete,
        trials: careful
            .map(|one| Trial::throughout(one, Mishap::Nothing))
            .collect(),
    }
}

/// The rows for people. One that does not apply to the site has no trials.
pub(super) fn plans<'a>(
    site: &'a Site,
    rehearsals: &'a [Rehearsal<'a>],
) -> Vec<RowPlan<Trial<'a>>> {
    let staff = |kind, name: &String, is_theirs: &dyn Fn(&Pattern<'_>) -> bool| Staff {
        part: SitePart {
            kind,
            name: Some(name.clone()),
        },
        rehearsals: rehearsals
            .iter()
            .filter(|one| is_theirs(&one.pattern))
            .collect(),
    };
    let mut plans = Vec::new();
    for track in &site.tracks {
        let is_on_track = |pattern: &Pattern<'_>| pattern.route.track == track.id;
        let staff = staff(PartKind::TrackPeople, &track.name, &is_on_track);
        if let Some(crossing) = &site.crossing {
            plans.push(staff.wrong_reset());
            plans.push(staff.reset_in_doubt());
            plans.push(staff.all_halt());
            plans.push(staff.reversal(PatternKind::Through));
            plans.push(staff.division());
            plans.push(staff.halt_ignored());
            plans.extend(crossing.cars.map(|_| staff.halt_for_cars_ignored()));
            if track.ways != Ways::Both {
                plans.push(staff.wrong_way());
            }
        }
    }
    for (unit, train) in site.trains.iter().enumerate() {
        let has_unit = |pattern: &Pattern<'_>| pattern.unit == Some(unit);
        let staff = staff(PartKind::Crew, &train.name, &has_unit);
        plans.push(staff.reversal(PatternKind::UnitThrough));
        plans.push(staff.switch_off());
        plans.push(staff.reckless_driver());
    }
    plans
}

impl<'a> Staff<'a> {
    /// A row with the trials that `make` gives for each rehearsal of these kinds.
    fn row(
        &self,
        failure: &'static str,
        description: &'static str,
        kinds: &[PatternKind],
        make: impl Fn(&'a Rehearsal<'a>) -> Vec<Trial<'a>>,
    ) -> RowPlan<Trial<'a>> {
        let all = self.rehearsals.iter().copied();
        let suitable = all.filter(|one| kinds.contains(&one.pattern.kind));
        RowPlan {
            part: self.part.clone(),
            failure,
            description,
            thoroughness: Thoroughness::Close,
            trials: suitable.flat_map(make).collect(),
        }
    }

    fn wrong_reset(&self) -> RowPlan<Trial<'a>> {
        let description = "The operator turns the reset key at the wrong moment.";
        self.row("wrong-reset", description, RESET_TRAFFIC, acts::wrong_reset)
    }

    fn reset_in_doubt(&self) -> RowPlan<Trial<'a>> {
        let description = "The operator resets a track in doubt after a train has come onto it.";
        self.row(
            "reset-in-doubt",
            description,
            RESET_TRAFFIC,
            acts::reset_in_doubt,
        )
    }

    fn all_halt(&self) -> RowPlan<Trial<'a>> {
        let description = "The operator selects all-halt with a train on its way.";
        self.row("all-halt", description, ALL_HALT_TRAFFIC, acts::all_halt)
    }

    fn reversal(&self, kind: PatternKind) -> RowPlan<Trial<'a>> {
        let description = "A train stops, backs, and then runs on.";
        self.row("reversal", description, &[kind], acts::reversals)
    }

    fn division(&self) -> RowPlan<Trial<'a>> {
        let description = "A train stops and divides, and its rear half follows later.";
        self.row(
            "division",
            description,
            &[PatternKind::Through],
            acts::division,
        )
    }

    fn switch_off(&self) -> RowPlan<Trial<'a>> {
        let description = "The train is switched off and on again along the line.";
        let kinds = [PatternKind::UnitThrough, PatternKind::Reckless];
        self.row("switch-off", description, &kinds, acts::switch_off)
    }

    fn reckless_driver(&self) -> RowPlan<Trial<'a>> {
        let description = "The driver ignores signals and speed limits.";
        self.row(
            "reckless-driver",
            description,
            RECKLESS_TRAFFIC,
            acts::reckless_driver,
        )
    }

    fn halt_ignored(&self) -> RowPlan<Trial<'a>> {
        let description =
            "A train with no supervision passes a halt under all-halt, and runs on to the road.";
        let make = |rehearsal| acts::passed_halt(rehearsal, HaltReason::AllHalt);
        self.row("halt-ignored", description, &[PatternKind::Waits], make)
    }

    fn halt_for_cars_ignored(&self) -> RowPlan<Trial<'a>> {
        let description =
            "A train with no supervision passes a halt in the cars' turn, and runs on to the road.";
        let make = |rehearsal| acts::passed_halt(rehearsal, HaltReason::CarsTurn);
        self.row(
            "halt-for-cars-ignored",
            description,
            &[PatternKind::Waits],
            make,
        )
    }

    fn wrong_way(&self) -> RowPlan<Trial<'a>> {
        let description = "A train with no supervision backs the wrong way over the road.";
        self.row(
            "wrong-way",
            description,
            &[PatternKind::Through],
            acts::wrong_way,
        )
    }
}
