//! JPEG XL, which is only read. Its decoder turns the picture upright and puts an animation's frames together.

use jxl::api::{
    Endianness, Event, ExtraChannel, JxlAuxBoxType, JxlBasicInfo, JxlBitDepth, JxlColorEncoding, JxlColorProfile,
    JxlColorType, JxlDataFormat, JxlDecoder, JxlDecoderOptions, JxlOutputBuffer, JxlParallelRunner,
    JxlParallelRunnerFun, JxlPixelFormat, JxlPrimaries, JxlTransferFunction, JxlWhitePoint, ProfileLevel,
};
use rayon::prelude::*;

use crate::files::decode::animation::check_length;
use crate::files::decode::{OpenedFile, Picture, Pixels, SequenceKind, Stream, all_of};
use crate::files::error::{Cause, Result, fail};
use crate::files::metadata::colour::Cicp;
use crate::files::metadata::{Delay, Form, Metadata};
use crate::{Alpha, PixelFormat, SampleType, Transfer, memory};

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let mut survey = JxlReader::new(file, true)?;
    let (info, described) = (survey.info.clone(), survey.describe()?);
    let ticks = Vec::from_iter(survey.decoder.scanned_frames().iter().map(|frame| frame.duration_ticks));
    check_length(file, survey.size, described.format.pixel_bytes(), ticks.len())?;
    let (plays, has_alpha) = (info.animation.as_ref().map_or(0, |it| it.num_loops), described.format.alpha.is_some());
    let (own, mut kept) = (file.clone(), None::<JxlReader>);
    file.one_of(ticks.len(), SequenceKind::Animation { plays, has_alpha, has_poster: false }, move |index, _| {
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
        let (metadata, warnings) = (Metadata { delay, ..described.metadata.clone() }, described.warnings.clone());
        Ok(Picture { format: described.format, metadata, warnings, ..Picture::new(pixels) })
    })
}

/// A decoder that has read the header.
struct JxlReader {
    decoder: JxlDecoder,
    stream: Stream,
    info: JxlBasicInfo,
    size: [u32; 2],
    format: PixelFormat,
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
        // The decoder would dither bytes, so they are rounded from 16 bits here.
        let words = JxlDataFormat::U16 { endianness: Endianness::native(), bit_depth: 16 };
        let (sample, decoded) = match info.bit_depth {
            JxlBitDepth::Int { bits_per_sample: ..=8 } => (SampleType::U8, words),
            JxlBitDepth::Int { bits_per_sample: ..=16 } => (SampleType::U16, words),
            _ => (SampleType::F32, JxlDataFormat::f32()),
        };
        let format = PixelFormat::conventional(sample, color_type.samples_per_pixel());
        let size = file.held.check([info.size.0 as u64, info.size.1 as u64], format.pixel_bytes())?;
        let extra_channel_format = vec![None; info.extra_channels.len()];
        let wanted = JxlPixelFormat { color_type, color_data_format: Some(decoded), extra_channel_format };
        decoder.set_pixel_format(wanted).map_err(in_own_words)?;
        Ok(Self { decoder, stream, info, size, format, next_frame: 0 })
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
        let mut pixels =
            Pixels::zeroed(self.size, channels, if sample == SampleType::U8 { SampleType::U16 } else { sample })?;
        let (rows, row_bytes) = (self.size[1] as usize, pixels.bytes().len() / self.size[1] as usize);
        self.advance(Some(&mut [JxlOutputBuffer::new(pixels.bytes_mut(), rows, row_bytes)]))?;
        let (Pixels::U16(words), SampleType::U8) = (&pixels, sample) else { return Ok(pixels) };
        let mut bytes = file.held.allocate(self.size, channels, sample)?;
        for (byte, &word) in bytes.bytes_mut().iter_mut().zip(words.as_slice()) {
            *byte = ((u32::from(word) + 128) / 257) as u8;
        }
        Ok(bytes)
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
        match self.decoder.output_color_profile().map(|colour| (colour, code_points(colour))) {
            Some((_, Some([1, 8]))) if self.format.sample == SampleType::F32 => {
                picture.format.transfer = Transfer::Linear
            }
            Some((_, Some([primaries, transfer]))) => picture.metadata.colour.cicp = Cicp::new(primaries, transfer),
            Some((colour, None)) => picture.metadata.colour.profile = colour.try_as_icc().map(|it| it.into_owned()),
            None => {}
        }
        if let Some(exif) = self.contents(JxlAuxBoxType::EXIF, &mut picture)? {
            // It starts with the offset of the block.
            let block = exif.split_first_chunk().and_then(|(at, rest)| rest.get(u32::from_be_bytes(*at) as usize..));
            picture.set_exif(Some(block.unwrap_or_default()));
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

/// The primaries and the transfer curve of H.273, where it has numbers for both.
fn code_points(colour: &JxlColorProfile) -> Option<[u8; 2]> {
    let JxlColorProfile::Simple(encoding) = colour else { return None };
    let (white, primaries, transfer) = match encoding {
        JxlColorEncoding::RgbColorSpace { white_point, primaries, transfer_function, .. } => {
            (white_point, primaries, transfer_function)
        }
        JxlColorEncoding::GrayscaleColorSpace { white_point, transfer_function, .. } => {
            (white_point, &JxlPrimaries::SRGB, transfer_function)
        }
        JxlColorEncoding::XYB { .. } => return None,
    };
    let primaries = match (primaries, white) {
        (JxlPrimaries::SRGB, JxlWhitePoint::D65) => 1,
        (JxlPrimaries::BT2100, JxlWhitePoint::D65) => 9,
        (JxlPrimaries::P3, JxlWhitePoint::DCI) => 11,
        (JxlPrimaries::P3, JxlWhitePoint::D65) => 12,
        _ => return None,
    };
    let transfer = match transfer {
        JxlTransferFunction::BT709 => 1,
        JxlTransferFunction::Linear => 8,
        JxlTransferFunction::SRGB => 13,
        JxlTransferFunction::PQ => 16,
        JxlTransferFunction::DCI => 17,
        JxlTransferFunction::HLG => 18,
        JxlTransferFunction::Gamma(_) => return None,
    };
    Some([primaries, transfer])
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
