//! Whole jobs drawn at random, tiny ones above all. Every executor runs every job against the reference.
//!
//! `RANDOM_JOBS` sets how many, and `RANDOM_JOB` runs only the one with that number. A job depends on its number alone.
//! One in five has a video frame as its destination, and is in `random_frames`.

use std::sync::Mutex;

use fastrand::Rng;
use wgpu_resample::{Alpha, Edge, Image, Method, Operation, Rect, Resize, Sample, SampleType, Sampling, Warp};

use crate::on_device::{Route, recorded};
use crate::random_choices::{any_resize, any_rules, side};
use crate::reference::{Plane, Rules, to_linear, to_srgb, warp_methods};
use crate::support::*;
use crate::warp::through;

const QUICK_JOBS: usize = 300;

/// The choices that select a shader. Several jobs share them, since compiling takes longer than running.
#[derive(Clone, Copy, Debug)]
struct Kind {
    method: Method,
    warps: bool,
    channels: usize,
    samples: [SampleType; 2],
    alpha: Alpha,
    linear: bool,
    route: Route,
    antiring: bool,
    /// Whether its sizes are chosen to reach a kernel that the CPU keeps for a special case.
    is_special: bool,
}

impl Kind {
    fn any(rng: &mut Rng, turn: usize) -> Self {
        let kind = Self::ordinary(rng, turn);
        let bytes = Self { samples: [SampleType::U8; 2], linear: false, alpha: Alpha::None, is_special: true, ..kind };
        match turn % 30 {
            // Warps in cells.
            3 => Self { method: Method::Bilinear, warps: true, ..bytes },
            8 => Self { method: Method::Nearest, warps: true, is_special: true, ..kind },
            // Downscales that gather their taps.
            13 => Self { method: pick(rng, &[Method::Bilinear, Method::Lanczos3]), warps: false, ..bytes },
            18 => Self { method: Method::Bicubic, warps: false, is_special: true, ..kind },
            // Alpha weighting by channel.
            23 => Self { method: Method::Bicubic, channels: 4, alpha: Alpha::Straight, is_special: false, ..bytes },
            _ => kind,
        }
    }

    fn ordinary(rng: &mut Rng, turn: usize) -> Self {
        let method = Method::ALL[turn % Method::ALL.len()];
        let types = [SampleType::U8, SampleType::U8, SampleType::U16, SampleType::F32];
        let source = pick(rng, &types);
        Self {
            method,
            warps: rng.u8(..3) == 0 && warp_methods().any(|it| it == method),
            channels: rng.usize(1..=4),
            samples: [source, if rng.u8(..4) == 0 { pick(rng, &types) } else { source }],
            alpha: pick(rng, Alpha::ALL),
            linear: rng.u8(..5) == 0,
            route: Route::any(rng),
            antiring: rng.bool(),
            is_special: false,
        }
    }

    fn alpha_index(self) -> Option<usize> {
        self.channels.is_multiple_of(2).then_some(self.channels - 1)
    }

    fn is_fixed(self) -> bool {
        self.samples == [SampleType::U8; 2] && !self.weighs_alpha() && !self.is_linear()
    }

    fn is_linear(self) -> bool {
        self.linear && self.method != Method::Nearest
    }

    /// Whether colour is multiplied by alpha while it is filtered, and divided by it afterwards.
    fn weighs_alpha(self) -> bool {
        let weighs = self.alpha == Alpha::Straight || self.alpha == Alpha::Premultiplied && self.linear;
        weighs && self.alpha_index().is_some() && self.method != Method::Nearest
    }

    fn map_colours(self, pixel: &[f64], change: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let alpha = self.alpha_index().filter(|_| self.weighs_alpha()).map_or(1.0, |index| pixel[index]);
        let changed =
            |(channel, &value)| if self.alpha_index() == Some(channel) { value } else { change(value, alpha) };
        pixel.iter().enumerate().map(changed).collect()
    }

    /// A stored pixel, from 0 to 1, as it is filtered.
    fn decode(self, pixel: &[f64]) -> Vec<f64> {
        self.map_colours(pixel, |value, alpha| {
            let straight = if self.alpha == Alpha::Premultiplied && alpha != 0.0 { value / alpha } else { value };
            alpha * if self.is_linear() { to_linear(straight) } else { straight }
        })
    }

    fn encode(self, pixel: &[f64]) -> Vec<f64> {
        self.map_colours(pixel, |value, alpha| {
            let straight =
                if alpha > 0.0 || alpha < 0.0 && self.samples[1] == SampleType::F32 { value / alpha } else { 0.0 };
            let encoded = if self.is_linear() { to_srgb(straight) } else { straight };
            encoded * if self.alpha == Alpha::Premultiplied { alpha } else { 1.0 }
        })
    }
}

