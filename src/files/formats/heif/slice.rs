//! Decodes an HEVC picture of one slice from the crate's parts, in about half of its time on two cores. One thread parses while
//! another reconstructs, and the last step is our `sao`.

use std::sync::mpsc::sync_channel;
use std::thread;

use heifer_hevc_dec::Error;
use heifer_hevc_dec::nal::NalUnit;
use heifer_hevc_dec::params::ParameterSets;
use heifer_hevc_dec::recon::{Frame, Reconstructor};
use heifer_hevc_dec::slice::SliceHeader;
use heifer_hevc_dec::syntax::{CodingUnit, Picture, Sink, TransformBlock, decode_slice_segment};

use super::sao;

/// A smaller picture does not repay a second thread.
const SHARED_PIXELS: u64 = 1 << 19;
/// A batch is handed on once it has this many coefficients or steps, and this many batches may wait.
const BATCH_COEFFICIENTS: usize = 1 << 15;
const BATCH_STEPS: usize = 1 << 11;
const WAITING_BATCHES: usize = 16;

/// `None` if it uses tools that exempt some samples from the filters, or passes `max_pixels`.
pub(super) fn decode(
    slice: &NalUnit<'_>,
    sets: &ParameterSets,
    max_pixels: u64,
    threads: usize,
) -> Result<Option<Frame>, Error> {
    let header = SliceHeader::parse(&slice.rbsp, &slice.header, sets, None)?;
    let (pps, sps) = sets.get(header.slice_pic_parameter_set_id.into())?;
    let pixels = u64::from(sps.pic_width_in_luma_samples) * u64::from(sps.pic_height_in_luma_samples);
    let filters_all = pps.tiles.is_none() && !pps.transquant_bypass_enabled_flag && sps.pcm.is_none();
    if !filters_all || pixels > max_pixels || sps.bit_depth_luma.max(sps.bit_depth_chroma) > sao::MAX_BITS {
        return Ok(None);
    }
    let parse = |hand_on: &mut dyn FnMut(Batch)| {
        let (mut picture, mut recorder) = (Picture::new(sps, pps), Batcher { batch: Batch::default(), hand_on });
        let data = &slice.rbsp[header.header_size..];
        decode_slice_segment(&mut picture, &header, header.slice_qp_y(sets)?, data, None, &mut recorder)?;
        (recorder.hand_on)(recorder.batch);
        if picture.is_complete() { Ok(picture) } else { Err(Error::Invalid("picture is incomplete")) }
    };
    let mut reconstructor = Reconstructor::new(sps, pps);
    reconstructor.start_slice(&header);
    let picture = thread::scope(|scope| {
        let (sender, batches) = sync_channel(WAITING_BATCHES);
        let parse_beside = move || parse(&mut |batch| drop(sender.send(batch)));
        let is_shared = threads > 1 && pixels >= SHARED_PIXELS;
        let Some(Ok(parser)) = is_shared.then(|| thread::Builder::new().spawn_scoped(scope, parse_beside)) else {
            return parse(&mut |batch| batch.replay(&mut reconstructor));
        };
        batches.into_iter().for_each(|batch| batch.replay(&mut reconstructor));
        parser.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;
    if let Some(error) = reconstructor.error.take() {
        return Err(error);
    }
    // It was told of no offsets, so it only deblocks.
    let mut frame = reconstructor.finish(false);
    sao::apply(&mut frame, &picture);
    Ok(Some(if sps.conf_win_offsets == [0; 4] { frame } else { frame.cropped(sps) }))
}

/// What the parser has told, in its order.
#[derive(Default)]
struct Batch {
    steps: Vec<Step>,
    coefficients: Vec<i32>,
}

enum Step {
    /// With the count of its coefficients, if it has any.
    Block(TransformBlock<'static>, Option<usize>),
    Unit(CodingUnit),
}

impl Batch {
    fn replay(self, reconstructor: &mut Reconstructor<'_>) {
        let mut coefficients = &self.coefficients[..];
        for step in self.steps {
            match step {
                Step::Block(block, count) => {
                    let coeffs = count.and_then(|count| coefficients.split_off(..count));
                    reconstructor.transform_block(&TransformBlock { coeffs, ..block });
                }
                Step::Unit(unit) => reconstructor.coding_unit(&unit),
            }
        }
    }
}

struct Batcher<'a> {
    batch: Batch,
    hand_on: &'a mut dyn FnMut(Batch),
}

impl Sink for Batcher<'_> {
    fn transform_block(&mut self, block: &TransformBlock<'_>) {
        let &TransformBlock {
            c_idx,
            x,
            y,
            log2_size,
            intra_mode,
            coeffs,
            coeff_bounds,
            transform_skip,
            transquant_bypass,
            explicit_rdpcm,
            inter,
            qp_y,
            cu_qp_offset,
            res_scale_val,
        } = block;
        let bare = TransformBlock {
            c_idx,
            x,
            y,
            log2_size,
            intra_mode,
            coeffs: None,
            coeff_bounds,
            transform_skip,
            transquant_bypass,
            explicit_rdpcm,
            inter,
            qp_y,
            cu_qp_offset,
            res_scale_val,
        };
        self.batch.steps.push(Step::Block(bare, coeffs.map(<[i32]>::len)));
        self.batch.coefficients.extend_from_slice(coeffs.unwrap_or_default());
    }

    fn coding_unit(&mut self, unit: &CodingUnit) {
        self.batch.steps.push(Step::Unit(*unit));
        if self.batch.coefficients.len() >= BATCH_COEFFICIENTS || self.batch.steps.len() >= BATCH_STEPS {
            let (steps, coefficients) =
                (Vec::with_capacity(2 * BATCH_STEPS), Vec::with_capacity(2 * BATCH_COEFFICIENTS));
            (self.hand_on)(std::mem::replace(&mut self.batch, Batch { steps, coefficients }));
        }
    }
}
