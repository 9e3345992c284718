//! Video frames in host memory and on a device, and their coding by the standards' own equations.

use fastrand::Rng;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Gpu, GpuImage};
use wgpu_resample::{
    ChromaSiting, Image, Method, Operation, Resampler, Result, Sample, Source, VideoFrame, VideoFrameMut, Yuv,
    YuvMatrix, wgpu,
};

use crate::on_device::*;
use crate::reference::{Plane, Rules};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Nv12,
    I420,
    P010,
}

impl Layout {
    pub const ALL: [Self; 3] = [Self::Nv12, Self::I420, Self::P010];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coding {
    pub layout: Layout,
    pub matrix: YuvMatrix,
    pub is_full_range: bool,
    pub siting: ChromaSiting,
}

impl Coding {
    pub fn hd(layout: Layout) -> Self {
        Self { layout, matrix: YuvMatrix::Bt709, is_full_range: false, siting: ChromaSiting::Left }
    }

    pub fn yuv(self) -> Yuv {
        Yuv::new(self.matrix).full_range(self.is_full_range).siting(self.siting)
    }

    /// Where the first chroma sample lies among the luma samples.
    pub fn chroma_origin(self) -> [f64; 2] {
        [self.siting == ChromaSiting::Center, self.siting != ChromaSiting::TopLeft]
            .map(|is_between| f64::from(is_between) / 2.0)
    }

    pub fn highest_level(self) -> f64 {
        if self.layout == Layout::P010 { 1023.0 } else { 255.0 }
    }

    /// The level of a value of Y, Cb or Cr, which runs from 0 to 1 in luma and from −½ to ½ in chroma.
    pub fn level(self, component: usize, value: f64) -> f64 {
        let steps = (self.highest_level() + 1.0) / 256.0;
        match (component, self.is_full_range) {
            (0, true) => value * self.highest_level(),
            (0, false) => (219.0 * value + 16.0) * steps,
            (_, true) => value * self.highest_level() + 128.0 * steps,
            (_, false) => (224.0 * value + 128.0) * steps,
        }
    }

    pub fn value(self, component: usize, level: f64) -> f64 {
        (level - self.level(component, 0.0)) / (self.level(component, 1.0) - self.level(component, 0.0))
    }

    fn red_and_blue(self) -> (f64, f64) {
        match self.matrix {
            YuvMatrix::Bt601 => (0.299, 0.114),
            YuvMatrix::Bt709 => (0.2126, 0.0722),
            _ => (0.2627, 0.0593),
        }
    }

    /// The values of Y, Cb and Cr.
    pub fn encode(self, rgb: [f64; 3]) -> [f64; 3] {
        let ((red, blue), [r, g, b]) = (self.red_and_blue(), rgb.map(|it| it.clamp(0.0, 1.0)));
        let luma = red * r + (1.0 - red - blue) * g + blue * b;
        [luma, (b - luma) / (2.0 * (1.0 - blue)), (r - luma) / (2.0 * (1.0 - red))]
    }

