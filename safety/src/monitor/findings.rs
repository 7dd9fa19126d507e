//! Where the monitor's parts write down what they find.

use railcan_protocol::units::Duration;

use crate::property::{Margins, Property, Violation};

/// The findings of one look at the railway.
pub(super) struct Findings<'a> {
    violations: Vec<Violation>,
    margins: &'a mut Margins,
}

impl<'a> Findings<'a> {
    pub fn new(margins: &'a mut Margins) -> Self {
        Self {
            violations: Vec::new(),
            margins,
        }
    }

    /// Notes that a property is broken.
    pub fn broken(&mut self, property: Property, detail: String) {
        self.violations.push(Violation {
            property,
            train: None,
            detail,
        });
    }

    /// Notes that a property is broken for the train with this number.
    pub fn broken_for(&mut self, train: u32, property: Property, detail: String) {
        let train = Some(train);
        self.violations.push(Violation {
            property,
            train,
            detail,
        });
    }

    /// Notes that a timed property was put to the test, with this much time to spare.
    pub fn spare(&mut self, property: Property, time: Duration) {
        self.margins.note(property, time);
    }

    pub fn into_violations(self) -> Vec<Violation> {
        self.violations
    }
}
