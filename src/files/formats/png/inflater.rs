//! Inflates a PNG's pixels on a thread that does nothing else, since that is most of the work and cannot be shared.

use std::io;
use std::ops::Range;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};

use fdeflate::{DecompressionError, Decompressor};

use super::idat::IdatReader;
use crate::files::error::{Cause, Result, fail};

/// How far back a match may reach.
const WINDOW_BYTES: usize = 32 << 10;
/// The size of the pieces that go to the thread and come back, and about how many may wait.
const INPUT_BYTES: usize = 256 << 10;
const OUTPUT_BYTES: usize = 512 << 10;
const WAITING_PIECES: usize = 16;

/// Inflated bytes, behind those of the piece before that matches may copy.
#[derive(Default)]
struct Piece {
    bytes: Vec<u8>,
    unread: Range<usize>,
}

enum Message {
    Inflated(Piece),
    /// The thread is done with this input.
    Used(Vec<u8>),
    Failed(DecompressionError),
}

/// Its thread ends when it is dropped.
pub(super) struct InflatingThread {
    /// `None` once all input has been sent, or reading it has failed.
    input: Option<Sender<Vec<u8>>>,
    /// It is reported only when the bytes before it are used up.
    read_error: Option<Cause>,
    idle_inputs: Vec<Vec<u8>>,
    messages: Receiver<Message>,
    spares: Sender<Piece>,
    piece: Piece,
}

impl InflatingThread {
    pub fn start() -> io::Result<Self> {
        let ((input, inputs), (spares, spare_pieces)) = (channel(), channel());
        let (sender, messages) = sync_channel(WAITING_PIECES + WAITING_PIECES / 2);
        std::thread::Builder::new().spawn(move || inflate(&inputs, &spare_pieces, &sender))?;
        let idle_inputs = vec![Vec::new(); WAITING_PIECES];
        Ok(Self { input: Some(input), read_error: None, idle_inputs, messages, spares, piece: Piece::default() })
    }

    /// Fills `bytes` with the next of what `idat` inflates to.
    pub fn read(&mut self, idat: &mut IdatReader, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            while self.piece.unread.is_empty() {
                self.feed(idat);
                self.receive()?;
            }
            let Piece { bytes: inflated, unread } = &mut self.piece;
            let part;
            (part, bytes) = bytes.split_at_mut(bytes.len().min(unread.len()));
            part.copy_from_slice(&inflated[unread.start..][..part.len()]);
            unread.start += part.len();
        }
        Ok(())
    }

    /// Gives the thread as much input as may wait.
    pub fn feed(&mut self, idat: &mut IdatReader) {
        while let Some(input) = &self.input
            && let Some(mut bytes) = self.idle_inputs.pop()
        {
            self.read_error = idat.read(&mut bytes, INPUT_BYTES).err();
            if input.send(bytes).is_err() || self.read_error.is_some() || !idat.has_pixels() {
                self.input = None;
            }
        }
    }

    fn receive(&mut self) -> Result<()> {
        match self.messages.recv() {
            Ok(Message::Inflated(piece)) => drop(self.spares.send(std::mem::replace(&mut self.piece, piece))),
            Ok(Message::Used(bytes)) => self.idle_inputs.push(bytes),
            Ok(Message::Failed(error)) => fail!("its pixels are damaged: they cannot be inflated ({error:?})"),
            Err(_) => {
                self.check_input()?;
                fail!("it is cut short");
            }
        }
        Ok(())
    }

    /// Fails if reading has, even past the bytes that were used.
    pub fn check_input(&mut self) -> Result<()> {
        self.read_error.take().map_or(Ok(()), Err)
    }
}

/// It gives `None` if the reader has gone.
fn inflate(inputs: &Receiver<Vec<u8>>, spares: &Receiver<Piece>, messages: &SyncSender<Message>) -> Option<()> {
    let mut decompressor = Decompressor::new();
    // The chunks' checksums cover the same bytes.
    decompressor.ignore_adler32();
    let piece_after = |window: &[u8]| {
        let mut bytes = spares.try_recv().unwrap_or_default().bytes;
        bytes.resize(OUTPUT_BYTES, 0);
        bytes[..window.len()].copy_from_slice(window);
        Piece { bytes, unread: window.len()..window.len() }
    };
    let mut piece = piece_after(&[]);
    for input in inputs {
        let mut rest = &input[..];
        while !decompressor.is_done() {
            let (taken, made) = match decompressor.read(rest, &mut piece.bytes, piece.unread.end, false) {
                Ok(counts) => counts,
                Err(error) => return messages.send(Message::Failed(error)).ok(),
            };
            (rest, piece.unread.end) = (&rest[taken..], piece.unread.end + made);
            if piece.unread.end < OUTPUT_BYTES {
                break;
            }
            let next = piece_after(&piece.bytes[OUTPUT_BYTES - WINDOW_BYTES..]);
            messages.send(Message::Inflated(std::mem::replace(&mut piece, next))).ok()?;
        }
        if decompressor.is_done() {
            break;
        }
        messages.send(Message::Used(input)).ok()?;
    }
    messages.send(Message::Inflated(piece)).ok()
}
