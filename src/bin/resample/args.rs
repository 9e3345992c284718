//! The commands, each with the flags that only it has. Doc comments here are the help text.

use std::path::PathBuf;

use clap::{ArgGroup, Args, Parser, Subcommand};
use wgpu_resample::{Alpha, Fit, Method, Resize, Warp};

use crate::flags::{Files, Reading, Running, SamplingFlags, Writing};
use crate::values::{self, Asked, Size, choice};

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
    pub overviews: Overviews,
    #[command(flatten)]
    pub writing: Writing,
    #[command(flatten)]
    pub running: Running,
}

/// What the shards were made with, as far as a pyramid's overviews depend on it.
#[derive(Args)]
#[command(next_help_heading = "For a pyramid's overviews, as the shards were made")]
pub struct Overviews {
    /// Nearest keeps labels, and any other method averages [default: nearest for palettes and wide integers or doubles]
    #[arg(long, value_parser = choice(Method::ALL, Method::name))]
    pub method: Option<Method>,
    /// What the last of two or four channels is [default: what the file says]
    #[arg(long, value_parser = choice(Alpha::ALL, Alpha::name))]
    pub alpha: Option<Alpha>,
    /// Average in linear light
    #[arg(long)]
    pub linear: bool,
    /// The share of its weight that a result needs from samples that are not missing [default: 0.5]
    #[arg(long, value_name = "SHARE", value_parser = values::share, allow_hyphen_values = true)]
    pub min_valid: Option<f32>,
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
