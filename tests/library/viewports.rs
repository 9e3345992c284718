//! A box of the source that may lie outside it. The random jobs hold it to the reference.

use fastrand::Rng;
use wgpu_resample::{Edge, Fit, Image, Method, Operation, Rect, Resize, Sampling, resample};

use crate::on_device::assert_refused;
use crate::support::*;

fn panned(edge: Edge, x: f64, width: u32) -> Resize {
    let sampling = Sampling::from(Method::Nearest).edge(edge).background([1.0; 4]);
    Resize::to(width, 1).viewport(x, 0.0, width.into(), 1.0).sampling(sampling)
}

#[test]
fn each_edge_rule_shows_outside_the_picture() {
    let source = grey(3, &[1u8, 2, 3]);
    let table = [
        (Edge::Clamp, [1, 1, 1, 2, 3, 3, 3, 3], [3; 4]),
        (Edge::Constant, [255, 255, 1, 2, 3, 255, 255, 255], [255; 4]),
        (Edge::Renormalize, [255, 255, 1, 2, 3, 255, 255, 255], [255; 4]),
        (Edge::Reflect, [2, 1, 1, 2, 3, 3, 2, 1], [2, 1, 1, 2]),
        (Edge::Wrap, [2, 3, 1, 2, 3, 1, 2, 3], [2, 3, 1, 2]),
    ];
    for (edge, around, far) in table {
        for on in cpus_and_a_gpu(0) {
            assert_eq!(on.run(&source, &panned(edge, -2.0, 8)).as_slice(), around, "{edge} {on:?}");
            assert_eq!(on.run(&source, &panned(edge, 1e9, 4)).as_slice(), far, "{edge} {on:?}");
        }
    }
}

#[test]
fn inside_the_picture_it_is_the_crop() {
    let source = noise::<u8>(&mut Rng::with_seed(1), [12, 9], 3);
    for (turn, &method) in Method::ALL.iter().enumerate() {
        let resize = Resize::to(31, 20).sampling(Sampling::from(method).edge(Edge::ALL[turn % 5]));
        let [viewport, crop] =
            [Resize::viewport, Resize::crop].map(|with_box| with_box(resize.clone(), 0.0, 1.5, 12.0, 7.5));
        assert_eq!(resample(&source, &viewport).unwrap(), resample(&source, &crop).unwrap(), "{method}");
    }
}

#[test]
fn the_network_sees_the_picture_repeated() {
    let source = noise::<u8>(&mut Rng::with_seed(2), [7, 5], 1);
    for edge in [Edge::Wrap, Edge::Reflect] {
        let copy =
            Resize::to(90, 90).viewport(-50.0, -50.0, 90.0, 90.0).sampling(Sampling::from(Method::Nearest).edge(edge));
        let (repeated, neural) =
            (resample(&source, &copy).unwrap(), Resize::by(3.0).sampling(Sampling::from(Method::Neural).edge(edge)));
        let expected = resample(&repeated, &neural.clone().crop(30.0, 34.0, 25.0, 20.0)).unwrap();
        for on in [fastest_cpu(2)].into_iter().chain(gpus().first().copied()) {
            assert_eq!(on.run(&source, &neural.clone().viewport(-20.0, -16.0, 25.0, 20.0)), expected, "{edge} {on:?}");
        }
    }
}

#[test]
fn a_region_of_the_padding_and_the_placement_follow_the_viewport() {
    let resize = Resize::to(40, 20).viewport(-10.0, -30.0, 10.0, 10.0).fit(Fit::Contain);
    let placement = resize.placement(8, 8).unwrap();
    assert_eq!((placement.scale(), placement.offset()), ([2.0, 2.0], [30.0, 60.0]));
    for edge in Edge::ALL {
        let part = resize.clone().region(Rect::new(8, 0, 4, 1)).sampling(Sampling::new().edge(*edge).antiring(true));
        let shown = if matches!(edge, Edge::Constant | Edge::Renormalize) { 0 } else { 9 };
        assert_eq!(resample(&grey(8, &[9u8; 64]), &part).unwrap().as_slice(), [0, 0, shown, shown], "{edge}");
    }
}

#[test]
fn only_a_viewport_may_leave_the_picture_and_not_without_bound() {
    let (resize, source) = (Resize::to(4, 4), Image::<u8>::new(8, 8, 1).unwrap());
    let size = |[x, y, width, height]: [f64; 4]| resize.clone().viewport(x, y, width, height).output_size(8, 8);
    for wrong in [
        [0.0, 0.0, 0.0, 1.0],
        [0.0, 0.0, 1.0, -1.0],
        [f64::NAN, 0.0, 1.0, 1.0],
        [0.0, -2e9, 1.0, 1.0],
        [0.0, 0.0, 2e7, 1.0],
    ] {
        assert_refused(size(wrong), "invalid viewport");
    }
    assert_refused(
        resample(&source, &resize.clone().viewport(-1.0, 0.0, 4.0, 4.0).crop(-1.0, 0.0, 4.0, 4.0)),
        "invalid crop",
    );
    assert_refused(resample(&source, &resize.viewport(-9.0, 0.0, 99.0, 4.0).region(Rect::new(3, 0, 2, 2))), "region");
}
