//! File systems that lack a call, imitated by the fault injection of `strace`.

use crate::running::WRITER;
use crate::sandbox::Sandbox;
use crate::support::{log, noise};

/// The ways in which file systems say that they lack a call.
const LACKING: [&str; 5] = ["EINVAL", "ENOSYS", "EOPNOTSUPP", "EPERM", "EACCES"];
const NO_LINKS: &str = "renameat2:error=EINVAL link,linkat:error=EPERM";

/// What runs a command under `faults`, which are separated by spaces.
fn with(faults: &str) -> String {
    let faults: String = (faults.split_whitespace())
        .map(|it| format!(" -e inject={it}"))
        .collect();
    format!("strace -fo /dev/null{faults}")
}

#[test]
fn a_file_gets_its_name_by_any_call_that_there_is() {
    let mut all = vec![
        "renameat2:error=EINVAL link,linkat:error=EIO".to_owned(),
        "renameat2:error=EINVAL link,linkat:error=EXDEV".to_owned(),
    ];
    for error in LACKING {
        all.push(format!("renameat2:error={error}"));
        all.push(format!("renameat2,link,linkat:error={error}"));
        all.push(format!(
            "renameat2,link,linkat,?rename,renameat:error={error}"
        ));
    }
    for faults in all {
        let (here, strace) = (Sandbox::with(&[("a", &log(5000))]), with(&faults));
        let mode = here.ok(&format!(
            "chmod 640 a; {strace} torz --rm a; {strace} torz --repack a.torz
            {strace} torz -d --rm a.torz; stat -c %a a"
        ));
        assert_eq!((here.names(), mode), (vec!["a".into()], b"640\n".into()));
        assert_eq!(here.read("a"), log(5000), "{faults}");
    }
}

#[test]
fn no_way_to_a_name_overwrites_a_file_that_appeared_meanwhile() {
    let no_rename = "renameat2,link,linkat,?rename,renameat:error=ENOSYS";
    for faults in ["renameat2:error=EINVAL", NO_LINKS, no_rename] {
        let here = Sandbox::with(&[]);
        let mut torz = here.start(&format!("{} torz -o out", with(faults)));
        here.temporary();
        here.write("out", b"theirs");
        torz.0.stdin = None;
        let (status, said) = torz.ended();
        assert!(
            status.code() == Some(1) && said.contains("already exists"),
            "{said}"
        );
        assert_eq!(
            (here.names().len(), here.read("out")),
            (1, b"theirs".into())
        );
    }
}

#[test]
fn a_real_fault_is_reported_and_keeps_the_source() {
    for faults in [
        "renameat2:error=EIO".to_owned(),
        format!("{NO_LINKS} ?rename,renameat:error=EIO"),
        "fdatasync:error=EIO".to_owned(),
        "fsync:error=EIO".to_owned(),
        "fsync:error=EINVAL syncfs:error=EIO".to_owned(),
    ] {
        let here = Sandbox::with(&[("a", b"text")]);
        here.exits(
            1,
            &format!("{} torz --rm a", with(&faults)),
            "Input/output error",
        );
        assert_eq!(here.names(), ["a"], "{faults}");
    }
    for faults in ["fsync:error=EIO:when=2", "fchmod:error=EIO"] {
        let here = Sandbox::with(&[("a", b"text")]);
        here.exits(
            1,
            &format!("{} torz --rm a", with(faults)),
            "Input/output error",
        );
        assert_eq!(here.ok("cat a; torz -dc a.torz"), b"texttext");
    }
}

