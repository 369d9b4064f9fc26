//! Creating and listing archives of trees.

use std::fs::{self, File};
use std::os::unix::net::UnixListener;

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, meddle_midway, text};
use crate::support::{log, noise, samples};

/// Prints all that is kept about the tree `t` in the directory `$1`.
const DESCRIBE: &str = r"describe() (
    cd $1
    find t -printf '%p %y %m %T@ %U:%G %n %l\n' | sort
    find t -type f -exec cksum {} + | sort
);";

/// Makes torz respect permissions, also where the tests run as root.
const UNPRIVILEGED: &str = "$([ $UID != 0 ] || echo setpriv --bounding-set=-all --inh-caps=-all)";

fn varied_tree() -> Sandbox {
    let here = Sandbox::with(&[
        ("t/empty", b""),
        ("t/log", &log(70_000)),
        ("t/record", &noise(512)),
        ("t/sub/large", &samples(700_001)),
    ]);
    here.ok(r#"cd t
        long=$(printf 'n%.0s' {1..90})
        mkdir -p void sticky $long/$long/$long
        for name in $long/$long $long/$long/$long/deep $long$long $'caf\xe9' $long$long$'\xff\n='; do
            echo $name > "$name.txt"
        done
        ln log twin; ln sub/large sub/twin; ln $long$long.txt z
        ln -s nowhere dangling; ln -s sub to-sub; ln -s /$long/$long far
        mkfifo fifo
        truncate -s 5M holes; echo end >> holes
        [ $UID != 0 ] || { chown 3000000:12 record; chown -h 7:4000000 far; }
        chmod 4750 log; chmod 1777 sticky; chmod 400 empty
        touch -d @1700000000 log; touch -d @1700000000.000000001 sub; touch -hd @5.5 dangling
        touch -d @-1.25 empty; touch -d @9000000000 record"#);
    here
}

fn members(here: &Sandbox, script: &str) -> String {
    text(&here.ok(&format!("{script} | torz -dc | tar t"))).replace('\n', " ")
}

#[test]
fn gnu_tar_gives_back_the_tree_exactly() {
    let here = varied_tree();
    here.ok("torz t; mkdir out
        torz -dc t.torz | tar xp --warning=no-timestamp --warning=no-unknown-keyword -C out");
    let describe = |top| text(&here.ok(&format!("{DESCRIBE} describe {top}")));
    assert_eq!(describe("out"), describe("."));
}

#[test]
fn the_same_tree_gives_the_same_archive() {
    let here = varied_tree();
    // More than one batch of files, with more data than a batch has room for.
    let data = log(60_000);
    (0..200).for_each(|number| here.write(&format!("t/many/{number}"), &data[number * 99..]));
    here.ok("mkdir copy; cp -a t copy");
    let archive = here.ok("torz -c -T1 t");
    for script in [
        "torz -c -T2 t/",
        "torz -c -T7 copy/t",
        "torz -c --memory 1G t",
        "cd t; torz -c .",
        "torz -ac ./t",
    ] {
        assert!(here.ok(script) == archive, "{script}");
    }
}

#[test]
fn the_listing_agrees_with_the_content() {
    let here = varied_tree();
    here.ok("torz t; cat t.torz t.torz > twice.torz");
    let content = here.ok("torz -dc twice.torz");
    let listing: Value = serde_json::from_slice(&here.ok("torz -l --json twice.torz")).unwrap();
    let members = listing["members"].as_array().unwrap();
    assert_eq!(members.len(), 2 * here.ok("find t -printf x").len());
    assert_eq!(listing["member_count"], members.len());
    for member in members
        .iter()
        .filter(|it| it["kind"] == "file" && it["path_bytes"].is_null())
    {
        let [start, len] = ["position", "size"].map(|key| member[key].as_u64().unwrap() as usize);
        assert!(content[start..start + len] == here.read(member["path"].as_str().unwrap()));
    }
    assert!(
        members
            .iter()
            .any(|it| it["path_bytes"] == json!(b"t/caf\xe9.txt"))
    );

    let lines = text(&here.ok("torz -l t.torz"));
    for line in [
        "\n-rwsr-x---        70000 2023-11-14T22:13:20Z t/log\n",
        "\nhrwsr-x---            0 2023-11-14T22:13:20Z t/twin link to t/log\n",
        " 1970-01-01T00:00:05Z t/dangling -> nowhere\n",
        "\n-r--------            0 @-2                  t/empty\n",
        "\ndrwxrwxrwt ",
        "\\xff\\n=.txt\n",
    ] {
        assert!(lines.contains(line), "{line} in {lines}");
    }
    assert_eq!(
        text(&here.ok("cat t.torz | torz -l")),
        lines.replace("t.torz:", "stdin:")
    );
    here.exits(1, "head -c -9 t.torz | torz -l", "truncated");
}

#[test]
fn listing_decodes_no_content() {
    let here = Sandbox::with(&[("t/a", &noise(100_000))]);
    let listing = here.ok("torz t; torz -l t.torz");
    let mut archive = here.read("t.torz");
    archive[50_000] ^= 1;
    here.write("t.torz", &archive);
    here.exits(1, "torz -t t.torz", "damaged");
    assert_eq!(here.ok("torz -l t.torz"), listing);
}

#[test]
fn paths_are_named_excluded_and_stored_once() {
    let here = Sandbox::with(&[
        ("a/x.o", b"1"),
        ("a/b/y", b"2"),
        ("a/B", b"3"),
        ("b/y", b"4"),
    ]);
    here.ok("ln -s a link");
    for (script, expected) in [
        ("torz -c a/b", "b/ b/y "),
        ("torz -c link --exclude b --exclude '*.o'", "link/ link/B "),
        ("torz -ac link b/y", "link b/y "),
        (
            "torz -ac a/b a ./a b --exclude ./b/y",
            "a/ a/B a/b/ a/b/y a/x.o b/ ",
        ),
        ("cd b; torz -ac . ../a/B", "./ y a/B "),
    ] {
        assert_eq!(members(&here, script), expected, "{script}");
    }
    here.exits(
        1,
        "cd a; torz -ac b ../b",
        "../b: its name in the archive clashes with b",
    );
    here.exits(2, "torz -a a b", "-a needs a name");
    here.exits(2, "torz -ac a -", "not standard input");
    here.exits(2, "torz -l --exclude a x.torz", "cannot be used with");
}

#[test]
fn the_archive_never_includes_itself_or_replaces_an_input() {
    let here = Sandbox::with(&[("t/a", b"text")]);
    for script in ["torz -o t/x t", "torz -fo t/x t", "torz -c t > t/x"] {
        assert_eq!(members(&here, &format!("{script}; cat t/x")), "t/ t/a ");
    }
    here.exits(1, "torz -o t/x t", "already exists");
    here.exits(1, "torz -afo t/a t/a t/x", "is the input itself");
    here.exits(1, "torz -afo t/a missing", "missing: cannot open");
    assert_eq!(here.read("t/a"), b"text");
    assert_eq!(here.ok("chmod 700 t; torz t; stat -c %a t.torz"), b"600\n");
}

#[test]
fn what_cannot_be_read_is_named_and_the_rest_is_stored() {
    let here = Sandbox::with(&[("t/a", b"1"), ("t/b/c", b"2"), ("t/d", b"3")]);
    let _socket = UnixListener::bind(here.path("t/socket")).unwrap();
    here.exits(0, "torz -c t", "t/socket: is a socket");
    let output = here.run(&format!(
        "chmod 0 t/a t/b; {UNPRIVILEGED} torz -ao x gone t"
    ));
    here.ok("chmod 700 t/b");
    assert_eq!(output.status.code(), Some(1));
    for message in ["gone: cannot read", "t/a: cannot read", "t/b: cannot list"] {
        assert!(text(&output.stderr).contains(message), "{output:?}");
    }
    assert_eq!(members(&here, "cat x"), "t/ t/b/ t/d ");
}

#[test]
fn files_that_change_or_vanish_are_named_and_the_rest_is_stored() {
    const LEN: usize = 4 << 20;
    let data = noise(LEN);
    for new_len in [LEN / 2, LEN + 9] {
        let here = Sandbox::with(&[
            ("t/a", &data),
            ("t/b", &data),
            ("t/c", &data),
            ("t/d", b"last"),
        ]);
        let output = meddle_midway(here.spawn("torz -c -T1 --block-size 64K t"), || {
            let file = File::options().write(true).open(here.path("t/a")).unwrap();
            file.set_len(new_len as u64).unwrap();
            fs::remove_file(here.path("t/b")).unwrap();
            here.ok("rm t/c; mkfifo t/c");
        });
        assert_eq!(output.status.code(), Some(1));
        for message in ["t/a: changed while", "t/b: cannot read", "t/c: cannot read"] {
            assert!(
                text(&output.stderr).contains(message),
                "{}",
                text(&output.stderr)
            );
        }
        here.write("x", &output.stdout);
        let mut expected = data[..new_len.min(LEN)].to_vec();
        expected.resize(LEN, 0);
        expected.extend(b"last");
        assert!(here.ok("torz -dc x | tar xO") == expected);
    }
}

#[test]
fn a_sparse_file_may_pass_the_size_that_ustar_holds() {
    let here = Sandbox::with(&[("t/z", b"after")]);
    here.ok("truncate -s 9G t/holes; torz t");
    let listing: Value = serde_json::from_slice(&here.ok("torz -l --json t.torz")).unwrap();
    assert_eq!(listing["members"][1]["size"], 9_u64 << 30);
    let last = &listing["members"][2]["position"];
    assert_eq!(here.ok(&format!("torz --range {last}:5 t.torz")), b"after");
    let start = text(&here.ok("torz --range 0:8K t.torz | tar tv 2>&1 || true"));
    assert!(start.contains(" 9663676416 "), "{start}");
}

#[test]
fn the_members_of_a_large_tree_span_several_tables() {
    let here = Sandbox::with(&[]);
    // Names that differ from their first bytes on fill a table soon.
    let names: Vec<_> = (0..5000)
        .map(|number| format!("t/{number:04}{}", "x".repeat(240)))
        .collect();
    names
        .iter()
        .for_each(|name| here.write(name, &name.as_bytes()[..6]));
    let content = here.ok("torz t; torz -dc t.torz");
    let listing: Value = serde_json::from_slice(&here.ok("torz -l --json t.torz")).unwrap();
    assert_eq!(listing["member_count"], names.len() + 1);
    for (member, name) in listing["members"].as_array().unwrap()[1..]
        .iter()
        .zip(&names)
    {
        assert_eq!(member["path"], *name);
        let position = member["position"].as_u64().unwrap() as usize;
        assert_eq!(content[position..][..6], name.as_bytes()[..6]);
    }
}
