//! Shards, one above another, as one picture. Only one of them is open at a time.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::decode::{Picture, Streamed};
use super::error::{self, Error};
use super::input::{Input, InputOptions};
use crate::pixels::Layout;
use crate::sync::lock;
use crate::{Access, PixelFormat, Rect, Source, SourceResult};

struct Stack {
    options: InputOptions,
    layout: Layout,
    /// Each with its rows of the whole.
    shards: Vec<(PathBuf, Range<u32>)>,
    open: Mutex<Option<(usize, Input)>>,
}

impl InputOptions {
    /// Opens files of the same width and pixel format as one picture, with the first at the top. It has the first one's
    /// metadata.
    ///
    /// # Errors
    /// [`Error::Shard`], with an error of [`open`](Self::open) or with what differs from the first; and
    /// [`Error::Resample`] for no files or too many rows.
    pub fn open_stacked(&self, paths: &[impl AsRef<Path>]) -> Result<Input, Error> {
        let (options, mut shards, mut warnings) = (self.whole(), Vec::<(PathBuf, Range<u32>)>::new(), Vec::new());
        let mut first = None::<(Layout, _, _)>;
        for path in paths.iter().map(AsRef::as_ref) {
            let shard = open(&options, path, first.as_ref().map(|(layout, ..)| *layout))?;
            let (top, (width, height)) = (shards.last().map_or(0, |(_, rows)| rows.end), shard.size());
            let layout = Layout::new(width, top + height, shard.format())?;
            shards.push((path.into(), top..layout.height));
            warnings.extend(
                shard
                    .warnings()
                    .iter()
                    .map(ToString::to_string)
                    .filter(|it| !warnings.contains(it))
                    .collect::<Vec<_>>(),
            );
            first.get_or_insert_with(|| (layout, shard.file_format(), shard.metadata.clone())).0 = layout;
        }
        let (layout, file_format, metadata) =
            first.ok_or(crate::Error::invalid("shard count", 0, "give at least one"))?;
        let stack = Stack { options: options.clone(), layout, shards, open: Mutex::default() };
        Ok(options.input(Picture { metadata, warnings, ..Picture::streamed(stack) }, file_format))
    }
}

fn about(path: &Path, cause: Error) -> Error {
    Error::Shard { path: path.into(), cause: cause.into() }
}

/// Opens a shard, which must be like those of `stack`.
fn open(options: &InputOptions, path: &Path, stack: Option<Layout>) -> Result<Input, Error> {
    let refuse = |reason: String| Err(about(path, Error::Unsupported { reason }));
    if path.metadata().is_ok_and(|it| !it.is_file()) {
        return refuse("a shard must be a regular file, since it is opened twice".into());
    }
    let shard = options.open(path).map_err(|cause| about(path, cause))?;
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
        self.layout.format
    }

    fn access(&self) -> Access {
        Access::Restartable
    }

    fn read(&self, rect: Rect, mut bytes: &mut [u8]) -> SourceResult {
        let (mut kept, row_bytes) = (lock(&self.open), bytes.len() / rect.height as usize);
        let overlaps = |rows: &Range<u32>| rows.start < rect.rows().end && rect.y < rows.end;
        for (index, (path, rows)) in self.shards.iter().enumerate().filter(|(_, (_, rows))| overlaps(rows)) {
            let shard = kept.take().filter(|(own, _)| *own == index).map(|(_, shard)| shard);
            let (_, shard) =
                kept.insert((index, shard.map_or_else(|| open(&self.options, path, Some(self.layout)), Ok)?));
            let (part, own) = (
                Rect { y: rows.start, height: rows.len() as u32, ..rect }.intersection(rect),
                std::mem::take(&mut bytes),
            );
            let (own, rest) = own.split_at_mut(part.height as usize * row_bytes);
            let read: error::Result<()> = shard.read(Rect { y: part.y - rows.start, ..part }, own);
            bytes = read.map(|()| rest).map_err(|cause| about(path, Error::of_input(cause)))?;
        }
        Ok(())
    }
}

impl Streamed for Stack {}
