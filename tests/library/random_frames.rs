//! The random jobs whose destination is a video frame.

use fastrand::Rng;
use wgpu_resample::gpu::GpuImage;
use wgpu_resample::wgpu::{TextureFormat, TextureUsages};
use wgpu_resample::{ChromaSiting, Edge, Image, Method, Operation, Rect, Source, Warp, YuvMatrix};

use crate::frames::*;
use crate::on_device::*;
use crate::random_choices::{any_resize, any_rules, side};
use crate::reference::{Plane, Positions, Rules, warp_methods};
use crate::support::*;
use crate::warp::through;

#[derive(Debug)]
enum Picture {
    Frame(Frame),
    /// Grey, RGB, or RGB and a channel that is dropped.
    Rgb(Image<u8>),
}

#[derive(Debug)]
struct RandomJob {
    source: Picture,
    to: Coding,
    rules: Rules,
    region: Rect,
    route: Route,
    turn: usize,
}

/// `for_kind` makes the choices that select a shader.
pub fn run(for_kind: &mut Rng, turn: usize, rng: &mut Rng) {
    let method = Method::ALL[turn % Method::ALL.len()];
    let warps = for_kind.u8(..3) == 0 && method != Method::Nearest && warp_methods().any(|it| it == method);
    let mut coding = |layout| Coding {
        layout,
        matrix: pick(rng, &[YuvMatrix::Bt709, YuvMatrix::Bt709, YuvMatrix::Bt709, YuvMatrix::Bt601, YuvMatrix::Bt2020]),
        is_full_range: rng.u8(..4) == 0,
        siting: pick(rng, ChromaSiting::ALL),
    };
    let [from, to] = [(); 2].map(|()| coding(pick(for_kind, &Layout::ALL)));
    let [source_size, size] = match method {
        Method::Neural => [size(rng, 1..6), size(rng, 4..16)],
        _ => [60, if warps { 24 } else { 60 }].map(|longest| [(); 2].map(|()| side(rng, longest))),
    };
    let source = match for_kind.u8(..3) {
        0 => Picture::Rgb(noise(rng, source_size, pick(for_kind, &[1, 3, 4]))),
        _ => Picture::Frame(Frame::noise(rng, from, source_size)),
    };
    let region = if rng.u8(..3) == 0 { any_region(rng, size) } else { Rect::new(0, 0, size[0], size[1]) };
    let rules = any_rules(rng, method, for_kind.bool());
    let mut job = RandomJob { source, to, rules, region, route: Route::any(for_kind), turn };
    if warps { job.warp(rng, size) } else { job.resize(rng, source_size, size) }
}

impl RandomJob {
    fn resize(&mut self, rng: &mut Rng, from: [u32; 2], size: [u32; 2]) {
        let (resize, crop) = any_resize(rng, &mut self.rules, from, size);
        let is_viewport = resize != resize.clone().crop(crop[0], crop[1], crop[2], crop[3]);
        let (rules, planes) = (self.rules, self.frame_whose_planes_are_kept(is_viewport));
        let results = self.results(&resize.region(self.region).sampling(rules.sampling()));
        // Fixed point gives the same bytes everywhere, and is the network's only reference.
        let is_fixed = planes
            .is_some_and(|it| it.coding.level(1, 1.0) == self.to.level(1, 1.0) && it.coding.layout != Layout::P010);
        for (executor, frame) in &results {
            assert_frames_near(frame, &results[0].1, f64::from(!is_fixed), (executor, &self));
        }
        if rules.method == Method::Neural {
            return;
        }
        let filter = |plane: &Plane, sites: &[Vec<f64>; 2], spacing: f64, chroma_origin: Option<[f64; 2]>| {
            let positions = [0, 1].map(|axis| {
                let luma = rules.positions([crop[axis], crop[axis + 2]], size[axis], sites[axis].iter().copied());
                match chroma_origin {
                    Some(origin) => {
                        Positions { all: luma.all.iter().map(|it| (it - origin[axis]) / 2.0).collect(), ..luma }
                    }
                    None => Positions { step: luma.step * spacing, ..luma },
                }
            });
            rules.filter_plane(plane, &positions)
        };
        let exact = self.exact(planes, filter);
        results
            .iter()
            .for_each(|(executor, frame)| assert_levels_near(frame, &exact, 0.6, (executor, &self, crop, size)));
    }

