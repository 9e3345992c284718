//! Turns a decoder's panic into an error.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::picture::{Body, Streamed};
use crate::files::error::{Result, fail};
use crate::{Access, PixelFormat, Rect, Source, SourceResult};

/// One bad file must not end a batch, even if it finds a fault in a codec.
pub(crate) fn catch_decoder_panic<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode)).unwrap_or_else(|_| fail!("it is damaged in a way that crashed its decoder"))
}

/// The same pixels, with [`catch_decoder_panic`] around all that decodes them.
pub(crate) fn guarded(body: Body) -> Body {
    match body {
        Body::Held(pixels) => Body::Held(pixels),
        Body::Streamed(source) => Body::Streamed(Box::new(Guarded(source))),
    }
}

struct Guarded(Box<dyn Streamed>);

impl Source for Guarded {
    fn size(&self) -> (u32, u32) {
        self.0.size()
    }

    fn format(&self) -> PixelFormat {
        self.0.format()
    }

    fn access(&self) -> Access {
        self.0.access()
    }

    fn read(&self, rect: Rect, bytes: &mut [u8]) -> SourceResult {
        catch_decoder_panic(|| self.0.read(rect, bytes))
    }

    fn lend(&self) -> Option<(&[u8], usize)> {
        self.0.lend()
    }
}

impl Streamed for Guarded {
    fn finish(&self) -> Result<Vec<String>> {
        catch_decoder_panic(|| self.0.finish())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::SampleType;

    struct Crashing;

    impl Source for Crashing {
        fn size(&self) -> (u32, u32) {
            (1, 1)
        }

        fn format(&self) -> PixelFormat {
            PixelFormat::new(SampleType::U8, 1)
        }

        fn read(&self, _: Rect, _: &mut [u8]) -> SourceResult {
            panic!("a fault in a codec")
        }
    }

    impl Streamed for Crashing {}

    #[test]
    fn a_panic_while_streaming_is_damage() {
        let read = guarded(Body::Streamed(Box::new(Crashing))).source().read(Rect::new(0, 0, 1, 1), &mut [0]);
        assert!(read.unwrap_err().to_string().contains("crashed its decoder"));
    }
}
