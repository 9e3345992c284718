//! The `jxl` crate turns the picture upright and puts an animation's frames together.

use jxl::api::{
    Endianness, Event, ExtraChannel, JxlAuxBoxType, JxlBasicInfo, JxlBitDepth, JxlColorProfile, JxlColorType,
    JxlDataFormat, JxlDecoder, JxlDecoderOptions, JxlOutputBuffer, JxlParallelRunner, JxlParallelRunnerFun,
    JxlPixelFormat, ProfileLevel,
};
use rayon::prelude::*;

use super::colour::{ToProfile, code_points};
use crate::files::decode::animation::check_length;
use crate::files::decode::{OpenedFile, Picture, Pixels, SequenceKind, Stream, all_of, with_pixels};
use crate::files::error::{Cause, Result, fail};
use crate::files::metadata::colour::Cicp;
use crate::files::metadata::{Delay, Form};
use crate::{Alpha, PixelFormat, SampleType, Transfer, memory};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let mut survey = JxlReader::new(file, true)?;
    let (info, described) = (survey.info.clone(), survey.describe()?);
    let ticks = Vec::from_iter(survey.decoder.scanned_frames().iter().map(|frame| frame.duration_ticks));
    check_length(file, survey.size, described.format.pixel_bytes(), ticks.len())?;
    let (plays, has_alpha) = (info.animation.as_ref().map_or(0, |it| it.num_loops), described.format.alpha.is_some());
    let (own, size, mut kept) = (file.clone(), survey.size, None::<JxlReader>);
    file.one_of(ticks.len(), SequenceKind::Animation { plays, has_alpha, has_poster: false }, move |index, _| {
        if own.skips_pixels {
            let undecoded = Picture::undecoded(size, described.format.channels, described.format.sample)?;
            return Ok(Picture { format: described.format, ..undecoded.described_as(&described, None) });
        }
        let mut reader = match kept.take().filter(|reader| reader.next_frame <= index) {
            Some(reader) => reader,
            None => JxlReader::new(&own, false)?,
        };
        let pixels = reader.frame(&own, index)?;
        kept = Some(reader).filter(|_| index + 1 < ticks.len());
        let delay = info
            .animation
            .as_ref()
            .map(|rate| Delay(u64::from(ticks[index]) * u64::from(rate.tps_denominator), rate.tps_numerator.into()));
        Ok(Picture { format: described.format, ..Picture::new(pixels).described_as(&described, delay) })
    })
}

/// A decoder that has read the header.
struct JxlReader {
    decoder: JxlDecoder,
    stream: Stream,
    info: JxlBasicInfo,
    size: [u32; 2],
    format: PixelFormat,
    /// Set if it is decoded as light, which is then converted.
    to_profile: Option<ToProfile>,
    next_frame: usize,
}

