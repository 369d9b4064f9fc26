//! What each flag does, and what the command says.

use serde_json::Value;

use crate::sandbox::{Sandbox, text};
use crate::support::{log, mixed, noise, samples};

#[test]
fn empty_and_one_byte_files_round_trip() {
    let here = Sandbox::with(&[("none", b""), ("-one", b"x")]);
    here.ok("torz --rm -- none -one; torz -d -- none.torz -one.torz");
    assert_eq!((here.read("none"), here.read("-one")), (vec![], vec![b'x']));
}

#[test]
fn compression_flags_reach_the_library() {
    use torz::{Coder, Dimension, Element, Layout, Level, Model, Options};

    let content = samples(30_000);
    let here = Sandbox::with(&[("a", &content)]);
    let (plain, six) = (Options::new(), Dimension::new(6).unwrap());
    for (flags, options) in [
        ("-c", plain),
        ("-9 -1kc", plain.level(Level::FASTEST)),
        ("-c19T1", plain.level(Level::SMALLEST)),
        (
            "-dzc --model bytes --coder huffman",
            plain.model(Model::Bytes).coder(Coder::Huffman),
        ),
        (
            "-c --model records --coder=range",
            plain.model(Model::Records).coder(Coder::Range),
        ),
        (
            "-c --model byte-torus --dim 6",
            plain.model(Model::ByteTorus).dimension(six),
        ),
        ("-c --layout u24", plain.layout(Layout::array(Element::U24))),
        (
            "-c --layout i16be --shape 9x100x3 --header 1",
            plain.layout(
                Layout::array(Element::I16)
                    .big_endian()
                    .shape(&[9, 100, 3])
                    .header(1),
            ),
        ),
    ] {
        let archive = here.ok(&format!("torz {flags} a | tee a.torz"));
        assert!(
            archive == torz::compress(&content, &options).unwrap(),
            "{flags}"
        );
        assert!(
            here.ok(&format!("torz {flags} -d a.torz")) == content,
            "{flags}"
        );
    }
}

#[test]
fn usage_errors_exit_with_2_and_do_nothing() {
    let here = Sandbox::with(&[("a", b"text")]);
    for flags in [
        "--nonsense",
        "-5000000000",
        "-T x",
        "--dim 0",
        "--dim 4097",
        "--layout f33",
        "--layout u8 --dim 1",
        "--layout u8 --shape 3x0",
        "--shape 3x4",
        "--header 8",
        "--block-size 65M",
        "--block-size 1",
        "--memory lots",
        "--model x",
        "--coder x",
        "--json",
        "-t -o b",
        "-o b a",
        "-r -o b",
    ] {
        here.exits(2, &format!("torz {flags} a"), "error:");
    }
    assert_eq!(here.names(), ["a"]);
    assert!(text(&here.ok("torz --help")).contains("--block-size"));
    assert_eq!(
        text(&here.ok("torz -V")),
        format!("torz {}\n", env!("CARGO_PKG_VERSION"))
    );
}

#[test]
fn one_bad_file_does_not_stop_the_others() {
    let here = Sandbox::with(&[("a", b"one"), ("b", b"two")]);
    here.exits(
        1,
        "torz a missing b",
        "torz: missing: cannot open: No such file",
    );
    here.exits(1, "torz a.torz", "already ends in .torz");
    here.exits(1, "torz -d a", "does not end in .torz");
    assert_eq!(
        here.exits(1, "torz -dc a.torz a b.torz", "a: not a torz"),
        b"onetwo"
    );
}

#[test]
fn recursion_takes_each_regular_file_on_its_own() {
    let here = Sandbox::with(&[("d/a", b"one"), ("d/e/b", b"two"), ("outside/c", b"")]);
    here.ok("ln -s ../outside d/link; mkfifo d/pipe; torz -r --rm d; torz -r d; torz -tr d");
    assert_eq!(
        here.ok("find . -type f | sort"),
        b"./d/a.torz\n./d/e/b.torz\n./outside/c\n"
    );
    assert_eq!(
        here.ok("torz -dr d; torz -dcr d; cat d/a d/e/b"),
        b"onetwoonetwo"
    );
}

#[test]
fn other_names_of_the_program_decompress() {
    let here = Sandbox::with(&[("a", b"one"), ("plain", b"two")]);
    here.ok("for name in untorz torzcat; do ln -s \"$(command -v torz)\" $name; done; torz --rm a");
    assert_eq!(
        here.ok("./torzcat a.torz plain; ./untorz a.torz; cat a"),
        b"onetwoone"
    );
}

#[test]
fn a_listing_shows_sizes_and_blocks() {
    let here = Sandbox::with(&[("a", &[samples(8192), noise(8192)].concat())]);
    here.ok("torz -c --block-size 8K a a > x");
    let listing = text(&here.ok("torz -l x"));
    assert!(
        listing
            .lines()
            .nth(1)
            .unwrap()
            .split_whitespace()
            .take(2)
            .eq(["2", "4"]),
        "{listing}"
    );
    assert_eq!(
        text(&here.ok("cat x | torz -l")),
        listing.replace("  x\n", "  stdin\n")
    );
    let details = text(&here.ok("torz -lv x"));
    assert!(details.contains("block 1 at 8192: 8192 -> 8192 bytes, ratio 1.000, stored"));
    assert!(details.contains("coders:"), "{details}");

    let listing: Value = serde_json::from_slice(&here.ok("torz -lv --json x")).unwrap();
    assert_eq!(listing["content_size"], 4 * 8192);
    assert_eq!(listing["archive_size"], here.read("x").len());
    assert_eq!(listing["blocks"][3]["stored"], true);
    let sections = listing["blocks"][2]["sections"].as_array().unwrap();
    assert_eq!(
        sections
            .iter()
            .map(|it| it["content_size"].as_u64().unwrap())
            .sum::<u64>(),
        8192
    );
}

