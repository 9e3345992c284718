//! The plan of a job between two images on a device, whose formats may differ in channels and in their curve.

use crate::gpu::image::{Place, ValidatedImage, ValidatedSource};
use crate::options::Request;
use crate::pixels::Layout;
use crate::plan::{Colour, Geometry, Plan, Settings};
use crate::{Error, Method, Resize, Result, SampleType};

/// The plan that moves pixels as they are.
pub(super) fn plan_copy(layout: Layout, target: SampleType) -> Result<Plan> {
    Plan::new(&Request::Resize(Resize::by(1.0).sampling(Method::Nearest)), layout, target)
}

pub(super) fn plan_between(request: &Request, planes: &ValidatedSource, destination: &ValidatedImage) -> Result<Plan> {
    let (source, layout) = (&planes.planes[0], planes.layout());
    let is_texture = |image: &ValidatedImage| matches!(image.place, Place::Texture(_));
    let holds_light = |image: &ValidatedImage| is_texture(image) && image.format.is_float();
    let mut settings = Settings::of(request)?;
    // An sRGB texture premultiplies light, which can be filtered as it is.
    let multiplies_light = source.format.is_srgb || destination.format.is_srgb && holds_light(source);
    let linear = settings.linear;
    settings.linear &= !multiplies_light;
    let mut colour = Colour::new(&settings, layout.format, destination.format.sample)?;
    if colour.missing.is_some() && (!colour.groups.is_empty() || destination.format.channels != layout.format.channels)
    {
        let reason =
            "on a device, missing samples need two images of the same one or two channels; a `Resampler` takes any";
        return Err(Error::invalid("channel count", layout.format.channels.max(destination.format.channels), reason));
    }
    if source.format.is_srgb {
        (colour.decodes, colour.encodes) = (true, !holds_light(destination));
    } else if destination.format.is_srgb && holds_light(source) {
        (colour.decodes, colour.encodes) = (linear, true);
    }
    if settings.method == Method::Nearest && colour.decodes == colour.encodes {
        (colour.decodes, colour.encodes) = (false, false);
    }
    let plan = Plan::with_colour(Geometry::new(request, layout.size())?, &settings, layout, colour)?;
    let converts = layout.format.converted_to(destination.format.channels).is_some();
    let format = if converts { destination.layout.format } else { layout.format };
    Layout { format, ..plan.output() }.check_destination(destination.layout)?;
    Ok(plan)
}
