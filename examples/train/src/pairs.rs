//! What the network learns from: originals beside their halves, and patches cut from both.

use std::array::from_fn;

use fastrand::Rng;
use image::RgbImage;
use image::imageops::{self, FilterType};
use libjpeg_turbo_rs::{PixelFormat, Subsampling, compress, decompress_to};
use rayon::prelude::*;

use crate::drawing::{self, OVERSAMPLING};
use crate::network::Patch;
use crate::planes::SIDE;

/// A photo must hold a patch after it has been reduced by `SMALLEST_SCALE` and halved.
pub const LEAST_SIDE: u32 = 256;
const SMALLEST_SCALE: f32 = 0.55;
/// The share of pairs that are halved with aliasing.
const ALIASED: f32 = 0.05;

/// What a set of weights learns from.
pub struct Recipe {
    /// The share of pairs that are drawn.
    drawn_share: f32,
    photos: Kind,
    drawings: Kind,
    /// Whether the halves go through JPEG.
    is_jpeg: bool,
}

/// How one kind of picture is taught.
#[derive(Clone, Copy)]
struct Kind {
    /// The share that is halved by area. Most of the rest are halved by bicubic.
    area_share: f32,
    halo_weight: f32,
}

/// A renderer shades an edge by its area. A network that takes that for bicubic's softer edge gives it a halo, which
/// shows most on plain ground. The drawings' weight on photos would cost them 0.2 dB.
pub const PLAIN: Recipe = Recipe {
    drawn_share: 0.2,
    photos: Kind { area_share: 0.12, halo_weight: 0.5 },
    drawings: Kind { area_share: 0.4, halo_weight: 8.0 },
    is_jpeg: false,
};

/// JPEG harms drawings most, so more of them would teach the network to smooth a photo's texture away.
pub const DENOISE: Recipe = Recipe {
    drawn_share: 0.08,
    photos: Kind { area_share: 0.12, halo_weight: 0.0 },
    drawings: Kind { area_share: 0.4, halo_weight: 1.0 },
    is_jpeg: true,
};

pub struct Pair {
    original: RgbImage,
    small: RgbImage,
    halo_weight: f32,
}

/// The mean of each square of pixels.
fn reduce_by_area(picture: &RgbImage, factor: u32) -> RgbImage {
    RgbImage::from_fn(picture.width() / factor, picture.height() / factor, |x, y| {
        let square = (0..factor * factor).map(|at| picture[(x * factor + at % factor, y * factor + at / factor)]);
        let sum = |channel: usize| square.clone().map(|pixel| f32::from(pixel[channel])).sum::<f32>();
        [0, 1, 2].map(|channel| (sum(channel) / (factor * factor) as f32).round_ties_even() as u8).into()
    })
}

/// Catmull-Rom without antialiasing, which leaves the jagged edges of a careless downscale or a render.
fn halve_with_aliasing(picture: &RgbImage) -> RgbImage {
    const WEIGHTS: [f32; 4] = [-0.0625, 0.5625, 0.5625, -0.0625];
    let tap = |at: u32, index: usize, len: u32| (2 * at + index as u32).saturating_sub(1).min(len - 1);
    RgbImage::from_fn(picture.width() / 2, picture.height() / 2, |x, y| {
        let term = |channel: usize, index: usize| {
            let pixel = picture[(tap(x, index % 4, picture.width()), tap(y, index / 4, picture.height()))];
            WEIGHTS[index % 4] * WEIGHTS[index / 4] * f32::from(pixel[channel])
        };
        [0, 1, 2].map(|channel| (0..16).map(|index| term(channel, index)).sum::<f32>().round() as u8).into()
    })
}

fn halve(picture: &RgbImage, area_share: f32, rng: &mut Rng) -> RgbImage {
    let choice = rng.f32();
    if choice < ALIASED {
        halve_with_aliasing(picture)
    } else if choice < ALIASED + area_share {
        reduce_by_area(picture, 2)
    } else {
        imageops::resize(picture, picture.width() / 2, picture.height() / 2, FilterType::CatmullRom)
    }
}

