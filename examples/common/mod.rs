//! What the GPU examples share: textures, a check against the CPU, and a sheet of pictures to look at.

use wgpu::util::DeviceExt;
use wgpu_resample::files::Output;
use wgpu_resample::gpu::Gpu;
use wgpu_resample::{Image, Method, Resampler, Resize, Sample, wgpu};

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A texture whose first mip level holds `image`. The others are blank.
pub fn texture(
    gpu: &Gpu,
    image: &Image<u8>,
    format: wgpu::TextureFormat,
    mip_level_count: u32,
    usage: wgpu::TextureUsages,
) -> wgpu::Texture {
    let descriptor = wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width: image.width(), height: image.height(), depth_or_array_layers: 1 },
        mip_level_count,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: usage | wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    };
    let bytes = [image.as_slice(), &vec![0; image.as_slice().len()]].concat();
    gpu.device().create_texture_with_data(gpu.queue(), &descriptor, Default::default(), &bytes)
}

pub fn check<T: Sample>(what: &str, on_gpu: &[T], on_cpu: &[T], tolerance: f64) -> Result {
    let most = on_gpu.iter().zip(on_cpu).map(|(&a, &b)| (a.into() - b.into()).abs()).max_by(f64::total_cmp);
    let most = most
        .filter(|&most| most <= tolerance && on_gpu.len() == on_cpu.len())
        .ok_or(format!("{what} differs from the CPU's"))?;
    println!("{what} is within {most:.1e} of the CPU's");
    Ok(())
}

/// Saves rows of RGB pictures to the file that the program's argument names.
pub fn save(default_name: &str, rows: &[Vec<Image<u8>>]) -> Result {
    const GAP: usize = 4;
    let width = rows.iter().map(|row| row.iter().map(|it| it.width() as usize + GAP).sum()).max().unwrap_or(0);
    let mut sheet = Vec::new();
    for row in rows {
        let (top, mut left) = (sheet.len(), 0);
        sheet.resize(top + 3 * width * (row[0].height() as usize + GAP), 255);
        for picture in row {
            for (to, from) in sheet[top + left..].chunks_mut(3 * width).zip(picture.view().rows()) {
                to[..from.len()].copy_from_slice(from);
            }
            left += 3 * (picture.width() as usize + GAP);
        }
    }
    let (height, path) = (sheet.len() / 3 / width, std::env::args().nth(1).unwrap_or(default_name.into()));
    let (sheet, unchanged) =
        (Image::from_vec(sheet, width as u32, height as u32, 3)?, Resize::by(1.0).sampling(Method::Nearest));
    Output::new(&path).write_from(&mut Resampler::new(), &sheet, &unchanged)?;
    println!("see {path}");
    Ok(())
}
