//! A program that uses every public item of the release 037c908, with its exact signature.
//!
//! **Never edit this file.** If it stops compiling, so do programs that were written against that
//! release. `.ci/run` checks its hash. The items of a later release get a file of their own.
//!
//! Most functions here are never called: their check is that they compile. The generic ones ask no
//! more of their parameters than the release did, so a new bound fails too.

// No lint of a later compiler may call for an edit.
#![allow(warnings, clippy::all)]

use std::borrow::Borrow;
use std::fmt::{Debug, Display};
use std::fs::File;
use std::hash::Hash;
use std::io::{self, BufRead, Read, Seek, Write};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// The traits that a type has, if it holds only plain data.
trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + Clone + 'static {}
impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug + Clone + 'static> Plain for T {}

macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        check::<$type>();
    }};
}

/// Each field is public, has this type, and can be moved out.
macro_rules! fields {
    ($type:ty { $($field:ident: $field_type:ty),+ $(,)? }) => {
        $(let _: fn($type) -> $field_type = |it| it.$field;)+
    };
}

/// The variant has these fields and no other, and can be both built and matched.
macro_rules! variant {
    ($type:ident::$variant:ident { $($field:ident: $field_type:ty),+ }) => {
        let _: fn($($field_type),+) -> $type = |$($field),+| $type::$variant { $($field),+ };
        let _: fn($type) -> Option<($($field_type,)+)> = |it| match it {
            $type::$variant { $($field),+ } => Some(($($field,)+)),
            _ => None,
        };
    };
}

/// The variants have no fields, and `as` numbers them from 0 in this order.
macro_rules! numbered {
    ($type:ident: $($variant:ident),+) => {
        for (number, variant) in [$($type::$variant),+].into_iter().enumerate() {
            assert_eq!(variant as usize, number, "{variant:?}");
        }
    };
}

mod root {
    use torz::{BlockReport, BlockSize, Coder, CoderUse, Content, Decoder, Dimension, Encoder};
    use torz::{Ending, Error, Inspector, Level, Loss, Model, Options, Result, Salvaged};
    use torz::{Salvager, SectionReport, SeekDecoder, SparseWriter};

    use super::*;

    fn functions<R: Read, W: Write>() {
        let _: fn(&[u8], &Options) -> Result<Vec<u8>> = torz::compress;
        let _: fn(&[u8], usize) -> Result<Vec<u8>> = torz::decompress;
        let _: fn(R, Range<u64>, W, &Options) -> Result<u64> = torz::decompress_range;
        let _: fn(&File, &Options) -> Result<Ending> = torz::mend;
        let _: fn() -> &'static str = torz::instruction_set;
    }

