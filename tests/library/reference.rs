//! The definitions in plain `f64`, sharing no code with the planner.

use std::f64::consts::PI;

use wgpu_resample::{Edge, Grid, Image, Method, Rounding, Sample, Sampling};

use crate::support::values;

#[derive(Clone, Copy, Debug)]
pub struct Rules {
    pub method: Method,
    pub grid: Grid,
    pub edge: Edge,
    pub rounding: Rounding,
    pub antialias: bool,
    pub antiring: bool,
    pub cubic_a: f64,
    /// The same in every channel.
    pub background: f64,
    /// Whether the box is a viewport that is not all inside the picture.
    pub leaves_picture: bool,
}

/// Where the output pixels of a resize read along one axis, and the source pixels from one to the next.
pub struct Positions {
    pub all: Vec<f64>,
    pub step: f64,
}

impl Rules {
    pub fn new(method: Method) -> Self {
        Self {
            method,
            grid: Grid::HalfPixel,
            edge: Edge::Clamp,
            rounding: Rounding::HalfUp,
            antialias: true,
            antiring: false,
            cubic_a: -0.5,
            background: 0.0,
            leaves_picture: false,
        }
    }

    pub fn sampling(self) -> Sampling {
        let sampling = Sampling::from(self.method).grid(self.grid).edge(self.edge).nearest_rounding(self.rounding);
        sampling
            .antialias(self.antialias)
            .antiring(self.antiring)
            .cubic_a(self.cubic_a)
            .background([self.background as f32; 4])
            .alpha(wgpu_resample::Alpha::None)
    }

    fn kernel(self, x: f64) -> f64 {
        let (x, a) = (x.abs(), self.cubic_a);
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        let within = |radius: f64, weight: f64| if x < radius { weight } else { 0.0 };
        match self.method {
            Method::Bilinear => within(1.0, 1.0 - x),
            Method::Bicubic if x < 1.0 => (a + 2.0) * x.powi(3) - (a + 3.0) * x * x + 1.0,
            Method::Bicubic => within(2.0, a * x.powi(3) - 5.0 * a * x * x + 8.0 * a * x - 4.0 * a),
            Method::Mitchell if x < 1.0 => (7.0 * x.powi(3) - 12.0 * x * x + 16.0 / 3.0) / 6.0,
            Method::Mitchell => within(2.0, (-7.0 / 3.0 * x.powi(3) + 12.0 * x * x - 20.0 * x + 32.0 / 3.0) / 6.0),
            Method::Lanczos3 => within(3.0, sinc(x) * sinc(x / 3.0)),
            Method::Lanczos4 => within(4.0, sinc(x) * sinc(x / 4.0)),
            Method::Spline => cardinal_spline(x),
            new => panic!("`Rules::kernel` in tests/library/reference.rs needs the formula of {new}"),
        }
    }

    fn rounded(self, x: f64) -> i64 {
        (match self.rounding {
            Rounding::HalfUp => (x + 0.5).floor(),
            Rounding::HalfDown => (x - 0.5).ceil(),
            Rounding::HalfEven => x.round_ties_even(),
            Rounding::Floor => x.floor(),
            _ => x.ceil(),
        }) as i64
    }

    /// Index `n` stands for the background.
    fn edge_mapped(self, index: i64, n: i64) -> usize {
        (match self.edge {
            Edge::Clamp => index.clamp(0, n - 1),
            Edge::Wrap => index.rem_euclid(n),
            Edge::Reflect => index.rem_euclid(2 * n).min(2 * n - 1 - index.rem_euclid(2 * n)),
            _ => {
                if (0..n).contains(&index) {
                    index
                } else {
                    n
                }
            }
        }) as usize
    }

