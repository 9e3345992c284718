//! The Rust side of the benchmark. `report.py` drives it.

mod contestants;
mod gpu;
// The same jobs as the test of their limits.
#[path = "../../../tests/cost/jobs.rs"]
mod jobs;
#[cfg(target_arch = "x86_64")]
mod peak;
#[path = "../../../tests/cost/trace.rs"]
mod trace;
#[path = "../../../tests/cost/upscale.rs"]
mod upscale;
mod video;

use std::time::Instant;

const THREADS: usize = 2;

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let pool = rayon::ThreadPoolBuilder::new();
    if let [command, contestant, method, numbers, times] = &arguments[..]
        && command == "repeat"
    {
        pool.num_threads(1).use_current_thread().build_global().unwrap();
        return contestants::repeat(contestant, method, numbers, times.parse().unwrap());
    }
    pool.num_threads(THREADS).build_global().unwrap();
    match arguments.first().map(String::as_str) {
        Some("worker") => contestants::serve(),
        Some("shaders") => gpu::against_peers(),
        Some("feeding") => gpu::feeding(),
        Some("video") => video::convert(&arguments[1..]),
        #[cfg(target_arch = "x86_64")]
        Some("peak") => println!("{}", peak::multiplications_per_second()),
        _ => panic!("run examples/bench/run instead"),
    }
}

fn milliseconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64() * 1e3
}