#[test]
fn a_mount_point_is_overwritten_in_place() {
    let here = Sandbox::with(&[("a", &log(5000)), ("out", &noise(100_000))]);
    let busy = with("?rename,renameat,renameat2:error=EBUSY");
    here.ok(&format!(
        "old=$(stat -c %i out); {busy} torz -f --rm -o out a; test $old = $(stat -c %i out)"
    ));
    assert_eq!(
        (here.names().len(), here.ok("torz -dc out")),
        (1, log(5000))
    );

    let full = format!(
        "{busy} -yo trace torz --repack out
        at=$(grep ' write(' trace | grep -n -m1 '/out>' | cut -d: -f1)
        {busy} -e inject=write:error=ENOSPC:when=$at torz --repack out"
    );
    here.exits(1, &full, "the whole output stays in");
    assert_eq!(here.ok("torz -dc .torz-*"), log(5000));
}

#[test]
fn a_hidden_name_may_be_vetoed() {
    for error in ["ENOENT", "EACCES", "EINVAL", "ENAMETOOLONG"] {
        let here = Sandbox::with(&[("a", b"text")]);
        let find = "strace -o trace -e openat torz a
            at=$(grep -n -m1 .torz- trace | cut -d: -f1); rm trace a.torz";
        let strace = with(&format!("openat:error={error}:when=$at"));
        assert_eq!(
            here.ok(&format!("{find}; {strace} torz a; torz -dc a.torz")),
            b"text"
        );
        assert_eq!(here.names(), ["a", "a.torz"]);
    }
}

#[test]
fn the_working_directory_may_be_deeper_than_a_path_is_long() {
    let here = Sandbox::with(&[]);
    let script = "name=$(printf %0200d 0); for _ in {1..25}; do mkdir $name; cd $name; done
        echo text > a; torz a; torz -f --rm -o a.torz a; torz --repack a.torz; torz -dc a.torz";
    assert_eq!(here.ok(script), b"text\n");
}

#[test]
fn a_pipe_is_spooled_without_o_tmpfile() {
    for error in LACKING {
        let here = Sandbox::with(&[("a", b"text")]);
        let script = format!(
            r#"torz a; mkdir tmp; cat a.torz | TMPDIR=$PWD/tmp strace -o trace -P "$PWD/tmp" \
            -e inject=openat:error={error} torz -dc --salvage; grep -q INJECTED trace; rmdir tmp"#
        );
        assert_eq!(here.ok(&script), b"text");
    }
}

#[test]
fn syncing_and_attributes_may_be_missing() {
    let mut all = vec![
        "fsync:error=EACCES:when=2".to_owned(),
        "fsync:error=EBADF:when=2".to_owned(),
    ];
    all.extend(
        LACKING[..3]
            .iter()
            .map(|it| format!("fsync,fdatasync,syncfs:error={it}")),
    );
    all.extend(LACKING.map(|it| format!("fchmod,fchown,utimensat:error={it}")));
    for faults in all {
        let (here, strace) = (Sandbox::with(&[("a", b"text")]), with(&faults));
        let content = here.ok(&format!(
            "{strace} torz --rm a; {strace} torz --repack a.torz
            echo more | {strace} torz --append --sync -o a.torz; torz -dc a.torz"
        ));
        assert_eq!((here.names().len(), content), (1, b"textmore\n".into()));
    }
}

#[test]
fn the_group_keeps_its_rights_where_owners_cannot_be_set() {
    let here = Sandbox::with(&[("a", b"text")]);
    let strace = with("fchown:error=ENOSYS");
    let script = format!("chmod 640 a; {strace} torz a; stat -c %a a.torz");
    assert_eq!(here.ok(&script), b"640\n");
}

#[test]
fn zeros_are_written_where_there_are_no_holes() {
    let content = [
        &[0; 9000][..],
        b"data",
        &[0; 200_000],
        b"data",
        &[0; 70_000],
    ]
    .concat();
    let here = Sandbox::with(&[("a", &content)]);
    here.ok("torz a");
    let mut all = vec![
        "ftruncate:retval=0".to_owned(),
        "lseek:error=ESPIPE".to_owned(),
        "write:error=ESPIPE:when=1".to_owned(),
        "write:error=EINVAL:when=2".to_owned(),
    ];
    all.extend(LACKING.map(|it| format!("ftruncate:error={it}")));
    for faults in all {
        here.ok(&format!(
            "{} torz -T1 -dfo out a.torz; cmp a out",
            with(&faults)
        ));
    }
    let script = format!("{} torz -do new a.torz", with("ftruncate:error=ENOSPC"));
    here.exits(1, &script, "No space left");
}

