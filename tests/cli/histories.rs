//! Random histories of one archive, against a plain model of its content.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use torz::{Decoder, Options, PushDecoder, SeekDecoder};

use crate::running::decodable;
use crate::sandbox::{Sandbox, text};
use crate::support::mixed;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Log,
    Tree,
}

#[derive(Clone, Debug)]
enum Change {
    Create(Part, &'static str),
    Append(Part, &'static str),
    Protect(u8),
    Repack,
}

/// Some content, and the member that it becomes in a tree.
#[derive(Clone, Debug)]
struct Part {
    member: u8,
    skipped: usize,
    len: usize,
}

#[derive(Clone, Debug)]
enum Step {
    Whole(Change),
    /// It dies at the given one of its calls that change a file.
    Killed(Change, u8),
    /// The harm, where in the archive it lies, its length, and what is tried before the repair.
    Damage(Harm, prop::sample::Index, usize, Option<Change>),
}

#[derive(Clone, Copy, Debug)]
enum Harm {
    Flipped,
    Zeroed,
    Inserted,
    Removed,
    /// The whole frame around the place.
    FrameZeroed,
    FrameRemoved,
}

/// What the archive must hold: for a log, one member.
type Members = BTreeMap<String, Vec<u8>>;

struct History {
    here: Sandbox,
    kind: Kind,
    model: Members,
}

fn change() -> impl Strategy<Value = Change> {
    let part = || {
        (0..3_u8, 0..20_000_usize, 1..20_000_usize).prop_map(|(member, skipped, len)| Part {
            member,
            skipped,
            len,
        })
    };
    let flags = || prop::sample::select(&["", "", "--parity 30%", "--long", "--rsyncable"][..]);
    prop_oneof![
        1 => (part(), flags()).prop_map(|(part, flags)| Change::Create(part, flags)),
        5 => (part(), flags()).prop_map(|(part, flags)| Change::Append(part, flags)),
        2 => (20..60_u8).prop_map(Change::Protect),
        1 => Just(Change::Repack),
    ]
}

fn step() -> impl Strategy<Value = Step> {
    use Harm::*;
    let harms = prop::sample::select(
        &[
            Flipped,
            Zeroed,
            Inserted,
            Removed,
            FrameZeroed,
            FrameRemoved,
        ][..],
    );
    let tried = prop::option::weighted(0.3, change());
    prop_oneof![
        3 => change().prop_map(Step::Whole),
        1 => (change(), 1..8_u8).prop_map(|(change, call)| Step::Killed(change, call)),
        2 => (harms, any::<prop::sample::Index>(), 1..600_usize, tried)
            .prop_map(|(harm, place, len, tried)| Step::Damage(harm, place, len, tried)),
    ]
}

impl History {
    /// The command for `change`, and the model that holds once it has succeeded.
    fn prepare(&self, change: &Change) -> (String, Members) {
        let mut model = self.model.clone();
        let mut store = |part: &Part, is_new: bool| {
            let content = &mixed(40_000)[part.skipped..][..part.len];
            if is_new {
                model.clear();
                self.here.ok("rm -rf d");
            }
            let path = format!("d/{}", part.member);
            self.here.write(&path, content);
            match self.kind {
                Kind::Log => model.entry(String::new()).or_default().extend(content),
                Kind::Tree => drop(model.insert(path.clone(), content.to_vec())),
            }
            path
        };
        let arguments = match (change, self.kind) {
            (Change::Create(part, flags), Kind::Log) => {
                format!("{flags} {} -fo", store(part, true))
            }
            (Change::Create(part, flags), Kind::Tree) => {
                store(part, true);
                format!("{flags} d -fo")
            }
            (Change::Append(part, flags), _) => {
                format!("{flags} --append {} -o", store(part, false))
            }
            (Change::Protect(percent), _) => format!("--protect --parity {percent}"),
            (Change::Repack, _) => "--repack".to_owned(),
        };
        (format!("torz -q --block-size 4K {arguments} a.torz"), model)
    }

    /// Tells whether `change` has succeeded. Otherwise it must have changed nothing.
    fn attempt(&mut self, change: &Change) -> bool {
        let (before, (command, model)) = (self.archive(), self.prepare(change));
        let output = self.here.run(&command);
        if output.status.success() {
            self.model = model;
            self.require_model();
        } else {
            assert_eq!(output.status.code(), Some(1), "{}", text(&output.stderr));
            assert!(self.archive() == before, "{}", text(&output.stderr));
        }
        output.status.success()
    }

    fn take(&mut self, step: &Step) {
        match step {
            Step::Whole(change) => {
                let is_refused = matches!((change, self.kind), (Change::Repack, Kind::Tree));
                assert_eq!(self.attempt(change), !is_refused);
            }
            Step::Killed(change, call) => self.kill(change, *call),
            Step::Damage(harm, place, len, tried) => {
                self.damage(*harm, place, *len, tried.as_ref())
            }
        }
    }

    fn kill(&mut self, change: &Change, call: u8) {
        let (command, meant) = self.prepare(change);
        let calls = "write,fsync,fdatasync,?rename,renameat,renameat2";
        self.here.run(&format!(
            "strace -o /dev/null -e inject={calls}:signal=KILL:when={call} {command}"
        ));
        self.here.ok("rm -f .torz-*");
        if let Change::Append(..) = change {
            // The next addition clears up.
            self.here.ok(match self.kind {
                Kind::Log => "torz -q --append -o a.torz < /dev/null",
                Kind::Tree => "mkdir -p d/empty; torz -q --append d/empty -o a.torz",
            });
        }
        let found = self.members_of(&decodable(&self.archive()));
        let is_between =
            |log: &Vec<u8>| log.starts_with(&self.model[""]) && meant[""].starts_with(log);
        let is_partial =
            matches!(change, Change::Append(..)) && found.get("").is_some_and(is_between);
        assert!(found == self.model || found == meant || is_partial);
        self.model = found;
        self.require_model();
    }

    fn damage(
        &mut self,
        harm: Harm,
        place: &prop::sample::Index,
        len: usize,
        tried: Option<&Change>,
    ) {
        let whole = self.archive();
        let starts = memchr::memmem::find_iter(&whole, &torz::MAGIC).collect::<Vec<_>>();
        // Nothing can show that frames are missing at the very end.
        let at = place.index(whole.len() - 1);
        let end = (at + len).min(whole.len() - 1);
        let frame = starts
            .windows(2)
            .map(|it| it[0]..it[1])
            .find(|it| it.contains(&at));
        let mut damaged = whole.clone();
        match (harm, frame) {
            (Harm::FrameZeroed, Some(frame)) => damaged[frame].fill(0),
            (Harm::FrameRemoved, Some(frame)) => drop(damaged.drain(frame)),
            (Harm::Zeroed, _) => damaged[at..end].fill(0),
            (Harm::Inserted, _) => drop(damaged.splice(at..at, vec![0x55; len])),
            (Harm::Removed, _) => drop(damaged.drain(at..end)),
            _ => damaged[at] ^= 1 << (len % 8),
        }
        self.here.write("a.torz", &damaged);
        for content in self.readings().into_iter().flatten() {
            assert!(self.members_of(&content) == self.model);
        }
        // An append may take damage near the end for a torn tail, which it says.
        let tried =
            tried.filter(|it| !matches!(it, Change::Append(..)) || at + len < whole.len() / 2);
        if tried.is_some_and(|change| self.attempt(change)) {
            return;
        }
        let output = self.here.run("torz --repair a.torz");
        if output.status.success() {
            assert!(self.archive() == whole);
        } else {
            let is_protected = whole[starts[starts.len() - 1]..][5] == torz::Content::Parity as u8;
            assert!(
                !(is_protected && matches!(harm, Harm::Flipped)),
                "{}",
                text(&output.stderr)
            );
            self.here.write("a.torz", &whole);
        }
        self.require_model();
    }

    fn archive(&self) -> Vec<u8> {
        std::fs::read(self.here.path("a.torz")).unwrap_or_default()
    }

    /// The content that each reader gives, unless it fails.
    fn readings(&self) -> Vec<Option<Vec<u8>>> {
        let (archive, options) = (self.archive(), Options::new());
        let read = |mut reader: Box<dyn Read + '_>| {
            let mut content = Vec::new();
            reader.read_to_end(&mut content).ok().map(|_| content)
        };
        let sought = SeekDecoder::new(Cursor::new(&archive), &options).ok();
        let mut all = vec![
            torz::decompress(&archive, usize::MAX).ok(),
            read(Box::new(Decoder::new(&archive[..]))),
            sought.and_then(|decoder| read(Box::new(decoder))),
            pushed(&archive).ok(),
        ];
        for script in [
            "torz -dc a.torz",
            "cat a.torz | torz -d",
            "torz --range 0: a.torz",
        ] {
            let output = self.here.run(script);
            all.push(output.status.success().then_some(output.stdout));
        }
        all
    }

    fn members_of(&self, content: &[u8]) -> Members {
        if self.kind == Kind::Log {
            return [(String::new(), content.to_vec())].into();
        }
        let mut members = Members::new();
        for mut entry in tar::Archive::new(content)
            .entries()
            .unwrap()
            .map(Result::unwrap)
        {
            if entry.header().entry_type().is_file() {
                let (path, mut data) = (text(&entry.path_bytes()), Vec::new());
                entry.read_to_end(&mut data).unwrap();
                members.insert(path, data);
            }
        }
        members
    }

    fn require_model(&self) {
        let readings = self.readings();
        let content = readings[0].as_ref().expect("the archive is whole");
        assert!(self.members_of(content) == self.model);
        for (reader, other) in readings.iter().enumerate() {
            assert!(other.as_ref() == Some(content), "reader {reader}");
        }
        if self.kind == Kind::Tree {
            let count = self
                .here
                .ok("rm -rf out; torz -t a.torz; torz -d a.torz -C out; find out -type f | wc -l");
            assert_eq!(text(&count).trim(), self.model.len().to_string());
            for (path, data) in &self.model {
                assert!(self.here.read(&format!("out/{path}")) == *data, "{path}");
            }
        }
    }
}

fn pushed(archive: &[u8]) -> torz::Result<Vec<u8>> {
    let (mut decoder, mut content, mut room) =
        (PushDecoder::new(&Options::new()), Vec::new(), [0; 3000]);
    for mut part in archive.chunks(1000) {
        loop {
            match decoder.decode_part(&mut part, &mut room)? {
                0 if part.is_empty() => break,
                len => content.extend(&room[..len]),
            }
        }
    }
    while let len @ 1.. = decoder.finish(&mut room)? {
        content.extend(&room[..len]);
    }
    Ok(content)
}

proptest! {
    #![proptest_config(Config {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 60,
        ..Config::default()
    })]

    #[test]
    fn every_reader_gives_the_model_after_every_step(
        kind in prop::sample::select(&[Kind::Log, Kind::Tree][..]),
        steps in prop::collection::vec(step(), 4..12),
    ) {
        let mut history = History { here: Sandbox::with(&[]), kind, model: Members::new() };
        let first = Part { member: 0, skipped: 0, len: 9000 };
        history.take(&Step::Whole(Change::Create(first, "")));
        steps.iter().for_each(|step| history.take(step));
    }
}
