//! Any number of channels, with alpha in any of them or in none.

use fastrand::Rng;
use wgpu_resample::{Alpha, Image, Method, Operation, PixelFormat, Resize, Sample, Sampling, Transfer, Warp, sample};

use crate::on_device::{Route, recorded};
use crate::reference::Rules;
use crate::support::*;

fn selected<T: Sample>(image: &Image<T>, channels: &[usize]) -> Image<T> {
    let samples = image.as_slice().chunks(image.channels()).flat_map(|pixel| channels.iter().map(|&at| pixel[at]));
    Image::from_vec(samples.collect(), image.width(), image.height(), channels.len()).unwrap()
}

fn bands_meet_the_reference<T: Sample>(rng: &mut Rng, channels: usize) {
    let (source, rules) = (noise::<T>(rng, [9, 7], channels), Rules::new(Method::Bicubic));
    for size in [[14, 9], [4, 3]] {
        let (resize, exact) = (Resize::to(size[0], size[1]), rules.resize(&source, size));
        for on in everywhere() {
            assert_near(&on.run(&source, &resize), &exact, tolerance::<T>(), (on, channels));
        }
        if !is_cpu_only() {
            assert_near(&recorded::<T, T>(Route::BUFFERS, &source, &resize), &exact, tolerance::<T>(), channels);
        }
    }
    let at = sample(&source, 2.3, 4.6, Method::Bicubic).unwrap();
    assert!(at.len() == channels && at.iter().zip(rules.at(&source, [2.3, 4.6])).all(|(a, b)| (a - b).abs() < 1e-6));
}

#[test]
fn up_to_1024_bands_have_no_alpha_and_meet_the_reference() {
    let mut rng = Rng::with_seed(1);
    bands_meet_the_reference::<u8>(&mut rng, 1024);
    bands_meet_the_reference::<u8>(&mut rng, 5);
    bands_meet_the_reference::<u16>(&mut rng, 7);
    bands_meet_the_reference::<f32>(&mut rng, 6);
}

#[test]
fn alpha_weights_every_other_channel_wherever_it_lies() {
    let (mut rng, resize, turn) = (Rng::with_seed(2), Resize::to(13, 5), Warp::rotation(20.0));
    for (channels, alpha) in [(4, 0), (2, 0), (3, 2), (9, 4)] {
        let mut source = noise::<u8>(&mut rng, [9, 7], channels);
        source.as_mut_slice().chunks_mut(channels).for_each(|pixel| pixel[alpha] |= 64);
        let source =
            source.with_format(PixelFormat::new(u8::TYPE, channels).with_alpha(alpha, Alpha::Straight)).unwrap();
        for (on, operation) in everywhere().into_iter().flat_map(|on| [(on, &resize as &dyn Operation), (on, &turn)]) {
            let result = on.run(&source, &operation);
            for colour in (0..channels).filter(|&channel| channel != alpha) {
                let alone = on.run(&selected(&source, &[colour, alpha]), &operation);
                assert_near(&selected(&result, &[colour, alpha]), &values(&alone), 1.0, (on, channels, colour));
            }
        }
    }
}

#[test]
fn the_format_and_not_the_channel_count_says_what_is_alpha_and_what_is_light() {
    let pair = Image::from_vec(vec![255u8, 255, 0, 0], 2, 1, 2).unwrap();
    let (data, sampling) = (PixelFormat::new(u8::TYPE, 2), Sampling::from(Method::Area).linear(true));
    for on in everywhere() {
        let mean = |format| {
            on.run(&pair.clone().with_format(format).unwrap(), &Resize::to(1, 1).sampling(sampling.clone())).into_vec()
        };
        assert_eq!(
            [pair.format(), data, data.with_transfer(Transfer::Linear)].map(mean),
            [[255, 128], [188, 188], [128, 128]],
            "{on:?}"
        );
    }
}
