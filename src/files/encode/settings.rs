//! What the user asked of the output, and the form of sample that follows from it.

use super::abilities::Abilities;
use super::target::Compression;
use crate::files::error::{Result, fail};
use crate::files::metadata::{Form, Meaning, Resolution};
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
pub(crate) struct OutputSettings {
    pub compression: Compression,
    pub quality: Option<u8>,
    pub depth: Depth,
    pub dpi: Option<f64>,
    pub strip: bool,
    pub flatten: bool,
    pub progressive: bool,
}

impl OutputSettings {
    pub fn check(&self) -> crate::Result<()> {
        if let Some(quality) = self.quality.filter(|it| !(1..=100).contains(it)) {
            return Err(crate::Error::invalid("quality", quality, "it must be from 1 to 100"));
        }
        self.dpi.map_or(Ok(()), Resolution::check_dpi)
    }

    /// The form to write for pixels of this `format` that were `stored` so. `obstacle` is a reason why that cannot be kept.
    pub fn form(
        &self,
        (format, stored): (PixelFormat, Option<&Form>),
        is_nearest: bool,
        obstacle: Option<&str>,
        abilities: &Abilities,
        warnings: &mut Vec<String>,
    ) -> Result<Form> {
        let is_wanted = |stored: &&Form| match self.depth {
            Depth::Usual => is_nearest && stored.is_wide() && abilities.is_scientific,
            Depth::Of(_) => false,
            // Blends of indices or of a few bits need other values.
            Depth::Kept => {
                !abilities.is_render && (is_nearest || stored.bits >= 8 && !matches!(stored.meaning, Meaning::Index(_)))
            }
        };
        if let Some(stored) = stored.filter(is_wanted) {
            let channels = if matches!(stored.meaning, Meaning::Index(_)) { 1 } else { format.channels };
            let reason = match obstacle {
                _ if !(abilities.holds_form)(stored, channels) => format!("{} cannot hold them", abilities.name),
                Some(obstacle) => obstacle.into(),
                None => return Ok(stored.clone()),
            };
            warnings.push(format!("its {} samples are not kept as they are: {reason}", stored.describe()));
        }
        let (name, source) = (abilities.name, Form::of(format.sample));
        let form = match self.depth {
            Depth::Of(wanted) if abilities.samples.contains(&wanted) => return Ok(Form::of(wanted)),
            Depth::Of(wanted) => {
                fail!(CannotHold: "{name} cannot hold {} samples; a lossless TIFF can", Form::of(wanted).describe())
            }
            _ if abilities.samples.contains(&format.sample) => source.clone(),
            _ => Form::of(abilities.samples[abilities.samples.len() - 1]),
        };
        if form.bits < source.bits {
            // Signed and wide samples are decoded as floats, but the user knows them as they are stored.
            let [from, to] = [stored.filter(|it| it.is_measurement()).unwrap_or(&source), &form].map(Form::describe);
            warnings.push(format!("its {from} samples are written as {to}, the deepest that {name} is written with"));
        }
        Ok(form)
    }
}
