//! The sentences that the text and the printed page share.

use railcan_protocol::field::Words;
use railcan_protocol::units::Instant;
use railcan_sim::hazards::{
    HazardFinding, HazardRow, HazardTable, Noticing, OperatingRule, PartKind, RowVerdict, SignKind,
    SitePart, SweepDepth,
};
use railcan_site::Site;

use super::findings::{FindingGroup, RowFinding};

/// A loss of less than this many seconds would be printed as none.
const LEAST_SECONDS: f64 = 0.5;

pub const WEAKNESS_HEADING: &str = "What the site file shows to be lacking";
pub const TABLE_HEADING: &str = "Every failure, part by part";
pub const TABLE_NOTE: &str = "A cost is the most that any run lost against the same traffic with \
    no failure, and grows with how long the failure lasts. The time until a failure is noticed \
    includes any wait for a train to show it.";
pub const NOT_TRIED_HEADING: &str = "What was not tried";

pub fn remedy(group: &FindingGroup<'_>) -> String {
    match (group.remedy, group.verdict) {
        (Some(remedy), _) => format!("Remedy: {remedy}."),
        (None, RowVerdict::Unpreventable) => {
            "Remedy: nothing that the site file can add; it is a matter for the railway's rules."
                .into()
        }
        (None, _) => "No remedy is known. Please report it, with its scenario.".into(),
    }
}

pub fn rule(rule: OperatingRule) -> String {
    format!("Rule: {}", rule.meaning())
}

/// The verdict on the site, with every unsafe row counted, whether or not it decides the verdict.
pub fn verdict(table: &HazardTable) -> String {
    let mut words = headline(table);
    for (class, what) in [
        (
            RowVerdict::NeedsRule,
            "Unsafe unless an operating rule is kept",
        ),
        (
            RowVerdict::Unpreventable,
            "Unsafe, and no controller can prevent it",
        ),
    ] {
        let rows = table.rows_with(class) as u64;
        if rows > 0 {
            words += &format!(" {what}: {}.", counted(rows, "row"));
        }
    }
    words
}

fn headline(table: &HazardTable) -> String {
    if table.is_clean() {
        let reservation = if !table.scope.only.is_empty() {
            " in the rows that were asked for"
        } else if table.scope.depth == SweepDepth::Quick {
            " at a quick look"
        } else {
            ""
        };
        let condition = match table.rows_with(RowVerdict::NeedsRule) {
            0 => "No",
            _ => "While its operating rules are kept, no",
        };
        return format!(
            "CLEAN{reservation}. {condition} avoidable failure that was tried is unsafe, and \
             service always resumed."
        );
    }
    let mut reasons = Vec::new();
    let mut add = |count: usize, what: &str, words: &str| {
        if count > 0 {
            reasons.push(format!("{} {words}", counted(count as u64, what)));
        }
    };
    let unsafe_rows = table.rows_with(RowVerdict::Unsafe);
    add(unsafe_rows, "row", "with an avoidable unsafe outcome");
    let unrecovered = table.rows_with(RowVerdict::Unrecovered);
    add(unrecovered, "row", "in which service does not resume");
    add(table.weaknesses.len(), "weak point", "in the site file");
    format!("NOT CLEAN. It has {}.", reasons.join(", and "))
}

/// How much was tried.
pub fn extent(table: &HazardTable) -> String {
    format!(
        "The table has {}, from {} of the simulator.",
        counted(table.rows.len() as u64, "row"),
        counted(table.runs(), "run")
    )
}

pub fn section_heading(table: &HazardTable, verdict: RowVerdict) -> String {
    let heading = match verdict {
        RowVerdict::Safe => "Safe",
        RowVerdict::Unpreventable => "Unsafe, and cannot be prevented",
        RowVerdict::NeedsRule => "Unsafe unless an operating rule is kept",
        RowVerdict::Unrecovered => "Service does not resume",
        RowVerdict::Unsafe => "Unsafe, and avoidable",
    };
    let rows = counted(table.rows_with(verdict) as u64, "row");
    format!("{heading} ({rows})")
}

pub fn part(part: &SitePart) -> String {
    let kind = match part.kind {
        PartKind::Site => "The whole site",
        PartKind::Road => "The road's gate and lights",
        PartKind::Link => "The link between trains and trackside",
        PartKind::Sensor => "Track sensor",
        PartKind::Condition => "Input to a signal",
        PartKind::Node => "Control unit (node)",
        PartKind::Train => "Equipment of the train",
        PartKind::Tag => "Tag",
        PartKind::TrackPeople => "Operator and drivers on the track",
        PartKind::Crew => "Crew of the train",
        PartKind::CrossingPeople => "Operator and drivers at the crossing",
        PartKind::SectionPeople => "Operator of the block section",
        PartKind::Signal => "Drivers at the signal",
        PartKind::BufferStop => "Drivers at the buffer stop of",
    };
    match &part.name {
        Some(name) => format!("{kind} \"{name}\""),
        None => kind.into(),
    }
}

/// Which row a finding is from, and how often it came about.
pub fn finding_title(member: &RowFinding<'_>) -> String {
    let RowFinding { row, finding, .. } = member;
    format!(
        "{}: {} ({} of {})",
        part(&row.part),
        row.description,
        finding.runs,
        counted(row.runs, "run")
    )
}

