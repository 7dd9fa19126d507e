//! How values lie in a payload. One definition gives the codec, the decoder's words and the DBC.

use crate::units::{Distance, Speed};

/// What a field's bits mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// No or yes.
    Flag,
    /// A whole number. Running counts wrap at the field's width.
    Count,
    /// One of these words, by position.
    Words(&'static [&'static str]),
    /// Tenths of a unit.
    Tenths {
        /// The unit's symbol.
        unit: &'static str,
        /// Whether the bits are two's complement.
        signed: bool,
    },
}

/// One field of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signal {
    /// The field's name.
    pub name: &'static str,
    /// Its lowest bit, counted from the payload's lowest.
    pub start: u32,
    /// Its width.
    pub bits: u32,
    /// What it holds.
    pub form: Form,
    /// What it means.
    pub meaning: &'static str,
}

impl Signal {
    /// The field's value in `payload`, before scaling.
    pub fn read(&self, payload: u32) -> i64 {
        let raw = payload.wrapping_shr(self.start) & mask(self.bits);
        match self.form {
            Form::Tenths { signed: true, .. } => signed(raw, self.bits).into(),
            _ => raw.into(),
        }
    }
}

/// The lowest `bits` bits.
pub const fn mask(bits: u32) -> u32 {
    u32::MAX.wrapping_shr(32u32.wrapping_sub(bits))
}

/// The lowest `bits` bits of `raw` as two's complement: also the step between two running counts.
pub const fn signed(raw: u32, bits: u32) -> i32 {
    let spare = 32u32.wrapping_sub(bits);
    (raw.wrapping_shl(spare) as i32).wrapping_shr(spare)
}

/// A type that can be a field.
pub(crate) trait Field: Sized {
    const FORM: Form;
    fn to_raw(self, bits: u32) -> u32;
    fn from_raw(raw: u32, bits: u32) -> Option<Self>;
}

impl Field for bool {
    const FORM: Form = Form::Flag;
    fn to_raw(self, _: u32) -> u32 {
        self.into()
    }
    fn from_raw(raw: u32, _: u32) -> Option<Self> {
        Some(raw != 0)
    }
}

macro_rules! counts {
    ($($type:ty),+) => {$(
        impl Field for $type {
            const FORM: Form = Form::Count;
            fn to_raw(self, _: u32) -> u32 {
                self.into()
            }
            fn from_raw(raw: u32, _: u32) -> Option<Self> {
                raw.try_into().ok()
            }
        }
    )+};
}
counts!(u8, u16, u32);

/// Rounded up, so that a moving train never reads as standing.
impl Field for Speed {
    const FORM: Form = Form::Tenths {
        unit: "km/h",
        signed: false,
    };
    fn to_raw(self, bits: u32) -> u32 {
        (self.as_metres_per_hour().saturating_add(99) / 100).clamp(0, mask(bits).into()) as u32
    }
    fn from_raw(raw: u32, _: u32) -> Option<Self> {
        Some(Self::metres_per_hour(i64::from(raw) * 100))
    }
}

impl Field for Distance {
    const FORM: Form = Form::Tenths {
        unit: "m",
        signed: true,
    };
    fn to_raw(self, bits: u32) -> u32 {
        let most = i64::from(mask(bits) / 2);
        (self.as_mm() / 100).clamp(-most - 1, most) as u32
    }
    fn from_raw(raw: u32, bits: u32) -> Option<Self> {
        Some(Self::mm(i64::from(signed(raw, bits)) * 100))
    }
}

/// An enumeration whose values have names in files, logs and reports.
pub trait Words: Copy + PartialEq + 'static {
    /// Every value, in wire order.
    const ALL: &'static [Self];
    /// Their names.
    const NAMES: &'static [&'static str];

    /// This value's name.
    fn name(self) -> &'static str;

    /// What this value means, as a sentence.
    fn meaning(self) -> &'static str;

    /// The value with this name, whatever its letter case and whether it has `-`, `_` or spaces.
    fn named(name: &str) -> Option<Self> {
        let plain = |byte: u8| {
            if matches!(byte, b'_' | b' ') {
                b'-'
            } else {
                byte.to_ascii_lowercase()
            }
        };
        let same = |value: &Self| {
            value
                .name()
                .bytes()
                .map(plain)
                .eq(name.trim().bytes().map(plain))
        };
        Self::ALL.iter().copied().find(same)
    }
}

impl<W: Words> Field for W {
    const FORM: Form = Form::Words(W::NAMES);
    fn to_raw(self, _: u32) -> u32 {
        W::ALL.iter().position(|&value| value == self).unwrap_or(0) as u32
    }
    fn from_raw(raw: u32, _: u32) -> Option<Self> {
        W::ALL.get(raw as usize).copied()
    }
}

/// Defines an enumeration that implements [`Words`]. Its first value is the default.
#[macro_export]
macro_rules! words {
    ($(#[$doc:meta])* $name:ident {
        $(#[doc = $first_doc:literal])+ $first:ident = $first_word:literal,
        $($(#[doc = $meaning:literal])+ $value:ident = $word:literal,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $name {
            $(#[doc = $first_doc])+ #[default] $first,
            $($(#[doc = $meaning])+ $value,)*
        }
        impl $crate::field::Words for $name {
            const ALL: &'static [Self] = &[Self::$first, $(Self::$value),*];
            const NAMES: &'static [&'static str] = &[$first_word, $($word),*];
            fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
            fn meaning(self) -> &'static str {
                let meanings = [concat!($($first_doc),+), $(concat!($($meaning),+)),*];
                meanings[self as usize].trim_ascii_start()
            }
        }
        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad($crate::field::Words::name(*self))
            }
        }
    };
}

/// Defines messages: for each a struct, its codec and its signal table; and the table of all of
/// them.
macro_rules! messages {
    ($($(#[$doc:meta])* $name:ident {
        $($(#[doc = $meaning:literal])+ $field:ident: $type:ty = $start:literal..$end:literal,)+
    })+) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
            pub struct $name {
                $($(#[doc = $meaning])+ pub $field: $type,)+
            }
            impl Message for $name {
                const KIND: Kind = Kind::$name;
                fn pack(&self) -> u32 {
                    0 $(| (self.$field.to_raw($end - $start) & mask($end - $start)) << $start)+
                }
                fn unpack(payload: u32) -> Option<Self> {
                    Some(Self {
                        $($field: {
                            let bits = $end - $start;
                            Field::from_raw(payload >> $start & mask(bits), bits)?
                        },)+
                    })
                }
            }
        )+
        impl Kind {
            /// The fields of this kind of message.
            pub fn signals(self) -> &'static [Signal] {
                match self {
                    $(Self::$name => const { &[$(Signal {
                        name: stringify!($field),
                        start: $start,
                        bits: $end - $start,
                        form: <$type as Field>::FORM,
                        meaning: concat!($($meaning),+).trim_ascii_start(),
                    }),+] },)+
                }
            }

            /// Whether every field of `payload` has a defined value.
            pub fn admits(self, payload: u32) -> bool {
                match self {
                    $(Self::$name => $name::unpack(payload).is_some(),)+
                }
            }
        }
    };
}
pub(crate) use messages;
