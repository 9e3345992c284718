//! The dispatches of one doubling, for the stages in `shaders/neural`: its tiles, and the layers of each.

use super::budget::{Addressing, Budget};
use super::step::TileError;
use super::tile_queue::TileQueue;
use crate::gpu::shader::{LayerParameters, NetworkStage};
use crate::methods::neural::{FEATURES, Layer, Network, RADIUS};
use crate::plan::Spans;
use crate::{Rect, Result};

/// The pixels of an invocation, which lie side by side, and those of a workgroup.
pub(crate) const QUAD: u32 = 4;
const GROUP: [u32; 2] = [8 * QUAD, 8];
/// How many features a workgroup of a hidden layer makes.
const FEATURES_PER_GROUP: u32 = 8;
// The shaders read the margin in whole quads, and make the features in whole groups.
const _: () =
    assert!((RADIUS - 1).is_multiple_of(QUAD as usize) && FEATURES.is_multiple_of(FEATURES_PER_GROUP as usize));
/// A hidden layer of a tile of this size has 225,000 invocations, and takes some tens of milliseconds on a weak GPU. The
/// margins add 3% to its work.
const TILE_PIXELS: u64 = 300_000;
const MARGIN: u32 = 2 * RADIUS as u32;

/// Some pixels of the doubling's input, which go through all layers before the next do.
pub(crate) struct NetworkTile {
    /// Counted from the first pixel that the doubling doubles.
    pub rect: Rect,
    pub scratch_bytes: u64,
    pub steps: Vec<NetworkStep>,
}

pub(crate) struct NetworkStep {
    pub stage: NetworkStage,
    pub parameters: LayerParameters,
    pub groups: [u32; 2],
    /// The bytes of weights and of scratch that it reads and writes, counted for each workgroup.
    pub traffic: u64,
}

/// The tiles that make `window` of a doubled picture. They start on whole quads, so that no two write the same word.
pub(crate) fn network_tiles(window: &Spans, network: Network, fixed: bool, budget: Budget) -> Result<Vec<NetworkTile>> {
    let [width, height] = window.each_ref().map(|span| (span.end - span.start) as u32 / 2);
    let in_pixels = |quads: Rect| {
        let x = quads.x * QUAD;
        Rect { x, width: (quads.width * QUAD).min(width - x), ..quads }
    };
    let (mut queue, mut tiles) = (TileQueue::of(Rect::new(0, 0, width.div_ceil(QUAD), height)), Vec::new());
    // No tile of the output is staged here.
    let budget = Budget { pixel_bytes: 0, ..budget };
    while let Some((_, tile)) = queue.next(budget, |quads| tile(in_pixels(quads), network, fixed, budget))? {
        tiles.push(tile);
    }
    Ok(tiles)
}

fn tile(rect: Rect, network: Network, fixed: bool, budget: Budget) -> Result<NetworkTile, TileError> {
    let mut size = rect.size().map(|side| side + MARGIN);
    let is_too_long = |&axis: &usize| budget.addressing == Addressing::Windows && size[axis] > budget.window[axis];
    if let Some(axis) = (0..2).find(is_too_long) {
        return Err(TileError::Halve(axis));
    }
    // Each invocation also reads the quad after its own.
    let row_stride = (size[0] - 2).div_ceil(QUAD) + 1;
    let (plane_stride, planes) = (row_stride * size[1], if fixed { FEATURES / 2 } else { FEATURES } as u32);
    let scratch_bytes = 16 * u64::from(plane_stride) * u64::from(1 + 2 * planes);
    if scratch_bytes > budget.bytes || rect.area() > TILE_PIXELS {
        return Err(TileError::longer_side(rect));
    }
    // With room to spare, so that the next tile needs no new buffer for being a pixel larger.
    let scratch_bytes = scratch_bytes.next_multiple_of(scratch_bytes.next_power_of_two() / 8).min(budget.bytes);
    let [input_at, output_at] = [1 + planes, 1].map(|plane| plane * plane_stride);
    let mut parameters =
        LayerParameters { size, row_stride, plane_stride, input_at, output_at, weights_at: 0, component: 0 };
    let plane_bytes = |[width, height]: [u32; 2]| 4 * u64::from(width) * u64::from(height);
    let groups = budget.groups_for(size, GROUP)?;
    let mut steps = vec![NetworkStep { stage: NetworkStage::Input, parameters, groups, traffic: plane_bytes(size) }];
    for (index, layer) in network.layers().iter().enumerate() {
        size = size.map(|side| side - 2);
        let (stage, planes_read, groups_per_quad, planes_written) = match index {
            0 => (NetworkStage::FirstLayer, 1, 1, planes),
            _ if index + 1 < RADIUS => {
                (NetworkStage::HiddenLayer, planes, FEATURES as u32 / FEATURES_PER_GROUP, planes)
            }
            _ => (NetworkStage::LastLayer, planes + 1, 1, 0),
        };
        let groups = budget.groups_for([size[0].next_multiple_of(GROUP[0]) * groups_per_quad, size[1]], GROUP)?;
        let group_bytes = u64::from(planes_read) * plane_bytes([GROUP[0] + QUAD, GROUP[1] + 2]);
        let traffic = u64::from(groups[0] * groups[1]) * group_bytes
            + u64::from(planes_written) * plane_bytes(size)
            + 16 * u64::from(weight_vectors(layer));
        steps.push(NetworkStep { stage, parameters: LayerParameters { size, ..parameters }, groups, traffic });
        std::mem::swap(&mut parameters.input_at, &mut parameters.output_at);
        parameters.weights_at += weight_vectors(layer);
    }
    Ok(NetworkTile { rect, scratch_bytes, steps })
}

/// How many `vec4` a layer's weights take.
fn weight_vectors(layer: &Layer) -> u32 {
    (layer.side * layer.side * layer.inputs / 2 * layer.outputs / 4) as u32
}

/// All layers, in the form that `shaders/methods/neural.wgsl` describes.
pub(crate) fn network_weights(network: Network) -> Vec<u32> {
    let mut words = Vec::new();
    for layer in network.layers() {
        for first in (0..layer.outputs).step_by(4) {
            for row in 0..layer.side {
                for pair in 0..layer.inputs / 2 {
                    for column in 0..layer.side {
                        words.extend((first..first + 4).map(|output| layer.weight_pair(output, [column, row], pair)));
                    }
                }
            }
        }
    }
    words
}
