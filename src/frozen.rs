//! That the frozen archives leave out no id of the format. `tests/frozen` checks their contents.

use std::fs::{self, File};
use std::io;

use crate::tree::for_each_member;
use crate::wire::{IdKind, census};
use crate::{Decoder, Error, Options, SeekDecoder};

#[test]
fn every_id_has_a_frozen_archive() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/valid");
    let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    let unmet = census::unmet_by(|| {
        for path in paths.filter(|path| path.extension().is_some_and(|it| it == "torz")) {
            let open = || File::open(&path).unwrap();
            Decoder::new(open()).write_to(io::sink()).unwrap();
            let mut archive = SeekDecoder::new(open(), &Options::new()).unwrap();
            for_each_member(&mut archive, |_| Ok::<_, Error>(())).unwrap();
        }
    });
    assert_eq!(unmet, [], "freeze an archive that uses each of these");
}

#[test]
fn an_id_that_no_archive_uses_is_noticed() {
    let archive = crate::compress(&[7; 100], &Options::new()).unwrap();
    let unmet = census::unmet_by(|| drop(crate::decompress(&archive, 100)));
    assert!(unmet.contains(&(IdKind::Model, 2)) && unmet.contains(&(IdKind::Column, 0)));
    assert!(!unmet.contains(&(IdKind::Chunk, 1)));
}
