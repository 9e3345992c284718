//! The primary item of a file, with its crop and turn made, and its metadata.

use std::collections::HashSet;
use std::sync::Arc;

use oxideav_heif::derived::build_primary_graph;
use oxideav_heif::{Colr, HeifFile, ImageNode, Meta, Property};

use super::compose::{Codec, ItemComposer, SCALING_UNSUPPORTED, crop, transformed_size};
use super::container;
use super::source::ItemSource;
use crate::files::decode::{Body, Cropped, OpenedFile, Picture, Streamed, turned};
use crate::files::error::{Result, fail};
use crate::files::metadata::Form;
use crate::files::metadata::colour::Cicp;
use crate::{Alpha, PixelFormat, SampleType};

pub(super) fn read(opened: &OpenedFile, codec: Codec) -> Result<Picture> {
    primary_picture(opened, codec).map_err(container::in_own_words)
}

fn primary_picture(opened: &OpenedFile, codec: Codec) -> Result<Picture> {
    let (file, skips_essential) = container::open(opened.bytes()?)?;
    if file.meta.is_none() && file.has_moov() {
        fail!(Unsupported: "it is a video with no still picture");
    }
    let node = build_primary_graph(&file)?;
    let composer = Arc::new(ItemComposer { file, codec, limit: opened.held });
    let (picture, bits, colour) = if opened.skips_pixels {
        undecoded(&node)?
    } else {
        let source = ItemSource::open(&composer, &node, &opened.threads)?;
        let (bits, colour) = (source.planes.format.bit_depth, source.planes.colour.clone());
        let source = transformed(Box::new(source), &node)?;
        let (size, PixelFormat { channels, sample, .. }) = (<[u32; 2]>::from(source.size()), source.format());
        let (_, is_large) = opened.layout(size.map(u64::from), channels, sample)?;
        let body = if is_large { Body::Streamed(source) } else { Body::Held(opened.held.hold(&*source)?) };
        (Picture::of(body), bits, Some(colour))
    };
    let file = &composer.file;
    let mut picture = picture.with_alpha(if node.premultiplied_alpha { Alpha::Premultiplied } else { Alpha::Straight });
    picture.metadata.form = (!matches!(bits, 8 | 16)).then(|| Form::unsigned(bits.into()));
    describe(&mut picture, file, &node, colour.as_ref());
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

/// Makes an item's crops and turns, in their order. The numbers are EXIF's orientations.
fn transformed(mut source: Box<dyn Streamed>, node: &ImageNode) -> Result<Box<dyn Streamed>> {
    for entry in node.properties.transformative() {
        source = match &entry.property {
            Property::Clap(aperture) => {
                let rect = crop(source.size().into(), aperture)?;
                Box::new(Cropped(source, rect))
            }
            Property::Irot(turn) => turned(source, [1, 8, 3, 6][usize::from(turn.angle % 4)]),
            Property::Imir(mirror) => turned(source, [4, 2][usize::from(mirror.axis % 2)]),
            _ => fail!(Unsupported: "{SCALING_UNSUPPORTED}"),
        };
    }
    Ok(source)
}

fn describe(picture: &mut Picture, file: &HeifFile, node: &ImageNode, colour: Option<&Colr>) {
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
