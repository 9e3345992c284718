//! Decodes with `image-webp`. Frames are put on our own canvas, since its canvas clears too much after a small one.

use std::io::Cursor;
use std::sync::Arc;

use super::riff::{self, DISPOSES, REPLACES, flag};
use crate::files::decode::animation::{Animation, Disposal, Frame};
use crate::files::decode::{Limit, OpenedFile, Picture, Pixels};
use crate::files::error::{Result, fail};
use crate::files::metadata::Delay;
use crate::{PixelFormat, SampleType, memory};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let (bytes, limit) = (file.bytes()?, file.held);
    let promised = bytes[4..].first_chunk().map_or(0, |len| u32::from_le_bytes(*len) as usize).saturating_add(8);
    let body = &bytes[12..promised.clamp(12, bytes.len())];
    let find = |wanted| riff::chunks(body).find(|(name, _)| *name == wanted).map(|(_, contents)| contents);
    let header = find(b"VP8X").and_then(|header| Some((*header.first()?, riff::from_triples::<2>(header.get(4..)?)?)));
    let header = header.map(|(flags, size)| (flags, size.map(|side| side + 1)));
    // A length that lacks only the last chunk's padding is no loss.
    let is_cut = promised > bytes.len() + 1 || riff::leftover(body).iter().any(|&byte| byte != 0);
    let describe = |mut picture: Picture| {
        picture.metadata.colour.profile = find(b"ICCP").map(Vec::from);
        picture.metadata.set_xmp(find(b"XMP "));
        picture.set_exif(find(b"EXIF"));
        picture.is_lossy = find(b"VP8 ").is_some();
        picture.warnings.extend(is_cut.then(|| "it is damaged or cut short after its pixels".into()));
        picture
    };
    let Some((flags, size)) = header.filter(|(flags, _)| flags & flag::ANIMATION != 0) else {
        if find(b"VP8 ").or(find(b"VP8L")).is_none() {
            fail!("it is cut short, or has no picture");
        }
        // Some writers claim alpha for a lossy picture that has none.
        let alpha = if find(b"ALPH").or(find(b"VP8L")).is_some() { flag::ALPHA } else { 0 };
        let header = header.map(|(flags, size)| riff::extended_header(flags & alpha, size));
        let bare = riff::file(&[header.unwrap_or_default(), riff::coded(body)].concat());
        if file.skips_pixels {
            let decoder = image_webp::WebPDecoder::new(Cursor::new(bare))?;
            let channels = 3 + usize::from(decoder.has_alpha());
            return Ok(describe(Picture::undecoded(decoder.dimensions().into(), channels, SampleType::U8)?));
        }
        return Ok(describe(Picture::new(still(&bare, limit)?)));
    };
    if !has_all_frames(&bytes[12..], body, is_cut) {
        fail!("it is damaged or cut short among its frames");
    }
    let frames = || riff::chunks(body).filter(|(name, _)| *name == b"ANMF").map(|(_, frame)| frame);
    let mut described = describe(Picture::blank()?);
    let is_lossy = |frame: &[u8]| riff::chunks(frame.get(16..).unwrap_or_default()).any(|(name, _)| name == b"VP8 ");
    described.is_lossy = frames().any(is_lossy);
    if riff::chunks(body).any(|(name, _)| !matches!(name, b"VP8X" | b"ICCP" | b"ANIM" | b"ANMF" | b"EXIF" | b"XMP ")) {
        described.metadata.uncarried.push("unknown chunks, which may be damaged frames");
    }
    let animation = Animation {
        size,
        format: PixelFormat::conventional(SampleType::U8, 4),
        count: frames().count(),
        plays: find(b"ANIM").and_then(<[u8]>::last_chunk).map_or(0, |&plays| u16::from_le_bytes(plays).into()),
        has_poster: false,
        has_alpha: flags & flag::ALPHA != 0,
        drops_opaque_alpha: false,
        described,
    };
    let frames = Arc::<[Vec<u8>]>::from_iter(frames().map(Vec::from));
    animation.open(file, move || {
        let (frames, mut indices) = (frames.clone(), 0..frames.len());
        Ok(Box::new(move || frame(&frames[indices.next().ok_or("it has too few frames")?], limit)))
    })
}

