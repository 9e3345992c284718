//! Decodes one part, block by block, into the channels and the window that are wanted of it.

use exr::block::lines::LineRef;
use exr::meta::attribute::{ChannelDescription, IntegerBounds, SampleType as Stored};
use exr::prelude::{Vec2, f16};

use super::blocks::Contents;
use crate::files::decode::{OpenedFile, Picture, Pixels, Reading, SequenceKind};
use crate::files::error::Result;
use crate::files::metadata::{Form, Meaning, Render, Resolution};
use crate::{Alpha, PixelFormat, Rect, SampleType, Transfer, memory};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let (contents, own) = (Contents::read(file)?, file.clone());
    let count = contents.meta.headers.len();
    file.one_of(count, SequenceKind::Parts, move |index, reading| part(&own, &contents, index, reading))
}

fn part(file: &OpenedFile, contents: &Contents, index: usize, reading: Reading) -> Result<Picture> {
    let header = &contents.meta.headers[index];
    let all = &header.channels.list;
    let (ids, floats): (Vec<_>, Vec<_>) = (0..all.len()).partition(|&at| all[at].sample_type == Stored::U32);
    let (shown, has_alpha) = shown_channels(all, if floats.is_empty() { &ids } else { &floats });
    let others = Vec::from_iter(floats.iter().copied().filter(|at| !shown.contains(at)));
    let (display, data) = (header.shared_attributes.display_window, header.data_window());
    let (window, channels) = match reading {
        Reading::Render => (union(display, data), [&shown[..], &others].concat()),
        Reading::Usual | Reading::Stored => (display, shown.clone()),
    };
    let size = file.held.check([window.size.0 as u64, window.size.1 as u64], 4 * all.len())?;
    let picture = if file.skips_pixels {
        Picture::undecoded(size, channels.len(), SampleType::F32)?
    } else {
        let ids = if reading == Reading::Render { &ids[..] } else { &[] };
        decode(file, contents, index, window, reading, [&channels, ids])?
    };

    // A matte without colour is shown as grey, and is alpha only among the channels of a render.
    let matte = shown.iter().position(|&at| all[at].name == *"A").filter(|_| !has_alpha && !floats.is_empty());
    let alpha = if has_alpha { Some(shown.len() - 1) } else { matte.filter(|_| reading == Reading::Render) };
    let format = PixelFormat::new(picture.format.sample, picture.format.channels).with_transfer(Transfer::Linear);
    let format = alpha.map_or(format, |channel| format.with_alpha(channel, Alpha::Premultiplied));
    let shows_all = others.is_empty() && ids.is_empty() && matte.is_none() && union(display, data) == display;
    let mut picture = Picture { format, ..picture };
    let within = |inner: IntegerBounds| {
        let corner = union(display, data).position;
        Rect::new(
            inner.position.0.abs_diff(corner.0),
            inner.position.1.abs_diff(corner.1),
            inner.size.0 as u32,
            inner.size.1 as u32,
        )
    };
    let described = |indices: &[usize]| Vec::from_iter(indices.iter().map(|&at| all[at].clone()));
    let render = Render {
        shared: header.shared_attributes.clone(),
        own: header.own_attributes.clone(),
        channels: if floats.is_empty() { Vec::new() } else { described(&channels) },
        ids: described(&ids),
        display: within(display),
        data: within(data),
        is_whole: reading == Reading::Render || shows_all,
    };
    if !render.is_whole {
        let left_out =
            Vec::from_iter((0..all.len()).filter(|at| !shown.contains(at)).map(|at| all[at].name.to_string()));
        picture
            .warnings
            .extend((!left_out.is_empty()).then(|| format!("its channels {} are left out", left_out.join(", "))));
        picture
            .warnings
            .extend(render.has_overscan().then(|| "what lies outside its display window is left out".into()));
    }
    let metadata = &mut picture.metadata;
    metadata.resolution = Resolution::new([1.0, render.shared.pixel_aspect.into()], None);
    metadata.form = floats.is_empty().then(|| Form { meaning: Meaning::Id, ..Form::unsigned(32) });
    // Red comes first where a layer has all three colours. Otherwise the channels are in the order of their names.
    let is_red = |name: &str| name == "R" || name.ends_with(".R");
    metadata.is_rgb = (shown.len() >= 3 && is_red(&all[shown[0]].name.to_string())).then_some(true);
    metadata.render = Some(render);
    Ok(picture)
}

