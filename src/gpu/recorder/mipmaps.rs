//! The tasks that fill a texture's mip levels, and that keep their alpha-test coverage.

use super::composer::{Composer, StepsForTile};
use super::conversion::{plan_between, plan_copy};
use super::route::TargetRoute;
use crate::gpu::commands::{Command, StepSource, Task};
use crate::gpu::device::LABEL;
use crate::gpu::image::{GpuImage, ValidatedImage, clashes};
use crate::gpu::passes::{Addressing, Step, steps_for_tile};
use crate::gpu::shader::{Binding, BindingKind, CoverageParameters, HalvingParameters, Stage, slot};
use crate::options::Request;
use crate::plan::{Coverage, Plan, Settings};
use crate::{Error, Grid, Method, Mipmaps, Result, SampleType};

/// The levels of one dispatch of `halvings.wgsl`, which are as many storage textures as a default device binds, and the
/// side that a workgroup makes of the first.
const HALVINGS: u32 = 4;
const HALVINGS_GROUP: u32 = 8;
/// The side of a workgroup in `coverage.wgsl`.
const COVERAGE_GROUP: u32 = 64;

pub(super) fn add_chain(
    composer: &mut Composer,
    texture: &wgpu::Texture,
    top: &ValidatedImage,
    mipmaps: &Mipmaps,
) -> Result<()> {
    mipmaps.check_method()?;
    let (levels, layers) = (texture.mip_level_count(), texture.depth_or_array_layers());
    let (coverage, settings) = (Coverage::new(mipmaps, top.layout.format)?, Settings::new(&mipmaps.sampling)?);
    let pipelines = composer.pipelines();
    let averages_squares = settings.method == Method::Area && settings.grid == Grid::HalfPixel;
    let halves_exactly =
        |level: &u32| top.level([*level, 0]).layout.size().iter().all(|&side| side == 1 || side % 2 == 0);
    let mut level = 0;
    while level + 1 < levels {
        let (above, below) = (top.level([level, 0]), top.level([level + 1, 0]));
        let is_also_read = clashes(&above.place, &below.place, pipelines.is_opengl);
        let plan = plan_between(&Request::Resize(mipmaps.step(above.layout.size())), &above.into(), &below)?;
        let route = TargetRoute::new(&plan, &below, is_also_read)?;
        let halvings = (level..levels - 1).take(HALVINGS as usize).take_while(halves_exactly).count() as u32;
        composer.builder.tables.forget();
        if let TargetRoute::Direct(kind @ BindingKind::StorageTexture(_)) = route
            && averages_squares
            && halvings > 0
            && has_room_for_halvings(&pipelines.limits, &below)
        {
            for layer in 0..layers {
                let chain = Vec::from_iter((level..=level + halvings).map(|level| top.level([level, layer])));
                add_halvings(composer, &plan, kind, &chain)?;
            }
            level += halvings;
        } else {
            for layer in 0..layers {
                let [above, below] = [level, level + 1].map(|level| top.level([level, layer]));
                composer.add(&plan, &above.into(), &below, route, &mut steps_for_tile)?;
            }
            level += 1;
        }
    }
    let Some(coverage) = coverage.filter(|_| levels > 1) else { return Ok(()) };
    let histograms = composer.buffer(4 * Coverage::BINS as u64 * u64::from(levels));
    for layer in 0..layers {
        let chain = Vec::from_iter((0..levels).map(|level| top.level([level, layer])));
        add_coverage(composer, coverage, &histograms, &chain)?;
    }
    Ok(())
}

fn has_room_for_halvings(limits: &wgpu::Limits, first: &ValidatedImage) -> bool {
    limits.max_storage_textures_per_shader_stage >= HALVINGS
        && groups(first, HALVINGS_GROUP).iter().all(|&count| count <= limits.max_compute_workgroups_per_dimension)
}

fn groups(image: &ValidatedImage, group: u32) -> [u32; 2] {
    image.layout.size().map(|side| side.div_ceil(group))
}

