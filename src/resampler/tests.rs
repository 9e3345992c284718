//! `auto` beside a GPU that is slow to start. A software adapter stands in for the card.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{LazyLock, Mutex, mpsc};
use std::thread::sleep;
use std::time::Duration;

use super::hardware::Hardware;
use super::read_mode::ReadMode;
use super::reading::OpenSource;
use super::report::Report;
use super::run::Run;
use super::schedule::{Backends, Schedule};
use super::setup::Setup;
use super::strips::Strips;
use super::workers::Workers;
use crate::cpu::CpuJob;
use crate::gpu::Gpu;
use crate::options::Request;
use crate::plan::Plan;
use crate::sync::lock;
use crate::{Access, Band, Error, Image, PixelFormat, Rect, Resize, Result, SampleType, Source, SourceResult};

/// Longer than any of these tests takes, unless it waits for what it must not.
const TIMEOUT: Duration = Duration::from_secs(60);
const MAX_LEAD: u32 = 4;

/// Hands over each row once and from the top, until it comes to `fails_at`.
struct ForwardSource {
    image: Image<u8>,
    next_row: AtomicU32,
    fails_at: u32,
    fails_by_panic: bool,
}

impl ForwardSource {
    fn new(fails_at: u32) -> Self {
        let mut samples = vec![0; 20 * 300];
        fastrand::Rng::with_seed(1).fill(&mut samples);
        Self {
            image: Image::from_vec(samples, 20, 300, 1).unwrap(),
            next_row: 0.into(),
            fails_at,
            fails_by_panic: false,
        }
    }
}

impl Source for ForwardSource {
    fn size(&self) -> (u32, u32) {
        self.image.size()
    }

    fn format(&self) -> PixelFormat {
        self.image.format()
    }

    fn access(&self) -> Access {
        Access::Forward
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        assert_eq!(self.next_row.fetch_add(rect.height, Ordering::Relaxed), rect.y);
        assert!(rect.y <= self.fails_at, "it was asked again after it had failed");
        if rect.rows().end <= self.fails_at {
            return self.image.read(rect, bytes);
        }
        assert!(!self.fails_by_panic, "the source's own panic");
        Err(std::fmt::Error.into())
    }
}

/// Enlarges the source four times, in 100 bands of two strips, as a long job is shared. `on_band` hears the first row of each.
fn run_shared(hardware: &'static Hardware, source: &ForwardSource, on_band: impl FnMut(u32) + Send) -> Result<Report> {
    run_patiently(hardware, source, None, on_band)
}

fn run_patiently(
    hardware: &'static Hardware,
    source: &ForwardSource,
    gpu_patience: Option<Duration>,
    mut on_band: impl FnMut(u32) + Send,
) -> Result<Report> {
    let (resize, setup) = (Resize::by(4.0), Setup { hardware, ..Setup::default() });
    let plan = &Plan::new(&Request::Resize(resize.clone()), source.image.view().raw().layout, SampleType::U8)?.into();
    let cpu = CpuJob::new(std::sync::Arc::clone(plan), setup.instructions);
    let schedule = Schedule {
        backends: Backends::Shared { max_lead: MAX_LEAD },
        gpu_patience,
        read_mode: ReadMode::Streamed,
        strips: Strips::even(plan.region, 12, 6),
        bundle_strips: 2,
        workers: Workers::Threads(2),
        reads_ahead: true,
        is_non_temporal: false,
    };
    let (mut report, mut joined) = (Report::default(), Vec::<u8>::new());
    let open = OpenSource::new(source, plan, schedule.read_mode)?;
    let sink = |band: Band<'_, u8>, ()| {
        on_band(band.top());
        joined.extend(band.as_slice());
        Ok(())
    };
    Run::new(plan, &setup, schedule, open, &cpu, &mut report).stream_bands(&mut None, |_| (), sink)?;
    assert!(joined == crate::resample(&source.image, &resize)?.into_vec());
    assert!(report.gpu_rows + report.cpu_rows == 1200 && report.gpu_failure.is_none(), "{report:?}");
    Ok(report)
}

/// Runs the job slowly, until the GPU has a share in it.
fn run_until_gpu_takes_part(hardware: &'static Hardware) {
    let started = std::time::Instant::now();
    let run = || run_shared(hardware, &ForwardSource::new(u32::MAX), |_| sleep(Duration::from_millis(5))).unwrap();
    while run().gpu_rows == 0 {
        assert!(started.elapsed() < TIMEOUT, "the GPU never took part");
    }
}

