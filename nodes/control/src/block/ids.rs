//! The names of one block controller's sections and signals.

/// Defines the name of a thing by its position in a list of at most `$count`.
macro_rules! position_in_list {
    ($(#[$doc:meta])* $name:ident, $count:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u8);

        impl $name {
            /// The most that one node has.
            pub const COUNT: usize = $count;

            /// All that a node can have, in order.
            pub fn all() -> impl DoubleEndedIterator<Item = Self> + Clone {
                (0..$count).map(Self)
            }

            /// The one at this position in the node's list.
            pub fn from_index(index: usize) -> Option<Self> {
                (index < Self::COUNT).then_some(Self(index as u8))
            }

            /// Its position in the node's list, from 0.
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

position_in_list!(
    /// One of a block controller's sections. They are listed in order of place, going up.
    SectionId,
    16
);
position_in_list!(
    /// One of a block controller's signals.
    BlockSignalId,
    8
);

impl BlockSignalId {
    /// Its bit in the fields of [`BlockSignals`](railcan_protocol::message::BlockSignals).
    pub const fn bit(self) -> u8 {
        1 << self.0
    }
}

/// Some of a block controller's sections.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct SectionSet(u16);

impl SectionSet {
    /// No section.
    pub const NONE: Self = Self(0);

    /// Adds a section.
    pub fn insert(&mut self, section: SectionId) {
        self.0 |= 1 << section.0;
    }

    /// Whether this section is among them.
    pub fn contains(self, section: SectionId) -> bool {
        self.0 >> section.0 & 1 == 1
    }

    /// Whether all of `others` are among them.
    pub fn contains_all(self, others: Self) -> bool {
        others.without(self) == Self::NONE
    }

    /// These and the `others`.
    #[must_use]
    pub fn union(self, others: Self) -> Self {
        Self(self.0 | others.0)
    }

    /// These, less the `others`.
    #[must_use]
    pub fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }

    /// Each of them, going up.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = SectionId> + Clone {
        SectionId::all().filter(move |&section| self.contains(section))
    }

    /// How many runs of adjacent sections they form.
    pub(super) fn runs(self) -> usize {
        let with_one_below = Self(self.0 << 1);
        self.without(with_one_below).iter().count()
    }
}

impl FromIterator<SectionId> for SectionSet {
    fn from_iter<I: IntoIterator<Item = SectionId>>(sections: I) -> Self {
        let mut set = Self::NONE;
        for section in sections {
            set.insert(section);
        }
        set
    }
}
