//! WebP's chunks.

/// The bits of the extended header that say what a file has.
pub(super) mod flag {
    pub const ANIMATION: u8 = 2;
    pub const XMP: u8 = 4;
    pub const EXIF: u8 = 8;
    pub const ALPHA: u8 = 16;
    pub const PROFILE: u8 = 32;
}

/// The bits of a frame's header.
pub(super) const DISPOSES: u8 = 1;
pub(super) const REPLACES: u8 = 2;

pub(super) type Chunk<'a> = (&'a [u8; 4], &'a [u8]);

/// Each whole chunk's name and contents.
pub(super) fn chunks(mut bytes: &[u8]) -> impl Iterator<Item = Chunk<'_>> {
    std::iter::from_fn(move || {
        let (name, rest) = bytes.split_first_chunk()?;
        let (len, rest) = rest.split_first_chunk()?;
        let (contents, rest) = rest.split_at_checked(u32::from_le_bytes(*len) as usize)?;
        bytes = rest.get(contents.len() % 2..).unwrap_or_default();
        Some((name, contents))
    })
}

/// What follows the last whole chunk.
pub(super) fn leftover(bytes: &[u8]) -> &[u8] {
    let whole: usize = chunks(bytes).map(|(_, contents)| 8 + contents.len().next_multiple_of(2)).sum();
    bytes.get(whole..).unwrap_or_default()
}

pub(super) fn chunk(name: &[u8; 4], contents: &[u8]) -> Vec<u8> {
    [name, &(contents.len() as u32).to_le_bytes(), contents, &[0][..contents.len() % 2]].concat()
}

/// The chunks among these that hold a picture's pixels.
pub(super) fn coded(bytes: &[u8]) -> Vec<u8> {
    let own = chunks(bytes).filter(|(name, _)| matches!(*name, b"ALPH" | b"VP8 " | b"VP8L"));
    own.map(|(name, contents)| chunk(name, contents)).collect::<Vec<_>>().concat()
}

pub(super) fn file(chunks: &[u8]) -> Vec<u8> {
    chunk(b"RIFF", &[b"WEBP", chunks].concat())
}

pub(super) fn extended_header(flags: u8, [width, height]: [u32; 2]) -> Vec<u8> {
    chunk(b"VP8X", &[&[flags, 0, 0, 0][..], &to_triples(&[width - 1, height - 1])].concat())
}

/// Sizes, positions and delays have 24 bits.
pub(super) fn to_triples(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes().into_iter().take(3)).collect()
}

pub(super) fn from_triples<const N: usize>(bytes: &[u8]) -> Option<[u32; N]> {
    Some(bytes.as_chunks().0.first_chunk()?.map(|[low, middle, high]| u32::from_le_bytes([low, middle, high, 0])))
}
