//! Extraction of tar streams that no encoder of ours would write.

use std::fs;
use std::io::Cursor;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use tar::EntryType::{self, Directory, Link, Regular, Symlink, XHeader};
use tar::Header;

use super::*;
use crate::tree::Cause;

fn header(kind: EntryType, path: &str, size: u64) -> Header {
    let mut header = Header::new_ustar();
    header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
    header.set_entry_type(kind);
    header.set_mode(0o755);
    header.set_size(size);
    header.set_cksum();
    header
}

/// The last of each three is the target of a link, and the data of anything else.
fn tar(members: &[(EntryType, &str, &str)]) -> Vec<u8> {
    let mut stream = Vec::new();
    for &(kind, path, text) in members {
        let (link, data) = if matches!(kind, Link | Symlink) {
            (text, "")
        } else {
            ("", text)
        };
        let mut header = header(kind, path, data.len() as u64);
        header.set_link_name_literal(link).unwrap();
        header.set_cksum();
        stream.extend(header.as_bytes().iter().chain(data.as_bytes()));
        stream.resize(stream.len().next_multiple_of(512), 0);
    }
    stream
}

/// The problems, sorted.
fn extract(extractor: &Extractor, stream: &[u8], into: &Path) -> Result<Vec<String>> {
    let archive = Cursor::new(crate::compress(stream, &Options::new())?);
    let mut problems = Vec::new();
    extractor.extract(archive, Output::Directory(into), |problem| {
        problems.push(match problem {
            Problem::Member { path, cause } => format!("{}: {cause:?}", path.display()),
            Problem::Omitted { path, what, .. } => {
                format!("{}: {what:?}", path.unwrap_or_default().display())
            }
            other => format!("{other:?}"),
        });
    })?;
    problems.sort();
    Ok(problems)
}

fn extractor() -> Extractor {
    Extractor::new(&Options::new().threads(3))
}

fn read(path: PathBuf) -> String {
    fs::read_to_string(path).unwrap()
}

#[test]
fn nothing_outside_the_destination_is_touched() {
    for overwrites in [false, true] {
        let top = tempfile::tempdir().unwrap();
        let (inside, outside) = (top.path().join("in"), top.path().join("out"));
        let secret = outside.join("secret");
        fs::create_dir(&inside).unwrap();
        fs::create_dir(&outside).unwrap();
        fs::set_permissions(&outside, fs::Permissions::from_mode(0o700)).unwrap();
        fs::write(&secret, "old").unwrap();
        symlink(&outside, inside.join("door")).unwrap();
        symlink(&secret, inside.join("soft")).unwrap();
        fs::hard_link(&secret, inside.join("hard")).unwrap();
        let state = || {
            [&outside, &secret]
                .map(|it| fs::metadata(it).unwrap())
                .map(|it| (it.mode(), it.modified().unwrap()))
        };
        let before = state();
        let absolute = secret.to_str().unwrap();
        let stream = tar(&[
            (Regular, "../out/secret", "new"),
            (Regular, "a/../../out/new", "new"),
            (Regular, absolute, "new"),
            (Regular, "door/secret", "new"),
            (Symlink, "own", "../out"),
            (Regular, "own/new", "new"),
            (Link, "l1", "../out/secret"),
            (Link, "l2", "own/secret"),
            (Link, "l3", "hard"),
            (Symlink, "s", absolute),
            (Link, "l4", "s"),
            (Regular, "soft", "new"),
            (Regular, "hard", "new"),
            (Directory, "door", ""),
            (Directory, "..", ""),
            (Directory, "swapped", ""),
            (Symlink, "swapped", "../out"),
            (Symlink, "down", "own"),
            (Regular, "down/new", "new"),
            (Symlink, "loop", "loop/loop"),
            (Regular, "loop/new", "new"),
            (Regular, "last", "new"),
        ]);
        let problems = extract(&extractor().overwrite(overwrites), &stream, &inside).unwrap();
        let refused: Vec<_> = problems
            .iter()
            .filter(|it| *it != "swapped: EarlierVersion")
            .filter_map(|it| it.split(':').next())
            .collect();
        let mut expected = vec![
            "../out/secret",
            "..",
            "a/../../out/new",
            "own/new",
            "loop/new",
            "door/secret",
            "l2",
            "l3",
            "own/new",
        ];
        expected.extend(["door", "hard", "soft"].iter().filter(|_| !overwrites));
        assert_eq!(refused.len(), expected.len(), "{problems:?}");
        assert!(
            expected.iter().all(|it| refused.contains(it)),
            "{problems:?}"
        );
        assert_eq!((read(secret.clone()), state()), ("old".into(), before));
        assert_eq!(outside.read_dir().unwrap().count(), 1);
        assert_eq!(top.path().read_dir().unwrap().count(), 2);
        assert!(inside.join("l4").is_symlink());
        // The data of the refused member, and no link to the file of that name.
        assert_eq!(read(inside.join("l1")), "new");
        assert_eq!(read(inside.join(&absolute[1..])), "new");
        assert_eq!(read(inside.join("last")), "new");
    }
}

