//! Everything that is printed: results, failures, warnings, timings and progress.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use wgpu_resample::files;

use crate::flags::Running;

pub enum Failure {
    Usage(String),
    Message(String),
    /// Each file's failure has been reported as it happened.
    Reported,
    /// Whoever read the output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub fn about(path: &Path, error: impl Display) -> Self {
        Self::Message(format!("{}: {error}", path.display()))
    }

    pub fn unwritable_format(input: &Path) -> Self {
        Self::about(input, "its format cannot be written; choose another with --format")
    }

    /// Names whichever of the two files the error concerns.
    pub fn of_files(error: files::Error, input: &Path, output: &Path) -> Self {
        match error {
            files::Error::Write(error) if error.kind() == ErrorKind::BrokenPipe => Self::ClosedPipe,
            files::Error::Write(error)
                if error.kind() == ErrorKind::NotFound
                    && let Some(folder) = output.parent().filter(|it| *it != Path::new("") && !it.exists()) =>
            {
                Self::about(output, format!("its folder {} does not exist; make it first", folder.display()))
            }
            files::Error::Write(_) | files::Error::CannotHold { .. } => Self::about(output, error),
            files::Error::Shard { path, cause, .. } => Self::of_files(*cause, &path, output),
            files::Error::SourceTooLarge { .. } => Self::about(input, format!("{error}; --max-source raises it")),
            files::Error::SeveralPages { .. } => Self::about(input, format!("{error}; --page picks it")),
            files::Error::NoResolution { .. } => Self::about(input, format!("{error}; give one, such as --dpi 300")),
            files::Error::NoPixelSize { .. } => {
                Self::about(input, format!("{error}; --pixel-size takes a GeoTIFF, so give --scale or --size"))
            }
            _ => Self::about(input, error),
        }
    }

    /// Prints it, and returns the exit status.
    pub fn report(self) -> u8 {
        if let Self::Usage(message) | Self::Message(message) = &self {
            say(format_args!("error: {message}"));
        }
        match self {
            Self::Usage(_) => 2,
            Self::Message(_) | Self::Reported => 1,
            Self::ClosedPipe => 0,
        }
    }
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::Message(error.to_string())
    }
}

/// A result, to standard output.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(Failure::ClosedPipe),
        result => Ok(result?),
    }
}

/// One line, whatever it holds. Unlike `eprintln!`, this does not panic if standard error is closed.
pub fn say(line: impl Display) {
    drop(io::stderr().write_all((escaped(&line.to_string()) + "\n").as_bytes()));
}

/// A file's name must not command the terminal, start a line of its own, or turn the direction of writing.
pub fn escaped(text: &str) -> String {
    let needs_escape = |it: char| it.is_control() || matches!(it, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|it| if needs_escape(it) { it.escape_default().to_string() } else { it.into() }).collect()
}

pub struct Console {
    is_quiet: bool,
    is_verbose: bool,
    bars: MultiProgress,
}

impl Console {
    pub fn new(running: &Running) -> Self {
        // indicatif draws only on a terminal.
        let target = if running.quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        Self { is_quiet: running.quiet, is_verbose: running.verbose, bars: MultiProgress::with_draw_target(target) }
    }

    pub fn fail(&self, failure: Failure) {
        self.bars.suspend(|| failure.report());
    }

    pub fn warn_all(&self, path: &Path, warnings: &[impl Display]) {
        warnings.iter().for_each(|warning| self.warn(format_args!("{}: {warning}", path.display())));
    }

    pub fn warn(&self, warning: impl Display) {
        if !self.is_quiet {
            self.bars.suspend(|| say(format_args!("warning: {warning}")));
        }
    }

    pub fn detail<const LINES: usize>(&self, lines: impl FnOnce() -> [String; LINES]) {
        if self.is_verbose {
            // One write, so that the lines of two files do not mix.
            let text = lines().map(|line| escaped(&line) + "\n").concat();
            self.bars.suspend(|| drop(io::stderr().write_all(text.as_bytes())));
        }
    }

    pub fn progress(&self, label: String, files: usize) -> Arc<Progress> {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(Some(files as u64 * Progress::STEPS), ProgressDrawTarget::hidden());
        Arc::new(Progress {
            bar: bar.with_style(style).with_message(escaped(&label)).with_finish(ProgressFinish::AndClear),
            bars: self.bars.clone(),
            shown: std::sync::Once::new(),
        })
    }
}

/// One bar for all files, which appears only once the work has proved long.
pub struct Progress {
    bar: ProgressBar,
    bars: MultiProgress,
    shown: std::sync::Once,
}

impl Progress {
    const STEPS: u64 = 1 << 20;

    pub fn next_file(self: &Arc<Self>) -> FileProgress {
        FileProgress { all: self.clone(), steps: AtomicU64::new(0) }
    }
}

/// One file's part of the bar. It is full once it is dropped, whatever became of the file.
pub struct FileProgress {
    all: Arc<Progress>,
    steps: AtomicU64,
}

impl FileProgress {
    /// `done` runs from 0 to 1.
    pub fn set(&self, done: f64) {
        let (Progress { bar, bars, shown }, steps) = (&*self.all, (done * Progress::STEPS as f64) as u64);
        if bar.elapsed() > Duration::from_millis(500) {
            shown.call_once(|| drop(bars.add(bar.clone())));
        }
        bar.inc(steps.saturating_sub(self.steps.fetch_max(steps, Ordering::Relaxed)));
    }
}

impl Drop for FileProgress {
    fn drop(&mut self) {
        self.set(1.0);
    }
}