    fn warp(&mut self, rng: &mut Rng, size: [u32; 2]) {
        let (sin, cos) = (rng.f64() * 6.3).sin_cos();
        let back = [[cos, -sin, 6.0 * rng.f64()], [sin, cos, 6.0 * rng.f64()], [0.0, 0.0, 1.0]];
        let (mut warp, positions) = through(back, size);
        let is_map = rng.bool();
        if is_map {
            let entries = positions.as_flattened().iter().map(|&it| it as f32).collect();
            warp = Warp::map(Image::from_vec(entries, size[0], size[1], 2).unwrap());
        }
        // A widened kernel has no exact value to meet, and one that has lost most of its taps magnifies any error.
        let edge = if self.rules.edge == Edge::Renormalize { Edge::Constant } else { self.rules.edge };
        self.rules = Rules { antialias: false, edge, ..self.rules };
        let filter = |plane: &Plane, [columns, rows]: &[Vec<f64>; 2], _, chroma_origin: Option<[f64; 2]>| {
            let at = |site: [f64; 2]| {
                // A map has no entry beyond its last.
                let [x, y] =
                    [0, 1].map(|axis| if is_map { site[axis].min(f64::from(size[axis] - 1)) } else { site[axis] });
                let luma = [0, 1].map(|axis| back[axis][0] * x + back[axis][1] * y + back[axis][2]);
                let position =
                    chroma_origin.map_or(luma, |origin| [0, 1].map(|axis| (luma[axis] - origin[axis]) / 2.0));
                self.rules.plane_at(plane, position)
            };
            rows.iter().flat_map(|&y| columns.iter().map(move |&x| at([x, y]))).collect()
        };
        let exact = self.exact(self.frame_whose_planes_are_kept(true), filter);
        // Noise is steep enough for an error of 1/2000 pixel to show.
        let tolerance = 0.6 + self.to.highest_level() / 1000.0;
        for (executor, frame) in self.results(&warp.region(self.region).sampling(self.rules.sampling())) {
            assert_levels_near(&frame, &exact, tolerance, (executor, &self, back));
        }
    }

    /// `may_repeat` says that the job can show the picture many times over.
    fn frame_whose_planes_are_kept(&self, may_repeat: bool) -> Option<&Frame> {
        let Picture::Frame(frame) = &self.source else { return None };
        let (width, height) = frame.source().size();
        let would_drift =
            may_repeat && matches!(self.rules.edge, Edge::Wrap | Edge::Reflect) && (width | height) % 2 == 1;
        (frame.coding.matrix == self.to.matrix && !would_drift).then_some(frame)
    }

    /// The levels of Y, Cb and Cr. `filter` gets a plane, the luma positions of the samples to make, their spacing, and the
    /// origin of the plane if it is chroma.
    fn exact(
        &self,
        planes: Option<&Frame>,
        filter: impl Fn(&Plane, &[Vec<f64>; 2], f64, Option<[f64; 2]>) -> Vec<f64>,
    ) -> Vec<Vec<f64>> {
        let (Rect { x, y, width, height }, background) = (self.region, self.rules.background);
        let component = |component: usize| {
            let (spacing, origin) = if component == 0 { (1, [0.0; 2]) } else { (2, self.to.chroma_origin()) };
            let sites = [(0, x..x + width), (1, y..y + height)]
                .map(|(axis, pixels)| Vec::from_iter(pixels.step_by(spacing).map(|it| f64::from(it) + origin[axis])));
            let values = match planes {
                Some(frame) => {
                    let coding = frame.coding;
                    let background = coding.level(component, coding.encode([background; 3])[component]).round();
                    let plane = Plane { background, ..frame.levels().remove(component) };
                    let levels =
                        filter(&plane, &sites, spacing as f64, (component > 0).then(|| coding.chroma_origin()));
                    // What a sample of the source could hold.
                    let highest = if coding.layout == Layout::P010 { 65535.0 / 64.0 } else { 255.0 };
                    Vec::from_iter(levels.iter().map(|level| coding.value(component, level.clamp(0.0, highest))))
                }
                None => {
                    let (rgb, full) = match &self.source {
                        Picture::Frame(frame) => (self.rules.planes(&frame.to_rgb()), 1.0),
                        Picture::Rgb(image) => (self.rules.planes(image), 255.0),
                    };
                    let rgb =
                        [0, 1, 2].map(|channel| filter(&rgb[channel.min(rgb.len() - 1)], &sites, spacing as f64, None));
                    Vec::from_iter(
                        (0..rgb[0].len()).map(|at| self.to.encode([0, 1, 2].map(|it| rgb[it][at] / full))[component]),
                    )
                }
            };
            values.into_iter().map(|value| self.to.level(component, value)).collect()
        };
        (0..3).map(component).collect()
    }

    fn results(&self, operation: &impl Operation) -> Vec<(String, Frame)> {
        let source: Box<dyn Source> = match &self.source {
            Picture::Frame(frame) => frame.source(),
            Picture::Rgb(image) => Box::new(image.view()),
        };
        let on_host = |on: On| {
            let mut resampler = on.resampler();
            let frame = Frame::made_by(&mut resampler, &*source, operation, self.to).unwrap();
            assert_eq!(resampler.report().unwrap().adapter.is_some(), matches!(on, On::Gpu(..)));
            (format!("{on:?}"), frame)
        };
        let mut results = Vec::from_iter(cpus_and_a_gpu(self.turn % 2).into_iter().map(on_host));
        if is_cpu_only() {
            return results;
        }
        let (gpu, size) = (self.route.gpu(), <[u32; 2]>::from(source.size()));
        let from: GpuImage = match &self.source {
            Picture::Frame(frame) => frame.on_device(gpu, self.route.from_texture.then_some(READ_WRITE)).image(),
            Picture::Rgb(image) if self.route.from_texture && image.channels() == 4 => {
                texture_of(gpu, TextureFormat::Rgba8Unorm, size, image.as_slice())
            }
            Picture::Rgb(image) => buffer_of(gpu, image),
        };
        let usage = self.route.to_texture.filter(|&usage| usage != TextureUsages::STORAGE_BINDING);
        let to = Frame::flat(self.to, [self.region.width, self.region.height], [7; 3]).on_device(gpu, usage);
        results.push(("the recorder".into(), to.fill(&from, operation)));
        results
    }
}
