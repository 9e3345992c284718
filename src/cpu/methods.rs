//! The twins of the shaders' entry points: one function a method, under the same name.
//!
//! The weights come from the plan's tables. What a method fixes here is its taps along each axis, for which the
//! loops are unrolled. Zero stands for a count that only the plan knows.

use super::separable::separable;
use super::simd::Simd;
use super::warp::{gather_nearest, interpolate};
use super::{Band, Columns};
use crate::plan::{ResizePlan, Table, WarpPlan};
use crate::{Method, Result};

enum Work<'a> {
    Resize(&'a ResizePlan, &'a Columns, &'a Table),
    Warp(&'a WarpPlan),
}

pub(super) fn resize(
    simd: impl Simd,
    band: Band<'_>,
    plan: &ResizePlan,
    columns: &Columns,
    rows: &Table,
) -> Result<()> {
    run(simd, band, &Work::Resize(plan, columns, rows))
}

pub(super) fn warp(simd: impl Simd, band: Band<'_>, plan: &WarpPlan) -> Result<()> {
    run(simd, band, &Work::Warp(plan))
}

fn run(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    let result = match band.plan.method {
        Method::Nearest => nearest(simd, band, work),
        Method::Bilinear => bilinear(simd, band, work),
        Method::Bicubic => bicubic(simd, band, work),
        Method::Spline => spline(simd, band, work),
        Method::Mitchell => mitchell(simd, band, work),
        Method::Lanczos3 => lanczos3(simd, band, work),
        Method::Lanczos4 => lanczos4(simd, band, work),
        Method::Area => area(simd, band, work),
    };
    simd.finish_streaming();
    result
}

/// out[y][x] = source[row(y)][column(x)]
fn nearest(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    match work {
        Work::Warp(plan) => {
            gather_nearest(simd, band, plan);
            Ok(())
        }
        Work::Resize(..) => weigh::<2>(simd, band, work),
    }
}

/// out = Σ Σ (1 − |dy|)·(1 − |dx|)·source over 2×2 pixels
fn bilinear(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    weigh::<2>(simd, band, work)
}

/// out = Σ Σ keys(dy)·keys(dx)·source over 4×4 pixels
fn bicubic(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    weigh::<4>(simd, band, work)
}

/// out = Σ Σ cardinal(y)·cardinal(x)·source over the spline's window
fn spline(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    weigh::<0>(simd, band, work)
}

/// out = Σ Σ mitchell(dy)·mitchell(dx)·source over 4×4 pixels
fn mitchell(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    weigh::<4>(simd, band, work)
}

/// out = Σ Σ sinc(dy)·sinc(dy/3)·sinc(dx)·sinc(dx/3)·source over 6×6 pixels
fn lanczos3(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    weigh::<6>(simd, band, work)
}

/// out = Σ Σ sinc(dy)·sinc(dy/4)·sinc(dx)·sinc(dx/4)·source over 8×8 pixels
fn lanczos4(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    weigh::<8>(simd, band, work)
}

/// out = Σ Σ covered(y)·covered(x)·source, which is over 2×2 pixels when enlarging
fn area(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    weigh::<2>(simd, band, work)
}

fn weigh<const TAPS: usize>(simd: impl Simd, band: Band<'_>, work: &Work<'_>) -> Result<()> {
    match *work {
        Work::Resize(_, Columns::Copied(picks), rows) => picks.fill(simd, band, rows),
        Work::Resize(plan, Columns::Weighed(across), rows) => separable::<TAPS>(simd, band, plan, across, rows),
        Work::Warp(plan) if const { TAPS > 0 } => {
            interpolate::<TAPS>(simd, band, plan);
            Ok(())
        }
        // The planner refuses a warp whose taps only it would know.
        Work::Warp(_) => Ok(()),
    }
}
