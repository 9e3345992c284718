//! The primary item of a file, with its crop and turn made, and its metadata.

use oxideav_heif::derived::build_primary_graph;
use oxideav_heif::{Chroma, Colr, HeifFile, HeifFrame, ImageNode, compose, rgb};

use super::compose::{Codec, ItemComposer};
use crate::files::decode::{Limit, OpenedFile, Picture, Pixels};
use crate::files::error::{Result, fail};
use crate::files::metadata::Form;
use crate::files::metadata::colour::Cicp;
use crate::{Alpha, Sample};

pub(super) fn read(opened: &OpenedFile, codec: Codec) -> Result<Picture> {
    let bytes = opened.bytes()?;
    let file = HeifFile::parse_borrowed(&bytes)?;
    if file.meta.is_none() && file.has_moov() {
        fail!(Unsupported: "it is a video with no still picture");
    }
    let node = build_primary_graph(&file)?;
    let (frame, colour) = ItemComposer { file: &file, codec, limit: opened.held }.whole(&node)?;
    if node.properties.transformative().any(|it| &it.property.box_type() == b"iscl") {
        fail!(Unsupported: "it asks to be scaled as it is decoded, which is not supported");
    }
    let frame = compose::apply_transforms_owned(frame, node.properties.transformative(), false)?;
    let (bits, convert) =
        (frame.format.bit_depth, if frame.format.bit_depth > 8 { pixels::<u16> } else { pixels::<u8> });
    let alpha = if node.premultiplied_alpha { Alpha::Premultiplied } else { Alpha::Straight };
    let mut picture = Picture::new(convert(&frame, &colour, opened.held)?).with_alpha(alpha);
    picture.metadata.form = (!matches!(bits, 8 | 16)).then(|| Form::unsigned(bits.into()));
    describe(&mut picture, &file, &node, &colour);
    Ok(picture)
}

fn pixels<T: Sample>(frame: &HeifFrame, colour: &Colr, limit: Limit) -> Result<Pixels> {
    let (format, full) = (frame.format, f64::from(T::TYPE.full_scale()));
    let (colours, most) = (if format.chroma == Chroma::Mono { 1 } else { 3 }, f64::from(format.max_value()));
    let channels = colours + usize::from(format.has_alpha);
    let mut pixels = limit.allocate([frame.width, frame.height], channels, T::TYPE)?;
    let mut each = bytemuck::cast_slice_mut::<_, T>(pixels.bytes_mut()).chunks_exact_mut(channels);
    rgb::for_each_pixel(frame.width, frame.height, format, &frame.planes, Some(colour), |rgb, alpha| {
        let Some(pixel) = each.next() else { return };
        pixel.iter_mut().zip(rgb).for_each(|(sample, value)| *sample = T::rounded(value * full));
        pixel[colours..].fill(T::rounded(f64::from(alpha) / most * full));
    })?;
    Ok(pixels)
}

fn describe(picture: &mut Picture, file: &HeifFile<&[u8]>, node: &ImageNode, colour: &Colr) {
    // A grid may leave the profile to its tiles.
    let profile =
        std::iter::successors(Some(node), |node| node.inputs.first()).find_map(|it| it.properties.icc_profile());
    picture.metadata.colour.profile = profile.map(Vec::from);
    if let &Colr::Nclx { primaries, transfer, .. } = colour {
        let cicp = Cicp::new(primaries as u8, transfer as u8);
        picture.metadata.colour.cicp = cicp.filter(|cicp| profile.is_none() || cicp.hdr_name().is_some());
    }
    for item in &node.metadata {
        match (&item.item_type, item.content_type.as_deref(), file.item_data(item.id)) {
            (b"Exif", _, Ok(data)) => {
                // It starts with the offset of the block.
                let block =
                    data.split_first_chunk().and_then(|(at, rest)| rest.get(u32::from_be_bytes(*at) as usize..));
                picture.set_exif(Some(block.unwrap_or_default()));
            }
            (b"mime", Some("application/rdf+xml"), Ok(data)) => picture.metadata.set_xmp(Some(&data)),
            _ => picture.metadata.uncarried.push("other metadata"),
        }
    }
    // The container's turn has been made, and EXIF only repeats it.
    picture.orientation = 1;
    if node.properties.irot().is_some_and(|turn| turn.angle % 2 == 1) {
        picture.metadata.transpose();
    }
    let is_gain_map = |node: &ImageNode| node.properties.auxc().is_some_and(|it| it.aux_type.contains("gainmap"));
    let info = oxideav_heif::info(file.original_bytes()).ok();
    if node.other_auxiliaries.iter().any(is_gain_map) || info.as_ref().is_some_and(|info| info.has_gain_map) {
        picture.warn_of_gain_map();
    }
    let has_others = node.depth.is_some() || !node.other_auxiliaries.iter().all(is_gain_map);
    picture.metadata.uncarried.extend(has_others.then_some("depth maps and mattes"));
    picture.warn_of_more_pictures(file.has_moov() || info.is_some_and(|info| info.frames > 1));
}
