//! What the user asked of the output, and the form of sample that follows from it.

use super::abilities::Abilities;
use super::target::Compression;
use crate::files::error::{Result, fail};
use crate::files::metadata::{Form, Meaning};
use crate::{PixelFormat, SampleType};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Depth {
    /// The source's sample type, if the format has it.
    #[default]
    Usual,
    Of(SampleType),
    /// As the source stores its samples.
    Kept,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wishes {
    pub compression: Compression,
    pub quality: Option<u8>,
    pub depth: Depth,
    pub dpi: Option<f64>,
    pub strip: bool,
}

impl Wishes {
    /// The form to write for pixels of this `format` that were `stored` so. `obstacle` is a reason why that cannot be kept.
    pub fn form(
        &self,
        (format, stored): (PixelFormat, Option<&Form>),
        is_nearest: bool,
        obstacle: Option<&str>,
        able: &Abilities,
        warnings: &mut Vec<String>,
    ) -> Result<Form> {
        let is_wanted = |stored: &&Form| match self.depth {
            Depth::Usual => is_nearest && stored.is_wide() && able.is_scientific,
            Depth::Of(_) => false,
            // Blends of indices or of a few bits need other values.
            Depth::Kept => {
                !able.is_render && (is_nearest || stored.bits >= 8 && !matches!(stored.meaning, Meaning::Index(_)))
            }
        };
        if let Some(stored) = stored.filter(is_wanted) {
            let channels = if matches!(stored.meaning, Meaning::Index(_)) { 1 } else { format.channels };
            let reason = match obstacle {
                _ if !(able.holds_form)(stored, channels) => format!("{} cannot hold them", able.name),
                Some(obstacle) => obstacle.into(),
                None => return Ok(stored.clone()),
            };
            warnings.push(format!("its {} samples are not kept as they are: {reason}", stored.describe()));
        }
        let (name, source) = (able.name, Form::of(format.sample));
        let form = match self.depth {
            Depth::Of(wanted) if able.samples.contains(&wanted) => return Ok(Form::of(wanted)),
            Depth::Of(wanted) => {
                fail!(CannotHold: "{name} cannot hold {} samples; TIFF can", Form::of(wanted).describe())
            }
            _ if able.samples.contains(&format.sample) => source.clone(),
            _ => Form::of(able.samples[able.samples.len() - 1]),
        };
        if form.bits < source.bits {
            let [from, to] = [&source, &form].map(Form::describe);
            warnings.push(format!("its {from} samples are written as {to}, the deepest that {name} is written with"));
        }
        Ok(form)
    }
}
