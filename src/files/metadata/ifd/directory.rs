//! A directory in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::tag;
use crate::files::metadata::bytes::{little_endian, text};
use crate::files::metadata::resolution::Resolution;

const BYTE: u16 = 1;
const ASCII: u16 = 2;
const SHORT: u16 = 3;
pub(super) const LONG: u16 = 4;
const RATIONAL: u16 = 5;
const UNDEFINED: u16 = 7;
const DOUBLE: u16 = 12;
const POINTER: u16 = 13;
pub(super) const LONG8: u16 = 16;
const POINTER8: u16 = 18;

/// The bytes in one value of a type, and in each of the numbers that make it up.
pub(super) fn sizes(kind: u16) -> Option<(usize, usize)> {
    match kind {
        // The last is UTF-8, which came with EXIF 3.
        1 | 2 | 6 | 7 | 129 => Some((1, 1)),
        3 | 8 => Some((2, 2)),
        4 | 9 | 11 | 13 => Some((4, 4)),
        5 | 10 => Some((8, 4)),
        12 | 16 | 17 | 18 => Some((8, 8)),
        _ => None,
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Field {
    pub(super) kind: u16,
    /// Little-endian, whatever the file was.
    pub bytes: Arc<[u8]>,
}

impl Field {
    fn new(kind: u16, bytes: impl IntoIterator<Item = u8>) -> Self {
        Self { kind, bytes: bytes.into_iter().collect() }
    }

    pub fn shorts(values: &[u16]) -> Self {
        Self::new(SHORT, values.iter().flat_map(|value| value.to_le_bytes()))
    }

    /// In 32 bits if all fit, else in 64.
    pub fn longs(values: &[u64]) -> Self {
        let (kind, size) = if values.iter().all(|&value| value <= u32::MAX.into()) { (LONG, 4) } else { (LONG8, 8) };
        Self::new(kind, values.iter().flat_map(|value| value.to_le_bytes().into_iter().take(size)))
    }

    pub fn text(text: &str) -> Self {
        Self::new(ASCII, text.bytes().chain([0]))
    }

    pub fn doubles(values: &[f64]) -> Self {
        Self::new(DOUBLE, values.iter().flat_map(|value| value.to_le_bytes()))
    }

    /// Each is a numerator and a denominator.
    pub fn fractions(values: &[[u32; 2]]) -> Self {
        Self::new(RATIONAL, values.as_flattened().iter().flat_map(|part| part.to_le_bytes()))
    }

    pub fn bytes(bytes: &[u8]) -> Self {
        Self::new(BYTE, bytes.iter().copied())
    }

    pub fn opaque(bytes: &[u8]) -> Self {
        Self::new(UNDEFINED, bytes.iter().copied())
    }

    /// Whether it is the offset of another directory.
    pub fn is_pointer(&self) -> bool {
        matches!(self.kind, POINTER | POINTER8)
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = u64> {
        let size = sizes(self.kind).map_or(1, |sizes| sizes.1);
        self.bytes.chunks_exact(size).map(little_endian)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Directory {
    pub fields: BTreeMap<u16, Field>,
    /// The EXIF, GPS and interoperability directories that this one points to.
    pub children: BTreeMap<u16, Directory>,
    /// The offset of the next directory.
    pub next: u64,
}

impl Directory {
    pub fn numbers(&self, tag: u16) -> Vec<u64> {
        self.fields.get(&tag).map(|field| field.numbers().collect()).unwrap_or_default()
    }

    pub fn number(&self, tag: u16) -> Option<u64> {
        self.fields.get(&tag)?.numbers().next()
    }

    pub fn bytes(&self, tag: u16) -> Option<&[u8]> {
        self.fields.get(&tag).map(|field| &field.bytes[..])
    }

    pub fn doubles(&self, tag: u16) -> Vec<f64> {
        let field = self.fields.get(&tag).filter(|field| field.kind == DOUBLE);
        field.into_iter().flat_map(Field::numbers).map(f64::from_bits).collect()
    }

    pub fn fractions(&self, tag: u16) -> Vec<f64> {
        let is_rational = self.fields.get(&tag).is_some_and(|field| field.kind == RATIONAL);
        let value = |parts: &[u64]| parts[0] as f64 / parts.get(1).map_or(1.0, |&denominator| denominator as f64);
        self.numbers(tag).chunks(1 + usize::from(is_rational)).map(value).collect()
    }

    pub fn text(&self, tag: u16) -> Option<String> {
        Some(text(self.bytes(tag)?).trim_matches(['\0', ' ']).into())
    }

    pub fn orientation(&self) -> u16 {
        self.number(tag::ORIENTATION).filter(|it| (1..=8).contains(it)).unwrap_or(1) as u16
    }

    pub fn resolution(&self) -> Option<Resolution> {
        self.density().filter(|it| it.has_unit || it.density[0] != it.density[1])
    }

    /// The resolution, also of square pixels without a unit.
    pub fn density(&self) -> Option<Resolution> {
        let density = tag::RESOLUTION.map(|tag| match self.numbers(tag)[..] {
            [numerator, denominator] => numerator as f64 / denominator as f64,
            [whole] => whole as f64,
            _ => 0.0,
        });
        let unit = match self.number(tag::RESOLUTION_UNIT) {
            None | Some(2) => Some(1.0),
            Some(3) => Some(Resolution::INCHES_PER_METRE / 100.0),
            _ => None,
        };
        Resolution::new(density, unit.or(Some(1.0))).map(|it| Resolution { has_unit: unit.is_some(), ..it })
    }

    pub fn set_resolution(&mut self, resolution: Resolution) {
        for (tag, density) in tag::RESOLUTION.into_iter().zip(resolution.density) {
            let denominator =
                if density.fract() == 0.0 { 1 } else { 10u32.pow((8.0 - density.log10()).clamp(0.0, 9.0) as u32) };
            let parts = [(density * f64::from(denominator)).round() as u32, denominator];
            self.fields.insert(tag, Field::fractions(&[parts]));
        }
        self.fields.insert(tag::RESOLUTION_UNIT, Field::shorts(&[1 + u16::from(resolution.has_unit)]));
    }

    /// Takes each value that `other` has too from there, so that it is kept and written only once.
    pub fn share_with(&mut self, other: &Self) {
        for (tag, field) in &mut self.fields {
            if let Some(same) = other.fields.get(tag).filter(|same| *same == field) {
                *field = same.clone();
            }
        }
        for (tag, child) in &mut self.children {
            if let Some(other) = other.children.get(tag) {
                child.share_with(other);
            }
        }
    }
}
