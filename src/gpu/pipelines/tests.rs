//! Every entry point must translate for the APIs that no test here can run.

use naga::back::{glsl, hlsl, msl, pipeline_constants, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::*;
use crate::gpu::image::Format;
use crate::options::Request;
use crate::pixels::Layout;
use crate::{Edge, Method, Resize, SampleType, Sampling, Warp};

fn translate(variant: &Variant) {
    let module = naga::front::wgsl::parse_str(source_text(variant.shader)).unwrap();
    let capabilities = Capabilities::default() | Capabilities::SHADER_FLOAT16_IN_FLOAT32;
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).unwrap();
    let constants = variant.constants.iter().map(|&(name, value)| (name.to_owned(), value.into())).collect();
    let (stage, entry) = (naga::ShaderStage::Compute, variant.entry);
    let (module, info) =
        pipeline_constants::process_overrides(&module, &info, Some((stage, entry)), &constants).unwrap();

    assert!(!spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap().is_empty());
    let metal = msl::Options { lang_version: (2, 0), ..Default::default() };
    let (_, written) = msl::write_string(&module, &info, &metal, &Default::default()).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok), "{variant:?}");
    let mut text = String::new();
    let written =
        hlsl::Writer::new(&mut text, &Default::default(), &Default::default()).write(&module, &info, None).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok), "{variant:?}");
    let options = glsl::Options { version: glsl::Version::new_gles(310), ..Default::default() };
    let pipeline = glsl::PipelineOptions { shader_stage: stage, entry_point: entry.into(), multiview: None };
    glsl::Writer::new(&mut text, &module, &info, &options, &pipeline, Default::default()).unwrap().write().unwrap();
}

#[test]
fn every_entry_point_translates_to_spirv_msl_hlsl_and_glsl() {
    let kinds = [SourceKind::Uploaded, SourceKind::Buffer, SourceKind::Planes, SourceKind::Texture, SourceKind::Layers];
    let mut warps = 0;
    for (turn, &method) in Method::ALL.iter().enumerate() {
        let (channels, sample) = (1 + turn % 4, [SampleType::U8, SampleType::U16, SampleType::F32][turn % 3]);
        let sampling = Sampling::from(method).linear(turn % 2 == 1).edge(Edge::ALL[turn % 5]);
        let format = Format::plain(channels, sample);
        let ends = Ends {
            kind: kinds[turn % 5],
            addressing: Addressing::Whole,
            source: format,
            target: format,
            planar_target: false,
        };
        let plan = |request| Plan::new(&request, Layout::new(9, 9, channels, sample).unwrap(), sample);
        let resize = plan(Request::Resize(Resize::by(2.0).sampling(sampling.clone()))).unwrap();
        for stage in [Stage::Walk, Stage::CloseWalk, Stage::FirstPass, Stage::SecondPass] {
            translate(&Variant::new(&resize, stage, ends));
        }
        if let Ok(warp) = plan(Request::Warp(Warp::rotation(5.0).sampling(sampling))) {
            translate(&Variant::new(&warp, Stage::Warp, ends));
            warps += 1;
        }
    }
    let entries = |text| naga::front::wgsl::parse_str(text).unwrap().entry_points;
    assert_eq!((entries(RESIZE).len(), entries(WARP).len()), (Method::ALL.len(), warps));
    for entry in entries(DELIVER) {
        translate(&Variant::deliver(entry.name.leak()));
    }
}
