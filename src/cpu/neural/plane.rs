//! One channel on its way from the source through the doublings.

use super::layers::{VectorNetwork, double};
use crate::Result;
use crate::cpu::scalar::{decode, fetch};
use crate::cpu::simd::{Instructions, with_simd};
use crate::memory::with_capacity;
use crate::methods::neural::{Network, Tensor};
use crate::plan::{Colour, Doubling, Doublings, Spans};
use crate::source::PatchReader;

/// Some pixels of one channel, row by row: 8-bit levels in fixed point, and else the bits of `f32`.
struct Plane {
    spans: Spans,
    lanes: Vec<u32>,
}

impl Plane {
    fn size(&self) -> [usize; 2] {
        self.spans.each_ref().map(|span| (span.end - span.start) as usize)
    }

    fn with_room(spans: Spans) -> Result<Self> {
        let len = spans.iter().map(|span| (span.end - span.start) as usize).product();
        Ok(Self { spans, lanes: with_capacity(len)? })
    }
}

/// The networks of a job's doublings, arranged for the vector kernels.
pub(crate) struct Doubler {
    instructions: Instructions,
    networks: Vec<VectorNetwork>,
}

impl Doubler {
    pub fn new(doublings: &Doublings, instructions: Instructions) -> Self {
        let arrange = |doubling: &Doubling| VectorNetwork::new(doubling.network, doubling.colour.is_fixed());
        Self { instructions, networks: doublings.list.iter().map(arrange).collect() }
    }

    /// The samples of one channel in `window` of the last doubled picture.
    pub(super) fn double(
        &self,
        doublings: &Doublings,
        source: &PatchReader<'_>,
        window: Spans,
        channel: usize,
    ) -> Result<Vec<u8>> {
        let (fixed, mut doubled) = (doublings.list[0].colour.is_fixed(), None);
        for ((doubling, network), window) in doublings.list.iter().zip(&self.networks).zip(doublings.windows(window)) {
            let spans = Doubling::input_spans(&window);
            let input = match &doubled {
                None => load(&doubling.colour, source, spans, channel)?,
                Some(doubled) => extend(doubled, doubling, spans, channel)?,
            };
            let lanes = with_simd!(
                self.instructions,
                simd => double(simd, network, &input.lanes, input.size())?,
                else double_in_plain_loops(doubling.network, &input, fixed)
            );
            doubled = Some(Plane { spans: window, lanes });
        }
        let lanes = doubled.expect("there is a doubling").lanes;
        let mut bytes = with_capacity(lanes.len() * if fixed { 1 } else { 4 })?;
        if fixed {
            bytes.extend(lanes.iter().map(|&level| level as u8));
        } else {
            bytes.extend_from_slice(bytemuck::cast_slice(&lanes));
        }
        Ok(bytes)
    }
}

/// The group that has a channel, and the channel's place in it.
fn place_of(colour: &Colour, channel: usize) -> (Option<[usize; 4]>, usize) {
    let place = |group: Option<[usize; 4]>| match group {
        Some(channels) => channels.iter().position(|&own| own == channel).map(|lane| (group, lane)),
        None => Some((None, channel)),
    };
    colour.each_group().find_map(place).expect("every channel is in a group")
}

/// One channel of a stored pixel, as the network reads it: decoded, and in floats with a full scale of one.
fn to_lane(colour: &Colour, pixel: &[u8], lane: usize) -> u32 {
    let full = f64::from(colour.source.full_scale());
    let scale = if colour.weights_alpha && !colour.is_alpha(lane) { full * full } else { full };
    ((decode(colour, fetch(colour, pixel))[lane] / scale) as f32).to_bits()
}

fn load(colour: &Colour, source: &PatchReader<'_>, spans: Spans, channel: usize) -> Result<Plane> {
    let ((group, lane), patch) = (place_of(colour, channel), source.patch(&spans)?);
    let (patch, background) = (patch.select(group, colour.channels, &spans)?, colour.background_bytes(group));
    let (window, mut plane, mut spare) = (patch.window(&background), Plane::with_room(spans.clone())?, Vec::new());
    for y in spans[1].clone() {
        let pixels = window.row(&spans[0], y, 0, &mut spare).chunks_exact(background.len());
        if colour.is_fixed() {
            plane.lanes.extend(pixels.map(|pixel| u32::from(pixel[lane])));
        } else {
            plane.lanes.extend(pixels.map(|pixel| to_lane(colour, pixel, lane)));
        }
    }
    Ok(plane)
}

/// The input of a further doubling: `spans` of what the one before has made, with the edge rule applied.
fn extend(doubled: &Plane, next: &Doubling, spans: Spans, channel: usize) -> Result<Plane> {
    let (group, lane) = place_of(&next.colour, channel);
    let background = next.colour.background(group)[lane];
    let background = if next.colour.is_fixed() { background as u32 } else { background.to_bits() };
    let [columns, rows] = [0, 1].map(|axis| {
        let border = next.borders[axis].holding(doubled.spans[axis].start);
        Vec::from_iter(spans[axis].clone().map(|index| border.source(index)))
    });
    let (mut plane, [width, _]) = (Plane::with_room(spans)?, doubled.size());
    for row in rows {
        let value = |column: &Option<usize>| row.zip(*column).map_or(background, |(y, x)| doubled.lanes[y * width + x]);
        plane.lanes.extend(columns.iter().map(value));
    }
    Ok(plane)
}

fn double_in_plain_loops(network: Network, input: &Plane, fixed: bool) -> Vec<u32> {
    let value = |&lane: &u32| if fixed { f64::from(lane) } else { f32::from_bits(lane).into() };
    let picture = Tensor { size: input.size(), channels: 1, values: input.lanes.iter().map(value).collect() };
    let lane = |value: f64| if fixed { value as u32 } else { (value as f32).to_bits() };
    network.double(&picture, fixed).values.into_iter().map(lane).collect()
}