/// What lies in `window` of these channels and ids of a part.
fn decode(
    file: &OpenedFile,
    contents: &Contents,
    index: usize,
    window: IntegerBounds,
    reading: Reading,
    [channels, ids]: [&[usize]; 2],
) -> Result<Picture> {
    let header = &contents.meta.headers[index];
    let (all, data, size) = (&header.channels.list, header.data_window(), [window.size.0 as u32, window.size.1 as u32]);
    // The decoder holds a block of rows or tiles a few times.
    let block = header.max_block_pixel_size();
    file.held.check([block.0 as u64, block.1 as u64], 4 * all.len())?;
    memory::ensure(12 * all.len() as u64 * block.area() as u64)?;

    let words = |count| file.held.allocate(size, 2 * count, SampleType::U16);
    let mut pixels = if reading == Reading::Stored {
        words(channels.len())
    } else {
        file.held.allocate(size, channels.len(), SampleType::F32)
    }?;
    let mut own_ids = (!ids.is_empty()).then(|| words(ids.len())).transpose()?;
    let offset = [data.position.0 as i64 - window.position.0 as i64, data.position.1 as i64 - window.position.1 as i64];
    contents.for_each_block(file, index, |block| {
        for line in block.lines(&header.channels) {
            let stored = all[line.location.channel].sample_type;
            place(line, stored, channels, &mut pixels, offset)?;
            if let Some(pixels) = &mut own_ids {
                place(line, stored, ids, pixels, offset)?;
            }
        }
        Ok(())
    })?;
    Ok(Picture { ids: own_ids, ..Picture::new(pixels) })
}

fn union(a: IntegerBounds, b: IntegerBounds) -> IntegerBounds {
    let span = |[a, b]: [(i32, usize); 2]| {
        let (start, end) = (a.0.min(b.0), (i64::from(a.0) + a.1 as i64).max(i64::from(b.0) + b.1 as i64));
        (start, (end - i64::from(start)) as usize)
    };
    let (x, y) = (span([a, b].map(|it| (it.position.0, it.size.0))), span([a, b].map(|it| (it.position.1, it.size.1))));
    IntegerBounds::new(Vec2(x.0, y.0), Vec2(x.1, y.1))
}

/// Copies a line into the picture, if its channel is among `channels`. A picture of words takes the bits of ids.
fn place(
    line: LineRef<'_>,
    stored: Stored,
    channels: &[usize],
    pixels: &mut Pixels,
    [left, top]: [i64; 2],
) -> exr::error::UnitResult {
    let Some(channel) = channels.iter().position(|&channel| channel == line.location.channel) else { return Ok(()) };
    let (x, y) = (left + line.location.position.0 as i64, top + line.location.position.1 as i64);
    let (takes_bits, len) = (pixels.format().sample == SampleType::U16, pixels.size()[0] as usize * channels.len());
    let row =
        usize::try_from(y).ok().and_then(|y| pixels.bytes_mut().as_chunks_mut::<4>().0.chunks_exact_mut(len).nth(y));
    let Some(row) = row else { return Ok(()) };
    let (to, skipped) =
        (row[channel..].iter_mut().step_by(channels.len()).skip(x.max(0) as usize), (-x).max(0) as usize);
    macro_rules! copy {
        ($type:ty, $convert:expr) => {
            to.zip(line.read_samples::<$type>().skip(skipped))
                .try_for_each(|(to, from)| from.map(|from| *to = $convert(from).to_ne_bytes()))
        };
    }
    match stored {
        Stored::F16 => copy!(f16, f16::to_f32),
        Stored::F32 => copy!(f32, f32::from),
        Stored::U32 if takes_bits => copy!(u32, u32::from),
        Stored::U32 => copy!(u32, |id| id as f32),
    }
}

/// The colour and alpha of the unnamed layer, or else of the first that has colour, or else all the `candidates`. It
/// also says whether the last is alpha.
fn shown_channels(all: &[ChannelDescription], candidates: &[usize]) -> (Vec<usize>, bool) {
    let names = Vec::from_iter(candidates.iter().map(|&at| all[at].name.to_string()));
    let layers = names.iter().filter_map(|name| name.rfind('.').map(|dot| &name[..=dot]));
    let of_layer = |layer: &str| {
        let find = |channel: &str| {
            names.iter().position(|name| name.strip_prefix(layer) == Some(channel)).map(|at| candidates[at])
        };
        let colour: Option<Vec<_>> = ["R", "G", "B"].into_iter().map(find).collect();
        let alpha = find("A").filter(|&at| all[at].sample_type != Stored::U32);
        Some((colour.or(find("Y").map(|grey| vec![grey]))?.into_iter().chain(alpha).collect(), alpha.is_some()))
    };
    [""].into_iter().chain(layers).find_map(of_layer).unwrap_or((candidates.into(), false))
}
