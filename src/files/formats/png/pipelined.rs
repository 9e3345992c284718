//! The rows of a large PNG whose samples need no expanding. While another thread inflates, this one checks and unfilters.

use super::filter::unfilter;
use super::idat::{IdatReader, read_header};
use super::inflater::InflatingThread;
use super::rows::{late_warnings, make_native};
use crate::files::decode::{OpenedFile, RowDecoder, Stream};
use crate::files::error::{Result, fail};
use crate::memory::zeroed;
use crate::pixels::Layout;

pub(super) struct PipelinedRows {
    file: OpenedFile,
    header: Vec<u8>,
    info: png::Info<'static>,
    layout: Layout,
    idat: IdatReader,
    inflater: InflatingThread,
    /// The last row, as it was stored.
    above: Vec<u8>,
}

impl PipelinedRows {
    /// `stream` has given `header`, which `info` and `layout` describe.
    pub fn new(
        file: &OpenedFile,
        (header, stream): (Vec<u8>, Stream),
        info: png::Info<'static>,
        layout: Layout,
        mut inflater: InflatingThread,
    ) -> Result<Self> {
        let mut idat = IdatReader::new(&header, stream);
        inflater.feed(&mut idat);
        Ok(Self { file: file.clone(), header, info, layout, idat, inflater, above: zeroed(layout.row_bytes())? })
    }
}

impl RowDecoder for PipelinedRows {
    fn next(&mut self, bytes: &mut [u8]) -> Result<()> {
        let mut above = &self.above[..];
        for row in bytes.chunks_exact_mut(self.above.len()) {
            let mut filter = [0];
            self.inflater.read(&mut self.idat, &mut filter)?;
            self.inflater.read(&mut self.idat, row)?;
            unfilter(filter[0], row, above, self.layout.pixel_bytes())?;
            above = row;
        }
        self.above = above.to_vec();
        make_native(bytes, self.layout.format, &self.info);
        Ok(())
    }

    fn seek(&mut self, from: u32, y: u32) -> Result<u32> {
        if y >= from {
            return Ok(from);
        }
        let mut stream = self.file.stream();
        if read_header(&mut stream)? != self.header {
            fail!("it changed while it was read");
        }
        (self.idat, self.inflater) = (IdatReader::new(&self.header, stream), InflatingThread::start()?);
        self.above.fill(0);
        Ok(0)
    }

    fn end(&mut self) -> Result<Vec<String>> {
        self.inflater.check_input()?;
        let trailer = self.idat.finish()?;
        Ok(late_warnings(trailer.is_damaged, trailer.has_descriptions && !self.file.can_seek))
    }
}