#[test]
fn threads_do_not_change_which_of_two_members_gets_a_name() {
    let names: Vec<_> = (0..200)
        .map(|it| [format!("{it}/f"), format!("{it}/f/g"), format!("{it}/l")])
        .collect();
    let members = names.iter().flat_map(|[file, under, link]| {
        [
            (Regular, &**file, "1"),
            (Regular, under, ""),
            (Link, link, file),
            (Regular, file, "2"),
        ]
    });
    let stream = tar(&members.collect::<Vec<_>>());
    for overwrites in [false, true] {
        let top = tempfile::tempdir().unwrap();
        let found = extract(&extractor().overwrite(overwrites), &stream, top.path());
        assert_eq!(found.unwrap().len(), 400);
        for [file, _, link] in &names {
            assert_eq!([file, link].map(|it| read(top.path().join(it))), ["2", "1"]);
        }
    }
}

#[test]
fn a_link_gets_the_data_that_its_target_had_at_that_point() {
    let stream = tar(&[
        (Regular, "f", "first"),
        (Link, "keep/a", "f"),
        (Regular, "f", "second"),
        (Link, "keep/b", "f"),
        (Link, "keep/c", "./f"),
        (Link, "keep/d", "keep/d"),
    ]);
    let top = tempfile::tempdir().unwrap();
    let problems = extract(&extractor().only(["keep", "none"]), &stream, top.path());
    assert_eq!(
        problems.unwrap(),
        ["Unmatched(\"none\")", "keep/d: NoTarget"]
    );
    let kept = ["a", "b", "c"].map(|name| top.path().join("keep").join(name));
    assert_eq!(fs::metadata(&kept[2]).unwrap().nlink(), 2);
    assert_eq!(kept.map(read), ["first", "second", "second"]);
    assert!(!top.path().join("f").exists());
}

#[test]
fn bad_extensions_cost_only_their_own_member() {
    let huge = "x".repeat(33 << 20);
    let long = format!("20012 path={}\n", "a/".repeat(10_000));
    let stream = tar(&[
        (XHeader, "x", &huge),
        (Regular, "huge", "data"),
        (XHeader, "x", "99999999999 path=a\n"),
        (Regular, "overrun", "data"),
        (XHeader, "x", &long),
        (Regular, "long", "data"),
        (XHeader, "x", "12 path=a\nb\n"),
        (Regular, "short", "data"),
    ]);
    let top = tempfile::tempdir().unwrap();
    let problems = extract(&extractor(), &stream, top.path()).unwrap();
    assert_eq!(
        problems.iter().filter(|it| it.contains("Invalid")).count(),
        3
    );
    assert_eq!(top.path().read_dir().unwrap().count(), 1);
    assert_eq!(read(top.path().join("a\nb")), "data");
}

#[test]
fn a_size_beyond_the_stream_fails_and_leaves_no_file() {
    for kind in [Regular, XHeader] {
        for size in [2000, 1 << 20, 1 << 60, u64::MAX] {
            let mut stream = tar(&[(Regular, "good", "data")]);
            stream.extend(
                header(kind, "bad", size)
                    .as_bytes()
                    .iter()
                    .chain(&[1; 1024]),
            );
            let top = tempfile::tempdir().unwrap();
            let outcome = extract(&extractor(), &stream, top.path());
            assert!(
                matches!(outcome, Err(Error::InvalidTar { .. })),
                "{outcome:?}"
            );
            assert_eq!(top.path().read_dir().unwrap().count(), 1);
            assert_eq!(read(top.path().join("good")), "data");
        }
    }
}

