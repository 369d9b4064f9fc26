//! A program that uses every public item that the release 0.2 added, with its exact signature.
//!
//! **Never edit this file.** If it stops compiling, so do programs that were written against that
//! release. `.ci/run` checks its hash.

// No lint of a later compiler may call for an edit.
#![allow(warnings, clippy::all)]

use std::borrow::Borrow;
use std::fmt::{Debug, Display};
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::str::FromStr;

use torz::{Options, Result};

fn plain<T: Send + Sync + Debug + Copy + Eq + 'static>() {}
fn movable<T: Send + Debug + 'static>() {}
fn error<T: std::error::Error + Send + Sync + 'static>() {}

mod root {
    use torz::{BlockPlace, Boundary, Compressor, Content, Decoder, Decompressor, Element};
    use torz::{Encoder, Ending, Error, GroupReport, Layout, LayoutError, PushDecoder, Reopened};
    use torz::{SectionReport, SeekDecoder};

    use super::*;

    fn contexts() {
        const BOUND: usize = torz::compress_bound(0usize);
        let _: fn(&[u8]) -> Result<u64> = torz::content_len;
        let _: fn(&Options) -> Compressor = Compressor::new;
        let _: fn(&mut Compressor, &Options) = Compressor::set_options;
        let _: fn(&mut Compressor, &[u8], &mut Vec<u8>) -> Result<()> = Compressor::compress_into;
        let _: fn(&Options) -> Decompressor = Decompressor::new;
        let _: fn(&mut Decompressor, &[u8], &mut [u8]) -> Result<usize> =
            Decompressor::decompress_into;
        let _: fn(&Options) -> PushDecoder = PushDecoder::new;
        let _: fn(&mut PushDecoder, &mut &[u8], &mut [u8]) -> Result<usize> = PushDecoder::decode;
        let _: fn(&PushDecoder) -> bool = PushDecoder::is_at_end;
        [
            movable::<Compressor>,
            movable::<Decompressor>,
            movable::<PushDecoder>,
        ];
    }

    fn streams<S: Read + Seek, F: Read + Borrow<File>, B: BufRead, W: Write>() {
        let _: fn(&mut Encoder<W>) -> &mut W = Encoder::get_mut;
        let _: fn(S, &Options) -> Decoder<S> = Decoder::seeking;
        let _: fn(F, &Options) -> Decoder<F> = Decoder::mapping;
        let _: fn(S, Vec<BlockPlace>, &Options) -> Result<SeekDecoder<S>> =
            SeekDecoder::with_blocks;
        let _: fn(&SeekDecoder<S>) -> (usize, Vec<BlockPlace>) =
            |it| (it.blocks().len(), it.blocks().collect());
        let _: fn(u64, u64) -> BlockPlace = |offset, len| BlockPlace { offset, len };
        let _: fn(B, &[u8]) -> io::Result<Option<u64>> =
            |one, other| torz::first_difference(one, other);
        let _: fn(&File, &Options) -> Result<Reopened> = torz::reopen;
        let _: fn(Reopened) -> (Ending, Option<Content>, Option<torz::parity::Parity>) =
            |it| (it.ending, it.content, it.parity);
        [plain::<BlockPlace>, plain::<Reopened>];
    }

    fn options() {
        use Element::*;

        let _: [fn(Options, bool) -> Options; 3] =
            [Options::verify, Options::deduplicate, Options::rsyncable];
        let _: fn(Options, Layout) -> Options = Options::layout;
        let _: fn(Element) -> Layout = Layout::array;
        let _: fn(&[Element]) -> Result<Layout, LayoutError> = Layout::record;
        let _: fn(&str) -> Result<Layout, LayoutError> = Layout::from_str;
        let _: fn(Layout) -> Layout = Layout::big_endian;
        let _: fn(Layout, &[usize]) -> Layout = Layout::shape;
        let _: fn(Layout, u64) -> Layout = Layout::header;
        [
            U8, I8, U16, I16, U24, I24, U32, I32, U64, I64, F16, F32, F64,
        ];
        [
            LayoutError::Syntax,
            LayoutError::Width,
            LayoutError::TooManyChanges,
        ];
        [
            plain::<Element>,
            plain::<Layout>,
            plain::<LayoutError>,
            error::<LayoutError>,
        ];
    }

    fn reports() {
        let _: fn(SectionReport) -> Vec<GroupReport> = |it| it.groups;
        let _: fn(GroupReport) -> (usize, usize, Boundary, Vec<SectionReport>) =
            |it| (it.len, it.messages, it.boundary, it.sections);
        [
            Boundary::Width(1usize),
            Boundary::EndByte(0u8),
            Boundary::Listed(1usize),
        ];
        [Content::Addition, Content::Parity];
        let _: fn(io::Error) -> Error = Error::Temporary;
        let _: fn(Error) -> bool = |it| matches!(it, Error::VerificationFailed { .. });
        [plain::<Boundary>, movable::<GroupReport>];
    }
}

