//! The headers and offset tables of a file, read once, and the blocks of pixels that they lead to.

use std::io::{Seek, SeekFrom};

use exr::block::UncompressedBlock;
use exr::block::chunk::Chunk;
use exr::io::PeekRead;
use exr::meta::MetaData;
use exr::prelude::Vec2;

use crate::files::decode::OpenedFile;
use crate::files::error::{Result, fail};

pub(super) struct Contents {
    pub meta: MetaData,
    /// For each part, where each of its blocks lies.
    offsets: Vec<Vec<u64>>,
}

impl Contents {
    pub fn read(file: &OpenedFile) -> Result<Self> {
        let mut stream = file.stream();
        let meta = MetaData::read_from_buffered(&mut stream, false)?;
        if meta.headers.iter().any(|header| header.deep) {
            fail!(Unsupported: "deep OpenEXR is not supported");
        } else if meta.headers.iter().flat_map(|it| &it.channels.list).any(|channel| channel.sampling != Vec2(1, 1)) {
            fail!(Unsupported: "OpenEXR with subsampled channels is not supported");
        }
        MetaData::validate(&meta.headers, false)?;
        let offsets = MetaData::read_offset_tables(&mut PeekRead::new(stream), &meta.headers)?.into_vec();
        Ok(Self { meta, offsets })
    }

    /// Decodes the blocks of a part at its full size, in the order of the file.
    pub fn for_each_block(
        &self,
        file: &OpenedFile,
        part: usize,
        mut take: impl FnMut(UncompressedBlock) -> Result<()>,
    ) -> Result<()> {
        let blocks = self.meta.headers[part].blocks_increasing_y_order().zip(&self.offsets[part]);
        let full_size = blocks.filter(|(block, _)| block.location.level_index == Vec2(0, 0));
        let mut places = Vec::from_iter(full_size.map(|(_, &offset)| offset));
        places.sort_unstable();
        if places.windows(2).any(|pair| pair[0] == pair[1]) {
            fail!("it is damaged or cut short: its table of blocks lacks some");
        }
        let mut stream = file.stream();
        for offset in places {
            // Seeking empties the buffer.
            if stream.stream_position()? != offset {
                stream.seek(SeekFrom::Start(offset))?;
            }
            let chunk = Chunk::read(&mut stream, &self.meta)?;
            if chunk.layer_index != part {
                fail!("the table of its part {part} leads to a block of another");
            }
            take(UncompressedBlock::decompress_chunk(chunk, &self.meta, false)?)?;
        }
        Ok(())
    }
}