#[test]
fn paths_may_be_deeper_than_the_directories_kept_open() {
    let deep = "d/".repeat(45);
    let paths = [format!("{deep}a"), "d/d/b".into(), format!("{deep}c")];
    let stream = tar(&paths.each_ref().map(|path| (Regular, &**path, &**path)));
    let top = tempfile::tempdir().unwrap();
    assert!(
        extract(&extractor(), &stream, top.path())
            .unwrap()
            .is_empty()
    );
    assert_eq!(
        paths.each_ref().map(|path| read(top.path().join(path))),
        paths
    );
}

#[test]
fn a_salvage_with_no_table_gives_only_true_files_whichever_block_is_lost() {
    let files: Vec<_> = (0..30)
        .map(|it| (format!("f{it}"), format!("{it},").repeat(it * 31)))
        .collect();
    let members: Vec<_> = files
        .iter()
        .map(|(path, data)| (Regular, &**path, &**data))
        .collect();
    let options = Options::new().block_size(crate::BlockSize::MIN);
    let archive = crate::compress(&tar(&members), &options).unwrap();
    for offset in (6..archive.len()).step_by(37) {
        let (mut damaged, top) = (archive.clone(), tempfile::tempdir().unwrap());
        damaged[offset] ^= 0x10;
        let (output, mut named, mut admits) = (Output::Directory(top.path()), 0, false);
        let done = extractor().salvage(Cursor::new(damaged), output, |problem| {
            named += u64::from(matches!(
                problem,
                Problem::Member {
                    cause: Cause::Lost,
                    ..
                }
            ));
            admits |= matches!(problem, Problem::NamesLost);
        });
        let members = done.unwrap().members;
        let is_true = |(path, data): &&(String, String)| {
            fs::read_to_string(top.path().join(path)).is_ok_and(|it| it == *data)
        };
        assert_eq!(files.iter().filter(is_true).count() as u64, members);
        assert_eq!(top.path().read_dir().unwrap().count() as u64, members);
        assert!(
            members >= 28 && (admits || members + named == 30),
            "at {offset}"
        );
    }
}

#[test]
fn a_size_hides_no_member_behind_a_type_that_stores_no_data() {
    let kinds = [
        (Directory, "m"),
        (Regular, "m/"),
        (Symlink, "m"),
        (Link, "m"),
        (EntryType::Fifo, "m"),
    ];
    for (kind, path) in kinds {
        for pax in [&[][..], &[(XHeader, "x", "13 size=1024\n")]] {
            let mut sized = header(kind, path, 1024);
            sized.set_link_name_literal("a").unwrap();
            sized.set_cksum();
            let (before, after) = (tar(&[(Regular, "a", "1")]), tar(&[(Regular, "b", "2")]));
            let stream = [before, tar(pax), sized.as_bytes().into(), after].concat();
            let top = tempfile::tempdir().unwrap();
            assert_eq!(extract(&extractor(), &stream, top.path()).unwrap(), [""; 0]);
            assert_eq!(top.path().read_dir().unwrap().count(), 3);
            assert_eq!(read(top.path().join("b")), "2");
        }
    }
}

#[test]
fn a_hard_link_may_repeat_the_data_of_its_target() {
    let mut link = header(Link, "l", 1);
    link.set_link_name_literal("a").unwrap();
    link.set_cksum();
    let (file, last) = (tar(&[(Regular, "a", "1")]), tar(&[(Regular, "b", "2")]));
    let stream = [&file[..], link.as_bytes(), &file[512..], &last].concat();
    let top = tempfile::tempdir().unwrap();
    assert_eq!(extract(&extractor(), &stream, top.path()).unwrap(), [""; 0]);
    assert_eq!(["l", "b"].map(|it| read(top.path().join(it))), ["1", "2"]);
}

