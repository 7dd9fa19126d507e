//! Sharing a `[[block]]`'s signals among its nodes. Each node gets only the sections that its own
//! signals need, so its work does not grow with the line.

use railcan_control::block::{
    BlockSignalConfig, BlockSignalId, LineEnd, NextSignal, SectionConfig, SectionId, SectionSet,
    SingleLineConfig,
};
use railcan_control::crossing::ConditionSet;
use railcan_control::track::{PerSide, Side};
use railcan_protocol::units::Duration;

use super::posts::SurveyedPost;
use super::sections::{SectionAhead, Sections};
use crate::file::{Problem, Spanned};
use crate::read::conditions;
use crate::read::schema::BlockTable;
use crate::require;
use crate::site::Site;
use crate::spec::block::{BlockSignalSpec, BlockSpec, SectionSpec};
use crate::spec::line::Line;
use crate::spec::track::{TrackSpec, Ways};

/// One for each slot on the wire.
const MOST_REPORTS: usize = 256;

/// All that one `[[block]]` table says.
pub struct BlockPlan {
    pub sections: Sections,
    /// Its signals, going up.
    pub posts: Vec<SurveyedPost>,
    pub has_three_aspects: bool,
    pub go_lasts: Duration,
    pub locking_time: Duration,
    pub patience: Duration,
    pub platforms: u8,
}

/// The positions in the plan of one node's sections, in that node's order.
struct OwnSections(Vec<usize>);

impl OwnSections {
    fn id(&self, position: usize) -> Option<SectionId> {
        SectionId::from_index(self.0.iter().position(|&own| own == position)?)
    }

    fn set(&self, positions: impl IntoIterator<Item = usize>) -> SectionSet {
        let positions = positions.into_iter();
        positions.filter_map(|position| self.id(position)).collect()
    }

    fn set_of(&self, sections: &[SectionAhead]) -> SectionSet {
        self.set(sections.iter().map(|section| section.position))
    }
}

pub fn share_out(
    table: &Spanned<BlockTable>,
    plan: &BlockPlan,
    track: &TrackSpec,
    site: &mut Site,
    line: &mut Line,
) -> Result<(), Problem> {
    let mut nodes: Vec<usize> = plan.posts.iter().map(|one| one.post.node).collect();
    nodes.sort_unstable();
    nodes.dedup();
    for node in nodes {
        let name = site.nodes[node].name.clone();
        require!(
            line.blocks.iter().all(|other| other.node != node),
            table.span(),
            "{name:?} works the signals of another track; give these a block node of their own"
        );
        let own = own_sections(plan, node, track);
        let signals = plan.posts.iter().filter(|one| one.post.node == node);
        require!(
            own.0.len() <= SectionId::COUNT && signals.count() <= BlockSignalId::COUNT,
            table.span(),
            "{name:?} can work at most {} signals and {} sections; on a one-way track, give some \
             signals another `node`, and keep each node's signals next to each other",
            BlockSignalId::COUNT,
            SectionId::COUNT
        );
        let first_report = reports_so_far(line);
        require!(
            first_report + own.0.len() <= MOST_REPORTS,
            table.span(),
            "a line has at most {MOST_REPORTS} block sections and tracks over roads together"
        );
        let sections = section_specs(plan, &own, track, site, first_report);
        let signals = signal_specs(plan, &own, node, site)?;
        line.blocks.push(BlockSpec {
            node,
            track: track.id,
            section_configs: sections.iter().map(|section| section.config).collect(),
            signal_configs: signals.iter().map(|signal| signal.config).collect(),
            sections,
            signals,
            single_line: single_line(plan, &own, track),
            go_lasts: plan.go_lasts,
        });
    }
    Ok(())
}

fn reports_so_far(line: &Line) -> usize {
    let of_crossings = line.crossings.iter().map(|one| one.tracks.len());
    let of_blocks = line.blocks.iter().map(|one| one.sections.len());
    of_crossings.chain(of_blocks).sum()
}

/// The shortest run of sections that holds all that a node's signals need. A circuit's neighbours
/// show where its trains went, so a run of circuits is one longer at each end.
fn own_sections(plan: &BlockPlan, node: usize, track: &TrackSpec) -> OwnSections {
    let count = plan.sections.list.len();
    let mut is_needed = vec![track.ways == Ways::Both; count];
    for surveyed in plan.posts.iter().filter(|one| one.post.node == node) {
        let route = surveyed.block.iter().chain(&surveyed.overlap);
        for position in route.map(|section| section.position).chain(surveyed.berth) {
            is_needed[position] = true;
        }
    }
    let is_loop = track.lap().is_some();
    if track.has_lone_circuits() {
        is_needed = with_neighbours(&is_needed, is_loop);
    }
    let starts = if is_loop { 0..count } else { 0..1 };
    let runs = starts.map(|start| {
        let round = (0..count).map(|step| (start + step) % count);
        let mut run: Vec<usize> = round.skip_while(|&at| !is_needed[at]).collect();
        while run.last().is_some_and(|&at| !is_needed[at]) {
            run.pop();
        }
        run
    });
    OwnSections(runs.min_by_key(Vec::len).unwrap_or_default())
}

