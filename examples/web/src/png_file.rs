//! The whole of a resized picture as a PNG. It is made a tile at a time, so that the panes get their tiles meanwhile.

use std::io::{self, Write};

use js_sys::{Array, Uint8Array};
use wasm_bindgen::prelude::*;
use wgpu_resample::{Image, Method, Rect};

use crate::picture::Picture;

/// Wider than a pane's tile, since `neural` computes a margin around each.
const TILE_SIZE: [u32; 2] = [512, 256];
const CHUNK_BYTES: usize = 1 << 20;

/// Hands the file's bytes to JavaScript as they come, since the module's memory never shrinks.
struct Parts(Array);

impl Write for Parts {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.push(&Uint8Array::from(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[wasm_bindgen]
pub struct PngFile {
    picture: Picture,
    method: Method,
    size: [u32; 2],
    /// The top left corner of the next tile.
    corner: [u32; 2],
    /// The row of tiles that is being made.
    strip: Image<u8>,
    writer: png::StreamWriter<'static, Parts>,
}

#[wasm_bindgen]
impl PngFile {
    /// The file's bytes are pushed onto `parts`.
    #[wasm_bindgen(constructor)]
    pub fn new(picture: &Picture, method: &str, size: &[u32], parts: Array) -> Result<Self, JsError> {
        let [width, height] = size.try_into()?;
        let mut encoder = png::Encoder::new(Parts(parts), width, height);
        encoder.set_color(if picture.channels() == 4 { png::ColorType::Rgba } else { png::ColorType::Rgb });
        encoder.set_compression(png::Compression::Fast);
        Ok(Self {
            picture: picture.clone(),
            method: method.parse()?,
            size: [width, height],
            corner: [0, 0],
            strip: Image::new(width, height.min(TILE_SIZE[1]), picture.channels())?,
            writer: encoder.write_header()?.into_stream_writer_with_size(CHUNK_BYTES)?,
        })
    }

    /// Makes the next tile, and gives the share of the picture that is done. At 1, call `finish`.
    #[wasm_bindgen(js_name = addTile)]
    pub async fn add_tile(&mut self) -> Result<f64, JsError> {
        let ([width, height], [left, top]) = (self.size, self.corner);
        let rect = Rect::new(left, top, TILE_SIZE[0].min(width - left), TILE_SIZE[1].min(height - top));
        let tile = self.picture.tile(self.method, self.size, rect).await?;

        let (row_bytes, start) = (width as usize * tile.channels(), left as usize * tile.channels());
        for (row, tile_row) in self.strip.as_mut_slice().chunks_mut(row_bytes).zip(tile.view().rows()) {
            row[start..][..tile_row.len()].copy_from_slice(tile_row);
        }
        let right = left + rect.width;
        if right < width {
            self.corner = [right, top];
        } else {
            self.writer.write_all(&self.strip.as_slice()[..row_bytes * rect.height as usize])?;
            self.corner = [0, top + rect.height];
        }
        let rows_done = f64::from(top) + f64::from(rect.height) * f64::from(right) / f64::from(width);
        Ok(rows_done / f64::from(height))
    }

    pub fn finish(self) -> Result<(), JsError> {
        Ok(self.writer.finish()?)
    }
}