    fn taps(self, x: f64, step: f64, n: i64) -> Vec<(usize, f64)> {
        let widening = if self.antialias && self.method != Method::Spline { step.max(1.0) } else { 1.0 };
        let weight = |d: f64| match self.method {
            Method::Area => ((d + 0.5).min(step.max(1e-6) / 2.0) - (d - 0.5).max(-step.max(1e-6) / 2.0)).max(0.0),
            _ => self.kernel(d / widening),
        };
        let support = if self.method == Method::Spline { 20.0 } else { 4.0 * step.max(1.0) + 1.0 };
        let mut taps: Vec<_> = ((x - support) as i64..=(x + support) as i64)
            .map(|i| (self.edge_mapped(i, n), weight(i as f64 - x)))
            .collect();
        taps.retain(|&(index, weight)| weight.abs() > 1e-13 && (self.edge != Edge::Renormalize || index < n as usize));
        let sum: f64 = taps.iter().map(|tap| tap.1).sum();
        if taps.is_empty() {
            vec![(n as usize, 1.0)]
        } else {
            taps.into_iter().map(|(index, weight)| (index, weight / sum)).collect()
        }
    }

    fn step(self, len: f64, m: usize) -> f64 {
        if self.grid == Grid::AlignCorners && m > 1 { (len - 1.0) / (m as f64 - 1.0) } else { len / m as f64 }
    }

    /// Whether nearest and spline follow the edge rule too.
    fn is_extended(self) -> bool {
        self.leaves_picture && self.edge != Edge::Renormalize
    }

    /// Clamps a value between the pixels of `line` on either side of `x`.
    fn between_neighbours(self, value: f64, x: f64, line: &[f64]) -> f64 {
        let clamps = !self.is_extended()
            && (self.edge == Edge::Renormalize || matches!(self.method, Method::Spline | Method::Nearest));
        let rules = if clamps { Self { edge: Edge::Clamp, ..self } } else { self };
        let [a, b] = [0, 1].map(|step| line[rules.edge_mapped(x.floor() as i64 + step, line.len() as i64 - 1)]);
        value.clamp(a.min(b), a.max(b))
    }

    /// Where `pixels` of `m` read, if those show the stretch `[start, len]`.
    pub fn positions(self, [start, len]: [f64; 2], m: u32, pixels: impl Iterator<Item = f64>) -> Positions {
        let count = f64::from(m);
        // One division of numbers that are exact, so that ties are too.
        let position = |i: f64| match self.grid {
            Grid::HalfPixel => ((2.0 * i + 1.0) * len + (2.0 * start - 1.0) * count) / (2.0 * count),
            Grid::AlignCorners if m > 1 => (i * (len - 1.0) + start * (count - 1.0)) / (count - 1.0),
            _ => (i * len + start * count) / count,
        };
        Positions { all: pixels.map(position).collect(), step: self.step(len, m as usize) }
    }

    /// Filters a line of `n` pixels, which is followed by the background.
    fn filter_line(self, n: usize, Positions { all, step }: &Positions) -> impl Fn(&[f64]) -> Vec<f64> {
        let has_ends = self.method == Method::Spline && !self.is_extended();
        let taps_at = |&x: &f64| match self.method {
            Method::Nearest if self.is_extended() => vec![(self.edge_mapped(self.rounded(x), n as i64), 1.0)],
            Method::Nearest => vec![(self.rounded(x).clamp(0, n as i64 - 1) as usize, 1.0)],
            _ if has_ends => Vec::new(),
            _ => self.taps(x, *step, n as i64),
        };
        let taps: Vec<_> = all.iter().map(taps_at).collect();
        move |line| {
            let values: Vec<f64> = match has_ends {
                true => spline(&line[..n], all),
                false => {
                    taps.iter().map(|taps| taps.iter().map(|&(index, weight)| weight * line[index]).sum()).collect()
                }
            };
            let finish = |(&value, &x): (&f64, &f64)| {
                if self.leaves_picture && !self.is_extended() && !(-0.5..n as f64 - 0.5).contains(&x) {
                    line[n]
                } else if self.antiring && *step < 1.0 {
                    self.between_neighbours(value, x, line)
                } else {
                    value
                }
            };
            values.iter().zip(all).map(finish).collect()
        }
    }

