//! What a GIF's blocks say of the whole file, found without decoding any frame.

use crate::files::error::{Result, fail};

const EXTENSION: u8 = 0x21;
pub(super) const COMMENT: u8 = 0xfe;
const APPLICATION: u8 = 0xff;
const CONTROL: u8 = 0xf9;
const IMAGE: u8 = 0x2c;
const TRAILER: u8 = 0x3b;

#[derive(Default)]
pub(super) struct Survey {
    pub frames: usize,
    /// The screen, enlarged to hold every frame.
    pub canvas: [u32; 2],
    pub has_trailer: bool,
    /// How often it plays after the first time, where zero is for ever.
    pub repeats: Option<u16>,
    /// Whether a part of the canvas may be empty in some frame.
    pub has_alpha: bool,
    pub comments: Vec<Vec<u8>>,
    pub profile: Option<Vec<u8>>,
    pub xmp: Option<Vec<u8>>,
}

/// The blocks end at the trailer, or at whatever stands in its place.
pub(super) fn survey(file: &[u8]) -> Result<Survey> {
    let (mut rest, mut survey) = (file, Survey::default());
    let screen = take(&mut rest, 13)?;
    take(&mut rest, palette_bytes(screen[10]))?;
    let numbers = |bytes: &[u8]| [0, 2].map(|at| u32::from(u16::from_le_bytes([bytes[at], bytes[at + 1]])));
    let mut first_frame = None;
    survey.canvas = numbers(&screen[6..]);
    loop {
        match rest.split_off_first() {
            Some(&IMAGE) => {
                let descriptor = take(&mut rest, 9)?;
                take(&mut rest, palette_bytes(descriptor[8]) + 1)?;
                sub_blocks(&mut rest)?;
                let (corner, size) = (numbers(descriptor), numbers(&descriptor[4..]));
                first_frame.get_or_insert((corner, size));
                survey.canvas = [0, 1].map(|axis| survey.canvas[axis].max(corner[axis] + size[axis]));
                survey.frames += 1;
            }
            Some(&EXTENSION) => {
                let (label, raw) = (take(&mut rest, 1)?[0], rest);
                let data = sub_blocks(&mut rest)?.concat();
                match (label, &data[..]) {
                    (CONTROL, [flags, ..]) => {
                        survey.has_alpha |= flags >> 2 & 7 > 1 || survey.frames == 0 && flags & 1 == 1
                    }
                    (COMMENT, _) => survey.comments.push(data),
                    (APPLICATION, _) => match data.split_at_checked(11).unwrap_or_default() {
                        (b"NETSCAPE2.0" | b"ANIMEXTS1.0", &[1, low, high, ..]) => {
                            survey.repeats = Some(u16::from_le_bytes([low, high]))
                        }
                        (b"ICCRGBG1012", profile) => survey.profile = Some(profile.into()),
                        // The packet is not cut into blocks, and a ramp of 258 bytes brings readers to its end.
                        (b"XMP DataXMP", _) => {
                            survey.xmp = raw.get(12..(raw.len() - rest.len()).saturating_sub(258)).map(Vec::from)
                        }
                        _ => {}
                    },
                    _ => {}
                }
            }
            end @ (Some(&TRAILER) | None) => {
                survey.has_alpha |= first_frame != Some(([0, 0], survey.canvas));
                return Ok(Survey { has_trailer: end.is_some(), ..survey });
            }
            Some(other) if rest.contains(&IMAGE) && *other != 0 => {
                fail!("it has an unknown block after frame {}", survey.frames)
            }
            Some(_) => {}
        }
    }
}

fn palette_bytes(flags: u8) -> usize {
    if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) }
}

fn take<'a>(rest: &mut &'a [u8], len: usize) -> Result<&'a [u8]> {
    rest.split_off(..len).map_or_else(|| fail!("it is cut short"), Ok)
}

fn sub_blocks<'a>(rest: &mut &'a [u8]) -> Result<Vec<&'a [u8]>> {
    let mut blocks = Vec::new();
    while let len @ 1.. = take(rest, 1)?[0] {
        blocks.push(take(rest, len.into())?);
    }
    Ok(blocks)
}
