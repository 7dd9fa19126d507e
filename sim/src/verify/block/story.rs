//! A counterexample in words.

use railcan_control::block::{BlockSignalId, SectionId};
use railcan_control::track::{Direction, Side};
use railcan_protocol::message::{BlockSignals, LineLock};

use super::judge::Violation;
use super::moves::SearchedBlock;
use super::railway::Joint;
use super::sensors::Sensor;
use super::state::{BlockState, Move};
use super::train::{Position, Train};
use crate::verify::explore::Explorable;

/// Takes a path again, and writes down what happens and what the controller shows.
pub(super) fn tell(block: &SearchedBlock<'_>, path: &[Move]) -> Vec<String> {
    let mut story = vec!["The controller starts.".to_owned()];
    let mut state = block.start();
    for &by in path {
        story.push(event(block, &state, by));
        let before = state.shown;
        block.apply(&mut state, by);
        story.extend(changes(block, before, state.shown));
    }
    story.extend(state.judge.violation.map(|found| violation(block, found)));
    story
}

fn event(block: &SearchedBlock<'_>, state: &BlockState<'_>, by: Move) -> String {
    match by {
        Move::Place(first, None) => format!("A train stands in {}.", section(block, first)),
        Move::Place(first, Some(second)) => format!(
            "Trains stand in {} and {}.",
            section(block, first),
            section(block, second)
        ),
        Move::Roll { train, direction } => {
            roll(block, state.trains[usize::from(train)], direction, state)
        }
        Move::GoRound { .. } => "A train that is outside comes to the other end.".to_owned(),
        Move::Tick => "Half the time that a train takes to stop passes.".to_owned(),
        Move::Plunger(direction) => format!("The plunger for {direction} trains is pressed."),
        Move::Restart => "The controller restarts.".to_owned(),
        Move::Stall => "The controller stalls, and its relay drops.".to_owned(),
        Move::FallSilent(sensor) => match sensor {
            Sensor::Counter(joint) => format!(
                "The counter between {} and {} falls silent.",
                beyond(block, joint, Direction::Down),
                beyond(block, joint, Direction::Up)
            ),
            Sensor::Circuit(id) => format!("The circuit of {} falls silent.", section(block, id)),
        },
        Move::HeardAgain => "The silent sensor is heard again.".to_owned(),
        Move::Reset if state.is_healthy => "The operator resets every section.".to_owned(),
        Move::Reset => "The operator resets every section in doubt.".to_owned(),
        Move::WalkEmpty => "The operator walks every empty section.".to_owned(),
    }
}

fn roll(
    block: &SearchedBlock<'_>,
    train: Train,
    direction: Direction,
    state: &BlockState<'_>,
) -> String {
    let mut rolled = train;
    let Some(joint) = rolled.roll(&block.railway, direction) else {
        return "A train stands.".to_owned();
    };
    let from = beyond(block, joint, direction.opposite());
    let to = beyond(block, joint, direction);
    if matches!(train.position, Position::Across(_)) {
        return format!("The train draws clear of {from}, into {to}.");
    }
    let past = match block.railway.post_at(joint, direction) {
        Some(post) if state.shown.go & post.id.bit() == 0 => {
            format!(", too close to stop at {}", signal(block, post.id))
        }
        Some(post) => format!(", past {}", signal(block, post.id)),
        None => String::new(),
    };
    format!("A train runs {direction} from {from} into {to}{past}.")
}

fn changes(block: &SearchedBlock<'_>, before: BlockSignals, now: BlockSignals) -> Vec<String> {
    let mut sentences = Vec::new();
    if now.lock != before.lock && now.lock != LineLock::NotFitted {
        sentences.push(format!("The lock is {}.", now.lock));
    }
    for (bits, aspect) in [(before.go & !now.go, "halt"), (now.go & !before.go, "go")] {
        let changed = BlockSignalId::all().filter(|id| bits & id.bit() != 0);
        let names: Vec<_> = changed.map(|id| signal(block, id)).collect();
        if !names.is_empty() {
            sentences.push(format!("Now at {aspect}: {}.", names.join(", ")));
        }
    }
    sentences
}

fn violation(block: &SearchedBlock<'_>, found: Violation) -> String {
    match found {
        Violation::GoIntoTrain {
            signal: id,
            section: occupied,
        } => format!(
            "A train is in {}, and yet {} shows go.",
            section(block, occupied),
            signal(block, id)
        ),
        Violation::TwoTrainsInBlock(id) => {
            format!("Two trains are in the block of {}.", signal(block, id))
        }
        Violation::OpposingGo(id) => format!(
            "A train may still act on an opposing go, and yet {} shows go.",
            signal(block, id)
        ),
        Violation::LockLostUnderTrain => {
            "The lock has turned or been given up with a train on the line.".to_owned()
        }
    }
}

fn beyond(block: &SearchedBlock<'_>, joint: Joint, direction: Direction) -> String {
    match (block.railway.beyond(joint, direction), direction.exit()) {
        (Some(id), _) => section(block, id),
        (None, Side::Low) => "the track below".to_owned(),
        (None, Side::High) => "the track above".to_owned(),
    }
}

fn section(block: &SearchedBlock<'_>, id: SectionId) -> String {
    named("section", block.search.section_names, id.index())
}

fn signal(block: &SearchedBlock<'_>, id: BlockSignalId) -> String {
    named("signal", block.search.signal_names, id.index())
}

fn named(kind: &str, names: &[&str], index: usize) -> String {
    match names.get(index) {
        Some(name) => format!("{kind} {name}"),
        None => format!("{kind} {}", index + 1),
    }
}
