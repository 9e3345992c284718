//! The plan of a job between two images on a device, whose formats may differ in channels and in their curve.

use crate::gpu::image::{Place, ValidatedImage, ValidatedPlanes};
use crate::gpu::shader::StoredFormat;
use crate::options::Request;
use crate::pixels::Layout;
use crate::plan::{Colour, Geometry, LevelWeights, Plan, PlaneJob, Settings};
use crate::{Error, Method, Resize, Result, SampleType};

/// The plan that moves pixels as they are.
pub(super) fn plan_copy(layout: Layout, target: SampleType) -> Result<Plan> {
    Plan::new(&Request::Resize(Resize::by(1.0).sampling(Method::Nearest)), layout, target)
}

pub(super) fn plan_between(request: &Request, source: &ValidatedPlanes, destination: &ValidatedImage) -> Result<Plan> {
    let (layout, mut settings) = (source.layout(), Settings::of(request)?);
    let colour = colour_between(&mut settings, source, destination.format, holds_light(destination))?;
    if colour.missing.is_some() && (!colour.groups.is_empty() || destination.format.channels != layout.format.channels)
    {
        let reason =
            "on a device, missing samples need two images of the same one or two channels; a `Resampler` takes any";
        return Err(Error::invalid("channel count", layout.format.channels.max(destination.format.channels), reason));
    }
    let plan = Plan::with_colour(Geometry::new(request, layout.size())?, &settings, layout, colour)?;
    let converts = layout.format.converted_to(destination.format.channels).is_some();
    let format = if converts { destination.layout.format } else { layout.format };
    Layout { format, ..plan.output() }.check_destination(destination.layout)?;
    Ok(plan)
}

/// The plan for one plane of a video frame, which has a channel for each of `levels`.
pub(super) fn plan_plane(job: &PlaneJob, source: &ValidatedPlanes, levels: &[LevelWeights]) -> Result<Plan> {
    let mut settings = Settings::of(&job.request)?;
    let mut colour = colour_between(&mut settings, source, StoredFormat::plain(levels.len(), job.target), false)?;
    colour.video_levels = Some([levels[0], levels[levels.len() - 1]]);
    Plan::with_colour(job.geometry.clone(), &settings, source.layout(), colour)
}

fn holds_light(image: &ValidatedImage) -> bool {
    matches!(image.place, Place::Texture(_)) && image.format.is_float()
}

fn colour_between(
    settings: &mut Settings,
    planes: &ValidatedPlanes,
    target: StoredFormat,
    target_holds_light: bool,
) -> Result<Colour> {
    let source = &planes.planes[0];
    // An sRGB texture premultiplies light, which can be filtered as it is.
    let multiplies_light = source.format.is_srgb || target.is_srgb && holds_light(source);
    let linear = settings.linear;
    settings.linear &= !multiplies_light;
    let mut colour = Colour::new(settings, planes.layout().format, target.sample)?;
    if source.format.is_srgb {
        (colour.decodes, colour.encodes) = (true, !target_holds_light);
    } else if target.is_srgb && holds_light(source) {
        (colour.decodes, colour.encodes) = (linear, true);
    }
    if settings.method == Method::Nearest && colour.decodes == colour.encodes {
        (colour.decodes, colour.encodes) = (false, false);
    }
    Ok(colour)
}
