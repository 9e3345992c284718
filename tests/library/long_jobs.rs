//! Jobs that are long enough for `auto` to offer a GPU. It must run them no worse than the CPU backend does.

use std::collections::HashSet;
use std::sync::Mutex;
use std::thread::ThreadId;

use wgpu_resample::*;

/// Flat grey, in half a gigapixel. It notes the largest rectangle that it was asked for, and by which threads.
#[derive(Default)]
struct Flat {
    largest_read: Mutex<usize>,
    threads: Mutex<HashSet<ThreadId>>,
}

impl Source for Flat {
    fn size(&self) -> (u32, u32) {
        (22_000, 22_000)
    }

    fn format(&self) -> PixelFormat {
        PixelFormat::new(SampleType::U8, 1)
    }

    fn read(&self, _: Rect, bytes: &mut [u8]) -> SourceResult {
        bytes.fill(77);
        self.threads.lock().unwrap().insert(std::thread::current().id());
        let mut largest = self.largest_read.lock().unwrap();
        *largest = bytes.len().max(*largest);
        Ok(())
    }
}

fn reduce_with_auto(side: u32) -> Flat {
    let (source, mut result) = (Flat::default(), Image::<u8>::new(side, side, 1).unwrap());
    let mut auto = Resampler::builder().threads(4).build().unwrap();
    auto.run_from(&source, &Resize::to(side, side).sampling(Method::Lanczos4), &mut result).unwrap();
    assert!(result.as_slice().iter().all(|&sample| sample == 77));
    source
}

#[test]
fn a_steep_downscale_never_holds_a_whole_footprint() {
    // One output pixel reads 120 MB.
    let largest = reduce_with_auto(16).largest_read.into_inner().unwrap();
    assert!(largest <= 8 << 20, "{largest} bytes were read at once");
}

#[test]
fn a_small_result_is_shared_by_all_threads() {
    // It takes a little more than 4 MiB, which would be two parts if it were streamed.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    assert_eq!(pool.install(|| reduce_with_auto(2100)).threads.into_inner().unwrap().len(), 4);
}