    pub fn planes<T: Sample>(self, image: &Image<T>) -> Vec<Plane> {
        let plane = |channel| Plane {
            samples: values(image).into_iter().skip(channel).step_by(image.channels()).collect(),
            width: image.width() as usize,
            background: self.background * f64::from(T::TYPE.full_scale()),
        };
        (0..image.channels()).map(plane).collect()
    }

    pub fn resize<T: Sample>(self, image: &Image<T>, size: [u32; 2]) -> Vec<f64> {
        let all = [0.0, 0.0, image.width().into(), image.height().into()];
        let planes: Vec<Vec<f64>> =
            self.planes(image).iter().map(|plane| self.resize_plane(plane, all, size)).collect();
        (0..planes[0].len()).flat_map(|pixel| planes.iter().map(move |plane| plane[pixel])).collect()
    }

    pub fn resize_plane(self, plane: &Plane, crop: [f64; 4], size: [u32; 2]) -> Vec<f64> {
        let positions =
            |axis: usize| self.positions([crop[axis], crop[axis + 2]], size[axis], (0..size[axis]).map(f64::from));
        self.filter_plane(plane, &[0, 1].map(positions))
    }

    pub fn filter_plane(self, plane: &Plane, positions: &[Positions; 2]) -> Vec<f64> {
        let horizontal = self.filter_line(plane.width, &positions[0]);
        let vertical = self.filter_line(plane.samples.len() / plane.width, &positions[1]);
        let pass = |lines: Vec<Vec<f64>>, resize: &dyn Fn(&[f64]) -> Vec<f64>| {
            Vec::from_iter(lines.iter().map(|line| resize(&[line, &[plane.background][..]].concat())))
        };
        let rows = Vec::from_iter(plane.samples.chunks(plane.width).map(<[f64]>::to_vec));
        // The order matters only to antiringing, which comes after an axis that shrinks.
        if positions[1].step > 1.0 {
            pass(transposed(pass(transposed(rows), &vertical)), &horizontal).concat()
        } else {
            transposed(pass(transposed(pass(rows, &horizontal)), &vertical)).concat()
        }
    }

    /// Each channel at one position, with the kernel at its own size.
    pub fn at<T: Sample>(self, image: &Image<T>, position: [f64; 2]) -> Vec<f64> {
        let (size, background) = ([image.width(), image.height()], self.background * f64::from(T::TYPE.full_scale()));
        let taps = self.taps_around(position, size.map(|side| side as usize));
        let sample = |pixel: Option<usize>, channel: usize| {
            pixel.map_or(background, |it: usize| image.as_slice()[it * image.channels() + channel].into())
        };
        (0..image.channels())
            .map(|channel| taps.iter().map(|&(pixel, weight)| weight * sample(pixel, channel)).sum())
            .collect()
    }

    pub fn plane_at(self, plane: &Plane, position: [f64; 2]) -> f64 {
        let taps = self.taps_around(position, [plane.width, plane.samples.len() / plane.width]);
        taps.iter().map(|&(pixel, weight)| weight * pixel.map_or(plane.background, |it| plane.samples[it])).sum()
    }

    /// The pixels that count at a position, with their weights. `None` is the background.
    pub fn taps_around(self, [x, y]: [f64; 2], [width, height]: [usize; 2]) -> Vec<(Option<usize>, f64)> {
        let taps = |x: f64, n: usize| match self.method {
            Method::Nearest => vec![(self.edge_mapped(self.rounded(x), n as i64), 1.0)],
            _ => self.taps(x, 1.0, n as i64),
        };
        let columns = taps(x, width);
        let row = |(row, vertical): (usize, f64)| {
            columns.iter().map(move |&(column, horizontal)| {
                ((row < height && column < width).then_some(row * width + column), vertical * horizontal)
            })
        };
        taps(y, height).into_iter().flat_map(row).collect()
    }
}

