//! OpenEXR, which holds linear light and premultiplied alpha.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};

use exr::prelude::{Encoding, Image, ReadChannels, ReadLayers, SpecificChannels, Vec2, WritableImage};

use crate::files::decode::{Limit, Picture, Pixels, Stream};
use crate::files::encode::{Abilities, Compression, Encoder, Part, Target};
use crate::files::error::{Result, fail};
use crate::files::memory::{self, zeroed};
use crate::{Alpha, SampleType};

/// The data window of the first part.
pub(crate) fn read(mut input: &mut dyn Stream, limit: Limit) -> Result<Picture> {
    let headers = exr::meta::MetaData::read_from_buffered(&mut input, false)?.headers;
    let Some(header) = headers.first() else { fail!("it has no picture") };
    if header.deep {
        fail!(Unsupported: "deep OpenEXR is not supported");
    }
    if header.channels.list.iter().any(|channel| channel.sampling != exr::math::Vec2(1, 1)) {
        fail!(Unsupported: "OpenEXR with subsampled channels is not supported");
    }
    let names: Vec<_> = header.channels.list.iter().map(|channel| channel.name.to_string()).collect();
    let size = limit.check([header.layer_size.0 as u64, header.layer_size.1 as u64], 4 * names.len())?;
    let Some(chosen) = choose_channels(&names) else {
        fail!(Unsupported: "none of its channels ({}) are R, G and B, or Y", names.join(", "));
    };
    // The decoder holds every channel, and a block of rows or tiles twice more.
    let rows = header.layer_size.1 + 2 * header.max_block_pixel_size().1;
    memory::ensure(4 * (names.len() * header.layer_size.0) as u64 * rows as u64)?;
    Seek::rewind(&mut input)?;
    let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels().first_valid_layer();
    let image = reader.all_attributes().from_buffered(input)?;
    let mut samples: Vec<f32> = zeroed(header.layer_size.area() * chosen.len())?;
    for (channel, &index) in chosen.iter().enumerate() {
        let Some(plane) = image.layer_data.channel_data.list.get(index) else { fail!("a channel is missing") };
        samples[channel..]
            .iter_mut()
            .step_by(chosen.len())
            .zip(plane.sample_data.values_as_f32())
            .for_each(|(to, from)| *to = from);
    }
    let mut picture =
        Picture::new(Pixels::new(samples, size, chosen.len())?).with_alpha(Alpha::Premultiplied).in_linear_light();
    let left_out: Vec<_> =
        (0..names.len()).filter(|index| !chosen.contains(index)).map(|index| &*names[index]).collect();
    picture
        .warnings
        .extend((!left_out.is_empty()).then(|| format!("its channels {} are left out", left_out.join(", "))));
    picture.metadata.uncarried.extend(header.shared_attributes.chromaticities.map(|_| "OpenEXR chromaticities"));
    picture
        .metadata
        .uncarried
        .extend((header.data_window() != header.shared_attributes.display_window).then_some("OpenEXR display window"));
    picture.warn_of_more_pictures(headers.len() > 1);
    Ok(picture)
}

/// The colour and alpha of the unnamed layer, or else of the first that has colour, or else a lone channel.
fn choose_channels(names: &[String]) -> Option<Vec<usize>> {
    let layers = names.iter().filter_map(|name| name.rfind('.').map(|dot| &name[..=dot]));
    let of_layer = |layer: &str| {
        let find = |channel: &str| names.iter().position(|name| name.strip_prefix(layer) == Some(channel));
        let colour: Option<Vec<_>> = ["R", "G", "B"].into_iter().map(find).collect();
        Some(colour.or(find("Y").map(|grey| vec![grey]))?.into_iter().chain(find("A")).collect())
    };
    [""].into_iter().chain(layers).find_map(of_layer).or((names.len() == 1).then(|| vec![0]))
}

pub(crate) struct Exr;

impl Encoder for Exr {
    fn abilities(&self) -> Abilities {
        Abilities {
            // Readers keep coordinates within half of an `i32`'s range.
            max_side: (1 << 30) - 2,
            alpha: &[Alpha::Premultiplied],
            is_linear: true,
            ..Abilities::bare("OpenEXR", &["exr"], &[SampleType::F32])
        }
    }

    fn needs_seek(&self, _: &Target) -> bool {
        true
    }

    /// A block of sixteen rows, in each stage of its compression.
    fn whole_picture_bytes(&self, target: &Target) -> Option<u64> {
        Some(4 * target.row_bytes() as u64 * u64::from(target.size[1].min(16)))
    }

    fn finish(&self, target: &Target, _: &[Part], picture: &[u8], file: &mut File) -> Result<()> {
        let mut out = BufWriter::new(file);
        write(target, picture, &mut out)?;
        Ok(out.flush()?)
    }
}

fn write(target: &Target, samples: &[u8], out: &mut BufWriter<&mut File>) -> Result<()> {
    let [width, height] = target.size.map(|side| side as usize);
    let at = |Vec2(x, y): Vec2<usize>, channel: usize| -> f32 {
        bytemuck::pod_read_unaligned(&samples[((y * width + x) * target.channels + channel) * 4..][..4])
    };
    let encoding = match target.compression {
        Compression::None => Encoding::UNCOMPRESSED,
        Compression::Fast | Compression::Best => Encoding::SMALL_LOSSLESS,
    };
    macro_rules! write_channels {
        ($($name:literal = $channel:literal),+) => {{
            let channels = SpecificChannels::build()$(.with_channel::<f32>($name))+.with_pixel_fn(|pixel| ($(at(pixel, $channel),)+));
            Image::from_encoded_channels((width, height), encoding, channels).write().to_buffered(out)
        }};
    }
    Ok(match target.channels {
        1 => write_channels!("Y" = 0),
        2 => write_channels!("Y" = 0, "A" = 1),
        3 => write_channels!("R" = 0, "G" = 1, "B" = 2),
        _ => write_channels!("R" = 0, "G" = 1, "B" = 2, "A" = 3),
    }?)
}
