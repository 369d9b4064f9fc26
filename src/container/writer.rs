//! Writing one frame.

use std::io::{self, Write};

use super::bond::Bond;
use super::chunk::{Block, Form, Header};
use super::frame::{self, Content};
use super::ledger::Ledger;
use super::live::{CLOSE, Piece};

/// A body up to this long is copied behind its header, to save a write.
const GATHER_UP_TO: usize = 4 << 10;

/// Puts the container around blocks.
#[derive(Debug)]
pub struct FrameWriter<W> {
    output: W,
    ledger: Ledger,
    /// Small structures that wait for the next write.
    gathered: Vec<u8>,
    /// Whether blocks do not say where they are, so that their bytes stay the same if they move.
    floats: bool,
}

impl<W: Write> FrameWriter<W> {
    /// Starts a frame. Nothing is written yet.
    pub fn new(output: W, content: Content) -> Self {
        Self {
            output,
            ledger: Ledger::new(content),
            gathered: frame::header(content).to_vec(),
            floats: false,
        }
    }

    /// Goes on with the frame that `ledger` accounts for, whose last byte `output` stands after.
    pub fn resume(output: W, ledger: Ledger) -> Self {
        Self {
            output,
            ledger,
            gathered: Vec::new(),
            floats: false,
        }
    }

    /// Starts the frame with `bond`, if there is one.
    pub(crate) fn bound(mut self, bond: Option<Bond>) -> Self {
        if let Some(bond) = bond {
            self.gather(bond.header());
        }
        self
    }

    /// Lets plain blocks float, but for the first, which cannot move.
    pub fn floating(self, floats: bool) -> Self {
        Self { floats, ..self }
    }

    /// The offset in the frame that the next block gets.
    pub fn next_offset(&mut self) -> u64 {
        self.make_way();
        self.ledger.offset()
    }

    /// What has gone into the frame.
    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// The writer underneath.
    pub fn output(&self) -> &W {
        &self.output
    }

    /// The same, to change.
    pub fn output_mut(&mut self) -> &mut W {
        &mut self.output
    }

    /// Writes `block`, whose body is `body`.
    pub fn block(&mut self, mut block: Block, body: &[u8]) -> io::Result<()> {
        if self.next_offset() > frame::HEADER_LEN as u64 && self.floats && block.form == Form::Plain
        {
            block.form = Form::Floating;
        }
        self.chunk(self.ledger.block_header(block), body)
    }

    /// The same for a block that is a table.
    pub fn table(&mut self, block: Block, body: &[u8]) -> io::Result<()> {
        self.make_way();
        self.chunk(self.ledger.table_header(block), body)
    }

    fn chunk(&mut self, header: Header, body: &[u8]) -> io::Result<()> {
        debug_assert_eq!(header.size, body.len() as u64);
        self.gather(header);
        if body.len() <= GATHER_UP_TO {
            self.gathered.extend(body);
            return self.write_gathered();
        }
        self.write_gathered()?;
        self.output.write_all(body)
    }

    /// Opens a live block, with no pieces yet.
    pub fn begin_live(&mut self) {
        self.make_way();
        self.gather(self.ledger.live_header());
    }

    /// Adds a piece to the open live block. It waits for the next write, so that it goes out whole.
    pub fn piece(&mut self, piece: Piece, code: &[u8]) {
        debug_assert_eq!(piece.size, code.len());
        let header_len = piece.write(&mut self.gathered);
        self.gathered.extend(code);
        self.ledger.record_piece(piece, header_len);
    }

    /// Flushes the writer underneath.
    pub fn flush(&mut self) -> io::Result<()> {
        self.write_gathered()?;
        self.output.flush()
    }

    /// Ends the frame, and flushes it.
    pub fn finish(mut self) -> io::Result<W> {
        self.close_live();
        if !self.ledger.may_end() {
            self.gather_index();
        }
        self.gather(self.ledger.end_header());
        self.flush()?;
        Ok(self.output)
    }

    /// Gathers what must come before another block.
    fn make_way(&mut self) {
        self.close_live();
        if self.ledger.index_is_full() {
            self.gather_index();
        }
    }

    fn close_live(&mut self) {
        if self.ledger.close_live() {
            self.gathered.push(CLOSE);
        }
    }

    fn gather(&mut self, header: Header) {
        let header_len = header.write(&mut self.gathered);
        self.ledger.record(&header, header_len);
    }

    fn gather_index(&mut self) {
        let header = self.ledger.index_header();
        let header_len = header.write(&mut self.gathered);
        self.gathered.extend(self.ledger.entries());
        self.ledger.record(&header, header_len);
    }

    fn write_gathered(&mut self) -> io::Result<()> {
        self.output.write_all(&self.gathered)?;
        self.gathered.clear();
        Ok(())
    }
}
