//! Reading gzip, xz, bzip2 and zstd, as their own tools write them.

use crate::sandbox::{Sandbox, text};
use crate::support::{log, noise};

/// Each tool, its extension, and that for a tar stream.
const TOOLS: [(&str, &str, &str); 4] = [
    ("gzip", "gz", "tgz"),
    ("xz", "xz", "txz"),
    ("bzip2", "bz2", "tbz2"),
    ("zstd", "zst", "tzst"),
];

/// The peak resident memory of a command in MiB, whatever its exit status.
fn peak(here: &Sandbox, command: &str) -> u64 {
    here.run(&format!("command time -qf %M -o peak {command}"));
    text(&here.read("peak")).trim().parse::<u64>().unwrap() >> 10
}

#[test]
fn frames_are_joined_from_files_and_pipes() {
    for (tool, extension, _) in TOOLS {
        // The zeros end the content in a hole.
        let last = [noise(300_000), vec![0; 300_000]].concat();
        let here = Sandbox::with(&[("a", &log(400_000)), ("b", &last)]);
        here.ok(&format!(
            "cat a b > whole; torz whole
            {{ {tool} < a; {tool} < /dev/null; head -c 8 /dev/zero; {tool} < b; head -c 4 /dev/zero; }} > x.{extension}
            torz -t x.{extension}; cp x.{extension} misnamed.torz
            torz -d x.{extension} misnamed.torz; cmp x whole; cmp misnamed whole
            dd bs=7 status=none < x.{extension} | torz -d | cmp - whole
            cat x.{extension} | torz --repack | cmp - whole.torz
            torz --repack x.{extension}; cmp x.torz whole.torz"
        ));
    }
}

#[test]
fn formats_mix_and_every_check_and_filter_of_xz_is_read() {
    let here = Sandbox::with(&[("a", &log(5000)), ("skip", b"\x5E\x2A\x4D\x18\x02\0\0\0hi")]);
    here.ok("{ cat skip; zstd -c a; gzip -c a; bzip2 -c a; cat skip
          xz -C sha256 --x86 --lzma2 < a; xz -C crc32 --delta --lzma2 < a; xz -C none --block-size 1000 < a
        } | torz -d | cmp - <(cat a a a a a a)");
}

#[test]
fn outputs_are_named_as_by_each_tool_and_keep_mode_and_time() {
    for (tool, extension, of_tar) in TOOLS {
        let here = Sandbox::with(&[]);
        let said = here.ok(&format!(
            "for name in a.1.{extension} b.{of_tar} c.1.{extension} d.{of_tar}; do echo hi | {tool} > $name; done
            chmod 640 *; touch -d @1000000000 *
            torz -d --rm a.* b.*; torz --repack --rm c.* d.*; stat -c '%a %Y' * | uniq"
        ));
        assert_eq!(text(&said), "640 1000000000\n");
        assert_eq!(here.names(), ["a.1", "b.tar", "c.1.torz", "d.tar.torz"]);
    }
}

#[test]
fn every_cut_is_an_error() {
    for (tool, ..) in TOOLS {
        let here = Sandbox::with(&[]);
        let frame = here.ok(&format!("echo one two three | {tool}"));
        for len in 1..frame.len() {
            let cut = [&frame[..], &frame[..len]].concat();
            here.write(&format!("cut{len}"), &cut);
        }
        for flags in ["-t", "-dc --pass-through"] {
            let said = text(&here.run(&format!("torz {flags} cut*")).stderr);
            let count = said.matches("data is truncated").count();
            assert_eq!(count, frame.len() - 1, "{said}");
        }
    }
}

#[test]
fn a_faulty_source_is_kept_and_nothing_is_made() {
    for (tool, extension, _) in TOOLS {
        let whole = Sandbox::with(&[("a", &noise(5000))]).ok(&format!("{tool} < a"));
        let mut damaged = whole.clone();
        damaged[whole.len() / 2] ^= 1;
        for (bytes, message) in [
            (damaged, "data is damaged"),
            (whole[..whole.len() - 1].to_vec(), "data is truncated"),
            ([&whole[..], b"more"].concat(), "followed by other data"),
            ([&whole[..], b"\0\0\0\0!"].concat(), "followed by other"),
        ] {
            let name = format!("a.{extension}");
            let here = Sandbox::with(&[(&name, &bytes)]);
            for flags in ["-t", "-d --rm", "--repack --rm", "-d --rm -C out"] {
                here.exits(1, &format!("torz {flags} {name}"), message);
                assert_eq!(here.names(), [name.as_str()]);
            }
        }
    }
    let here = Sandbox::with(&[]);
    here.exits(1, "{ echo | xz; printf '\\0'; } | torz -t", "padding");
    let before = here.exits(1, "{ echo a | gzip; echo b; } | torz -d", "at byte 22");
    assert_eq!(before, b"a\n");
}

