//! The formats that need the whole picture at once: WebP, OpenEXR, and PFM, whose rows run from the bottom.

use std::fs::File;
use std::io::{BufWriter, Write};

use exr::prelude::{Encoding, Image, SpecificChannels, Vec2, WritableImage};
use image_webp::ColorType;

use super::{Compression, Target};
use crate::io::exif::Exif;
use crate::io::{Format, Result, fail, memory};

/// Room for the picture, if the machine has that and what the encoder needs besides.
pub(super) fn reserve(target: &Target) -> Result<Vec<u8>> {
    let bytes = target.row_bytes() as u64 * u64::from(target.size[1]);
    let needed = bytes + encoder_bytes(target);
    let mut picture = Vec::new();
    if available_memory().is_some_and(|available| needed > available)
        || picture.try_reserve_exact(bytes as usize).is_err()
        || memory::ensure(encoder_bytes(target)).is_err()
    {
        let name = target.format.abilities().name;
        fail!(
            "{name} is encoded whole, and {} MiB passes the limit of the memory available; TIFF and PNG stream",
            needed >> 20
        );
    }
    Ok(picture)
}

fn encoder_bytes(target: &Target) -> u64 {
    match target.format {
        // An RGBA copy, and the output in a vector that may double.
        Format::Webp => 12 * u64::from(target.size[0]) * u64::from(target.size[1]),
        // A block of sixteen rows, in each stage of its compression.
        Format::Exr => 4 * target.row_bytes() as u64 * u64::from(target.size[1].min(16)),
        _ => 0,
    }
}

/// On Linux an allocation succeeds whether or not there is memory behind it, so the kernel is asked.
fn available_memory() -> Option<u64> {
    let read = |path| std::fs::read_to_string(path).unwrap_or_default();
    let free = read("/proc/meminfo")
        .lines()
        .find_map(|line| line.strip_prefix("MemAvailable:")?.trim().strip_suffix(" kB")?.parse::<u64>().ok());
    [free.map(|kilobytes| kilobytes << 10), read("/sys/fs/cgroup/memory.max").trim().parse().ok()]
        .into_iter()
        .flatten()
        .min()
}

pub(super) fn write(target: &Target, samples: &[u8], file: &mut File) -> Result<()> {
    // Threads have taken their share since the first check.
    memory::ensure(encoder_bytes(target))?;
    let (mut out, [width, height]) = (BufWriter::new(file), target.size);
    match target.format {
        Format::Webp => {
            let (mut encoder, metadata) = (image_webp::WebPEncoder::new(&mut out), target.metadata.clone());
            if let Some(profile) = metadata.profile {
                encoder.set_icc_profile(profile);
            }
            let exif = match metadata.resolution {
                Some(resolution) => Exif::with_resolution(metadata.exif, resolution),
                None => metadata.exif,
            };
            if let Some(exif) = exif {
                encoder.set_exif_metadata(exif.block(target.size));
            }
            encoder.encode(
                samples,
                width,
                height,
                [ColorType::L8, ColorType::La8, ColorType::Rgb8, ColorType::Rgba8][target.channels - 1],
            )?;
        }
        Format::Exr => write_exr(target, samples, &mut out)?,
        _ => {
            write!(out, "P{}\n{width} {height}\n-1.0\n", if target.channels == 1 { 'f' } else { 'F' })?;
            samples.chunks_exact(target.row_bytes()).rev().try_for_each(|row| out.write_all(row))?;
        }
    }
    Ok(out.flush()?)
}

fn write_exr(target: &Target, samples: &[u8], out: &mut BufWriter<&mut File>) -> Result<()> {
    let [width, height] = target.size.map(|side| side as usize);
    let at = |Vec2(x, y): Vec2<usize>, channel: usize| -> f32 {
        bytemuck::pod_read_unaligned(&samples[((y * width + x) * target.channels + channel) * 4..][..4])
    };
    let encoding = match target.compression {
        Compression::None => Encoding::UNCOMPRESSED,
        Compression::Fast | Compression::Best => Encoding::SMALL_LOSSLESS,
    };
    macro_rules! write_channels {
        ($($name:literal = $channel:literal),+) => {{
            let channels = SpecificChannels::build()$(.with_channel::<f32>($name))+.with_pixel_fn(|pixel| ($(at(pixel, $channel),)+));
            Image::from_encoded_channels((width, height), encoding, channels).write().to_buffered(out)
        }};
    }
    Ok(match target.channels {
        1 => write_channels!("Y" = 0),
        2 => write_channels!("Y" = 0, "A" = 1),
        3 => write_channels!("R" = 0, "G" = 1, "B" = 2),
        _ => write_channels!("R" = 0, "G" = 1, "B" = 2, "A" = 3),
    }?)
}
