//! What the name of an output must be, and what would lose a file.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use wgpu_resample::files::{Format, Output};

use crate::console::Failure;
use crate::flags::Writing;
use crate::pattern::Pattern;

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn is_folder(path: &Path) -> bool {
    !is_standard(path) && path.is_dir()
}

/// For a command that writes one file. It gives the file's path, in which a doubled brace stands for itself, and the format that
/// the flags ask for.
pub fn only_output(output: &Path, writing: &Writing) -> Result<(PathBuf, Option<Format>), Failure> {
    let Some(path) = Pattern::parse(output)?.map_or(Some(output.into()), |pattern| pattern.without_fields()) else {
        return Err(Failure::Usage(format!("{}: this command's output takes no fields in braces", output.display())));
    };
    let [format] = writing.formats()[..] else { return Err(Failure::Usage("this command takes one --format".into())) };
    check_name(&path, format, writing)?;
    Ok((path, format))
}

/// A file's format must be known from the flags or its name. A stream can take the input's.
pub fn check_name(output: &Path, asked: Option<Format>, writing: &Writing) -> Result<(), Failure> {
    let is_stream = is_standard(output) || output.metadata().is_ok_and(|it| !it.is_file());
    if Output::tile_folder(output).is_some() {
        return Ok(());
    }
    // A pyramid is a TIFF by default, but not under another format's name.
    let named = Format::of_name(output);
    check_pyramid(if writing.format.is_empty() { named } else { asked }, writing)?;
    if asked.is_none() && named.is_none() && !is_stream {
        let known: Vec<_> =
            Format::ALL.iter().filter_map(|format| format.extensions().first().copied()).chain(["dzi"]).collect();
        return Err(Failure::Usage(format!(
            "{}: its name tells no format that can be written; end it in one of .{}, or give --format",
            output.display(),
            known.join(", .")
        )));
    }
    Ok(())
}

/// For an output that is not Deep Zoom, and is to have this format.
pub fn check_pyramid(format: Option<Format>, writing: &Writing) -> Result<(), Failure> {
    match format {
        Some(format) if writing.pyramid && format != Format::Tiff => Err(Failure::Usage(format!(
            "--pyramid writes a TIFF, not {format}; end the output's name in .tif, or in .dzi for Deep Zoom"
        ))),
        _ if writing.tile.is_some() && !writing.pyramid => {
            Err(Failure::Usage("--tile needs --pyramid, or an output whose name ends in .dzi".into()))
        }
        _ => Ok(()),
    }
}

/// `is_needed` says, by their numbers, whether an input must still be there once an output is written.
pub fn protect_inputs<'a>(
    inputs: impl Iterator<Item = &'a Path>,
    outputs: &[&Path],
    is_needed: impl Fn(usize, usize) -> bool,
    writing: &Writing,
) -> Result<(), Failure> {
    let inputs: HashMap<_, _> =
        inputs.enumerate().filter_map(|(index, path)| Some((identity(path, "/dev/stdin")?, (index, path)))).collect();
    for (index, output) in outputs.iter().enumerate() {
        let tiles =
            Output::tile_folder(output).and_then(|folder| folder.canonicalize().ok()).filter(|_| !writing.overwrite);
        if let Some(tiles) = tiles
            && let Some((_, input)) =
                inputs.values().find(|(_, path)| path.canonicalize().is_ok_and(|it| it.starts_with(&tiles)))
        {
            let (output, input) = (output.display(), input.display());
            return Err(Failure::Usage(format!(
                "the input {input} is a tile of {output}; give --overwrite to replace it"
            )));
        }
        let Some(&(owner, input)) = identity(output, "/dev/stdout").and_then(|it| inputs.get(&it)) else { continue };
        let (output, input) = (output.display(), input.display());
        if is_needed(owner, index) {
            return Err(Failure::Usage(format!(
                "the output {output} would replace the input {input}, which another output needs; \
                write the results to a folder of their own"
            )));
        }
        if !writing.overwrite {
            return Err(Failure::Usage(format!(
                "the output {output} is the input {input}; give --overwrite to replace it"
            )));
        }
    }
    Ok(())
}

/// Whether an output is a file that is newer than all that it is made from.
pub fn is_up_to_date<'a>(output: &Path, mut inputs: impl Iterator<Item = &'a Path>) -> bool {
    let modified = |path: &Path| path.metadata().ok().filter(|it| it.is_file() && !is_standard(path))?.modified().ok();
    modified(output).is_some_and(|made| inputs.all(|input| modified(input).is_some_and(|changed| made > changed)))
}

/// The same for all names of a file that may not exist yet. Links may lead to one file, and so may two letter cases where file
/// systems ignore them.
pub fn resolved(path: &Path) -> PathBuf {
    let path = Path::new(".").join(path);
    let through = |part: &Path| Some(part.canonicalize().ok()?.join(path.strip_prefix(part).ok()?));
    let resolved = path.ancestors().find_map(through).unwrap_or(path.clone());
    if cfg!(any(windows, target_os = "macos")) { resolved.to_string_lossy().to_lowercase().into() } else { resolved }
}

/// The same for every spelling of, and link to, one existing regular file. `standard` is what `-` stands for.
fn identity(path: &Path, standard: &str) -> Option<impl std::hash::Hash + Eq + use<>> {
    let path = if is_standard(path) { Path::new(standard) } else { path };
    let metadata = path.metadata().ok().filter(std::fs::Metadata::is_file);
    #[cfg(unix)]
    return metadata.map(|it| (std::os::unix::fs::MetadataExt::dev(&it), std::os::unix::fs::MetadataExt::ino(&it)));
    #[cfg(not(unix))]
    return metadata.and(path.canonicalize().ok());
}
