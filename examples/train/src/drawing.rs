//! Lettering and line drawings, which photos have too few of.

use ab_glyph::{Font, FontRef, ScaleFont, point};
use fastrand::Rng;
use image::{Rgb, RgbImage};

const SIDE: u32 = 384;
/// A sheet is drawn so many times larger than it is used, and its edges get their shades as it is reduced.
pub const OVERSAMPLING: u32 = 4;
const SHEET: u32 = SIDE * OVERSAMPLING;

fn between(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low + (high - low) * rng.f32()
}

/// Spread evenly over the octaves, in pixels of the sheet.
fn length(rng: &mut Rng, low: f32, high: f32) -> f32 {
    OVERSAMPLING as f32 * between(rng, low.ln(), high.ln()).exp()
}

fn any_colour(rng: &mut Rng) -> Rgb<u8> {
    Rgb([rng.u8(..), rng.u8(..), rng.u8(..)])
}

/// Light and dark. Patches are inverted at random, so either becomes the paper.
fn paper_and_ink(rng: &mut Rng) -> [Rgb<u8>; 2] {
    if rng.u8(..4) == 0 {
        return [Rgb([255; 3]), Rgb([0; 3])];
    }
    [150..=255, 0..=130].map(|levels| Rgb([(); 3].map(|()| rng.u8(levels.clone()))))
}

pub fn lettering(rng: &mut Rng) -> RgbImage {
    let fonts = [
        dejavu::sans::regular(),
        dejavu::sans::regular(),
        dejavu::sans::bold(),
        dejavu::sans::oblique(),
        dejavu::sans::extra_light(),
        dejavu::sans_condensed::regular(),
        dejavu::sans_mono::regular(),
        dejavu::serif::regular(),
        dejavu::serif::italic(),
    ];
    let [paper, ink] = paper_and_ink(rng);
    let mut sheet = RgbImage::from_pixel(SHEET, SHEET, paper);
    let mut baseline = 0.0;
    while baseline < SHEET as f32 {
        let font = FontRef::try_from_slice(fonts[rng.usize(..fonts.len())]).expect("the fonts are valid");
        let font = font.as_scaled(length(rng, 16.0, 80.0));
        baseline += font.height();
        let mut pen = 0.0;
        while pen < SHEET as f32 {
            let letter = if rng.u8(..3) == 0 { rng.char(' '..='~') } else { rng.lowercase() };
            let mut glyph = font.scaled_glyph(letter);
            glyph.position = point(pen, baseline);
            pen += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, coverage| {
                let (x, y) = ((corner.x + x as f32) as u32, (corner.y + y as f32) as u32);
                if let Some(Rgb(pixel)) = sheet.get_pixel_mut_checked(x, y) {
                    for (sample, ink) in pixel.iter_mut().zip(ink.0) {
                        *sample = (f32::from(*sample) * (1.0 - coverage) + f32::from(ink) * coverage).round() as u8;
                    }
                }
            });
        }
    }
    sheet
}

/// Ellipses, boxes and lines at any angle, with and without an outline.
pub fn shapes(rng: &mut Rng) -> RgbImage {
    let [paper, ink] = paper_and_ink(rng);
    let mut sheet = RgbImage::from_pixel(SHEET, SHEET, paper);
    for _ in 0..rng.u32(20..50) {
        let centre = [(); 2].map(|()| between(rng, 0.0, SHEET as f32));
        let angle = if rng.u8(..4) == 0 { 0.0 } else { between(rng, 0.0, std::f32::consts::PI) };
        let (sine, cosine) = angle.sin_cos();
        let (is_line, is_round) = (rng.u8(..3) == 0, rng.u8(..3) > 0);
        let [a, b] = match is_line {
            true => [length(rng, 60.0, 300.0), length(rng, 0.6, 4.0)],
            false => [length(rng, 8.0, 100.0), length(rng, 8.0, 100.0)],
        };
        let fill = if is_line && rng.bool() { ink } else { any_colour(rng) };
        let outline = if is_line || rng.u8(..3) == 0 { 0.0 } else { length(rng, 1.2, 8.0).min(0.9 * a.min(b)) };
        let holds = |u: f32, v: f32, inset: f32| {
            let (u, v) = (u / (a - inset), v / (b - inset));
            if is_round && !is_line { u * u + v * v < 1.0 } else { u.abs() < 1.0 && v.abs() < 1.0 }
        };
        let span = |centre: f32| (centre - a.hypot(b)) as u32..((centre + a.hypot(b)) as u32).min(SHEET);
        for y in span(centre[1]) {
            for x in span(centre[0]) {
                let (right, down) = (x as f32 - centre[0], y as f32 - centre[1]);
                let (u, v) = (right * cosine + down * sine, down * cosine - right * sine);
                if holds(u, v, 0.0) {
                    sheet.put_pixel(x, y, if holds(u, v, outline) { fill } else { ink });
                }
            }
        }
    }
    sheet
}