#[test]
fn pass_through_decodes_what_it_knows_and_copies_the_rest() {
    let here = Sandbox::with(&[("d/a", b"BZh9 is text\n"), ("d/empty", b""), ("d/z", b"z")]);
    here.ok("gzip -k d/a; xz -k d/a; bzip2 -k d/a; zstd -q d/a; torz d/a");
    let all = ["BZh9 is text\n".repeat(6), "z".into()].concat();
    assert_eq!(text(&here.ok("torz -dc --pass-through d/*")), all);
    assert_eq!(text(&here.ok("torz -dcrf --pass-through d")), all);
    assert_eq!(
        here.ok("torz -dcf --no-pass-through d/a.xz"),
        here.read("d/a")
    );
    here.exits(1, "torz -dcf --pass-through --no-pass-through d/a", "not a");
    here.exits(1, "torz -t --pass-through d/a", "not a torz archive");

    here.ok("ln -s \"$(command -v torz)\" torzcat");
    for command in ["./torzcat d/*", "./torzcat -r d", "torz -dcf d/*"] {
        assert_eq!(text(&here.ok(command)), all);
    }
    here.ok("rm torzcat");

    here.ok("{ echo a | gzip; printf '\\0\\0b'; } > tail.gz");
    here.exits(1, "torz -d --pass-through --rm tail.gz", "not removed");
    assert_eq!(here.read("tail"), b"a\n\0\0b");
    assert_eq!(here.names(), ["d", "tail", "tail.gz"]);
}

#[test]
fn what_is_damaged_or_cannot_be_decoded_is_not_passed_through() {
    let here = Sandbox::with(&[("a", &noise(300_000)), ("text", b"LZIP is text\n")]);
    let archive = here.ok("torz -c --block-size 100K a");
    for (len, byte) in [(1, b'X'), (6, b'X'), (4096, 0), (250_000, b'X')] {
        here.write("bad", &[&vec![byte; len], &archive[len..]].concat());
        for command in [
            "torz -dcf bad",
            "dd bs=777 status=none < bad 2> /dev/null | torz -dcf",
        ] {
            let copied = here.run(command);
            assert!(
                text(&copied.stderr).contains("is damaged at byte 0"),
                "{len}"
            );
            assert!(!copied.status.success() && (len > 1 || copied.stdout.is_empty()));
        }
    }
    here.exits(1, "torz -c text | tail -c +2 | torz -dcf", "is damaged");
    for (tool, extension, _) in TOOLS.into_iter().chain([("torz", "torz", "")]) {
        here.ok(&format!("cp text b.{extension}; : > c.{extension}"));
        let wiped = format!("{{ head -c 99 /dev/zero; {tool} < text; }} | torz -dcf");
        for command in [
            format!("torz -dcf b.{extension}"),
            format!("torz -dcf c.{extension}"),
            wiped,
        ] {
            assert_eq!(here.exits(1, &command, "is damaged"), b"");
        }
        let later =
            format!("{{ {tool} < text; printf X; {tool} < text | tail -c +2; }} | torz -dcf");
        assert_eq!(
            here.exits(1, &later, "followed by other"),
            here.read("text")
        );
    }
    for (start, message) in [
        (r"\x04\x22\x4D\x18", "this is lz4"),
        (r"BZh91XY&SY\0", "this is bzip2"),
        (r"\x25\xB5\x2F\xFD", "open it with zstd"),
        (r"\xFD\x2F\xB5\x1E", "open it with zstd"),
    ] {
        let command = format!("printf '{start}....' | torz -dcfq");
        assert_eq!(here.exits(1, &command, message), b"");
    }
    // What merely holds an archive is none.
    here.ok(
        "torz a; tar -cf t a.torz; head -c 5000 /dev/zero | cat - a > z
        torz -dcf t z - < text | cmp - <(cat t z text)",
    );
}

#[test]
fn a_zeroed_frame_is_an_error_after_the_frames_that_are_left() {
    for (tool, extension, _) in TOOLS {
        let here = Sandbox::with(&[]);
        let frame = here.ok(&format!("echo one | {tool}"));
        let name = format!("a.{extension}");
        here.write(&name, &[&frame[..], &vec![0; frame.len()], &frame].concat());
        for flags in ["-t", "-d --rm", "--repack --rm", "-d --rm -C out"] {
            here.exits(1, &format!("torz {flags} {name}"), "a part seems lost");
            assert_eq!(here.names(), [name.as_str()]);
        }
        let rest = here.exits(1, &format!("torz -dcf {name}"), "zeros at byte");
        assert_eq!(rest, b"one\none\n");
    }
    let last = "{ echo | zstd; head -c 99 /dev/zero; } | torz -t";
    Sandbox::with(&[]).exits(1, last, "a part seems lost");
}

