//! `seeds FROZEN CORPUS`: makes the first inputs of each target from the frozen archives.

use std::path::{Path, PathBuf};
use std::{env, fs};

use torz::internals::torus::{Plan, Transform};
use torz::internals::{
    BlockEncoder, Effort, Isa, LzDecoder, LzEncoder, Malformed, Reader, RunningEncoder, Settings,
    StreamDecoder, StreamEncoder,
};
use torz::{Coder, Content, Model};
use torz_fuzz::coders::PieceId;
use torz_fuzz::seal::{CODED, Chunk, TABLE};
use torz_fuzz::{MAX_LEN, interleaved, len_bytes, lines, put_part, stencils, torus};
use xxhash_rust::xxh3::xxh3_64;

const RECORDS_ID: u8 = 1;
/// A mutation of a longer input seldom hits what matters.
const MAX_SEED: usize = 16 << 10;

struct Corpus(PathBuf);

impl Corpus {
    fn add(&self, target: &str, parts: &[&[u8]]) {
        let (seed, folder) = (parts.concat(), self.0.join(target));
        if seed.len() <= MAX_SEED {
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join(format!("{:016x}", xxh3_64(&seed))), seed).unwrap();
        }
    }

    fn add_archive(&self, archive: &[u8]) {
        self.add("container", &[&[0], archive]);
        self.add("index", &[&len_bytes(3), &len_bytes(2000), &[0], archive]);
        if archive
            .windows(6)
            .any(|it| Content::of(it) == Some(Content::Parity))
        {
            self.add("repair", &[&[0; 7], archive]);
        }
        let Ok(content) = torz::decompress(archive, 8 * MAX_LEN) else {
            return;
        };
        for chunk in (0..archive.len()).filter_map(|at| Chunk::at_start_of(&archive[at..])) {
            match chunk.kind {
                CODED => drop(self.add_first_section(chunk.body)),
                TABLE if Content::of(archive) == Some(Content::Tree) => {
                    self.add_tree(&chunk.content().unwrap_or_default(), &content);
                }
                _ => {}
            }
        }
        for len in [40, 300, 3000, 12_000, 40_000]
            .into_iter()
            .filter(|&len| len <= content.len())
        {
            self.add_content(&content[..len]);
        }
    }

    fn add_tree(&self, table: &[u8], tar: &[u8]) {
        let mut listed = Vec::new();
        put_part(&mut listed, table);
        // Without the zeros of holes, more members fit.
        let dense: Vec<_> = tar
            .chunks(512)
            .filter(|it| it.iter().any(|&byte| byte != 0))
            .collect();
        for switches in 0..16 {
            self.add(
                "extract",
                &[&[switches], &listed, &tar[..tar.len().min(8 << 10)]],
            );
        }
        for records in dense.windows(3) {
            self.add("extract", &[&[1, 0], &records.concat()]);
        }
    }

    fn add_content(&self, content: &[u8]) {
        let (isa, len) = (Isa::detect(), len_bytes(content.len()));
        let streams = &mut StreamEncoder::new(isa);
        for coder in [Coder::Auto, Coder::Huffman, Coder::Range] {
            // Bytes that are mostly alike bring out the sparse coder.
            let thinned = content
                .iter()
                .map(|&byte| if byte % 32 == 1 { byte } else { 0 });
            for symbols in [content, &thinned.collect::<Vec<_>>()] {
                let mut coded = Vec::new();
                streams.encode(symbols, coder, &mut coded);
                let mut body = Reader::new(&coded);
                let id = body.varint().unwrap() % 16;
                let targets = [
                    ("huffman", PieceId::Huffman),
                    ("range", PieceId::Range),
                    ("sparse", PieceId::Sparse),
                ];
                for (target, _) in targets.into_iter().filter(|&(_, it)| it as u64 == id) {
                    self.add(target, &[&len, body.rest()]);
                }
            }
        }
        let mut coded = Vec::new();
        LzEncoder::new(isa).encode(content, Effort::Default, Coder::Auto, streams, &mut coded);
        self.add("lz", &[&len, &coded]);
        if content.len() > 3000 {
            return;
        }
        let (mut encoder, mut pieces) = (RunningEncoder::default(), Vec::new());
        for piece in content.chunks(100) {
            let mut code = Vec::new();
            encoder.encode(piece, &mut code);
            pieces.extend(len_bytes(piece.len()));
            put_part(&mut pieces, &code);
        }
        self.add("running", &[&pieces]);
        self.add("repair", &[&[10], &len_bytes(9), &len, content]);
        let mut blocks = Vec::new();
        for part in [content, &[], &[], b"own", &[0], &[1, 30, 1, 2, 1, 3, 0, 0]] {
            put_part(&mut blocks, part);
        }
        self.add("repeats", &[&blocks]);
        for options in [
            [2, 0, 0, 0, 0],
            [8, 0, 0, 0, 0],
            [2, 1, 0, 0, 0],
            [5, 2, 0, 0, 0],
            [0, 0, 0, 0, 9],
            [0, 0, 0, 7, 255],
        ] {
            self.add("round_trip", &[&options, content]);
        }
        for model in [Model::Lines, Model::Stencils] {
            let (settings, mut payload) = (
                Settings {
                    model,
                    ..Settings::default()
                },
                Vec::new(),
            );
            BlockEncoder::new(isa).encode(content, &settings, &mut payload);
            let _ = self.add_first_section(&payload);
        }
    }

    fn add_first_section(&self, payload: &[u8]) -> Result<(), Malformed> {
        let input = &mut Reader::new(payload);
        match (input.byte()?, input.count(MAX_LEN, "length")?) {
            (RECORDS_ID, len) => self.add_records(input, len),
            (lines::MODEL_ID, len) => self.add_lines(input, len),
            (interleaved::MODEL_ID, len) => self.add_interleaved(input, len),
            (stencils::MODEL_ID, len) => self.add_stencils(input, len),
            _ => Ok(()),
        }
    }

    fn add_records(&self, input: &mut Reader, len: usize) -> Result<(), Malformed> {
        let len = len - input.count(len, "lead")?;
        let whole = Plan::read(input, len)?;
        // A plan that reaches further than the shorter content is tried without its steps too.
        let bare = Plan {
            lanes: whole.lanes.clone(),
            tile: 256,
            ..Plan::default()
        };
        for plan in [whole, bare] {
            let (target, most) = match torus::is_adaptive(&plan) {
                true => ("adaptive", torus::MAX_ADAPTIVE_LEN),
                false => ("torus", MAX_LEN),
            };
            for len in [len.min(most), 1000]
                .into_iter()
                .filter(|&len| len >= plan.width())
            {
                let (mut seed, records) = (len_bytes(len), vec![1; len - len % plan.width()]);
                plan.write(&mut seed);
                Transform::new(Isa::detect()).apply(
                    &plan,
                    &records,
                    &mut seed,
                    |stream, _, out| {
                        if !stream.is_empty() {
                            put_part(out, &stream[stream.len().saturating_sub(8)..]);
                        }
                    },
                );
                self.add(target, &[&seed]);
            }
        }
        Ok(())
    }

    fn add_interleaved(&self, input: &mut Reader, len: usize) -> Result<(), Malformed> {
        let (isa, mut seed) = (Isa::detect(), len_bytes(len));
        let (body, mut lacking) = (input.rest(), len);
        while lacking > 0 {
            lacking -= input.count(lacking, "group")?;
            let _boundary = (input.byte()?, input.varint()?);
        }
        put_part(&mut seed, &body[..body.len() - input.rest().len()]);
        let mut turns = vec![0; input.count(MAX_LEN, "turns")?];
        LzDecoder::new(isa).decode(input, &mut StreamDecoder::new(isa), &mut turns)?;
        put_part(&mut seed, &turns);
        self.add("interleaved", &[&seed, input.rest()]);
        Ok(())
    }

    fn add_stencils(&self, input: &mut Reader, len: usize) -> Result<(), Malformed> {
        let count = |input: &mut Reader| input.count(MAX_LEN, "count");
        let (strips, labels, cutouts) = (count(input)?, count(input)?, count(input)?);
        let (isa, mut seed) = (
            Isa::detect(),
            [len_bytes(len), len_bytes(strips.max(1))].concat(),
        );
        let mut open = |input: &mut Reader, len: usize, is_parsed: bool| {
            let (mut stream, mut entropy) = (vec![0; len], StreamDecoder::new(isa));
            match is_parsed {
                true => LzDecoder::new(isa).decode(input, &mut entropy, &mut stream)?,
                false => entropy.decode(input, &mut stream)?,
            }
            put_part(&mut seed, &stream);
            Ok(stream)
        };
        let text_len = stencils::len_of(&open(input, labels, true)?);
        let (departures, extras) = (count(input)?, count(input)?);
        let names = stencils::names_of(&open(input, departures, true)?);
        for (len, is_parsed) in [
            (extras, true),
            (names, false),
            (names, false),
            (text_len, true),
            (cutouts, true),
        ] {
            open(input, len, is_parsed)?;
        }
        self.add("stencils", &[&seed, input.rest()]);
        Ok(())
    }

    fn add_lines(&self, input: &mut Reader, len: usize) -> Result<(), Malformed> {
        let (isa, mut seed) = (Isa::detect(), len_bytes(len));
        seed.push(input.byte()?);
        let mut text = vec![0; input.count(2 * MAX_LEN, "text")?];
        let mut structure = vec![0; input.count(2 * MAX_LEN, "structure")?];
        for part in [&mut text, &mut structure] {
            LzDecoder::new(isa).decode(input, &mut StreamDecoder::new(isa), part)?;
        }
        put_part(&mut seed, &structure);
        put_part(&mut seed, &text);
        self.add("lines", &[&seed, input.rest()]);
        Ok(())
    }
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
}

fn main() {
    let [_, frozen, corpus] = &env::args_os().map(PathBuf::from).collect::<Vec<_>>()[..] else {
        panic!("usage: seeds FROZEN CORPUS");
    };
    let corpus = Corpus(corpus.clone());
    for tar in torz_fuzz::tars::samples() {
        corpus.add("extract", &[&[16, 0], &tar]);
    }
    for path in entries(frozen).flat_map(|folder| entries(&folder)) {
        if path.extension().is_some_and(|it| it == "torz") {
            corpus.add_archive(&fs::read(path).unwrap());
        }
    }
}
