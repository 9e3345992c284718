//! The syntax of flags' values. clap puts the flag and the value in front of each message.

use std::str::FromStr;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use wgpu_resample::files::{Format, PaperSize, Unit};
use wgpu_resample::{Rect, Resize, SampleType, Warp};

type Parsed<T> = Result<T, String>;

/// One of a library enum's names, which clap then lists in the help and in errors.
pub fn choice<T>(all: &'static [T], name: fn(T) -> &'static str) -> impl TypedValueParser<Value = T>
where
    T: Copy + Send + Sync + FromStr<Err = wgpu_resample::Error>,
{
    PossibleValuesParser::new(all.iter().map(|&choice| name(choice))).try_map(|name| name.parse::<T>())
}

/// A format that can be written, by its name or by an ending of its files.
pub fn format() -> impl TypedValueParser<Value = Format> {
    let written = Format::ALL.iter().filter(|format| !format.extensions().is_empty());
    PossibleValuesParser::new(written.map(|format| PossibleValue::new(format.name()).aliases(format.extensions())))
        .try_map(|name| Format::of_name(format!("a.{name}")).ok_or("no such format"))
}

pub fn on_or_off() -> impl TypedValueParser<Value = bool> {
    PossibleValuesParser::new(["on", "off"]).map(|word| word == "on")
}

#[derive(Clone, Copy)]
pub enum Depth {
    Of(SampleType),
    Keep,
}

pub fn depth() -> impl TypedValueParser<Value = Depth> {
    PossibleValuesParser::new(["8", "16", "float", "keep"]).map(|word| match &*word {
        "8" => Depth::Of(SampleType::U8),
        "16" => Depth::Of(SampleType::U16),
        "float" => Depth::Of(SampleType::F32),
        _ => Depth::Keep,
    })
}

pub fn quality(text: &str) -> Parsed<u8> {
    let quality = text.parse().ok().filter(|quality| (1..=100).contains(quality));
    quality.ok_or("a quality is a whole number from 1 to 100, such as 80".into())
}

pub fn share(text: &str) -> Parsed<f32> {
    text.parse().ok().filter(|share| (0.0..=1.0).contains(share)).ok_or("it must be a number from 0 to 1".into())
}

pub fn dpi(text: &str) -> Parsed<f64> {
    text.parse()
        .ok()
        .filter(|dpi| (1e-3..=1e8).contains(dpi))
        .ok_or("it must be a number from 0.001 to 100000000, such as 300".into())
}

pub fn tile(text: &str) -> Parsed<u32> {
    text.parse()
        .ok()
        .filter(|side: &u32| side.is_multiple_of(16) && (16..=8192).contains(side))
        .ok_or("a tile's side is a multiple of 16 up to 8192, such as 256 or 512".into())
}

fn list<T: FromStr>(text: &str, kind: &str) -> Parsed<Vec<T>> {
    text.split(',').map(|part| part.trim().parse().map_err(|_| format!("'{part}' is not a {kind}"))).collect()
}

pub fn numbers<const N: usize>(text: &str) -> Parsed<[f64; N]> {
    list(text, "number")?.try_into().map_err(|found: Vec<_>| format!("it takes {N} numbers, not {}", found.len()))
}

pub fn region(text: &str) -> Parsed<Rect> {
    match list(text, "whole number of pixels")?[..] {
        [x, y, width, height] => Ok(Rect::new(x, y, width, height)),
        ref found => Err(format!("it takes 4 numbers, not {}", found.len())),
    }
}

pub fn factor(text: &str) -> Parsed<f64> {
    // Moving the point in the text keeps the decimal that was typed.
    let number = text.trim().strip_suffix('%').map_or(text.trim().to_owned(), |percent| format!("{percent}e-2"));
    positive(&number).ok_or("a scale is a number above 0, such as 4, 0.5 or 250%".into())
}

pub fn scale(text: &str) -> Parsed<Size> {
    if sides(text).is_ok_and(|sides| sides[1].is_some()) {
        return Err(format!("that is a size; write --size {text}, or two factors as in 2,3"));
    }
    let (horizontal, vertical) = text.split_once(',').unwrap_or((text, text));
    Ok(Size::Plain(Resize::by_xy(factor(horizontal)?, factor(vertical)?)))
}

fn sides(text: &str) -> Parsed<[Option<u32>; 2]> {
    let side = |text: &str| match text.parse::<u128>() {
        _ if text.is_empty() => Ok(None),
        Ok(side @ 1..=0x7fff_ffff) => Ok(Some(side as u32)),
        Ok(1..) => Err(format!("too large: the limit is {} pixels a side", i32::MAX)),
        _ if text.ends_with(char::is_alphabetic) => Err(format!(
            "'{text}' is no count of pixels; for resize, a size on paper ends in mm, cm or in, as in 30x20cm"
        )),
        _ => Err(format!("a side is a whole number from 1 up, not '{text}'")),
    };
    if text.contains('%') {
        return Err("a size is in pixels; a percentage is for resize --scale, as in --scale 50%".into());
    }
    let (width, height) =
        text.split_once(['x', 'X', '×']).ok_or("a size has the form 800x600, or for resize also 297x420mm")?;
    Ok([side(width)?, side(height)?])
}

