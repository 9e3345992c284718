//! `resample info`: what each file is, in words or as JSON.

use std::path::Path;

use serde_json::{Value, json};
use wgpu_resample::files::{Info, Input, InputOptions, MapPosition};

use crate::args;
use crate::console::{Failure, escaped, print};
use crate::paths::is_standard;

const CENTIMETRES_PER_INCH: f64 = 2.54;

pub fn run(args::Info { inputs, page, json }: &args::Info) -> Result<(), Failure> {
    let options = page.iter().copied().fold(Input::options(), InputOptions::page);
    let (mut objects, mut outcome) = (Vec::new(), Ok(()));
    for path in inputs {
        match if is_standard(path) { options.read_info(std::io::stdin()) } else { options.info(path) } {
            Ok(info) if *json => objects.push(object(path, &info)),
            Ok(info) => print(text(path, &info))?,
            Err(error) => {
                Failure::about(path, error).report();
                outcome = Err(Failure::Reported);
            }
        }
    }
    if *json {
        print(format!("{:#}\n", Value::Array(objects)))?;
    }
    outcome
}

fn object(path: &Path, info: &Info) -> Value {
    let map = |map: &MapPosition| json!({ "epsg": map.epsg, "unit": map.unit, "matrix": map.matrix, "pixel_size": map.pixel_size });
    // JSON has no number for NaN or infinity.
    let no_data = |value: f64| if value.is_finite() { json!(value) } else { json!(value.to_string().to_lowercase()) };
    json!({
        "file": path.to_string_lossy(),
        "format": info.format.name(),
        "width": info.size.0,
        "height": info.size.1,
        "channels": info.channels,
        "sample_type": info.sample_type,
        "bits": info.bits,
        "alpha": info.alpha.map(|alpha| alpha.name()),
        "pages": info.pages,
        "colour_model": info.colour_model,
        "colour_space": info.colour_space,
        "dpi": info.dpi,
        "print_size_cm": print_inches(info).map(|size| size.map(|side| side * CENTIMETRES_PER_INCH)),
        "map": info.map.as_ref().map(map),
        "no_data": info.no_data.map(no_data),
        "mask": info.has_mask,
        "overviews": info.overviews,
    })
}

fn print_inches(info: &Info) -> Option<[f64; 2]> {
    info.dpi.map(|[horizontal, vertical]| [f64::from(info.size.0) / horizontal, f64::from(info.size.1) / vertical])
}

/// A line for each thing that the file has.
fn text(path: &Path, info: &Info) -> String {
    let size = |(width, height): (u32, u32)| format!("{width}x{height}");
    let fills_type = info.sample_type.ends_with(&info.bits.to_string());
    let bits = if fills_type { String::new() } else { format!(" ({}-bit)", info.bits) };
    let map = info.map.as_ref();
    let lines = [
        ("format", Some(info.format.to_string())),
        ("size", Some(size(info.size))),
        ("channels", Some(format!("{} ({})", info.channels, info.colour_model))),
        ("sample type", Some(format!("{}{bits}", info.sample_type))),
        ("alpha", Some(info.alpha.map_or("none", |alpha| alpha.name()).into())),
        ("pages", Some(info.pages.to_string())),
        ("colour space", Some(info.colour_space.clone().unwrap_or("not named".into()))),
        ("resolution", info.dpi.map(resolution)),
        ("print size", print_inches(info).map(print_size)),
        ("map position", map.map(position)),
        ("pixel size", map.and_then(pixel_size)),
        ("no-data value", info.no_data.map(number)),
        ("mask", info.has_mask.then(|| "yes".into())),
        ("overviews", info.overviews.iter().copied().map(size).reduce(|list, next| list + ", " + &next)),
    ];
    let lines = lines.into_iter().filter_map(|(name, value)| Some(format!("  {name:<15}{}", value?)));
    [path.display().to_string()].into_iter().chain(lines).map(|line| escaped(&line) + "\n").collect()
}

fn number(value: f64) -> String {
    if value.abs() < 1e20 { value.to_string() } else { format!("{value:e}") }
}

fn resolution(dpi: [f64; 2]) -> String {
    // PNG counts pixels per metre, so its 300 dpi are 299.9994.
    match dpi.map(|dpi| if dpi < 10.0 { dpi } else { (dpi * 10.0).round() / 10.0 }) {
        [horizontal, vertical] if horizontal == vertical => format!("{horizontal} dpi"),
        [horizontal, vertical] => format!("{horizontal} x {vertical} dpi"),
    }
}

fn print_size(inches @ [width, height]: [f64; 2]) -> String {
    let [width_cm, height_cm] = inches.map(|side| side * CENTIMETRES_PER_INCH);
    format!("{width_cm:.2} x {height_cm:.2} cm, {width:.2} x {height:.2} in")
}

fn position(map: &MapPosition) -> String {
    let place = match map.matrix {
        Some([[_, 0.0, x], [0.0, _, y]]) => format!("top left corner at {x}, {y}"),
        Some([[.., x], [.., y]]) => format!("turned, with its top left corner at {x}, {y}"),
        None => "not on a grid".into(),
    };
    map.epsg.map_or(place.clone(), |code| format!("{place} in EPSG:{code}"))
}

fn pixel_size(map: &MapPosition) -> Option<String> {
    map.pixel_size.map(|[width, height]| format!("{width} x {height} {}", map.unit.unwrap_or("in the map's unit")))
}
