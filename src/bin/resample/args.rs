//! The command line. Doc comments here are the help text.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand};
use wgpu_resample::files::{Compression, Format, Input, InputOptions};
use wgpu_resample::{Alpha, Backend, Edge, Fit, Grid, Like, Method, Rect, Resampler, Resize, Rounding, Sampling, Warp};

use crate::values::{self, Asked, Depth, Size, choice};

/// Resize, rotate and warp images of any size, on the GPU or the CPU
#[derive(Parser)]
#[command(
    name = "resample",
    version,
    after_help = "Examples:
  resample resize photo.png -o big.tif --scale 64
  resample thumbnail *.jpg -o thumbnails/ --size 256 --fit cover
  resample rotate scan.tif -o straight.tif --degrees -1.5 --background white
  resample compare photo.png -o sheet.png"
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
#[expect(clippy::large_enum_variant, reason = "a run has only one")]
pub enum Command {
    /// Change the size of pictures
    #[command(group = ArgGroup::new("target").required(true), after_help = "Examples:
  resample resize photo.png -o big.tif --scale 64
  resample resize photo.jpg -o print.tif --scale 4 --method neural --denoise
  resample resize photo.jpg -o banner.tif --size 300x200cm --dpi 150 --fit cover
  resample resize scene.tif -o cog.tif --pixel-size 30 --method area --pyramid
  resample resize photo.jpg -o small.jpg --size 800x --method lanczos3 --linear
  resample resize frame.png -o input.png --size 224x224 --method bilinear --like opencv")]
    Resize {
        /// A factor, one for each axis, or a percentage: 4 | 2,3 | 250%
        #[arg(long, group = "target", value_name = "FACTOR", value_parser = values::scale, allow_hyphen_values = true)]
        scale: Option<Size>,
        /// A size, one side, or a list: 800x600 | 800x | x600 | 320x,640x
        ///
        /// One side keeps the aspect. With mm, cm or in it is on paper, at --dpi: 30x20cm. Several are separated by commas, and need {width} or {height}
        /// in the output's name.
        #[arg(long, group = "target", value_name = "WxH", value_parser = values::size, value_delimiter = ',', allow_hyphen_values = true)]
        size: Vec<Asked<Size>>,
        /// The exact size of a pixel of a GeoTIFF in its map's units, or its width and height: 30 | 30,20
        #[arg(long, group = "target", value_name = "SIZE", value_parser = values::pixel_size, allow_hyphen_values = true)]
        pixel_size: Option<Size>,
        /// How the picture meets a --size of another aspect
        #[arg(long, default_value_t, value_parser = choice(Fit::ALL, Fit::name))]
        fit: Fit,
        /// Never scale by more than 1
        #[arg(long)]
        no_enlarge: bool,
        /// Resize only this box of the source, in pixel edges; fractions are allowed
        #[arg(long, value_name = "X,Y,W,H", value_parser = values::numbers::<4>, allow_hyphen_values = true)]
        crop: Option<[f64; 4]>,
        #[command(flatten)]
        files: Files,
    },
    /// Make small copies quickly
    ///
    /// It is resize --fit inside --no-enlarge --method lanczos3, except that it may start from a JPEG decoded at 1/2, 1/4
    /// or 1/8, or from a TIFF's overview, as long as twice the output's size remains.
    #[command(after_help = "Examples:
  resample thumbnail photo.jpg -o small.jpg --size 400
  resample thumbnail *.jpg -o thumbnails/ --size 256 --fit cover --quality 80
  resample thumbnail photos -o 'site/{name}-{width}.{ext}' --size 320x,640x --format avif,jpeg")]
    #[command(mut_arg("method", |arg| arg.help("How a value between pixels is found [default: lanczos3]").long_help(None)))]
    Thumbnail {
        /// The box, one side, or a list: 400 | 400x300 | x300 | 320x,640x
        ///
        /// Several are separated by commas, and need {width} or {height} in the output's name.
        #[arg(long, required = true, value_name = "WxH", value_parser = values::thumbnail_size, value_delimiter = ',', allow_hyphen_values = true)]
        size: Vec<Asked<Resize>>,
        /// How the picture meets a box of another aspect
        #[arg(long, default_value_t = Fit::Inside, value_parser = choice(&[Fit::Inside, Fit::Outside, Fit::Cover, Fit::Contain], Fit::name))]
        fit: Fit,
        #[command(flatten)]
        files: Files,
    },
    /// Turn pictures about their centres
    #[command(
        after_help = "Example:\n  resample rotate scan.tif -o straight.tif --degrees -1.5 --keep-size --background white"
    )]
    Rotate {
        /// The angle, anticlockwise
        #[arg(long, value_parser = values::degrees, allow_hyphen_values = true)]
        degrees: f64,
        /// Keep the source's size rather than grow to hold the whole picture
        #[arg(long)]
        keep_size: bool,
        #[command(flatten)]
        files: Files,
    },
    /// Distort pictures by a matrix or a map
    #[command(group = ArgGroup::new("transform").required(true), after_help = "Examples:
  resample warp photo.png -o sheared.png --matrix 1,0.2,0,0,1,0 --size 900x512
  resample warp photo.png -o corrected.png --map lens.tif")]
    Warp {
        /// From source to output, by rows: 6 numbers, or 9 for a perspective
        #[arg(long, group = "transform", value_name = "A,B,C,D,E,F[,G,H,I]", value_parser = values::matrix, allow_hyphen_values = true)]
        matrix: Option<Warp>,
        /// A two-channel float TIFF with the source x and y of each output pixel
        #[arg(long, group = "transform", value_name = "FILE")]
        map: Option<PathBuf>,
        /// The output's size [default: the source's]
        #[arg(long, conflicts_with = "map", value_name = "WxH", value_parser = values::whole_size, allow_hyphen_values = true)]
        size: Option<[u32; 2]>,
        #[command(flatten)]
        files: Files,
    },
    /// Print the interpolated value at some positions
    #[command(after_help = "Example:\n  resample sample heights.tif --at 10.5,20.25 --at 0,0 --method bilinear")]
    Sample {
        /// The picture, or - for standard input
        input: PathBuf,
        /// A position; pixel centres lie at whole numbers
        #[arg(long, required = true, value_name = "X,Y", value_parser = values::numbers::<2>, allow_hyphen_values = true)]
        at: Vec<[f64; 2]>,
        #[command(flatten)]
        reading: Reading,
        #[command(flatten)]
        sampling: SamplingFlags,
        #[command(flatten)]
        running: Running,
    },
    /// Downscale a picture, upscale it again with each method, and score the results
    #[command(after_help = "Example:\n  resample compare photo.png --scale 3 -o sheet.png")]
    #[command(mut_arg("method", |arg| arg.help("Score only this method [default: all]").long_help(None)))]
    Compare(Compare),
    /// Stack shards from top to bottom into one file
    #[command(after_help = "Example:\n  resample join 0.tif 1.tif 2.tif -o whole.png")]
    Join(Join),
    /// Say what files are, without decoding their pixels
    #[command(after_help = "Example:\n  resample info photo.jpg scene.tif --json")]
    Info(Info),
    /// List the GPU adapters
    Adapters {
        /// Check each against the CPU and time it. The table is fit for a bug report, and a mismatch is a failure
        #[arg(long)]
        test: bool,
    },
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the man page, or that of one command
    Man {
        /// A command, such as resize
        command: Option<String>,
    },
}

