//! Our JPEG encoder, beside the port of libjpeg-turbo.

use fastrand::Rng;
use libjpeg_turbo_rs::{Encoder, PixelFormat, Subsampling, decompress};
use wgpu_resample::files::Output;
use wgpu_resample::{Image, Method, Resampler, Resize};

use crate::support::*;

fn encoded(resampler: &mut Resampler, source: &Image<u8>, quality: u8) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let (path, copy) = (folder.path().join("a.jpg"), Resize::by(1.0).sampling(Method::Nearest));
    Output::new(&path).quality(quality).write_from(resampler, source, &copy).unwrap();
    std::fs::read(path).unwrap()
}

fn root_mean_square_error(jpeg: &[u8], source: &Image<u8>) -> f64 {
    let decoded = decompress(jpeg).unwrap().data;
    assert_eq!(decoded.len(), source.as_slice().len());
    let squares = decoded.iter().zip(source.as_slice()).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2));
    (squares.sum::<f64>() / decoded.len() as f64).sqrt()
}

#[test]
fn it_is_as_small_and_as_true_as_the_reference_and_the_same_with_every_instruction_set() {
    let mut rng = Rng::with_seed(1);
    for turn in 0..48 {
        let (channels, quality) = ([1, 3][turn % 2], [1, 50, 85, 90, 100, 100][turn / 2 % 6]);
        let [width, height] = [rng.u32(1..300), rng.u32(1..60)];
        // From smooth to black and white noise, which has the largest coefficients and many bytes of 0xff.
        let grain = [9, 2, 1, 1][turn / 12];
        let coarse = noise::<u8>(&mut rng, [width.div_ceil(grain), height.div_ceil(grain)], channels);
        let mut source = Resampler::new().run(&coarse, &Resize::to(width, height)).unwrap();
        if turn >= 36 {
            source.as_mut_slice().iter_mut().for_each(|sample| *sample = *sample / 128 * 255);
        }
        let format = if channels == 1 { PixelFormat::Grayscale } else { PixelFormat::Rgb };
        let reference = Encoder::new(source.as_slice(), width as usize, height as usize, format)
            .quality(quality)
            .force_baseline(true)
            .subsampling(if quality < 90 && channels == 3 { Subsampling::S420 } else { Subsampling::S444 })
            .encode()
            .unwrap();
        let ours = encoded(&mut PORTABLE.resampler(), &source, quality);
        let errors = [&ours, &reference].map(|jpeg| root_mean_square_error(jpeg, &source));
        assert!(errors[0] <= 1.03 * errors[1] + 0.05, "turn {turn}: {errors:?}");
        // Where only padding is left of an MCU, the reference codes nothing and we repeat the edge.
        assert!(
            ours.len() <= reference.len() * 21 / 20 + 2 * (width + height) as usize,
            "turn {turn}: {} {}",
            ours.len(),
            reference.len()
        );
        for on in cpus() {
            let mut resampler = on.resampler();
            assert!(encoded(&mut resampler, &source, quality) == ours, "turn {turn} on {on:?}");
            on.assert_ran(&resampler);
        }
    }
}
