//! `--parity`, `--protect` and `--repair`.

use crate::sandbox::{Sandbox, text};
use crate::support::{log, mixed, noise};

fn damage(sandbox: &Sandbox, name: &str, range: std::ops::Range<usize>) -> Vec<u8> {
    let mut archive = sandbox.read(name);
    archive[range].fill(0);
    sandbox.write(name, &archive);
    archive
}

#[test]
fn parity_is_the_same_from_a_file_a_pipe_and_protect() {
    let sandbox = Sandbox::with(&[("a", &mixed(900_000))]);
    let archive = sandbox.ok("torz --parity 5% a; cat a.torz");
    assert!(sandbox.ok("cat a | torz --parity 5 -T1 | cat") == archive);
    let bare = sandbox.ok("torz -c a | tee b.torz");
    assert!(archive.starts_with(&bare) && (105..109).contains(&(archive.len() * 100 / bare.len())));
    assert!(sandbox.ok("chmod 640 b.torz; torz --protect b.torz; cat b.torz") == archive);
    assert_eq!(sandbox.ok("stat -c %a b.torz"), b"640\n");
    let more = sandbox.ok("torz --protect --parity 20% b.torz; torz --protect b.torz; cat b.torz");
    assert!(more == sandbox.ok("torz -c --parity 20% a"));
    assert!(sandbox.ok("torz --repack b.torz; cat b.torz") == more);
    sandbox.ok("torz -dc --parity 5% a.torz | cmp - a; torz -t a.torz; torz --range 5:5 a.torz");
    sandbox.exits(2, "torz --parity 0 a", "from 0.01% to 100%");
}

#[test]
fn damage_is_told_and_then_mended() {
    let sandbox = Sandbox::with(&[("d/a", &noise(500_000)), ("d/b", &log(9_000))]);
    let archive = sandbox.ok("torz --parity 5% d; cat d.torz");
    let end = archive.len();
    for damaged in [
        damage(&sandbox, "d.torz", 100_000..120_000),
        archive[4096..].to_vec(),
        archive[..end - 9_000].to_vec(),
        [&archive[..end - 9_000], &[7], &archive[end - 8_999..]].concat(),
    ] {
        sandbox.write("d.torz", &damaged);
        sandbox.exits(1, "torz -t d.torz", "--repair can mend it");
        sandbox.exits(1, "torz -dc d.torz", "--repair can mend it");
        assert!(sandbox.ok("cat d.torz | torz --repair") == archive);
        assert!(sandbox.ok("torz --repair d.torz -fo copy; cat copy") == archive);
        assert!(sandbox.read("d.torz") == damaged);
        assert!(sandbox.ok("torz --repair d.torz; cat d.torz") == archive);
    }
    let inode = sandbox.ok("stat -c %i d.torz");
    assert_eq!(
        sandbox.exits(
            0,
            "torz -v --repair d.torz; stat -c %i d.torz",
            "needs no repair"
        ),
        inode
    );
}

#[test]
fn past_the_limit_nothing_gets_worse() {
    let sandbox = Sandbox::with(&[("a", &noise(500_000))]);
    sandbox
        .ok("torz --parity 5% --block-size 64K a; cat a.torz a.torz > b.torz; torz -c a > c.torz");
    let (whole, damaged) = (
        sandbox.read("a.torz"),
        damage(&sandbox, "a.torz", 100_000..130_000),
    );
    sandbox.exits(1, "torz -t a.torz", "--repair cannot mend");
    sandbox.exits(
        1,
        "torz --repair a.torz",
        "nothing is changed, because it has too little parity",
    );
    sandbox.exits(1, "torz --protect a.torz", "damaged");
    assert!(sandbox.read("a.torz") == damaged);

    damage(&sandbox, "b.torz", 100_000..130_000);
    damage(&sandbox, "b.torz", 700_000..700_001);
    sandbox.exits(1, "torz -t b.torz", "only some");
    sandbox.exits(1, "torz --repair b.torz", "but it has too little parity");
    assert!(sandbox.read("b.torz") == [damaged, whole].concat());

    let bare = damage(&sandbox, "c.torz", 500..600);
    sandbox.exits(1, "torz -t c.torz", "it has no parity");
    sandbox.exits(1, "torz --repair c.torz", "it has no parity");
    assert!(sandbox.exits(1, "torz --repair < c.torz", "it has no parity") == bare);
    assert!(sandbox.read("c.torz") == bare);
    assert_eq!(sandbox.names(), ["a", "a.torz", "b.torz", "c.torz"]);
}