#[derive(Debug)]
struct RandomJob<S: Sample> {
    kind: Kind,
    rules: Rules,
    denoise: bool,
    source: Image<S>,
    size: [u32; 2],
    region: Rect,
}

impl<S: Sample> RandomJob<S> {
    fn any(rng: &mut Rng, kind: Kind) -> Self {
        let mut rules = any_rules(rng, kind.method, kind.antiring);
        rules.antialias &= !kind.is_special;
        let [from, size] = if kind.method == Method::Neural {
            // The plain loops take a millisecond for a few pixels.
            let from = size(rng, 1..8);
            [from, from.map(|side| rng.u32(side..=5 * side))]
        } else if kind.is_special {
            [size(rng, 100..200), if kind.warps { [rng.u32(20..80), rng.u32(1..12)] } else { size(rng, 1..14) }]
        } else {
            [150, if kind.warps { 24 } else { 150 }].map(|longest| [(); 2].map(|()| side(rng, longest)))
        };
        let mut source = noise::<S>(rng, from, kind.channels);
        for pixel in source.as_mut_slice().chunks_mut(kind.channels) {
            // Premultiplied colour never exceeds its alpha.
            if let Some(alpha) = kind.alpha_index().filter(|_| kind.alpha == Alpha::Premultiplied) {
                let largest = (0..pixel.len()).fold(0, |best, at| if pixel[at] > pixel[best] { at } else { best });
                pixel.swap(alpha, largest);
            }
        }
        kind.route.make_storable(&mut source);
        let region = if rng.u8(..3) == 0 { any_region(rng, size) } else { Rect::new(0, 0, size[0], size[1]) };
        Self { kind, rules, denoise: rng.bool(), source, size, region }
    }

    fn fits_tiny_texture(&self) -> bool {
        self.source.width() <= 12 && self.source.height() <= 48
    }

    fn sampling(&self) -> Sampling {
        self.rules.sampling().alpha(self.kind.alpha).linear(self.kind.linear).denoise(self.denoise)
    }

    fn planes(&self) -> Vec<Plane> {
        let (kind, full) = (self.kind, f64::from(S::TYPE.full_scale()));
        let scaled: Vec<_> = values(&self.source).iter().map(|value| value / full).collect();
        let pixels: Vec<_> = scaled.chunks(kind.channels).map(|pixel| kind.decode(pixel)).collect();
        let plane = |channel: usize| Plane {
            samples: pixels.iter().map(|pixel| pixel[channel]).collect(),
            width: self.source.width() as usize,
            background: self.rules.background,
        };
        (0..kind.channels).map(plane).collect()
    }

    fn resize<T: Sample>(&mut self, rng: &mut Rng) {
        let (resize, crop) = any_resize(rng, &mut self.rules, [self.source.width(), self.source.height()], self.size);
        let resize = resize.sampling(self.sampling());
        let results = self.results::<T, _>(&resize, Resize::region);
        // The network's fixed point has no exact value to meet. Its reference is the plain loops, which are among the results.
        if !(self.kind.method == Method::Neural && self.kind.is_fixed()) {
            let planes = Vec::from_iter(self.planes().iter().map(|plane| self.exact(plane, crop, &resize)));
            self.check(&results, &resize, |pixel| vec![planes.iter().map(|plane| plane[pixel]).collect()]);
        }
        if self.kind.is_fixed() {
            for (executor, result) in &results {
                assert!(*result == results[0].1, "{executor} has other bytes: {self:?} {resize:?}");
            }
        }
    }

    /// One channel of a resize, as it is filtered.
    fn exact(&self, plane: &Plane, crop: [f64; 4], resize: &Resize) -> Vec<f64> {
        if self.kind.method != Method::Neural {
            return self.rules.resize_plane(plane, crop, self.size);
        }
        let floats = grey(self.source.width(), &Vec::from_iter(plane.samples.iter().map(|&it| it as f32)));
        values(&SCALAR.run(&floats, &resize.clone().sampling(self.sampling().linear(false))))
    }

