//! What is asked of wgpu, as its own log tells. The benchmark reads it too.

use std::sync::{Mutex, MutexGuard, PoisonError};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    OpenDevice,
    Dispatch { workgroups: u64 },
    Draw,
    Copy,
    Submit,
}

static CALLS: Mutex<Vec<Call>> = Mutex::new(Vec::new());

/// The log belongs to the process, so only one trace exists at a time.
pub struct Trace {
    _turn: MutexGuard<'static, ()>,
}

impl Trace {
    pub fn start() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let trace = Self { _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner) };
        // This fails if it is set already.
        drop(log::set_logger(&Logger));
        log::set_max_level(log::LevelFilter::Trace);
        trace.take();
        trace
    }

    /// The calls since the last time. Dispatches and draws appear when their encoder is finished, after its copies.
    pub fn take(&self) -> Vec<Call> {
        std::mem::take(&mut CALLS.lock().unwrap())
    }
}

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target().starts_with("wgpu_core")
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata()) {
            CALLS.lock().unwrap().extend(parse(&record.args().to_string()));
        }
    }

    fn flush(&self) {}
}

fn parse(line: &str) -> Option<Call> {
    let (function, arguments) = line.split_once(' ').unwrap_or((line, ""));
    match function {
        "Adapter::create_device" => Some(Call::OpenDevice),
        "ComputePass::dispatch" => {
            let counts = arguments.trim_matches(['[', ']']).split(", ");
            Some(Call::Dispatch { workgroups: counts.map(|count| count.parse::<u64>().unwrap()).product() })
        }
        "RenderPass::draw" => Some(Call::Draw),
        "Queue::submit" if arguments.is_empty() => Some(Call::Submit),
        _ => function.starts_with("CommandEncoder::copy_").then_some(Call::Copy),
    }
}
