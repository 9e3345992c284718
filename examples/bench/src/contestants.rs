//! Times one contestant on one case for each line of standard input. `worker.py` has the same protocol.

use std::f64::consts::PI;
use std::sync::OnceLock;

use fast_image_resize as fir;
use pic_scale::{ImageSize, ImageStore, ImageStoreMut, ResamplingFunction, Scaler, ThreadingPolicy};
use rayon::prelude::*;
use wgpu_resample::{
    Alpha, Backend, Image, ImageView, ImageViewMut, InstructionSet, Like, Method, Resampler, Resize, Sample, Sampling,
    Warp,
};

use crate::{THREADS, milliseconds};

struct Case {
    method: Method,
    channels: usize,
    sample_bytes: usize,
    weighs_alpha: bool,
    /// Zero for a resize, and then a rotation, a perspective and a map.
    warp: u32,
    antialias: bool,
    from: [u32; 2],
    to: [u32; 2],
}

impl Case {
    fn parse(method: &str, numbers: &str) -> Self {
        let n: Vec<u32> = numbers.split(',').map(|number| number.parse().unwrap()).collect();
        Self {
            method: method.parse().unwrap(),
            channels: n[0] as usize,
            sample_bytes: n[1] as usize,
            weighs_alpha: n[2] == 1,
            warp: n[3],
            antialias: n[4] == 1,
            from: [n[5], n[6]],
            to: [n[7], n[8]],
        }
    }

    fn bytes(&self, [width, height]: [u32; 2]) -> usize {
        (width * height) as usize * self.channels * self.sample_bytes
    }
}

/// Runs a case on this thread alone, for its instructions to be counted. They do not depend on the pixels.
pub fn repeat(contestant: &str, method: &str, numbers: &str, times: usize) {
    let case = Case::parse(method, numbers);
    let (source, mut output) = (vec![0; case.bytes(case.from)], vec![0; case.bytes(case.to)]);
    (0..times).for_each(|_| run(contestant, &case, &source, &mut output));
}

pub fn serve() {
    let (mut loaded, mut source, mut output) = (String::new(), Vec::new(), Vec::new());
    for line in std::io::stdin().lines().map(Result::unwrap) {
        let [contestant, method, numbers, source_path, output_path] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let case = Case::parse(method, numbers);
        if loaded != source_path {
            (loaded, source) = (source_path.to_owned(), std::fs::read(source_path).unwrap());
        }
        output.resize(case.bytes(case.to), 0);
        output.fill(1);
        let mut times = Vec::new();
        // The first run warms up, unless it is so slow that it must be the only one.
        while times.iter().sum::<f64>() < 50.0 && times.len() < 30 || times.len() == 1 && times[0] < 400.0 {
            times.push(milliseconds(|| run(contestant, &case, &source, &mut output)));
        }
        if !output_path.is_empty() {
            std::fs::write(output_path, &output).unwrap();
        }
        println!("{:?}", &times[usize::from(times.len() > 1)..]);
    }
}

fn run(contestant: &str, case: &Case, source: &[u8], output: &mut [u8]) {
    match (contestant, case.sample_bytes) {
        ("fill", _) => output.par_chunks_mut(output.len().div_ceil(THREADS)).for_each(|part| part.fill(7)),
        ("fast_image_resize", _) => fast_image_resize(case, source, output),
        ("pic-scale", _) => pic_scale(case, source, output),
        ("image", _) => image(case, source, output),
        (_, 1) => ours::<u8>(contestant, case, source, output),
        (_, 2) => ours::<u16>(contestant, case, source, output),
        _ => ours::<f32>(contestant, case, source, output),
    }
}

/// A new resampler each time, so that planning is counted.
fn ours<T: Sample>(variant: &str, case: &Case, source: &[u8], output: &mut [u8]) {
    let mut builder = Resampler::builder().backend(Backend::Cpu).threads(rayon::current_num_threads());
    let alpha = if case.weighs_alpha { Alpha::Straight } else { Alpha::None };
    let mut sampling = Sampling::from(case.method).alpha(alpha).antialias(case.antialias);
    match variant {
        "ours-avx2" => builder = builder.instruction_set(InstructionSet::Avx2),
        "ours-portable" => builder = builder.instruction_set(InstructionSet::Portable),
        "ours-antiring" => sampling = sampling.antiring(true),
        "ours-missing" => sampling = sampling.no_data(0.0),
        "ours-like-opencv" => sampling = sampling.like(Like::OpenCv),
        _ => {}
    }
    let source = ImageView::<T>::new(bytemuck::cast_slice(source), case.from[0], case.from[1], case.channels).unwrap();
    let output =
        ImageViewMut::<T>::new(bytemuck::cast_slice_mut(output), case.to[0], case.to[1], case.channels).unwrap();
    let ([width, height], mut resampler) = (case.to, builder.build().unwrap());
    // A map is made once, as OpenCV's is.
    static BARREL: OnceLock<Warp> = OnceLock::new();
    let warp = match case.warp {
        0 => return resampler.run_into(source, &Resize::to(width, height).sampling(sampling), output).unwrap(),
        1 => Warp::rotation(30.0),
        2 => Warp::perspective([[1.1, 0.2, -200.0], [0.05, 1.2, -100.0], [1e-5, 8e-5, 1.0]]),
        _ => BARREL.get_or_init(|| barrel(width, height)).clone(),
    };
    resampler.run_into(source, &warp.size(width, height).sampling(sampling), output).unwrap();
}

