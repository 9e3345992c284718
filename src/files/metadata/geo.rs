//! GeoTIFF: where each pixel lies on the map.

use super::change::Affine;
use super::ifd::{Directory, Field};

const PIXEL_SCALE: u16 = 33550;
const TIE_POINTS: u16 = 33922;
const TRANSFORMATION: u16 = 34264;
/// The keys that name the coordinate system, and the numbers and text that they point into.
const KEYS: [u16; 3] = [34735, 34736, 34737];
const RASTER_TYPE_KEY: u64 = 1025;
const PIXEL_IS_POINT: u64 = 2;
/// The keys for the EPSG codes of a coordinate system and of its unit.
const PROJECTED_KEYS: [u64; 2] = [3072, 3076];
const GEOGRAPHIC_KEYS: [u64; 2] = [2048, 2054];
const MODEL_TYPE_KEY: u64 = 1024;
const GEOGRAPHIC_MODEL: u64 = 2;
/// From this value on, a key says that the file defines the thing itself.
const USER_DEFINED: u64 = 32767;

#[derive(Clone)]
pub(crate) struct Referencing {
    keys: Vec<(u16, Field)>,
    /// What those say of the coordinate system.
    pub epsg: Option<u32>,
    pub unit: Option<&'static str>,
    /// Whether the file's positions count from the centre of the first pixel, and not from its corner.
    pixel_is_point: bool,
    /// From the file's positions to the map, with the scale and the origin of heights.
    grid: Option<(Affine, [f64; 2])>,
    /// Without a grid: a position and a value, and where that is on the map.
    control_points: Vec<[f64; 6]>,
}

impl Referencing {
    pub fn from_tiff(directory: &Directory) -> Option<Self> {
        let [scale, ties, matrix] = [PIXEL_SCALE, TIE_POINTS, TRANSFORMATION].map(|tag| directory.doubles(tag));
        let grid = match (&scale[..], &ties[..], &matrix[..]) {
            (&[x_scale, y_scale, ..], &[i, j, k, x, y, z, ..], _) if x_scale != 0.0 && y_scale != 0.0 => {
                // GDAL takes north to be up whatever the sign.
                let (y_scale, z_scale) = (y_scale.abs(), scale.get(2).copied().unwrap_or(0.0));
                let rows = [[x_scale, 0.0, x - i * x_scale], [0.0, -y_scale, y + j * y_scale]];
                Some((Affine(rows), [z_scale, z - k * z_scale]))
            }
            (_, _, &[a, b, _, c, d, e, _, f, _, _, z_scale, z, ..]) => {
                Some((Affine([[a, b, c], [d, e, f]]), [z_scale, z]))
            }
            _ => None,
        };
        let keys = Vec::from_iter(KEYS.into_iter().filter_map(|tag| Some((tag, directory.fields.get(&tag)?.clone()))));
        let entries = directory.numbers(KEYS[0]);
        let value = |wanted: u64| {
            let mut entries = entries.as_chunks().0.iter().skip(1);
            entries.find_map(|&[key, location, _, value]| (key == wanted && location == 0).then_some(value))
        };
        let pixel_is_point = value(RASTER_TYPE_KEY) == Some(PIXEL_IS_POINT);
        let system_keys =
            if value(MODEL_TYPE_KEY) == Some(GEOGRAPHIC_MODEL) { GEOGRAPHIC_KEYS } else { PROJECTED_KEYS };
        let [epsg, unit] = system_keys.map(|key| value(key).filter(|code| (1..USER_DEFINED).contains(code)));
        let control_points = if grid.is_none() { ties.as_chunks().0.to_vec() } else { Vec::new() };
        (grid.is_some() || !control_points.is_empty() || !keys.is_empty()).then_some(Self {
            keys,
            epsg: epsg.map(|code| code as u32),
            unit: unit.and_then(unit_name),
            pixel_is_point,
            grid,
            control_points,
        })
    }

    /// For a picture whose pixel edges `to_source` takes to this one's.
    pub fn moved(mut self, to_source: Affine) -> Self {
        let half = if self.pixel_is_point { 0.5 } else { 0.0 };
        let to_source = Affine::shift([half; 2]).then(to_source).then(Affine::shift([-half; 2]));
        self.grid.iter_mut().for_each(|(to_map, _)| *to_map = to_source.then(*to_map));
        for [i, j, ..] in &mut self.control_points {
            [*i, *j] = to_source.inverse().apply([*i, *j]);
        }
        self
    }

    /// From pixel edges to the map. `None` if there are only control points.
    pub fn to_map(&self) -> Option<Affine> {
        let half = if self.pixel_is_point { 0.5 } else { 0.0 };
        self.grid.map(|(to_map, _)| Affine::shift([-half; 2]).then(to_map))
    }

    /// Takes the rounding errors out of a pixel size that was meant to be `size`.
    pub fn snap_pixel_size(&mut self, size: [f64; 2]) {
        let Some((Affine(rows), _)) = &mut self.grid else { return };
        for axis in 0..2 {
            let step = &mut rows[axis][axis];
            if (step.abs() / size[axis] - 1.0).abs() < 1e-12 {
                *step = size[axis].copysign(*step);
            }
        }
    }

    pub fn fields(&self) -> Vec<(u16, Field)> {
        let placement = match self.grid {
            // More programs read a scale than a matrix.
            Some((Affine([[x_scale, 0.0, x], [0.0, y_scale, y]]), [z_scale, z])) if x_scale > 0.0 && y_scale < 0.0 => {
                vec![(PIXEL_SCALE, vec![x_scale, -y_scale, z_scale]), (TIE_POINTS, vec![0.0, 0.0, 0.0, x, y, z])]
            }
            Some((Affine([[a, b, c], [d, e, f]]), [z_scale, z])) => {
                let rows = [[a, b, 0.0, c], [d, e, 0.0, f], [0.0, 0.0, z_scale, z], [0.0, 0.0, 0.0, 1.0]];
                vec![(TRANSFORMATION, rows.concat())]
            }
            None => vec![(TIE_POINTS, self.control_points.concat())],
        };
        let placement = placement.into_iter().filter(|(_, numbers)| !numbers.is_empty());
        placement.map(|(tag, numbers)| (tag, Field::doubles(&numbers))).chain(self.keys.iter().cloned()).collect()
    }
}

/// By its EPSG code.
fn unit_name(code: u64) -> Option<&'static str> {
    match code {
        9001 => Some("metre"),
        9002 => Some("foot"),
        9003 => Some("US survey foot"),
        9102 | 9122 => Some("degree"),
        _ => None,
    }
}