impl Command {
    pub fn running(&self) -> Option<&Running> {
        match self {
            Self::Resize { files, .. }
            | Self::Thumbnail { files, .. }
            | Self::Rotate { files, .. }
            | Self::Warp { files, .. } => Some(&files.running),
            Self::Sample { running, .. }
            | Self::Compare(Compare { running, .. })
            | Self::Join(Join { running, .. }) => Some(running),
            Self::Info(_) | Self::Adapters { .. } | Self::Completions { .. } | Self::Man { .. } => None,
        }
    }
}

#[derive(Args)]
pub struct Compare {
    /// The picture, or - for standard input
    pub input: PathBuf,
    /// By how much to downscale it
    #[arg(long, default_value_t = 4.0, value_name = "FACTOR", value_parser = values::factor, allow_hyphen_values = true)]
    pub scale: f64,
    /// Also write a sheet with the same detail from the original and from each method
    #[arg(short, long, value_name = "SHEET")]
    pub output: Option<PathBuf>,
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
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
pub struct Join {
    /// Files of the same width and kind of pixel, the top one first. It gives the metadata
    #[arg(required = true, value_name = "SHARD")]
    pub shards: Vec<PathBuf>,
    /// A file, or - for standard output
    #[arg(short, long)]
    pub output: PathBuf,
    /// What alpha is laid over, by --flatten or in a format without it [default: white]
    #[arg(long, value_name = "COLOUR", value_parser = values::colour)]
    pub background: Option<[f32; 4]>,
    #[command(flatten)]
    pub writing: Writing,
    #[command(flatten)]
    pub running: Running,
}

#[derive(Args)]
pub struct Info {
    /// Pictures, or - for standard input
    #[arg(required = true, value_name = "INPUT")]
    pub inputs: Vec<PathBuf>,
    /// Describe this page, frame or part, counted from 0 [default: the first]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub page: Option<usize>,
    /// Print a JSON array, with an object for each file that could be read
    #[arg(long)]
    pub json: bool,
}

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