fn through_jpeg(picture: &RgbImage, rng: &mut Rng) -> RgbImage {
    let (width, height) = picture.dimensions();
    let (quality, chroma) = (rng.u8(30..=92), if rng.u8(..5) == 0 { Subsampling::S444 } else { Subsampling::S420 });
    let file = compress(picture, width as usize, height as usize, PixelFormat::Rgb, quality, chroma);
    let decoded = decompress_to(&file.expect("the picture is small"), PixelFormat::Rgb).expect("it was just written");
    RgbImage::from_raw(width, height, decoded.data).expect("it has kept its size")
}

/// A part of a photo, at its own scale or a smaller one, with even sides.
fn view_of(photo: &RgbImage, rng: &mut Rng) -> RgbImage {
    let [width, height] = [photo.width(), photo.height()].map(|side| (side.min(1024) - 2) / 2 * 2);
    let (x, y) = (rng.u32(..=photo.width() - width), rng.u32(..=photo.height() - height));
    let part = imageops::crop_imm(photo, x, y, width, height).to_image();
    if rng.u8(..3) == 0 {
        return part;
    }
    let [width, height] =
        [width, height].map(|side| (side as f32 * (1.0 - rng.f32() * (1.0 - SMALLEST_SCALE))) as u32 / 2 * 2);
    imageops::resize(&part, width, height, if rng.bool() { FilterType::CatmullRom } else { FilterType::Lanczos3 })
}

impl Pair {
    pub fn many(count: usize, photos: &[RgbImage], recipe: &Recipe, rng: &mut Rng) -> Vec<Self> {
        let rngs: Vec<Rng> = (0..count).map(|_| rng.fork()).collect();
        let pair = |(index, mut rng)| Self::new(&photos[index % photos.len()], recipe, &mut rng);
        rngs.into_par_iter().enumerate().map(pair).collect()
    }

    fn new(photo: &RgbImage, recipe: &Recipe, rng: &mut Rng) -> Self {
        let (original, Kind { area_share, halo_weight }) = if rng.f32() < recipe.drawn_share {
            let sheet = if rng.bool() { drawing::lettering(rng) } else { drawing::shapes(rng) };
            (reduce_by_area(&sheet, OVERSAMPLING), recipe.drawings)
        } else {
            (view_of(photo, rng), recipe.photos)
        };
        let small = halve(&original, area_share, rng);
        Self { small: if recipe.is_jpeg { through_jpeg(&small, rng) } else { small }, original, halo_weight }
    }

    /// One channel of any place, mirrored, transposed and inverted at random.
    pub fn patch(&self, rng: &mut Rng) -> Patch {
        let framed = SIDE as u32 + 2;
        let (left, top) = (rng.u32(..=self.small.width() - framed), rng.u32(..=self.small.height() - framed));
        let (channel, [mirrors_x, mirrors_y, transposes, inverts]) = (rng.usize(..3), [(); 4].map(|()| rng.bool()));
        let sample = |picture: &RgbImage, corner: [u32; 2], side: usize, x: usize, y: usize| {
            let (x, y) = if transposes { (y, x) } else { (x, y) };
            let (x, y) = (if mirrors_x { side - 1 - x } else { x }, if mirrors_y { side - 1 - y } else { y });
            let level = picture[(corner[0] + x as u32, corner[1] + y as u32)][channel];
            f32::from(if inverts { 255 - level } else { level })
        };
        let corner = [2 * left + 2, 2 * top + 2];
        Patch {
            small: from_fn(|y| from_fn(|x| sample(&self.small, [left, top], SIDE + 2, x, y))),
            original: from_fn(|y| from_fn(|x| sample(&self.original, corner, 2 * SIDE, x, y))),
            halo_weight: self.halo_weight,
        }
    }
}