/// A lens's distortion.
fn barrel(width: u32, height: u32) -> Warp {
    let centre = [width, height].map(|side| f64::from(side) / 2.0);
    let position = |at: u32| {
        let [x, y] = [f64::from(at % width) - centre[0], f64::from(at / width) - centre[1]];
        let scale = 1.0 - 0.4 * (x * x + y * y) / f64::from(width).powi(2);
        [(centre[0] + x * scale) as f32, (centre[1] + y * scale) as f32]
    };
    Warp::map(Image::from_vec((0..width * height).flat_map(position).collect(), width, height, 2).unwrap())
}

fn fast_image_resize(case: &Case, source: &[u8], output: &mut [u8]) {
    thread_local! {
        /// Kept, so that its buffers are allocated beforehand too.
        static RESIZER: std::cell::RefCell<fir::Resizer> = fir::Resizer::new().into();
    }
    let pixel = match (case.sample_bytes, case.channels) {
        (1, 1) => fir::PixelType::U8,
        (1, 3) => fir::PixelType::U8x3,
        (1, _) => fir::PixelType::U8x4,
        (2, _) => fir::PixelType::U16x3,
        _ => fir::PixelType::F32x3,
    };
    let filter = match case.method {
        Method::Bilinear => fir::FilterType::Bilinear,
        Method::Bicubic => fir::FilterType::CatmullRom,
        Method::Mitchell => fir::FilterType::Mitchell,
        Method::Lanczos3 => fir::FilterType::Lanczos3,
        Method::Lanczos4 => fir::FilterType::Custom(fir::Filter::new("lanczos4", lanczos4, 4.0).unwrap()),
        _ => fir::FilterType::Box,
    };
    let algorithm = match case.method {
        Method::Nearest => fir::ResizeAlg::Nearest,
        _ if case.antialias => fir::ResizeAlg::Convolution(filter),
        _ => fir::ResizeAlg::Interpolation(filter),
    };
    let source = fir::images::ImageRef::new(case.from[0], case.from[1], source, pixel).unwrap();
    let mut output = fir::images::Image::from_slice_u8(case.to[0], case.to[1], output, pixel).unwrap();
    let options = fir::ResizeOptions::new().resize_alg(algorithm).use_alpha(case.weighs_alpha);
    RESIZER.with_borrow_mut(|resizer| resizer.resize(&source, &mut output, &options)).unwrap();
}

fn lanczos4(x: f64) -> f64 {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    if x.abs() < 4.0 { sinc(x) * sinc(x / 4.0) } else { 0.0 }
}

fn pic_scale(case: &Case, source: &[u8], output: &mut [u8]) {
    let mut scaler = Scaler::new(match case.method {
        Method::Nearest => ResamplingFunction::Nearest,
        Method::Bilinear => ResamplingFunction::Bilinear,
        Method::Bicubic => ResamplingFunction::CatmullRom,
        Method::Mitchell => ResamplingFunction::MitchellNetravalli,
        Method::Lanczos4 => ResamplingFunction::Lanczos4,
        Method::Area if case.to > case.from => ResamplingFunction::Area,
        Method::Area => ResamplingFunction::Box,
        _ => ResamplingFunction::Lanczos3,
    });
    // Starting its threads costs it more than they save on a small picture.
    scaler.set_threading_policy(if source.len() < 4 << 20 && case.to[0] < 500 {
        ThreadingPolicy::Single
    } else {
        ThreadingPolicy::Fixed(THREADS)
    });
    let [from, to] = [case.from, case.to].map(|[width, height]| ImageSize::new(width as usize, height as usize));
    macro_rules! resample {
        ($plan:expr) => {{
            let mut source = ImageStore::borrow(bytemuck::cast_slice(source), from.width, from.height).unwrap();
            let mut output = ImageStoreMut::borrow(bytemuck::cast_slice_mut(output), to.width, to.height).unwrap();
            (source.bit_depth, output.bit_depth) = (8 * case.sample_bytes, 8 * case.sample_bytes);
            $plan.unwrap().resample(&source, &mut output).unwrap()
        }};
    }
    match (case.sample_bytes, case.channels) {
        (1, 1) => resample!(scaler.plan_planar_resampling(from, to)),
        (1, 3) => resample!(scaler.plan_rgb_resampling(from, to)),
        (1, _) => resample!(scaler.plan_rgba_resampling(from, to, case.weighs_alpha)),
        (2, _) => resample!(scaler.plan_rgb_resampling16(from, to, 16)),
        _ => resample!(scaler.plan_rgb_resampling_f32(from, to)),
    }
}

/// It has no threads and allocates its own output.
fn image(case: &Case, source: &[u8], output: &mut [u8]) {
    use image::imageops::FilterType;
    let filter = match case.method {
        Method::Nearest => FilterType::Nearest,
        Method::Bilinear => FilterType::Triangle,
        Method::Bicubic => FilterType::CatmullRom,
        _ => FilterType::Lanczos3,
    };
    macro_rules! resize {
        ($pixel:ty) => {{
            let samples: &[_] = bytemuck::cast_slice(source);
            let source = image::ImageBuffer::<$pixel, _>::from_raw(case.from[0], case.from[1], samples).unwrap();
            output.copy_from_slice(bytemuck::cast_slice(&image::imageops::resize(
                &source, case.to[0], case.to[1], filter,
            )))
        }};
    }
    match (case.sample_bytes, case.channels) {
        (1, 1) => resize!(image::Luma<u8>),
        (1, 3) => resize!(image::Rgb<u8>),
        (1, _) => resize!(image::Rgba<u8>),
        (2, _) => resize!(image::Rgb<u16>),
        _ => resize!(image::Rgb<f32>),
    }
}
