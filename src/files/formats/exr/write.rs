//! All parts are held, and written together at the end.

use std::io::{BufWriter, Write};

use exr::meta::attribute::{ChannelDescription, SampleType as Stored};
use exr::prelude::{
    AnyChannel, AnyChannels, Encoding, FlatSamples, Image, ImageAttributes, IntegerBounds, Layer, LayerAttributes,
    WritableImage, f16,
};

use crate::files::decode::SequenceKind;
use crate::files::encode::{Abilities, Compression, EncodedPart, Encoder, Out, PageCollector, PageTarget};
use crate::files::error::Result;
use crate::{Alpha, SampleType};

pub(crate) struct Exr;

impl Encoder for Exr {
    fn abilities(&self) -> Abilities {
        Abilities {
            holds_sequence: |kind| kind == SequenceKind::Parts,
            // Readers keep coordinates within half of an `i32`'s range.
            max_side: (1 << 30) - 2,
            alpha: &[Alpha::Premultiplied],
            is_render: true,
            keeps_resolution: |it| !it.has_unit,
            ..Abilities::bare("OpenEXR", &["exr"], &[SampleType::F32])
        }
    }

    fn needs_seek(&self, _: &PageTarget) -> bool {
        true
    }

    /// Its planes, and a block of sixteen rows in each stage of its compression.
    fn whole_picture_bytes(&self, target: &PageTarget) -> Option<u64> {
        Some(target.row_bytes() as u64 * u64::from(target.size[1] + 4 * target.size[1].min(16)))
    }

    fn collector(&self) -> Option<Box<dyn PageCollector>> {
        Some(Box::<Parts>::default())
    }
}

#[derive(Default)]
struct Parts {
    shared: Option<ImageAttributes>,
    layers: Vec<Layer<AnyChannels<FlatSamples>>>,
}

impl PageCollector for Parts {
    fn add(&mut self, target: &PageTarget, _: &[EncodedPart], picture: Vec<u8>, _: &mut dyn Out) -> Result<()> {
        self.shared.get_or_insert_with(|| shared_attributes(target));
        self.layers.push(layer(target, &picture));
        Ok(())
    }

    fn close(self: Box<Self>, file: &mut dyn Out) -> Result<()> {
        let mut out = BufWriter::new(file);
        Image::from_layers(self.shared.ok_or("it has no part")?, self.layers).write().to_buffered(&mut out)?;
        Ok(out.flush()?)
    }
}

fn shared_attributes(PageTarget { metadata, size: [width, height], .. }: &PageTarget) -> ImageAttributes {
    match &metadata.render {
        Some(render) => render.shared.clone(),
        None => ImageAttributes {
            pixel_aspect: metadata.resolution.map_or(1.0, |it| (it.density[1] / it.density[0]) as f32),
            ..ImageAttributes::new(IntegerBounds::from_dimensions((*width as usize, *height as usize)))
        },
    }
}

fn layer(target: &PageTarget, picture: &[u8]) -> Layer<AnyChannels<FlatSamples>> {
    let usual = |name| ChannelDescription::named(name, Stored::F32);
    let (attributes, channels, ids) = match &target.metadata.render {
        // A transparent background may have added alpha.
        Some(render) if render.channels.is_empty() => (render.own.clone(), Vec::new(), &render.ids[..]),
        Some(render) => (render.own.clone(), [&render.channels[..], &[usual("A")]].concat(), &render.ids[..]),
        None => {
            let names: &[&str] = if target.channels < 3 { &["Y", "A"] } else { &["R", "G", "B", "A"] };
            (LayerAttributes::default(), names.iter().copied().map(usual).collect(), &[][..])
        }
    };
    let named = |channel: &ChannelDescription, samples| AnyChannel {
        quantize_linearly: channel.quantize_linearly,
        ..AnyChannel::new(channel.name.clone(), samples)
    };
    let floats = channels.iter().take(target.channels).enumerate().map(|(at, channel)| {
        let values =
            picture.as_chunks().0[at..].iter().step_by(target.channels).map(|&bytes| f32::from_ne_bytes(bytes));
        // Overshoot must not make a bright value infinite.
        let half = |value: f32| f16::from_f32(if value.is_finite() { value.clamp(-65504.0, 65504.0) } else { value });
        let samples = if channel.sample_type == Stored::F16 {
            FlatSamples::F16(values.map(half).collect())
        } else {
            FlatSamples::F32(values.collect())
        };
        named(channel, samples)
    });
    let whole = ids.iter().enumerate().map(|(at, channel)| {
        named(channel, FlatSamples::U32(target.ids[at..].iter().step_by(ids.len()).copied().collect()))
    });
    let encoding =
        if target.compression == Compression::None { Encoding::UNCOMPRESSED } else { Encoding::SMALL_LOSSLESS };
    Layer::new(
        (target.size[0] as usize, target.size[1] as usize),
        attributes,
        encoding,
        AnyChannels::sort(floats.chain(whole).collect()),
    )
}
