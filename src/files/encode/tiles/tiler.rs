//! Turns strips into tasks, and has the job's own threads run them.
//!
//! The sink adds a strip, and queues each task whose rows are then there: a tile to encode, or some rows to halve. Every
//! worker empties the queue before it hands in its next strip. So all cores share a row of tiles, the source is read
//! meanwhile, and each level holds little more than one row of tiles.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::halving::Halving;
use super::rows::{Rows, Strip};
use super::tiling::{Tile, TileWriter};
use crate::files::encode::target::{PageTarget, StoredPixels};
use crate::files::error::Result;
use crate::memory::reused;
use crate::sync::{lock, on_threads};
use crate::{Access, Cancellation, Rect, Resampler, Source};

/// The rows that one task makes by halving. The vertical pass takes eight at a time.
const HALVED_ROWS: u32 = 8;

pub(crate) struct Tiler<'a> {
    target: &'a PageTarget,
    writer: &'a dyn TileWriter,
    /// From each level to the next.
    halvings: Vec<Halving<'a>>,
    threads: usize,
    cancellation: Cancellation,
    levels: Mutex<Vec<Level>>,
    tasks: Mutex<VecDeque<Task>>,
}

#[derive(Default)]
struct Level {
    /// By their first rows. Halved strips may arrive in any order.
    strips: BTreeMap<u32, Arc<Strip>>,
    /// Those that no further task will need. Their memory is used again once the running ones are done.
    passed: Vec<Arc<Strip>>,
    /// How many rows have arrived, without a gap.
    arrived_rows: u32,
    /// The first row of tiles, and the first row of the next level, that no task has yet.
    next_tile_row: u32,
    next_halved_row: u32,
}

enum Task {
    Encode { level: usize, index: [u32; 2], source: Rows },
    Halve { level: usize, rows: Range<u32>, source: Rows },
}

impl<'a> Tiler<'a> {
    pub fn new(resampler: &Resampler, target: &'a PageTarget, writer: &'a dyn TileWriter) -> Result<Self> {
        let sizes = &writer.tiling().levels;
        let halvings = sizes.array_windows().map(|&pair| Halving::new(resampler, &target.overview, pair));
        Ok(Self {
            target,
            writer,
            halvings: halvings.collect::<Result<_>>()?,
            threads: resampler.threads(),
            cancellation: resampler.cancellation().clone(),
            levels: Mutex::new(sizes.iter().map(|_| Level::default()).collect()),
            tasks: Mutex::default(),
        })
    }

    /// Takes some rows of the page, in the [working sample type](PageTarget::working_sample). Workers call it, on any
    /// thread and in any order.
    pub fn prepare(&self, top: u32, samples: &[u8]) -> Result<Strip> {
        let pixels = self.target.stored(samples, self.unused_memory(0))?;
        let rect = Rect::new(0, top, self.target.size[0], (pixels.samples.len() / self.target.row_bytes()) as u32);
        self.run_tasks()?;
        Ok(Strip { rect, pixels })
    }

    /// The sink calls it with each prepared strip, in order.
    pub fn add(&self, strip: Strip) {
        self.insert(0, strip);
        self.queue_tasks();
    }

    /// Takes the place of a job that would only copy `source`, which has the page's size and its samples as they are stored.
    /// Decoding is then the slow part. So a thread reads whenever the source is free, until a row of tiles is waiting.
    pub fn copy(&self, source: &dyn Source, on_progress: impl Fn(f64) + Sync) -> Result<()> {
        let ([width, height], [columns, _]) = (self.target.size, self.writer.tiling().grid(0));
        let (whole, strip_rows) = (Rect::new(0, 0, width, height), self.target.strip_rows);
        let unread = Mutex::new(0..height.div_ceil(strip_rows));
        // A source in tiles decodes on all threads by itself, and holds a row of its own tiles.
        let most_waiting = if source.access() == Access::Tiles { 0 } else { columns as usize };
        let work = || -> Result<()> {
            loop {
                self.cancellation.check()?;
                let is_behind = lock(&self.tasks).len() > most_waiting;
                let must_encode = is_behind || unread.try_lock().is_err();
                if must_encode && self.run_next_task()? {
                    continue;
                }
                let mut unread = lock(&unread);
                let Some(rect) = unread.next().map(|strip| whole.strip(strip, strip_rows)) else { return Ok(()) };
                let mut samples = reused(self.unused_memory(0), rect.height as usize * self.target.row_bytes())?;
                source.read(rect, &mut samples).inspect_err(|_| *unread = 0..0)?;
                self.add(Strip { rect, pixels: StoredPixels { samples, is_valid: None } });
                on_progress(f64::from(rect.rows().end) / f64::from(height));
            }
        };
        on_threads(self.threads, || work().inspect_err(|_| *lock(&unread) = 0..0))
    }

