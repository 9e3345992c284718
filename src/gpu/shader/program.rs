//! Which files of `shaders/` make up the shader for a step, and the values of their `override` constants.
//!
//! WGSL has no imports, so a shader is whole files one after another: the method's, a stage's, a source's, a target's,
//! and those that they share. Each file's first lines say what it expects of the others.

use super::binding::{Binding, BindingKind};
use super::format::PackedFormat;
use crate::methods::neural;
use crate::plan::{Border, Colour, Doubling, EdgeMapping, INTERMEDIATE_BITS, Missing, PHASE_BITS, Plan, PlanKind};
use crate::{Method, SampleType};

macro_rules! files {
    ($($file:literal),+) => { &[$(include_str!(concat!("../../../shaders/", $file, ".wgsl"))),+] as &[&str] };
}

/// What a dispatch or a draw does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    SlidingWindow { taps: u32, columns_are_close: bool },
    Gather,
    Blocks,
    FirstPass,
    SecondPass,
    Warp,
    LiveWarp(LiveGeometry),
    Copy,
    Halvings,
    CountAlpha,
    KeepCoverage { is_premultiplied: bool },
    Pack,
    Network(NetworkStage),
}

/// What a dispatch of a doubling does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum NetworkStage {
    Input,
    FirstLayer,
    HiddenLayer,
    LastLayer,
}

/// The geometry of a warp, where the host does not know it as it plans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LiveGeometry {
    Matrix,
    Map { is_flow: bool, is_texture: bool },
    Crops { is_box: bool },
}

impl LiveGeometry {
    fn files(self) -> &'static [&'static str] {
        match self {
            Self::Matrix => files!("warp/geometry/matrix", "per_pixel"),
            Self::Map { is_texture: true, .. } => files!("warp/geometry/map", "warp/geometry/map_texture", "per_pixel"),
            Self::Map { .. } => files!("warp/geometry/map", "warp/geometry/map_buffer", "per_pixel"),
            Self::Crops { .. } => files!("warp/geometry/crops"),
        }
    }
}

/// All that tells one pipeline from another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Program {
    method: Method,
    stage: Stage,
    source: BindingKind,
    is_video: bool,
    pub target: BindingKind,
    is_counted: bool,
    constants: Vec<(&'static str, u32)>,
}

impl Program {
    pub fn pack(is_counted: bool) -> Self {
        Self {
            method: Method::Nearest,
            stage: Stage::Pack,
            source: BindingKind::Buffer,
            is_video: false,
            target: BindingKind::Words,
            is_counted,
            constants: Vec::new(),
        }
    }

    /// With `maps_edges` the shader applies the edge rule. Otherwise the host has done so.
    pub fn new(
        plan: &Plan,
        stage: Stage,
        planes: &[Binding],
        target: &Binding,
        maps_edges: bool,
        is_counted: bool,
    ) -> Self {
        let (colour, to) = (&plan.colour, target.format);
        let mut constants = source_constants(colour, plan.borders(), planes, maps_edges);
        constants.extend([
            ("NORMALIZES", target.normalization.is_some().into()),
            ("TARGET_CHANNELS", to.channels as u32),
            ("TARGET_BYTES", to.sample_bytes as u32),
            ("TARGET_IS_FLOAT", (to.sample == SampleType::F32).into()),
            ("TARGET_IS_RGB10A2", (to.packing == Some(PackedFormat::Rgb10a2)).into()),
            ("TARGET_IS_VIDEO", colour.video_levels.is_some().into()),
            ("TARGET_IS_BGRA", to.is_bgra.into()),
            ("TARGET_IS_SRGB", to.is_srgb.into()),
            ("SHOWS_BACKGROUND", (maps_edges && plan.may_show_background()).into()),
            ("FIXED", plan.is_fixed().into()),
            ("DIVIDES_BY_ALPHA", colour.divides_by_alpha.into()),
            ("ENCODES", colour.encodes.into()),
        ]);
        if let Some(Missing { markers, least_share, neighbours }) = colour.missing {
            let names = ["SOURCE_MARKER", "TARGET_MARKER", "BELOW_MARKER", "ABOVE_MARKER", "LEAST_SHARE"];
            let values = [markers[0], markers[1], neighbours[0], neighbours[1], least_share];
            constants.extend(names.into_iter().zip(values.map(f32::to_bits)));
        }
        constants.extend(match &plan.kind {
            PlanKind::Resize(resize) => {
                let first = if matches!(stage, Stage::SlidingWindow { .. }) { 0 } else { resize.first_axis() };
                let antiring_tap = |axis: usize| resize.axes[axis].antiring_tap().unwrap_or(0) as u32;
                vec![
                    ("VERTICAL_FIRST", first as u32),
                    ("FIRST_ANTIRING_TAP", antiring_tap(first)),
                    ("SECOND_ANTIRING_TAP", antiring_tap(1 - first)),
                    ("INTERMEDIATE_BITS", INTERMEDIATE_BITS),
                    ("COPIES", (plan.method == Method::Nearest).into()),
                ]
            }
            PlanKind::Warp(warp) => vec![("RENORMALIZES", warp.renormalizes.into()), ("PHASE_BITS", PHASE_BITS)],
            PlanKind::Neural(_) => unreachable!("its doublings and its resize have programs of their own"),
        });
        match stage {
            Stage::SlidingWindow { taps, columns_are_close } => {
                constants.extend([("TAPS", taps), ("COLUMNS_ARE_CLOSE", columns_are_close.into())])
            }
            Stage::LiveWarp(live) => constants.extend([
                ("ANTIALIASES", matches!(&plan.kind, PlanKind::Warp(warp) if warp.antialias).into()),
                ("IS_FLOW", matches!(live, LiveGeometry::Map { is_flow: true, .. }).into()),
                ("IS_BOX", (live == LiveGeometry::Crops { is_box: true }).into()),
            ]),
            Stage::KeepCoverage { is_premultiplied } => constants.push(("IS_PREMULTIPLIED", is_premultiplied.into())),
            _ => {}
        }
        Self {
            method: plan.method,
            stage,
            source: planes[0].kind,
            is_video: planes.len() > 1,
            target: target.kind,
            is_counted,
            constants,
        }
    }

