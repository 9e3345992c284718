//! No picture of the source outlives a crop inside its metadata.

use libjpeg_turbo_rs::{Encoder, PixelFormat};

use crate::samples::gradient;
use crate::support::*;

const PREVIEW: &[u8] = b"\xff\xd8\xff\xdb the whole photo";
/// The start of a JPEG, and then zeros.
const BASE64_PREVIEW: &str = "/9j/4AAQSkZJRgABAQAAAQABAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";

fn jpeg_with(marker: u8, contents: &[u8]) -> Vec<u8> {
    let jpeg = Encoder::new(&gradient(16, 16), 16, 16, PixelFormat::Rgb).encode().unwrap();
    [&jpeg[..2], &[0xff, marker], &(contents.len() as u16 + 2).to_be_bytes(), contents, &jpeg[2..]].concat()
}

/// A big-endian directory of fields that are plain bytes, with their values, for the offset `at`.
fn directory(at: usize, fields: &[(u16, &[u8])]) -> Vec<u8> {
    let (mut entries, mut values) = ((fields.len() as u16).to_be_bytes().to_vec(), Vec::<u8>::new());
    for (tag, value) in fields {
        let offset = at + 6 + 12 * fields.len() + values.len();
        entries.extend([*tag, 7].map(u16::to_be_bytes).concat());
        entries.extend([value.len() as u32, offset as u32].map(u32::to_be_bytes).concat());
        values.extend(*value);
    }
    [entries, vec![0; 4], values].concat()
}

/// A JPEG whose EXIF directory has these fields, with other bytes behind them.
fn photo(fields: &[(u16, &[u8])], behind: &[u8]) -> Vec<u8> {
    let root = b"MM\0*\0\0\0\x08\0\x01\x87\x69\0\x04\0\0\0\x01\0\0\0\x1a\0\0\0\0";
    jpeg_with(0xe1, &[b"Exif\0\0", &root[..], &directory(root.len(), fields), behind].concat())
}

/// The output and the warnings.
fn cropped(source: &[u8], extension: &str) -> (Vec<u8>, String) {
    let folder = Folder::with("a", source);
    let warnings = folder.succeed(&format!("resize a -o b.{extension} --scale 1 --crop 0,0,4,4")).1;
    (folder.read(&format!("b.{extension}")), warnings)
}

#[test]
fn exif_is_written_anew_from_its_fields() {
    let fields = [(0x9286, &b"UNICODE\0\0h\0i"[..]), (0xea1c, &[0; 2000])];
    for extension in ["jpg", "png", "webp", "avif", "tif"] {
        let (bytes, warnings) = cropped(&photo(&fields, PREVIEW), extension);
        let comment: &[u8] = if extension == "tif" { b"UNICODE\0h\0i\0" } else { fields[0].1 };
        assert!(contains(&bytes, comment) && !contains(&bytes, PREVIEW) && bytes.len() < 1000, "{extension}");
        assert!(warnings.lines().all(|line| line.contains("lossless WebP")), "{warnings}");
    }
    let (for_urls, hex) = (BASE64_PREVIEW.replace('/', "_"), format!("{:0<60}", "FFD8FFE0"));
    for preview in [PREVIEW, b"II*\0 pixels", b"BM....\0\0\0\0 pixels", for_urls.as_bytes(), hex.as_bytes()] {
        let (bytes, warnings) = cropped(&photo(&[(0x9999, preview)], b""), "jpg");
        assert!(!contains(&bytes, preview) && warnings.contains("pictures inside its metadata"), "{preview:?}");
    }
}

#[test]
fn a_maker_note_is_kept_only_if_it_can_move_and_has_no_picture() {
    let apple = |value: &[u8]| [&b"Apple iOS\0\0\x01MM"[..], &directory(14, &[(1, value)])].concat();
    let nikon = |tag| [&b"Nikon\0\x02\x10\0\0MM\0*\0\0\0\x08"[..], &directory(8, &[(tag, b"settings")])].concat();
    let reaches_out = apple(b"settings")[..36].to_vec();
    let canon = directory(44, &[(1, b"settings")]);
    for (note, is_kept) in [
        (apple(b"settings"), true),
        (nikon(1), true),
        (apple(PREVIEW), false),
        (nikon(0x11), false),
        (reaches_out, false),
        (canon, false),
    ] {
        for extension in ["jpg", "tif"] {
            let (bytes, warnings) = cropped(&photo(&[(0x927c, &note)], b""), extension);
            assert_eq!((contains(&bytes, &note), warnings.contains("maker note")), (is_kept, !is_kept), "{note:?}");
        }
    }
}

#[test]
fn xmp_iptc_and_comments_lose_their_pictures_and_keep_the_rest() {
    let xmp = |body: String| {
        jpeg_with(0xe1, format!("http://ns.adobe.com/xap/1.0/\0<r xmlns:v='v:'><v:a>kept</v:a>{body}</r>").as_bytes())
    };
    let records = b"\x1c\x02\x78\0\x04kept\x1c\x02\xca\0\x0fthe whole photo";
    let iptc = [&b"Photoshop 3.0\08BIM\x04\x04\0\0\0\0\0"[..], &[records.len() as u8], records].concat();
    for (source, keeps_rest) in [
        (xmp(format!("<v:b v:c='{BASE64_PREVIEW}'/>")), true),
        (xmp(format!("<v:b>&#xA;{BASE64_PREVIEW}</v:b>")), true),
        (xmp(format!("<v:b><![CDATA[{BASE64_PREVIEW}]]></v:b>")), false),
        (jpeg_with(0xed, &iptc), true),
        (jpeg_with(0xfe, PREVIEW), false),
        (jpeg_with(0xfe, format!("data:image/jpeg;base64,{BASE64_PREVIEW}").as_bytes()), false),
    ] {
        let (bytes, warnings) = cropped(&source, "jpg");
        assert!(!contains(&bytes, b"/9j/") && !contains(&bytes, b"whole photo") && warnings.contains("picture"));
        assert_eq!(contains(&bytes, b"kept"), keeps_rest, "{warnings}");
    }
}
