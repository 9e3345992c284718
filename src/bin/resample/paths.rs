//! Pairs inputs with outputs, and refuses what would lose a file.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use wgpu_resample::files::{Format, Output};

use crate::args::{Files, Writing};
use crate::console::Failure;

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub fn is_folder(path: &Path) -> bool {
    !is_standard(path) && path.is_dir()
}

pub fn single_output(files: &Files) -> Result<PathBuf, Failure> {
    let has_several = files.inputs.len() > 1 || files.inputs.iter().any(|input| is_folder(input));
    if has_several && Output::tile_folder(&files.output).is_some() {
        return Err(Failure::Usage("Deep Zoom takes one input at a time".into()));
    }
    if let Some(folder) = files.inputs.iter().find(|input| is_folder(input)) {
        let (folder, output) = (folder.display(), files.output.display());
        return Err(Failure::Usage(format!("the folder {folder} needs a folder as its output: -o {output}/")));
    } else if files.inputs.len() > 1 {
        return Err(Failure::Usage(format!(
            "{} inputs need a folder as their output: -o {}/",
            files.inputs.len(),
            files.output.display()
        )));
    }
    check_name(&files.output, &files.writing)?;
    Ok(files.output.clone())
}

/// A file's format must be known from the flag or its name. A stream can take the input's.
pub fn check_name(output: &Path, writing: &Writing) -> Result<(), Failure> {
    let is_stream = is_standard(output) || output.metadata().is_ok_and(|it| !it.is_file());
    if Output::tile_folder(output).is_some() {
        return Ok(());
    }
    check_pyramid(Format::of_name(output), writing)?;
    if writing.asked_format().is_none() && Format::of_name(output).is_none() && !is_stream {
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

/// For an output that is not Deep Zoom, and whose name tells this format.
pub fn check_pyramid(named: Option<Format>, writing: &Writing) -> Result<(), Failure> {
    match writing.format.or(named) {
        Some(format) if writing.pyramid && format != Format::Tiff => Err(Failure::Usage(format!(
            "--pyramid writes a TIFF, not {format}; end the output's name in .tif, or in .dzi for Deep Zoom"
        ))),
        _ if writing.tile.is_some() && !writing.pyramid => {
            Err(Failure::Usage("--tile needs --pyramid, or an output whose name ends in .dzi".into()))
        }
        _ => Ok(()),
    }
}

pub fn protect_inputs<'a>(
    inputs: impl Iterator<Item = &'a Path>,
    outputs: &[PathBuf],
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
        if !writing.overwrite {
            return Err(Failure::Usage(format!(
                "the output {output} is the input {input}; give --overwrite to replace it"
            )));
        }
        if owner != index && owner < outputs.len() {
            return Err(Failure::Usage(format!(
                "the output {output} would replace {input}, which another output needs"
            )));
        }
    }
    Ok(())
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
