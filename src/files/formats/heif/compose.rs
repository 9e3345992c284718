//! Puts an item's planes together from those that a codec decodes: tiles, layers and alpha.

use oxideav_heif::compose::{self, GridCanvas, OverlayInput};
use oxideav_heif::{Chroma, Clap, Colr, HeifFile, HeifFrame, HeifPixelFormat, ImageKind, ImageNode, Plane, Property};

use crate::files::decode::Limit;
use crate::files::error::{Result, fail};
use crate::{Rect, memory};

pub(super) const SCALING_UNSUPPORTED: &str = "it asks to be scaled as it is decoded, which is not supported";

/// Planes, with the colour that their bitstream names.
pub(super) type Decoded = (HeifFrame, Colr);
/// Decodes an item's data, and refuses to make more than the given count of pixels. The last number counts threads.
pub(super) type Codec = fn(&ImageNode, &[u8], u64, usize) -> Result<Decoded>;

pub(super) struct ItemComposer {
    pub file: HeifFile,
    pub codec: Codec,
    pub limit: Limit,
}

/// `plane` gives each plane's stride in bytes, and its little-endian samples.
pub(super) fn frame(
    size: [u32; 2],
    chroma: Chroma,
    bits: u8,
    plane: impl Fn(usize) -> (usize, Vec<u8>),
) -> Result<HeifFrame> {
    let format = HeifPixelFormat::new(chroma, bits, false)?;
    let mut frame = HeifFrame::zeroed(1, 1, format)?;
    frame.planes = (0..chroma.colour_planes()).map(plane).map(|(stride, data)| Plane::new(stride, data)).collect();
    [frame.width, frame.height] = size;
    frame.validate()?;
    Ok(frame)
}

impl ItemComposer {
    /// The item before its own crop and turn, with its alpha.
    pub fn decode_with_alpha(&self, node: &ImageNode, threads: usize) -> Result<Decoded> {
        let (frame, colour) = self.decode_colour(node, threads)?;
        let Some(node) = &node.alpha else { return Ok((frame, colour)) };
        let (alpha, range) = self.decode_colour(node, threads)?;
        Ok((with_alpha(&frame, alpha, &range)?, colour))
    }

    /// As [`Self::whole`], without its alpha.
    pub fn decode_colour(&self, node: &ImageNode, threads: usize) -> Result<Decoded> {
        let (width, height) = node.reconstructed_size()?;
        let pixels = u64::from(width) * u64::from(height);
        self.limit.check([width.into(), height.into()], 4)?;
        // The codec's planes, ours, and a copy that is cropped or turned.
        memory::ensure(20 * pixels)?;
        let (frame, colour) = match (&node.kind, &node.inputs[..]) {
            (ImageKind::Coded(_), _) => {
                // A codec pads a picture to whole blocks.
                let most = (u64::from(width) + 128) * (u64::from(height) + 128);
                let (frame, colour) = (self.codec)(node, &self.file.item_data(node.item.id)?, most, threads)?;
                if frame.width < width || frame.height < height {
                    fail!("a picture of {width}x{height} holds only {}x{} pixels", frame.width, frame.height);
                }
                (
                    if (frame.width, frame.height) == (width, height) {
                        frame
                    } else {
                        compose::crop(&frame, 0, 0, width, height)?
                    },
                    colour,
                )
            }
            (ImageKind::Grid(grid), tiles) => {
                let (mut canvas, mut colour) = (GridCanvas::new(grid), None);
                for (index, tile) in tiles.iter().enumerate() {
                    let (tile, own) = self.decode_transformed(tile, threads)?;
                    canvas.place(index, &tile)?;
                    colour.get_or_insert(own);
                }
                (canvas.finish()?, colour.ok_or("its grid has no tiles")?)
            }
            (ImageKind::Overlay(overlay), layers) => {
                self.limit.check([width.into(), height.into()], 4 * layers.len())?;
                let decoded =
                    layers.iter().map(|layer| self.decode_transformed(layer, threads)).collect::<Result<Vec<_>>>()?;
                let inputs = decoded
                    .iter()
                    .zip(layers)
                    .map(|((frame, _), node)| OverlayInput::new(frame, node.premultiplied_alpha));
                let colour = decoded.first().ok_or("its overlay has no layers")?.1.clone();
                (compose::composite_overlay(overlay, &Vec::from_iter(inputs), Some(&colour))?, colour)
            }
            // A tone map's first input is the picture without its gain map.
            (ImageKind::Identity | ImageKind::ToneMap(_), [base, ..]) => self.decode_transformed(base, threads)?,
            _ => fail!(Unsupported: "its picture is derived from others in a way that is not supported"),
        };
        Ok((frame, node.properties.nclx().cloned().unwrap_or(colour)))
    }

