use Access::{Forward, Random, Restartable, Strips as InStrips, Tiles};
use Backends::{Both, Cpu, Gpu, Shared};
use ReadMode::{Accumulated, HeldRows, HeldWhole, Streamed};
use SourceAccess::{Lent, Read};
use Workers::{Pool, Threads};

use super::*;
use crate::{Access, Alpha, Edge, Method, Operation, PixelFormat, Resize, SampleType, Sampling, Warp};

/// Eight threads with AVX2, on a machine that may have a card.
const AUTO: Conditions = Conditions {
    source: Lent,
    band_rows: None,
    backend: Backend::Auto,
    threads: 8,
    lanes: 8,
    prefers_gpu: false,
    may_have_hardware: true,
};
const GPU: Conditions = Conditions { backend: Backend::Gpu, prefers_gpu: true, ..AUTO };
const BOTH: Conditions = Conditions { backend: Backend::Both, ..AUTO };
const SHARED: Backends = Shared { max_lead: MAX_LEAD };

impl Conditions {
    fn reading(self, access: Access) -> Self {
        Self { source: Read(access), ..self }
    }

    fn in_bands(self, rows: u32) -> Self {
        Self { band_rows: Some(rows), ..self }
    }
}

/// Of a square of RGBA bytes.
fn plan(side: u32, operation: impl Operation) -> Plan {
    let layout = Layout::new(side, side, PixelFormat::conventional(SampleType::U8, 4)).unwrap();
    Plan::new(&operation.request(), layout, SampleType::U8).unwrap()
}

fn plain() -> Sampling {
    Sampling::new().alpha(Alpha::None)
}

fn resize(side: u32, new_side: u32) -> Plan {
    plan(side, Resize::to(new_side, new_side).sampling(plain()))
}

#[test]
fn each_kind_of_job_gets_its_schedule() {
    let (tiny, modest, huge) = (&resize(32, 64), &resize(1024, 2048), &resize(2048, 65536));
    let (halved, reduced) = (&resize(4096, 2048), &resize(32768, 512));
    let (steep, steepest, vast) = (&resize(32768, 16), &resize(1 << 18, 2), &resize(65536, 32768));
    let wrapped = &plan(4096, Resize::by(0.5).sampling(plain().edge(Edge::Wrap)));
    let with_alpha = &plan(2048, Resize::by(32.0));
    let (turn, heavy_turn) =
        (&plan(1024, Warp::rotation(90.0)), &plan(16384, Warp::rotation(90.0).sampling(Method::Lanczos4)));
    let (neural, neural_alpha) = (
        &plan(2048, Resize::by(2.0).sampling(plain().method(Method::Neural))),
        &plan(2048, Resize::by(2.0).sampling(Method::Neural)),
    );
    let no_card = Conditions { may_have_hardware: false, ..AUTO };

    // The job, its conditions, and then the backends, the read mode, the height of the first strip and the workers.
    #[rustfmt::skip]
    let table = [
        (tiny,       AUTO,                               (Cpu,    ReadMode::Lent,   64,   Pool(1))),
        (modest,     AUTO,                               (Cpu,    ReadMode::Lent,   128,  Pool(8))),
        (modest,     AUTO.in_bands(512),                 (Cpu,    ReadMode::Lent,   512,  Threads(4))),
        (modest,     AUTO.reading(Random),               (Cpu,    ReadMode::Random, 128,  Pool(8))),
        (modest,     AUTO.reading(Forward),              (Cpu,    HeldRows,         128,  Pool(8))),
        (halved,     AUTO.reading(Forward),              (Cpu,    Streamed,         128,  Threads(4))),
        (wrapped,    AUTO.reading(Forward),              (Cpu,    HeldWhole,        128,  Pool(8))),
        (wrapped,    AUTO.reading(Restartable),          (Cpu,    Streamed,         128,  Threads(4))),
        (turn,       AUTO.reading(Tiles),                (Cpu,    ReadMode::Random, 64,   Pool(8))),
        (turn,       AUTO.reading(InStrips),             (Cpu,    HeldWhole,        64,   Pool(8))),
        // Long jobs.
        (huge,       AUTO,                               (SHARED, ReadMode::Lent,   64,   Pool(8))),
        (huge,       no_card,                            (Cpu,    ReadMode::Lent,   64,   Pool(8))),
        (huge,       AUTO.in_bands(96),                  (SHARED, ReadMode::Lent,   48,   Threads(8))),
        (huge,       AUTO.in_bands(32).reading(Forward), (SHARED, Streamed,         32,   Threads(8))),
        (neural,     AUTO.in_bands(64).reading(Forward), (SHARED, Streamed,         64,   Threads(8))),
        (neural_alpha, AUTO,                             (Gpu,    ReadMode::Lent,   256,  Threads(8))),
        (with_alpha, AUTO,                               (Cpu,    ReadMode::Lent,   64,   Pool(8))),
        (vast,       AUTO.reading(Forward),              (Cpu,    Streamed,         8,    Threads(8))),
        (reduced,    AUTO.reading(Random),               (SHARED, ReadMode::Random, 32,   Pool(8))),
        (reduced,    AUTO.reading(Tiles),                (Cpu,    Accumulated,      512,  Threads(1))),
        (steep,      AUTO.reading(Random),               (Cpu,    Accumulated,      16,   Threads(1))),
        (steep,      Conditions { lanes: 1, ..AUTO }.reading(Random), (Cpu, Streamed, 1,  Threads(1))),
        (steepest,   AUTO,                               (Cpu,    Accumulated,      2,    Threads(1))),
        (heavy_turn, AUTO,                               (Gpu,    ReadMode::Lent,   64,   Threads(8))),
        (heavy_turn, no_card,                            (Cpu,    ReadMode::Lent,   95,   Pool(8))),
        // A backend that was asked for.
        (heavy_turn, Conditions { backend: Backend::Cpu, ..AUTO }, (Cpu, ReadMode::Lent, 95, Pool(8))),
        (tiny,       GPU,                                (Gpu,    ReadMode::Lent,   64,   Threads(1))),
        (halved,     GPU.reading(Tiles),                 (Gpu,    Streamed,         128,  Threads(4))),
        (steep,      GPU.reading(Tiles),                 (Gpu,    ReadMode::Random, 16,   Threads(1))),
        (steep,      GPU.reading(Forward),               (Gpu,    Streamed,         1,    Threads(1))),
        (tiny,       BOTH,                               (Both,   ReadMode::Lent,   32,   Threads(1))),
        (halved,     BOTH.reading(Forward),              (Both,   HeldWhole,        512,  Threads(4))),
        (vast,       BOTH.reading(Forward),              (Cpu,    Streamed,         8,    Threads(8))),
        (turn,       BOTH,                               (Cpu,    ReadMode::Lent,   64,   Pool(8))),
    ];
    for (row, (plan, conditions, expected)) in table.into_iter().enumerate() {
        let Schedule { mut backends, read_mode, strips, workers, .. } = Schedule::new(plan, conditions);
        if let Shared { max_lead } = &mut backends {
            *max_lead = MAX_LEAD;
        }
        assert_eq!((backends, read_mode, strips.strip(0).height, workers), expected, "row {row}: {conditions:?}");
    }
}