mod parity {
    use torz::parity::{self, Health, Parity, ParityError, ParityWriter};

    use super::*;

    fn items<S: Read + Seek, W: Write, P: FnMut(u64)>() {
        fn shown<T: Display + Default + Ord>() {}
        fn writes<T: Write>() {}

        let _: fn(f64) -> Option<Parity> = Parity::percent;
        let _: fn(&str) -> Result<Parity, ParityError> = Parity::from_str;
        let _: fn(W, Option<Parity>) -> ParityWriter<W> = ParityWriter::new;
        let _: fn(ParityWriter<W>, PathBuf) -> ParityWriter<W> = ParityWriter::temporary_directory;
        let _: fn(ParityWriter<W>, S) -> Result<ParityWriter<W>> = ParityWriter::continuing;
        let _: fn(&ParityWriter<W>) -> &W = ParityWriter::get_ref;
        let _: fn(ParityWriter<W>) -> Result<W> = ParityWriter::finish;
        let _: fn(S, &mut ParityWriter<W>, &Options) -> Result<()> = parity::protect;
        let _: fn(S) -> Result<Option<Parity>> = parity::parity_of;
        let _: fn(S, W, P) -> Result<Health> = parity::repair;
        let _: fn(S, P) -> Result<Health> = parity::examine;
        let _: fn(Health) -> [u64; 4] =
            |it| [it.protected, it.unprotected, it.mended, it.beyond_repair];
        [
            plain::<Parity>,
            shown::<Parity>,
            plain::<Health>,
            error::<ParityError>,
            writes::<ParityWriter<W>>,
        ];
    }
}

#[cfg(all(unix, feature = "tree"))]
mod tree {
    use torz::tree::{Difference, Extracted, Extractor, Member, Omission, Output, Patterns};
    use torz::tree::{Problem, TreeEncoder, TreeEvent, Trouble, XattrPolicy};

    use super::*;

    fn creating<W: Write>(path: &Path) {
        let _: fn(W, &Options) -> TreeEncoder<W> = TreeEncoder::appending;
        let _: [fn(&mut TreeEncoder<W>, bool); 2] =
            [TreeEncoder::dereference, TreeEncoder::one_file_system];
        let _: fn(&mut TreeEncoder<W>, XattrPolicy) = TreeEncoder::xattrs;
        let _: fn(&File) -> io::Result<bool> = torz::tree::has_xattrs;
        let _: fn(Vec<PathBuf>) -> Patterns = Patterns::anywhere;
        let _: fn(&Patterns, &[u8]) -> bool = Patterns::matches;
        let _: fn(&Patterns, &[u8]) -> Vec<usize> = |it, path| it.matching(path).collect();
        let _: [fn(io::Error) -> Trouble; 2] = [Trouble::Dangling, Trouble::XattrsMissing];
        [Trouble::MountPoint, Trouble::Loop];
        [
            XattrPolicy::Ignore,
            XattrPolicy::Report,
            XattrPolicy::Store,
            XattrPolicy::default(),
        ];
        TreeEvent::XattrsLeftOut(path);
        [plain::<XattrPolicy>, movable::<Patterns>];
    }

    fn extracting<S: Read + Seek, T: FnMut(&Member) -> Result<()>, P: FnMut(Problem)>(path: &Path) {
        use Omission::*;

        let _: [fn(Extractor, bool) -> Extractor; 5] = [
            Extractor::same_owner,
            Extractor::numeric_owner,
            Extractor::xattrs,
            Extractor::sparse,
            Extractor::dereference,
        ];
        let _: fn(&Extractor, S, T, P) -> Result<Extracted> = Extractor::list;
        let _: fn(Extracted, Member) -> (u64, bool) =
            |done, member| (done.omissions, member.is_sparse);
        let _: fn(PathBuf, Difference) -> Problem =
            |path, difference| Problem::Differs { path, difference };
        let _: fn(Option<PathBuf>, Omission, Option<io::Error>) -> Problem =
            |path, what, error| Problem::Omitted { path, what, error };
        let _: fn(u64, u64) -> Difference =
            |archived, on_disk| Difference::Size { archived, on_disk };
        let _: fn(u32, u32) -> Difference =
            |archived, on_disk| Difference::Mode { archived, on_disk };
        let _: fn(Option<u64>) -> Difference = |position| Difference::Content { position };
        let _: fn(io::Error) -> Difference = Difference::Unreadable;
        [
            Difference::Missing,
            Difference::Extra,
            Difference::Kind,
            Difference::Target,
            Difference::Time,
        ];
        [
            Owner,
            Mode,
            Time,
            Xattrs,
            Acl,
            ForeignAcl,
            FileFlags,
            HardLink,
            EarlierVersion,
        ];
        [Type, Records, DumpListing, TrailingData];
        [Output::Nowhere, Output::Compared(path)];
        [plain::<Omission>, error::<Omission>, error::<Difference>];
    }
}