#[test]
fn a_copy_in_which_nothing_was_mended_is_called_a_copy() {
    let sandbox = Sandbox::with(&[("a", &noise(50_000))]);
    let whole = sandbox.ok("torz --parity 5% a; torz -c a > b.torz; cat a.torz");
    assert!(sandbox.exits(0, "torz -vc --repair a.torz", "a.torz: copied as it is") == whole);
    let damaged = damage(&sandbox, "b.torz", 500..600);
    assert!(sandbox.exits(1, "torz -c --repair b.torz", "copied as it is, but") == damaged);
}

#[test]
fn a_full_disk_leaves_the_original() {
    let sandbox = Sandbox::with(&[("a", &noise(500_000))]);
    let bare = sandbox.ok("torz a; torz -c --parity 5% a > b.torz; cat a.torz");
    let damaged = damage(&sandbox, "b.torz", 0..99);
    sandbox.exits(1, "ulimit -f 490; torz --protect a.torz", "cannot write");
    sandbox.exits(1, "ulimit -f 490; torz --repair b.torz", "cannot write");
    assert!(sandbox.read("a.torz") == bare && sandbox.read("b.torz") == damaged);
    assert_eq!(sandbox.names(), ["a", "a.torz", "b.torz"]);
}

#[test]
fn a_live_log_keeps_its_parity_up() {
    let sandbox = Sandbox::with(&[("a", &noise(50_000))]);
    sandbox.ok("torz --append -o app.torz < a; torz --append --parity 10% -o app.torz < a");
    // An encoder that is dropped leaves what a crash does.
    let mut torn = sandbox.read("app.torz");
    let mut crashed = torz::Encoder::new(&mut torn, &torz::Options::new());
    crashed.read_from(&noise(9_000)[..]).unwrap();
    std::io::Write::flush(&mut crashed).unwrap();
    drop(crashed);
    sandbox.write("app.torz", &torn);
    let archive = sandbox.exits(
        0,
        "torz --append -o app.torz < /dev/null; cat app.torz",
        "was cut off",
    );
    damage(&sandbox, "app.torz", 100..4_000);
    damage(&sandbox, "app.torz", torn.len() - 500..torn.len());
    assert!(sandbox.ok("torz --repair app.torz; cat app.torz") == archive);
}

#[test]
fn each_mode_shows_progress() {
    let sandbox = Sandbox::with(&[("d/a", &noise(5_000))]);
    sandbox.ok("torz d");
    for mode in ["--protect", "--repair", "--compare", "--append d -o"] {
        let said = text(&sandbox.ok(&format!("torz --progress {mode} d.torz 2>&1")));
        assert!(said.contains(": read "), "{mode}: {said}");
    }
}

