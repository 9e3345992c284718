//! The value that marks a missing sample. It means the sample as the file stores it.

use super::form::{Form, Meaning, Number};
use crate::SampleType;

#[derive(Clone)]
pub(crate) struct NoData {
    /// As GDAL writes it. A 64-bit integer would not survive as a float.
    pub text: String,
    /// Whether the decoder has put NaN in its place.
    pub is_nan: bool,
}

impl NoData {
    pub fn of(value: f64) -> Self {
        let text = match value {
            _ if value.is_nan() => "nan".into(),
            _ if value.abs() < 1e20 => value.to_string(),
            _ => format!("{value:e}"),
        };
        Self { text, is_nan: false }
    }

    /// `None` if no sample of this form can have it.
    pub fn value(&self, form: &Form) -> Option<f64> {
        let [least, most] = form.range();
        let is_whole = |value: &f64| value.fract() == 0.0 && (least..=most).contains(value);
        self.text.parse().ok().filter(|value| form.number == Number::Float || is_whole(value))
    }

    pub fn bits(&self, form: &Form) -> Option<u64> {
        let exact = self.text.parse::<i128>().ok().filter(|_| form.number != Number::Float && form.bits == 64);
        self.value(form).map(|value| exact.map_or(form.to_bits(value), |exact| exact as u64))
    }

    /// What it has become among decoded samples, which fill the range of their type.
    pub fn marker(&self, form: &Form, sample: SampleType) -> Option<f32> {
        self.value(form).map(|value| match sample {
            _ if self.is_nan => f32::NAN,
            _ if matches!(form.meaning, Meaning::Index(_)) => value as f32,
            SampleType::F32 => value as f32,
            _ => (value * f64::from(sample.full_scale()) / form.full_scale() + 0.5).floor() as f32,
        })
    }
}
