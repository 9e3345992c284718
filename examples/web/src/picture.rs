//! The visitor's picture, and tiles of it at any size.

use std::cell::RefCell;
use std::rc::Rc;

use js_sys::{Function, Uint8ClampedArray};
use wasm_bindgen::prelude::*;
use wgpu_resample::{Image, Method, Rect, Resize, Result, resample};

use crate::device::{Device, DeviceImage};

/// Pixels that are read from the browser at once. Phones refuse a canvas of more than 16 million.
const STRIP_PIXELS: u32 = 1 << 22;

/// A clone shares the pixels, so a file that is being saved outlives the choice of another picture.
#[wasm_bindgen]
#[derive(Clone)]
pub struct Picture {
    pixels: Rc<Image<u8>>,
    uploaded: RefCell<Option<Rc<DeviceImage>>>,
}

#[wasm_bindgen]
impl Picture {
    /// `read_rows(top, count)` gives those rows as RGBA.
    #[wasm_bindgen(constructor)]
    pub fn new(width: u32, height: u32, read_rows: &Function) -> Result<Self, JsValue> {
        let mut rgba = Image::new(width, height, 4).map_err(JsError::from)?;
        let (rows, row_bytes) = (STRIP_PIXELS.div_ceil(width) as usize, 4 * width as usize);
        for (index, strip) in rgba.as_mut_slice().chunks_mut(rows * row_bytes).enumerate() {
            let (top, count) = (index * rows, strip.len() / row_bytes);
            Uint8ClampedArray::from(read_rows.call2(&JsValue::NULL, &top.into(), &count.into())?).copy_to(strip);
        }
        let pixels = drop_opaque_alpha(rgba).map_err(JsError::from)?;
        Ok(Self { pixels: Rc::new(pixels), uploaded: RefCell::new(None) })
    }

    /// From now on the device computes the tiles, if the picture fits it.
    pub fn upload(&self, device: &Device) {
        self.uploaded.replace(DeviceImage::upload(device, &self.pixels).map(Rc::new));
    }

    #[wasm_bindgen(getter = isOnGpu)]
    pub fn is_on_gpu(&self) -> bool {
        self.uploaded.borrow().is_some()
    }

    /// The RGBA of a tile of the picture, resized to `[width, height]`. The tile is `[left, top, width, height]`.
    #[wasm_bindgen(js_name = rgbaTile)]
    pub async fn rgba_tile(&self, method: &str, size: &[u32], tile: &[u32]) -> Result<Vec<u8>, JsError> {
        let [left, top, width, height] = tile.try_into()?;
        let tile = self.tile(method.parse()?, size.try_into()?, Rect::new(left, top, width, height)).await?;
        if tile.channels() == 4 {
            return Ok(tile.into_vec());
        }
        Ok(tile.as_slice().chunks(3).flat_map(|rgb| [rgb[0], rgb[1], rgb[2], u8::MAX]).collect())
    }
}

impl Picture {
    pub fn channels(&self) -> usize {
        self.pixels.channels()
    }

    /// Computes only this tile of the picture at `size`.
    pub async fn tile(&self, method: Method, size: [u32; 2], tile: Rect) -> Result<Image<u8>> {
        let [left, width] = [tile.x, tile.width].map(|length| in_source(length, self.pixels.width(), size[0]));
        let [top, height] = [tile.y, tile.height].map(|length| in_source(length, self.pixels.height(), size[1]));
        let resize = Resize::to(tile.width, tile.height).viewport(left, top, width, height).sampling(method);

        let uploaded = self.uploaded.borrow().clone();
        if let Some(uploaded) = uploaded {
            match uploaded.resize(&resize).await {
                Ok(pixels) => return Ok(pixels),
                // The device is lost or full, so the CPU takes over.
                Err(_) => *self.uploaded.borrow_mut() = None,
            }
        }
        resample(&*self.pixels, &resize)
    }
}

/// A length of the result, in the source's pixels. A viewport has nine decimals. If they are rounded up, `nearest`
/// breaks its ties in every tile as it would in the whole.
fn in_source(length: u32, source_side: u32, side: u32) -> f64 {
    let billionths = (u128::from(length) * u128::from(source_side) * 1_000_000_000).div_ceil(side.into());
    billionths as f64 / 1e9
}

/// Without alpha a picture is less work, and has the same bytes on every backend.
fn drop_opaque_alpha(rgba: Image<u8>) -> Result<Image<u8>> {
    if rgba.as_slice().chunks(4).any(|pixel| pixel[3] < u8::MAX) {
        return Ok(rgba);
    }
    let (width, height, mut samples) = (rgba.width(), rgba.height(), rgba.into_vec());
    let pixels = samples.len() / 4;
    for pixel in 0..pixels {
        samples.copy_within(4 * pixel..4 * pixel + 3, 3 * pixel);
    }
    samples.truncate(3 * pixels);
    Image::from_vec(samples, width, height, 3)
}