#[test]
fn padding_that_could_hide_a_frame_is_told_of_and_keeps_its_source() {
    let padded = TOOLS.map(|(tool, ..)| {
        format!("tar -c a | {tool} | dd ibs=10k conv=sync iflag=fullblock status=none")
    });
    let others = [
        "tar -c a | gzip; head -c 20 /dev/zero".into(),
        "tar -c a | xz; head -c 512 /dev/zero; xz < /dev/null".into(),
    ];
    for source in padded.into_iter().chain(others) {
        let here = Sandbox::with(&[("a", b"one")]);
        here.ok(&format!("{{ {source}; }} > b.tgz"));
        here.exits(0, "torz -t b.tgz", "may be padding");
        here.exits(1, "torz -d --rm -C out b.tgz", "not removed");
        here.exits(1, "torz -d --rm b.tgz", "not removed");
        assert_eq!(here.names(), ["a", "b.tar", "b.tgz"]);
        assert_eq!(here.ok("tar -xOf b.tar"), b"one");
    }
}

/// A gzip member of `content`, with these `flags` and the `fields` that they announce.
fn member(here: &Sandbox, content: &str, flags: u8, fields: &[u8]) -> Vec<u8> {
    let mut member = here.ok(&format!("printf '{content}' | gzip"));
    member[3] = flags;
    member.splice(10..10, fields.iter().copied());
    member
}

/// A block of BGZF, whose own subfield need not be the first.
fn bgzf(here: &Sandbox, content: &str, before: &[u8]) -> Vec<u8> {
    let extra_len = before.len() as u8 + 6;
    let size = member(here, content, 0, b"").len() as u8 + 2 + extra_len - 1;
    member(
        here,
        content,
        4,
        &[&[extra_len, 0], before, b"BC\x02\0", &[size, 0]].concat(),
    )
}

#[test]
fn bgzf_must_end_with_its_closing_block() {
    let here = Sandbox::with(&[]);
    let [block, end] = ["one", ""].map(|content| bgzf(&here, content, b""));
    let (odd, plain) = (
        bgzf(&here, "one", b"xy\x01\0z"),
        member(&here, "one", 0, b""),
    );
    here.write("a.gz", &[&block[..], &end, &odd, &end, &plain].concat());
    assert_eq!(here.ok("torz -dc a.gz"), b"oneoneone");
    for parts in [&[&block[..]][..], &[&block, &end, &odd], &[&block, &plain]] {
        here.write("a.gz", &parts.concat());
        for flags in ["-t", "-dcf", "-d --rm", "--repack --rm"] {
            here.exits(1, &format!("torz {flags} a.gz"), "lacks its closing block");
            assert_eq!(here.names(), ["a.gz"]);
        }
    }
}

#[test]
fn a_source_is_removed_only_if_its_content_is_all_that_it_holds() {
    let here = Sandbox::with(&[]);
    let frame = here.ok("printf one | zstd");
    let note = [
        b"\x50\x2A\x4D\x18\x04\0\0\0",
        &(frame.len() as u32).to_le_bytes()[..],
    ]
    .concat();
    let skippable = [&frame[..], b"\x5E\x2A\x4D\x18\x02\0\0\0hi"].concat();
    let blocks = [bgzf(&here, "one", b""), bgzf(&here, "", b"")].concat();
    let padded = [member(&here, "one", 0, b""), vec![0; 99]].concat();
    // Why `-d` and `--repack` keep each.
    for (source, reasons) in [
        (skippable, [Some("skippable frame"); 2]),
        (padded, [Some("may be padding"); 2]),
        (
            member(&here, "one", 16, b"remark\0"),
            [Some("a comment"); 2],
        ),
        (
            member(&here, "one", 4, b"\x05\0xy\x01\0z"),
            [Some("extra field"); 2],
        ),
        (
            member(&here, "one", 4, b"\x05\0RA\x01\0z"),
            [None, Some("dictzip")],
        ),
        (blocks, [None, Some("BGZF")]),
        (member(&here, "one", 8, b"name\0"), [None; 2]),
        ([note, frame.clone()].concat(), [None; 2]),
    ] {
        for ((flag, output), reason) in [("-d", "a"), ("--repack", "a.torz")]
            .into_iter()
            .zip(reasons)
        {
            let here = Sandbox::with(&[("a.gz", &source)]);
            let command = format!("torz {flag} --rm a.gz");
            here.exits(reason.is_some().into(), &command, reason.unwrap_or(""));
            assert_eq!(here.ok(&format!("torz -dcf {output}")), b"one");
            assert_eq!(here.path("a.gz").exists(), reason.is_some());
        }
    }
}