#[test]
fn a_shared_job_does_not_wait_for_the_device_to_open() {
    static OPENINGS: AtomicU32 = AtomicU32::new(0);
    static HAS_OPENED: AtomicBool = AtomicBool::new(false);
    static ALARM: Mutex<Option<mpsc::Receiver<()>>> = Mutex::new(None);
    static SLEEPY: Hardware = Hardware::new(
        || true,
        || {
            OPENINGS.fetch_add(1, Ordering::Relaxed);
            lock(&ALARM).take()?.recv_timeout(TIMEOUT).unwrap_or_default();
            HAS_OPENED.store(true, Ordering::Relaxed);
            Gpu::open().ok()
        },
    );
    let (wake, alarm) = mpsc::channel();
    *lock(&ALARM) = Some(alarm);
    // The second job finds the first one's opening still asleep.
    for _ in 0..2 {
        let wait_for_opening = |_| {
            while OPENINGS.load(Ordering::Relaxed) == 0 {
                sleep(Duration::from_millis(1));
            }
        };
        let report = run_shared(&SLEEPY, &ForwardSource::new(u32::MAX), wait_for_opening).unwrap();
        assert!(report.gpu_rows == 0 && !HAS_OPENED.load(Ordering::Relaxed), "{report:?}");
    }
    wake.send(()).unwrap();
    run_until_gpu_takes_part(&SLEEPY);
    assert_eq!(OPENINGS.load(Ordering::Relaxed), 1);
}

#[test]
fn a_shared_job_does_not_wait_for_a_shader_to_compile() {
    static OPEN: Hardware = Hardware::new(|| true, || Gpu::open().ok());
    let gpu = OPEN.open().unwrap();
    let stalled = gpu.stall_compiler();
    let (finish, finished) = mpsc::channel();
    std::thread::spawn(move || {
        let result = run_shared(&OPEN, &ForwardSource::new(u32::MAX), |_| sleep(Duration::from_millis(2)));
        finish.send(result).unwrap();
    });
    let report = finished.recv_timeout(TIMEOUT).expect("it waits for the compiler").unwrap();
    // The GPU got as far as its upload, which the shader comes after.
    assert!(report.gpu_rows == 0 && report.uploaded_bytes > 0, "{report:?}");
    drop(stalled);
    run_until_gpu_takes_part(&OPEN);
}

static READY: LazyLock<&Hardware> = LazyLock::new(|| {
    static OPEN: Hardware = Hardware::new(|| true, || Gpu::open().ok());
    run_until_gpu_takes_part(&OPEN);
    &OPEN
});

#[test]
fn a_gpu_reads_a_streamed_source_only_a_little_ahead() {
    let source = ForwardSource::new(u32::MAX);
    let check = |top: u32| {
        sleep(Duration::from_millis(5));
        // The strips of two workers, the lead and those that the GPU holds, and the kernel's rows below them.
        let most = (top + 6 * (4 + MAX_LEAD + 9)) / 4 + 4;
        assert!(source.next_row.load(Ordering::Relaxed) <= most, "at row {top}");
    };
    run_shared(*READY, &source, check).unwrap();
}

/// Only the first bands are slow enough for the GPU to keep up.
#[test]
fn a_gpu_that_is_waited_for_makes_the_rest_and_one_that_is_too_slow_is_left_behind() {
    let on_band = |top: u32| sleep(Duration::from_millis(if top < 120 { 100 } else { 0 }));
    let gpu_rows =
        |patience| run_patiently(*READY, &ForwardSource::new(u32::MAX), Some(patience), on_band).unwrap().gpu_rows;
    let (waited_for, left_behind) = (gpu_rows(TIMEOUT), gpu_rows(Duration::ZERO));
    assert!(waited_for > 1000 && left_behind < waited_for, "{waited_for} and {left_behind} rows");
}

#[test]
fn a_source_that_fails_under_the_gpu_ends_the_job_with_its_own_error() {
    let result = run_shared(*READY, &ForwardSource::new(200), |_| sleep(Duration::from_millis(5)));
    assert!(matches!(&result, Err(Error::SourceFailed { cause }) if cause.is::<std::fmt::Error>()), "{result:?}");
}

#[test]
fn a_source_that_panics_under_the_gpu_is_not_read_again() {
    let source = ForwardSource { fails_by_panic: true, ..ForwardSource::new(200) };
    let job = AssertUnwindSafe(|| run_shared(*READY, &source, |_| sleep(Duration::from_millis(5))));
    assert_eq!(catch_unwind(job).unwrap_err().downcast_ref(), Some(&"the source's own panic"));
    assert!(source.next_row.load(Ordering::Relaxed) <= 204);
}

#[test]
fn auto_lists_the_adapters_for_a_heavy_warp_and_takes_no_software_one() {
    // It claims a device node, without which no adapter would be listed.
    static REAL: Hardware = Hardware::new(|| true, super::hardware::find_hardware);
    let kinds = Vec::from_iter(crate::gpu::adapters().iter().map(|adapter| adapter.device_type));
    assert!(kinds.contains(&wgpu::DeviceType::Cpu), "no software adapter: tests/run installs one");
    let has_card = kinds.iter().any(|&kind| kind != wgpu::DeviceType::Cpu);

    let mut auto = super::Resampler::with_setup(Setup { hardware: &REAL, ..Setup::default() });
    let heavy = Request::Warp(crate::Warp::rotation(0.0).size(8000, 8000).sampling(crate::Method::Lanczos4));
    let source = Image::<u8>::new(1, 1, 1).unwrap();
    let backends = auto.plan(&source, heavy, None, SampleType::U8).unwrap().schedule(None).backends;
    assert_eq!(backends, if has_card { Backends::Gpu } else { Backends::Cpu });
    // Only a search that has ended can have changed this.
    assert_eq!(REAL.may_exist(), has_card);
}
