//! Opens an input or an output as the flags say.

use std::io::IsTerminal;
use std::path::Path;

use wgpu_resample::files::{Format, Input, InputOptions, Output};

use crate::console::Failure;
use crate::flags::{Running, Writing};
use crate::paths::is_standard;
use crate::values::Depth;

pub fn limited(options: InputOptions, running: &Running) -> InputOptions {
    running.max_source.into_iter().fold(options, InputOptions::max_bytes)
}

pub fn input(path: &Path, options: InputOptions, running: &Running) -> Result<Input, Failure> {
    let options = limited(options, running);
    let input = if is_standard(path) { options.read(std::io::stdin()) } else { options.open(path) };
    input.map_err(|error| Failure::of_files(error, path, path))
}

/// Decodes it at once, so that its warnings are complete.
pub fn held_input(path: &Path, options: InputOptions, running: &Running) -> Result<Input, Failure> {
    input(path, options, running)?.hold().map_err(|error| Failure::of_files(error, path, path))
}

/// `None` for a Deep Zoom picture whose tiles are left to the library. `otherwise` is the format where neither the
/// flags have `asked` for one nor the name tells one.
pub fn format(path: &Path, asked: Option<Format>, writing: &Writing, otherwise: Format) -> Option<Format> {
    match Output::tile_folder(path) {
        Some(_) => asked.filter(|_| !writing.format.is_empty()),
        None => Some(asked.or(Format::of_name(path)).unwrap_or(otherwise)),
    }
}

/// `asked` and `otherwise` are those of [`format`].
pub fn output(path: &Path, asked: Option<Format>, writing: &Writing, otherwise: Format) -> Result<Output, Failure> {
    if is_standard(path) && std::io::stdout().is_terminal() {
        return Err(Failure::Usage("standard output is a terminal; redirect it, or name a file".into()));
    }
    let output = if is_standard(path) { Output::stdout() } else { Output::new(path) };
    let format = format(path, asked, writing, otherwise);
    // Among several formats the flag is meant for the JPEGs, so the others need no warning.
    let is_progressive =
        writing.progressive && (format == Some(Format::Jpeg) || !writing.format.contains(&Format::Jpeg));
    let output = writing.tile.into_iter().fold(format.into_iter().fold(output, Output::format), Output::tile);
    let output = output.compression(writing.compression).strip(writing.strip).pyramid(writing.pyramid);
    let output = output.flatten(writing.flatten).progressive(is_progressive);
    let output = writing.dpi.into_iter().fold(writing.quality.into_iter().fold(output, Output::quality), Output::dpi);
    Ok(match writing.depth {
        Some(Depth::Of(sample)) => output.depth(sample),
        Some(Depth::Keep) => output.keep_depth(),
        None => output,
    })
}
