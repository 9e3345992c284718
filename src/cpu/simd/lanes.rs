//! Memory for rows of lanes.

use super::vector::MAX_LANES;
use crate::Result;
use crate::memory::reserve;

/// Lanes that start on a cache line, so that aligned vectors never straddle two.
#[derive(Default)]
pub(crate) struct Lanes(Vec<CacheLine>);

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u32; MAX_LANES]);

impl Lanes {
    /// At least `len` lanes. Those that were there keep their values.
    pub fn at_least(&mut self, len: usize) -> Result<&mut [u32]> {
        let (had, needs) = (self.0.len(), len.div_ceil(MAX_LANES));
        if needs > had {
            reserve(&mut self.0, needs - had)?;
            self.0.resize(needs, CacheLine([0; MAX_LANES]));
        }
        Ok(bytemuck::cast_slice_mut(&mut self.0))
    }

    pub fn as_slice(&self) -> &[u32] {
        bytemuck::cast_slice(&self.0)
    }
}