#[derive(Clone)]
pub enum Size {
    /// In pixels, or as a factor.
    Plain(Resize),
    Paper(PaperSize),
    /// The width and the height of a pixel on a map.
    Ground([f64; 2]),
}

/// One value of `--size`.
#[derive(Clone)]
pub struct Asked<T> {
    pub size: T,
    /// Whether it has both sides, and so an aspect that `--fit` can act on.
    pub is_box: bool,
}

fn size_in_pixels(text: &str) -> Parsed<Asked<Resize>> {
    if text.parse::<u32>().is_ok_and(|side| side > 0) {
        return Err(format!("write {text}x for a width, x{text} for a height, or both sides, as in 800x600"));
    }
    match sides(text)? {
        [Some(width), Some(height)] => Ok(Asked { size: Resize::to(width, height), is_box: true }),
        [Some(width), None] => Ok(Asked { size: Resize::to_width(width), is_box: false }),
        [None, Some(height)] => Ok(Asked { size: Resize::to_height(height), is_box: false }),
        [None, None] => Err("give a width, a height or both".into()),
    }
}

pub fn size(text: &str) -> Parsed<Asked<Size>> {
    let on_paper = Unit::ALL.iter().find_map(|&unit| Some((text.strip_suffix(unit.name())?, unit)));
    let Some((lengths, unit)) = on_paper else {
        return size_in_pixels(text).map(|Asked { size, is_box }| Asked { size: Size::Plain(size), is_box });
    };
    let malformed =
        "a size on paper has the form 30x20cm, 30xcm or x20cm, with numbers above 0 and one unit: mm, cm or in";
    let (width, height) = lengths.split_once(['x', 'X', '×']).ok_or(malformed)?;
    let length = |text: &str| positive(text).ok_or(malformed);
    let (size, is_box) = match (width.trim(), height.trim()) {
        (width, "") => (PaperSize::width(length(width)?, unit), false),
        ("", height) => (PaperSize::height(length(height)?, unit), false),
        (width, height) => (PaperSize::new(length(width)?, length(height)?, unit), true),
    };
    Ok(Asked { size: Size::Paper(size), is_box })
}

pub fn pixel_size(text: &str) -> Parsed<Size> {
    let (width, height) = text.split_once(',').unwrap_or((text, text));
    let size = positive(width).zip(positive(height));
    let size = size.ok_or("a pixel size is one or two numbers above 0, in the map's units, such as 30 or 30,20")?;
    Ok(Size::Ground(size.into()))
}

fn positive(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| *number > 0.0 && number.is_finite())
}

pub fn thumbnail_size(text: &str) -> Parsed<Asked<Resize>> {
    size_in_pixels(&if text.contains(['x', 'X', '×']) { text.into() } else { format!("{text}x{text}") })
}

pub fn whole_size(text: &str) -> Parsed<[u32; 2]> {
    let [Some(width), Some(height)] = sides(text)? else { return Err("give both sides, as in 800x600".into()) };
    Ok([width, height])
}

pub fn matrix(text: &str) -> Parsed<Warp> {
    let warp = match list(text, "number")?[..] {
        [a, b, c, d, e, f] => Warp::affine([[a, b, c], [d, e, f]]),
        [a, b, c, d, e, f, g, h, i] => Warp::perspective([[a, b, c], [d, e, f], [g, h, i]]),
        ref found => return Err(format!("a matrix has 6 or 9 numbers, not {}", found.len())),
    };
    match wgpu_resample::Operation::output_size(&warp, 1, 1) {
        Err(wgpu_resample::Error::InvalidValue { reason, .. }) => Err(reason),
        _ => Ok(warp),
    }
}

pub fn cubic_a(text: &str) -> Parsed<f64> {
    text.parse().ok().filter(|a| (-2.0..=0.0).contains(a)).ok_or("it must be a number from -2 to 0".into())
}

pub fn colour(text: &str) -> Parsed<[f32; 4]> {
    let digits = match text {
        "black" => "000",
        "white" => "fff",
        "transparent" => "0000",
        _ => text.strip_prefix('#').unwrap_or(text),
    };
    let digits: Option<Vec<_>> = digits.chars().map(|digit| digit.to_digit(16)).collect();
    let levels: Vec<_> = match digits {
        Some(digits) if matches!(digits.len(), 3 | 4) => digits.iter().map(|digit| digit * 17).collect(),
        Some(digits) if matches!(digits.len(), 6 | 8) => digits.chunks(2).map(|pair| pair[0] * 16 + pair[1]).collect(),
        _ => return Err("a colour is #rgb, #rgba, #rrggbb, #rrggbbaa, black, white or transparent".into()),
    };
    Ok(std::array::from_fn(|channel| levels.get(channel).map_or(1.0, |&level| level as f32 / 255.0)))
}

pub fn bytes(text: &str) -> Parsed<u64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = ["", "K", "M", "G", "T"]
        .iter()
        .position(|&prefix| unit.to_uppercase().trim_end_matches('B').trim_end_matches('I') == prefix);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024f64.powi(power as i32)) as u64),
        _ => Err("an amount of memory looks like 512M or 16G".into()),
    }
}

pub fn degrees(text: &str) -> Parsed<f64> {
    text.trim()
        .parse()
        .ok()
        .filter(|angle: &f64| angle.is_finite())
        .ok_or("an angle is a finite number, such as -1.5".into())
}