#[test]
fn salvage_writes_the_zeros_of_a_loss_where_there_are_no_holes() {
    let here = Sandbox::with(&[("a", &noise(50_000))]);
    here.ok("torz --block-size 8K a; echo damage | dd of=a.torz bs=1 seek=20000 conv=notrunc status=none");
    here.exits(1, "torz -d --salvage -o holes a.torz", "intact");
    let script = format!(
        "{} torz -d --salvage -o zeros a.torz",
        with("ftruncate:error=EPERM")
    );
    here.exits(1, &script, "intact");
    assert_eq!(
        (here.read("zeros").len(), here.read("zeros")),
        (50_000, here.read("holes"))
    );
}

#[test]
fn a_source_may_refuse_to_seek_or_to_be_mapped() {
    let here = Sandbox::with(&[("dense", &noise(3 << 20))]);
    here.ok("truncate -s 3M holes; echo end >> holes; torz -1 --block-size 1M dense holes");
    for faults in [
        "lseek:error=ESPIPE",
        "lseek:error=EINVAL",
        "mmap:error=ENODEV",
    ] {
        for name in ["dense", "holes"] {
            let strace = format!(r#"{} -P "$PWD/{name}" -P "$PWD/{name}.torz""#, with(faults));
            here.ok(&format!(
                "{strace} torz -1c --block-size 1M {name} | cmp - {name}.torz
                {strace} torz -dc {name}.torz | cmp - {name}"
            ));
        }
    }
}

#[test]
fn rm_needs_no_seeking() {
    let (here, strace) = (
        Sandbox::with(&[("a", &log(5000))]),
        with("lseek:error=ESPIPE"),
    );
    here.ok(&format!(
        "{strace} torz --rm a; {strace} torz -d --rm a.torz"
    ));
    assert_eq!((here.names().len(), here.read("a")), (1, log(5000)));
}

#[test]
fn a_log_is_guarded_without_flock() {
    for error in ["ENOSYS", "ENOLCK", "EOPNOTSUPP", "EINVAL"] {
        let (here, strace) = (
            Sandbox::with(&[("a", b"")]),
            with(&format!("flock:error={error}")),
        );
        let mut writer = here.start(&format!("{strace} {WRITER}"));
        writer.feed(b"line\n");
        here.await_decodable("app.torz", b"line\n");
        here.exits(1, &format!("{strace} {WRITER}"), "is locked");
        here.exits(1, &format!("{strace} torz -fo app.torz a"), "is locked");
        here.exits(
            1,
            &format!("{strace} torz --repack app.torz"),
            "still being written",
        );
        writer.finish();
    }
}

#[test]
fn a_log_without_any_lock_or_watch_is_written_with_a_warning() {
    let here = Sandbox::with(&[]);
    let strace = with("flock,fcntl:error=ENOLCK inotify_init1:error=ENOSYS");
    let script = format!("echo line > a; {strace} {WRITER} a; torz -dc app.torz");
    assert_eq!(here.exits(0, &script, "cannot lock: No locks"), b"line\n");
}

#[test]
fn a_log_needs_neither_ftruncate_nor_one_file_for_reading_and_writing() {
    let here = Sandbox::with(&[("app.torz", &noise(5000))]);
    let no_truncate = with("ftruncate:error=EPERM");
    let one_way = with("openat:error=EOPNOTSUPP:when=1");
    let content = here.ok(&format!(
        r#"echo one | {no_truncate} torz --flush-interval 0 -fo app.torz
        echo two | {one_way} -P "$PWD/app.torz" torz --append -o "$PWD/app.torz"; torz -dc app.torz"#
    ));
    assert_eq!(content, b"one\ntwo\n");
}
