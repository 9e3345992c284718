//! The tasks that fill a texture's mip levels, and that keep their alpha-test coverage.

use super::bound::{Bound, Kind, binding};
use super::builder::Input;
use super::checked::Checked;
use super::command::Command;
use super::composer::{Composer, Stepper};
use super::conversion::{plan_between, plan_copy};
use super::image::GpuImage;
use super::images::clashes;
use super::memory::LABEL;
use super::parameters::{Covering, Halvings};
use super::program::Stage;
use super::route::Route;
use super::step::{Addressing, Step};
use super::task::Task;
use super::tiling::planned;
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
    top: Checked<'_>,
    mipmaps: &Mipmaps,
) -> Result<()> {
    let (levels, layers, pipelines) =
        (texture.mip_level_count(), texture.depth_or_array_layers(), composer.pipelines());
    let (coverage, settings) = (Coverage::new(mipmaps, top.layout.format)?, Settings::new(&mipmaps.sampling, None)?);
    let halves = |level: &u32| top.level([*level, 0]).layout.size().iter().all(|&side| side == 1 || side % 2 == 0);
    let mut level = 0;
    while level + 1 < levels {
        let (above, below) = (top.level([level, 0]), top.level([level + 1, 0]));
        let plan = plan_between(&Request::Resize(mipmaps.step(above.layout.size())), &above.into(), &below)?;
        let route = Route::new(&plan, &below, clashes(above.place, below.place, pipelines.is_opengl))?;
        let limits = &pipelines.limits;
        let fused = match route {
            Route::Direct(kind @ Kind::StorageTexture(_))
                if (settings.method, settings.grid) == (Method::Area, Grid::HalfPixel)
                    && halves(&level)
                    && limits.max_storage_textures_per_shader_stage >= HALVINGS
                    && groups(&below, HALVINGS_GROUP)
                        .iter()
                        .all(|&it| it <= limits.max_compute_workgroups_per_dimension) =>
            {
                Some((kind, (level..levels - 1).take(HALVINGS as usize).take_while(halves).count() as u32))
            }
            _ => None,
        };
        composer.builder.tables.forget();
        for layer in 0..layers {
            let [above, below] = [level, level + 1].map(|level| top.level([level, layer]));
            match fused {
                Some((kind, count)) => add_halvings(
                    composer,
                    &plan,
                    kind,
                    &Vec::from_iter((level..=level + count).map(|it| top.level([it, layer]))),
                )?,
                None => composer.add(&plan, &above.into(), below, route, &mut planned)?,
            }
        }
        level += fused.map_or(1, |(_, count)| count);
    }
    let Some(coverage) = coverage.filter(|_| levels > 1) else { return Ok(()) };
    let histograms = composer.buffer(4 * Coverage::BINS as u64 * u64::from(levels));
    (0..layers).try_for_each(|layer| {
        add_coverage(
            composer,
            coverage,
            &histograms,
            &Vec::from_iter((0..levels).map(|level| top.level([level, layer]))),
        )
    })
}

fn groups(image: &Checked<'_>, group: u32) -> [u32; 2] {
    image.layout.size().map(|side| side.div_ceil(group))
}

/// Adds a step that takes all of `source` at once.
fn add_whole(
    composer: &mut Composer,
    plan: &Plan,
    step: &Step,
    source: &Checked<'_>,
    size: [u32; 2],
    target: &Bound,
) -> Result<()> {
    let pipelines = composer.pipelines();
    let planes = &[source.bind(source.source_kind(pipelines.is_opengl), None, &pipelines.limits)?];
    let input = Input { plan, planes, yuv: None, window: step.read.clone(), addressing: Addressing::Whole };
    composer.builder.add(step, size, &input, target)
}

/// Makes all but the first of `levels` in one dispatch.
fn add_halvings(composer: &mut Composer, plan: &Plan, kind: Kind, levels: &[Checked<'_>]) -> Result<()> {
    let (pipelines, parameters) = (composer.pipelines(), Halvings { levels: levels.len() as u32 - 1 });
    let bind = |level: &Checked<'_>| level.bind(kind, None, &pipelines.limits);
    let mut step = Step::new(plan, Stage::Halvings, parameters, levels[0].whole(), groups(&levels[1], HALVINGS_GROUP));
    for (number, index) in (binding::SECOND_LEVEL..).zip(2..=HALVINGS as usize) {
        let bound = match levels.get(index) {
            Some(level) => bind(level)?,
            None => bind(&GpuImage::texture(&unused_texture(&pipelines.device, kind)).checked()?)?,
        };
        step.others.push((number, bound));
    }
    step.other_traffic = levels[2..].iter().map(|it| it.whole().area() * u64::from(it.format.pixel_bytes())).sum();
    add_whole(composer, plan, &step, &levels[0], levels[1].layout.size(), &bind(&levels[1])?)
}

/// Stands in for a level that a dispatch does not make. Every binding must be filled, and no two by the same texture.
fn unused_texture(device: &wgpu::Device, kind: Kind) -> wgpu::Texture {
    let Kind::StorageTexture(format) = kind else { unreachable!("levels are written as storage") };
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
    levels: &[Checked<'_>],
) -> Result<()> {
    composer.builder.tasks.push(Task::Ready(Command::Clear(histograms.clone()), None));
    for (index, level) in levels.iter().enumerate() {
        // Planned for floats, so that it is not fixed point.
        let mut plan = plan_copy(level.layout, SampleType::F32)?;
        // Premultiplied colour in an sRGB texture is light times alpha.
        let is_light = coverage.is_premultiplied && level.format.is_srgb;
        (plan.colour.decodes, plan.colour.encodes) = (is_light, is_light);
        let share = level.whole().area() as f32 / levels[0].whole().area() as f32;
        let parameters = Covering { corner: [0; 2], level: index as u32, share, cutoff: coverage.cutoff as u32 };
        let count = Step::new(&plan, Stage::CountAlpha, parameters, level.whole(), groups(level, COVERAGE_GROUP));
        if count.groups.iter().any(|&it| it > composer.builder.pipelines.limits.max_compute_workgroups_per_dimension) {
            return Err(Error::CannotBind { reason: "raise the device's max_compute_workgroups_per_dimension".into() });
        }
        add_whole(
            composer,
            &plan,
            &count,
            level,
            [Coverage::BINS as u32, 1],
            &Bound::plain(Kind::Samples, histograms),
        )?;
        let keep: Stepper<'_> = &mut |plan, tile, budget, _| {
            let (stage, groups) = (
                Stage::KeepCoverage { is_premultiplied: coverage.is_premultiplied },
                budget.groups_for(tile.size(), [COVERAGE_GROUP; 2])?,
            );
            let step = Step::new(plan, stage, Covering { corner: [tile.x, tile.y], ..parameters }, tile, groups);
            Ok(vec![Step { tables: vec![histograms.clone()], ..step }])
        };
        if index > 0 {
            composer.add(&plan, &(*level).into(), *level, Route::new(&plan, level, true)?, keep)?;
        }
    }
    Ok(())
}
