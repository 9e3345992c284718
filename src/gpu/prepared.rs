//! Work that is ready to be recorded, and what it costs.

use std::fmt;

use super::builder::Builder;
use super::command::{self, Command};

/// One operation between two images on a device, ready to be recorded. It owns its parameters, so any number of
/// them can go into one encoder.
pub struct Prepared {
    commands: Vec<Command>,
    cost: Cost,
}

/// What recording a [`Prepared`] asks of a device. These are counts, which are the same on any card.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// The dispatches, draws and copies.
    pub commands: usize,
    /// The bytes of the buffers that it holds: tables, parameters and intermediate pixels.
    pub scratch_bytes: u64,
    /// The bytes that its commands read and write. What several workgroups read counts once for each of them.
    pub traffic_bytes: u64,
}

impl Prepared {
    pub(super) fn new() -> Self {
        Self { commands: Vec::new(), cost: Cost::default() }
    }

    /// Takes over the commands that a builder has so far.
    pub(super) fn append(&mut self, builder: &mut Builder) {
        self.commands.append(&mut builder.commands);
        self.cost.commands = self.commands.len();
        self.cost.scratch_bytes += std::mem::take(&mut builder.tables.memory.allocated_bytes);
        self.cost.traffic_bytes += std::mem::take(&mut builder.traffic);
    }

    /// Records the work into an encoder of the same device. This never submits, waits, compiles or creates a
    /// resource. Once submitted the work is yours to watch: a lost device is reported to your handlers, not here.
    pub fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        command::record(encoder, &self.commands);
    }

    /// What each recording costs.
    pub fn cost(&self) -> Cost {
        self.cost
    }
}

impl fmt::Debug for Prepared {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Prepared").field(&self.cost).finish()
    }
}
