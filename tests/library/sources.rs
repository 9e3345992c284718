//! Sources that lend nothing give the same result as an image in memory, and are asked only for what they allow.

use std::sync::Mutex;

use fastrand::Rng;
use wgpu_resample::*;

use crate::support::*;

/// Checks each request against its `Access`, and notes it.
struct Strict<'a, T> {
    image: &'a Image<T>,
    access: Access,
    asked: Mutex<Vec<Rect>>,
    fails_at: u32,
}

impl<'a, T: Sample> Strict<'a, T> {
    fn new(image: &'a Image<T>, access: Access) -> Self {
        Self { image, access, asked: Mutex::default(), fails_at: u32::MAX }
    }

    fn run(&self, on: On, operation: &dyn Operation) -> Result<Image<T>> {
        let (width, height) = operation.output_size(self.image.width(), self.image.height())?;
        let mut joined = Vec::new();
        let sink = |strip: Band<'_, T>, ()| {
            joined.extend(strip.as_slice());
            Ok(())
        };
        on.resampler().stream_from(self, &operation, 7, |_| (), sink)?;
        Image::from_vec(joined, width, height, self.image.channels())
    }
}

impl<T: Sample> Source for Strict<'_, T> {
    fn size(&self) -> (u32, u32) {
        self.image.size()
    }

    fn format(&self) -> PixelFormat {
        self.image.format()
    }

    fn access(&self) -> Access {
        self.access
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        let mut asked = self.asked.lock().unwrap();
        let is_next = rect.y == asked.last().map_or(0, |last| last.y + last.height);
        let is_in_order =
            rect.width == self.image.width() && (is_next || rect.y == 0 && self.access == Access::Restartable);
        assert!(
            is_in_order || !matches!(self.access, Access::Forward | Access::Restartable),
            "{rect} after {:?}",
            asked.last()
        );
        asked.push(rect);
        if rect.y + rect.height > self.fails_at { Err(std::fmt::Error.into()) } else { self.image.read(rect, bytes) }
    }
}

#[test]
fn any_access_gives_the_bytes_of_an_image_in_memory() {
    let mut rng = Rng::with_seed(1);
    for turn in 0..120 {
        let (from, [width, height]) = (size(&mut rng, 1..90), size(&mut rng, 1..90));
        let (source, edge) = (noise::<u8>(&mut rng, from, if turn % 7 == 0 { 5 } else { 3 }), Edge::ALL[turn % 5]);
        let method = pick(&mut rng, &[Method::Nearest, Method::Bicubic, Method::Lanczos3]);
        let (sampling, region) = (Sampling::from(method).edge(edge), any_region(&mut rng, [width, height]));
        let resize = Resize::to(width, height).fit(pick(&mut rng, &[Fit::Stretch, Fit::Contain])).region(region);
        let operation: &dyn Operation = match turn % 4 {
            0 => &Warp::rotation(360.0 * rng.f64()).size(width, height).region(region).sampling(sampling),
            _ => &resize.sampling(sampling),
        };
        for on in cpus_and_a_gpu(turn) {
            let whole = on.run(&source, &operation);
            for access in
                [Access::Random, [Access::Tiles, Access::Strips][turn / 4 % 2], Access::Forward, Access::Restartable]
            {
                assert_eq!(Strict::new(&source, access).run(on, operation).unwrap(), whole, "{turn} {on:?} {access:?}");
            }
        }
    }
}

/// So many strips are made in bundles on a GPU, and a picture that repeats would send the reading back up.
#[test]
fn a_viewport_in_many_strips_reads_only_as_the_source_allows() {
    let mut rng = Rng::with_seed(5);
    for turn in 0..100 {
        let (from, method) =
            (size(&mut rng, 1..40), [Method::Nearest, Method::Bicubic, Method::Neural, Method::Spline][turn % 4]);
        let (source, [width, height]) = (noise::<u8>(&mut rng, from, 1), from.map(f64::from));
        let sampling = Sampling::from(method).edge(Edge::ALL[turn % 5]).background([0.5; 4]);
        let [x, y, zoom] = [3.0 * rng.f64() - 2.0, 3.0 * rng.f64() - 2.0, pick(&mut rng, &[0.5, 2.0, 30.0])];
        let resize = Resize::to(50, 400).fit(pick(&mut rng, &[Fit::Stretch, Fit::Contain])).sampling(sampling);
        let resize = resize.viewport(x * width, y * height, width, zoom * height);
        let whole = fastest_cpu(1).run(&source, &resize);
        for on in [fastest_cpu(2)].into_iter().chain(gpus().first().copied().filter(|_| turn < 20)) {
            for access in [Access::Random, Access::Tiles, Access::Forward, Access::Restartable] {
                assert_eq!(Strict::new(&source, access).run(on, &resize).unwrap(), whole, "{turn} {on:?} {access:?}");
            }
        }
    }
}