    fn decode(self, [luma, cb, cr]: [f64; 3]) -> [f64; 3] {
        let (red, blue) = self.red_and_blue();
        let (r, b) = (luma + 2.0 * (1.0 - red) * cr, luma + 2.0 * (1.0 - blue) * cb);
        [r, (luma - red * r - blue * b) / (1.0 - red - blue), b].map(|it| it.clamp(0.0, 1.0))
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Planes {
    Bytes(Vec<Image<u8>>),
    Words(Vec<Image<u16>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    pub coding: Coding,
    planes: Planes,
}

impl Frame {
    /// `level` gives that of Y, Cb or Cr at a sample's column and row.
    pub fn new(coding: Coding, size: [u32; 2], mut level: impl FnMut(usize, [u32; 2]) -> u16) -> Self {
        let components = if coding.layout == Layout::I420 { &[0..1, 1..2, 2..3][..] } else { &[0..1, 1..3] };
        let plane = |components: &std::ops::Range<usize>| {
            let [width, height] = size.map(|side| if components.start == 0 { side } else { side.div_ceil(2) });
            let places =
                (0..width * height).flat_map(|at| components.clone().map(move |it| (it, [at % width, at / width])));
            Image::from_vec(
                places.map(|(component, at)| level(component, at)).collect(),
                width,
                height,
                components.len(),
            )
        };
        let levels = Vec::from_iter(components.iter().map(plane).map(Result::unwrap));
        fn stored<T: Sample>(planes: &[Image<u16>], store: fn(&u16) -> T) -> Vec<Image<T>> {
            let plane = |it: &Image<u16>| {
                Image::from_vec(it.as_slice().iter().map(store).collect(), it.width(), it.height(), it.channels())
            };
            planes.iter().map(plane).map(Result::unwrap).collect()
        }
        let planes = match coding.layout {
            Layout::P010 => Planes::Words(stored(&levels, |level| level << 6)),
            _ => Planes::Bytes(stored(&levels, |&level| level as u8)),
        };
        Self { coding, planes }
    }

    pub fn flat(coding: Coding, size: [u32; 2], levels: [u16; 3]) -> Self {
        Self::new(coding, size, |component, _| levels[component])
    }

    pub fn noise(rng: &mut Rng, coding: Coding, size: [u32; 2]) -> Self {
        Self::new(coding, size, |_, _| rng.u16(..=coding.highest_level() as u16))
    }

    /// Runs a job into a new frame.
    pub fn made_by(
        resampler: &mut Resampler,
        source: &dyn Source,
        operation: &impl Operation,
        coding: Coding,
    ) -> Result<Self> {
        let (width, height) = source.size();
        let (mut frame, yuv) = (Self::flat(coding, operation.output_size(width, height)?.into(), [7; 3]), coding.yuv());
        let planes = match &mut frame.planes {
            Planes::Bytes(planes) => match &mut planes[..] {
                [luma, cb, cr] => VideoFrameMut::i420(luma, cb, cr, yuv),
                [luma, chroma, ..] => VideoFrameMut::nv12(luma, chroma, yuv),
                _ => unreachable!(),
            },
            Planes::Words(planes) => {
                let [luma, chroma] = planes.get_disjoint_mut([0, 1]).unwrap();
                VideoFrameMut::p010(luma, chroma, yuv)
            }
        };
        resampler.run_to_frame(source, operation, planes?)?;
        Ok(frame)
    }

    pub fn source(&self) -> Box<dyn Source + '_> {
        let yuv = self.coding.yuv();
        match &self.planes {
            Planes::Bytes(it) if it.len() == 3 => {
                Box::new(VideoFrame::i420(it[0].view(), it[1].view(), it[2].view(), yuv).unwrap())
            }
            Planes::Bytes(it) => Box::new(VideoFrame::nv12(it[0].view(), it[1].view(), yuv).unwrap()),
            Planes::Words(it) => Box::new(VideoFrame::p010(it[0].view(), it[1].view(), yuv).unwrap()),
        }
    }

    /// The levels of Y, Cb and Cr. One of P010 is whole only if the unused bits are zero.
    pub fn levels(&self) -> Vec<Plane> {
        let rules = Rules::new(Method::Nearest);
        let in_ten_bits = |plane: Plane| Plane { samples: plane.samples.iter().map(|it| it / 64.0).collect(), ..plane };
        match &self.planes {
            Planes::Bytes(planes) => planes.iter().flat_map(|it| rules.planes(it)).collect(),
            Planes::Words(planes) => planes.iter().flat_map(|it| rules.planes(it)).map(in_ten_bits).collect(),
        }
    }

    pub fn to_rgb(&self) -> Image<f32> {
        let (planes, coding) = (self.levels(), self.coding);
        let (width, [left, top]) = (planes[0].width, coding.chroma_origin());
        let pixel = |(index, &luma): (usize, &f64)| {
            let position = [((index % width) as f64 - left) / 2.0, ((index / width) as f64 - top) / 2.0];
            let [cb, cr] =
                [1, 2].map(|it| coding.value(it, Rules::new(Method::Bilinear).plane_at(&planes[it], position)));
            coding.decode([coding.value(0, luma), cb, cr]).map(|it| it as f32)
        };
        let samples = Vec::from_iter(planes[0].samples.iter().enumerate().flat_map(pixel));
        Image::from_vec(samples, width as u32, (planes[0].samples.len() / width) as u32, 3).unwrap()
    }

    /// In textures with this usage, or else in buffers. Only textures that can be copied to get its samples.
    pub fn on_device(&self, gpu: &'static Gpu, usage: Option<U>) -> DeviceFrame {
        fn plane<T: Sample>(gpu: &Gpu, plane: &Image<T>, usage: Option<U>) -> GpuImage {
            let Some(usage) = usage else { return buffer_of(gpu, plane) };
            let format =
                [[F::R8Unorm, F::Rg8Unorm], [F::R16Uint, F::Rg16Uint]][size_of::<T>() - 1][plane.channels() - 1];
            let texture = texture(gpu, [plane.width(), plane.height(), 1], 1, format, usage | U::COPY_SRC);
            if usage.contains(U::COPY_DST) {
                upload(gpu, &texture, 0, bytemuck::cast_slice(plane.as_slice()));
            }
            GpuImage::texture(&texture)
        }
        let planes = match &self.planes {
            Planes::Bytes(planes) => planes.iter().map(|it| plane(gpu, it, usage)).collect(),
            Planes::Words(planes) => planes.iter().map(|it| plane(gpu, it, usage)).collect(),
        };
        DeviceFrame { gpu, coding: self.coding, planes }
    }
}

pub struct DeviceFrame {
    gpu: &'static Gpu,
    coding: Coding,
    planes: Vec<GpuImage>,
}

impl DeviceFrame {
    pub fn image(&self) -> GpuImage {
        let (plane, yuv) = (|index: usize| self.planes[index].clone(), self.coding.yuv());
        match self.coding.layout {
            Layout::Nv12 => GpuImage::nv12(plane(0), plane(1), yuv),
            Layout::I420 => GpuImage::i420(plane(0), plane(1), plane(2), yuv),
            Layout::P010 => GpuImage::p010(plane(0), plane(1), yuv),
        }
    }

    /// Runs a job into it, and reads it back.
    pub fn fill(&self, source: &GpuImage, operation: &impl Operation) -> Frame {
        submit(self.gpu, &[&recorder(self.gpu).prepare(source, operation, &self.image()).unwrap()]);
        self.read()
    }

    pub fn read(&self) -> Frame {
        let planes = match self.coding.layout {
            Layout::P010 => Planes::Words(self.planes.iter().map(|it| self.gpu.read(it).unwrap()).collect()),
            _ => Planes::Bytes(self.planes.iter().map(|it| self.gpu.read(it).unwrap()).collect()),
        };
        Frame { coding: self.coding, planes }
    }
}

/// Every level of each of Y, Cb and Cr is whole, and lies this near the exact one.
#[track_caller]
pub fn assert_levels_near(frame: &Frame, exact: &[Vec<f64>], tolerance: f64, context: impl std::fmt::Debug) {
    for (component, (plane, exact)) in frame.levels().iter().zip(exact).enumerate() {
        assert_eq!(plane.samples.len(), exact.len(), "{context:?}");
        for (index, (ours, exact)) in plane.samples.iter().zip(exact).enumerate() {
            let is_near = (ours - exact.clamp(0.0, frame.coding.highest_level())).abs() <= tolerance;
            assert!(
                is_near && ours.fract() == 0.0,
                "sample {index} of component {component} is {ours}, not {exact}: {context:?}"
            );
        }
    }
}

#[track_caller]
pub fn assert_frames_near(frame: &Frame, other: &Frame, tolerance: f64, context: impl std::fmt::Debug) {
    assert_levels_near(frame, &Vec::from_iter(other.levels().into_iter().map(|it| it.samples)), tolerance, context);
}