/// Adds a step that takes all of `source` at once.
fn add_whole(
    composer: &mut Composer,
    plan: &Plan,
    step: &Step,
    source: &ValidatedImage,
    size: [u32; 2],
    target: &Binding,
) -> Result<()> {
    let pipelines = composer.pipelines();
    let planes = vec![source.bind(source.source_kind(pipelines.is_opengl), None, &pipelines.limits)?];
    let input =
        StepSource { plan, planes, group: None, yuv: None, window: step.read.clone(), addressing: Addressing::Whole };
    composer.builder.add(step, size, &input, target)
}

/// Makes all but the first of `levels` in one dispatch.
fn add_halvings(composer: &mut Composer, plan: &Plan, kind: BindingKind, levels: &[ValidatedImage]) -> Result<()> {
    let (pipelines, parameters) = (composer.pipelines(), HalvingParameters { levels: levels.len() as u32 - 1 });
    let bind = |level: &ValidatedImage| level.bind(kind, None, &pipelines.limits);
    let mut step = Step::new(plan, Stage::Halvings, parameters, levels[0].whole(), groups(&levels[1], HALVINGS_GROUP));
    for (number, index) in (slot::SECOND_LEVEL..).zip(2..=HALVINGS as usize) {
        let binding = match levels.get(index) {
            Some(level) => bind(level)?,
            None => bind(&GpuImage::texture(&unused_texture(&pipelines.device, kind)).validate()?)?,
        };
        step.others.push((number, binding));
    }
    step.other_traffic = levels[2..].iter().map(|it| it.whole().area() * u64::from(it.format.pixel_bytes())).sum();
    add_whole(composer, plan, &step, &levels[0], levels[1].layout.size(), &bind(&levels[1])?)
}

/// Stands in for a level that a dispatch does not make. Every binding must be filled, and no two by the same texture.
fn unused_texture(device: &wgpu::Device, kind: BindingKind) -> wgpu::Texture {
    let BindingKind::StorageTexture(format) = kind else { unreachable!("levels are written as storage") };
    device.create_texture(&wgpu::TextureDescriptor {
        label: LABEL,
        size: wgpu::Extent3d::default(),
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: kind.texture_usage(),
        view_formats: &[],
    })
}

/// Counts the alpha of one layer's finished levels, and then rewrites each but the first.
fn add_coverage(
    composer: &mut Composer,
    coverage: Coverage,
    histograms: &wgpu::Buffer,
    levels: &[ValidatedImage],
) -> Result<()> {
    composer.builder.tasks.push(Task::Ready(Command::Clear(histograms.clone()), None));
    for (index, level) in levels.iter().enumerate() {
        // Planned for floats, so that it is not fixed point.
        let mut plan = plan_copy(level.layout, SampleType::F32)?;
        // Premultiplied colour in an sRGB texture is light times alpha.
        let is_light = coverage.is_premultiplied && level.format.is_srgb;
        (plan.colour.decodes, plan.colour.encodes) = (is_light, is_light);
        let share = level.whole().area() as f32 / levels[0].whole().area() as f32;
        let parameters =
            CoverageParameters { corner: [0; 2], level: index as u32, share, cutoff: coverage.cutoff as u32 };
        let count = Step::new(&plan, Stage::CountAlpha, parameters, level.whole(), groups(level, COVERAGE_GROUP));
        if count.groups.iter().any(|&it| it > composer.builder.pipelines.limits.max_compute_workgroups_per_dimension) {
            return Err(Error::cannot_bind("raise the device's max_compute_workgroups_per_dimension"));
        }
        add_whole(
            composer,
            &plan,
            &count,
            level,
            [Coverage::BINS as u32, 1],
            &Binding::plain(BindingKind::Samples, histograms),
        )?;
        let keep: StepsForTile<'_> = &mut |plan, tile, budget, _| {
            let (stage, groups) = (
                Stage::KeepCoverage { is_premultiplied: coverage.is_premultiplied },
                budget.groups_for(tile.size(), [COVERAGE_GROUP; 2])?,
            );
            let step =
                Step::new(plan, stage, CoverageParameters { corner: [tile.x, tile.y], ..parameters }, tile, groups);
            Ok(vec![Step { tables: vec![histograms.clone()], ..step }])
        };
        if index > 0 {
            composer.add(&plan, &level.clone().into(), level, TargetRoute::new(&plan, level, true)?, keep)?;
        }
    }
    Ok(())
}
