//! A small file of each kind that is read, with the samples that it holds.

use std::io::Cursor;

use libjpeg_turbo_rs::{ColorSpace, Encoder, PixelFormat, Subsampling};

pub struct Sample {
    pub name: &'static str,
    pub bytes: Vec<u8>,
    pub values: Vec<f64>,
    pub tolerance: f64,
    pub warning: &'static str,
}

fn exact(name: &'static str, bytes: Vec<u8>, values: &[impl Copy + Into<f64>]) -> Sample {
    Sample { name, bytes, values: values.iter().map(|&value| value.into()).collect(), tolerance: 0.0, warning: "" }
}

pub type Fields<'a> = &'a [(u16, &'a [u32])];

/// A big-endian TIFF whose fields are 16-bit where they fit, except for bytes (tags 347, 34675 and 50839) and text (270 and 42113).
pub fn tiff(size: [u32; 2], fields: Fields<'_>, chunks: &[&[u8]]) -> Vec<u8> {
    with_directory(b"MM\0*\0\0\0\0".to_vec(), size, fields, chunks)
}

/// Appends a directory to a TIFF that ends with the pointer to the next.
pub fn with_directory(mut file: Vec<u8>, [width, height]: [u32; 2], fields: Fields<'_>, chunks: &[&[u8]]) -> Vec<u8> {
    let (pointer, lens) = (file.len() - 4, Vec::from_iter(chunks.iter().map(|chunk| chunk.len() as u32)));
    let offsets: Vec<_> =
        lens.iter().scan(file.len() as u32, |at, len| Some(std::mem::replace(at, *at + len))).collect();
    file.extend(chunks.concat());
    let places = if fields.iter().any(|field| field.0 == 322) { [324, 325] } else { [273, 279] };
    let own: Fields<'_> = &[(256, &[width]), (257, &[height]), (places[0], &offsets), (places[1], &lens)];
    let (all, mut entries) = (std::collections::BTreeMap::from_iter([own, fields].concat()), Vec::new());
    for (&tag, values) in &all {
        let (kind, size) = match tag {
            347 | 34675 | 50839 => (7, 1),
            270 | 42113 => (2, 1),
            _ if values.iter().any(|&value| value > 0xffff) => (4, 4),
            _ => (3u16, 2),
        };
        let mut bytes: Vec<_> =
            values.iter().flat_map(|value| value.to_be_bytes().into_iter().skip(4 - size)).collect();
        if bytes.len() > 4 {
            let at = (file.len() as u32).to_be_bytes().to_vec();
            file.extend(std::mem::replace(&mut bytes, at));
        }
        bytes.resize(4, 0);
        entries.extend(
            [&tag.to_be_bytes()[..], &kind.to_be_bytes(), &(values.len() as u32).to_be_bytes(), &bytes].concat(),
        );
    }
    let at = file.len() as u32;
    file[pointer..][..4].copy_from_slice(&at.to_be_bytes());
    [file, (all.len() as u16).to_be_bytes().to_vec(), entries, vec![0; 4]].concat()
}

pub fn widened(bytes: &[u8]) -> Vec<u32> {
    bytes.iter().map(|&byte| byte.into()).collect()
}

pub fn png(
    [width, height]: [u32; 2],
    colour: png::ColorType,
    depth: png::BitDepth,
    data: &[u8],
    set: impl FnOnce(&mut png::Info<'_>),
) -> Vec<u8> {
    let (mut bytes, mut info) = (Vec::new(), png::Info::with_size(width, height));
    (info.color_type, info.bit_depth) = (colour, depth);
    set(&mut info);
    png::Encoder::with_info(&mut bytes, info).unwrap().write_header().unwrap().write_image_data(data).unwrap();
    bytes
}

/// Smooth RGB, so that a lossy format stays near it.
pub fn gradient(width: u32, height: u32) -> Vec<u8> {
    (0..width * height)
        .flat_map(|i| [40 + i % width * 60 / width, 90 + i / width * 60 / height, 200])
        .map(|level| level as u8)
        .collect()
}

pub fn gradient_png(width: u32, height: u32) -> Vec<u8> {
    png([width, height], png::ColorType::Rgb, png::BitDepth::Eight, &gradient(width, height), |_| ())
}

fn tiffs() -> Vec<Sample> {
    let (grey, rgb): (Fields<'_>, Fields<'_>) =
        (&[(258, &[8]), (262, &[1])], &[(258, &[8; 3]), (262, &[2]), (277, &[3])]);
    let with = |size, base: Fields<'_>, more: Fields<'_>, chunks: &[&[u8]]| tiff(size, &[base, more].concat(), chunks);
    let lzw =
        weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8).encode(&[1, 0, 0, 255, 0, 2]).unwrap();
    let old_lzw = weezl::encode::Encoder::new(weezl::BitOrder::Lsb, 8).encode(&[5, 6]).unwrap();
    let zstd = zstd::bulk::compress(&[5, 6], 1).unwrap();
    let smooth = gradient(16, 16);
    let jpeg = || Encoder::new(&smooth, 16, 16, PixelFormat::Rgb).quality(98);
    let lossy = |name, bytes| Sample { tolerance: 6.0, ..exact(name, bytes, &smooth) };
    let bits = |pattern: &str| {
        let digits = format!("{:0<64}", pattern.replace(' ', ""));
        u64::from_str_radix(&digits, 2).unwrap().to_be_bytes()
    };
    // Two white pixels and three black.
    let (fax, faxed): (Fields<'_>, _) = (&[(258, &[1]), (262, &[0])], [255u8, 255, 0, 0, 0]);
    let marker = widened(b"-9999\0");
    vec![
        exact("white-is-zero.tif", with([3, 1], &[(258, &[4]), (262, &[0])], &[], &[&[0x0f, 0x30]]), &[255u8, 0, 204]),
        exact("12-bit.tif", with([2, 1], grey, &[(258, &[12])], &[&[0xff, 0xf0, 0x01]]), &[65535u16, 16]),
        exact(
            "palette.tif",
            with([2, 1], &[(258, &[1]), (262, &[3])], &[(320, &[257, 514, 771, 0, 0, 65535])], &[&[0x80]]),
            &[2u8, 0, 255, 1, 3, 0],
        ),
        exact(
            "planar.tif",
            with([1, 2], rgb, &[(284, &[2]), (278, &[1])], &[&[1], &[4], &[2], &[5], &[3], &[6]]),
            &[1u8, 2, 3, 4, 5, 6],
        ),
        exact(
            "tiled.tif",
            with([3, 1], grey, &[(322, &[2]), (323, &[2])], &[&[1, 2, 9, 9], &[3, 9, 9, 9]]),
            &[1u8, 2, 3],
        ),
        exact("lzw.tif", with([3, 1], grey, &[(258, &[16]), (259, &[5]), (317, &[2])], &[&lzw]), &[256u16, 511, 513]),
        exact("old-lzw.tif", with([2, 1], grey, &[(259, &[5])], &[&old_lzw]), &[5u8, 6]),
        exact("zstd.tif", with([2, 1], grey, &[(259, &[50000])], &[&zstd]), &[5u8, 6]),
        exact("packbits.tif", with([5, 1], grey, &[(259, &[32773])], &[&[0xfe, 7, 0x80, 1, 8, 9]]), &[7u8, 7, 7, 8, 9]),
        exact("huffman.tif", with([5, 2], fax, &[(259, &[2])], &[&bits("0111 10 00 0111 10")]), &faxed.repeat(2)),
        exact(
            "g3.tif",
            with([5, 1], fax, &[(259, &[3]), (266, &[2])], &[&bits("000000000001 0111 10").map(u8::reverse_bits)]),
            &faxed,
        ),
        exact(
            "g3-2d.tif",
            with([5, 2], fax, &[(259, &[3]), (292, &[1])], &[&bits("000000000001 1 0111 10 000000000001 0 1 1")]),
            &faxed.repeat(2),
        ),
        exact(
            "g4.tif",
            with([5, 2], fax, &[(259, &[4])], &[&bits("001 0111 10 1 1 000000000001 000000000001")]),
            &faxed.repeat(2),
        ),
        lossy(
            "jpeg-ycbcr.tif",
            with(
                [16, 16],
                rgb,
                &[(259, &[7]), (262, &[6]), (347, &widened(&jpeg().write_tables()))],
                &[&jpeg().suppress_tables(true).encode().unwrap()],
            ),
        ),
        lossy(
            "jpeg-rgb.tif",
            with(
                [16, 16],
                rgb,
                &[(259, &[7])],
                &[&jpeg().colorspace(ColorSpace::Rgb).subsampling(Subsampling::S444).encode().unwrap()],
            ),
        ),
        Sample {
            tolerance: 20.0,
            ..exact(
                "12-bit-jpeg.tif",
                with(
                    [3, 2],
                    grey,
                    &[(258, &[12]), (259, &[7])],
                    &[&libjpeg_turbo_rs::precision::compress_12bit(&[3000; 6], 3, 2, 1, 100, Subsampling::S444)
                        .unwrap()],
                ),
                &[48_011u16; 6],
            )
        },
        Sample { warning: "GPS", ..exact("stale-gps.tif", with([1, 1], grey, &[(34853, &[60_000])], &[&[9]]), &[9u8]) },
        exact("premultiplied.tif", with([1, 1], grey, &[(277, &[2]), (338, &[1])], &[&[50, 100]]), &[50u8, 100]),
        exact(
            "signed.tif",
            with([2, 1], grey, &[(258, &[16]), (339, &[2]), (42113, &marker)], &[&[0xff, 0xfe, 0xd8, 0xf1]]),
            &[-2.0, f64::NAN],
        ),
        exact("32-bit.tif", with([1, 1], grey, &[(258, &[32])], &[&70_000u32.to_be_bytes()]), &[70_000]),
        exact("double.tif", with([1, 1], grey, &[(258, &[64]), (339, &[3])], &[&8848.5f64.to_be_bytes()]), &[8848.5]),
        exact("half.tif", with([1, 1], grey, &[(258, &[16]), (339, &[3])], &[&[0xbe, 0]]), &[-1.5]),
        Sample {
            warning: "CMYK",
            ..exact("cmyk.tif", with([1, 1], grey, &[(262, &[5]), (277, &[4])], &[&[255, 0, 0, 51]]), &[4u8, 130, 191])
        },
        exact("geo.tif", with([1, 1], grey, &[(34735, &[1, 1, 0, 0])], &[&[9]]), &[9u8]),
    ]
}

fn jpegs() -> Vec<Sample> {
    let (smooth, inks) = (gradient(33, 17), [255, 255, 0, 204].repeat(64));
    let jpeg = || Encoder::new(&smooth, 33, 17, PixelFormat::Rgb).quality(98);
    let lossy =
        |name, encoder: Encoder<'_>| Sample { tolerance: 6.0, ..exact(name, encoder.encode().unwrap(), &smooth) };
    let printed = Encoder::new(&inks, 8, 8, PixelFormat::Cmyk).subsampling(Subsampling::S444).encode().unwrap();
    // With Adobe's transform 2 the same components are Y, Cb, Cr and K.
    let mut ycck = Encoder::new(&[0, 128, 128, 204].repeat(64), 8, 8, PixelFormat::Cmyk)
        .subsampling(Subsampling::S444)
        .quality(100)
        .encode()
        .unwrap();
    let adobe = ycck.windows(5).position(|it| it == b"Adobe").unwrap();
    ycck[adobe + 11] = 2;
    let grey_inks = [200, 120, 60, 255].repeat(33 * 17);
    let subsampled = |factors| {
        Encoder::new(&grey_inks, 33, 17, PixelFormat::Cmyk).quality(100).sampling_factors(factors).encode().unwrap()
    };
    let print = |name, bytes| Sample {
        tolerance: 2.0,
        warning: "CMYK",
        ..exact(name, bytes, &[196u8, 122, 69].repeat(33 * 17))
    };
    vec![
        print("fine-cyan.jpg", subsampled(vec![(2, 2), (1, 1), (1, 1), (1, 1)])),
        print("fine-cyan-and-black.jpg", subsampled(vec![(2, 1), (1, 1), (1, 1), (2, 1)])),
        lossy("baseline.jpg", jpeg().restart_rows(1)),
        lossy("progressive.jpg", jpeg().progressive(true).subsampling(Subsampling::S411)),
        lossy("arithmetic.jpg", jpeg().arithmetic(true)),
        Sample { tolerance: 2.0, warning: "CMYK", ..exact("cmyk.jpg", printed, &[212u8, 199, 7].repeat(64)) },
        Sample { tolerance: 2.0, warning: "CMYK", ..exact("ycck.jpg", ycck, &[212u8, 211, 213].repeat(64)) },
    ]
}

fn others() -> Vec<Sample> {
    use png::{BitDepth, ColorType};
    let palette = |info: &mut png::Info<'_>| {
        (info.palette, info.trns) = (Some(vec![1, 2, 3, 4, 5, 6].into()), Some(vec![7].into()))
    };
    let (mut gif, mut bmp, mut lossless, mut exr) = (Vec::new(), Vec::new(), Vec::new(), Cursor::new(Vec::new()));
    gif::Encoder::new(&mut gif, 1, 1, &[])
        .unwrap()
        .write_frame(&gif::Frame::from_palette_pixels(1, 1, [0], [9, 0, 0], None))
        .unwrap();
    image::codecs::bmp::BmpEncoder::new(&mut bmp)
        .encode(&[1, 2, 3, 4, 5, 6], 1, 2, image::ExtendedColorType::Rgb8)
        .unwrap();
    image_webp::WebPEncoder::new(&mut lossless).encode(&[1, 2, 3, 4], 1, 1, image_webp::ColorType::Rgba8).unwrap();
    let lossy = webp::Encoder::from_rgb(&[90; 3], 1, 1).encode(100.0);
    let len = (lossy.len() as u32 + 10).to_le_bytes();
    let claims_alpha = [b"RIFF", &len[..], b"WEBPVP8X\x0a\0\0\0\x10", &[0; 9], &lossy[12..]].concat();
    let luminance =
        exr::prelude::SpecificChannels::build().with_channel("Y").with_pixel_fn(|_| (half::f16::from_f32(40.5),));
    exr::prelude::WritableImage::write(&exr::prelude::Image::from_channels((2, 1), luminance))
        .to_buffered(&mut exr)
        .unwrap();
    vec![
        exact(
            "palette.png",
            png([2, 1], ColorType::Indexed, BitDepth::Two, &[0x40], palette),
            &[4u8, 5, 6, 255, 1, 2, 3, 7],
        ),
        exact(
            "keyed.png",
            png([2, 1], ColorType::Grayscale, BitDepth::Sixteen, &[1, 2, 3, 4], |it| it.trns = Some(vec![3, 4].into())),
            &[258u16, 65535, 772, 0],
        ),
        exact("still.gif", gif, &[9u8, 0, 0]),
        exact("plain.bmp", bmp, &[1u8, 2, 3, 4, 5, 6]),
        exact("alpha.webp", lossless, &[1u8, 2, 3, 4]),
        Sample { tolerance: 2.0, ..exact("claims-alpha.webp", claims_alpha, &[90u8; 3]) },
        Sample { warning: "linear light", ..exact("grey.exr", exr.into_inner(), &[40.5, 40.5]) },
        exact("deep.pgm", b"P5\n2 1\n65535\n\x01\x02\x03\x04".to_vec(), &[258u16, 772]),
        exact(
            "untyped.pam",
            b"P7\nWIDTH 2\nHEIGHT 1\nDEPTH 1\nMAXVAL 65535\nENDHDR\n\x01\x02\x03\x04".to_vec(),
            &[258u16, 772],
        ),
        exact("comment.pfm", [&b"Pf\n#made by a test\n1 1\n-1\n"[..], &1.5f32.to_le_bytes()].concat(), &[1.5]),
        exact("text.pbm", b"P1\n# a comment\n2 1\n0 1".to_vec(), &[255u8, 0]),
        exact(
            "big-endian.pfm",
            [&b"Pf\n1 2\n1.0\n"[..], &1.5f32.to_be_bytes(), &(-7f32).to_be_bytes()].concat(),
            &[-7.0, 1.5],
        ),
        Sample {
            warning: "linear light",
            ..exact(
                "radiance.hdr",
                b"#?RGBE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 1\n\x80\x40\x20\x83".to_vec(),
                &[4.0, 2.0, 1.0],
            )
        },
    ]
}

pub fn all() -> Vec<Sample> {
    [tiffs(), jpegs(), others()].into_iter().flatten().collect()
}

/// A big-endian EXIF block with an orientation and a camera's make.
pub fn exif(orientation: u8) -> Vec<u8> {
    [&b"MM\0*\0\0\0\x08\0\x02\x01\x0f\0\x02\0\0\0\x04Cam\0\x01\x12\0\x03\0\0\0\x01\0"[..], &[orientation], &[0; 6]]
        .concat()
}

/// A little-endian EXIF block with resolutions, an EXIF and a GPS directory, and a thumbnail.
pub fn nested_exif() -> Vec<u8> {
    let directory = |entries: &[(u16, u16, u32)], next: u32| {
        let entry = |&(tag, kind, value): &(u16, u16, u32)| {
            [&tag.to_le_bytes()[..], &kind.to_le_bytes(), &[1, 0, 0, 0], &value.to_le_bytes()].concat()
        };
        [vec![entries.len() as u8, 0], entries.iter().flat_map(entry).collect(), next.to_le_bytes().to_vec()].concat()
    };
    [
        b"II*\0\x08\0\0\0".to_vec(),
        directory(&[(274, 3, 6), (282, 5, 152), (283, 5, 160), (34665, 4, 74), (34853, 4, 104)], 122),
        directory(&[(40962, 4, 1), (40963, 3, 1)], 0),
        directory(&[(5, 1, 0)], 0),
        directory(&[(513, 4, 168), (514, 4, 4)], 0),
        [300u32, 1, 200, 1, 7].map(u32::to_le_bytes).concat(),
    ]
    .concat()
}
