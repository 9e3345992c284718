//! Times one contestant on one case for each line of standard input. `worker.py` has the same protocol.

use fast_image_resize as fir;
use pic_scale::{ImageSize, ImageStore, ImageStoreMut, ResamplingFunction, Scaler, ThreadingPolicy};
use rayon::prelude::*;
use wgpu_resample::{
    Alpha, Backend, ImageView, ImageViewMut, InstructionSet, Like, Method, Resampler, Resize, Sample, Sampling, Warp,
};

use crate::{THREADS, milliseconds};

struct Case {
    method: Method,
    channels: usize,
    sample_bytes: usize,
    weighs_alpha: bool,
    degrees: f64,
    from: [u32; 2],
    to: [u32; 2],
}

pub fn serve() {
    let (mut loaded, mut source, mut output) = (String::new(), Vec::new(), Vec::new());
    for line in std::io::stdin().lines().map(Result::unwrap) {
        let [contestant, method, numbers, source_path, output_path] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let n: Vec<u32> = numbers.split(',').map(|number| number.parse().unwrap()).collect();
        let (method, from, to) = (method.parse().unwrap(), [n[4], n[5]], [n[6], n[7]]);
        let case = Case {
            method,
            channels: n[0] as usize,
            sample_bytes: n[1] as usize,
            weighs_alpha: n[2] == 1,
            degrees: n[3].into(),
            from,
            to,
        };
        if loaded != source_path {
            (loaded, source) = (source_path.to_owned(), std::fs::read(source_path).unwrap());
        }
        output.resize((to[0] * to[1]) as usize * case.channels * case.sample_bytes, 0);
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
    let mut builder = Resampler::builder().backend(Backend::Cpu).threads(THREADS);
    let mut sampling = Sampling::from(case.method).alpha(if case.weighs_alpha { Alpha::Straight } else { Alpha::None });
    match variant {
        "ours-avx2" => builder = builder.instruction_set(InstructionSet::Avx2),
        "ours-like-opencv" => sampling = sampling.like(Like::OpenCv),
        _ => {}
    }
    let source = ImageView::<T>::new(bytemuck::cast_slice(source), case.from[0], case.from[1], case.channels).unwrap();
    let output =
        ImageViewMut::<T>::new(bytemuck::cast_slice_mut(output), case.to[0], case.to[1], case.channels).unwrap();
    let ([width, height], mut resampler) = (case.to, builder.build().unwrap());
    if case.degrees == 0.0 {
        resampler.run_into(source, &Resize::to(width, height).sampling(sampling), output).unwrap();
    } else {
        resampler
            .run_into(source, &Warp::rotation(case.degrees).size(width, height).sampling(sampling), output)
            .unwrap();
    }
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
    let algorithm = match case.method {
        Method::Nearest => fir::ResizeAlg::Nearest,
        Method::Bilinear => fir::ResizeAlg::Convolution(fir::FilterType::Bilinear),
        Method::Bicubic => fir::ResizeAlg::Convolution(fir::FilterType::CatmullRom),
        _ => fir::ResizeAlg::Convolution(fir::FilterType::Lanczos3),
    };
    let source = fir::images::ImageRef::new(case.from[0], case.from[1], source, pixel).unwrap();
    let mut output = fir::images::Image::from_slice_u8(case.to[0], case.to[1], output, pixel).unwrap();
    let options = fir::ResizeOptions::new().resize_alg(algorithm).use_alpha(case.weighs_alpha);
    RESIZER.with_borrow_mut(|resizer| resizer.resize(&source, &mut output, &options)).unwrap();
}

fn pic_scale(case: &Case, source: &[u8], output: &mut [u8]) {
    let mut scaler = Scaler::new(match case.method {
        Method::Nearest => ResamplingFunction::Nearest,
        Method::Bilinear => ResamplingFunction::Bilinear,
        Method::Bicubic => ResamplingFunction::CatmullRom,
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

/// 8-bit RGB only. It has no threads and allocates its own output.
fn image(case: &Case, source: &[u8], output: &mut [u8]) {
    use image::imageops::FilterType;
    let filter = match case.method {
        Method::Nearest => FilterType::Nearest,
        Method::Bilinear => FilterType::Triangle,
        Method::Bicubic => FilterType::CatmullRom,
        _ => FilterType::Lanczos3,
    };
    let source = image::ImageBuffer::<image::Rgb<u8>, _>::from_raw(case.from[0], case.from[1], source).unwrap();
    output.copy_from_slice(&image::imageops::resize(&source, case.to[0], case.to[1], filter));
}
