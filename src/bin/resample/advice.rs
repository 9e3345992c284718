//! Tips for mistyped flags, and warnings for flags that have no effect.

use std::ffi::OsString;
use std::path::Path;

use clap::error::{ContextKind, ContextValue};
use wgpu_resample::Fit;

use crate::args::Command;
use crate::console::Failure;

/// What other tools call our flags.
const FLAGS: [(&[&str], &str); 6] = [
    (&["--width", "-w"], "resize and thumbnail take a width as --size 400x"),
    (&["--height"], "resize and thumbnail take a height as --size x300"),
    (&["--resize", "--geometry", "-s"], "resize and thumbnail take a size as --size 800x600"),
    (&["--filter", "--kernel", "--interpolation"], "the filter is chosen by --method"),
    (&["--angle", "--rotate"], "rotate takes an angle as --degrees 90"),
    (&["--lossless"], "WebP is lossless unless it has a --quality"),
];

/// What other tools call our methods.
const METHODS: [(&[&str], &str); 5] = [
    (&["point", "near", "nn"], "nearest"),
    (&["linear", "triangle", "tent"], "bilinear"),
    (&["cubic", "catrom", "catmull-rom", "catmullrom"], "bicubic"),
    (&["lanczos", "sinc"], "lanczos3"),
    (&["box", "average", "mean"], "area"),
];

/// Clap's tips go by spelling alone.
pub fn add_tips(mut error: clap::Error) -> clap::Error {
    let text = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let [flag, value, similar] =
        [ContextKind::InvalidArg, ContextKind::InvalidValue, ContextKind::SuggestedArg].map(text);
    let tip = FLAGS.iter().find(|(names, _)| names.contains(&&*flag)).map(|(_, tip)| *tip);
    // Following a guess of --overwrite could cost a file.
    if tip.is_some() || similar == "--overwrite" {
        for kind in [ContextKind::SuggestedArg, ContextKind::Suggested, ContextKind::Usage] {
            error.remove(kind);
        }
    }
    if let Some(tip) = tip {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    if flag.starts_with("--method")
        && let Some((_, method)) = METHODS.iter().find(|(names, _)| names.contains(&&*value.to_lowercase()))
    {
        error.insert(ContextKind::SuggestedValue, ContextValue::String((*method).into()));
    }
    error
}

/// Other tools take a quality as `-q 80`, where the number would pass for an input here.
pub fn check_quiet(arguments: &[OsString]) -> Result<(), Failure> {
    let words = Vec::from_iter(arguments.iter().map(|word| word.to_string_lossy()).take_while(|word| word != "--"));
    for (index, word) in words.iter().enumerate() {
        let number = match word.strip_prefix("-q") {
            Some("") => words.get(index + 1).map(|next| &**next).filter(|next| !Path::new(next).exists()),
            attached => attached,
        };
        if let Some(number) = number.filter(|number| number.parse::<u8>().is_ok()) {
            return Err(Failure::Usage(format!("-q means quiet and takes no number; write --quality {number}")));
        }
    }
    Ok(())
}

/// The warning for a flag of geometry that was given and can have no effect.
pub fn idle_flag(command: &Command) -> Option<&'static str> {
    const FIT: &str = "--fit has no effect, since it needs a --size with both sides";
    const GRID: &str = "--grid has no effect, since it places the pixels only of a resize";
    let (is_idle, warning) = match command {
        Command::Resize { size, fit, .. } => (*fit != Fit::Stretch && !size.iter().any(|size| size.is_box), FIT),
        Command::Thumbnail { size, fit, .. } => (*fit != Fit::Inside && !size.iter().any(|size| size.is_box), FIT),
        Command::Rotate { files, .. } | Command::Warp { files, .. } => (files.sampling.grid.is_some(), GRID),
        Command::Sample { sampling, .. } => (sampling.grid.is_some(), GRID),
        _ => return None,
    };
    is_idle.then_some(warning)
}
