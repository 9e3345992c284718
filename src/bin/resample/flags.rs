//! The flags that several commands share. Doc comments here are the help text.

use std::path::PathBuf;

use clap::Args;
use wgpu_resample::files::{Compression, Format, Input, InputOptions};
use wgpu_resample::{Alpha, Backend, Edge, Grid, Like, Method, Rect, Resampler, Rounding, Sampling};

use crate::values::{self, Depth, choice};

/// What `resize`, `thumbnail`, `rotate` and `warp` share.
#[derive(Args)]
pub struct Files {
    /// Pictures, folders of them, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// A file, a folder/, - or a pattern: 'site/{name}-{width}.{ext}'
    ///
    /// A folder takes the inputs' names, and - is standard output. In a pattern, {name} is the input's stem, {width} and {height}
    /// are the result's size, and {ext} is its usual extension. The folders in it are made.
    #[arg(short, long)]
    pub output: PathBuf,
    /// Compute only this box of the output
    #[arg(long, value_name = "X,Y,W,H", value_parser = values::region, allow_hyphen_values = true)]
    pub region: Option<Rect>,
    /// Also take the pictures in a folder's folders, and make the same folders in the output
    ///
    /// The output's own folder is passed over, since it holds the results of earlier runs.
    #[arg(short, long, help_heading = "Reading")]
    pub recursive: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub sampling: SamplingFlags,
    #[command(flatten)]
    pub writing: Writing,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct Reading {
    /// Take only this page, frame or part, counted from 0 [default: all that the output can hold]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    page: Option<usize>,
    /// Samples stored with this value are missing, such as -9999 or nan [default: what the file says]
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    nodata: Option<f64>,
}

impl Reading {
    pub fn options(&self) -> InputOptions {
        let options = self.page.into_iter().fold(Input::options(), InputOptions::page);
        self.nodata.into_iter().fold(options, InputOptions::no_data)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Sampling")]
pub struct SamplingFlags {
    /// How a value between pixels is found [default: bicubic]
    ///
    /// Rotate and warp take all but spline, area and neural.
    #[arg(long, value_parser = choice(Method::ALL, Method::name))]
    pub method: Option<Method>,
    /// Take the defaults from another library; other flags override them
    #[arg(long, value_name = "LIBRARY", value_parser = choice(Like::ALL, Like::name))]
    like: Option<Like>,
    /// Where output pixels read [default: half-pixel]
    #[arg(long, value_parser = choice(Grid::ALL, Grid::name))]
    pub grid: Option<Grid>,
    /// Bicubic's sharpness, from -2 to 0 [default: -0.5]
    #[arg(long, value_name = "A", value_parser = values::cubic_a, allow_hyphen_values = true)]
    cubic_a: Option<f64>,
    /// How nearest picks its pixel [default: half-up]
    #[arg(long, value_name = "ROUNDING", value_parser = choice(Rounding::ALL, Rounding::name))]
    nearest_rounding: Option<Rounding>,
    /// Widen the kernel where the picture shrinks [default: on]
    #[arg(long, value_parser = values::on_or_off())]
    antialias: Option<bool>,
    /// Keep an upscale between the values of the nearest pixels, so that edges get no halo
    #[arg(long)]
    antiring: bool,
    /// For neural: smooth away the blocks and ringing of a JPEG source
    #[arg(long)]
    denoise: bool,
    /// What lies outside the picture [default: clamp, and constant for rotate and warp]
    #[arg(long, value_parser = choice(Edge::ALL, Edge::name))]
    edge: Option<Edge>,
    /// For padding and corners: '#ff0000', black, white or transparent
    ///
    /// It shows beyond a constant edge, and transparent adds alpha [default: transparent black, or black without alpha].
    /// It is also what alpha is laid over, by --flatten or in a format without it [default: white]
    #[arg(long, value_name = "COLOUR", value_parser = values::colour)]
    background: Option<[f32; 4]>,
    /// What the last of two or four channels is [default: what the file says]
    #[arg(long, value_parser = choice(Alpha::ALL, Alpha::name))]
    alpha: Option<Alpha>,
    /// Filter in linear light, by the picture's own curve or else sRGB's
    #[arg(long)]
    linear: bool,
    /// The share of its weight that a result needs from samples that are not missing [default: 0.5]
    #[arg(long, value_name = "SHARE", value_parser = values::share, allow_hyphen_values = true)]
    min_valid: Option<f32>,
}

impl SamplingFlags {
    pub fn sampling(&self) -> Sampling {
        fn set<T>(sampling: Sampling, value: Option<T>, setter: fn(Sampling, T) -> Sampling) -> Sampling {
            value.into_iter().fold(sampling, setter)
        }
        let mut sampling = Sampling::from(self.method.unwrap_or_default()).linear(self.linear);
        sampling = sampling.antiring(self.antiring).denoise(self.denoise);
        sampling = set(sampling, self.like, Sampling::like);
        sampling = set(sampling, self.grid, Sampling::grid);
        sampling = set(sampling, self.cubic_a, Sampling::cubic_a);
        sampling = set(sampling, self.nearest_rounding, Sampling::nearest_rounding);
        sampling = set(sampling, self.antialias, Sampling::antialias);
        sampling = set(sampling, self.edge, Sampling::edge);
        sampling = set(sampling, self.background, Sampling::background);
        sampling = set(sampling, self.min_valid, Sampling::min_valid);
        set(sampling, self.alpha, Sampling::alpha)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Writing")]
pub struct Writing {
    /// The format, or several: avif,webp,jpeg [default: by the name]
    ///
    /// Several need a folder as their output, or {ext} in its name. For a NAME.dzi it is that of the tiles, which by default are
    /// JPEG, or PNG with alpha.
    #[arg(long, ignore_case = true, value_parser = values::format(), value_delimiter = ',')]
    pub format: Vec<Format>,
    /// For PNG, TIFF and OpenEXR
    #[arg(long, default_value_t, value_parser = choice(Compression::ALL, Compression::name))]
    pub compression: Compression,
    /// For JPEG, AVIF and WebP, from 1 to 100
    ///
    /// It gives a --pyramid JPEG tiles [default: 90 for JPEG, 80 for AVIF, and lossless WebP and TIFF]
    #[arg(long, value_name = "N", value_parser = values::quality, allow_negative_numbers = true)]
    pub quality: Option<u8>,
    /// The sample type; keep stores samples as the source does [default: the source's, if the format has it]
    #[arg(long, value_parser = values::depth())]
    pub depth: Option<Depth>,
    /// The resolution, in pixels per inch [default: the source's]
    #[arg(long, value_parser = values::dpi, allow_hyphen_values = true)]
    pub dpi: Option<f64>,
    /// Convert colours to sRGB, and drop all metadata
    #[arg(long)]
    pub strip: bool,
    /// Lay alpha over --background, or over white, in any format
    #[arg(long)]
    pub flatten: bool,
    /// Write a JPEG in progressive scans with optimised tables. It has the same pixels, and is mostly smaller
    #[arg(long)]
    pub progressive: bool,
    /// Write a TIFF in square tiles with overviews, as a Cloud Optimized GeoTIFF. An output NAME.dzi is Deep Zoom instead
    #[arg(long)]
    pub pyramid: bool,
    /// The side of the tiles of a --pyramid or a NAME.dzi, a multiple of 16 [default: 256]
    #[arg(long, value_name = "PIXELS", value_parser = values::tile, allow_hyphen_values = true)]
    pub tile: Option<u32>,
    /// Allow an output to replace an input
    #[arg(long)]
    pub overwrite: bool,
    /// Skip an output that is newer than its input
    #[arg(long)]
    pub update: bool,
}

impl Writing {
    /// Each format that the flags ask for, whatever the output's name, or else just `None`.
    pub fn formats(&self) -> Vec<Option<Format>> {
        let mut formats = Vec::new();
        for &format in &self.format {
            if !formats.contains(&Some(format)) {
                formats.push(Some(format));
            }
        }
        if formats.is_empty() { vec![self.pyramid.then_some(Format::Tiff)] } else { formats }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Running {
    /// auto adds a hardware GPU to a long job; gpu takes any adapter; both shares the job between the CPU and any adapter
    #[arg(long, default_value_t, value_parser = choice(Backend::ALL, Backend::name))]
    backend: Backend,
    /// Use the adapter whose name contains this
    #[arg(long, value_name = "NAME")]
    adapter: Option<String>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), allow_negative_numbers = true)]
    threads: Option<u16>,
    /// The most that a source's decoded pixels may take [default: 8G if they are held, 1T if they stream]
    #[arg(long, value_name = "BYTES", value_parser = values::bytes, allow_hyphen_values = true)]
    pub max_source: Option<u64>,
    /// Say what ran, and how long each stage took
    #[arg(short, long)]
    pub verbose: bool,
    /// Print no warnings and no progress
    #[arg(short, long, conflicts_with = "verbose")]
    pub quiet: bool,
}

impl Running {
    pub fn threads(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from).min(1024), usize::from)
    }

    /// Sizes the pool that the decoders share. It must come before any file is read.
    pub fn start_threads(&self) -> Result<(), rayon::ThreadPoolBuildError> {
        if let Some(threads) = self.threads {
            rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
        }
        Ok(())
    }

    pub fn resampler(&self) -> wgpu_resample::Result<Resampler> {
        let builder = Resampler::builder().backend(self.backend).threads(self.threads());
        self.adapter.iter().fold(builder, |builder, name| builder.adapter(name)).build()
    }
}