    fn warp<T: Sample>(&mut self, rng: &mut Rng) {
        let mut jitter = |size: f64| (rng.f64() * 2.0 - 1.0) * size;
        let (zoom, slope) = (2f64.powf(jitter(1.5)), jitter(0.02).max(0.0));
        let (sin, cos) = jitter(3.2).sin_cos();
        let corner = if self.kind.is_special { 50.0 } else { 3.0 };
        let back = [
            [zoom * cos, jitter(0.2) - zoom * sin, corner + jitter(6.0)],
            [zoom * sin, zoom * cos, corner + jitter(6.0)],
            [jitter(slope), jitter(slope), 1.0],
        ];
        let (mut warp, mut positions) = through(back, self.size);
        if rng.u8(..4) == 0 {
            let map = Image::from_vec(
                positions.as_flattened().iter().map(|&it| it as f32).collect(),
                self.size[0],
                self.size[1],
                2,
            )
            .unwrap();
            positions = values(&map).chunks(2).map(|pair| [pair[0], pair[1]]).collect();
            warp = Warp::map(map);
        }
        // A widened kernel has no exact value to meet.
        let widens = self.rules.antialias && (zoom > 0.7 || slope > 0.0);
        self.rules.antialias &= slope == 0.0 || self.fits_tiny_texture();
        let (warp, planes) = (warp.sampling(self.sampling()), self.planes());
        let results = self.results::<T, _>(&warp, Warp::region);
        if widens && self.rules.antialias && self.kind.method != Method::Nearest {
            return self.check_agreement(&results, &warp);
        }
        let size = [self.source.width(), self.source.height()].map(|side| side as usize);
        let at = |position| {
            let taps = self.rules.taps_around(position, size);
            let sum = |plane: &Plane| {
                taps.iter()
                    .map(|&(pixel, weight)| weight * pixel.map_or(plane.background, |it| plane.samples[it]))
                    .sum()
            };
            planes.iter().map(sum).collect()
        };
        // An extreme may lie at either end of the promised range, or on a pixel's centre between them.
        let near = |x: f64| [x - 5e-4, x.round().clamp(x - 5e-4, x + 5e-4), x, x + 5e-4];
        self.check(&results, &warp, |pixel| {
            let [columns, rows] = positions[pixel].map(near);
            columns.into_iter().flat_map(|x| rows.map(|y| at([x, y]))).collect()
        });
    }

    /// What each executor makes of the region, once that is known to be its cut of the whole.
    fn results<T: Sample, O: Operation + Clone>(&self, whole: &O, region: fn(O, Rect) -> O) -> Vec<(String, Image<T>)> {
        let part = region(whole.clone(), self.region);
        let mut results = Vec::new();
        let mut add = |executor: String, run: &dyn Fn(&O) -> Image<T>| {
            let result = run(&part);
            let is_whole = [self.region.width, self.region.height] == self.size;
            assert!(is_whole || result == cut(&run(whole), self.region), "{executor} has another region: {self:?}");
            results.push((executor, result));
        };
        // One widened footprint can outgrow the tiny device's texture, which is far smaller than a real device may have.
        // So can the network's with wide pixels, and a float spline's, which antiringing cannot sum in parts.
        let may_outgrow = self.kind.warps && self.rules.antialias && !self.fits_tiny_texture()
            || self.kind.method == Method::Neural && self.kind.channels * size_of::<S>() > 8
            || self.kind.method == Method::Spline && self.kind.antiring && !self.kind.is_fixed();
        for on in everywhere().into_iter().filter(|on| !(may_outgrow && matches!(on, On::Gpu("tiny", _)))) {
            add(format!("{on:?}"), &|operation| on.convert(&self.source, operation));
        }
        // Two channels of a texture are data, whatever the options say.
        let route = if self.kind.channels == 2 { Route::BUFFERS } else { self.kind.route };
        if !is_cpu_only() {
            add("the recorder".into(), &|operation| recorded(route, &self.source, operation));
        }
        results
    }

    /// Each sample must lie within the promise of the range of `exact(pixel)`, which are values as they are filtered.
    fn check<T: Sample>(
        &self,
        results: &[(String, Image<T>)],
        operation: &impl std::fmt::Debug,
        exact: impl Fn(usize) -> Vec<Vec<f64>>,
    ) {
        let (kind, Rect { x, y, width, height }, full) = (self.kind, self.region, f64::from(T::TYPE.full_scale()));
        let is_float = T::TYPE == SampleType::F32;
        let promise = if T::TYPE == SampleType::U16 && kind.is_linear() { 1.0 } else { tolerance::<T>() } / full;
        for index in 0..(width * height) as usize {
            let pixel =
                (y as usize + index / width as usize) * self.size[0] as usize + x as usize + index % width as usize;
            let exact: Vec<_> = exact(pixel).iter().map(|filtered| kind.encode(filtered)).collect();
            let alpha = kind.alpha_index().filter(|_| kind.weighs_alpha());
            let opacity = alpha.map_or(1.0, |alpha| exact.iter().map(|it| it[alpha].abs()).fold(1.0, f64::min));
            for channel in 0..kind.channels {
                let levels = exact.iter().map(|it| if is_float { it[channel] } else { it[channel].clamp(0.0, 1.0) });
                let (low, high) = levels.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
                // Where alpha nearly vanishes, the promise is of colour times alpha.
                let is_faint = alpha != Some(channel) && (opacity < 0.1 || is_float);
                let margin =
                    if is_faint && alpha.is_some() { promise * high.abs().max(1.0) / opacity } else { promise };
                let margin = if opacity < 0.5 / full && !is_float && alpha != Some(channel) { 1.0 } else { margin };
                for (executor, result) in results {
                    let ours = result.as_slice()[index * kind.channels + channel].into() / full;
                    assert!(
                        (low - margin..=high + margin).contains(&ours),
                        "{executor}: channel {channel} of pixel {pixel} is {}, not {} to {}: {self:?} {operation:?}",
                        ours * full,
                        low * full,
                        high * full
                    );
                }
            }
        }
    }