#[test]
fn rare_headers_are_read_as_gnu_tar_reads_them() {
    let flag = EntryType::new;
    let mut stream = tar(&[
        (flag(b'g'), "g", "11 mtime=5\n"),
        (flag(b'7'), "contiguous", "1"),
        (flag(b'X'), "x", "16 path=solaris\n\0\0"),
        (flag(b'L'), "l", "loses\0"),
        (Regular, "short", "2"),
        (flag(b'Z'), "unknown", "3"),
        (flag(b'V'), "label", "text"),
        (flag(b'M'), "continued", "4"),
    ]);
    let mut signed = header(Regular, "é", 0);
    let sum = format!("{:06o}\0 ", signed.cksum().unwrap() - 2 * 256);
    signed.as_old_mut().cksum.copy_from_slice(sum.as_bytes());
    stream.extend(signed.as_bytes().iter().chain(&[0; 700]));
    let top = tempfile::tempdir().unwrap();
    let problems = extract(&extractor(), &stream, top.path()).unwrap();
    assert!(problems[0].starts_with("continued: Unsupported"));
    assert_eq!(problems[1..], ["unknown: Type"]);
    let paths = ["contiguous", "solaris", "unknown", "é"].map(|it| top.path().join(it));
    assert!(paths.iter().all(|it| it.metadata().unwrap().mtime() == 5));
    assert_eq!(paths.map(read), ["1", "2", "3", ""]);
    assert_eq!(top.path().read_dir().unwrap().count(), 4);
}

#[test]
fn a_link_that_waits_for_data_does_not_replace_a_later_member() {
    let stream = tar(&[(Regular, "f", "1"), (Link, "l", "f"), (Regular, "l", "2")]);
    let top = tempfile::tempdir().unwrap();
    let problems = extract(&extractor().only(["l"]), &stream, top.path());
    assert_eq!(problems.unwrap(), ["l: EarlierVersion"]);
    assert_eq!(read(top.path().join("l")), "2");
}

#[test]
fn a_bad_sparse_map_costs_only_its_own_member() {
    let padded = |lines: &str| format!("{lines:\0<512}data");
    for (key, value, data) in [
        ("map", "0,3", "data".into()),
        ("map", "0,5", "data".into()),
        ("map", "0,4,9", "data".into()),
        ("map", "4,2,0,2", "data".into()),
        ("map", "18446744073709551615,4", "data".into()),
        ("map", "9223372036854775807,4", "data".into()),
        ("numbytes", "4", "data".into()),
        ("major", "2", "data".into()),
        ("major", "1", "data".into()),
        ("major", "1", padded("2\n0\n4\n")),
        ("major", "1", padded("99999999999999999999999\n")),
    ] {
        let record = format!(" GNU.sparse.{key}={value}\n");
        let record = format!("{}{record}", record.len() + 2);
        let stream = tar(&[
            (XHeader, "x", &record),
            (Regular, "bad", &data),
            (Regular, "good", "1"),
        ]);
        let top = tempfile::tempdir().unwrap();
        let problems = extract(&extractor(), &stream, top.path()).unwrap();
        assert_eq!(problems, [r#"bad: Invalid("sparse map")"#], "{record}");
        assert_eq!(read(top.path().join("good")), "1");
    }
}

#[test]
fn testing_and_comparing_fail_the_members_that_extraction_fails() {
    let long = format!("310 path={}\n", "n".repeat(300));
    let stream = tar(&[
        (Regular, "d/f", "1"),
        (Regular, "d/f/under", "2"),
        (Symlink, "d", "elsewhere"),
        (Symlink, "up", "../d"),
        (Regular, "up/f", "3"),
        (Symlink, "down", "d"),
        (Regular, "down/g", "4"),
        (Regular, "../out", "5"),
        (Symlink, "blank", ""),
        (XHeader, "x", &long),
        (Regular, "long", "6"),
        (Regular, "swapped", "7"),
        (Directory, "swapped", ""),
        (Link, "to-directory", "swapped"),
    ]);
    let archive = crate::compress(&stream, &Options::new()).unwrap();
    let failures = |output| {
        let mut failed = Vec::new();
        let note = |problem| {
            if !matches!(problem, Problem::Omitted { .. }) {
                failed.push(format!("{problem:?}"));
            }
        };
        extractor()
            .extract(Cursor::new(&archive), output, note)
            .unwrap();
        failed
    };
    let top = tempfile::tempdir().unwrap();
    let extracted = failures(Output::Directory(top.path()));
    assert_eq!(extracted.len(), 7, "{extracted:?}");
    assert_eq!(failures(Output::Nowhere), extracted);
    let compared = failures(Output::Compared(top.path()));
    assert!(compared.starts_with(&extracted), "{compared:?}");
}