/// Their taps run on past the edge, so a mirrored one could send the reading back up.
#[test]
fn antiringing_and_neural_read_a_source_in_order() {
    let mut rng = Rng::with_seed(3);
    for turn in 0..150 {
        let (from, method) = (size(&mut rng, 1..14), if turn % 4 == 0 { Method::Neural } else { Method::Lanczos4 });
        let (source, top) = (noise::<u8>(&mut rng, from, 1), rng.u32(..from[1]));
        let sampling = Sampling::from(method).antiring(true).edge(Edge::ALL[turn % 5]).background([0.5; 4]);
        let resize = Resize::to(5 * from[0], 90).fit(Fit::Contain).sampling(sampling.grid(pick(&mut rng, Grid::ALL)));
        let resize = resize.crop(0.0, top.into(), from[0].into(), rng.u32(1..=from[1] - top).into());
        let whole = fastest_cpu(1).run(&source, &resize);
        for on in [fastest_cpu(2)].into_iter().chain(gpus().first().copied().filter(|_| turn < 40)) {
            for access in [Access::Random, Access::Forward, Access::Restartable] {
                assert_eq!(Strict::new(&source, access).run(on, &resize).unwrap(), whole, "{turn} {on:?} {access:?}");
            }
        }
    }
}

/// The strips are seven rows high, and the network reads nine on each side.
#[test]
fn thin_strips_of_a_neural_upscale_share_their_doubling() {
    let (source, resize) = (noise::<u8>(&mut Rng::with_seed(4), [6, 300], 1), Resize::by(2.0).sampling(Method::Neural));
    let whole = fastest_cpu(1).run(&source, &resize);
    for on in [fastest_cpu(3)].into_iter().chain(gpus().first().copied()) {
        let strict = Strict::new(&source, Access::Random);
        assert_eq!(strict.run(on, &resize).unwrap(), whole);
        let rows: u32 = strict.asked.into_inner().unwrap().iter().map(|rect| rect.height).sum();
        assert!((300..400).contains(&rows), "{on:?} read {rows} rows");
        assert_eq!(Strict::new(&source, Access::Forward).run(on, &resize).unwrap(), whole);
    }
}

#[test]
fn a_region_asks_for_little_more_than_it_shows() {
    let (source, region) = (Image::<u8>::new(3000, 3000, 1).unwrap(), Rect::new(1000, 1000, 40, 40));
    let (resize, turn) = (Resize::by(0.5).region(region), Warp::rotation(30.0).region(region));
    for (on, operation) in everywhere().into_iter().flat_map(|on| [(on, &resize as &dyn Operation), (on, &turn)]) {
        let strict = Strict::new(&source, Access::Tiles);
        strict.run(on, operation).unwrap();
        let pixels: u32 = strict.asked.into_inner().unwrap().iter().map(|rect| rect.width * rect.height).sum();
        assert!((1600..40_000).contains(&pixels), "{on:?} read {pixels}");
    }
}

#[test]
fn a_sources_own_error_ends_the_job() {
    let source = Image::<u8>::new(50, 200, 1).unwrap();
    for (on, access) in everywhere().into_iter().flat_map(|on| [(on, Access::Random), (on, Access::Forward)]) {
        let result = Strict { fails_at: 120, ..Strict::new(&source, access) }.run(on, &Resize::by(0.7));
        assert!(
            matches!(&result, Err(Error::SourceFailed { cause, .. }) if cause.is::<std::fmt::Error>()),
            "{result:?}"
        );
    }
}

/// The rows under one output row take more than 6 MB, so they are summed as they pass.
fn check_steep<T: Sample>(rng: &mut Rng, channels: usize, turn: usize) {
    let (width, height) = ((7_000 / channels / size_of::<T>()) as u32, 2200);
    let source = noise::<T>(rng, [width, height], channels);
    for (index, &edge) in Edge::ALL.iter().enumerate() {
        let (method, rows) = [(Method::Bicubic, 9), (Method::Area, 2), (Method::Bilinear, 4)][index * turn % 3];
        let sampling = Sampling::from(method).edge(edge).background([0.3; 4]).linear(index == turn);
        let resize = match index {
            // Padding above and below.
            0 => Resize::to(width / 300, 60).fit(Fit::Contain).crop(
                0.0,
                100.5,
                width.into(),
                f64::from(width).min(2000.0),
            ),
            1 => Resize::to(width + 9, rows).region(Rect::new(2, 1, width, rows - 1)),
            _ => Resize::to(rng.u32(1..200), rows),
        };
        let (resize, access) =
            (resize.sampling(sampling), [Access::Restartable, Access::Strips, Access::Forward][index % 3]);
        let vectors = Vec::from_iter(cpus().into_iter().filter(|on| !matches!(on, On::Cpu(InstructionSet::Scalar, _))));
        for on in [vectors[(index + turn) % vectors.len()]]
            .into_iter()
            .chain(gpus().get(turn % 2).copied().filter(|_| index == turn))
        {
            let strict = Strict::new(&source, access);
            assert!(
                strict.run(on, &resize).unwrap() == on.run(&source, &resize),
                "{on:?} {access:?} {resize:?} {source:?}"
            );
            let asked = strict.asked.into_inner().unwrap();
            let (most, all) = (
                asked.iter().map(|rect| rect.height).max().unwrap(),
                asked.iter().map(|rect| rect.height).sum::<u32>(),
            );
            let is_held = matches!(on, On::Gpu(..)) || (edge, access) == (Edge::Wrap, Access::Forward);
            assert!(
                is_held || most < 700 && all <= height * if edge == Edge::Wrap { 3 } else { 1 },
                "{most} and {all} rows: {resize:?}"
            );
        }
    }
}

#[test]
fn a_steep_downscale_sums_rows_as_they_pass_to_the_same_bits() {
    let rng = &mut Rng::with_seed(2);
    check_steep::<u8>(rng, 3, 7);
    check_steep::<u8>(rng, 4, 1);
    check_steep::<u16>(rng, 6, 8);
    check_steep::<f32>(rng, 1, 2);
}
