//! The kinds of quantity, the units in which files write each, and the step to which it is kept.

use super::scale::Scale;

/// A value that its step changes by more than this share is not what the file says.
const MATERIAL_SHARE: f64 = 0.005;
const MOST_STEPS: f64 = 1e15;
/// Before a unit, it says that the figure is that of the real thing, and not of the model.
const SCALE_WORD: &str = "scale";

/// A kind of quantity.
pub struct Measure {
    pub(super) name: &'static str,
    /// Its smallest step, in words.
    step: &'static str,
    /// Each unit as files write it, and how many steps it is.
    units: &'static [(&'static str, f64)],
    /// Whether a model has less of it than the real thing, by its scale.
    shrinks: bool,
}

pub const TIME: Measure = Measure {
    name: "time",
    step: "1 us",
    units: &[
        ("s", 1e6),
        ("ms", 1e3),
        ("us", 1.0),
        ("min", 6e7),
        ("h", 3.6e9),
    ],
    shrinks: false,
};
pub const LENGTH: Measure = Measure {
    name: "length",
    step: "1 mm",
    units: &[
        ("m", 1e3),
        ("mm", 1.0),
        ("cm", 10.0),
        ("km", 1e6),
        ("in", 25.4),
        ("ft", 304.8),
        ("yd", 914.4),
    ],
    shrinks: true,
};
pub const PULSE: Measure = Measure {
    name: "wheel's pulse",
    step: "0.000001 mm",
    units: &[
        ("mm", 1e6),
        ("m", 1e9),
        ("cm", 1e7),
        ("km", 1e12),
        ("in", 25.4e6),
        ("ft", 304.8e6),
        ("yd", 914.4e6),
    ],
    shrinks: true,
};
pub const SPEED: Measure = Measure {
    name: "speed",
    step: "0.001 km/h",
    units: &[
        ("km/h", 1e3),
        ("m/s", 3.6e3),
        ("mph", 1609.344),
        ("cm/s", 36.0),
        ("mm/s", 3.6),
        ("in/s", 91.44),
    ],
    shrinks: true,
};
pub const ACCELERATION: Measure = Measure {
    name: "change of speed",
    step: "0.001 m/s2",
    units: &[
        ("m/s2", 1e3),
        ("m/s²", 1e3),
        ("m/s^2", 1e3),
        ("cm/s2", 10.0),
        ("mm/s2", 1.0),
        ("in/s2", 25.4),
    ],
    shrinks: true,
};
pub const SHARE: Measure = Measure {
    name: "share",
    step: "1 ppm",
    units: &[("%", 1e4), ("ppm", 1.0)],
    shrinks: false,
};
pub const BITRATE: Measure = Measure {
    name: "bit rate",
    step: "1 bit/s",
    units: &[("kbit/s", 1e3), ("bit/s", 1.0), ("Mbit/s", 1e6)],
    shrinks: false,
};
const ALL: [&Measure; 7] = [
    &TIME,
    &LENGTH,
    &PULSE,
    &SPEED,
    &ACCELERATION,
    &SHARE,
    &BITRATE,
];

/// A quantity's text, in its two parts.
struct Written {
    number: String,
    unit: String,
}

impl Written {
    fn of(text: &str) -> Self {
        let plain = text.trim().replace('−', "-");
        let end = plain
            .find(|c: char| !c.is_ascii_digit() && !"+-.,_".contains(c))
            .unwrap_or(plain.len());
        let (number, unit) = plain.split_at(end);
        Self {
            number: number.replace('_', ""),
            unit: unit.trim().to_owned(),
        }
    }

    /// The unit after the word `scale`, if it has that.
    fn scale_unit(&self) -> Option<&str> {
        let (word, unit) = self.unit.split_at_checked(SCALE_WORD.len())?;
        word.eq_ignore_ascii_case(SCALE_WORD).then(|| unit.trim())
    }
}

impl Measure {
    pub(super) fn named(name: &str) -> Option<&'static Self> {
        ALL.into_iter().find(|measure| measure.name == name)
    }

    /// How one is written.
    pub(super) fn example(&self) -> String {
        format!("\"5 {}\"", self.usual_unit())
    }

    /// The nearest whole number of steps to a quantity, or what is wrong and how to write it.
    pub(super) fn steps(&self, text: &str) -> Result<i64, String> {
        Ok(self.exact_steps(text)?.round() as i64)
    }

    /// A figure such as `60 scale km/h` as it is on the model. Any other stays as it is.
    pub(super) fn on_model(&self, text: &str, scale: Scale) -> String {
        let written = Written::of(text);
        match (written.number.parse::<f64>(), written.scale_unit()) {
            (Ok(real), Some(unit)) if self.shrinks => format!("{} {unit}", real / scale.ratio()),
            _ => text.to_owned(),
        }
    }

    /// What keeping a quantity in whole steps makes of it, if that changes it materially.
    pub(super) fn rounding(&self, text: &str) -> Option<String> {
        let exact = self.exact_steps(text).ok()?;
        let growth = exact.round() / exact - 1.0;
        if exact == 0.0 || growth.abs() <= MATERIAL_SHARE {
            return None;
        }
        let change = if growth > 0.0 { "more" } else { "less" };
        Some(format!(
            "is taken as {:.1} % {change}, since a {} is kept in steps of {}",
            growth.abs() * 100.0,
            self.name,
            self.step
        ))
    }

    fn usual_unit(&self) -> &'static str {
        self.units.first().map_or("", |&(name, _)| name)
    }

    fn exact_steps(&self, text: &str) -> Result<f64, String> {
        let written = Written::of(text);
        if written.number.contains(',') {
            return Err(format!(
                "the comma in {text:?} could mark decimals or thousands; write 1.5 or 1500"
            ));
        }
        let Ok(value) = written.number.parse::<f64>() else {
            let example = self.example();
            return Err(format!("{text:?} is no quantity; write it like {example}"));
        };
        let mut units = self.units.iter();
        let found = units.find(|(name, _)| name.eq_ignore_ascii_case(&written.unit));
        match found.map(|(_, steps)| value * steps) {
            Some(steps) if steps.abs() < MOST_STEPS => Ok(steps),
            Some(_) => Err(format!("{text:?} is too large")),
            None => Err(self.wrong_unit(&written)),
        }
    }

    fn wrong_unit(&self, written: &Written) -> String {
        let Written { number, unit } = written;
        let names = Vec::from_iter(self.units.iter().map(|&(name, _)| name)).join(", ");
        if unit.is_empty() {
            let usual = self.usual_unit();
            format!("{number} has no unit; write \"{number} {usual}\" (units: {names})")
        } else if self.shrinks && written.scale_unit().is_some() {
            format!(
                "{unit:?} means something only on a model; give the site file a [model] table \
                 with its scale, such as scale = \"HO\""
            )
        } else {
            format!("{unit:?} is not a unit for this; use one of: {names}")
        }
    }
}