#[test]
fn a_gpu_makes_as_many_strips_at_once_as_fill_a_tile() {
    let lanczos = &plan(6000, Resize::by(8.0).sampling(plain().method(Method::Lanczos4)));
    let table = [
        (&resize(6000, 48000), GPU.in_bands(16).reading(Forward), 10),
        (&resize(6000, 48000), AUTO.in_bands(16).reading(Forward), 10),
        (&resize(6000, 48000), GPU, 8),
        // Its taps, the job's size and the source's rows each allow fewer.
        (lanczos, GPU.in_bands(16), 7),
        (&resize(1024, 4096), GPU.in_bands(64), 4),
        (&resize(32768, 16384), GPU.in_bands(8).reading(Forward), 3),
        (&resize(32, 64), GPU, 1),
    ];
    for (row, (plan, conditions, expected)) in table.into_iter().enumerate() {
        assert_eq!(Schedule::new(plan, conditions).bundle_strips, expected, "row {row}");
    }
}

#[test]
fn a_map_or_a_shrinking_perspective_stays_on_the_cpu_whose_thread_would_list_its_pixels() {
    let lanczos = |warp: Warp| Schedule::new(&plan(16384, warp.sampling(Method::Lanczos4)), AUTO).backends;
    let slanted = |zoom| Warp::perspective([[zoom, 0.0, 0.0], [0.0, zoom, 0.0], [1e-6, 0.0, 1.0]]);
    let map = Warp::map(crate::Image::<f32>::new(8192, 8192, 2).unwrap());
    assert_eq!([lanczos(slanted(2.0)), lanczos(slanted(0.9)), lanczos(map)], [Gpu, Cpu, Cpu]);
}

#[test]
fn a_gpu_leads_a_streamed_source_by_no_more_than_may_be_kept() {
    // A strip of 32 rows reads 5 of 8 KiB, and one of 64 reads 19 of 64 KiB.
    for (plan, rows, max_lead) in [(resize(2048, 65536), 32, 819), (resize(16384, 65536), 64, 26)] {
        assert_eq!(Schedule::new(&plan, AUTO.in_bands(rows).reading(Forward)).backends, Shared { max_lead });
    }
}

#[test]
fn sharing_changes_nothing_of_the_cpus_schedule_and_does_not_depend_on_the_threads() {
    let (mut rng, mut shared) = (fastrand::Rng::with_seed(1), 0);
    let sources = [Lent, Read(Random), Read(Tiles), Read(InStrips), Read(Forward), Read(Restartable)];
    for _ in 0..2000 {
        let [side, new_side] = [(); 2].map(|()| 2f64.powf(17.0 * rng.f64()) as u32);
        let plan = resize(side, new_side);
        let conditions = Conditions {
            source: sources[rng.usize(..sources.len())],
            band_rows: rng.bool().then(|| rng.u32(1..100)),
            threads: rng.usize(1..100),
            ..AUTO
        };
        let auto = Schedule::new(&plan, conditions);
        let context = format!("{side} to {new_side}: {conditions:?}");
        assert_eq!(auto.backends, Schedule::new(&plan, Conditions { threads: 1, ..conditions }).backends, "{context}");
        shared += usize::from(auto.backends != Cpu);
        let cpu = Schedule::new(&plan, Conditions { backend: Backend::Cpu, ..conditions });
        assert_eq!(Schedule { backends: Cpu, bundle_strips: 1, ..auto }, cpu, "{context}");
    }
    assert!(shared > 100, "only {shared} jobs were shared");
}
