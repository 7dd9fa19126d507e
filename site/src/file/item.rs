//! Hands a file's values to the tables that want them. Each value knows its key, so that one of the
//! wrong shape is refused in the manual's words, and never in the parser's.

use std::cell::RefCell;
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, Error, Expected, IntoDeserializer, Visitor};
use serde_spanned::de::{SpannedDeserializer, is_spanned};
use toml::Spanned;
use toml::de::{DeArray, DeInteger, DeTable, DeValue};

use super::measure::Measure;
use super::problem::Problem;
use super::scale::Scale;

/// Why a value was not taken. It gets the place of the innermost value that it passes through.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(super) struct Refusal {
    at: Option<usize>,
    message: String,
}

impl Refusal {
    fn or_at(self, at: usize) -> Self {
        Self {
            at: self.at.or(Some(at)),
            ..self
        }
    }
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        Self {
            at: refusal.at.unwrap_or_default(),
            message: refusal.message,
        }
    }
}

impl Error for Refusal {
    fn custom<T: Display>(message: T) -> Self {
        Self {
            at: None,
            message: message.to_string(),
        }
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        let known = known.join("`, `");
        Self::custom(format!("unknown key `{key}`, expected one of `{known}`"))
    }

    fn unknown_variant(key: &str, known: &'static [&'static str]) -> Self {
        Self::unknown_field(key, known)
    }

    fn missing_field(key: &'static str) -> Self {
        Self::custom(format!("the key `{key}` is missing; add it to this table"))
    }
}

/// What all of one file's values share.
pub(super) struct Reading {
    /// The scale of the model that the file is about.
    pub scale: Option<Scale>,
    /// The quantities that were not kept as they are written.
    pub roundings: RefCell<Vec<Problem>>,
}

/// Where in the file's tables a value stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    /// It is the whole file.
    Root,
    /// Its key is in no table, so it may be written as a header.
    Top,
    /// It is an entry of the list that its key names.
    InList,
    InTable,
}

/// One value of a file.
pub(super) struct Item<'a> {
    reading: &'a Reading,
    key: &'a str,
    position: Position,
    span: Range<usize>,
    value: DeValue<'a>,
}

impl<'a> Item<'a> {
    pub fn root(reading: &'a Reading, root: Spanned<DeTable<'a>>) -> Self {
        Self {
            reading,
            key: "",
            position: Position::Root,
            span: root.span(),
            value: DeValue::Table(root.into_inner()),
        }
    }

    fn inner<'b>(&'b self, key: &'b str, value: &Spanned<DeValue<'b>>) -> Item<'b> {
        let position = match (&self.value, self.position) {
            (DeValue::Array(_), _) => Position::InList,
            (_, Position::Root) => Position::Top,
            (_, Position::Top | Position::InList | Position::InTable) => Position::InTable,
        };
        Item {
            reading: self.reading,
            key: key.trim_matches(['[', ']']),
            position,
            span: value.span(),
            value: value.get_ref().clone(),
        }
    }

    fn list<'b>(
        &'b self,
        values: &'b DeArray<'b>,
    ) -> SeqDeserializer<impl Iterator<Item = Item<'b>>, Refusal> {
        SeqDeserializer::new(values.iter().map(|value| self.inner(self.key, value)))
    }

    fn table<'b, 'de>(
        &'b self,
        table: &'b DeTable<'b>,
    ) -> MapDeserializer<'de, impl Iterator<Item = (Item<'b>, Item<'b>)>, Refusal> {
        MapDeserializer::new(table.iter().map(|(key, value)| {
            let name = Spanned::new(key.span(), DeValue::String(key.get_ref().clone()));
            let key = key.get_ref();
            (self.inner(key, &name), self.inner(key, value))
        }))
    }

    fn placed<T>(&self, outcome: Result<T, Refusal>) -> Result<T, Refusal> {
        outcome.map_err(|refusal| refusal.or_at(self.span.start))
    }

    /// Refuses the value, and says what it must be.
    fn must_be<T>(&self, shape: impl Display) -> Result<T, Refusal> {
        let each = match self.position {
            Position::InList => "each entry of ",
            Position::Root | Position::Top | Position::InTable => "",
        };
        let message = format!("{each}`{}` must be {shape}", self.key);
        self.placed(Err(Refusal::custom(message)))
    }

    /// Refuses what stands where one table belongs. `example` is how one of its entries starts.
    fn must_be_table<T>(&self, wanted: &dyn Expected, example: &str) -> Result<T, Refusal> {
        match self.position {
            Position::Top => self.must_be(format!(
                "one table; begin it with [{}], in single brackets",
                self.key
            )),
            Position::Root | Position::InList | Position::InTable => {
                let wanted = wanted.to_string();
                if wanted.contains('{') {
                    return self.must_be(wanted);
                }
                self.must_be(format!("one table, written like {{ {example} = ... }}"))
            }
        }
    }

    fn whole_number(&self, range: RangeInclusive<i64>) -> Result<i64, Refusal> {
        let Some(written) = self.value.as_integer() else {
            return self.must_be("one whole number, with no quotes");
        };
        match value_of(written) {
            Some(number) if range.contains(&number) => Ok(number),
            Some(number) if number < 0 => self.must_be(format!("at least {}", range.start())),
            Some(_) => self.must_be(format!("at most {}", range.end())),
            None => self.must_be("a number with far fewer digits"),
        }
    }

    /// A quantity's text, with a figure that is to scale made that of the model.
    fn quantity(&self, measure: &Measure) -> Result<String, Refusal> {
        let written = match &self.value {
            DeValue::String(text) => text,
            DeValue::Integer(number) => number.as_str(),
            DeValue::Float(number) => number.as_str(),
            DeValue::Boolean(_) | DeValue::Datetime(_) | DeValue::Array(_) | DeValue::Table(_) => {
                let example = measure.example();
                return self.must_be(format!("one {}, written like {example}", measure.name));
            }
        };
        let text = match self.reading.scale {
            Some(scale) => measure.on_model(written, scale),
            None => written.to_owned(),
        };
        if let Some(rounding) = measure.rounding(&text) {
            let message = format!("`{}` of {written:?} {rounding}", self.key);
            let mut roundings = self.reading.roundings.borrow_mut();
            roundings.push(Problem::new(self.span.clone(), message));
        }
        Ok(text)
    }
}

