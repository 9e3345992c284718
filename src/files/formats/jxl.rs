//! JPEG XL, which is only read. Its decoder turns the picture upright and puts an animation's frames together.

use jxl_oxide::image::BitDepth;
use jxl_oxide::{AllocTracker, AuxBoxData, InitializeResult, JxlImage};

use crate::files::decode::animation::check_length;
use crate::files::decode::{Limit, OpenedFile, Picture, Pixels, SequenceKind, with_pixels};
use crate::files::error::{Result, fail};
use crate::files::metadata::colour::Cicp;
use crate::files::metadata::{Delay, Form};
use crate::{Alpha, SampleType, memory};

const LINEAR: u8 = 8;

pub(crate) fn read(file: &OpenedFile) -> Result<Picture> {
    let (bytes, limit) = (file.bytes()?, file.held);
    // It works in floats, in a few copies.
    let tracker =
        AllocTracker::with_limit(usize::try_from(limit.0).unwrap_or(usize::MAX).saturating_mul(16).max(64 << 20));
    let (mut opening, mut rest) = (JxlImage::builder().alloc_tracker(tracker).build_uninit(), &bytes[..]);
    // The header is checked before any frame is looked at.
    let mut step = 64;
    let mut image = loop {
        let is_all = step >= rest.len();
        rest = &rest[opening.feed_bytes(&rest[..step.min(rest.len())])?..];
        match opening.try_init()? {
            InitializeResult::Initialized(image) => break image,
            InitializeResult::NeedMoreData(_) if is_all => fail!("it is cut short"),
            InitializeResult::NeedMoreData(same) => (opening, step) = (same, 2 * step),
        }
    };
    let (size, format) = ([image.width(), image.height()], image.pixel_format());
    let pixel_bytes = format.channels() * sample(&image).bytes();
    limit.check(size.map(u64::from), pixel_bytes)?;
    if format.has_black() {
        fail!(Unsupported: "CMYK JPEG XL is not supported");
    }
    memory::ensure(16 * format.channels() as u64 * u64::from(size[0]) * u64::from(size[1]))?;
    image.feed_bytes(rest)?;
    if !image.is_loading_done() {
        fail!("it is cut short");
    }
    // What follows the pixels may be damaged without harm to them.
    drop(image.finalize());
    let (count, plays) =
        (image.num_loaded_keyframes(), image.image_header().metadata.animation.as_ref().map_or(0, |it| it.num_loops));
    check_length(file, size, pixel_bytes, count)?;
    file.one_of(
        count,
        SequenceKind::Animation { plays, has_alpha: format.has_alpha(), has_poster: false },
        move |index, _| frame(&image, index, limit),
    )
}

fn sample(image: &JxlImage) -> SampleType {
    match image.image_header().metadata.bit_depth {
        BitDepth::IntegerSample { bits_per_sample: ..=8 } => SampleType::U8,
        BitDepth::IntegerSample { bits_per_sample: ..=16 } => SampleType::U16,
        _ => SampleType::F32,
    }
}

fn frame(image: &JxlImage, index: usize, limit: Limit) -> Result<Picture> {
    let (render, header) = (image.render_frame(index)?, &image.image_header().metadata);
    let mut stream = render.stream();
    let mut pixels = limit.allocate([stream.width(), stream.height()], stream.channels() as usize, sample(image))?;
    with_pixels!(&mut pixels, pixels => stream.write_to_buffer(pixels.as_mut_slice()));
    let is_premultiplied = header.ec_info.iter().find_map(|it| it.alpha_associated()) == Some(true);
    let mut picture =
        Picture::new(pixels).with_alpha(if is_premultiplied { Alpha::Premultiplied } else { Alpha::Straight });
    match image.rendered_cicp() {
        Some([1, LINEAR, ..]) if sample(image) == SampleType::F32 => picture = picture.in_linear_light(),
        Some([primaries, transfer, ..]) => picture.metadata.colour.cicp = Cicp::new(primaries, transfer),
        None => picture.metadata.colour.profile = Some(image.rendered_icc()),
    }
    if let Ok(AuxBoxData::Data(exif)) = image.aux_boxes().first_exif() {
        picture.set_exif(exif.payload().get(exif.tiff_header_offset() as usize..));
    }
    // Its own orientation has been applied, and EXIF only repeats it.
    picture.orientation = 1;
    let metadata = &mut picture.metadata;
    if header.orientation > 4 {
        metadata.transpose();
    }
    if let AuxBoxData::Data(xmp) = image.aux_boxes().first_xml() {
        metadata.set_xmp(Some(xmp));
    }
    if let BitDepth::IntegerSample { bits_per_sample: bits @ (1..=7 | 9..=15) } = header.bit_depth {
        metadata.form = Some(Form::unsigned(bits as usize));
    }
    let ticks = u64::from(render.duration());
    metadata.delay =
        header.animation.as_ref().map(|it| Delay(ticks * u64::from(it.tps_denominator), it.tps_numerator.into()));
    let has_others = header.ec_info.iter().filter(|it| !it.is_alpha()).count() > 0;
    metadata.uncarried.extend(has_others.then_some("extra channels"));
    Ok(picture)
}
