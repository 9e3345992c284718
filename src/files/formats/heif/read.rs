//! The primary item of a file, with its crop and turn made, and its metadata.

use std::collections::HashSet;

use oxideav_heif::derived::build_primary_graph;
use oxideav_heif::{Chroma, Colr, HeifFile, HeifFrame, ImageNode, Meta};

use super::compose::{Codec, ItemComposer, transformed, transformed_size};
use super::container;
use super::matrix::Matrix;
use crate::files::decode::{Limit, OpenedFile, Picture, Pixels};
use crate::files::error::{Result, fail};
use crate::files::metadata::Form;
use crate::files::metadata::colour::Cicp;
use crate::{Alpha, Sample, SampleType};

pub(super) fn read(opened: &OpenedFile, codec: Codec) -> Result<Picture> {
    primary_picture(opened, codec).map_err(container::in_own_words)
}

fn primary_picture(opened: &OpenedFile, codec: Codec) -> Result<Picture> {
    let mut bytes = opened.bytes()?;
    let (file, skips_essential) = container::open(&mut bytes)?;
    if file.meta.is_none() && file.has_moov() {
        fail!(Unsupported: "it is a video with no still picture");
    }
    let node = build_primary_graph(&file)?;
    let (picture, bits, colour) = if opened.skips_pixels {
        undecoded(&node)?
    } else {
        let (frame, colour) = ItemComposer { file: &file, codec, limit: opened.held }.whole(&node)?;
        let frame = transformed(frame, &node)?;
        let convert = if frame.format.bit_depth > 8 { pixels::<u16> } else { pixels::<u8> };
        (Picture::new(convert(&frame, &colour, opened.held)?), frame.format.bit_depth, Some(colour))
    };
    let mut picture = picture.with_alpha(if node.premultiplied_alpha { Alpha::Premultiplied } else { Alpha::Straight });
    picture.metadata.form = (!matches!(bits, 8 | 16)).then(|| Form::unsigned(bits.into()));
    describe(&mut picture, &file, &node, colour.as_ref());
    describe_others(&mut picture, file.meta()?, &node, file.has_moov());
    if skips_essential {
        picture.warnings.push("a property that it calls essential is unknown, and is ignored".into());
    }
    Ok(picture)
}

/// What the container says of an item's pixels, with their bits and their colour.
fn undecoded(node: &ImageNode) -> Result<(Picture, u8, Option<Colr>)> {
    let configuration = |coded: &ImageNode| {
        let av1 = coded.properties.av1c().map(|it| (it.bit_depth(), it.monochrome));
        av1.or(coded.properties.hvcc().map(|it| (it.bit_depth_luma(), it.chroma_format_idc == 0)))
    };
    let Some((bits, is_grey)) = node.coded_items().into_iter().find_map(configuration) else {
        fail!(Unsupported: "its picture is coded neither as AV1 nor as HEVC")
    };
    let mut first_inputs = std::iter::successors(Some(node), |node| node.inputs.first());
    let has_alpha = first_inputs.clone().any(|node| node.alpha.is_some());
    let colour = first_inputs.find_map(|node| node.properties.nclx().cloned());
    let channels = if is_grey { 1 } else { 3 } + usize::from(has_alpha);
    let sample = if bits > 8 { SampleType::U16 } else { SampleType::U8 };
    Ok((Picture::undecoded(transformed_size(node)?, channels, sample)?, bits, colour))
}

fn pixels<T: Sample>(frame: &HeifFrame, colour: &Colr, limit: Limit) -> Result<Pixels> {
    let (format, full) = (frame.format, f64::from(T::TYPE.full_scale()));
    let (colours, most) = (if format.chroma == Chroma::Mono { 1 } else { 3 }, f64::from(format.max_value()));
    let channels = colours + usize::from(format.has_alpha);
    let mut pixels = limit.allocate([frame.width, frame.height], channels, T::TYPE)?;
    let matrix = Matrix::new(colour, format.bit_depth, colours == 1)?;
    let rows = bytemuck::cast_slice_mut::<_, T>(pixels.bytes_mut()).chunks_exact_mut(frame.width as usize * channels);
    for (y, row) in (0..).zip(rows) {
        for (x, pixel) in (0..).zip(row.chunks_exact_mut(channels)) {
            let rgb = matrix.to_rgb(|plane| frame.sample(plane, x, y));
            pixel[..colours].iter_mut().zip(rgb).for_each(|(sample, value)| *sample = T::rounded(value * full));
            if format.has_alpha {
                pixel[colours] = T::rounded(f64::from(frame.sample(colours, x, y)) / most * full);
            }
        }
    }
    Ok(pixels)
}

fn describe(picture: &mut Picture, file: &HeifFile<&[u8]>, node: &ImageNode, colour: Option<&Colr>) {
    // A grid may leave the profile to its tiles.
    let profile =
        std::iter::successors(Some(node), |node| node.inputs.first()).find_map(|it| it.properties.icc_profile());
    picture.metadata.colour.profile = profile.map(Vec::from);
    if let Some(&Colr::Nclx { primaries, transfer, .. }) = colour {
        let cicp = Cicp::new(primaries as u8, transfer as u8);
        picture.metadata.colour.cicp = cicp.filter(|cicp| profile.is_none() || cicp.hdr_name().is_some());
    }
    for item in &node.metadata {
        match (&item.item_type, item.content_type.as_deref(), file.item_data(item.id)) {
            (b"Exif", _, Ok(data)) => picture.set_exif_box(&data),
            (b"mime", Some("application/rdf+xml"), Ok(data)) => picture.metadata.set_xmp(Some(&data)),
            _ => picture.metadata.uncarried.push("other metadata"),
        }
    }
    // The container's turn has been made, and EXIF only repeats it.
    picture.orientation = 1;
    if node.properties.irot().is_some_and(|turn| turn.angle % 2 == 1) {
        picture.metadata.transpose();
    }
}

/// Warns of the other pictures in the file.
fn describe_others(picture: &mut Picture, meta: &Meta, node: &ImageNode, has_video: bool) {
    let is_gain_map = |node: &ImageNode| node.properties.auxc().is_some_and(|it| it.aux_type.contains("gainmap"));
    let is_tone_map = |item: &u32| meta.item(*item).is_some_and(|item| item.item_type == *b"tmap");
    if node.other_auxiliaries.iter().any(is_gain_map) || meta.items.iter().any(|item| item.item_type == *b"tmap") {
        picture.warn_of_gain_map();
    }
    let has_others = node.depth.is_some() || !node.other_auxiliaries.iter().all(is_gain_map);
    picture.metadata.uncarried.extend(has_others.then_some("depth maps and mattes"));
    // Tiles and layers are parts of a picture, even if they are not marked as hidden.
    let derivations = meta.references.iter().filter(|it| it.reference_type == *b"dimg");
    let parts = HashSet::<_>::from_iter(derivations.flat_map(|it| &it.to_item_ids));
    let is_another = |alternatives: &Vec<u32>| {
        !alternatives.contains(&node.item.id) && !alternatives.iter().all(|id| parts.contains(id) || is_tone_map(id))
    };
    picture.warn_of_more_pictures(has_video || meta.display_order().iter().any(is_another));
}