fn value_of(written: &DeInteger<'_>) -> Option<i64> {
    i64::from_str_radix(written.as_str(), written.radix()).ok()
}

impl<'de> IntoDeserializer<'de, Refusal> for Item<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! whole_numbers {
    ($($method:ident $type:ty),+) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
            visitor.visit_i64(self.whole_number(<$type>::MIN.into()..=<$type>::MAX.into())?)
        }
    )+};
}

impl<'de> Deserializer<'de> for Item<'_> {
    type Error = Refusal;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        self.placed(match &self.value {
            DeValue::String(text) => visitor.visit_str(text),
            DeValue::Integer(_) => visitor.visit_i64(self.whole_number(i64::MIN..=i64::MAX)?),
            DeValue::Float(number) => match number.as_str().parse() {
                Ok(number) => visitor.visit_f64(number),
                Err(_) => self.must_be("a plain number"),
            },
            DeValue::Boolean(flag) => visitor.visit_bool(*flag),
            DeValue::Datetime(_) => self.must_be("no date or time of day"),
            DeValue::Array(values) => visitor.visit_seq(self.list(values)),
            DeValue::Table(table) => visitor.visit_map(self.table(table)),
        })
    }

    whole_numbers!(deserialize_u8 u8, deserialize_u16 u16, deserialize_u32 u32, deserialize_i64 i64);

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match self.value.as_bool() {
            Some(flag) => visitor.visit_bool(flag),
            None => self.must_be("true or false, with no quotes"),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match self.value.as_str() {
            Some(text) => self.placed(visitor.visit_str(text)),
            None => self.must_be("one name or word, in \"straight quotes\""),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_some(self)
    }

    /// A quantity comes here, under the name of its measure.
    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        match Measure::named(name) {
            Some(measure) => self.placed(visitor.visit_str(&self.quantity(measure)?)),
            None => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        let key = self.key;
        match (&self.value, self.position) {
            (DeValue::Array(_), _) => self.deserialize_any(visitor),
            (DeValue::Table(_), Position::Top) => self.must_be(format!(
                "a list, even of one; begin each entry with [[{key}]], in double brackets"
            )),
            _ => self.must_be(format!("a list, even of one; write {key} = [ ... ]")),
        }
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        match self.value {
            DeValue::Table(_) => self.deserialize_any(visitor),
            _ => self.must_be("one table, in braces or under a header in single brackets"),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        if is_spanned(name) {
            let span = self.span.clone();
            let at = span.start;
            let outcome = visitor.visit_map(SpannedDeserializer::new(self, span));
            return outcome.map_err(|refusal: Refusal| refusal.or_at(at));
        }
        match &self.value {
            DeValue::Table(_) => self.deserialize_any(visitor),
            // A list with a value for each key, in their order, is read as that table.
            DeValue::Array(values)
                if values.len() == keys.len()
                    && !values.iter().any(|value| value.get_ref().is_table()) =>
            {
                self.deserialize_any(visitor)
            }
            _ => self.must_be_table(&visitor, keys.first().unwrap_or(&"key")),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _name: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        match &self.value {
            DeValue::Table(table) if table.len() == 1 => {
                self.placed(visitor.visit_enum(MapAccessDeserializer::new(self.table(table))))
            }
            _ => self.must_be(format!("a table with just one of: {}", keys.join(", "))),
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 u64 f32 f64 char str bytes byte_buf unit unit_struct tuple tuple_struct
        identifier ignored_any
    }
}
