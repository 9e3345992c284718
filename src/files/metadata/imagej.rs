//! ImageJ's hyperstacks: their axes, the size of a pixel, and each channel's colours.

use super::change::{Affine, Change};
use super::ifd::{Directory, Field, tag};
use super::resolution::Resolution;

/// The lengths of the blocks, and the blocks. The first lists the kinds of the others.
const BLOCK_LENS: u16 = 50838;
const BLOCKS: u16 = 50839;
const MAGIC: [u8; 4] = *b"IJIJ";

#[derive(Clone)]
pub(crate) struct ImageJ {
    /// The lines of the description, each a name and a value.
    entries: Vec<(String, String)>,
    /// The pixels in one unit, along each axis.
    density: Option<Resolution>,
    /// Labels, notes, display ranges, colour tables and selections, each with its kind. Little-endian.
    blocks: Vec<([u8; 4], Vec<u8>)>,
}

impl ImageJ {
    pub fn from_tiff(directory: &Directory) -> Option<Self> {
        let text = directory.text(tag::DESCRIPTION).filter(|text| text.starts_with("ImageJ="))?;
        let entries =
            text.lines().filter_map(|line| line.split_once('=')).map(|(name, value)| (name.into(), value.into()));
        let is_calibrated = text.contains("\nunit=");
        Some(Self {
            entries: entries.collect(),
            density: directory.density().filter(|_| is_calibrated),
            blocks: blocks(directory).unwrap_or_default(),
        })
    }

    /// For the pages after the first, which do not describe the stack.
    pub fn without_blocks(&self) -> Self {
        Self { entries: self.entries.clone(), density: self.density, blocks: Vec::new() }
    }

    fn number<T: std::str::FromStr>(&self, name: &str) -> Option<T> {
        self.entries.iter().find(|entry| entry.0 == name)?.1.trim().parse().ok()
    }

    pub fn planes(&self) -> Option<usize> {
        self.number("images")
    }

    pub fn uncalibrate(&mut self, lost: &mut Vec<&'static str>) {
        lost.extend(self.density.take().map(|_| "ImageJ's pixel size"));
        self.remove(&["unit", "yunit"], &[]);
    }

    pub fn changed(mut self, change: &Change<'_>, lost: &mut Vec<&'static str>) -> Self {
        let origin = ["xorigin", "yorigin"].map(|name| self.number::<f64>(name));
        self.remove(&["xorigin", "yorigin"], &[]);
        match change.to_source {
            Some(matrix) => {
                let scaled = |it: Resolution| Resolution {
                    density: matrix.steps(it.density.map(f64::recip)).map(f64::recip),
                    ..it
                };
                self.density = self.density.map(scaled);
                let moved = matrix.inverse().apply(origin.map(|it| it.unwrap_or(0.0)));
                if origin != [None; 2] {
                    self.entries.extend(
                        ["xorigin", "yorigin"].map(String::from).into_iter().zip(moved.map(|it| it.to_string())),
                    );
                }
            }
            None => self.uncalibrate(lost),
        }
        if change.to_source != Some(Affine::IDENTITY) && self.remove(&[], &[*b"roi ", *b"over"]) {
            lost.push("ImageJ's selections and overlays");
        }
        if change.gain() != 1.0
            && self.remove(&["min", "max", "cf", "c0", "c1", "c2", "c3", "c4", "vunit"], &[*b"rang"])
        {
            lost.push("ImageJ's display ranges and calibration of values");
        }
        if !change.has_all_pages {
            self.remove(
                &["images", "channels", "slices", "frames", "hyperstack", "mode"],
                &[*b"labl", *b"rang", *b"luts"],
            );
        }
        self
    }

    /// Says whether anything was there.
    fn remove(&mut self, names: &[&str], kinds: &[[u8; 4]]) -> bool {
        let entries = self.entries.extract_if(.., |(name, _)| names.contains(&&**name)).count();
        entries + self.blocks.extract_if(.., |(kind, _)| kinds.contains(kind)).count() > 0
    }

    /// Only the first page describes the stack.
    pub fn write(&self, directory: &mut Directory, is_first: bool) {
        self.density.into_iter().for_each(|density| directory.set_resolution(density));
        if !is_first {
            return;
        }
        let text: String = self.entries.iter().map(|(name, value)| format!("{name}={value}\n")).collect();
        directory.fields.insert(tag::DESCRIPTION, Field::text(&text));
        if !self.blocks.is_empty() {
            let kinds = self
                .blocks
                .chunk_by(|a, b| a.0 == b.0)
                .flat_map(|run| [u32::from_be_bytes(run[0].0), run.len() as u32]);
            let header =
                Vec::from_iter([u32::from_be_bytes(MAGIC)].into_iter().chain(kinds).flat_map(u32::to_le_bytes));
            let all = Vec::from_iter([&header[..]].into_iter().chain(self.blocks.iter().map(|block| &block.1[..])));
            let lens = Vec::from_iter(all.iter().map(|block| block.len() as u64));
            directory.fields.extend([(BLOCK_LENS, Field::longs(&lens)), (BLOCKS, Field::bytes(&all.concat()))]);
        }
    }
}

fn blocks(directory: &Directory) -> Option<Vec<([u8; 4], Vec<u8>)>> {
    let mut rest = directory.bytes(BLOCKS)?;
    let mut parts = directory.numbers(BLOCK_LENS).into_iter().map(|len| rest.split_off(..len as usize));
    let (&magic, kinds) = parts.next()??.as_chunks::<4>().0.split_first()?;
    let is_big_endian = magic == MAGIC;
    let number = |bytes| if is_big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) };
    let mut blocks = Vec::new();
    for &[kind, count] in kinds.as_chunks().0 {
        let kind = number(kind).to_be_bytes();
        let size = match &kind {
            b"info" | b"labl" | b"prop" => 2,
            b"rang" => 8,
            _ => 1,
        };
        for _ in 0..number(count) {
            let mut block = parts.next()??.to_vec();
            block.chunks_exact_mut(size).filter(|_| is_big_endian).for_each(<[u8]>::reverse);
            blocks.push((kind, block));
        }
    }
    Some(blocks)
}
