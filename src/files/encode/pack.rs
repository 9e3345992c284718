//! Floats become samples as a file stores them, of any form, and back.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::files::metadata::bytes::little_endian;
use crate::files::metadata::{Form, Number};

pub(super) struct Packer {
    pub form: Form,
    /// What NaN becomes, and no other value does.
    pub marker: Option<f64>,
    /// An integer source passes its range only by the kernel's overshoot, which is no loss.
    pub watches_range: bool,
    pub cut_off: AtomicBool,
}

impl Packer {
    /// Each sample takes whole bytes, in this machine's order.
    pub fn pack(&self, values: &[f32]) -> Vec<u8> {
        let full = self.form.full_scale() as f32;
        let levels = || values.iter().map(|value| value * full + 0.5);
        if self.watches_range
            && levels().any(|level| level < 0.0 || level >= full + 1.0 || level.is_nan() && self.marker.is_none())
        {
            self.cut_off.store(true, Ordering::Relaxed);
        }
        match (self.form.number, self.form.bits, self.marker.filter(|marker| !marker.is_nan())) {
            (Number::Unsigned, 8, None) => levels().map(|level| level as u8).collect(),
            (Number::Unsigned, 16, None) => levels().flat_map(|level| (level as u16).to_ne_bytes()).collect(),
            (Number::Float, 32, None) => bytemuck::cast_slice(values).to_vec(),
            _ => {
                let (size, full, range) = (self.form.bytes(), self.form.full_scale(), self.form.range());
                let bits = values.iter().map(|&value| self.bits(f64::from(value) * full, range));
                bits.flat_map(|bits| bits.to_le_bytes().into_iter().take(size)).collect()
            }
        }
    }

    /// The inverse of [`Self::pack`].
    pub fn unpack(&self, samples: &[u8], values: &mut [f32]) {
        let (form, full) = (&self.form, self.form.full_scale());
        let missing = self.marker.map(|marker| form.to_bits(marker));
        for (value, bits) in values.iter_mut().zip(samples.chunks_exact(form.bytes()).map(little_endian)) {
            *value = if Some(bits) == missing { f32::NAN } else { (form.number.value(form.bits, bits) / full) as f32 };
        }
    }

    fn bits(&self, value: f64, [least, most]: [f64; 2]) -> u64 {
        let (form, is_float) = (&self.form, self.form.number == Number::Float);
        let stored = match value {
            _ if value.is_nan() => return form.to_bits(self.marker.unwrap_or(value)),
            _ if is_float && value.is_infinite() => value,
            _ if is_float => value.clamp(least, most),
            _ => (value + 0.5).floor().clamp(least, most),
        };
        let bits = form.to_bits(stored);
        match self.marker.filter(|&marker| marker == stored || form.to_bits(marker) == bits) {
            None => bits,
            // A float's neighbours have the next bits.
            Some(_) if is_float => {
                if stored == 0.0 {
                    bits + 1
                } else {
                    bits - 1
                }
            }
            Some(marker) => {
                let goes_down = marker == most || value < marker && marker > least;
                if goes_down { bits.wrapping_sub(1) } else { bits.wrapping_add(1) }
            }
        }
    }
}

/// Rows of samples of one or two bytes, packed from each byte's highest bit down. Each row starts on a byte.
pub(crate) fn pack_bits(samples: &[u8], row_len: usize, bits: usize) -> Vec<u8> {
    let (size, mut packed) = (bits.div_ceil(8), Vec::with_capacity(samples.len()));
    for row in samples.chunks_exact(row_len * size) {
        let (mut pending, mut count) = (0u32, 0);
        for sample in row.chunks_exact(size) {
            let value = little_endian(sample) as u32;
            (pending, count) = (pending << bits | value & ((1 << bits) - 1), count + bits);
            while count >= 8 {
                count -= 8;
                packed.push((pending >> count) as u8);
            }
        }
        packed.extend((count > 0).then(|| (pending << (8 - count)) as u8));
    }
    packed
}
