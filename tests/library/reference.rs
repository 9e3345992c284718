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
    pub cubic_a: f64,
    /// The same in every channel.
    pub background: f64,
}

impl Rules {
    pub fn new(method: Method) -> Self {
        Self {
            method,
            grid: Grid::HalfPixel,
            edge: Edge::Clamp,
            rounding: Rounding::HalfUp,
            antialias: true,
            cubic_a: -0.5,
            background: 0.0,
        }
    }

    pub fn sampling(self) -> Sampling {
        let sampling = Sampling::from(self.method).grid(self.grid).edge(self.edge).nearest_rounding(self.rounding);
        sampling
            .antialias(self.antialias)
            .cubic_a(self.cubic_a)
            .background([self.background as f32; 4])
            .alpha(wgpu_resample::Alpha::None)
    }

    fn kernel(self, x: f64) -> f64 {
        let (x, a) = (x.abs(), self.cubic_a);
        let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        match self.method {
            Method::Bilinear if x < 1.0 => 1.0 - x,
            Method::Bicubic if x < 1.0 => (a + 2.0) * x.powi(3) - (a + 3.0) * x * x + 1.0,
            Method::Bicubic if x < 2.0 => a * x.powi(3) - 5.0 * a * x * x + 8.0 * a * x - 4.0 * a,
            Method::Mitchell if x < 1.0 => (7.0 * x.powi(3) - 12.0 * x * x + 16.0 / 3.0) / 6.0,
            Method::Mitchell if x < 2.0 => (-7.0 / 3.0 * x.powi(3) + 12.0 * x * x - 20.0 * x + 32.0 / 3.0) / 6.0,
            Method::Lanczos3 if x < 3.0 => sinc(x) * sinc(x / 3.0),
            Method::Lanczos4 if x < 4.0 => sinc(x) * sinc(x / 4.0),
            _ => 0.0,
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
    fn folded(self, index: i64, n: i64) -> usize {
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
        let widening = if self.antialias { step.max(1.0) } else { 1.0 };
        let weight = |d: f64| match self.method {
            Method::Area => ((d + 0.5).min(step.max(1e-6) / 2.0) - (d - 0.5).max(-step.max(1e-6) / 2.0)).max(0.0),
            _ => self.kernel(d / widening),
        };
        let reach = 4.0 * step.max(1.0) + 1.0;
        let mut taps: Vec<_> =
            ((x - reach) as i64..=(x + reach) as i64).map(|i| (self.folded(i, n), weight(i as f64 - x))).collect();
        taps.retain(|&(index, weight)| weight.abs() > 1e-13 && (self.edge != Edge::Renormalize || index < n as usize));
        let sum: f64 = taps.iter().map(|tap| tap.1).sum();
        if taps.is_empty() {
            vec![(n as usize, 1.0)]
        } else {
            taps.into_iter().map(|(index, weight)| (index, weight / sum)).collect()
        }
    }

    /// `line` ends with the background.
    fn resize_line(self, n: usize, m: usize) -> impl Fn(&[f64]) -> Vec<f64> {
        let (source, count) = (n as f64, m as f64);
        let step =
            if self.grid == Grid::AlignCorners && m > 1 { (source - 1.0) / (count - 1.0) } else { source / count };
        // One division of whole numbers, so that ties are exact.
        let position = |i: f64| match self.grid {
            Grid::HalfPixel => ((2.0 * i + 1.0) * source - count) / (2.0 * count),
            Grid::AlignCorners => i * (source - 1.0) / (count - 1.0).max(1.0),
            _ => i * source / count,
        };
        let positions: Vec<_> = (0..m).map(|i| position(i as f64)).collect();
        let taps_at = |&x: &f64| match self.method {
            Method::Nearest => vec![(self.rounded(x).clamp(0, n as i64 - 1) as usize, 1.0)],
            _ => self.taps(x, step, n as i64),
        };
        let taps: Vec<_> = positions.iter().map(taps_at).collect();
        move |line| match self.method {
            Method::Spline => spline(&line[..n], &positions),
            _ => taps.iter().map(|taps| taps.iter().map(|&(index, weight)| weight * line[index]).sum()).collect(),
        }
    }

    pub fn resize<T: Sample>(self, image: &Image<T>, size: [u32; 2]) -> Vec<f64> {
        let background = self.background * f64::from(T::TYPE.full_scale());
        let ([width, height], channels) = ([image.width(), image.height()].map(|side| side as usize), image.channels());
        let (samples, [new_width, new_height]) = (values(image), size.map(|side| side as usize));
        let (across, down) = (self.resize_line(width, new_width), self.resize_line(height, new_height));
        let mut result = vec![0.0; new_width * new_height * channels];
        for channel in 0..channels {
            let row = |y| {
                (0..width)
                    .map(|x| samples[(y * width + x) * channels + channel])
                    .chain([background])
                    .collect::<Vec<_>>()
            };
            let rows: Vec<_> = (0..height).map(|y| across(&row(y))).collect();
            for x in 0..new_width {
                let column: Vec<_> = rows.iter().map(|row| row[x]).chain([background]).collect();
                for (y, value) in down(&column).into_iter().enumerate() {
                    result[(y * new_width + x) * channels + channel] = value;
                }
            }
        }
        result
    }

    /// Each channel at one position, with the kernel at its own size.
    pub fn at<T: Sample>(self, image: &Image<T>, [x, y]: [f64; 2]) -> Vec<f64> {
        let (width, height) = (image.width() as usize, image.height() as usize);
        let taps = |x: f64, n: usize| match self.method {
            Method::Nearest => vec![(self.folded(self.rounded(x), n as i64), 1.0)],
            _ => self.taps(x, 1.0, n as i64),
        };
        let mut sums = vec![0.0; image.channels()];
        for (row, down) in taps(y, height) {
            for (column, across) in taps(x, width) {
                for (channel, sum) in sums.iter_mut().enumerate() {
                    let inside = (row < height && column < width)
                        .then(|| image.as_slice()[(row * width + column) * image.channels() + channel]);
                    *sum +=
                        down * across * inside.map_or(self.background * f64::from(T::TYPE.full_scale()), Into::into);
                }
            }
        }
        sums
    }
}

/// The not-a-knot spline through a whole line, by Gauss-Jordan elimination for its second derivatives.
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
        for i in 0..n {
            let pivot = rows[i].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|(j, row)| *j != i && row[i] != 0.0) {
                let factor = row[i] / pivot[i];
                row.iter_mut().zip(&pivot).for_each(|(value, above)| *value -= factor * above);
            }
        }
        second = (0..n).map(|i| rows[i][n] / rows[i][i]).collect();
    }
    let at = |x: f64| {
        let (i, t) = (x as usize, x.fract());
        let (j, u) = ((i + 1).min(n - 1), 1.0 - t);
        u * y[i] + t * y[j] + ((u.powi(3) - u) * second[i] + (t.powi(3) - t) * second[j]) / 6.0
    };
    positions.iter().map(|x| at(x.clamp(0.0, (n - 1) as f64))).collect()
}

pub fn to_linear(v: f64) -> f64 {
    if v <= 0.04045 { v / 12.92 } else { ((v + 0.055) / 1.055).powf(2.4) }
}

pub fn to_srgb(v: f64) -> f64 {
    if v.abs() <= 0.0031308 { v * 12.92 } else { v.signum() * (1.055 * v.abs().powf(1.0 / 2.4) - 0.055) }
}
