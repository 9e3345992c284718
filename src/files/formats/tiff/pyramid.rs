//! A TIFF with overviews, laid out as a Cloud Optimized GeoTIFF: all directories, and then the levels from the smallest.
//!
//! The smallest level is known last, so the tiles wait in a nameless file beside the output, and are copied in order at the end.

use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use super::directory;
use super::write::Tiff;
use crate::files::encode::tiles::{PyramidWriter, Tile, TileWriter, Tiling};
use crate::files::encode::{Abilities, Destination, Encoder, PageTarget, Place, Spool, encode_stored};
use crate::files::error::{Result, fail};
use crate::files::metadata::ifd::{self, Directory};
use crate::memory::zeroed;
use crate::sync::lock;
use crate::{Cancellation, SampleType};

/// GDAL wants each tile between its length and a copy of its last bytes, both this long. It can then fetch a tile without
/// the table of lengths, and see if the file has been edited since.
const FRAME_BYTES: usize = 4;
/// Such a length has 32 bits.
const MAX_TILE_BYTES: u64 = 1 << 30;
/// Small tiles are copied this much at a time.
const COPIED_BYTES: usize = 1 << 20;

pub(crate) struct TiffPyramid<'a> {
    tiling: Tiling,
    /// The lock only lets threads share the pyramid, whose writer need not be `Sync`.
    destination: Mutex<Destination<'a>>,
    spool: Mutex<Spooled>,
}

struct Spooled {
    file: Box<dyn Spool>,
    len: u64,
    /// For each level, row by row.
    tiles: Vec<Vec<SpooledTile>>,
}

#[derive(Clone, Copy, bytemuck::Zeroable)]
struct SpooledTile {
    offset: u64,
    /// Of its samples, and of the mask that follows them, which is zero if there is none.
    lens: [u32; 2],
}

impl SpooledTile {
    fn framed_lens(self) -> impl Iterator<Item = u64> {
        self.lens.into_iter().filter(|&len| len > 0).map(|len| u64::from(len) + 2 * FRAME_BYTES as u64)
    }
}

impl<'a> TiffPyramid<'a> {
    pub fn abilities(has_jpeg_tiles: bool) -> Abilities {
        let lossless = Abilities { has_overviews: true, ..Tiff.abilities() };
        if !has_jpeg_tiles {
            return lossless;
        }
        Abilities {
            name: "JPEG-tiled TIFF",
            samples: &[SampleType::U8],
            holds_form: |_, _| false,
            holds_bands: false,
            alpha: &[],
            takes_quality: true,
            ..lossless
        }
    }

    pub fn create(place: Place<'a>, target: &mut PageTarget, side: u32, cancellation: &Cancellation) -> Result<Self> {
        let tile_bytes = u64::from(side).pow(2) * target.pixel_bytes() as u64;
        if tile_bytes > MAX_TILE_BYTES {
            fail!(CannotHold: "a tile of {side}x{side} takes {tile_bytes} bytes, which passes the limit of {MAX_TILE_BYTES}; choose a smaller one");
        }
        target.tile = Some([side; 2]);
        let tiling =
            Tiling { levels: Tiling::halved_levels(target.size, side), step: [side; 2], overlap: 0, is_padded: true };
        let tiles =
            (0..tiling.levels.len()).map(|level| zeroed(tiling.grid(level).map(|it| it as usize).iter().product()));
        let (tiles, destination) =
            (tiles.collect::<crate::Result<_>>()?, Destination::create(place, false, cancellation)?);
        Ok(Self {
            tiling,
            spool: Mutex::new(Spooled { file: destination.spool()?, len: 0, tiles }),
            destination: destination.into(),
        })
    }
}