impl JxlReader {
    /// A survey skips the pixels, and finds the frames and the metadata.
    fn new(file: &OpenedFile, is_survey: bool) -> Result<Self> {
        let mut options = JxlDecoderOptions::default();
        (options.scan_frames_only, options.max_profile_level) = (is_survey, ProfileLevel::Main10);
        if is_survey {
            options.request_aux_boxes = vec![JxlAuxBoxType::EXIF, JxlAuxBoxType::XMP, JxlAuxBoxType::HDR_GAIN_MAP];
        } else {
            // A frame may be larger than the picture, whose size the survey has checked.
            options.sample_limit =
                Some(usize::try_from(file.held.0).unwrap_or(usize::MAX).saturating_mul(4).max(1 << 24));
        }
        let (mut decoder, mut stream) = (JxlDecoder::new(options), file.stream());
        decoder.close_input();
        decoder.process(&mut stream, None, None).map_err(in_own_words)?;
        let (Some(info), Some(colour)) = (decoder.basic_info().cloned(), decoder.embedded_color_profile()) else {
            fail!("it is cut short")
        };
        let has = |kind| info.extra_channels.iter().any(|channel| channel.ec_type == kind);
        if has(ExtraChannel::Black) {
            fail!(Unsupported: "CMYK JPEG XL is not supported");
        }
        let color_type = match (colour.channels() == 1, has(ExtraChannel::Alpha)) {
            (true, false) => JxlColorType::Grayscale,
            (true, true) => JxlColorType::GrayscaleAlpha,
            (false, false) => JxlColorType::Rgb,
            (false, true) => JxlColorType::Rgba,
        };
        let sample = match info.bit_depth {
            JxlBitDepth::Int { bits_per_sample: ..=8 } => SampleType::U8,
            JxlBitDepth::Int { bits_per_sample: ..=16 } => SampleType::U16,
            _ => SampleType::F32,
        };
        let to_profile = match colour {
            JxlColorProfile::Icc(profile) if !info.uses_original_profile && sample != SampleType::F32 => {
                ToProfile::new(profile)
            }
            _ => None,
        };
        // The decoder would dither bytes, so they are rounded from 16 bits here.
        let decoded = match sample == SampleType::F32 || to_profile.is_some() {
            true => JxlDataFormat::f32(),
            false => JxlDataFormat::U16 { endianness: Endianness::native(), bit_depth: 16 },
        };
        let format = PixelFormat::conventional(sample, color_type.samples_per_pixel());
        let size = file.held.check([info.size.0 as u64, info.size.1 as u64], format.pixel_bytes())?;
        let extra_channel_format = vec![None; info.extra_channels.len()];
        let wanted = JxlPixelFormat { color_type, color_data_format: Some(decoded), extra_channel_format };
        decoder.set_pixel_format(wanted).map_err(in_own_words)?;
        Ok(Self { decoder, stream, info, size, format, to_profile, next_frame: 0 })
    }