/// The first run that shows a finding.
pub fn first_case(finding: &HazardFinding) -> String {
    format!(
        "First with {}. At {:.1}, {}.",
        finding.circumstances,
        finding.at - Instant::ZERO,
        finding.detail
    )
}

pub fn outcome(row: &HazardRow) -> String {
    let runs = counted(row.runs, "run");
    let mut parts = Vec::new();
    let mut add = |count: u64, words: &str| {
        if count > 0 {
            parts.push(format!("{words} in {count} of {runs}"));
        }
    };
    add(row.unsafe_runs, "UNSAFE");
    add(row.unrecovered_runs, "DOES NOT RECOVER");
    add(row.rule_breaking_runs, "NEEDS AN OPERATING RULE: unsafe");
    add(row.unpreventable_runs, "CANNOT BE PREVENTED: unsafe");
    if parts.is_empty() {
        return format!("Safe in {runs}.");
    }
    parts.join(". ") + "."
}

pub fn noticing(row: &HazardRow) -> String {
    if row.noticing.runs == 0 {
        return "Not noticed.".into();
    }
    let how_soon = match row.noticing.longest {
        Some(longest) => format!(", within {longest:.1}"),
        None => String::new(),
    };
    let how_often = if row.noticing.runs == row.runs {
        "every run".into()
    } else {
        format!("{} of {} runs", row.noticing.runs, row.runs)
    };
    let signs: Vec<&str> = row.noticing.signs.iter().map(sign).collect();
    let latency = match row.noticing {
        Noticing {
            lasting_runs: 0, ..
        } => String::new(),
        Noticing { runs, .. } if runs == row.runs => String::new(),
        Noticing { latent_runs: 0, .. } => " It never lay unnoticed through a passage.".into(),
        Noticing {
            latent_runs,
            lasting_runs,
            ..
        } => format!(
            " It lay unnoticed through a passage in {latent_runs} of {}.",
            counted(lasting_runs, "run")
        ),
    };
    format!(
        "Noticed in {how_often}{how_soon}: {}.{latency}",
        signs.join(", ")
    )
}

fn sign(kind: &SignKind) -> &'static str {
    match kind {
        SignKind::TrackInDoubt => "track in doubt",
        SignKind::Alarm => "crossing alarm",
        SignKind::ConditionLow => "low input shown",
        SignKind::Brake => "brake shown in the cab",
        SignKind::GroundFault => "tag fault shown in the cab",
        SignKind::Rejected => "bad messages counted",
        SignKind::Missing => "unit reported missing",
        SignKind::Silent => "unit silent in the log",
        SignKind::OutdatedMap => "outdated map reported",
    }
}

pub fn cost(row: &HazardRow) -> String {
    let cost = row.cost;
    let mut losses = Vec::new();
    if cost.closed_seconds > LEAST_SECONDS {
        losses.push(format!("{:.0} s more of closed road", cost.closed_seconds));
    }
    if cost.delay_seconds > LEAST_SECONDS {
        losses.push(format!("{:.0} s of train delay", cost.delay_seconds));
    }
    if cost.brakes > 0 {
        losses.push(counted(cost.brakes, "emergency brake"));
    }
    if cost.resets > 0 {
        losses.push(counted(cost.resets, "reset"));
    }
    if losses.is_empty() {
        return "Costs no service.".into();
    }
    format!("Costs up to {}.", losses.join(", "))
}

/// What the table leaves out.
pub fn not_tried(site: &Site, table: &HazardTable) -> Vec<String> {
    let mut gaps = Vec::new();
    if !table.scope.only.is_empty() {
        let only = table.scope.only.join(", ");
        gaps.push(format!("Every row but those for: {only}."));
    }
    gaps.push(
        "Two failures at once, or a second while the first lies unnoticed. `railcan sim --faults` \
         draws those at random."
            .into(),
    );
    gaps.push(format!(
        "Every moment. The runs are {} of the {} listed combinations of traffic, moment and \
         length, at the depth `{}`, and nothing between those moments.",
        table.runs(),
        table.possible_runs(),
        table.scope.depth.name()
    ));
    gaps.push(
        "Failures that the simulator does not have, such as a welded relay, a wrongly wired input, \
         a brake that does not hold, or a site file that does not match the ground."
            .into(),
    );
    if site.crossing.is_some() {
        gaps.push(
            "A fault of only the second head or input of a track sensor; a vehicle put on the \
             track between the sensors; a train with no supervision that speeds; an operator who \
             declares a track walked, or waves a train on, when that is wrong; \
             and anything that road users do but lift the gate."
                .into(),
        );
    }
    if site.line.is_some() {
        gaps.push(
            "A third train; a train that divides; a fault of only the second head or input of a \
             track sensor; a vehicle put on the track between the sensors; a train with no \
             supervision that speeds or passes a block signal at halt; an operator who waves a \
             train on when that is wrong; and anything that road users do but lift the gate."
                .into(),
        );
        gaps.push(
            "The rest of a run, once its failure is over, every section and crossing has rightly \
             shown clear again, and every train has passed a signal at go."
                .into(),
        );
    }
    if site.tracks.len() > 1 {
        gaps.push("Trains on more than one track at a time.".into());
    }
    if !site.trains.is_empty() {
        gaps.push("A fault of only a train's second wheel sensor.".into());
    }
    gaps
}

fn counted(count: u64, thing: &str) -> String {
    match count {
        1 => format!("1 {thing}"),
        _ => format!("{count} {thing}s"),
    }
}
