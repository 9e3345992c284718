//! The `resample` command: arguments, files, progress and messages around the library.

mod args;
mod batch;
mod compare;
mod console;
// Kept out of the library, whose API is a promise and whose users may want no codecs.
#[path = "../../io/mod.rs"]
mod io;
mod job;
mod sheet;
mod source;
mod values;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use wgpu_resample::{Resize, Warp};

use args::{Cli, Command};
use console::{Console, Failure};
use io::{Pixels, with_pixels};
use job::Change;

fn main() -> ExitCode {
    quiet_mesa();
    match run(Cli::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

/// Without a login session, Mesa's search for a Wayland display prints an error, although we need no display.
fn quiet_mesa() {
    let is_unset =
        std::env::var_os("XDG_RUNTIME_DIR").is_none_or(|folder| !std::path::Path::new(&folder).is_absolute());
    if is_unset && std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1) {
        // SAFETY: the process was just seen to have no other thread that could read the environment.
        unsafe { std::env::set_var("XDG_RUNTIME_DIR", "/nonexistent") };
    }
}

fn run(command: Command) -> Result<(), Failure> {
    command.running().map(args::Running::start_threads).transpose()?;
    match command {
        Command::Resize { scale, size, fit, crop, files } => {
            let resize = scale.or(size).unwrap_or(Resize::by(1.0)).fit(fit);
            batch::run(
                &files,
                &Change::Resize(
                    crop.into_iter().fold(resize, |it, [x, y, width, height]| it.crop(x, y, width, height)),
                ),
                None,
            )
        }
        Command::Rotate { degrees, keep_size, files } => {
            batch::run(&files, &Change::Warp { warp: Warp::rotation(degrees), keeps_size: keep_size }, None)
        }
        Command::Warp { matrix, map, size, files } => {
            let warp = match (&map, matrix) {
                (Some(path), _) => match source::open_as_stored(path, &files.running)?.pixels {
                    Pixels::F32(positions) if positions.channels() == 2 => Warp::map(positions),
                    other => {
                        let (channels, sample) = (other.channels(), io::write::describe(other.sample()));
                        return Err(Failure::about(
                            path,
                            format!(
                                "a map is one page of a float TIFF with two channels, but this has {channels} of {sample}"
                            ),
                        ));
                    }
                },
                (None, matrix) => matrix.ok_or(Failure::Usage("give --matrix or --map".into()))?,
            };
            let warp = size.into_iter().fold(warp, |warp, [width, height]| warp.size(width, height));
            batch::run(&files, &Change::Warp { warp, keeps_size: false }, map.as_deref())
        }
        Command::Sample { input, at, sampling, running } => {
            let (picture, _) = source::open(&input, &running)?;
            Console::new(&running).warn_all(&input, &picture.warnings);
            let mut lines = String::new();
            for [x, y] in at {
                let values = with_pixels!(&picture.pixels, image => wgpu_resample::sample(image, x, y, sampling.for_picture(&picture)))?;
                lines += &(values.into_iter().map(without_noise).collect::<Vec<_>>().join(" ") + "\n");
            }
            print(lines)
        }
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Adapters => {
            let describe = |it: &wgpu_resample::wgpu::AdapterInfo| {
                let kind = if it.device_type == wgpu_resample::wgpu::DeviceType::Cpu {
                    "software".into()
                } else {
                    format!("{:?}", it.device_type)
                };
                format!("{}\t{}\t{kind}\t{}\n", it.name, it.backend, format!("{} {}", it.driver, it.driver_info).trim())
            };
            let lines: String = wgpu_resample::gpu::adapters().iter().map(describe).collect();
            if lines.is_empty() {
                console::say("no GPU adapter was found; the CPU backend needs none");
            }
            print(lines)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "resample", &mut script);
            print(script)
        }
        Command::Man { command: name } => {
            let (mut command, mut page) = (Cli::command().disable_help_subcommand(true), Vec::new());
            command.build();
            if let Some(name) = name {
                command = command
                    .find_subcommand(&name)
                    .cloned()
                    .ok_or(Failure::Usage(format!("there is no command '{name}'")))?;
            }
            clap_mangen::Man::new(command).render(&mut page)?;
            print(page)
        }
    }
}

fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    let mut out = std::io::stdout().lock();
    Ok(out.write_all(text.as_ref()).and_then(|()| out.flush())?)
}

/// To 12 significant digits: more than any sample has, and fewer than would show `f64`'s own rounding.
fn without_noise(value: f64) -> String {
    format!("{value:.11e}").parse().unwrap_or(value).to_string()
}
