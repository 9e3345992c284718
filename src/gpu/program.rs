//! Which files of `shaders/` make up the shader for a step, and the values of their `override` constants.
//!
//! WGSL has no imports, so a shader is whole files one after another: the method's, a stage's, a source's, a target's,
//! and those that they share. Each file's first lines say what it expects of the others.

use super::bound::Kind;
use super::format::Format;
use crate::Method;
use crate::plan::{EdgeMapping, Geometry, PHASE_BITS, Plan};

macro_rules! files {
    ($($file:literal),+) => { &[$(include_str!(concat!("../../shaders/", $file, ".wgsl"))),+] as &[&str] };
}

/// What a dispatch or a draw does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Stage {
    SlidingWindow { taps: u32, columns_are_close: bool },
    Gather,
    Blocks,
    FirstPass,
    SecondPass,
    Warp,
    Pack,
}

/// All that tells one pipeline from another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Program {
    method: Method,
    stage: Stage,
    source: Kind,
    pub target: Kind,
    is_counted: bool,
    constants: Vec<(&'static str, u32)>,
}

impl Program {
    pub fn pack(is_counted: bool) -> Self {
        Self {
            method: Method::Nearest,
            stage: Stage::Pack,
            source: Kind::Buffer,
            target: Kind::Words,
            is_counted,
            constants: Vec::new(),
        }
    }

    /// With `maps_edges` the shader applies the edge rule. Otherwise the host has done so.
    pub fn new(
        plan: &Plan,
        stage: Stage,
        [(source, from), (target, to)]: [(Kind, Format); 2],
        maps_edges: bool,
        is_counted: bool,
    ) -> Self {
        // An axis whose taps all lie inside the picture is served by any mapping.
        let mapping =
            plan.borders().map(|border| border.mapping).into_iter().find(|&it| maps_edges && it != EdgeMapping::Clamp);
        let colour = &plan.colour;
        let mut constants = vec![
            ("CHANNELS", colour.channels as u32),
            ("HAS_ALPHA", colour.has_alpha.into()),
            ("SAMPLE_BYTES", from.sample.bytes() as u32),
            ("SOURCE_IS_SRGB", from.is_srgb.into()),
            ("TARGET_CHANNELS", to.channels as u32),
            ("TARGET_BYTES", to.sample_bytes as u32),
            ("TARGET_IS_FLOAT", to.is_float().into()),
            ("TARGET_IS_BGRA", to.is_bgra.into()),
            ("TARGET_IS_SRGB", to.is_srgb.into()),
            ("EDGE_MAPPING", mapping.unwrap_or(EdgeMapping::Clamp) as u32),
            ("SHOWS_BACKGROUND", (maps_edges && plan.may_show_background()).into()),
            ("FIXED", plan.is_fixed().into()),
            ("WEIGHTS_ALPHA", colour.weights_alpha.into()),
            ("UNPREMULTIPLIES", colour.unpremultiplies.into()),
            ("DECODES", colour.decodes.into()),
            ("ENCODES", colour.encodes.into()),
        ];
        constants.extend(match (&plan.geometry, stage) {
            (_, Stage::SlidingWindow { taps, columns_are_close }) => {
                [("TAPS", taps), ("COLUMNS_ARE_CLOSE", columns_are_close.into())]
            }
            (Geometry::Resize(resize), _) => {
                [("VERTICAL_FIRST", resize.vertical_first.into()), ("COPIES", (plan.method == Method::Nearest).into())]
            }
            (Geometry::Warp(warp), _) => [("RENORMALIZES", warp.renormalizes.into()), ("PHASE_BITS", PHASE_BITS)],
        });
        Self { method: plan.method, stage, source, target, is_counted, constants }
    }

    /// The compute entry point. A draw enters at `cover` and `draw` instead.
    pub fn entry_point(&self) -> &'static str {
        if self.stage == Stage::Pack { "pack" } else { self.method.name() }
    }

    pub fn text(&self) -> String {
        let ending = if self.is_counted { files!("counted") } else { files!("recorded") };
        let stage = match self.stage {
            Stage::SlidingWindow { .. } => files!("resize/sums", "resize/tables", "resize/sliding_window"),
            Stage::Gather => files!("resize/sums", "resize/tables", "resize/gather", "per_pixel"),
            Stage::Blocks => files!("resize/sums", "resize/tables", "resize/blocks"),
            Stage::FirstPass => files!("resize/sums", "resize/one_pass", "resize/first_pass"),
            Stage::SecondPass => files!("resize/sums", "resize/one_pass", "resize/second_pass"),
            Stage::Warp if self.method == Method::Nearest => files!("warp/positions", "warp/nearest", "per_pixel"),
            Stage::Warp => files!("warp/positions", "warp/kernel", "per_pixel"),
            Stage::Pack => return [files!("pack"), ending].concat().concat(),
        };
        let [source, target] = [self.source, self.target].map(|kind| match kind {
            Kind::Uploaded => files!("sources/uploaded"),
            Kind::Buffer => files!("sources/buffer"),
            Kind::Texture => files!("sources/texture", "sources/texel"),
            Kind::Layers => files!("sources/layers", "sources/texel"),
            Kind::Words => files!("targets/words"),
            Kind::Samples => files!("targets/samples"),
            Kind::StorageTexture(_) => files!("targets/texture", "targets/texel"),
            Kind::Attachment(_) => files!("targets/attachment", "targets/texel"),
        });
        let shared = files!("pixels", "load", "store", "sine");
        let mut text = [&[self.method.shader()], stage, source, target, shared, ending].concat().concat();
        if let Some((_, name)) = Kind::STORAGE_FORMATS.iter().find(|it| self.target == Kind::StorageTexture(it.0)) {
            text += &format!("alias StorageTexture = texture_storage_2d<{name}, write>;");
        }
        text
    }

    /// The constants that `text` declares. naga refuses any other.
    pub fn constants(&self, text: &str) -> Vec<(&'static str, f64)> {
        let declared = self.constants.iter().filter(|(name, _)| text.contains(&format!("override {name}:")));
        declared.map(|&(name, value)| (name, value.into())).collect()
    }
}

#[cfg(test)]
mod tests;
