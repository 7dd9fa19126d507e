//! A set of nodes, by their ids.

const WORD_BITS: u8 = u64::BITS as u8;

/// A set of any of the 256 node ids.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct NodeSet([u64; 4]);

impl NodeSet {
    /// The set with no nodes.
    pub const EMPTY: Self = Self([0; 4]);

    /// The nodes below 32 that have a bit in `bits`.
    pub const fn from_bits(bits: u32) -> Self {
        Self([bits as u64, 0, 0, 0])
    }

    /// Adds a node.
    pub const fn insert(&mut self, node: u8) {
        self.0[word_of(node)] |= bit_of(node);
    }

    /// Takes a node out.
    pub const fn remove(&mut self, node: u8) {
        self.0[word_of(node)] &= !bit_of(node);
    }

    /// Whether a node is in the set.
    pub const fn contains(&self, node: u8) -> bool {
        self.0[word_of(node)] & bit_of(node) != 0
    }

    /// Whether the set has no nodes.
    pub fn is_empty(&self) -> bool {
        *self == Self::EMPTY
    }

    /// How many nodes the set has.
    pub fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The nodes, lowest id first.
    pub fn iter(&self) -> impl Iterator<Item = u8> + Clone + use<> {
        let mut left = *self;
        core::iter::from_fn(move || {
            let node = left.lowest()?;
            left.remove(node);
            Some(node)
        })
    }

    fn lowest(&self) -> Option<u8> {
        let word = self.0.iter().position(|&word| word != 0)?;
        Some(word as u8 * WORD_BITS + self.0[word].trailing_zeros() as u8)
    }
}

impl FromIterator<u8> for NodeSet {
    fn from_iter<I: IntoIterator<Item = u8>>(nodes: I) -> Self {
        let mut set = Self::EMPTY;
        for node in nodes {
            set.insert(node);
        }
        set
    }
}

impl core::fmt::Debug for NodeSet {
    fn fmt(&self, formatter: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        formatter.debug_set().entries(self.iter()).finish()
    }
}

const fn word_of(node: u8) -> usize {
    (node / WORD_BITS) as usize
}

const fn bit_of(node: u8) -> u64 {
    1 << (node % WORD_BITS)
}