#[test]
fn a_lost_addition_fails_every_command() {
    let sandbox = Sandbox::with(&[
        ("d/a", &noise(90_000)),
        ("d/b", b"b"),
        ("d/c", &noise(70_000)),
    ]);
    let start = sandbox
        .ok("torz --parity 9% --exclude d/b --exclude d/c d; cat d.torz")
        .len();
    let end = sandbox.ok("torz --append d/b -o d.torz; cat d.torz").len();
    let archive = sandbox.ok("torz --append d/c -o d.torz; cat d.torz");
    let zeroed = damage(&sandbox, "d.torz", start..end);
    for damaged in [zeroed, [&archive[..start], &archive[end..]].concat()] {
        sandbox.write("d.torz", &damaged);
        for mode in ["-t", "-dc", "--range 99000:9", "-t --salvage"] {
            sandbox.exits(
                1,
                &format!("torz {mode} d.torz"),
                "a frame before it is lost",
            );
        }
        sandbox.exits(1, "cat d.torz | torz --range 99000:9", "is lost");
        sandbox.exits(1, "torz --repair d.torz", "nothing is changed");
        assert!(sandbox.read("d.torz") == damaged);
    }
}

#[test]
fn a_range_does_not_take_a_trailer_for_the_addition_after_damage() {
    let sandbox = Sandbox::with(&[("d/a", &log(5_000)), ("b", b"b")]);
    let end = sandbox.ok("torz --parity 9% d; cat d.torz").len();
    let trailer = sandbox.ok("torz -dc d.torz").len() - 1024;
    sandbox.ok("torz --append b -o d.torz");
    damage(&sandbox, "d.torz", end - 99..end);
    sandbox.ok("torz --range 0:999 d.torz");
    for input in ["d.torz", "< <(cat d.torz)"] {
        let script = format!("torz --range {trailer}:9 {input}");
        assert_eq!(sandbox.exits(1, &script, "damaged"), b"");
    }
}

#[test]
fn a_listing_tells_what_the_parity_covers() {
    let sandbox = Sandbox::with(&[("a", &noise(5_000))]);
    let bare = sandbox.ok("torz -c a | tee bare").len();
    let whole = sandbox.ok("torz -c --parity 2.5% a | tee some").len();
    sandbox.ok("torz -c --parity 9% a > more");
    for (parts, remark) in [
        ("bare", "stdin\n"),
        ("some", "(2.5% of parity, for all of it)\n"),
        ("more some", "(2.5% to 9% of parity, for all of it)\n"),
        (
            "bare some bare",
            "(2.5% of parity, but none for 9.87 KiB)\n",
        ),
    ] {
        for mode in ["-l", "-lv"] {
            let listing = text(&sandbox.ok(&format!("cat {parts} | torz {mode}")));
            assert!(listing.ends_with(remark), "{listing}");
        }
    }
    let json = |parts| {
        let listing = sandbox.ok(&format!("cat {parts} | torz -l --json"));
        serde_json::from_slice::<serde_json::Value>(&listing).unwrap()["parity"].take()
    };
    let expected = serde_json::json!({
        "percent": 2.5,
        "highest_percent": 2.5,
        "size": whole - bare,
        "unprotected_size": bare,
        "covers_all": false,
    });
    assert_eq!(
        (json("some bare"), json("bare")),
        (expected, serde_json::Value::Null)
    );
}

#[test]
fn the_listing_of_a_tree_tells_of_parity_on_its_last_line() {
    let sandbox = Sandbox::with(&[("d/a", b"a")]);
    let listing = text(&sandbox.ok("torz --parity 7% d; torz -l d.torz"));
    assert_eq!(listing.lines().count(), 3);
    assert!(
        listing.ends_with(" (7% of parity, for all of it)\n"),
        "{listing}"
    );
    let json: serde_json::Value =
        serde_json::from_slice(&sandbox.ok("torz -l --json d.torz")).unwrap();
    assert_eq!(
        (&json["parity"]["percent"], &json["parity"]["covers_all"]),
        (&7.0.into(), &true.into())
    );
}

#[test]
fn a_missing_temporary_folder_is_not_called_damage() {
    let sandbox = Sandbox::with(&[("a", &noise(17 << 20))]);
    sandbox.ok("torz -1 --parity 100% a");
    damage(&sandbox, "a.torz", 99..199);
    sandbox.exits(
        1,
        "TMPDIR=none torz -t a.torz",
        "is not known: cannot use a temporary file",
    );
}