    /// An item as another is derived from it.
    pub fn decode_transformed(&self, node: &ImageNode, threads: usize) -> Result<Decoded> {
        let (frame, colour) = self.decode_with_alpha(node, threads)?;
        Ok((transformed(frame, node)?, colour))
    }
}

/// Makes an item's crops and turns, in their order.
fn transformed(mut frame: HeifFrame, node: &ImageNode) -> Result<HeifFrame> {
    for entry in node.properties.transformative() {
        frame = match &entry.property {
            Property::Clap(aperture) => {
                let Rect { x, y, width, height } = crop([frame.width, frame.height], aperture)?;
                compose::crop(&frame, x, y, width, height)?
            }
            Property::Irot(turn) => compose::apply_irot(&frame, turn)?,
            Property::Imir(mirror) => compose::apply_imir(&frame, mirror)?,
            _ => fail!(Unsupported: "{SCALING_UNSUPPORTED}"),
        };
    }
    Ok(frame)
}

/// The size that [`transformed`] gives.
pub(super) fn transformed_size(node: &ImageNode) -> Result<[u32; 2]> {
    let mut size: [u32; 2] = node.reconstructed_size()?.into();
    for entry in node.properties.transformative() {
        match &entry.property {
            Property::Clap(aperture) => size = crop(size, aperture)?.size(),
            Property::Irot(turn) if turn.angle % 2 == 1 => size.reverse(),
            _ => {}
        }
    }
    Ok(size)
}

/// A crop is given in fractions, from the centre. As in libheif, its left edge is rounded down, and its top edge to the
/// nearest row.
pub(super) fn crop(size: [u32; 2], aperture: &Clap) -> Result<Rect> {
    let span = |whole: u32, len: f64, offset: f64, round: fn(f64) -> f64| {
        let start = round((f64::from(whole) - len) / 2.0 + offset);
        let [start, end] = [start, start + len.round()].map(|edge| edge.clamp(0.0, whole.into()) as u32);
        (start < end).then(|| (start, end - start)).ok_or("its crop is empty, or lies outside its picture")
    };
    let fraction = |numerator: f64, denominator: u32| numerator / f64::from(denominator);
    let &Clap { width_n, width_d, height_n, height_d, horiz_off_n, horiz_off_d, vert_off_n, vert_off_d, .. } = aperture;
    let (x, width) =
        span(size[0], fraction(width_n.into(), width_d), fraction(horiz_off_n.into(), horiz_off_d), f64::floor)?;
    let (y, height) =
        span(size[1], fraction(height_n.into(), height_d), fraction(vert_off_n.into(), vert_off_d), f64::round)?;
    Ok(Rect::new(x, y, width, height))
}

/// `range` is the alpha item's colour.
pub(super) fn with_alpha(frame: &HeifFrame, mut alpha: HeifFrame, range: &Colr) -> Result<HeifFrame> {
    if let Colr::Nclx { full_range: false, .. } = range {
        expand_range(&mut alpha);
    }
    Ok(compose::attach_alpha(frame, &alpha)?)
}

/// From video's 16 to 235, to all levels.
fn expand_range(alpha: &mut HeifFrame) {
    let (unit, most) = (f32::from(1u16 << (alpha.format.bit_depth - 8)), f32::from(alpha.format.max_value()));
    for y in 0..alpha.height {
        for x in 0..alpha.width {
            let share = (f32::from(alpha.sample(0, x, y)) / unit - 16.0) / 219.0;
            alpha.set_sample(0, x, y, (share.clamp(0.0, 1.0) * most + 0.5) as u16);
        }
    }
}
