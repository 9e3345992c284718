//! The `resample` command: arguments, files, progress and messages around the library.

mod adapters;
mod advice;
mod args;
mod batch;
mod change;
mod compare;
mod console;
mod convert;
mod flags;
mod folders;
mod help;
mod info;
mod join;
mod open;
mod paths;
mod pattern;
mod room;
mod sample;
mod sheet;
mod signals;
mod tasks;
mod values;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use clap::FromArgMatches;
use wgpu_resample::files::Input;
use wgpu_resample::{Method, SampleType, Source, Warp};

use args::{Cli, Command};
use change::Change;
use console::{Console, Failure, print};
use flags::Running;
use values::Size;

fn main() -> ExitCode {
    provide_runtime_folder();
    // A decoder's panic becomes an error about its file, and must print nothing else. Any other is reported here.
    static PANICS: Mutex<Vec<String>> = Mutex::new(Vec::new());
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        std::panic::set_hook(Box::new(|panic| {
            PANICS.lock().unwrap_or_else(PoisonError::into_inner).push(panic.to_string())
        }));
    }
    match std::panic::catch_unwind(|| run(parse_arguments()?.command)) {
        Ok(Ok(())) => exit(0),
        Ok(Err(failure)) => exit(failure.report()),
        Err(panic) => {
            PANICS
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .iter()
                .flat_map(|it| it.lines())
                .for_each(console::say);
            std::panic::resume_unwind(panic)
        }
    }
}

/// Clap quotes the argument that it refuses, so its message is made from the arguments as escaped.
fn parse_arguments() -> Result<Cli, Failure> {
    let arguments = Vec::from_iter(std::env::args_os());
    advice::check_quiet(&arguments)?;
    let matches = help::command().try_get_matches_from(&arguments).unwrap_or_else(|error| {
        let escaped = arguments.iter().map(|argument| console::escaped(&argument.to_string_lossy()));
        advice::add_tips(help::command().try_get_matches_from(escaped).err().unwrap_or(error)).exit()
    });
    Ok(Cli::from_arg_matches(&matches)?)
}

/// A job may end while a GPU is still being opened for it. The usual exit would wait for that, since the driver's
/// destructors must not run meanwhile. All output is complete by now, so this skips both.
fn exit(status: u8) -> ExitCode {
    drop(std::io::stdout().flush());
    #[cfg(unix)]
    signal_hook::low_level::exit(status.into());
    #[cfg(not(unix))]
    ExitCode::from(status)
}

/// Without a login session there is no runtime folder. Some builds of lavapipe keep their memory there, and crash if it is
/// missing. Mesa also looks there for a Wayland display, which we do not need, and prints an error.
fn provide_runtime_folder() {
    const FOLDER: &str = "XDG_RUNTIME_DIR";
    let is_usable = |folder: &Path| folder.is_absolute() && folder.is_dir();
    let has_one = std::env::var_os(FOLDER).is_some_and(|folder| is_usable(folder.as_ref()));
    if has_one || !std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1) {
        return;
    }
    // SAFETY: the process was just seen to have no other thread that could read the environment.
    unsafe {
        match std::env::temp_dir() {
            folder if is_usable(&folder) => std::env::set_var(FOLDER, folder),
            _ => std::env::remove_var(FOLDER),
        }
        // Any user could leave a display's socket in the folder for temporary files.
        std::env::set_var("WAYLAND_DISPLAY", "/nonexistent");
    }
}

fn run(command: Command) -> Result<(), Failure> {
    command.running().map(Running::start_threads).transpose()?;
    if let Some((running, warning)) = command.running().zip(advice::idle_flag(&command)) {
        Console::new(running).warn(warning);
    }
    match command {
        Command::Resize { scale, size, pixel_size, fit, no_enlarge, crop, files } => {
            let sizes = Vec::from_iter(size.into_iter().map(|asked| asked.size).chain(scale).chain(pixel_size));
            if sizes.iter().any(|size| matches!(size, Size::Paper(_)))
                && files.writing.strip
                && files.writing.dpi.is_none()
            {
                return Err(Failure::Usage(
                    "--strip drops the source's resolution, so a size on paper needs --dpi".into(),
                ));
            }
            let changes = sizes.into_iter().map(|size| Change::Resize { size, fit, enlarges: !no_enlarge, crop });
            batch::run(&files, &Vec::from_iter(changes), None)
        }
        Command::Thumbnail { size, fit, mut files } => {
            files.sampling.method.get_or_insert(Method::Lanczos3);
            let changes = size.into_iter().map(|asked| Change::Thumbnail(asked.size.fit(fit).enlarge(false)));
            batch::run(&files, &Vec::from_iter(changes), None)
        }
        Command::Join(arguments) => join::run(&arguments),
        Command::Rotate { degrees, keep_size, files } => {
            batch::run(&files, &[Change::Warp(Warp::rotation(degrees).keep_size(keep_size))], None)
        }
        Command::Warp { matrix, map, size, files } => {
            let warp = match (&map, matrix) {
                (Some(path), _) => read_map(path, &files.running)?,
                (None, matrix) => matrix.ok_or(Failure::Usage("give --matrix or --map".into()))?,
            };
            let warp = size.into_iter().fold(warp, |warp, [width, height]| warp.size(width, height));
            batch::run(&files, &[Change::Warp(warp)], map.as_deref())
        }
        Command::Sample { input, at, reading, sampling, running } => {
            sample::run(&input, &at, &reading, sampling.sampling(), &running)
        }
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Info(arguments) => info::run(&arguments),
        Command::Adapters { test: false } => adapters::list(),
        Command::Adapters { test: true } => adapters::test(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut help::command(), "resample", &mut script);
            print(script)
        }
        Command::Man { command: name } => {
            let (mut command, mut page) = (help::command().disable_help_subcommand(true), Vec::new());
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

fn read_map(path: &Path, running: &Running) -> Result<Warp, Failure> {
    let map = open::input(path, Input::options().upright(false), running)?;
    let (channels, sample) = (map.format().channels(), map.format().sample());
    if map.pages() > 1 {
        return Err(Failure::about(path, format!("a map is one page, but this has {}", map.pages())));
    } else if (channels, sample) != (2, SampleType::F32) {
        let kind = if sample == SampleType::F32 { "float".into() } else { format!("{}-bit", 8 * sample.bytes()) };
        let reason = format!("a map is a float TIFF with two channels, but this has {channels} of {kind}");
        return Err(Failure::about(path, reason));
    }
    Ok(Warp::map(map.into_image::<f32>().map_err(|error| Failure::of_files(error, path, path))?))
}
