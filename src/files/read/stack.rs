//! Shards, one above another, as one picture. Only one of them is open at a time.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::input::{Input, Origin};
use super::options::InputOptions;
use crate::files::decode::{Body, Picture, Pixels, Reading, Sequence, SequenceKind, Streamed};
use crate::files::error::{self, Error};
use crate::files::formats::Format;
use crate::files::metadata::{Metadata, Render};
use crate::pixels::Layout;
use crate::sync::lock;
use crate::{Access, PixelFormat, Rect, SampleType, Source, SourceResult};

struct Stack {
    options: InputOptions,
    reading: Reading,
    layout: Layout,
    /// Whether it stacks the masks of the shards, rather than their pixels.
    is_mask: bool,
    /// Each with its rows of the whole.
    shards: Vec<(PathBuf, Range<u32>)>,
    open: Mutex<Option<(usize, Input)>>,
    /// What arose while the shards were decoded.
    warnings: Mutex<Vec<String>>,
}

impl InputOptions {
    /// Opens files of the same width, pixel format and colour space as one picture, with the first at the top. It has
    /// the first one's metadata.
    ///
    /// # Errors
    /// [`Error::Shard`], with an error of [`open`](Self::open) or with what differs from the first; and
    /// [`Error::Resample`] for no files or too many rows.
    pub fn open_stacked(&self, paths: &[impl AsRef<Path>]) -> Result<Input, Error> {
        let (options, paths) =
            (self.without_reduction(), Vec::from_iter(paths.iter().map(|path| path.as_ref().to_owned())));
        let (picture, format) = stacked(&options, &paths, Reading::Usual)?;
        let again = Sequence::new(1, SequenceKind::Pages, move |_, reading| Ok(stacked(&options, &paths, reading)?.0));
        Input::new(picture, Origin { sequence: Some(again), page: None, ..self.without_reduction().origin(format) })
            .map_err(Error::of_input)
    }
}

fn stacked(options: &InputOptions, paths: &[PathBuf], reading: Reading) -> Result<(Picture, Format), Error> {
    let (mut shards, mut warnings) = (Vec::<(PathBuf, Range<u32>)>::new(), Vec::new());
    let (mut first, mut has_masks) = (None::<(Layout, Format, Metadata)>, false);
    let (mut ids, mut has_overscan) = (Vec::<u16>::new(), false);
    for path in paths {
        let shard = open(options, path, reading, first.as_ref().map(|(layout, ..)| *layout))?;
        let (top, (width, height)) = (shards.last().map_or(0, |(_, rows)| rows.end), shard.size());
        let layout = Layout::new(width, top + height, shard.format())?;
        shards.push((path.into(), top..layout.height));
        for warning in shard.known_warnings().chain(shard.left_out()) {
            if !warnings.contains(&warning) {
                warnings.push(warning);
            }
        }
        has_masks |= shard.mask().is_some();
        let (whole, _, metadata) = first.get_or_insert_with(|| (layout, shard.file_format(), shard.metadata().clone()));
        *whole = layout;
        if let Some(reason) = difference(metadata, shard.metadata(), layout.format) {
            return Err(in_shard(path, Error::Unsupported { reason }));
        }
        has_overscan |= shard.metadata().render.as_ref().is_some_and(Render::has_overscan);
        if let Some((words, _)) = shard.ids().and_then(Source::lend) {
            ids.extend_from_slice(bytemuck::cast_slice(words));
        }
        // An index means nothing in another shard's palette.
        metadata.form.take_if(|form| Some(&*form) != shard.metadata().form.as_ref());
    }
    let (layout, format, mut metadata) = first.ok_or(crate::Error::invalid("shard count", 0, "give at least one"))?;
    // These give the size of one shard.
    metadata.uncarried.extend(metadata.ome.take().map(|_| "OME description"));
    let whole = Rect::new(0, 0, layout.width, layout.height);
    match metadata.render.take() {
        // Only its colours can be read without what lies around them.
        Some(render) if has_overscan => metadata.uncarried.extend(render.losses()),
        render => metadata.render = render.map(|render| Render { display: whole, data: whole, ..render }),
    }
    let stack = |layout, is_mask| Stack {
        options: options.clone(),
        reading,
        layout,
        is_mask,
        shards: shards.clone(),
        open: Mutex::default(),
        warnings: Mutex::default(),
    };
    let mask = has_masks.then(|| Body::Streamed(Box::new(stack(layout, true))));
    let ids = match ids.len() / (layout.width as usize * layout.height as usize) {
        0 => None,
        words => Some(Pixels::new(ids, layout.size(), words).map_err(Error::of_input)?),
    };
    Ok((Picture { metadata, warnings, mask, ids, ..Picture::streamed(stack(layout, false)) }, format))
}

