//! `resample join`: shards become one file, strip by strip.

use std::path::{Path, PathBuf};
use std::time::Instant;

use wgpu_resample::files::{self, Format, Input, Output};
use wgpu_resample::{Method, Resize, Sampling, Source};

use crate::args::{Join, Overviews};
use crate::console::{Console, Failure};
use crate::{open, paths, signals};

pub fn run(Join { shards, output, background, overviews, writing, running }: &Join) -> Result<(), Failure> {
    if shards.iter().any(|shard| paths::is_standard(shard)) {
        return Err(Failure::Usage("a shard must be a file, not standard input".into()));
    }
    let &(ref output, format) = &paths::only_output(output, writing)?;
    paths::protect_inputs(shards.iter().map(PathBuf::as_path), &[output], |_, _| false, writing)?;
    if writing.update && paths::is_up_to_date(output, shards.iter().map(PathBuf::as_path)) {
        return Ok(());
    }
    let (failure, console) = (|error| Failure::of_files(error, &shards[0], output), Console::new(running));
    let started = Instant::now();
    let stack = open::limited(Input::options(), running).open_stacked(shards).map_err(failure)?;
    let is_pyramid = writing.pyramid || Output::tile_folder(output).is_some();
    let sampling =
        if is_pyramid { for_pyramid(overviews, &shards[0]).map_err(failure)? } else { Method::Nearest.into() };
    let copy = Resize::by(1.0).sampling(background.iter().copied().fold(sampling, Sampling::background));
    signals::watch()?;
    let (own, progress) = (
        Some(stack.file_format()).filter(|it| !it.extensions().is_empty()),
        console.progress(output.display().to_string(), 1).next_file(),
    );
    let destination =
        open::output(output, format, writing, own.unwrap_or(Format::Png))?.on_progress(move |done| progress.set(done));
    let written = destination.write(&mut running.resampler()?, &stack, &copy).map_err(failure)?;
    console.warn_all(output, &written.warnings);
    let ((width, height), seconds) = (stack.size(), started.elapsed().as_secs_f64());
    console
        .detail(|| [format!("{} shards -> {} ({width}x{height}) in {seconds:.3} s", shards.len(), output.display())]);
    Ok(())
}

/// A pyramid's overviews follow the job's sampling. At the shards' own size, `area` changes no pixel either.
fn for_pyramid(overviews: &Overviews, first_shard: &Path) -> Result<Sampling, files::Error> {
    let is_nearest = match overviews.method {
        Some(method) => method == Method::Nearest,
        // Only nearest copies these as they are.
        None => {
            let info = Input::options().info(first_shard)?;
            info.colour_model == "palette" || (info.bits > 16 && info.sample_type != "float32")
        }
    };
    let sampling = Sampling::from(if is_nearest { Method::Nearest } else { Method::Area }).linear(overviews.linear);
    let sampling = overviews.alpha.into_iter().fold(sampling, Sampling::alpha);
    Ok(overviews.min_valid.into_iter().fold(sampling, Sampling::min_valid))
}
