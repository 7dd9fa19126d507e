//! Where sections and signals lie. Of a signal's settings, only those that place it are believed.

use railcan_control::block::{BlockSignalConfig, BlockSignalId, Bounds, SectionId, SectionSet};
use railcan_control::track::{Direction, PerSide, Side};

use super::BlockSearch;

/// The low end of the section with this index, or the high end of the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Joint(pub u8);

/// A signal, and what it must protect.
#[derive(Clone, Copy, Debug)]
pub(super) struct Post {
    pub id: BlockSignalId,
    pub direction: Direction,
    pub joint: Joint,
    pub block: SectionSet,
    pub overlap: SectionSet,
}

pub(super) struct Railway {
    section_count: u8,
    is_loop: bool,
    /// Whether trains can come and go at that side.
    pub is_open: PerSide<bool>,
    pub posts: Vec<Post>,
    /// On a single line, every section that is not at one of its ends.
    pub line: SectionSet,
}

impl Railway {
    pub fn of(search: &BlockSearch<'_>) -> Self {
        let config = search.config;
        let mut railway = Self {
            section_count: config.sections.len().min(SectionId::COUNT) as u8,
            is_loop: search.is_loop,
            is_open: PerSide::from_fn(|side| !search.is_loop && !has_buffer_stop(search, side)),
            posts: Vec::new(),
            line: SectionSet::NONE,
        };
        if let Some(single) = config.single_line {
            let ends = single.ends.low.sections.union(single.ends.high.sections);
            railway.line = railway.sections().collect::<SectionSet>().without(ends);
        }
        let signals = BlockSignalId::all().zip(config.signals);
        railway.posts = signals
            .filter_map(|(id, signal)| railway.place(id, signal))
            .collect();
        let surveyed = railway
            .posts
            .iter()
            .map(|&post| railway.survey(post, search));
        railway.posts = surveyed.collect();
        railway
    }

    pub fn sections(&self) -> impl Iterator<Item = SectionId> {
        SectionId::all().take(self.section_count.into())
    }

    /// The joint at which a train in this direction leaves a section.
    pub fn exit(&self, section: SectionId, direction: Direction) -> Joint {
        let index = section.index() as u8;
        match direction {
            Direction::Up if self.is_loop && index + 1 == self.section_count => Joint(0),
            Direction::Up => Joint(index + 1),
            Direction::Down => Joint(index),
        }
    }

    /// The joint at which the sections end on a side.
    pub fn edge(&self, side: Side) -> Joint {
        match side {
            Side::Low => Joint(0),
            Side::High => Joint(self.section_count),
        }
    }

    /// The section that a train in this direction enters at a joint.
    pub fn beyond(&self, joint: Joint, direction: Direction) -> Option<SectionId> {
        let index = match direction {
            Direction::Up => joint.0,
            Direction::Down if self.is_loop && joint.0 == 0 => self.section_count.checked_sub(1)?,
            Direction::Down => joint.0.checked_sub(1)?,
        };
        self.sections().nth(index.into())
    }

    pub fn post_at(&self, joint: Joint, direction: Direction) -> Option<&Post> {
        let mut posts = self.posts.iter();
        posts.find(|post| post.joint == joint && post.direction == direction)
    }

    /// A signal stands at the end of its berth, or else at the start of its block.
    fn place(&self, id: BlockSignalId, signal: &BlockSignalConfig) -> Option<Post> {
        let direction = signal.direction;
        let joint = match (signal.berth, direction) {
            (Some(berth), _) => self.exit(berth, direction),
            (None, Direction::Up) => self.exit(signal.block.iter().next()?, Direction::Down),
            (None, Direction::Down) => self.exit(signal.block.iter().next_back()?, Direction::Up),
        };
        Some(Post {
            id,
            direction,
            joint,
            block: SectionSet::NONE,
            overlap: SectionSet::NONE,
        })
    }

    /// Walks from a signal to the next one, or to where the sections end.
    fn survey(&self, mut post: Post, search: &BlockSearch<'_>) -> Post {
        let direction = post.direction;
        let mut joint = post.joint;
        for _ in 0..self.section_count {
            let Some(section) = self.beyond(joint, direction) else {
                break;
            };
            post.block.insert(section);
            joint = self.exit(section, direction);
            if self.post_at(joint, direction).is_some() {
                if search.needs_overlaps {
                    post.overlap = self.beyond(joint, direction).into_iter().collect();
                }
                return post;
            }
        }
        if self.is_open[direction.exit()] {
            let settings = &search.config.signals[post.id.index()];
            self.end_block_as_set(&mut post, settings);
        }
        post
    }

    /// The next signal may be another node's, and only the settings tell where that stands. None
    /// stands on this node's single line.
    fn end_block_as_set(&self, post: &mut Post, signal: &BlockSignalConfig) {
        let mut from_far_end: Vec<_> = post.block.iter().collect();
        if post.direction == Direction::Up {
            from_far_end.reverse();
        }
        let within = from_far_end.into_iter();
        let within = within.skip_while(|&section| !signal.block.union(self.line).contains(section));
        let within: SectionSet = within.collect();
        if within != SectionSet::NONE {
            post.block = within;
            post.overlap = signal.overlap;
        }
    }
}

fn has_buffer_stop(search: &BlockSearch<'_>, side: Side) -> bool {
    let config = search.config;
    let outermost = match side {
        Side::Low => config.sections.first(),
        Side::High => config.sections.last(),
    };
    let lacks_counter = match outermost.map(|section| section.bounds) {
        Some(Bounds::Counters { low, high }) => PerSide { low, high }[side].is_none(),
        Some(Bounds::Circuit(_)) => false,
        None => true,
    };
    let has_platforms = config
        .single_line
        .is_some_and(|line| line.ends[side].room.is_some());
    lacks_counter || has_platforms
}