    /// Loads the input of a doubling.
    pub fn network_input(doubling: &Doubling, planes: &[Binding], maps_edges: bool, is_counted: bool) -> Self {
        let mut program = Self::network(NetworkStage::Input, doubling.colour.is_fixed(), is_counted);
        program.constants.extend(source_constants(&doubling.colour, doubling.borders.each_ref(), planes, maps_edges));
        program.constants.push(("SHOWS_BACKGROUND", maps_edges.into()));
        Self { source: planes[0].kind, is_video: planes.len() > 1, ..program }
    }

    /// A layer knows nothing of the job's formats, so all jobs share its pipelines.
    pub fn network_layer(stage: NetworkStage, fixed: bool, is_counted: bool) -> Self {
        let mut program = Self::network(stage, fixed, is_counted);
        // `pixels.wgsl` needs a value. Any but 4 keeps `mul_add` from testing each weight for zero.
        program.constants.push(("SAMPLE_BYTES", 1));
        program
    }

    fn network(stage: NetworkStage, fixed: bool, is_counted: bool) -> Self {
        let constants = vec![
            ("FIXED", fixed.into()),
            ("FEATURES", neural::FEATURES as u32),
            ("RADIUS", neural::RADIUS as u32),
            ("WEIGHT_BITS", neural::WEIGHT_BITS),
            ("ACTIVATION_BITS", neural::ACTIVATION_BITS),
            ("MAX_ACTIVATION", neural::MAX_ACTIVATION as u32),
        ];
        Self { method: Method::Neural, stage: Stage::Network(stage), constants, ..Self::pack(is_counted) }
    }

