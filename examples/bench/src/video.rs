//! A 1080p frame to a 720p one in host memory, for `video.py`.

use wgpu_resample::{
    Backend, ImageView, ImageViewMut, Method, Resampler, Resize, Sample, Sampling, Source, VideoFrame, VideoFrameMut,
    YuvMatrix,
};

use crate::milliseconds;

const FROM: [u32; 2] = [1920, 1080];
const TO: [u32; 2] = [1280, 720];
const MATRIX: YuvMatrix = YuvMatrix::Bt709;
const FRAMES: usize = 200;

fn planes<T: Sample>(samples: &[T]) -> [ImageView<'_, T>; 2] {
    let ([width, height], (luma, chroma)) = (FROM, samples.split_at((FROM[0] * FROM[1]) as usize));
    [ImageView::new(luma, width, height, 1).unwrap(), ImageView::new(chroma, width / 2, height / 2, 2).unwrap()]
}

fn planes_mut<T: Sample>(samples: &mut [T]) -> [ImageViewMut<'_, T>; 2] {
    let ([width, height], (luma, chroma)) = (TO, samples.split_at_mut((TO[0] * TO[1]) as usize));
    [ImageViewMut::new(luma, width, height, 1).unwrap(), ImageViewMut::new(chroma, width / 2, height / 2, 2).unwrap()]
}

/// Takes the source's format in FFmpeg's words, the method, its `a`, and two raw files. The result is P010 if the source is,
/// and else NV12. Prints the milliseconds for one frame.
pub fn convert(arguments: &[String]) {
    let [format, method, cubic_a, input, output] = arguments else { panic!("run examples/bench/run instead") };
    let bytes = std::fs::read(input).unwrap();
    let words: Vec<u16> = bytemuck::pod_collect_to_vec(&bytes);
    let source: Box<dyn Source> = match format.as_str() {
        "nv12" => Box::new(VideoFrame::nv12(planes(&bytes)[0], planes(&bytes)[1], MATRIX).unwrap()),
        "p010le" => Box::new(VideoFrame::p010(planes(&words)[0], planes(&words)[1], MATRIX).unwrap()),
        _ => Box::new(ImageView::new(&bytes, FROM[0], FROM[1], 3).unwrap()),
    };
    let sampling = Sampling::from(method.parse::<Method>().unwrap()).cubic_a(cubic_a.parse().unwrap());
    let resize = Resize::to(TO[0], TO[1]).sampling(sampling);
    let mut resampler = Resampler::builder().backend(Backend::Cpu).threads(crate::THREADS).build().unwrap();
    let (is_deep, samples) = (format == "p010le", (TO[0] * TO[1] * 3 / 2) as usize);
    let mut result = vec![0u16; if is_deep { samples } else { samples / 2 }];
    let convert_frame = |_| {
        let frame = if is_deep {
            let [luma, chroma] = planes_mut(&mut result);
            VideoFrameMut::p010(luma, chroma, MATRIX)
        } else {
            let [luma, chroma] = planes_mut(bytemuck::cast_slice_mut(&mut result));
            VideoFrameMut::nv12(luma, chroma, MATRIX)
        };
        resampler.run_to_frame(&*source, &resize, frame.unwrap()).unwrap();
    };
    println!("{}", milliseconds(|| (0..FRAMES).for_each(convert_frame)) / FRAMES as f64);
    std::fs::write(output, bytemuck::cast_slice(&result)).unwrap();
}