    /// Runs the tasks that the last strips left, and those that follow from them.
    pub fn finish(&self) -> Result<()> {
        loop {
            self.queue_tasks();
            let waiting = lock(&self.tasks).len();
            if waiting == 0 {
                break;
            }
            on_threads(self.threads.min(waiting), || self.run_tasks())?;
        }
        let is_complete =
            |(number, level): (usize, &Level)| level.next_tile_row == self.writer.tiling().grid(number)[1];
        debug_assert!(lock(&self.levels).iter().enumerate().all(is_complete), "some tiles were never made");
        Ok(())
    }

    /// The buffer of an earlier strip of this level that no task reads any more, or an empty one. Were it freed, each
    /// thread's heap would grow to a whole row of tiles.
    fn unused_memory(&self, level: usize) -> Vec<u8> {
        let passed = &mut lock(&self.levels)[level].passed;
        let unused = passed.extract_if(.., |strip| Arc::strong_count(strip) == 1).next();
        unused.and_then(Arc::into_inner).map(|strip| strip.pixels.samples).unwrap_or_default()
    }

    fn insert(&self, level: usize, strip: Strip) {
        let level = &mut lock(&self.levels)[level];
        level.strips.insert(strip.rect.y, Arc::new(strip));
        while let Some(strip) = level.strips.get(&level.arrived_rows) {
            level.arrived_rows += strip.rect.height;
        }
    }

    fn queue_tasks(&self) {
        let (mut levels, mut tasks) = (lock(&self.levels), lock(&self.tasks));
        for (number, level) in levels.iter_mut().enumerate() {
            let first_needed = self.queue_halvings(number, level, &mut tasks);
            let first_needed = first_needed.min(self.queue_tiles(number, level, &mut tasks));
            let passed = level.strips.extract_if(.., |_, strip| strip.rect.rows().end <= first_needed);
            level.passed.extend(passed.map(|(_, strip)| strip));
        }
    }

    /// Returns the first row that is still to be halved. These tasks go first, while their rows are in the cache.
    fn queue_halvings(&self, number: usize, level: &mut Level, tasks: &mut VecDeque<Task>) -> u32 {
        let Some(halving) = self.halvings.get(number) else { return u32::MAX };
        let height = self.writer.tiling().levels[number + 1][1];
        while level.next_halved_row < height {
            let rows = level.next_halved_row..(level.next_halved_row + HALVED_ROWS).min(height);
            let needed = halving.source_rows(rows.clone());
            if needed.end > level.arrived_rows {
                return needed.start;
            }
            level.next_halved_row = rows.end;
            tasks.push_front(Task::Halve { level: number, rows, source: Rows::of(level.strips.values(), needed) });
        }
        u32::MAX
    }

    /// Returns the first row that a tile still needs.
    fn queue_tiles(&self, number: usize, level: &mut Level, tasks: &mut VecDeque<Task>) -> u32 {
        let tiling = self.writer.tiling();
        let [columns, rows] = tiling.grid(number);
        while level.next_tile_row < rows {
            let row = level.next_tile_row;
            let needed = tiling.rect(number, [0, row]).rows();
            if needed.end > level.arrived_rows {
                return needed.start;
            }
            level.next_tile_row += 1;
            let source = Rows::of(level.strips.values(), needed);
            let task = |column| Task::Encode { level: number, index: [column, row], source: source.clone() };
            tasks.extend((0..columns).map(task));
        }
        u32::MAX
    }

    fn run_tasks(&self) -> Result<()> {
        while self.run_next_task()? {}
        Ok(())
    }

    /// Says whether there was one.
    fn run_next_task(&self) -> Result<bool> {
        let Some(task) = lock(&self.tasks).pop_front() else { return Ok(false) };
        self.run(task).inspect_err(|_| lock(&self.tasks).clear())?;
        Ok(true)
    }

    fn run(&self, task: Task) -> Result<()> {
        self.cancellation.check()?;
        match task {
            Task::Halve { level, rows, source } => {
                self.insert(level + 1, self.halvings[level].strip(&source, rows, self.unused_memory(level + 1))?);
                Ok(())
            }
            Task::Encode { level, index, source } => {
                let tiling = self.writer.tiling();
                let rect = tiling.rect(level, index);
                let size = if tiling.is_padded { tiling.step } else { rect.size() };
                self.writer.write(self.target, Tile { level, index, size, pixels: source.cut(rect, size)? })
            }
        }
    }
}
