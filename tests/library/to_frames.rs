//! Video frames as a destination. The random jobs hold them to the reference.

use fastrand::Rng;
use wgpu::{TextureFormat as F, TextureUsages as U};
use wgpu_resample::gpu::{Changes, Gpu, GpuImage, GpuWarp};
use wgpu_resample::{
    Access, Fit, Image, Method, PixelFormat, Rect, Resize, Sampling, Source, SourceResult, VideoFrameMut, Warp,
    YuvMatrix, wgpu,
};

use crate::frames::*;
use crate::on_device::*;
use crate::support::*;

fn on_cpu(source: &dyn Source, operation: &impl wgpu_resample::Operation, coding: Coding) -> Frame {
    Frame::made_by(&mut PORTABLE.resampler(), source, operation, coding).unwrap()
}

#[test]
fn the_same_size_keeps_every_level_between_any_two_layouts() {
    // Most of these colours lie outside RGB, and would not survive a trip through it.
    let level = |component: usize, [x, y]: [u32; 2]| ((x * 37 + y * 101) as usize + component * 83) as u16 % 256;
    let frame = |layout| {
        Frame::new(Coding::hd(layout), [13, 9], |component, at| {
            level(component, at) << if layout == Layout::P010 { 2 } else { 0 }
        })
    };
    let routes = [(&*VULKAN, None), (&*OPENGL, Some(U::RENDER_ATTACHMENT)), (&*VULKAN, Some(U::COPY_DST))];
    for (turn, [from, to]) in (0..9).map(|turn| (turn, [turn / 3, turn % 3].map(|it| frame(Layout::ALL[it])))) {
        assert_eq!(on_cpu(&*from.source(), &Resize::by(1.0), to.coding), to);
        let (gpu, usage) = routes[(turn + turn / 3) % 3];
        let source = from.on_device(gpu, (turn % 2 == 0).then_some(READ_WRITE)).image();
        assert_eq!(Frame::flat(to.coding, [13, 9], [7; 3]).on_device(gpu, usage).fill(&source, &Resize::by(1.0)), to);
    }
}

#[test]
fn a_ramp_of_chroma_stays_where_its_luma_is() {
    let coding = Coding::hd(Layout::Nv12);
    // Each level is its own column among the luma samples.
    let ramp = Frame::new(coding, [240, 4], |component, [x, _]| if component == 0 { x } else { 2 * x } as u16);
    let third = on_cpu(&*ramp.source(), &Resize::to(80, 2), coding).levels();
    for column in 3..37 {
        assert_eq!([third[0].samples[2 * column], third[1].samples[column]], [6.0 * column as f64 + 1.0; 2]);
    }
}

#[test]
fn a_letterbox_has_the_background_in_every_plane() {
    let (coding, red) = (Coding::hd(Layout::I420), [63, 102, 240]);
    let letterbox = |sampling: Sampling| Resize::to(4, 10).fit(Fit::Contain).sampling(sampling);
    let (frame, rgb) = (Frame::flat(coding, [8, 8], red), Image::from_vec([255u8, 0, 0].repeat(64), 8, 8, 3).unwrap());
    for (sampling, padding) in
        [(Sampling::new(), [16, 128, 128]), (Sampling::new().background([0.0, 0.0, 1.0, 1.0]), [32, 240, 118])]
    {
        // Rows 3 to 6 show the picture, and the chroma rows at 2.5 and 6.5 lie on its edges.
        let shows = |component, y| if component == 0 { (3..7).contains(&y) } else { (1..4).contains(&y) };
        let expected = Frame::new(coding, [4, 10], |it, [_, y]| if shows(it, y) { red[it] } else { padding[it] });
        let resize = letterbox(sampling);
        assert_eq!(
            [on_cpu(&*frame.source(), &resize, coding), on_cpu(&rgb, &resize, coding)],
            [expected.clone(), expected.clone()]
        );
        assert_eq!(
            expected
                .on_device(&VULKAN, Some(U::RENDER_ATTACHMENT))
                .fill(&frame.on_device(&VULKAN, None).image(), &resize),
            expected
        );
    }
}