fn transposed(lines: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    (0..lines[0].len()).map(|index| lines.iter().map(|line| line[index]).collect()).collect()
}

/// All but neural, whose reference is the library's plain loops.
pub fn formula_methods() -> Vec<Method> {
    Method::ALL.iter().copied().filter(|&method| method != Method::Neural).collect()
}

/// Whether a pixel's own position gives that pixel alone.
pub fn interpolates(method: Method) -> bool {
    method == Method::Spline || Rules::new(method).taps_around([4.0; 2], [9; 2]).len() == 1
}

pub fn warp_methods() -> impl Iterator<Item = Method> {
    formula_methods().into_iter().filter(|method| ![Method::Spline, Method::Area].contains(method))
}

/// One channel of a picture.
pub struct Plane {
    pub samples: Vec<f64>,
    pub width: usize,
    pub background: f64,
}

/// The weight of a pixel in the cubic spline through an endless line.
fn cardinal_spline(x: f64) -> f64 {
    let b_spline = |x: f64| ((2.0 - x.abs()).max(0.0).powi(3) - 4.0 * (1.0 - x.abs()).max(0.0).powi(3)) / 6.0;
    let coefficient = |knot: i32| 3f64.sqrt() * (3f64.sqrt() - 2.0).powi(knot.abs());
    (x as i32 - 2..=x as i32 + 2).map(|knot| coefficient(knot) * b_spline(x - f64::from(knot))).sum()
}

/// The not-a-knot spline through a whole line, by Gaussian elimination for its second derivatives.
fn spline(y: &[f64], positions: &[f64]) -> Vec<f64> {
    let n = y.len();
    let mut second = vec![if n == 3 { y[0] - 2.0 * y[1] + y[2] } else { 0.0 }; n];
    if n > 3 {
        let mut rows = vec![vec![0.0; n + 1]; n];
        rows[0][..3].copy_from_slice(&[1.0, -2.0, 1.0]);
        rows[n - 1][n - 3..n].copy_from_slice(&[1.0, -2.0, 1.0]);
        for i in 1..n - 1 {
            rows[i][i - 1..i + 2].copy_from_slice(&[1.0, 4.0, 1.0]);
            rows[i][n] = 6.0 * (y[i - 1] - 2.0 * y[i] + y[i + 1]);
        }
        // No row reaches more than two columns from the diagonal.
        let near = |i: usize| i + 1..n.min(i + 3);
        for i in 0..n {
            for j in near(i) {
                let factor = rows[j][i] / rows[i][i];
                for column in near(i).chain([n]) {
                    rows[j][column] -= factor * rows[i][column];
                }
            }
        }
        for i in (0..n).rev() {
            second[i] = (rows[i][n] - near(i).map(|j| rows[i][j] * second[j]).sum::<f64>()) / rows[i][i];
        }
    }
    let at = |x: f64| {
        let (i, t) = (x as usize, x.fract());
        let (j, u) = ((i + 1).min(n - 1), 1.0 - t);
        u * y[i] + t * y[j] + ((u.powi(3) - u) * second[i] + (t.powi(3) - t) * second[j]) / 6.0
    };
    positions.iter().map(|x| at(x.clamp(0.0, (n - 1) as f64))).collect()
}

pub fn to_linear(v: f64) -> f64 {
    if v.abs() <= 0.04045 { v / 12.92 } else { v.signum() * ((v.abs() + 0.055) / 1.055).powf(2.4) }
}

pub fn to_srgb(v: f64) -> f64 {
    if v.abs() <= 0.0031308 { v * 12.92 } else { v.signum() * (1.055 * v.abs().powf(1.0 / 2.4) - 0.055) }
}
