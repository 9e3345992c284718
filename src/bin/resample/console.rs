//! Everything that goes to standard error: failures, warnings, timings and progress.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::args::Running;
use crate::io;

pub enum Failure {
    Usage(String),
    Message(String),
    /// Each file's failure has been reported as it happened.
    Reported,
    /// Whoever read the output has seen enough.
    ClosedPipe,
}

impl Failure {
    pub fn about(path: &Path, error: impl Into<io::Error>) -> Self {
        Self::from(error).at(path)
    }

    pub fn caused_by(error: &(dyn std::error::Error + 'static)) -> Self {
        let is_closed = std::iter::successors(Some(error), |cause| cause.source())
            .any(|cause| cause.downcast_ref::<std::io::Error>().is_some_and(|it| it.kind() == ErrorKind::BrokenPipe));
        if is_closed { Self::ClosedPipe } else { Self::Message(error.to_string()) }
    }

    pub fn at(self, path: &Path) -> Self {
        match self {
            Self::Message(message) => Self::Message(format!("{}: {message}", path.display())),
            other => other,
        }
    }

    pub fn report(self) -> ExitCode {
        if let Self::Usage(message) | Self::Message(message) = &self {
            say(format_args!("error: {message}"));
        }
        match self {
            Self::Usage(_) => ExitCode::from(2),
            Self::Message(_) | Self::Reported => ExitCode::FAILURE,
            Self::ClosedPipe => ExitCode::SUCCESS,
        }
    }
}

impl<E: Into<io::Error>> From<E> for Failure {
    fn from(error: E) -> Self {
        Self::caused_by(&*error.into())
    }
}

/// Unlike `eprintln!`, this does not panic if standard error is closed.
pub fn say(line: impl Display) {
    drop(std::io::stderr().write_all(format!("{line}\n").as_bytes()));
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

    pub fn warn_all(&self, path: &Path, warnings: &[String]) {
        for warning in warnings.iter().filter(|_| !self.is_quiet) {
            self.bars.suspend(|| say(format_args!("warning: {}: {warning}", path.display())));
        }
    }

    pub fn detail(&self, text: impl FnOnce() -> String) {
        if self.is_verbose {
            self.bars.suspend(|| say(text()));
        }
    }

    pub fn progress(&self, label: String, steps: u64) -> Progress {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}%, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(Some(steps), ProgressDrawTarget::hidden());
        Progress {
            bar: bar.with_style(style).with_message(label).with_finish(ProgressFinish::AndClear),
            bars: self.bars.clone(),
            shown: std::sync::Once::new(),
        }
    }
}

/// A bar that appears only once the work has proved long.
pub struct Progress {
    bar: ProgressBar,
    bars: MultiProgress,
    shown: std::sync::Once,
}

impl Progress {
    pub fn advance(&self, steps: u64) {
        if self.bar.elapsed() > Duration::from_millis(500) {
            self.shown.call_once(|| drop(self.bars.add(self.bar.clone())));
        }
        self.bar.inc(steps);
    }
}
