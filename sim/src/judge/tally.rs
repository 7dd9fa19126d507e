//! A summary of some figures.

/// The count, least, mean and greatest of some figures.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    /// How many there are.
    pub count: u64,
    /// The least.
    pub least: f64,
    /// The greatest.
    pub most: f64,
    /// Their sum.
    pub sum: f64,
}

impl Tally {
    /// Adds a figure.
    pub fn add(&mut self, value: f64) {
        self.merge(Self {
            count: 1,
            least: value,
            most: value,
            sum: value,
        });
    }

    /// Adds another tally's figures.
    pub fn merge(&mut self, other: Self) {
        if other.count == 0 {
            return;
        }
        if self.count == 0 {
            *self = other;
            return;
        }
        self.count += other.count;
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
        self.sum += other.sum;
    }

    /// Their mean.
    pub fn mean(&self) -> f64 {
        self.sum / self.count.max(1) as f64
    }
}
