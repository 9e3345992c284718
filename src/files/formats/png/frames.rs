//! The frames of an animated PNG.

use png::{BlendOp, DisposeOp};

use super::rows::{PngReader, make_native, open};
use crate::files::decode::animation::{Animation, Disposal, Frame};
use crate::files::decode::{Limit, OpenedFile, Picture, Pixels};
use crate::files::error::Result;
use crate::files::metadata::Delay;
use crate::pixels::Layout;

/// Whether the start of a file announces an animation.
pub(crate) fn is_animated(start: &[u8]) -> bool {
    let mut rest = start.get(8..).unwrap_or_default();
    while let Some((len, name)) = rest.split_first_chunk().filter(|(_, name)| !name.starts_with(b"IDAT")) {
        if name.starts_with(b"acTL") {
            return true;
        }
        rest = name.get((u32::from_be_bytes(*len) as usize).saturating_add(8)..).unwrap_or_default();
    }
    false
}

pub(super) fn read(
    file: &OpenedFile,
    layout: Layout,
    (control, has_poster): (png::AnimationControl, bool),
    described: Picture,
) -> Result<Picture> {
    let animation = Animation {
        size: layout.size(),
        format: layout.format,
        count: (control.num_frames as usize).saturating_add(has_poster.into()),
        has_poster,
        plays: control.num_plays,
        has_alpha: layout.format.alpha.is_some(),
        drops_opaque_alpha: false,
        described,
    };
    let own = file.clone();
    animation.open(file, move || {
        let (mut reader, limit) = (open(own.stream(), &own)?, own.held);
        let mut room = limit.allocate(layout.size(), layout.format.channels, layout.format.sample)?;
        Ok(Box::new(move || next_frame(&mut reader, &mut room, limit)))
    })
}

/// The decoder wants `room` for the whole canvas.
fn next_frame(reader: &mut PngReader, room: &mut Pixels, limit: Limit) -> Result<Frame> {
    let (format, whole_row) = (room.format(), room.bytes().len() / room.size()[1] as usize);
    let decoded = reader.next_frame(room.bytes_mut())?;
    let poster = png::FrameControl { dispose_op: DisposeOp::Background, delay_num: 0, ..Default::default() };
    let control = reader.info().frame_control.unwrap_or(poster);
    let mut pixels = limit.allocate([decoded.width, decoded.height], format.channels, format.sample)?;
    let rows = room.bytes().chunks(if reader.info().interlaced { whole_row } else { decoded.line_size });
    pixels
        .bytes_mut()
        .chunks_exact_mut(decoded.line_size)
        .zip(rows)
        .for_each(|(to, row)| to.copy_from_slice(&row[..to.len()]));
    make_native(pixels.bytes_mut(), format, reader.info());
    let disposal = match control.dispose_op {
        DisposeOp::None => Disposal::Keep,
        DisposeOp::Background => Disposal::Clear,
        DisposeOp::Previous => Disposal::Restore,
    };
    let delay = Delay(control.delay_num.into(), if control.delay_den == 0 { 100 } else { control.delay_den.into() });
    Ok(Frame {
        pixels,
        corner: [control.x_offset, control.y_offset],
        blends: control.blend_op == BlendOp::Over,
        disposal,
        delay,
    })
}
