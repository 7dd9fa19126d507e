//! A line's `[[block]]` tables, and whether their signals can keep trains apart.

use railcan_control::klv::{PASSING_TIME, Protects, RouteSignal, Stretch};
use railcan_control::track::Side;
use railcan_protocol::message::CrossingPromise;
use railcan_protocol::units::{Distance, Duration};

use super::block_nodes::{self, BlockPlan};
use super::posts::{self, SurveyedPost};
use super::sections::Sections;
use crate::file::{Problem, Spanned, setting};
use crate::names::refer;
use crate::read::clearances::unseen_length;
use crate::read::schema::{BlockTable, SiteTable};
use crate::require;
use crate::site::Site;
use crate::spec::block::BlockSpec;
use crate::spec::line::Line;
use crate::spec::node::NodeKind;
use crate::spec::track::{TrackSpec, Ways};

/// By default an overlap is as long as a train runs in this time at line speed.
const USUAL_OVERRUN: Duration = Duration::secs(3);
/// The furthest behind its signal that a block may begin, where the file lists no train.
const LONGEST_GAP: Distance = Distance::metres(10);

pub fn add(file: &SiteTable, site: &mut Site, line: &mut Line) -> Result<(), Problem> {
    for table in &file.block {
        let track = track_of(table, site, line)?.clone();
        let plan = plan(table, &track, site, line)?;
        for surveyed in &plan.posts {
            check_gap(surveyed, &track, site)?;
            check_length(surveyed, &plan.posts, &track, site)?;
        }
        check_room_on_loop(table, &plan, &track, site)?;
        let first_new = line.blocks.len();
        block_nodes::share_out(table, &plan, &track, site, line)?;
        add_to_routes(&plan, &line.blocks[first_new..], &track, site);
    }
    for (position, table) in file.node.iter().enumerate() {
        let node = &site.nodes[position];
        require!(
            node.kind != NodeKind::Block || line.blocks.iter().any(|one| one.node == position),
            table.span(),
            "{:?} works no signal; name it as the `node` of a [[block]]",
            node.name
        );
    }
    Ok(())
}

fn track_of<'a>(
    table: &Spanned<BlockTable>,
    site: &'a Site,
    line: &Line,
) -> Result<&'a TrackSpec, Problem> {
    let position = match &table.get_ref().track {
        Some(name) => refer("track", name, site.tracks.iter().map(|track| &track.name))?,
        None => {
            require!(
                site.tracks.len() == 1,
                table.span(),
                "say which track these signals are on: track = \"...\""
            );
            0
        }
    };
    let track = &site.tracks[position];
    require!(
        line.blocks.iter().all(|other| other.track != track.id),
        table.span(),
        "{:?} has a [[block]] already; list all its signals there, each with its own `node`",
        track.name
    );
    require!(
        track.ways != Ways::Both || track.lap().is_none(),
        table.span(),
        "a loop has no ends at which a direction lock could turn; make {:?} one-way",
        track.name
    );
    Ok(track)
}

fn plan(
    table: &Spanned<BlockTable>,
    track: &TrackSpec,
    site: &Site,
    line: &Line,
) -> Result<BlockPlan, Problem> {
    let given = table.get_ref();
    let s = Duration::secs;
    let sections = Sections::read(table, track)?;
    let signals = line.blocks.iter().flat_map(|block| &block.signals);
    let taken: Vec<String> = signals.map(|signal| signal.name.clone()).collect();
    let posts = posts::read(table, track, site, &taken)?;
    // A train that has left the overlap must not overhang the signal either.
    let least_overlap = unseen_length(track);
    let usual_overlap = (track.speed * USUAL_OVERRUN).max(least_overlap);
    let overlaps = least_overlap..=Distance::metres(5_000);
    let overlap = setting(&given.overlap, usual_overlap, overlaps)?;
    let go_lasts = setting(&given.go_lasts, s(4), s(0)..=CrossingPromise::LONGEST_GO)?;
    let routes = site.routes.iter().filter(|route| route.track == track.id);
    let unheard = site.timing.timeout + go_lasts;
    Ok(BlockPlan {
        posts: posts::survey(&posts, &sections, track, overlap)?,
        sections,
        has_three_aspects: has_three_aspects(given)?,
        go_lasts,
        locking_time: unheard + PASSING_TIME + site.stopping_time(routes),
        patience: setting(&given.patience, s(120), s(1)..=s(3_600))?,
        platforms: platforms(table, track, posts.len() / 2)?,
    })
}

fn has_three_aspects(given: &BlockTable) -> Result<bool, Problem> {
    let Some(aspects) = &given.aspects else {
        return Ok(false);
    };
    require!(
        matches!(aspects.get_ref(), 2 | 3),
        aspects.span(),
        "a signal has 2 or 3 aspects"
    );
    Ok(*aspects.get_ref() == 3)
}

