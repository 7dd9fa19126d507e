//! A `[[block]]`'s signals: where each stands, and which sections are its block and its overlap.
//!
//! ```text
//!           signal                  next signal
//!  up -->  ---o-|------------------------o-|---------|-----
//!        berth  |           block          | overlap |
//! ```
//!
//! On a two-way track signals stand back to back, in pairs. So a train that changes ends anywhere
//! meets a signal before it can leave its block.

use std::ops::Range;

use railcan_control::track::Direction;
use railcan_protocol::units::Distance;

use super::sections::{SectionAhead, Sections};
use crate::file::{Problem, Spanned, within};
use crate::names::declare;
use crate::read::nodes;
use crate::read::schema::{BlockSignalTable, BlockTable, Name};
use crate::require;
use crate::site::Site;
use crate::spec::node::NodeKind;
use crate::spec::track::{TrackSpec, Ways};

/// A signal as the file gives it.
#[derive(Clone, Debug)]
pub struct Post {
    pub name: String,
    pub at: Distance,
    pub direction: Direction,
    pub node: usize,
    pub conditions: Vec<Name>,
    pub span: Range<usize>,
}

/// A signal with all that it protects. Distances are from the signal, in its direction.
#[derive(Clone, Debug)]
pub struct SurveyedPost {
    pub post: Post,
    /// The position among the sections of the one that it stands in.
    pub berth: Option<usize>,
    pub block: Vec<SectionAhead>,
    pub overlap: Vec<SectionAhead>,
    pub to_block: Distance,
    pub to_block_end: Distance,
    /// The next signal of its direction.
    pub next: Option<PostAhead>,
    /// How far it is to the signal that stands back to back with it.
    pub to_partner: Option<Distance>,
}

impl SurveyedPost {
    pub fn to_overlap_end(&self) -> Distance {
        let last = self.overlap.last();
        last.map_or(self.to_block_end, |last| last.ends)
    }
}

/// Another signal, as seen from one.
#[derive(Clone, Copy, Debug)]
pub struct PostAhead {
    /// Its position in the list.
    pub position: usize,
    pub distance: Distance,
}

/// The block's signals, going up.
pub fn read(
    table: &Spanned<BlockTable>,
    track: &TrackSpec,
    site: &Site,
    taken: &[String],
) -> Result<Vec<Post>, Problem> {
    let mut posts: Vec<Post> = Vec::new();
    for signal in &table.get_ref().signals {
        let given = signal.get_ref();
        let names = taken.iter().chain(posts.iter().map(|post| &post.name));
        let node = given.node.clone().or(table.get_ref().node.clone());
        posts.push(Post {
            name: declare("signal", &given.name, names)?,
            at: within(&given.at, track.places())?,
            direction: direction(signal, track)?,
            node: nodes::controller(NodeKind::Block, &node, signal.span(), site)?,
            conditions: given.conditions.clone(),
            span: signal.span(),
        });
    }
    require!(
        !posts.is_empty(),
        table.span(),
        "this block has no signal; give it `signals`"
    );
    posts.sort_by_key(|post| post.at);
    if track.ways == Ways::Both {
        check_pairs(table, &posts)?;
    }
    Ok(posts)
}

/// Works out what each signal protects. An overlap reaches at least `overlap` beyond its signal.
pub fn survey(
    posts: &[Post],
    sections: &Sections,
    track: &TrackSpec,
    overlap: Distance,
) -> Result<Vec<SurveyedPost>, Problem> {
    let surveyed = posts
        .iter()
        .map(|post| survey_one(post, posts, sections, track, overlap));
    surveyed.collect()
}

fn direction(signal: &Spanned<BlockSignalTable>, track: &TrackSpec) -> Result<Direction, Problem> {
    let ways = signal.get_ref().direction.map_or(track.ways, |word| word.0);
    require!(
        ways != Ways::Both,
        signal.span(),
        "say which trains meet this signal: direction = \"up\" or \"down\""
    );
    let direction = ways.directions()[0];
    require!(
        track.ways.includes(direction),
        signal.span(),
        "trains on {:?} run only {}; remove `direction`",
        track.name,
        track.ways
    );
    Ok(direction)
}