#[test]
fn recursion_takes_each_format_by_its_name() {
    let here = Sandbox::with(&[("d/a", b"a"), ("d/b", b"b"), ("d/e/c", b"c"), ("d/p", b"p")]);
    here.ok("gzip d/a; torz --rm d/b; xz d/e/c; torz -tr d; torz -lr d; cp -r d r");
    assert_eq!(here.ok("torz -dcr d"), b"abc");
    let found =
        here.ok("torz -dr --rm d; torz --repack -r --rm r; find d r -type f | sort | xargs");
    let expected = "d/a d/b d/e/c d/p r/a.torz r/b.torz r/e/c.torz r/p\n";
    assert_eq!(text(&found), expected);
}

#[test]
fn inputs_with_the_same_output_never_replace_each_other() {
    let here = Sandbox::with(&[]);
    here.ok("mkdir d e; echo 1 | gzip > d/a.gz; echo 2 | zstd > d/a.zst; cp d/* e; echo 3 | torz > d/a.torz");
    for flags in ["--repack", "-d"] {
        here.exits(
            0,
            &format!("torz {flags} -rf --rm d"),
            "in favour of d/a.torz",
        );
    }
    assert_eq!(here.ok("torz -dc --pass-through d/*"), b"3\n1\n2\n");
    here.exits(1, "torz -df --rm d/a.gz d/a.zst", "same output as d/a.gz");
    assert_eq!(here.ok("torz -dc --pass-through d/*"), b"1\n2\n");
    here.exits(1, "torz --repack -rf --rm e", "same output as e/a.gz");
    assert_eq!(here.ok("torz -dc e/*"), b"1\n2\n");
}

#[test]
fn a_tar_stream_is_extracted_and_what_needs_blocks_is_refused() {
    let here = Sandbox::with(&[("d/a", b"one"), ("d/b", b"two")]);
    here.ok("ln d/a d/c; tar --sort name -czf d.tgz d; torz -d d.tgz -C out; diff -r d out/d");
    assert_eq!(here.ok("cat d.tgz | torz -c --only d/c"), b"one");
    here.ok("torz -t --only d/b d.tgz");
    for flags in ["-l", "--range 0:1", "--salvage", "-dc --follow"] {
        here.exits(1, &format!("torz {flags} d.tgz"), "--repack turns it");
    }
    assert_eq!(here.names(), ["d", "d.tgz", "out"]);
}

#[test]
fn windows_are_held_to_the_memory_limit() {
    let here = Sandbox::with(&[("a", &log(5000))]);
    here.ok(
        "cat a | zstd --long=31 > 31.zst; cat a | zstd --long=26 > 26.zst
        xz --lzma2=preset=0,dict=64MiB < a > a.xz; cat 26.zst 31.zst > both.zst
        torz -t 31.zst a.xz; torz -t --memory 64M 26.zst; torz -t --memory 81M a.xz",
    );
    for flags in ["-t", "-dc", "--repack", "-d -C out"] {
        let within = |name| format!("torz {flags} --memory 80M {name}");
        here.exits(1, &within("both.zst"), "use --memory 2064M");
        here.exits(1, &within("a.xz"), "use --memory 81M");
    }
    here.ok("head -c 80M /dev/zero | zstd -1 --long=26 > full.zst");
    here.exits(1, "torz -t --memory 64M full.zst", "use --memory 80M");
    assert!(peak(&here, "torz -t --memory 64M full.zst") < 64);
    here.ok("torz -t --memory 80M full.zst");
}

#[test]
fn repacking_starts_over_when_a_later_frame_needs_more_than_half() {
    let here = Sandbox::with(&[("a", &log(300_000))]);
    here.ok("{ zstd -c a; cat a | zstd --long=27; } > b.zst
        torz --repack --block-size 64K -T1 --memory 200M b.zst
        cat a a | torz --block-size 64K | cmp - b.torz");
}

#[test]
fn repacking_shares_the_memory_limit() {
    let here = Sandbox::with(&[("part", &noise(1 << 20))]);
    here.ok("for _ in {1..130}; do cat part; done > a; zstd -q -1 --long=27 a");
    // The window leaves no room for several threads of the encoder.
    let flags = "-1 -T8 --block-size 2M --memory 144M";
    assert!(peak(&here, &format!("torz --repack {flags} a.zst")) < 144);
    here.ok(&format!(
        "torz {flags} -c a | cmp - a.torz; cat a.zst | torz --repack {flags} | cmp - a.torz"
    ));
}