    /// The executors must agree as far as positions that differ by 1/2000 pixel allow.
    fn check_agreement<T: Sample>(&self, results: &[(String, Image<T>)], warp: &Warp) {
        let (kind, full) = (self.kind, f64::from(T::TYPE.full_scale()));
        let filtered = |image: &Image<T>| {
            let scaled: Vec<_> = values(image).iter().map(|value| value / full).collect();
            scaled.chunks(kind.channels).flat_map(|pixel| kind.decode(pixel)).collect::<Vec<_>>()
        };
        let (first, level) = (filtered(&results[0].1), if T::TYPE == SampleType::F32 { 0.0 } else { 4.0 / full });
        // Dropping taps magnifies the rest up to twentyfold.
        let margin = level + if self.rules.edge == Edge::Renormalize { 0.04 } else { 0.002 };
        for (executor, result) in &results[1..] {
            let worst = filtered(result)
                .iter()
                .zip(&first)
                .map(|(a, b)| (a - b).abs() / b.abs().max(1.0))
                .fold(0.0, |worst: f64, it| if it <= worst { worst } else { it });
            assert!(worst <= margin, "{executor} differs by {worst}: {self:?} {warp:?}");
        }
    }
}

fn run<S: Sample, T: Sample>(rng: &mut Rng, kind: Kind) {
    let mut job = RandomJob::<S>::any(rng, kind);
    if kind.warps { job.warp::<T>(rng) } else { job.resize::<T>(rng) }
}

fn run_from<S: Sample>(rng: &mut Rng, kind: Kind) {
    match kind.samples[1] {
        SampleType::U8 => run::<S, u8>(rng, kind),
        SampleType::U16 => run::<S, u16>(rng, kind),
        _ => run::<S, f32>(rng, kind),
    }
}

/// Which kind a job is of. The first kinds have five jobs each, and later ones more, so that a long run is not all compiling.
fn kind_number(job: usize) -> usize {
    if job < QUICK_JOBS { job / 5 } else { (12 * job).isqrt() }
}

fn passes(job: usize) -> bool {
    let number = kind_number(job);
    let run = move || {
        let (for_kind, rng) = (&mut Rng::with_seed(!number as u64), &mut Rng::with_seed(job as u64));
        if number % 5 == 4 {
            return crate::random_frames::run(for_kind, number, rng);
        }
        let kind = Kind::any(for_kind, number);
        match kind.samples[0] {
            SampleType::U8 => run_from::<u8>(rng, kind),
            SampleType::U16 => run_from::<u16>(rng, kind),
            _ => run_from::<f32>(rng, kind),
        }
    };
    std::panic::catch_unwind(run).is_ok()
}

#[test]
fn every_executor_keeps_the_promises() {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<usize>().unwrap());
    let jobs = Vec::from_iter(match number("RANDOM_JOB") {
        Some(only) => only..only + 1,
        None => 0..number("RANDOM_JOBS").unwrap_or(QUICK_JOBS),
    });
    // A thread takes all jobs of a kind, so that no two wait for the same shader.
    let kinds = Mutex::new(jobs.chunk_by(|&a, &b| kind_number(a) == kind_number(b)));
    let (next_kind, failed) = (|| kinds.lock().unwrap().next(), Mutex::new(Vec::new()));
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                for &job in std::iter::from_fn(next_kind).flatten().filter(|&&job| !passes(job)) {
                    failed.lock().unwrap().push(job);
                }
            });
        }
    });
    let failed = failed.into_inner().unwrap();
    assert!(!jobs.is_empty() && failed.is_empty(), "of {} jobs, these failed: {failed:?}", jobs.len());
}