    /// Goes on to the end of the next frame, and says whether more follow.
    fn advance(&mut self, mut buffers: Option<&mut [JxlOutputBuffer<'_>]>) -> Result<bool> {
        loop {
            match self
                .decoder
                .process(&mut self.stream, buffers.as_deref_mut(), Some(&mut Pool))
                .map_err(in_own_words)?
            {
                Event::FrameComplete { has_more_frames } => return Ok(has_more_frames),
                Event::NeedMoreInput { .. } | Event::Complete => fail!("it is cut short"),
                Event::BasicInfo | Event::FrameHeader => {}
            }
        }
    }

    fn frame(&mut self, file: &OpenedFile, index: usize) -> Result<Pixels> {
        let PixelFormat { channels, sample, .. } = self.format;
        // It keeps up to four earlier frames, in floats.
        memory::ensure(16 * channels as u64 * u64::from(self.size[0]) * u64::from(self.size[1]))?;
        for _ in std::mem::replace(&mut self.next_frame, index + 1)..index {
            self.advance(None)?;
        }
        let is_float = sample == SampleType::F32 || self.to_profile.is_some();
        let mut decoded =
            Pixels::zeroed(self.size, channels, if is_float { SampleType::F32 } else { SampleType::U16 })?;
        let (rows, row_bytes) = (self.size[1] as usize, decoded.bytes().len() / self.size[1] as usize);
        self.advance(Some(&mut [JxlOutputBuffer::new(decoded.bytes_mut(), rows, row_bytes)]))?;
        if decoded.format().sample == sample {
            return Ok(decoded);
        }
        let mut pixels = file.held.allocate(self.size, channels, sample)?;
        if let Some(conversion) = &self.to_profile {
            let light = bytemuck::cast_slice(decoded.bytes());
            with_pixels!(&mut pixels, image => conversion.convert(light, channels, image.as_mut_slice()));
        } else {
            for (byte, &word) in pixels.bytes_mut().iter_mut().zip(bytemuck::cast_slice::<_, u16>(decoded.bytes())) {
                *byte = ((u32::from(word) + 128) / 257) as u8;
            }
        }
        Ok(pixels)
    }

    /// Runs a survey to the end of the file, and returns all but the pixels.
    fn describe(&mut self) -> Result<Picture> {
        while self.advance(None)? {}
        let mut picture = Picture { format: self.format, ..Picture::blank()? };
        if !matches!(self.decoder.process(&mut self.stream, None, None), Ok(Event::Complete)) {
            picture.warnings.push("what follows its pixels is damaged, and is left out".into());
        }
        let alpha = self.info.extra_channels.iter().find(|it| it.ec_type == ExtraChannel::Alpha);
        if alpha.is_some_and(|alpha| alpha.alpha_associated) {
            picture = picture.with_alpha(Alpha::Premultiplied);
        }
        let (own, decoded) = (self.decoder.embedded_color_profile(), self.decoder.output_color_profile());
        let colour = if self.to_profile.is_some() { own } else { decoded };
        let [had_profile, has_profile] = [own, colour].map(|it| matches!(it, Some(JxlColorProfile::Icc(_))));
        if had_profile && !has_profile {
            picture.metadata.uncarried.push("colour profile (its colours are converted to sRGB's primaries)");
        }
        match colour.map(|colour| (colour, code_points(colour))) {
            Some((_, Some([1, 8]))) if self.format.sample == SampleType::F32 => {
                picture.format.transfer = Transfer::Linear
            }
            Some((_, Some([primaries, transfer]))) => picture.metadata.colour.cicp = Cicp::new(primaries, transfer),
            Some((colour, None)) => picture.metadata.colour.profile = colour.try_as_icc().map(|it| it.into_owned()),
            None => {}
        }
        if let Some(exif) = self.contents(JxlAuxBoxType::EXIF, &mut picture)? {
            picture.set_exif_box(&exif);
        }
        // Its own orientation has been applied, and EXIF only repeats it.
        picture.orientation = 1;
        if !self.decoder.aux_boxes(JxlAuxBoxType::HDR_GAIN_MAP).is_empty() {
            picture.warn_of_gain_map();
        }
        let (xmp, metadata) = (self.contents(JxlAuxBoxType::XMP, &mut picture)?, &mut picture.metadata);
        metadata.set_xmp(xmp.as_deref());
        if self.info.orientation.is_transposing() {
            metadata.transpose();
        }
        if let JxlBitDepth::Int { bits_per_sample: bits @ (1..=7 | 9..=15) } = self.info.bit_depth {
            metadata.form = Some(Form::unsigned(bits as usize));
        }
        if self.info.extra_channels.len() > usize::from(self.format.alpha.is_some()) {
            metadata.uncarried.push("extra channels");
        }
        Ok(picture)
    }

    /// What the first box of a kind holds. The last box of a file may run on to its end.
    fn contents(&mut self, kind: JxlAuxBoxType, picture: &mut Picture) -> Result<Option<Vec<u8>>> {
        let contents = match (self.decoder.aux_boxes(kind).first(), self.decoder.trailing_box()) {
            (Some(whole), _) => whole.data(&[]),
            (None, Some(last)) if last.box_type() == kind => last.data(&all_of(&mut self.stream)?),
            _ => return Ok(None),
        };
        if contents.is_err() {
            picture.metadata.uncarried.push("damaged metadata");
        }
        Ok(contents.ok().map(|contents| contents.into_owned()))
    }
}

fn in_own_words(error: jxl::error::Error) -> Cause {
    use jxl::error::Error::{IOError, ImageOutOfMemory, ImageSizeTooLarge, OutOfMemory};
    match error {
        IOError(error) => error.into(),
        OutOfMemory(_) | ImageOutOfMemory(..) => std::io::Error::from(std::io::ErrorKind::OutOfMemory).into(),
        ImageSizeTooLarge(width, height) => format!("its frame of {width}x{height} passes the limit").into(),
        _ => "its JPEG XL data is damaged or cut short".into(),
    }
}

/// The current rayon pool.
struct Pool;

impl JxlParallelRunner for Pool {
    fn run(&mut self, count: usize, work: &JxlParallelRunnerFun<'_>) -> jxl::error::Result<()> {
        (0..count).into_par_iter().try_for_each(work)
    }

    fn num_threads(&self) -> usize {
        rayon::current_num_threads()
    }
}
