//! The Rust side of the benchmark. `report.py` drives it.

mod contestants;
mod gpu;
// The same jobs as the test of their limits.
#[path = "../../../tests/cost/jobs.rs"]
mod jobs;

use std::time::Instant;

const THREADS: usize = 2;

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global().unwrap();
    match std::env::args().nth(1).as_deref() {
        Some("worker") => contestants::serve(),
        Some("shaders") => gpu::against_peers(),
        _ => panic!("run examples/bench/run instead"),
    }
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64() * 1e3
}