impl TileWriter for TiffPyramid<'_> {
    fn tiling(&self) -> &Tiling {
        &self.tiling
    }

    fn write(&self, target: &PageTarget, tile: Tile) -> Result<()> {
        let encoded = encode_stored(&Tiff, target, 0, tile.pixels)?;
        let (mut rest, mut lens) = (encoded.bytes.as_deref().unwrap_or_default(), [0; 2]);
        let mut framed = Vec::with_capacity(rest.len() + 4 * FRAME_BYTES);
        for (part, len) in encoded.parts.iter().zip(&mut lens) {
            let bytes;
            ((bytes, rest), *len) = (rest.split_at(part.len as usize), part.len as u32);
            framed.extend(len.to_le_bytes());
            framed.extend_from_slice(bytes);
            framed.extend_from_slice(&bytes[bytes.len() - FRAME_BYTES..]);
        }
        let [column, row] = tile.index.map(|index| index as usize);
        let spool = &mut *lock(&self.spool);
        spool.file.write_all(&framed)?;
        spool.tiles[tile.level][row * self.tiling.grid(tile.level)[0] as usize + column] =
            SpooledTile { offset: spool.len, lens };
        spool.len += framed.len() as u64;
        Ok(())
    }
}

impl PyramidWriter for TiffPyramid<'_> {
    fn commit(self: Box<Self>, target: &PageTarget) -> Result<()> {
        let Self { tiling, destination, spool } = *self;
        let mut destination = destination.into_inner().unwrap_or_else(PoisonError::into_inner);
        let spool = &mut *lock(&spool);
        let mut bytes = head(target, &tiling, spool)?;
        for tile in spool.tiles.iter().rev().flatten() {
            let start = bytes.len();
            bytes.resize(start + tile.framed_lens().sum::<u64>() as usize, 0);
            spool.file.seek(SeekFrom::Start(tile.offset))?;
            spool.file.read_exact(&mut bytes[start..])?;
            if bytes.len() >= COPIED_BYTES {
                destination.append(&bytes)?;
                bytes.clear();
            }
        }
        destination.append(&bytes)?;
        Ok(destination.commit()?)
    }
}

/// All that comes before the first tile. Its length depends on the offsets in it, so it is made until they agree.
fn head(target: &PageTarget, tiling: &Tiling, spool: &Spooled) -> Result<Vec<u8>> {
    let (note, mut first_tile) = (layout_note(target.has_mask), 0);
    loop {
        let is_big = first_tile + spool.len > u32::MAX.into();
        let first_directory = (ifd::header(0, is_big).len() + note.len()).next_multiple_of(2);
        let mut head = [ifd::header(first_directory as u64, is_big), note.clone().into_bytes()].concat();
        head.resize(first_directory, 0);
        let directories = directories(target, tiling, spool, first_tile)?;
        head.extend(ifd::chain_with_tile_tables_last(&directories, first_directory as u64, is_big));
        if head.len() as u64 == first_tile {
            return Ok(head);
        }
        first_tile = head.len() as u64;
    }
}

/// GDAL knows a Cloud Optimized GeoTIFF by this text after the header. The space leaves room to turn NO into YES.
fn layout_note(has_mask: bool) -> String {
    let mut note = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n".to_owned();
    note += "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n ";
    if has_mask {
        note += "MASK_INTERLEAVED_WITH_IMAGERY=YES\n";
    }
    format!("GDAL_STRUCTURAL_METADATA_SIZE={:06} bytes\n{note}", note.len())
}

/// In GDAL's order: the page, its mask, its overviews, and their masks.
fn directories(target: &PageTarget, tiling: &Tiling, spool: &Spooled, first_tile: u64) -> Result<Vec<Directory>> {
    let mut places = vec![[Vec::new(), Vec::new()]; spool.tiles.len()];
    let mut offset = first_tile;
    for (tiles, places) in spool.tiles.iter().zip(&mut places).rev() {
        for tile in tiles {
            for ((framed_len, len), places) in tile.framed_lens().zip(tile.lens).zip(&mut *places) {
                places.push((offset + FRAME_BYTES as u64, len.into()));
                offset += framed_len;
            }
        }
    }
    let masks = tiling.levels.iter().zip(&places).filter(|_| target.has_mask);
    let mut masks = masks.map(|(&size, [_, places])| directory::of_mask(target, size, places));
    let mut directories = vec![directory::of_page(target, &places[0][0])?];
    directories.extend(masks.next());
    for (&size, [places, _]) in tiling.levels.iter().zip(&places).skip(1) {
        let mut overview = directory::of_overview(target, size, places)?;
        overview.share_with(&directories[0]);
        directories.push(overview);
    }
    directories.extend(masks);
    Ok(directories)
}
