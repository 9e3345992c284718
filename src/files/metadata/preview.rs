//! Finds pictures inside metadata. One that is carried over would show what a crop has cut away.

/// What a warning calls them.
pub(super) const PREVIEWS: &str = "pictures inside its metadata";

/// Whether a picture file starts anywhere in `bytes`, as it is or in Base64.
pub(crate) fn holds_picture(bytes: &[u8]) -> bool {
    let mut words = bytes.split(|&letter| base64_digit(letter).is_none());
    (0..bytes.len()).any(|at| starts_picture(&bytes[at..])) || words.any(is_base64_picture)
}

fn starts_picture(bytes: &[u8]) -> bool {
    const SIGNATURES: [&[u8]; 9] =
        [b"\x89PNG", b"GIF87a", b"GIF89a", b"WEBPVP8", b"ftyphei", b"ftypavi", b"ftypmif1", b"\x0cJXL ", b"\x0cjP  "];
    matches!(bytes, [0xff, 0xd8, 0xff, 0xc0..=0xfe, ..]) || SIGNATURES.iter().any(|it| bytes.starts_with(it))
}

fn is_base64_picture(word: &[u8]) -> bool {
    // A picture's first line is longer than this, and most names and ids are not.
    let Some(start) = word.first_chunk::<48>() else { return false };
    let decode = |letters: &[u8]| {
        let number = letters.iter().filter_map(|&it| base64_digit(it)).fold(0, |sum, it| sum << 6 | u32::from(it));
        let [_, bytes @ ..] = number.to_be_bytes();
        bytes
    };
    let bytes = Vec::from_iter(start.chunks(4).flat_map(decode));
    // These signatures are too short to be searched for anywhere but at a start.
    let is_tiff_or_bmp = [&b"II*\0"[..], b"MM\0*", b"BM"].iter().any(|it| bytes.starts_with(it));
    is_tiff_or_bmp || (0..bytes.len()).any(|at| starts_picture(&bytes[at..]))
}

fn base64_digit(letter: u8) -> Option<u8> {
    match letter {
        b'A'..=b'Z' => Some(letter - b'A'),
        b'a'..=b'z' => Some(letter - b'a' + 26),
        b'0'..=b'9' => Some(letter - b'0' + 52),
        b'+' => Some(62),
        b'/' => Some(63),
        _ => None,
    }
}