    fn errors<T, E>() {
        let _: fn(Result<T>) -> std::result::Result<T, Error> = |it| it;
        let _: fn(Result<T, E>) -> std::result::Result<T, E> = |it| it;
        let _: [fn(io::Error) -> Error; 2] = [Error::Read, Error::Write];
        let _: [Error; 3] = [Error::InputShrank, Error::Truncated, Error::Poisoned];
        variant! { Error::NotAnArchive { format: Option<&'static str> } }
        variant! { Error::Unsupported { what: &'static str, id: u8, offset: u64 } }
        variant! { Error::Damaged { field: &'static str, offset: u64 } }
        variant! { Error::TrailingData { offset: u64 } }
        variant! { Error::InvalidTar { position: u64 } }
        variant! { Error::OutputLimit { limit: u64 } }
        variant! { Error::MemoryLimit { needed: u64, limit: u64 } }
        variant! { Error::OutOfMemory { needed: u64 } }
        implements!(Error: Send + Sync + Unpin + Debug + Display + std::error::Error + 'static);
        implements!(io::Error: From<Error>);
    }

    fn options() {
        let _: fn() -> Options = Options::new;
        let _: fn(Options, Level) -> Options = Options::level;
        let _: fn(Options, Model) -> Options = Options::model;
        let _: fn(Options, Dimension) -> Options = Options::dimension;
        let _: fn(Options, Coder) -> Options = Options::coder;
        let _: fn(Options, BlockSize) -> Options = Options::block_size;
        let _: fn(Options, usize) -> Options = Options::threads;
        let _: fn(Options, u64) -> Options = Options::memory_limit;
        implements!(Options: Plain + Copy + Eq + Default);
        implements!(Model: Plain + Copy + Eq + Default);
        implements!(Coder: Plain + Copy + Eq + Default);

        let _: fn(u8) -> Option<Level> = Level::new;
        let _: fn(Level) -> u8 = Level::get;
        const _: [Level; 3] = [Level::FASTEST, Level::DEFAULT, Level::SMALLEST];
        implements!(Level: Plain + Copy + Ord + Default);

        let _: fn(usize) -> Option<Dimension> = Dimension::new;
        let _: fn(Dimension) -> usize = Dimension::get;
        const _: Dimension = Dimension::MAX;
        implements!(Dimension: Plain + Copy + Ord);

        let _: fn(usize) -> Option<BlockSize> = BlockSize::new;
        let _: fn(BlockSize) -> usize = BlockSize::get;
        const _: [BlockSize; 2] = [BlockSize::MIN, BlockSize::MAX];
        implements!(BlockSize: Plain + Copy + Ord);
    }

    fn contents() {
        const _: [u8; 4] = torz::MAGIC;
        const _: usize = Content::PREFIX_LEN;
        let _: fn(&[u8]) -> Option<Content> = Content::of;
        implements!(Content: Plain + Copy + Eq);
    }

    fn reports() {
        fields! { BlockReport {
            offset: u64, position: u64, len: usize, coded: usize, checksum: Option<u64>,
            sections: Vec<SectionReport>,
        } }
        implements!(BlockReport: Plain + Eq);
        fields! { SectionReport {
            model: &'static str, len: usize, coded: usize, record_width: Option<usize>,
            lanes: Vec<String>, steps: Vec<String>, coders: Vec<CoderUse>,
        } }
        implements!(SectionReport: Plain + Eq + Default);
        fields! { CoderUse { name: &'static str, symbols: usize, coded: usize } }
        implements!(CoderUse: Plain + Copy + Eq);
        fields! { Loss { range: Range<u64>, open_ended: bool, cause: Error } }
        implements!(Loss: Send + Sync + Unpin + Debug + 'static);
    }

    fn ending(ending: Ending) -> u64 {
        variant! { Ending::Closed { dropped: u64 } }
        implements!(Ending: Plain + Copy + Eq);
        match ending {
            Ending::Whole => 0,
            Ending::Closed { dropped } => dropped,
        }
    }

    fn salvaged<'a>(salvaged: Salvaged<'a>, position: u64, bytes: &'a [u8]) -> (u64, &'a [u8]) {
        let _: Salvaged<'a> = Salvaged::Intact { position, bytes };
        let _: fn(Loss) -> Salvaged<'a> = Salvaged::Lost;
        implements!(Salvaged<'a>: Send + Sync + Unpin + Debug);
        match salvaged {
            Salvaged::Intact { position, bytes } => (position, bytes),
            Salvaged::Lost(_) => (0, &[]),
        }
    }

    fn encoder<W: Write, R: Read, P: FnMut(u64)>() {
        let _: fn(W, &Options) -> Encoder<W> = Encoder::<W>::new;
        let _: fn(&Encoder<W>) -> &W = Encoder::get_ref;
        let _: fn(&mut Encoder<W>, R) -> Result<u64> = Encoder::read_from;
        let _: fn(&mut Encoder<W>, &File, u64, P) -> Result<u64> = Encoder::read_file;
        let _: fn(&mut Encoder<W>, &File, P) -> Result<u64> = Encoder::map_from;
        let _: fn(&mut Encoder<W>, u64) -> Result<()> = Encoder::write_zeros;
        let _: fn(Encoder<W>) -> Result<W> = Encoder::finish;
        implements!(Encoder<W>: Write + Debug);
    }

    fn decoder<R: Read, W: Write>() {
        let _: fn(R) -> Decoder<R> = Decoder::<R>::new;
        let _: fn(R, &Options) -> Decoder<R> = Decoder::with_options;
        let _: fn(Decoder<R>, u64) -> Decoder<R> = Decoder::output_limit;
        let _: fn(&Decoder<R>) -> &R = Decoder::get_ref;
        let _: fn(&mut Decoder<R>, W) -> Result<u64> = Decoder::write_to;
        implements!(Decoder<R>: Read + BufRead);
    }

    fn seek_decoder<R: Read + Seek, W: Write, F: FnMut(usize, &[u8]) -> io::Result<()>>() {
        let _: fn(R, &Options) -> Result<SeekDecoder<R>> = SeekDecoder::<R>::new;
        let _: fn(&SeekDecoder<R>) -> u64 = SeekDecoder::content_len;
        let _: fn(&SeekDecoder<R>) -> Option<&Error> = SeekDecoder::fault;
        let _: fn(&mut SeekDecoder<R>, Range<u64>, W) -> Result<u64> = SeekDecoder::write_range;
        let _: fn(&mut SeekDecoder<R>, &[Range<u64>], F) -> Result<()> = SeekDecoder::read_ranges;
        implements!(SeekDecoder<R>: Read + BufRead + Seek);
    }

    fn inspector<R: Read + Seek>() {
        let _: fn(R) -> Inspector<R> = Inspector::<R>::new;
        let _: fn(R, &Options) -> Inspector<R> = Inspector::with_sections;
        let _: fn(&Inspector<R>) -> u64 = Inspector::frames;
        let _: fn(&Inspector<R>) -> u64 = Inspector::offset;
        implements!(Inspector<R>: Iterator<Item = Result<BlockReport>>);
    }

    fn salvager<R: Read + Seek>() {
        let _: fn(R, &Options) -> Result<Salvager<R>> = Salvager::<R>::new;
        let _: fn(&mut Salvager<R>) -> Result<Option<Salvaged<'_>>> = Salvager::next_stretch;
    }

    fn sparse_writer<F: Borrow<File>>() {
        let _: fn(F) -> SparseWriter<F> = SparseWriter::<F>::new;
        let _: fn(&SparseWriter<F>) -> &File = SparseWriter::get_ref;
        let _: fn(SparseWriter<F>) -> io::Result<()> = SparseWriter::finish;
        implements!(SparseWriter<F>: Write);
    }

    /// The streams have the trait whenever what they wrap has it.
    macro_rules! streams_inherit {
        ($trait:ident) => {{
            fn streams<T: $trait, W: Write + $trait>() {
                implements!(Encoder<W>: $trait);
                implements!(Decoder<T>: $trait);
                implements!(SeekDecoder<T>: $trait);
                implements!(Inspector<T>: $trait);
                implements!(Salvager<T>: $trait);
                implements!(SparseWriter<T>: $trait);
            }
        }};
    }

    fn streams<T, F: UnwindSafe, G: RefUnwindSafe, D: Debug>() {
        streams_inherit!(Send);
        streams_inherit!(Sync);
        streams_inherit!(Unpin);
        implements!((Decoder<T>, SeekDecoder<T>, Inspector<T>, Salvager<T>): Debug);
        implements!(SparseWriter<F>: UnwindSafe);
        implements!(SparseWriter<G>: RefUnwindSafe);
        implements!(SparseWriter<D>: Debug);
    }

    /// A stream's borrow ends at its last use, which a `Drop` of the stream would change.
    fn borrows(mut file: File, options: &Options) {
        let _encoder = Encoder::new(&mut file, options);
        let _decoder = Decoder::new(&mut file);
        let _seek_decoder = SeekDecoder::new(&mut file, options);
        let _inspector = Inspector::new(&mut file);
        let _salvager = Salvager::new(&mut file, options);
        let _sparse_writer = SparseWriter::new(&mut file);
        drop(file);
    }

    #[test]
    fn variants_keep_their_numbers() {
        numbered!(Content: Bytes, Tree);
        numbered!(Coder: Auto, Huffman, Range);
        numbered!(Model: Auto, Bytes, Records, Lines, ByteTorus);
    }

    #[test]
    fn constants_keep_their_values() {
        assert_eq!(torz::MAGIC, *b"\xB5trz");
        assert_eq!(Content::PREFIX_LEN, 6);
        let levels = [Level::FASTEST, Level::DEFAULT, Level::SMALLEST];
        assert_eq!(levels.map(Level::get), [1, 3, 9]);
    }

    /// A range may grow. The `const` blocks also check that these functions stay `const`.
    #[test]
    fn settings_keep_their_ranges() {
        assert_eq!(const { Level::new(1).unwrap().get() }, 1);
        assert_eq!(const { Level::new(9).unwrap().get() }, 9);
        assert_eq!(const { Dimension::new(1).unwrap().get() }, 1);
        assert_eq!(const { Dimension::new(4096).unwrap().get() }, 4096);
        assert_eq!(const { BlockSize::new(1 << 10).unwrap().get() }, 1 << 10);
        assert_eq!(const { BlockSize::new(64 << 20).unwrap().get() }, 64 << 20);
    }
}

mod analysis {
    use std::time::Duration;

    use torz::analysis::{Analysis, Trial, View, analyze};

    use super::*;

    fn items<R: Read + Seek>() {
        let _: fn(R, &torz::Options) -> torz::Result<Analysis> = analyze;
        fields! { Analysis {
            input_len: Option<u64>, sample_len: usize, archive_len: usize,
            sections: Vec<torz::SectionReport>, bytes: View, byte_torus: Vec<View>,
            word_torus: Vec<View>,
        } }
        fields! { View {
            dimension: usize, entropy: f64, range_coded: usize, lanes: Vec<String>,
            steps: Vec<String>, matrix: Vec<Vec<f64>>, codes: Vec<Trial>,
        } }
        fields! { Trial { name: &'static str, coded: usize, encoding: Duration, decoding: Duration } }
        implements!((Analysis, View, Trial): Plain);
    }
}

mod classic {
    use torz::classic::{Code, Error, HuffmanTree, is_uniquely_decodable, satisfies_kraft};

    use super::*;

    fn items<Word: AsRef<[u8]>>() {
        let _: fn(&[Word]) -> bool = is_uniquely_decodable;
        let _: fn(&[u32]) -> bool = satisfies_kraft;

        let _: fn(&[u32]) -> HuffmanTree = HuffmanTree::new;
        let _: fn(&HuffmanTree) -> Vec<u32> = HuffmanTree::lengths;
        let _: fn(HuffmanTree) -> Vec<(usize, u32)> = HuffmanTree::undo;
        implements!(HuffmanTree: Plain + Eq);

        const _: &str = Code::Shannon.name();
        let _: fn(Code) -> &'static str = Code::name;
        let _: fn(Code, &[u8]) -> Result<Vec<u8>, Error> = Code::encode;
        let _: fn(Code, &[u8], usize) -> Result<Vec<u8>, Error> = Code::decode;
        // The reference keeps an array from passing for the slice.
        let _: &&'static [Code] = &Code::ALL;
        implements!(Code: Plain + Copy + Eq + Hash);

        let _: Error = Error::Truncated;
        variant! { Error::TooLong { limit: usize } }
        variant! { Error::Invalid { field: &'static str } }
        implements!(Error: Plain + Copy + Eq + Display + std::error::Error);
    }

    #[test]
    fn variants_keep_their_numbers() {
        numbered!(Code: Shannon, Fano, Huffman, LimitedHuffman, HuffmanPairs, AdaptiveHuffman, Unary,
            TruncatedBinary, Golomb, Elias, Arithmetic, AdaptiveArithmetic, Lz78, Tunstall, Allocca);
    }
}

/// Each of these features brought the module.
#[cfg(all(unix, any(feature = "tree", feature = "cli", feature = "default")))]
mod tree {
    use std::ffi::OsStr;
    use std::fs::Metadata;
    use std::path::{Path, PathBuf};

    use torz::tree::{Cause, Extracted, Extractor, Listed, Member, MemberKind, Output, Problem};
    use torz::tree::{TreeEncoder, TreeEvent, Trouble, for_each_member, member_path};
    use torz::{Error, Loss, Options, Result, SeekDecoder};

    use super::*;

    fn encoder<W: Write, P: AsRef<Path>, N: AsRef<Path>, I, F>()
    where
        I: IntoIterator<Item = P>,
        F: FnMut(TreeEvent<'_>),
    {
        let _: fn(W, &Options) -> TreeEncoder<W> = TreeEncoder::<W>::new;
        let _: fn(&mut TreeEncoder<W>, I) = TreeEncoder::exclude;
        let _: fn(&mut TreeEncoder<W>, &Metadata, Option<&OsStr>) = TreeEncoder::omit;
        let _: fn(&mut TreeEncoder<W>, P, N, F) -> Result<()> = TreeEncoder::add;
        let _: fn(TreeEncoder<W>) -> Result<W> = TreeEncoder::finish;
        let _: fn(P) -> PathBuf = member_path;
        implements!(TreeEncoder<W>: Debug);
    }

    fn encoder_inherits<A: Write + Send, B: Write + Sync, C: Write + Unpin>() {
        implements!(TreeEncoder<A>: Send);
        implements!(TreeEncoder<B>: Sync);
        implements!(TreeEncoder<C>: Unpin);
    }

    fn encoder_borrows(mut file: File, options: &Options) {
        let _encoder = TreeEncoder::new(&mut file, options);
        drop(file);
    }

    fn events<'a>() {
        let _: fn(u64) -> TreeEvent<'a> = TreeEvent::Progress;
        let _: fn(&'a Path, Trouble) -> TreeEvent<'a> = TreeEvent::Trouble;
        implements!(TreeEvent<'a>: Send + Sync + Unpin + Debug);
        let _: [fn(io::Error) -> Trouble; 3] =
            [Trouble::Unreadable, Trouble::Unlisted, Trouble::Incomplete];
        let _: [Trouble; 2] = [Trouble::Changed, Trouble::Socket];
        implements!(Trouble: Send + Sync + Unpin + Debug + 'static);
    }

    fn listing<R: Read + Seek, E: From<Error>, F: FnMut(&Member) -> Result<(), E>>() {
        let _: fn(&mut SeekDecoder<R>, F) -> Result<Listed, E> = for_each_member::<E>;
        fields! { Listed { members: u64, is_complete: bool } }
        implements!(Listed: Plain + Copy + Eq);
        fields! { Member {
            path: Vec<u8>, kind: MemberKind, size: u64, mode: u32, mtime: i64, link: Vec<u8>,
            range: Range<u64>,
        } }
        let _: fn(&Member) -> Range<u64> = Member::data;
        implements!(Member: Plain + Eq + Default);
        implements!(MemberKind: Plain + Copy + Eq + Default);
    }

    fn extractor<R: Read, S: Read + Seek, P: AsRef<Path>, I, F: FnMut(Problem)>()
    where
        I: IntoIterator<Item = P>,
    {
        let _: fn(&Options) -> Extractor = Extractor::new;
        let _: [fn(Extractor, I) -> Extractor; 2] = [Extractor::only, Extractor::exclude];
        let _: fn(Extractor, bool) -> Extractor = Extractor::overwrite;
        let _: fn(Extractor, &Metadata) -> Extractor = Extractor::protect;
        let _: fn(&Extractor, S, Output<'_>, F) -> Result<Extracted> = Extractor::extract;
        let _: fn(&Extractor, R, Output<'_>, F) -> Result<Extracted> = Extractor::extract_stream;
        let _: fn(&Extractor, S, Output<'_>, F) -> Result<Extracted> = Extractor::salvage;
        implements!(Extractor: Plain);
        fields! { Extracted { members: u64, bytes: u64, problems: u64 } }
        implements!(Extracted: Plain + Copy + Eq + Default);
    }

    fn outputs<'a>() {
        let _: fn(&'a Path) -> Output<'a> = Output::Directory;
        let _: fn(&'a mut dyn Write) -> Output<'a> = Output::Data;
        implements!(Output<'a>: Unpin + Debug);
    }

    fn problems() {
        variant! { Problem::Member { path: PathBuf, cause: Cause } }
        let _: fn(PathBuf) -> Problem = Problem::Unmatched;
        let _: fn(Loss) -> Problem = Problem::Damage;
        let _: Problem = Problem::NamesLost;
        implements!(Problem: Send + Sync + Unpin + Debug + 'static);

        let _: [Cause; 3] = [Cause::Exists, Cause::Protected, Cause::Outside];
        let _: [Cause; 3] = [Cause::Obstructed, Cause::NoTarget, Cause::Lost];
        let _: [fn(&'static str) -> Cause; 2] = [Cause::Invalid, Cause::Unsupported];
        variant! { Cause::System { action: &'static str, error: io::Error } }
        implements!(Cause: Send + Sync + Unpin + Debug + Display + std::error::Error + 'static);
    }

    #[test]
    fn variants_keep_their_numbers() {
        numbered!(MemberKind: File, HardLink, Symlink, CharDevice, BlockDevice, Directory, Fifo);
    }
}