fn with_neighbours(is_needed: &[bool], is_loop: bool) -> Vec<bool> {
    let count = is_needed.len();
    let mut widened = is_needed.to_vec();
    let joints = if is_loop { count } else { count - 1 };
    for low in 0..joints {
        let high = (low + 1) % count;
        widened[low] |= is_needed[high];
        widened[high] |= is_needed[low];
    }
    widened
}

fn section_specs(
    plan: &BlockPlan,
    own: &OwnSections,
    track: &TrackSpec,
    site: &Site,
    first_report: usize,
) -> Vec<SectionSpec> {
    let specs = SectionId::all().zip(&own.0).map(|(id, &position)| {
        let section = &plan.sections.list[position];
        SectionSpec {
            id,
            name: section.name.clone(),
            from: section.from,
            to: section.to,
            config: SectionConfig {
                bounds: section.bounds,
                report_slot: (first_report + id.index()) as u8,
                stuck_after: track.stuck_after,
                transit: (section.to - section.from) * 2 / track.speed,
                hold: track.hold,
                skew: site.timing.timeout,
                vanishing: track.vanishing,
                is_closed: track.is_closed,
            },
        }
    });
    specs.collect()
}

fn signal_specs(
    plan: &BlockPlan,
    own: &OwnSections,
    node: usize,
    site: &mut Site,
) -> Result<Vec<BlockSignalSpec>, Problem> {
    let mut specs = Vec::new();
    let posts = plan.posts.iter().filter(|one| one.post.node == node);
    for (id, surveyed) in BlockSignalId::all().zip(posts) {
        let post = &surveyed.post;
        let mut positions = Vec::new();
        let mut needed = ConditionSet::NONE;
        for name in &post.conditions {
            let position = conditions::of_block_node(name, node, site)?;
            needed.insert(site.conditions[position].id);
            positions.push(position);
        }
        specs.push(BlockSignalSpec {
            id,
            name: post.name.clone(),
            at: post.at,
            direction: post.direction,
            to_block: surveyed.to_block,
            to_block_end: surveyed.to_block_end,
            to_overlap_end: surveyed.to_overlap_end(),
            overlap_length: surveyed
                .next
                .map(|next| surveyed.to_overlap_end() - next.distance),
            conditions: positions,
            config: BlockSignalConfig {
                direction: post.direction,
                berth: surveyed.berth.and_then(|berth| own.id(berth)),
                block: own.set_of(&surveyed.block),
                overlap: own.set_of(&surveyed.overlap),
                conditions: needed,
                next: next_signal(plan, surveyed, site),
            },
        });
    }
    Ok(specs)
}

fn next_signal(plan: &BlockPlan, surveyed: &SurveyedPost, site: &Site) -> NextSignal {
    if !plan.has_three_aspects {
        return NextSignal::NotShown;
    }
    let Some(next) = surveyed.next else {
        return NextSignal::Stop;
    };
    let node = plan.posts[next.position].post.node;
    let before_it = plan.posts[..next.position].iter();
    let on_its_node = before_it.filter(|other| other.post.node == node).count();
    // A node with too many signals is refused when its own turn comes.
    match BlockSignalId::from_index(on_its_node) {
        Some(signal) if node == surveyed.post.node => NextSignal::Own(signal),
        Some(signal) => NextSignal::Remote {
            node: site.nodes[node].id,
            signal,
        },
        None => NextSignal::Stop,
    }
}

/// The single line runs between the two signals that lead onto it, from the outermost platforms.
fn single_line(plan: &BlockPlan, own: &OwnSections, track: &TrackSpec) -> Option<SingleLineConfig> {
    if track.ways != Ways::Both {
        return None;
    }
    let room = PerSide::from_fn(|side| track.has_buffer(side).then_some(plan.platforms));
    let first_section = |side: Side| {
        let direction = side.inbound();
        let posts = plan.posts.iter();
        let mut met: Vec<_> = posts
            .filter(|one| one.post.direction == direction)
            .collect();
        met.sort_by_key(|one| direction.along(one.post.at));
        let leading_on = met.get(usize::from(room[side].unwrap_or(1)) - 1)?;
        Some(leading_on.block.first()?.position)
    };
    let lowest = first_section(Side::Low)?;
    let highest = first_section(Side::High)?;
    Some(SingleLineConfig {
        line: own.set(lowest..=highest),
        ends: PerSide {
            low: LineEnd {
                sections: own.set(0..lowest),
                room: room.low,
            },
            high: LineEnd {
                sections: own.set(highest + 1..plan.sections.list.len()),
                room: room.high,
            },
        },
        locking_time: plan.locking_time,
        patience: plan.patience,
    })
}