#[test]
fn a_listing_shows_the_groups_of_an_interleaved_section() {
    let frozen = |name: &str| {
        format!(
            "'{}/tests/frozen/valid/{name}.torz'",
            env!("CARGO_MANIFEST_DIR")
        )
    };
    let (here, binary) = (Sandbox::with(&[]), frozen("interleaved-binary"));
    let details = text(&here.ok(&format!("torz -lv {binary} {}", frozen("interleaved-text"))));
    for part in [
        "group 1: 20 stretches of varying length",
        "group 2: 1170 messages of 41 bytes\n      records",
        "group 1: 2135 lines",
    ] {
        assert!(details.contains(part), "{details}");
    }
    let listing: Value =
        serde_json::from_slice(&here.ok(&format!("torz -lv --json {binary}"))).unwrap();
    let group = &listing["blocks"][0]["sections"][0]["groups"][1];
    assert_eq!(
        [
            &group["messages"],
            &group["message_width"],
            &group["sections"][0]["record_width"]
        ],
        [1170, 41, 41]
    );
}

#[test]
fn the_memory_limits_that_a_release_accepted_still_do() {
    let here = Sandbox::with(&[("a", &noise(5 << 20))]);
    here.ok("torz -c --memory 165M a | torz -d --memory 192M | cmp - a");
}

#[test]
fn names_stay_text() {
    let here = Sandbox::with(&[("a\x1B[2J\n\"b", b"text")]);
    here.exits(0, "torz -v a*", r#"a\u{1b}[2J\n"b: 4 B"#);
    assert!(text(&here.ok("torz -l *.torz")).ends_with("a\\u{1b}[2J\\n\"b.torz\n"));
    let listing: Value = serde_json::from_slice(&here.ok("torz -l --json *.torz")).unwrap();
    assert_eq!(listing["file"], "a\x1B[2J\n\"b.torz");
    here.exits(2, r"torz $'--\a'", r"--\u{7}");
    here.exits(1, r"torz $'\xff'", r"\xff: cannot open");
}

#[test]
fn progress_can_be_forced_on_and_off() {
    let here = Sandbox::with(&[("a", &log(2048))]);
    here.exits(0, "torz -c --progress a", "a: read 2.00 KiB of 2.00 KiB");
    here.ok("torz -c --progress --no-progress a; torz -cvq a");
}

#[test]
fn the_largest_blocks_need_no_flag_to_decode_and_a_limit_refuses_them() {
    let here = Sandbox::with(&[("a", &mixed(3000))]);
    here.ok("truncate -s 65M a; torz -1 --block-size 64M a; torz -dc a.torz | cmp - a");
    here.exits(
        1,
        "torz -t --memory 32M a.torz",
        "do not fit in 32.00 MiB; use --memory",
    );
}

#[test]
fn the_help_starts_with_one_screen_of_examples_and_common_flags() {
    let sandbox = Sandbox::with(&[]);
    let [short, whole] =
        ["-h", "--help"].map(|flag| text(&sandbox.ok(&format!("COLUMNS=80 torz --bench {flag}"))));
    assert!(
        short.lines().count() <= 24 && short.lines().all(|line| line.len() < 80),
        "{short}"
    );
    let (screen, pointer) = short.trim_end().rsplit_once('\n').unwrap();
    assert!(
        screen.contains("torz -d data.csv.torz") && screen.contains("--threads"),
        "{short}"
    );
    assert!(
        pointer.contains("--help") && whole.starts_with(screen),
        "{whole}"
    );

    let man_page = text(&sandbox.ok("torz --generate man"));
    let mut headings = (whole.lines().filter(|line| !line.starts_with(' ')))
        .filter_map(|line| line.strip_suffix(':'));
    let mut sections = man_page
        .lines()
        .filter_map(|line| line.strip_prefix(".SH "));
    assert!(headings.clone().count() > 5, "{whole}");
    let is_next =
        |heading: &str| sections.any(|it| it.trim_matches('"').eq_ignore_ascii_case(heading));
    assert!(headings.all(is_next), "{man_page}");
}

#[test]
fn the_man_page_and_the_completions_have_every_flag_of_the_help() {
    let sandbox = Sandbox::with(&[]);
    let help = text(&sandbox.ok("torz --help"));
    let words = help.split(|letter: char| !letter.is_ascii_lowercase() && letter != '-');
    let flags: Vec<_> = words.filter_map(|word| word.strip_prefix("--")).collect();
    assert!(flags.contains(&"flush-interval"));
    for (kind, prefix) in [
        ("man", "--"),
        ("bash", "--"),
        ("zsh", "--"),
        ("fish", "-l "),
    ] {
        let document = text(&sandbox.ok(&format!("torz --generate {kind}"))).replace("\\-", "-");
        // `--fast` is zstd's, and only mentioned.
        for flag in flags.iter().filter(|&&flag| flag != "fast") {
            assert!(
                document.contains(&format!("{prefix}{flag}")),
                "{kind}: {flag}"
            );
        }
    }
    sandbox.exits(1, "torz --generate bash > /dev/full", "cannot write");
    sandbox.exits(2, "torz --generate man file", "cannot be used");
}

#[test]
fn bash_completes_a_model() {
    let script = "source <(torz --generate bash); COMP_WORDS=(torz --model li); COMP_CWORD=2
        _torz torz li --model; echo ${COMPREPLY[@]}";
    assert_eq!(Sandbox::with(&[]).ok(script), b"lines\n");
}
