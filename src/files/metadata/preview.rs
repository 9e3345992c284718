//! Finds pictures inside metadata. One that is carried over would show what a crop has cut away.

/// What a warning calls them.
pub(crate) const PREVIEWS: &str = "pictures inside its metadata";

/// A picture's first line of text is longer than this, and most names and ids are not.
const LEAST_LETTERS: usize = 48;

/// Whether `bytes` have a picture file in them: as it is, in Base64, or in hexadecimal.
pub(crate) fn holds_picture(bytes: &[u8]) -> bool {
    let words = bytes.split(|&letter| base64_digit(letter).is_none());
    let mut starts = words.filter_map(|word| word.get(..LEAST_LETTERS));
    has_signature(bytes) || starts.any(|it| has_signature(&from_base64(it)) || has_signature(&from_hex(it)))
}

fn has_signature(bytes: &[u8]) -> bool {
    const SIGNATURES: [&[u8]; 9] =
        [b"\x89PNG", b"GIF87a", b"GIF89a", b"WEBPVP8", b"ftyphei", b"ftypavi", b"ftypmif1", b"\x0cJXL ", b"\x0cjP  "];
    let starts_picture = |rest: &[u8]| {
        matches!(rest, [0xff, 0xd8, 0xff, 0xc0..=0xfe, ..]) || SIGNATURES.iter().any(|it| rest.starts_with(it))
    };
    // Those of TIFF, BMP and a bare JPEG XL are too short to be searched for, so they count only at the start.
    let has_short_signature = match bytes {
        [b'I', b'I', 42, 0, ..] | [b'M', b'M', 0, 42, ..] | [b'B', b'M', _, _, _, _, 0, 0, 0, 0, ..] => true,
        [0xff, 0x0a, rest @ ..] => rest.len() > 32,
        _ => false,
    };
    has_short_signature || (0..bytes.len()).any(|at| starts_picture(&bytes[at..]))
}

fn from_base64(letters: &[u8]) -> Vec<u8> {
    let decode = |four: &[u8]| {
        let number = four.iter().filter_map(|&it| base64_digit(it)).fold(0, |sum, it| sum << 6 | u32::from(it));
        let [_, bytes @ ..] = number.to_be_bytes();
        bytes
    };
    letters.chunks(4).flat_map(decode).collect()
}

/// It ends at the first letter that is no digit.
fn from_hex(letters: &[u8]) -> Vec<u8> {
    letters.chunks(2).map_while(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()).collect()
}

/// Of the usual alphabet, or of the one for URLs.
fn base64_digit(letter: u8) -> Option<u8> {
    match letter {
        b'A'..=b'Z' => Some(letter - b'A'),
        b'a'..=b'z' => Some(letter - b'a' + 26),
        b'0'..=b'9' => Some(letter - b'0' + 52),
        b'+' | b'-' => Some(62),
        b'/' | b'_' => Some(63),
        _ => None,
    }
}
