//! The numbers that name fields.

pub const SUBFILE_TYPE: u16 = 254;
pub const OLD_SUBFILE_TYPE: u16 = 255;
pub const WIDTH: u16 = 256;
pub const HEIGHT: u16 = 257;
pub const BITS: u16 = 258;
pub const COMPRESSION: u16 = 259;
pub const PHOTOMETRIC: u16 = 262;
pub const FILL_ORDER: u16 = 266;
pub const DESCRIPTION: u16 = 270;
pub const STRIP_OFFSETS: u16 = 273;
pub const ORIENTATION: u16 = 274;
pub const SAMPLES: u16 = 277;
pub const STRIP_ROWS: u16 = 278;
pub const STRIP_BYTES: u16 = 279;
pub const RESOLUTION: [u16; 2] = [282, 283];
pub const PLANAR: u16 = 284;
pub const FAX_OPTIONS: u16 = 292;
pub const RESOLUTION_UNIT: u16 = 296;
pub const PREDICTOR: u16 = 317;
pub const PALETTE: u16 = 320;
pub const TILE_SIZE: [u16; 2] = [322, 323];
pub const TILE_OFFSETS: u16 = 324;
pub const TILE_BYTES: u16 = 325;
pub const SUB_DIRECTORIES: u16 = 330;
pub const INK_SET: u16 = 332;
pub const EXTRA_SAMPLES: u16 = 338;
pub const SAMPLE_FORMAT: u16 = 339;
pub const JPEG_TABLES: u16 = 347;
pub const THUMBNAIL: [u16; 2] = [513, 514];
pub const YCBCR_COEFFICIENTS: u16 = 529;
pub const YCBCR_SUBSAMPLING: u16 = 530;
pub const REFERENCE_LEVELS: u16 = 532;
pub const XMP: u16 = 700;
pub const IPTC: u16 = 33723;
pub const PHOTOSHOP: u16 = 34377;
pub const EXIF: u16 = 34665;
pub const PROFILE: u16 = 34675;
pub const GPS: u16 = 34853;
pub const MAKER_NOTE: u16 = 37500;
pub const EXIF_SIZE: [u16; 2] = [40962, 40963];
pub const INTEROPERABILITY: u16 = 40965;
pub const FOCAL_PLANE_RESOLUTION: [u16; 2] = [41486, 41487];
pub const BANDS: u16 = 42112;
pub const NO_DATA: u16 = 42113;
pub const DNG_VERSION: u16 = 50706;
pub const CAMERA_MODEL: u16 = 50844;
/// The fields without which the samples could be misread.
pub const FOR_PIXELS: [u16; 24] = [
    WIDTH,
    HEIGHT,
    BITS,
    COMPRESSION,
    PHOTOMETRIC,
    FILL_ORDER,
    STRIP_OFFSETS,
    ORIENTATION,
    SAMPLES,
    STRIP_ROWS,
    STRIP_BYTES,
    PLANAR,
    FAX_OPTIONS,
    PREDICTOR,
    PALETTE,
    TILE_SIZE[0],
    TILE_SIZE[1],
    TILE_OFFSETS,
    TILE_BYTES,
    INK_SET,
    EXTRA_SAMPLES,
    SAMPLE_FORMAT,
    JPEG_TABLES,
    NO_DATA,
];
