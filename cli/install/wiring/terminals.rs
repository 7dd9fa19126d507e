//! A node's terminal list.

use railcan_site::{Site, Terminal};

use super::board::is_in_use;
use super::header;
use super::meaning::Meaning;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Input,
    Output,
}

/// A terminal that has a wire, or must be given one.
pub struct Connection<'a> {
    pub terminal: &'a Terminal,
    pub flow: Flow,
    pub meaning: Meaning,
}

impl<'a> Connection<'a> {
    /// Those of the node in this position, inputs first.
    pub fn all_of(site: &'a Site, node: usize) -> Vec<Self> {
        let spec = &site.nodes[node];
        let inputs = spec.inputs.iter().map(|terminal| Self {
            terminal,
            flow: Flow::Input,
            meaning: Meaning::of_input(site, node, terminal),
        });
        let outputs = spec.outputs.iter().map(|terminal| Self {
            terminal,
            flow: Flow::Output,
            meaning: Meaning::of_output(site, node, terminal),
        });
        let all = inputs.chain(outputs);
        all.filter(|one| is_in_use(one.terminal)).collect()
    }

    pub fn header_pin(&self) -> Option<u8> {
        header::pin_of(self.terminal.line.as_ref()?)
    }

    pub fn is_servo(&self) -> bool {
        self.terminal.servo.is_some()
    }

    /// What is at the terminal while it is high.
    pub fn high_level(&self) -> Option<String> {
        if let Some(servo) = &self.terminal.servo {
            return Some(format!("{} us", servo.high.as_micros()));
        }
        let is_active_low = self.terminal.line.as_ref()?.active_low;
        Some(if is_active_low { "0 V" } else { "3.3 V" }.into())
    }

    pub fn bias(&self) -> Option<String> {
        let line = self.terminal.line.as_ref()?;
        (self.flow == Flow::Input).then(|| line.bias.to_string())
    }
}
