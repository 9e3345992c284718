//! The comparison sheet: the most detailed crop of the original beside the same crop from each method.

use wgpu_resample::{
    Alpha, Comparison, Image, Method, Rect, Resampler, Resize, Result, Sample, SampleType, Sampling, Transfer,
};

const PANEL: usize = 384;
const CROP: u32 = 96;
const GAP: usize = 8;
/// The font's 8 pixels, doubled.
const LETTER: usize = 16;
const CAPTION: usize = LETTER + GAP;
const PAPER: u8 = 32;

pub fn draw<T: Sample>(
    resampler: &mut Resampler,
    original: &Image<T>,
    comparison: &Comparison<T>,
    sampling: &Sampling,
) -> Result<Image<u8>> {
    let (crop, (width, height)) = (most_detailed(original), (original.width(), original.height()));
    let mut panels = vec![(
        "original".to_owned(),
        resampler.run(original, &Resize::by(1.0).sampling(Method::Nearest).region(crop))?,
    )];
    for score in comparison.scores() {
        let restore = Resize::to(width, height).sampling(sampling.clone().method(score.method)).region(crop);
        panels.push((format!("{} {:.2} dB", score.method, score.psnr), resampler.run(comparison.reduced(), &restore)?));
    }
    let (format, is_linear) = (original.format(), original.format().transfer() == Transfer::Linear);
    // Measurements such as heights are shown from their lowest to their highest.
    let values = panels[0].1.as_slice().iter().map(|&sample| sample.into() as f32).filter(|value| value.is_finite());
    let (low, high) = values.fold((f32::MAX, f32::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let is_measurement = T::TYPE == SampleType::F32 && !is_linear && high > low && (low < -0.5 || high > 1.5);
    let (black, white) = if is_measurement { (low, high) } else { (0.0, T::TYPE.full_scale()) };

    let zoom = PANEL / crop.width.max(crop.height) as usize;
    // The original and all methods fill two rows of five.
    let columns = if panels.len() > 9 { 5 } else { 3 };
    let (cell, rows) = ([PANEL + GAP, CAPTION + crop.height as usize * zoom + GAP], panels.len().div_ceil(columns));
    let (stride, lines) = (columns * cell[0] + GAP, rows * cell[1] + GAP);
    let mut sheet = vec![[PAPER; 3]; stride * lines];
    for (index, (label, panel)) in panels.iter().enumerate() {
        let corner = (index / columns * cell[1] + GAP) * stride + index % columns * cell[0] + GAP;
        write_label(label, &mut sheet[corner..], stride);
        for (y, row) in panel.view().rows().flat_map(|row| std::iter::repeat_n(row, zoom)).enumerate() {
            for (x, pixel) in
                row.chunks_exact(panel.channels()).flat_map(|pixel| std::iter::repeat_n(pixel, zoom)).enumerate()
            {
                let opacity = |channel: usize| (pixel[channel].into() as f32 / T::TYPE.full_scale()).clamp(0.0, 1.0);
                let (alpha, divisor) = match format.alpha() {
                    Some((channel, Alpha::Straight)) => (opacity(channel), 1.0),
                    Some((channel, Alpha::Premultiplied)) => (opacity(channel), opacity(channel).max(1e-6)),
                    _ => (1.0, 1.0),
                };
                let colours = if pixel.len() < 3 { 1 } else { 3 };
                sheet[corner + (CAPTION + y) * stride + x] = [0, 1, 2].map(|channel| {
                    let value = (pixel[channel % colours].into() as f32 / divisor - black) / (white - black);
                    let shown = if is_linear { Transfer::Srgb.encode(value.into()) as f32 } else { value };
                    (255.0 * (shown * alpha + 0.5 * (1.0 - alpha))).round() as u8
                });
            }
        }
    }
    Image::from_vec(sheet.into_flattened(), stride as u32, lines as u32, 3)
}

/// The crop in which neighbouring samples differ most.
fn most_detailed<T: Sample>(image: &Image<T>) -> Rect {
    let (width, height, channels) = (CROP.min(image.width()), CROP.min(image.height()), image.channels());
    let rows: Vec<_> = image.view().rows().collect();
    let detail = |crop: &Rect| {
        let columns = crop.x as usize * channels..(crop.x + width) as usize * channels;
        let steps = rows[crop.y as usize..][..height as usize].windows(2).flat_map(|pair| {
            pair[0][columns.clone()]
                .iter()
                .zip(&pair[1][columns.clone()][channels..])
                .map(|(&a, &b)| (a.into() - b.into()).abs())
        });
        steps.filter(|step: &f64| step.is_finite()).sum::<f64>()
    };
    let starts = |whole: u32, part: u32| (0..=whole - part).step_by(CROP as usize / 2);
    let crops = starts(image.height(), height)
        .flat_map(|y| starts(image.width(), width).map(move |x| Rect::new(x, y, width, height)));
    crops
        .map(|crop| (detail(&crop), crop))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(Rect::new(0, 0, width, height), |best| best.1)
}

fn write_label(text: &str, sheet: &mut [[u8; 3]], stride: usize) {
    for (index, letter) in text.bytes().take(PANEL / LETTER).enumerate() {
        let glyph = font8x8::legacy::BASIC_LEGACY[usize::from(letter & 0x7f)];
        for (x, y) in (0..LETTER).flat_map(|x| (0..LETTER).map(move |y| (x, y))) {
            if glyph[y / 2] >> (x / 2) & 1 == 1 {
                sheet[y * stride + index * LETTER + x] = [255; 3];
            }
        }
    }
}