/// An animation does not count its frames, so only its lengths can show that one is missing. `all` is what follows the
/// header, and `body` the part of it that the header's length covers.
fn has_all_frames(all: &[u8], body: &[u8], is_cut: bool) -> bool {
    let is_metadata = |name: &[u8]| name.starts_with(b"EXIF") || name.starts_with(b"XMP ");
    let has_frame = |bytes: &[u8]| bytes.windows(4).any(|name| name == b"ANMF");
    let leftover = riff::leftover(body);
    let ends_in_metadata =
        is_metadata(leftover) || riff::chunks(body).last().is_some_and(|(name, _)| is_metadata(name));
    // A length that is too great takes the next frame in.
    let swallows_frame = |(name, contents): riff::Chunk<'_>| match name {
        b"ANMF" => {
            let within = contents.get(16..).unwrap_or_default();
            riff::chunks(within).any(|(name, _)| name == b"ANMF") || has_frame(riff::leftover(within))
        }
        b"VP8X" | b"ANIM" => has_frame(contents),
        _ => false,
    };
    // An interrupted download may have zeros in place of its end.
    let is_garbage = |(name, _): riff::Chunk<'_>| !name.iter().all(|letter| (b' '..=b'~').contains(letter));
    (!is_cut || ends_in_metadata)
        && !has_frame(&all[body.len() - leftover.len()..])
        && !riff::chunks(body).any(|chunk| swallows_frame(chunk) || is_garbage(chunk))
}

fn frame(bytes: &[u8], limit: Limit) -> Result<Frame> {
    let (Some([x, y, width, height, milliseconds]), Some([flags, chunks @ ..])) =
        (riff::from_triples(bytes), bytes.get(15..))
    else {
        fail!("the header of a frame is cut short")
    };
    let has_alpha = riff::chunks(chunks).any(|(name, _)| matches!(name, b"ALPH" | b"VP8L"));
    let header = riff::extended_header(if has_alpha { flag::ALPHA } else { 0 }, [width + 1, height + 1]);
    let mut pixels = still(&riff::file(&[header, riff::coded(chunks)].concat()), limit)?;
    if !has_alpha {
        let opaque = pixels.bytes().chunks_exact(3).flat_map(|pixel| [pixel[0], pixel[1], pixel[2], 255]);
        pixels = Pixels::new(memory::collected(pixels.bytes().len() / 3 * 4, opaque)?, pixels.size(), 4)?;
    }
    let disposal = if flags & DISPOSES == 0 { Disposal::Keep } else { Disposal::Clear };
    Ok(Frame {
        pixels,
        corner: [2 * x, 2 * y],
        blends: flags & REPLACES == 0,
        disposal,
        delay: Delay(milliseconds.into(), 1000),
    })
}

/// The pixels of a whole file.
pub(crate) fn still(file: &[u8], limit: Limit) -> Result<Pixels> {
    // The lossy decoder pads missing data with zeros.
    if riff::chunks(file).next().is_none() {
        fail!("it is cut short");
    }
    let mut decoder = image_webp::WebPDecoder::new(Cursor::new(file))?;
    decoder.set_memory_limit(usize::try_from(limit.0).unwrap_or(usize::MAX));
    let mut pixels =
        limit.allocate(decoder.dimensions().into(), 3 + usize::from(decoder.has_alpha()), SampleType::U8)?;
    // The decoder works on an RGBA picture of its own.
    memory::ensure((pixels.bytes().len() / pixels.channels()) as u64 * 6)?;
    decoder.read_image(pixels.bytes_mut())?;
    Ok(pixels)
}