    /// The compute entry point. A draw enters at `cover` and `draw` instead.
    pub fn entry_point(&self) -> &'static str {
        if self.stage == Stage::Pack { "pack" } else { self.method.name() }
    }

    pub fn text(&self) -> String {
        let completion = if self.is_counted { files!("counted") } else { files!("recorded") };
        let warp = if self.method == Method::Nearest {
            files!("warp/position", "warp/nearest")
        } else {
            files!("warp/position", "warp/kernel")
        };
        let [source, target] = [self.source, self.target].map(|kind| self.files_of(kind));
        let stage = match self.stage {
            Stage::SlidingWindow { .. } => files!("resize/sums", "resize/tables", "resize/sliding_window"),
            Stage::Gather => files!("resize/sums", "resize/tables", "resize/gather", "per_pixel"),
            Stage::Blocks => files!("resize/sums", "resize/tables", "resize/blocks"),
            Stage::FirstPass => files!("resize/sums", "resize/one_pass", "resize/first_pass"),
            Stage::SecondPass => files!("resize/sums", "resize/one_pass", "resize/second_pass"),
            Stage::Warp => &[warp, files!("warp/cells", "per_pixel")].concat(),
            Stage::LiveWarp(live) => &[warp, files!("warp/live"), live.files()].concat(),
            Stage::Copy => files!("copy", "per_pixel"),
            Stage::Halvings => files!("mipmaps/halvings"),
            Stage::CountAlpha => files!("mipmaps/coverage", "mipmaps/count_alpha"),
            Stage::KeepCoverage { .. } => files!("mipmaps/coverage", "mipmaps/keep_coverage"),
            Stage::Pack => return [files!("pack", "addresses"), completion].concat().concat(),
            Stage::Network(stage) => {
                let stage = match stage {
                    NetworkStage::Input => &[files!("neural/input", "load"), source].concat(),
                    NetworkStage::FirstLayer => files!("neural/first_layer"),
                    NetworkStage::HiddenLayer => files!("neural/hidden_layer"),
                    NetworkStage::LastLayer => files!("neural/last_layer"),
                };
                let shared = files!("neural/tile", "addresses", "pixels");
                return [&[self.method.shader()], stage, shared, completion].concat().concat();
            }
        };
        let shared = files!("addresses", "pixels", "load", "store", "sine");
        let mut text = [&[self.method.shader()], stage, source, target, shared, completion].concat().concat();
        if let Some((_, name)) =
            BindingKind::STORAGE_FORMATS.iter().find(|it| self.target == BindingKind::StorageTexture(it.0))
        {
            text += &format!("alias StorageTexture = texture_storage_2d<{name}, write>;");
        }
        text
    }

    fn files_of(&self, kind: BindingKind) -> &'static [&'static str] {
        match kind {
            BindingKind::Uploaded => files!("sources/uploaded"),
            BindingKind::Buffer if self.is_video => files!("video/convert", "video/buffers"),
            BindingKind::Texture if self.is_video => files!("video/convert", "video/textures", "video/unorm"),
            BindingKind::UintTexture if self.is_video => files!("video/convert", "video/textures", "video/uint"),
            BindingKind::UintTexture => files!("sources/uint_texture"),
            BindingKind::Buffer => files!("sources/buffer"),
            BindingKind::Texture => files!("sources/texture", "sources/texel"),
            BindingKind::Layers => files!("sources/layers", "sources/texel"),
            BindingKind::Words => files!("targets/words"),
            BindingKind::Samples => files!("targets/samples"),
            BindingKind::StorageTexture(_) => files!("targets/texture", "targets/texel"),
            BindingKind::Attachment(format)
                if format.sample_type(None, None) == Some(wgpu::TextureSampleType::Uint) =>
            {
                files!("targets/attachment", "targets/uint_texel")
            }
            BindingKind::Attachment(_) => files!("targets/attachment", "targets/texel"),
        }
    }

    /// The constants that `text` declares. naga refuses any other.
    pub fn constants(&self, text: &str) -> Vec<(&'static str, f64)> {
        let declared = self.constants.iter().filter(|(name, _)| text.contains(&format!("override {name}:")));
        declared.map(|&(name, value)| (name, value.into())).collect()
    }
}

/// What `load.wgsl` and the source's files need to know.
fn source_constants(
    colour: &Colour,
    borders: [&Border; 2],
    planes: &[Binding],
    maps_edges: bool,
) -> Vec<(&'static str, u32)> {
    // An axis whose taps all lie inside the picture is served by any mapping.
    let mapping = borders.map(|border| border.mapping).into_iter().find(|&it| maps_edges && it != EdgeMapping::Clamp);
    vec![
        ("CHANNELS", colour.channels as u32),
        ("HAS_ALPHA", colour.has_alpha.into()),
        ("SAMPLE_BYTES", colour.source.bytes() as u32),
        ("PLANE_BYTES", planes[0].format.sample_bytes as u32),
        ("CHROMA_IS_INTERLEAVED", (planes.len() == 2).into()),
        ("SOURCE_IS_SRGB", planes[0].format.is_srgb.into()),
        ("EDGE_MAPPING", mapping.unwrap_or(EdgeMapping::Clamp) as u32),
        ("WEIGHTS_ALPHA", colour.weights_alpha.into()),
        ("UNPREMULTIPLIES", colour.unpremultiplies.into()),
        ("DECODES", colour.decodes.into()),
        ("HAS_MISSING", colour.missing.is_some().into()),
    ]
}

#[cfg(all(test, target_os = "linux"))]
mod registers;
#[cfg(test)]
mod tests;