#[test]
fn an_srgb_screen_is_filtered_in_linear_light_and_keeps_its_encoding() {
    let (gpu, coding, picture) = (&*VULKAN, Coding::hd(Layout::Nv12), noise::<u8>(&mut Rng::with_seed(1), [32, 20], 4));
    let screen = texture_of(gpu, F::Rgba8UnormSrgb, [32, 20], picture.as_slice());
    let resize = |linear| Resize::to(20, 14).sampling(Sampling::new().linear(linear));
    let frame = Frame::flat(coding, [20, 14], [7; 3]).on_device(gpu, Some(U::RENDER_ATTACHMENT));
    assert_eq!(recorder(gpu).prepare(&screen, &resize(false), &frame.image()).unwrap().cost().commands, 2);
    assert_frames_near(&frame.fill(&screen, &resize(false)), &on_cpu(&picture, &resize(true), coding), 1.0, gpu);
}

#[test]
fn a_frame_of_a_pool_a_new_matrix_and_a_map_on_the_device_reach_a_frame() {
    let (gpu, coding) = (&*VULKAN, Coding::hd(Layout::Nv12));
    let slope =
        |shift: u32| Frame::new(coding, [16, 12], move |it, [x, y]| [90 + 3 * (x + shift), 120 + y, 130][it] as u16);
    let (source, sampling) = (slope(0).on_device(gpu, Some(READ_WRITE)).image(), Sampling::from(Method::Bilinear));
    let [first, second, third, fourth] =
        [(); 4].map(|()| Frame::flat(coding, [12, 12], [7; 3]).on_device(gpu, Some(READ_WRITE)));
    let shift = |by: f64| [[1.0, 0.0, -by], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let warp = Warp::perspective(shift(2.0)).size(12, 12).sampling(sampling.clone());
    let prepared = recorder(gpu).prepare(&source, &warp, &first.image()).unwrap();
    let flow =
        GpuWarp::flow(buffer_of(gpu, &Image::from_vec([3f32, 0.0].repeat(144), 12, 12, 2).unwrap())).sampling(sampling);
    submit(
        gpu,
        &[
            &prepared.with(Changes::new().destination(second.image())).unwrap(),
            &prepared.with(Changes::new().destination(third.image()).matrix(shift(1.0))).unwrap(),
            &recorder(gpu).prepare_warp(&source, &flow, &fourth.image()).unwrap(),
        ],
    );
    let cut = |by| on_cpu(&*slope(by).source(), &Resize::by(1.0).region(Rect::new(0, 0, 12, 12)), coding);
    assert_eq!([first.read(), second.read()], [Frame::flat(coding, [12, 12], [7; 3]), cut(2)]);
    assert_frames_near(&third.read(), &cut(1), 1.0, "a new matrix");
    assert_frames_near(&fourth.read(), &cut(3), 1.0, "a flow");
    let other = Frame::flat(Coding::hd(Layout::I420), [12, 12], [0; 3]).on_device(gpu, Some(READ_WRITE));
    assert_refused(prepared.with(Changes::new().destination(other.image())), "its kind of video frame");
    assert_refused(
        recorder(gpu).prepare_warp(&source, &GpuWarp::boxes(&buffer(gpu, &[0; 16]), 1), &first.image()),
        "video frame",
    );
}

/// Fails if it is asked for a row twice.
struct Once(Image<u16>, std::sync::Mutex<u32>);

impl Source for Once {
    fn size(&self) -> (u32, u32) {
        self.0.size()
    }

    fn format(&self) -> PixelFormat {
        self.0.format()
    }

    fn access(&self) -> Access {
        Access::Forward
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        assert_eq!(std::mem::replace(&mut *self.1.lock().unwrap(), rect.y + rect.height), rect.y);
        self.0.read(rect, bytes)
    }
}

#[test]
fn a_source_is_read_once_if_it_must_be_and_many_bands_make_one_frame() {
    let (picture, coding) = (noise::<u16>(&mut Rng::with_seed(2), [300, 200], 3), Coding::hd(Layout::I420));
    let whole = on_cpu(&Once(picture.clone(), 0.into()), &Resize::by(3.0), coding);
    let corner = on_cpu(&picture, &Resize::by(3.0).region(Rect::new(890, 590, 10, 10)), coding);
    assert_eq!(on_cpu(&*whole.source(), &Resize::by(1.0).region(Rect::new(890, 590, 10, 10)), coding), corner);
}

#[test]
fn a_source_that_is_held_is_not_read_once_the_job_is_cancelled() {
    let (mut luma, mut chroma) = (Image::<u8>::new(4, 4, 1).unwrap(), Image::<u8>::new(2, 2, 2).unwrap());
    let (source, mut resampler) = (Once(Image::new(4, 4, 3).unwrap(), 0.into()), PORTABLE.resampler());
    resampler.set_cancellation(Some(&wgpu_resample::Cancellation::when(|| true)));
    let frame = VideoFrameMut::nv12(&mut luma, &mut chroma, YuvMatrix::Bt709).unwrap();
    assert_refused(resampler.run_to_frame(&source, &Resize::by(1.0), frame), "cancelled");
    assert_eq!(source.1.into_inner().unwrap(), 0);
}

#[test]
fn a_picture_between_steps_that_passes_the_device_names_the_limits() {
    let (gpu, coding) = (&*TINY, Coding::hd(Layout::Nv12));
    let frame = Frame::flat(coding, [128, 128], [7; 3]).on_device(gpu, None);
    let source = buffer_of(gpu, &Image::<u8>::new(8, 8, 3).unwrap());
    let flow = buffer_of(gpu, &Image::<f32>::new(128, 128, 2).unwrap());
    let prepared = recorder(gpu).prepare_warp(&source, &GpuWarp::flow(flow), &frame.image());
    assert_refused(prepared, "between its steps; raise the device's max_storage_buffer_binding_size");
}

#[test]
fn what_a_frame_cannot_take_is_refused_before_it_is_written() {
    let (mut luma, mut chroma) = (Image::<u8>::new(4, 4, 1).unwrap(), Image::<u8>::new(2, 2, 2).unwrap());
    let mut run = |channels, resize: Resize| {
        let frame = VideoFrameMut::nv12(&mut luma, &mut chroma, YuvMatrix::Bt709).unwrap();
        PORTABLE.resampler().run_to_frame(&Image::<u8>::new(8, 8, channels).unwrap(), &resize, frame)
    };
    assert_refused(run(3, Resize::to(4, 6)), "the result is 4x6");
    assert_refused(run(5, Resize::to(4, 4)), "4x4 with 5");
    assert_refused(run(1, Resize::to(4, 4).sampling(Sampling::new().no_data(0.0))), "cannot mark missing samples");
    assert_eq!(luma.as_slice(), [0; 16]);
    assert_refused(VideoFrameMut::nv12(&mut chroma, &mut luma, YuvMatrix::Bt709), "luma plane");
}

#[test]
#[ignore = "it needs an adapter with NV12 and P010 textures, which tests/lavapipe/run installs"]
fn wgpus_own_video_textures_are_a_source_and_a_destination() {
    use wgpu::Features;
    let features = Features::TEXTURE_FORMAT_NV12
        | Features::TEXTURE_FORMAT_P010
        | Features::TEXTURE_FORMAT_16BIT_NORM
        | Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
    static GPU: std::sync::OnceLock<Gpu> = std::sync::OnceLock::new();
    let gpu = GPU.get_or_init(|| open_with(wgpu::Backends::PRIMARY, wgpu::Limits::default(), features));
    for (layout, format) in [(Layout::Nv12, F::NV12), (Layout::P010, F::P010)] {
        let (coding, rect, resize) = (Coding::hd(layout), Rect::new(4, 2, 30, 20), Resize::to(21, 33));
        let frame = Frame::noise(&mut Rng::with_seed(3), coding, [30, 20]);
        // A decoder's pool is an array, and its frames are larger than their pictures.
        let pool = texture(gpu, [48, 32, 3], 1, format, U::TEXTURE_BINDING | U::COPY_DST);
        let decoded = GpuImage::video_texture(&pool, coding.yuv()).layer(2).rect(rect);
        let planes = frame.on_device(gpu, None).image();
        submit(gpu, &[&recorder(gpu).prepare(&planes, &Resize::by(1.0), &decoded).unwrap()]);

        let smaller = Frame::flat(coding, [21, 33], [7; 3]).on_device(gpu, None).fill(&decoded, &resize);
        assert_frames_near(
            &smaller,
            &on_cpu(&*frame.source(), &resize, coding),
            f64::from(layout == Layout::P010),
            format,
        );
        let rgb = run::<f32>(gpu, &decoded, &Resize::by(1.0), &blank::<f32>(gpu, [30, 20], 3));
        assert_near(&rgb, &values(&frame.to_rgb()), 4e-6, format);
        assert_refused(recorder(gpu).prepare(&GpuImage::texture(&pool), &resize, &planes), "video_texture");
    }
}
