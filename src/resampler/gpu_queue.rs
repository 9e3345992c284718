//! Strips from the GPU. A thread of its own keeps the device fed, and the threads that need a strip take it from here.
//!
//! Alone, the GPU makes every strip in order and is waited for. In a shared job it works some strips ahead of the CPU,
//! far enough to be ready when the CPU gets there. If it is not, the CPU makes the strip itself and the lead grows.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::gpu::{GpuJob, GpuStrip};
use crate::plan::Reader;
use crate::sync::lock;
use crate::{Error, Rect, Result};

/// One strip is uploaded while the one before is computed and the one before that is read back.
const UNDER_WAY: usize = 3;
/// How many strips the GPU may hold, those under way included.
const HELD: usize = 8;
const MAX_LEAD: u32 = 1024;
/// How long a job that is finished otherwise waits for a GPU that must take part.
const PATIENCE: Duration = Duration::from_secs(5);

pub(super) struct GpuQueue {
    strips: u32,
    is_shared: bool,
    /// The last strip, if the GPU starts with it so as to be sure of a share.
    reserved: Option<u32>,
    state: Mutex<State>,
    changed: Condvar,
    is_stopped: AtomicBool,
}

#[derive(Default)]
struct State {
    /// The strips that the GPU has taken on, each with its pixels once they are ready.
    claimed: BTreeMap<u32, Option<GpuStrip>>,
    /// The strips before this one have been asked for.
    asked: u32,
    lead: u32,
    has_contributed: bool,
    has_ended: bool,
    failure: Option<Error>,
}

impl GpuQueue {
    pub fn new(strips: u32, is_shared: bool, must_take_part: bool) -> Self {
        let reserved = (is_shared && must_take_part).then(|| strips - 1);
        let state =
            State { claimed: reserved.map(|strip| (strip, None)).into_iter().collect(), lead: 2, ..State::default() };
        Self { strips, is_shared, reserved, state: state.into(), changed: Condvar::new(), is_stopped: false.into() }
    }

    /// Makes strips until none is left or the queue is stopped. `rect` says where each lies.
    pub fn feed(&self, job: &mut GpuJob, reader: &Reader<'_>, rect: impl Fn(u32) -> Rect) -> Result<()> {
        let (mut under_way, mut next, mut reserved) = (VecDeque::new(), 0, self.reserved);
        loop {
            if let Some(index) = reserved.take().or_else(|| self.claim(&mut next, under_way.len())) {
                under_way.push_back((index, job.submit(&reader.strip(rect(index))?, rect(index), &self.is_stopped)?));
                continue;
            }
            let Some((index, mut strip)) = under_way.pop_front() else { return Ok(()) };
            strip.wait(&self.is_stopped)?;
            lock(&self.state).claimed.entry(index).and_modify(|slot| *slot = Some(strip));
            self.changed.notify_all();
        }
    }

    /// The next strip for the GPU. It waits for room only if there is nothing else to wait for.
    fn claim(&self, next: &mut u32, under_way: usize) -> Option<u32> {
        let is_full = |state: &mut State| state.claimed.len() >= HELD && !self.is_stopped.load(Ordering::Relaxed);
        let waited = self.changed.wait_while(lock(&self.state), |state| under_way == 0 && is_full(state));
        let mut state = waited.unwrap_or_else(PoisonError::into_inner);
        let index = if self.is_shared { (*next).max(state.asked.saturating_add(state.lead)) } else { *next };
        let is_over = index >= self.reserved.unwrap_or(self.strips) || self.is_stopped.load(Ordering::Relaxed);
        if is_over || under_way >= UNDER_WAY || is_full(&mut state) {
            return None;
        }
        state.claimed.insert(index, None);
        *next = index + 1;
        Some(index)
    }

    /// The strip if the GPU has made it. Otherwise it is the CPU's.
    pub fn take(&self, index: u32) -> Option<GpuStrip> {
        let mut state = lock(&self.state);
        state.asked = state.asked.max(index + 1);
        let is_pending = |state: &mut State| !state.has_ended && !matches!(state.claimed.get(&index), Some(Some(_)));
        if !self.is_shared {
            state = self.changed.wait_while(state, is_pending).unwrap_or_else(PoisonError::into_inner);
        } else if self.reserved == Some(index) && !state.has_contributed {
            state =
                self.changed.wait_timeout_while(state, PATIENCE, is_pending).unwrap_or_else(PoisonError::into_inner).0;
        }
        let strip = state.claimed.remove(&index)?;
        state.has_contributed |= strip.is_some();
        state.lead = if strip.is_some() { state.lead - 1 } else { 2 * state.lead }.clamp(1, MAX_LEAD);
        self.changed.notify_all();
        strip
    }

    /// Says that the GPU will make no more. A failure counts only if the job still wanted it.
    pub fn end(&self, failure: Option<Error>) {
        let mut state = lock(&self.state);
        if !self.is_stopped.swap(true, Ordering::Relaxed) {
            state.failure = failure;
        }
        state.has_ended = true;
        self.changed.notify_all();
    }

    pub fn failure(&self) -> Option<Error> {
        lock(&self.state).failure.clone()
    }
}
