//! What the doctor finds, and how it is told.

use crate::shared::conclusion::Conclusion;

#[derive(Debug)]
pub enum Diagnosis {
    /// What is well.
    Well(String),
    /// What is not proved, and need not be mended.
    Caveat(String),
    /// What is wrong, and how to mend it.
    Fix(String),
}

/// Prints each diagnosis as soon as it is made, since some take seconds.
#[derive(Default)]
pub struct Checkup {
    needs_fixing: bool,
}

impl Checkup {
    pub fn tell(&mut self, topic: &str, diagnoses: impl IntoIterator<Item = Diagnosis>) {
        for diagnosis in diagnoses {
            match diagnosis {
                Diagnosis::Well(text) => println!("ok   {topic:<12}{text}"),
                Diagnosis::Caveat(text) => println!("note {topic:<12}{text}"),
                Diagnosis::Fix(text) => {
                    self.needs_fixing = true;
                    println!("FIX  {topic:<12}{text}");
                }
            }
        }
    }

    pub fn conclusion(&self) -> Conclusion {
        Conclusion::holds_if(!self.needs_fixing)
    }
}
