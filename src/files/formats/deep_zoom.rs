//! Deep Zoom: a descriptor `NAME.dzi`, and a picture for each tile in `NAME_files/LEVEL/COLUMN_ROW.EXTENSION`. Its levels
//! are numbered up from the one of a single pixel.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::registry::Format;
use crate::files::encode::tiles::{PyramidWriter, Tile, TileWriter, Tiling};
use crate::files::encode::{Abilities, Encoder, FolderDestination, PageTarget, write_part};
use crate::files::error::{Result, fail};

/// A viewer blends neighbouring pixels as it zooms, and would show a seam without this.
const OVERLAP: u32 = 1;

/// The formats of tiles that a browser shows, each with the name that messages give the whole.
const TILE_FORMATS: [(Format, &str); 4] = [
    (Format::Jpeg, "JPEG Deep Zoom"),
    (Format::Png, "PNG Deep Zoom"),
    (Format::Webp, "WebP Deep Zoom"),
    (Format::Avif, "AVIF Deep Zoom"),
];

/// Deep Zoom with tiles of one format.
#[derive(Clone, Copy)]
pub(crate) struct DeepZoom {
    name: &'static str,
    encoder: &'static dyn Encoder,
}

impl DeepZoom {
    /// The folder that goes with a descriptor of this name. `None` if the name is of another kind.
    pub fn folder_of(path: &Path) -> Option<PathBuf> {
        let mut name = path.file_stem()?.to_owned();
        name.push("_files");
        path.extension()?.eq_ignore_ascii_case("dzi").then(|| path.with_file_name(name))
    }

    pub fn new(tiles: Format) -> Result<Self> {
        match (TILE_FORMATS.into_iter().find(|(format, _)| *format == tiles), tiles.codec().1) {
            (Some((_, name)), Some(encoder)) => Ok(Self { name, encoder }),
            _ => fail!(CannotHold: "Deep Zoom takes tiles in JPEG, PNG, WebP or AVIF, not in {tiles}"),
        }
    }

    /// Each tile is grey or RGB, and names the colour space. No viewer would look for other metadata there.
    pub fn abilities(self) -> Abilities {
        Abilities {
            name: self.name,
            max_side: i32::MAX as u32,
            has_overviews: true,
            holds_form: |_, _| false,
            exif_bytes: 0,
            xmp_bytes: 0,
            iptc_bytes: 0,
            keeps_resolution: |_| false,
            keeps_text: |_| false,
            ..self.encoder.abilities()
        }
    }

    /// `tile_side` includes the overlap, so that a tile is whole blocks of its codec.
    pub fn create(self, [descriptor, folder]: [&Path; 2], size: [u32; 2], tile_side: u32) -> Result<DeepZoomWriter> {
        let paths = [descriptor, folder].map(PathBuf::from);
        check_replaceable(&paths)?;
        let destination = FolderDestination::create(descriptor, folder)?;
        let (levels, step) = (Tiling::halved_levels(size, 1), [tile_side - 2 * OVERLAP; 2]);
        for number in 0..levels.len() {
            fs::create_dir(destination.new_folder().join(number.to_string()))?;
        }
        let tiling = Tiling { levels, step, overlap: OVERLAP, is_padded: false };
        Ok(DeepZoomWriter { encoder: self.encoder, tiling, paths, destination })
    }
}

pub(crate) struct DeepZoomWriter {
    encoder: &'static dyn Encoder,
    tiling: Tiling,
    /// The descriptor and its folder.
    paths: [PathBuf; 2],
    destination: FolderDestination,
}

impl DeepZoomWriter {
    fn extension(&self) -> &'static str {
        self.encoder.abilities().extensions[0]
    }
}

impl TileWriter for DeepZoomWriter {
    fn tiling(&self) -> &Tiling {
        &self.tiling
    }

    fn write(&self, target: &PageTarget, tile: Tile) -> Result<()> {
        let (number, [column, row]) = (self.tiling.levels.len() - 1 - tile.level, tile.index);
        let path = self.destination.new_folder().join(format!("{number}/{column}_{row}.{}", self.extension()));
        write_part(self.encoder, target, tile.size, &tile.pixels.samples, &mut File::create_new(path)?)
    }
}

impl PyramidWriter for DeepZoomWriter {
    fn commit(self: Box<Self>, target: &PageTarget) -> Result<()> {
        let ([width, height], side, extension) = (target.size, self.tiling.step[0], self.extension());
        let descriptor = format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<Image xmlns="http://schemas.microsoft.com/deepzoom/2008" Format="{extension}" Overlap="{OVERLAP}" TileSize="{side}">
  <Size Width="{width}" Height="{height}"/>
</Image>
"#
        );
        // Something may have been put there while the tiles were made.
        check_replaceable(&self.paths)?;
        Ok(self.destination.commit(descriptor.as_bytes())?)
    }
}

fn check_replaceable([descriptor, folder]: &[PathBuf; 2]) -> Result<()> {
    if descriptor.symlink_metadata().is_ok_and(|it| !it.is_file()) {
        fail!(CannotHold: "a Deep Zoom descriptor must be a regular file, and something else has its name");
    }
    let name = folder.display();
    match folder.symlink_metadata() {
        Ok(existing) if !existing.is_dir() => {
            fail!(CannotHold: "its tiles go into the folder {name}, but something else has that name")
        }
        Ok(_) if let Some(other) = first_other_than_tiles(folder)? => {
            fail!(CannotHold: "the folder {name} is not replaced, since {} is not part of a Deep Zoom picture; move it, or choose another name", other.display())
        }
        _ => Ok(()),
    }
}

/// A user's photos may have names like `2023/20230101_120000.jpg`, so the numbers must be ones that a tile can have.
fn first_other_than_tiles(folder: &Path) -> io::Result<Option<PathBuf>> {
    let number = |text: &str| text.parse::<u32>().ok().filter(|number| number.to_string() == text);
    let is_tile_name = |path: &Path, level: u32| {
        let index = path.file_stem().and_then(|stem| stem.to_str()?.split_once('_'));
        let has_tile_format = TILE_FORMATS.iter().any(|&(format, _)| Format::of_name(path) == Some(format));
        let is_in_level = |text| number(text).is_some_and(|index| index < 1 << level);
        has_tile_format && index.is_some_and(|(column, row)| is_in_level(column) && is_in_level(row))
    };
    let has_smallest_level = folder.join("0").is_dir();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let is_level = has_smallest_level && entry.file_type()?.is_dir();
        let Some(level) = entry.file_name().to_str().and_then(number).filter(|&level| is_level && level < u32::BITS)
        else {
            return Ok(Some(entry.path()));
        };
        for tile in entry.path().read_dir()? {
            let tile = tile?;
            if !tile.file_type()?.is_file() || !is_tile_name(&tile.path(), level) {
                return Ok(Some(tile.path()));
            }
        }
    }
    Ok(None)
}
