//! OpenEXR: the names of a part's channels, its two windows, and its attributes.

use exr::meta::attribute::{AttributeValue, ChannelDescription, IntegerBounds, SampleType as Stored};
use exr::meta::header::{ImageAttributes, LayerAttributes};
use exr::prelude::Vec2;

use super::change::Affine;
use super::form::Form;
use crate::{Rect, SampleType};

#[derive(Clone)]
pub(crate) struct Render {
    pub shared: ImageAttributes,
    pub own: LayerAttributes,
    /// The picture's channels, in its order. It has a stand-in if there are only ids.
    pub channels: Vec<ChannelDescription>,
    /// The channels of whole numbers, which are resampled apart.
    pub ids: Vec<ChannelDescription>,
    /// The display window and the data window, in the smallest box that holds both.
    pub display: Rect,
    pub data: Rect,
    /// Whether the picture is that box with all its channels, and not just the colour that is displayed.
    pub is_whole: bool,
}

impl Render {
    /// The primaries stay, since the values mean nothing without them.
    pub fn stripped(&self) -> Self {
        let shared = ImageAttributes { time_code: None, other: Default::default(), ..self.shared.clone() };
        let (layer_name, view_name) = (self.own.layer_name.clone(), self.own.view_name.clone());
        let own = LayerAttributes {
            layer_name,
            view_name,
            multi_view_names: self.own.multi_view_names.clone(),
            ..Default::default()
        };
        Self { shared, own, ..self.clone() }
    }

    /// How the channel with the most precision is stored. Ids count only where there is nothing else.
    pub fn widest_form(&self) -> Form {
        let has = |wanted| self.channels.iter().any(|channel| channel.sample_type == wanted);
        match (has(Stored::F32), has(Stored::F16)) {
            (true, _) => Form::of(SampleType::F32),
            (_, true) => Form { bits: 16, ..Form::of(SampleType::F32) },
            _ => Form::unsigned(32),
        }
    }

    /// For a picture whose one channel has become three.
    pub fn name_rgb(&mut self) {
        let stored = self.channels.first().map_or(Stored::F32, |channel| channel.sample_type);
        self.channels = ["R", "G", "B"].map(|name| ChannelDescription::named(name, stored)).into();
    }

    pub fn has_overscan(&self) -> bool {
        self.data.intersection(self.display) != self.data
    }

    /// What another format has no place for.
    pub fn losses(&self) -> impl Iterator<Item = &'static str> {
        let own = &self.own;
        let has_notes =
            own.owner.is_some() || own.comments.is_some() || own.capture_date.is_some() || !own.other.is_empty();
        [
            self.shared.chromaticities.map(|_| "OpenEXR chromaticities"),
            (has_notes || self.shared.time_code.is_some()).then_some("OpenEXR attributes"),
        ]
        .into_iter()
        .flatten()
    }

    /// The first pixel of the result that shows any data, counted from its display window, and the one past the last.
    pub fn data_after(&self, to_source: Affine) -> [[i64; 2]; 2] {
        // Rounding errors must not add a row.
        const SLACK: f64 = 1e-6;
        let to_result =
            Affine::shift([self.display.x, self.display.y].map(|it| -f64::from(it))).then(to_source.inverse());
        let [columns, rows] = [self.data.columns(), self.data.rows()].map(|it| [it.start, it.end].map(f64::from));
        let corners = columns.map(|x| rows.map(|y| to_result.apply([x, y])));
        let along = |axis: usize| corners.as_flattened().iter().map(move |corner| corner[axis]);
        [
            [0, 1].map(|axis| (along(axis).fold(f64::INFINITY, f64::min) + SLACK).floor() as i64),
            [0, 1].map(|axis| (along(axis).fold(f64::NEG_INFINITY, f64::max) - SLACK).ceil() as i64),
        ]
    }

    /// For a result with a display window of `size`, whose data starts at `start` of that.
    pub fn moved(mut self, to_source: Option<Affine>, size: [u32; 2], start: [i32; 2]) -> Self {
        let (window, steps) = (self.shared.display_window, to_source.map_or([1.0; 2], |it| it.steps([1.0; 2])));
        let corner = [(window.position.0, steps[0]), (window.position.1, steps[1])]
            .map(|(at, step)| (f64::from(at) / step).round() as i32);
        self.shared.display_window =
            IntegerBounds::new(Vec2(corner[0], corner[1]), Vec2(size[0] as usize, size[1] as usize));
        self.own.layer_position = Vec2(corner[0].saturating_add(start[0]), corner[1].saturating_add(start[1]));
        if let Some([width, height]) = to_source.map(|it| it.steps([self.shared.pixel_aspect.into(), 1.0])) {
            self.shared.pixel_aspect = (width / height) as f32;
        }
        (self.own.preview, self.own.original_data_window) = (None, None);
        self.own.other.retain(|_, value| !matches!(value, AttributeValue::Preview(_)));
        self
    }
}
