//! Which strips the GPU has taken on, and those that it has finished, until a worker takes them.
//!
//! The GPU makes a bundle of neighbouring strips at once. Alone, it makes them all in order and is waited for. In a
//! shared job it works some strips ahead of the CPU, far enough to be ready when the CPU gets there. If it is not, the CPU
//! makes the strip itself and the lead grows.
//!
//! In a neural upscale, one such strip costs the CPU a whole row of blocks. So a GPU that has shown that it works is given
//! all strips and is waited for, until it first takes longer than those blocks would.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::schedule::{Backends, Schedule};
use crate::Error;
use crate::gpu::GpuBundle;
use crate::sync::{StopSignal, lock, wait_while};

/// How many bundles the GPU may hold, those under way included, or how many strips if that is more.
const MAX_HELD_BUNDLES: u32 = 4;
const MAX_HELD_STRIPS: u32 = 8;
/// How long a job that is finished otherwise waits for a GPU that must take part.
const PATIENCE: Duration = Duration::from_secs(5);

pub(super) struct GpuQueue {
    strip_count: u32,
    /// A bundle ends at a multiple of this.
    bundle_strips: u32,
    /// `None` if the GPU works alone.
    max_lead: Option<u32>,
    /// As [`Schedule::gpu_patience`].
    patience: Option<Duration>,
    /// The last strip, if the GPU starts with it so as to be sure of a share.
    pub reserved: Option<u32>,
    /// Given when the queue ends.
    pub stop: StopSignal,
    state: Mutex<QueueState>,
    changed: Condvar,
}

#[derive(Default)]
struct QueueState {
    /// The strips that the GPU has taken on, each with its bundle once that is ready.
    claimed: BTreeMap<u32, Option<Arc<GpuBundle>>>,
    /// The GPU has claimed or passed the strips before this one.
    next_unclaimed: u32,
    /// The workers have asked for the strips before this one.
    next_unasked: u32,
    lead: u32,
    has_contributed: bool,
    has_outlasted_patience: bool,
    has_ended: bool,
    failure: Option<Error>,
}

impl GpuQueue {
    pub fn new(schedule: &Schedule) -> Self {
        let (strip_count, backends) = (schedule.strips.strip_count(), schedule.backends);
        let reserved = (backends == Backends::Both).then(|| strip_count - 1);
        let claimed = reserved.map(|strip| (strip, None)).into_iter().collect();
        Self {
            strip_count,
            bundle_strips: schedule.bundle_strips,
            max_lead: backends.max_lead(),
            patience: schedule.gpu_patience,
            reserved,
            stop: StopSignal::default(),
            state: Mutex::new(QueueState { claimed, lead: 2 * schedule.bundle_strips, ..QueueState::default() }),
            changed: Condvar::new(),
        }
    }

    /// The strips of the GPU's next bundle, if any are left and there is room for them. `waits` for the room.
    pub fn claim(&self, waits: bool) -> Option<Range<u32>> {
        let most_held = MAX_HELD_STRIPS.max(MAX_HELD_BUNDLES * self.bundle_strips);
        let is_full = |state: &QueueState| state.claimed.len() as u32 + self.bundle_strips > most_held;
        let mut state =
            wait_while(&self.changed, lock(&self.state), |state| waits && is_full(state) && !state.has_ended);
        let mut first = state.next_unclaimed;
        if self.max_lead.is_some() && self.patience_left(&state).is_none() {
            first = first.max((state.next_unasked + state.lead).next_multiple_of(self.bundle_strips));
        }
        let end = (first + 1).next_multiple_of(self.bundle_strips).min(self.reserved.unwrap_or(self.strip_count));
        if state.has_ended || is_full(&state) || first >= end {
            return None;
        }
        state.claimed.extend((first..end).map(|strip| (strip, None)));
        state.next_unclaimed = end;
        Some(first..end)
    }

    fn patience_left(&self, state: &QueueState) -> Option<Duration> {
        self.patience.filter(|_| state.has_contributed && !state.has_outlasted_patience)
    }

    /// Hands in a finished bundle, for those of its strips that the CPU has not made meanwhile.
    pub fn deliver(&self, strips: Range<u32>, bundle: GpuBundle) {
        let bundle = Arc::new(bundle);
        lock(&self.state).claimed.range_mut(strips).for_each(|(_, slot)| *slot = Some(bundle.clone()));
        self.changed.notify_all();
    }

    /// The strip's bundle if the GPU has made it. Otherwise the strip is the CPU's.
    pub fn take(&self, strip: u32) -> Option<Arc<GpuBundle>> {
        let mut state = lock(&self.state);
        state.next_unasked = state.next_unasked.max(strip + 1);
        let is_pending =
            |state: &mut QueueState| !state.has_ended && !matches!(state.claimed.get(&strip), Some(Some(_)));
        if self.max_lead.is_none() {
            state = wait_while(&self.changed, state, is_pending);
        } else if self.reserved == Some(strip) && !state.has_contributed {
            let waited = self.changed.wait_timeout_while(state, PATIENCE, is_pending);
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        } else if let Some(patience) = self.patience_left(&state)
            && (strip >= state.next_unclaimed || state.claimed.contains_key(&strip))
        {
            let waited = self.changed.wait_timeout_while(state, patience, is_pending);
            let timeout;
            (state, timeout) = waited.unwrap_or_else(PoisonError::into_inner);
            state.has_outlasted_patience |= timeout.timed_out();
        }
        let pixels = state.claimed.remove(&strip)?;
        if pixels.is_some() && !state.has_contributed && self.patience.is_some() {
            // From here on the GPU claims strips in order, so it must skip those that the CPU has taken on.
            state.next_unclaimed = state.next_unclaimed.max(state.next_unasked);
        }
        state.has_contributed |= pixels.is_some();
        // A bundle that comes late counts once.
        let lead = match pixels {
            Some(_) => state.lead - 1,
            None if strip.is_multiple_of(self.bundle_strips) => 2 * state.lead,
            None => state.lead,
        };
        state.lead = lead.clamp(1, self.max_lead.unwrap_or(1));
        self.changed.notify_all();
        pixels
    }

    /// Says that the GPU will make no more. A failure counts only if the job still wanted it.
    pub fn end(&self, failure: Option<Error>) {
        let mut state = lock(&self.state);
        if !state.has_ended {
            state.failure = failure;
        }
        state.has_ended = true;
        self.stop.stop();
        self.changed.notify_all();
    }

    /// Says that a delivered strip could not be read back. This counts even if the GPU had made all of its strips.
    pub fn reject(&self, failure: Error) {
        self.end(Some(failure.clone()));
        lock(&self.state).failure.get_or_insert(failure);
    }

    pub fn failure(&self) -> Option<Error> {
        lock(&self.state).failure.clone()
    }
}
