//! The tasks of a job whose destination is a video frame.

use super::composer::Composer;
use super::conversion::plan_plane;
use super::route::TargetRoute;
use crate::gpu::image::{JobImages, ValidatedImage, ValidatedPlanes};
use crate::gpu::passes::steps_for_tile;
use crate::gpu::shader::BindingKind;
use crate::options::Request;
use crate::pixels::FrameFormat;
use crate::plan::plane_jobs;
use crate::{Method, Resize, Result, SampleType};

/// `format` is the destination's.
pub(super) fn add_frame(
    composer: &mut Composer,
    request: &Request,
    images: &JobImages,
    format: FrameFormat,
) -> Result<()> {
    let JobImages { source, destination, .. } = images;
    let is_also_read = images.destination_is_read(composer.pipelines().is_opengl);
    for job in plane_jobs(request, (source.layout(), source.frame_format()), (destination.layout().size(), format))? {
        let source = match job.from.clone().map(|read| &source.planes[read]) {
            None => source.clone(),
            Some([only]) => only.clone().into(),
            Some(chroma) => interleave(composer, chroma)?.into(),
        };
        let planes = &destination.planes[job.to.clone()];
        composer.builder.tables.forget();
        for (plane, levels) in planes.iter().zip(job.levels.chunks(planes[0].format.channels)) {
            let plan = plan_plane(&job, &source, levels)?;
            composer.add(&plan, &source, plane, TargetRoute::new(&plan, plane, is_also_read)?, &mut steps_for_tile)?;
        }
    }
    Ok(())
}

/// Copies the two chroma planes of I420 into one.
fn interleave(composer: &mut Composer, planes: &[ValidatedImage]) -> Result<ValidatedImage> {
    let both = composer.image(planes[0].layout.size(), planes.len(), planes[0].format.sample)?;
    for (channel, plane) in planes.iter().enumerate() {
        composer.add_copy(&plane.clone().into(), &both.channel(channel), BindingKind::Samples)?;
    }
    Ok(both)
}

/// Calls `add` for a job whose geometry has no positions for chroma. If the destination is a frame, the job fills a buffer
/// with RGB, which is then converted.
pub(super) fn through_rgb(
    composer: &mut Composer,
    images: &JobImages,
    add: impl FnOnce(&mut Composer, &JobImages) -> Result<()>,
) -> Result<()> {
    let Some(format) = images.destination.frame_format() else { return add(composer, images) };
    let rgb = ValidatedPlanes::from(composer.image(images.destination.layout().size(), 3, SampleType::F32)?);
    add(composer, &JobImages { destination: rgb.clone(), ..images.clone() })?;
    let unscaled = Request::Resize(Resize::by(1.0).sampling(Method::Bilinear));
    add_frame(composer, &unscaled, &JobImages { source: rgb, geometry: None, ..images.clone() }, format)
}