fn check_pairs(table: &Spanned<BlockTable>, posts: &[Post]) -> Result<(), Problem> {
    for (post, expected) in posts.iter().zip(Direction::BOTH.into_iter().cycle()) {
        require!(
            post.direction == expected,
            post.span.clone(),
            "a train that changes ends could leave its block with no signal; on a two-way track \
             signals stand back to back, so add one for {expected} trains before {}",
            post.at
        );
        require!(
            post.node == posts[0].node,
            post.span.clone(),
            "one node must hold the lock of a single line; give all its signals the same `node`"
        );
    }
    if let Some(last) = posts.last() {
        require!(
            last.direction == Direction::Down,
            last.span.clone(),
            "a train that changes ends could leave its block with no signal; on a two-way track \
             signals stand back to back, so add one for down trains beyond {}",
            last.at
        );
    }
    require!(
        posts.len() >= 4,
        table.span(),
        "a single line needs a pair of signals at each end; add a second pair"
    );
    Ok(())
}

/// The first signal for `direction` that a train meets from `from`, going the way that it faces.
fn first_ahead(
    from: &Post,
    direction: Direction,
    posts: &[Post],
    track: &TrackSpec,
) -> Option<PostAhead> {
    let candidates = posts.iter().enumerate().filter_map(|(position, post)| {
        let mut distance = from.direction.along(post.at - from.at);
        if distance <= Distance::ZERO {
            distance += track.lap()?;
        }
        (post.direction == direction).then_some(PostAhead { position, distance })
    });
    candidates.min_by_key(|ahead| ahead.distance)
}

fn survey_one(
    post: &Post,
    posts: &[Post],
    sections: &Sections,
    track: &TrackSpec,
    overlap: Distance,
) -> Result<SurveyedPost, Problem> {
    let name = &post.name;
    let span = &post.span;
    let all_ahead = sections.ahead_of(post.at, post.direction);
    let (here, ahead): (Vec<SectionAhead>, Vec<SectionAhead>) = all_ahead
        .into_iter()
        .partition(|section| section.begins < Distance::ZERO);
    let next = first_ahead(post, post.direction, posts, track);
    let to_next = next.map(|next| next.distance);
    let is_in_block = |section: &SectionAhead| to_next.is_none_or(|next| section.begins < next);
    let (block, beyond): (Vec<SectionAhead>, Vec<SectionAhead>) =
        ahead.into_iter().partition(is_in_block);
    let (Some(first), Some(last)) = (block.first(), block.last()) else {
        let message = format!(
            "no section begins behind {name:?}, so nothing could prove its block clear; put a \
             sensor just behind it and another further on, and name both in `sensors`"
        );
        return Err(Problem::new(span.clone(), message));
    };
    let to_partner = first_ahead(post, post.direction.opposite(), posts, track);
    let to_partner = to_partner.map(|partner| partner.distance);
    require!(
        to_partner.is_none_or(|partner| first.begins <= partner),
        span.clone(),
        "no sensor stands between {name:?} and the signal behind it; put one there"
    );

    let mut overlap_sections = Vec::new();
    if let Some(next) = next {
        let needed =
            next.distance + overlap_of(&posts[next.position], posts, sections, track, overlap);
        overlap_sections.extend(beyond.iter().filter(|section| section.begins < needed));
        let reached = overlap_sections.last().unwrap_or(last).ends;
        require!(
            reached >= needed || track.has_buffer(post.direction.exit()),
            span.clone(),
            "the overlap of {name:?} must reach {} beyond {:?}, and the last sensor is {} beyond \
             it; add a sensor further on, or shorten `overlap`",
            needed - next.distance,
            posts[next.position].name,
            reached - next.distance
        );
    }
    let berth = here.last().map(|section| section.position);
    let mut route = block.iter().chain(&overlap_sections);
    require!(
        !route.any(|section| Some(section.position) == berth),
        span.clone(),
        "the block and overlap of {name:?} reach all the way round to where its train waits, so \
         it could never show go; add a signal, or a sensor that ends the overlap sooner"
    );
    Ok(SurveyedPost {
        post: post.clone(),
        berth,
        to_block: first.begins,
        to_block_end: last.ends,
        block,
        overlap: overlap_sections,
        next,
        to_partner,
    })
}

/// How far beyond a signal its overlap must reach. It covers every section in which a train from
/// the other side is counted once that has passed its own signal.
fn overlap_of(
    post: &Post,
    posts: &[Post],
    sections: &Sections,
    track: &TrackSpec,
    least: Distance,
) -> Distance {
    let Some(partner) = first_ahead(post, post.direction.opposite(), posts, track) else {
        return least;
    };
    let ahead = sections.ahead_of(post.at, post.direction);
    let boundaries = ahead.iter().map(|section| section.begins);
    let partners_joint = boundaries.filter(|&at| at <= partner.distance).max();
    partners_joint.map_or(least, |joint| joint.max(least))
}