/// Why a shard's samples mean something else than the first one's, if they do.
fn difference(first: &Metadata, own: &Metadata, format: PixelFormat) -> Option<String> {
    let [first_marker, marker] = [first, own].map(|it| it.no_data.as_ref().map_or("none", |it| &it.text));
    if first_marker != marker {
        return Some(format!("its no-data value is {marker}, but the first shard's is {first_marker}"));
    }
    let renders = [first, own].map(|it| it.render.as_ref());
    let [first_primaries, primaries] = renders.map(|render| render.and_then(|it| it.shared.chromaticities));
    let [first_names, names] =
        renders.map(|render| render.map(|it| Vec::from_iter(it.channels.iter().chain(&it.ids).map(|it| &it.name))));
    let [first_is_rgb, is_rgb] = [first, own].map(|it| it.starts_with_rgb(format.channels));
    let what = if !first.colour.is_like(&own.colour, format) || first_primaries != primaries || first_is_rgb != is_rgb {
        "colour space"
    } else if first.colour_table != own.colour_table {
        "colour table"
    } else if first_names.zip(names).is_some_and(|(first, own)| first != own) {
        "list of channels"
    } else {
        return None;
    };
    Some(format!("its {what} is not the first shard's"))
}

fn in_shard(path: &Path, cause: Error) -> Error {
    Error::Shard { path: path.into(), cause: cause.into() }
}

/// Opens a shard, which must be like those of `stack`.
fn open(options: &InputOptions, path: &Path, reading: Reading, stack: Option<Layout>) -> Result<Input, Error> {
    let refuse = |reason: String| Err(in_shard(path, Error::Unsupported { reason }));
    if path.metadata().is_ok_and(|it| !it.is_file()) {
        return refuse("a shard must be a regular file, since it is opened twice".into());
    }
    let mut shard = options.open(path).map_err(|cause| in_shard(path, cause))?;
    if reading != Reading::Usual {
        shard = shard.page(0, reading).map_err(|cause| in_shard(path, Error::of_input(cause)))?;
    }
    let describe = |width: u32, format: PixelFormat| {
        let alpha = format.alpha.map_or(String::new(), |(_, kind)| format!(", alpha {kind}"));
        format!(
            "{width} pixels wide ({} channels of {} bits, {}{alpha})",
            format.channels,
            8 * format.sample.bytes(),
            format.transfer
        )
    };
    match stack.filter(|stack| (stack.width, stack.format) != (shard.size().0, shard.format())) {
        Some(stack) => refuse(format!(
            "it is {}, but the first shard is {}",
            describe(shard.size().0, shard.format()),
            describe(stack.width, stack.format)
        )),
        None => Ok(shard),
    }
}

impl Source for Stack {
    fn size(&self) -> (u32, u32) {
        self.layout.size().into()
    }

    fn format(&self) -> PixelFormat {
        if self.is_mask { PixelFormat::new(SampleType::U8, 1) } else { self.layout.format }
    }

    fn access(&self) -> Access {
        Access::Restartable
    }

    fn read(&self, rect: Rect, mut bytes: &mut [u8]) -> SourceResult {
        let (mut kept, row_bytes) = (lock(&self.open), bytes.len() / rect.height as usize);
        let overlaps = |rows: &Range<u32>| rows.start < rect.rows().end && rect.y < rows.end;
        for (index, (path, rows)) in self.shards.iter().enumerate().filter(|(_, (_, rows))| overlaps(rows)) {
            let shard = match kept.take().filter(|(own, _)| *own == index) {
                Some((_, shard)) => shard,
                None => open(&self.options, path, self.reading, Some(self.layout))?,
            };
            let (_, shard) = kept.insert((index, shard));
            let part = Rect { y: rows.start, height: rows.len() as u32, ..rect }.intersection(rect);
            let (own, rest) = std::mem::take(&mut bytes).split_at_mut(part.height as usize * row_bytes);
            bytes = rest;
            match if self.is_mask { shard.mask() } else { Some(&*shard as &dyn Source) } {
                Some(source) => {
                    let read = source.read(Rect { y: part.y - rows.start, ..part }, own);
                    read.map_err(|cause| in_shard(path, Error::of_input(cause)))?
                }
                // A shard without a mask is valid everywhere.
                None => own.fill(u8::MAX),
            }
            if part.rows().end == rows.end {
                lock(&self.warnings).extend(shard.finish()?);
            }
        }
        Ok(())
    }
}

impl Streamed for Stack {
    fn finish(&self) -> error::Result<Vec<String>> {
        Ok(lock(&self.warnings).clone())
    }
}