/// How many blocks before each buffer stop are platforms, and no part of the single line.
fn platforms(table: &Spanned<BlockTable>, track: &TrackSpec, pairs: usize) -> Result<u8, Problem> {
    let Some(given) = &table.get_ref().platforms else {
        return Ok(1);
    };
    let has_buffer = Side::BOTH.map(|side| track.has_buffer(side));
    let termini = has_buffer.iter().filter(|&&has| has).count();
    require!(
        track.ways == Ways::Both && termini > 0,
        given.span(),
        "only a two-way track with a buffer stop has `platforms`; remove the key"
    );
    // Each terminus has a pair of signals for each platform, and an open end has one pair.
    let most = (pairs + termini - Side::BOTH.len()) / termini;
    require!(
        (1..=most as i64).contains(given.get_ref()),
        given.span(),
        "these signals leave room for 1 to {most} platforms, with a block of single line; add a \
         pair of signals for each further one"
    );
    Ok(*given.get_ref() as u8)
}

/// A whole train must not fit between a signal and its block. The signal would still show go
/// behind it.
fn check_gap(surveyed: &SurveyedPost, track: &TrackSpec, site: &Site) -> Result<(), Problem> {
    let shortest_train = site.trains.iter().map(|train| train.length).min();
    let longest = shortest_train.map_or(LONGEST_GAP, |length| length - unseen_length(track));
    require!(
        surveyed.to_block <= longest,
        surveyed.post.span.clone(),
        "the first sensor behind {:?} is {} away, so a train could hide between them; put one at \
         most {longest} behind it, and name it in `sensors`",
        surveyed.post.name,
        surveyed.to_block
    );
    Ok(())
}

/// A train that passes one signal at go must be able to stop at the next.
fn check_length(
    surveyed: &SurveyedPost,
    posts: &[SurveyedPost],
    track: &TrackSpec,
    site: &Site,
) -> Result<(), Problem> {
    let post = &surveyed.post;
    let (Some(next), Some(route)) = (surveyed.next, site.route(track.id, post.direction)) else {
        return Ok(());
    };
    let needs = site.braking_distance(route);
    require!(
        next.distance >= needs,
        post.span.clone(),
        "the block from {:?} at {} to {:?} is {} long, and a train needs {} m to stop; move the \
         signals that far apart, or lower `speed`",
        post.name,
        post.at,
        posts[next.position].post.name,
        next.distance,
        needs.as_metres() + 1
    );
    Ok(())
}

/// On a loop, trains would lock each other for good if each could stand in the way of the next.
fn check_room_on_loop(
    table: &Spanned<BlockTable>,
    plan: &BlockPlan,
    track: &TrackSpec,
    site: &Site,
) -> Result<(), Problem> {
    let Some(longest) = site.trains.iter().map(|train| train.length).max() else {
        return Ok(());
    };
    if track.lap().is_none() || site.tracks.len() > 1 {
        return Ok(());
    }
    let has_clear_berth = |surveyed: &SurveyedPost| {
        let overlap_end = surveyed.to_overlap_end();
        surveyed.next.is_some_and(|next| {
            let to_berth = plan.posts[next.position].next.map(|after| after.distance);
            to_berth.is_some_and(|further| overlap_end + longest < next.distance + further)
        })
    };
    let blocks_for_each = if plan.posts.iter().all(has_clear_berth) {
        1
    } else {
        2
    };
    let needs = site.trains.len() * blocks_for_each + 1;
    require!(
        plan.posts.len() >= needs,
        table.span(),
        "{} trains could block each other for good on this loop; give it {needs} signals, or add \
         sensors that end the overlaps before the places where trains wait",
        site.trains.len()
    );
    Ok(())
}

/// Tells the track's routes of the signals, and of the stretch in which they keep trains apart.
fn add_to_routes(plan: &BlockPlan, blocks: &[BlockSpec], track: &TrackSpec, site: &mut Site) {
    for route in site
        .routes
        .iter_mut()
        .filter(|route| route.track == track.id)
    {
        for block in blocks {
            let direction = route.direction;
            let met = block.signals.iter();
            for signal in met.filter(|signal| signal.direction == direction) {
                let at = route.along(signal.at);
                let counted_from = at + signal.to_block + unseen_length(track);
                let surveyed = plan.posts.iter().find(|one| one.post.name == signal.name);
                let to_partner = surveyed.and_then(|surveyed| surveyed.to_partner);
                route.add_signal(RouteSignal {
                    at,
                    until: counted_from.max(at + to_partner.unwrap_or_default()),
                    controller: site.nodes[block.node].id,
                    bit: 1 << signal.id.index(),
                    protects: Protects::Block { counted_from },
                });
            }
        }
        let list = &plan.sections.list;
        if let (Some(first), Some(last)) = (list.first(), list.last()) {
            let one_end = route.along(first.from);
            let other_end = route.along(last.to);
            route.signalled = Some(Stretch {
                from: one_end.min(other_end),
                to: one_end.max(other_end),
            });
        }
    }
}
