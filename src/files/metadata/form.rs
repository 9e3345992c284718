//! How a file stores a sample, which may be otherwise than any of the three sample types.

use crate::SampleType;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Number {
    Unsigned,
    Signed,
    Float,
}

impl Number {
    /// The value of the lowest `count` of these bits. It is the inverse of [`Form::to_bits`].
    #[inline]
    pub fn value(self, count: usize, bits: u64) -> f64 {
        match (self, count) {
            (Self::Unsigned, _) => bits as f64,
            (Self::Signed, _) => ((bits << (64 - count)) as i64 >> (64 - count)) as f64,
            (Self::Float, 16) => half::f16::from_bits(bits as u16).into(),
            (Self::Float, 32) => f32::from_bits(bits as u32).into(),
            (Self::Float, _) => f64::from_bits(bits),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Level,
    /// A number that names an object, and cannot be blended.
    Id,
    /// An index into these colours: red, green, blue and alpha, of 16 bits.
    Index(Vec<[u16; 4]>),
    /// An amount of cyan, magenta, yellow or black.
    Ink,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Form {
    pub number: Number,
    pub bits: usize,
    pub meaning: Meaning,
}

impl Form {
    pub fn of(sample: SampleType) -> Self {
        let number = if sample == SampleType::F32 { Number::Float } else { Number::Unsigned };
        Self { number, ..Self::unsigned(8 * sample.bytes()) }
    }

    pub fn unsigned(bits: usize) -> Self {
        Self { number: Number::Unsigned, bits, meaning: Meaning::Level }
    }

    /// `colours` has three 8-bit levels for each entry, and `alpha` gives an entry's opacity.
    pub fn palette(bits: usize, colours: &[u8], alpha: impl Fn(usize) -> u8) -> Self {
        let entry = |(index, &[r, g, b]): (usize, &[u8; 3])| [r, g, b, alpha(index)].map(|it| 257 * u16::from(it));
        let entries = colours.as_chunks().0.iter().take(1 << bits).enumerate().map(entry);
        Self { meaning: Meaning::Index(entries.collect()), ..Self::unsigned(bits) }
    }

    /// The sample type whose numbers are stored just so, if there is one.
    pub fn sample_type(&self) -> Option<SampleType> {
        let is_same = |sample: &SampleType| (self.number, self.bits) == (Self::of(*sample).number, 8 * sample.bytes());
        [SampleType::U8, SampleType::U16, SampleType::F32].into_iter().find(is_same)
    }

    /// Whether the samples are values of their own, and not shares of a range. They are decoded as floats.
    pub fn is_measurement(&self) -> bool {
        self.number != Number::Unsigned || self.bits > 16
    }

    /// Whether a float of 32 bits would round it.
    pub fn is_wide(&self) -> bool {
        self.bits > 32 || self.bits == 32 && self.number != Number::Float
    }

    /// What a sample takes before it is packed.
    pub fn bytes(&self) -> usize {
        self.bits.div_ceil(8).next_power_of_two()
    }

    /// The number that stands for a float's 1.
    pub fn full_scale(&self) -> f64 {
        if self.is_measurement() { 1.0 } else { self.range()[1] }
    }

    /// The least and the greatest finite number.
    pub fn range(&self) -> [f64; 2] {
        let count = 2f64.powi(self.bits as i32);
        match (self.number, self.bits) {
            (Number::Unsigned, _) => [0.0, count - 1.0],
            (Number::Signed, _) => [-count / 2.0, count / 2.0 - 1.0],
            (Number::Float, 16) => [-65504.0, 65504.0],
            (Number::Float, 32) => [f32::MIN.into(), f32::MAX.into()],
            (Number::Float, _) => [f64::MIN, f64::MAX],
        }
    }

    /// A number within the range, in the lowest bits.
    pub fn to_bits(&self, value: f64) -> u64 {
        match (self.number, self.bits) {
            (Number::Unsigned, _) => value as u64,
            (Number::Signed, bits) => (value as i64 as u64) << (64 - bits) >> (64 - bits),
            (Number::Float, 16) => half::f16::from_f64(value).to_bits().into(),
            // A tag may round the largest float up.
            (Number::Float, 32) if value.is_finite() => (value as f32).clamp(f32::MIN, f32::MAX).to_bits().into(),
            (Number::Float, 32) => (value as f32).to_bits().into(),
            (Number::Float, _) => value.to_bits(),
        }
    }

    /// The smallest of NumPy's types that holds it.
    pub fn numpy_name(&self) -> String {
        let kind = match self.number {
            Number::Unsigned if self.bits == 1 && self.meaning == Meaning::Level => return "bool".into(),
            Number::Unsigned => "uint",
            Number::Signed => "int",
            Number::Float => "float",
        };
        format!("{kind}{}", 8 * self.bytes())
    }

    pub fn describe(&self) -> String {
        match (&self.meaning, self.number, self.bits) {
            (Meaning::Index(_), ..) => "palette".into(),
            (Meaning::Ink, ..) => "CMYK".into(),
            (_, Number::Float, 32) => "float".into(),
            (_, Number::Float, bits) => format!("{bits}-bit float"),
            (_, Number::Signed, bits) => format!("signed {bits}-bit"),
            (_, Number::Unsigned, bits) => format!("{bits}-bit"),
        }
    }
}
