//! A change to one table of the site file.

use railcan_site::{Bias, GpioLine, Servo, Site, Terminal, TrackId};
use toml_edit::Value;

/// One step of the way from the file's top to a table.
#[derive(Clone, Debug)]
pub enum Step {
    Key(String),
    Position(usize),
    /// The beacon in a list that had this tag when the file was read.
    Tagged(u128),
}

/// A key, and its new value. With none, the key is removed.
#[derive(Clone, Debug)]
pub struct Setting {
    pub key: &'static str,
    pub value: Option<Value>,
}

#[derive(Clone, Debug)]
pub struct Correction {
    pub table: Vec<Step>,
    pub settings: Vec<Setting>,
}

impl Correction {
    pub fn of_link() -> Self {
        Self::of([key("link")])
    }

    /// For the crossing that the node in this position works.
    pub fn of_crossing(site: &Site, node: usize) -> Self {
        let mut crossings = site.line_crossings().iter();
        let on_line = crossings.position(|crossing| crossing.node == node);
        Self::of(
            [key("crossing")]
                .into_iter()
                .chain(on_line.map(Step::Position)),
        )
    }

    pub fn of_train(train: usize) -> Self {
        Self::of([key("train"), Step::Position(train)])
    }

    pub fn of_beacon(track: TrackId, tag: u128) -> Self {
        let track = Step::Position(track.index());
        Self::of([key("track"), track, key("beacons"), Step::Tagged(tag)])
    }

    pub fn of_input(node: usize, terminal: &Terminal) -> Self {
        Self::of_terminal(node, "inputs", terminal)
    }

    pub fn of_output(node: usize, terminal: &Terminal) -> Self {
        Self::of_terminal(node, "outputs", terminal)
    }

    /// Gives a key a word, or a quantity with its unit.
    pub fn set(self, key: &'static str, text: impl ToString) -> Self {
        self.put(key, Some(text.to_string()))
    }

    /// Has a terminal take the other level of its line as high. The usual bias then follows, with
    /// which a cut wire restricts.
    pub fn invert(self, line: &GpioLine) -> Self {
        self.put("active_low", (!line.active_low).then_some(true))
            .put("bias", None::<String>)
    }

    pub fn reverse(self, servo: &Servo) -> Self {
        let low = format!("{} us", servo.high.as_micros());
        let high = format!("{} us", servo.low.as_micros());
        self.set("low", low).set("high", high)
    }

    /// Moves an input to another's line, with the settings that belong to that line's wire.
    pub fn move_to(self, line: &GpioLine) -> Self {
        let usual_bias = Bias::restricting(line.active_low);
        self.put("line", line.name.clone())
            .put("chip", line.chip.clone())
            .put("offset", line.offset.map(i64::from))
            .put("active_low", line.active_low.then_some(true))
            .put(
                "bias",
                (line.bias != usual_bias).then(|| line.bias.to_string()),
            )
    }

    fn of(table: impl IntoIterator<Item = Step>) -> Self {
        Self {
            table: table.into_iter().collect(),
            settings: Vec::new(),
        }
    }

    fn of_terminal(node: usize, list: &str, terminal: &Terminal) -> Self {
        Self::of([
            key("node"),
            Step::Position(node),
            key(list),
            key(&terminal.name),
        ])
    }

    fn put(mut self, key: &'static str, value: Option<impl Into<Value>>) -> Self {
        let value = value.map(Into::into);
        self.settings.push(Setting { key, value });
        self
    }
}

fn key(name: &str) -> Step {
    Step::Key(name.into())
}
