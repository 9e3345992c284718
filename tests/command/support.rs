use std::path::PathBuf;
use std::process::{Command, Output};

use tiff::decoder::{Decoder, DecodingResult};

pub const BINARY: &str = env!("CARGO_BIN_EXE_resample");

/// A scratch folder in which commands run.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, bytes: &[u8]) -> Self {
        let folder = Self::new();
        folder.write(name, bytes);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        let mut names: Vec<_> =
            self.path(folder).read_dir().unwrap().map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = Command::new(BINARY);
        command.args(words.split(' ')).current_dir(&self.0);
        command
    }

    /// Runs a script that finds the built command on its path.
    pub fn shell(&self, script: &str) -> Output {
        let path = format!("{}:{}", PathBuf::from(BINARY).parent().unwrap().display(), std::env::var("PATH").unwrap());
        Command::new("bash")
            .args(["-e", "-o", "pipefail", "-c", script])
            .env("PATH", path)
            .current_dir(&self.0)
            .output()
            .unwrap()
    }

    /// Standard output and standard error.
    #[track_caller]
    pub fn succeed(&self, words: &str) -> (String, String) {
        let output = self.command(words).output().unwrap();
        assert!(output.status.success(), "{words}: {}", text(&output.stderr));
        (text(&output.stdout), text(&output.stderr))
    }

    /// The command must end with this status, say `naming`, and leave the folder as it was.
    #[track_caller]
    pub fn refuse(&self, words: &str, status: i32, naming: &str) {
        let (before, output) = (self.names("."), self.command(words).output().unwrap());
        let message = text(&output.stderr);
        assert!(
            output.status.code() == Some(status) && message.contains(naming),
            "{words}: {}: {message}",
            output.status
        );
        assert_eq!(self.names("."), before);
    }

    /// A TIFF's size and samples, by a decoder that is not ours.
    pub fn tiff(&self, name: &str) -> ((u32, u32), Vec<f64>) {
        let mut decoder = self.tiff_decoder(name);
        let samples = match decoder.read_image().unwrap() {
            DecodingResult::U8(samples) => samples.into_iter().map(f64::from).collect(),
            DecodingResult::U16(samples) => samples.into_iter().map(f64::from).collect(),
            DecodingResult::F32(samples) => samples.into_iter().map(f64::from).collect(),
            _ => panic!("{name} has another sample type"),
        };
        (decoder.dimensions().unwrap(), samples)
    }

    pub fn tiff_decoder(&self, name: &str) -> Decoder<std::io::Cursor<Vec<u8>>> {
        Decoder::new(std::io::Cursor::new(self.read(name))).unwrap()
    }

    /// The samples that the command reads from a file, and its warnings.
    #[track_caller]
    pub fn decoded(&self, name: &str) -> (Vec<f64>, String) {
        let (_, warnings) =
            self.succeed(&format!("resize {name} -o decoded.tif --scale 1 --method nearest --compression none"));
        let (bytes, mut decoder) = (self.read("decoded.tif"), self.tiff_decoder("decoded.tif"));
        // The strips are taken as they lie, since that decoder drops extra samples.
        let len = decoder.get_tag_u32_vec(tiff::tags::Tag::StripByteCounts).unwrap().iter().sum::<u32>() as usize;
        let size = usize::from(decoder.get_tag_u16_vec(tiff::tags::Tag::BitsPerSample).unwrap()[0] / 8);
        let start = decoder.get_tag_u32_vec(tiff::tags::Tag::StripOffsets).unwrap()[0] as usize;
        let is_float = decoder.get_tag_u16_vec(tiff::tags::Tag::SampleFormat).is_ok_and(|it| it[0] == 3);
        let sample = |bytes: &[u8]| match *bytes {
            [byte] => f64::from(byte),
            [a, b] => u16::from_le_bytes([a, b]).into(),
            [a, b, c, d] if is_float => f32::from_le_bytes([a, b, c, d]).into(),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            _ => bytemuck::pod_read_unaligned(bytes),
        };
        (bytes[start..][..len].chunks(size).map(sample).collect(), warnings)
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

#[track_caller]
pub fn assert_close(ours: &[f64], exact: &[f64], tolerance: f64, what: &str) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance || a.is_nan() && b.is_nan();
    assert!(ours.len() == exact.len() && ours.iter().zip(exact).all(is_close), "{what}: {ours:.3?} is not {exact:.3?}");
}
