//! Random changes and additions, against a plain model of what an extraction must give.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::sandbox::{Sandbox, text};

/// The tree is called `d`, so its name occurs again within it.
const NAMES: [&str; 3] = ["a", "b", "d"];

#[derive(Clone, Debug, PartialEq)]
enum Item {
    File(String),
    Link(PathBuf),
    Directory,
}

type Tree = BTreeMap<PathBuf, Item>;

#[derive(Clone, Copy, Debug)]
enum Change {
    File,
    Directory,
    Link(&'static str),
    HardLink(Index),
    Removal,
}

#[derive(Clone, Copy, Debug)]
enum Spelling {
    Relative,
    Absolute,
    FromItsDirectory,
    FromAside,
    KeptByFlag,
}

/// Some changes, each to a name in a directory, and then the addition of one path.
type Round = (Vec<(Index, &'static str, Change)>, Index, Spelling);

fn round() -> impl Strategy<Value = Round> {
    use Spelling::*;
    let change = prop_oneof![
        3 => Just(Change::File),
        3 => Just(Change::Directory),
        2 => select(&["a", "b", "d", "../a"][..]).prop_map(Change::Link),
        1 => any::<Index>().prop_map(Change::HardLink),
        1 => Just(Change::Removal),
    ];
    let spellings = &[Relative, Absolute, FromItsDirectory, FromAside, KeptByFlag][..];
    let changes = vec((any::<Index>(), select(&NAMES[..]), change), 1..5);
    (changes, any::<Index>(), select(spellings))
}

/// What is at `path` and under it, as if it were called `name`.
fn read(path: &Path, name: &Path, tree: &mut Tree) {
    let item = match fs::read_link(path) {
        Ok(target) => Item::Link(target),
        Err(_) if path.is_dir() => Item::Directory,
        Err(_) => Item::File(fs::read_to_string(path).unwrap()),
    };
    if item == Item::Directory {
        for entry in fs::read_dir(path).unwrap().map(Result::unwrap) {
            read(&entry.path(), &name.join(entry.file_name()), tree);
        }
    }
    tree.insert(name.into(), item);
}

fn tree_in(base: &Path) -> Tree {
    let mut tree = Tree::new();
    read(&base.join("d"), "d".as_ref(), &mut tree);
    tree
}

fn paths(tree: &Tree, is_wanted: fn(&Item) -> bool) -> Vec<PathBuf> {
    let wanted = tree.iter().filter(|it| is_wanted(it.1));
    wanted.map(|it| it.0.clone()).collect()
}

fn apply(base: &Path, (directory, name, change): (Index, &str, Change), serial: usize) {
    let directories = paths(&tree_in(base), |it| *it == Item::Directory);
    let path = base.join(directory.get(&directories)).join(name);
    let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
    let files = paths(&tree_in(base), |it| matches!(it, Item::File(_)));
    match change {
        Change::HardLink(file) if !files.is_empty() => {
            fs::hard_link(base.join(file.get(&files)), path)
        }
        Change::File | Change::HardLink(_) => fs::write(path, format!("{serial}\n")),
        Change::Directory => fs::create_dir(path),
        Change::Link(target) => symlink(target, path),
        Change::Removal => Ok(()),
    }
    .unwrap();
}

/// All that is on disk, and the entries that one link leads to.
fn choices(base: &Path) -> Vec<PathBuf> {
    let tree = tree_in(base);
    let links = paths(&tree, |it| matches!(it, Item::Link(_)));
    let through = links
        .iter()
        .flat_map(|link| NAMES.map(|name| link.join(name)));
    let through = through.filter(|it| base.join(it).symlink_metadata().is_ok());
    tree.keys().cloned().chain(through).collect()
}

/// `model` after the addition of `path`. Nothing, if no tar stream can give that.
fn added(model: &Tree, base: &Path, path: &Path, spelling: Spelling) -> Option<Tree> {
    let parent = path.parent().unwrap();
    let passes_link =
        matches!(model.get(parent), Some(Item::Link(_))) && base.join(parent).is_symlink();
    let mut name = path.to_owned();
    if passes_link || matches!(spelling, Spelling::FromItsDirectory) {
        let real = base.join(parent).canonicalize().unwrap();
        name = real
            .strip_prefix(base)
            .unwrap()
            .join(path.file_name().unwrap());
    }
    let mut tree = model.clone();
    read(&base.join(path), &name, &mut tree);
    let above = name.ancestors().skip(1).filter(|it| it.starts_with("d"));
    tree.extend(above.map(|it| (it.to_owned(), Item::Directory)));
    let has_directory =
        |it: &PathBuf| it == Path::new("d") || tree[it.parent().unwrap()] == Item::Directory;
    tree.keys().all(has_directory).then_some(tree)
}

fn command(base: &Path, path: &Path, spelling: Spelling) -> String {
    let (directory, argument) = match spelling {
        Spelling::Relative => (base.into(), path.display().to_string()),
        Spelling::KeptByFlag => (base.into(), format!("-a ./{}", path.display())),
        Spelling::Absolute => ("/".into(), base.join(path).display().to_string()),
        Spelling::FromAside => (base.join("aside"), format!("../{}", path.display())),
        Spelling::FromItsDirectory => (
            base.join(path.parent().unwrap()),
            path.file_name().unwrap().display().to_string(),
        ),
    };
    let archive = base.join("d.torz");
    format!("cd -P {directory:?}; torz --append {argument} -o {archive:?}")
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn an_addition_is_restored_or_changes_nothing(rounds in vec(round(), 6..10)) {
        let sandbox = Sandbox::with(&[("d/a/b", b"first\n"), ("d/b", b"second\n"), ("aside/x", b"")]);
        let base = sandbox.path("").canonicalize().unwrap();
        let (mut model, mut serials) = (tree_in(&base), 0..);
        sandbox.ok("torz d");
        for (changes, choice, spelling) in rounds {
            for (change, serial) in changes.into_iter().zip(&mut serials) {
                apply(&base, change, serial);
            }
            let (before, path) = (sandbox.read("d.torz"), choice.get(&choices(&base)).clone());
            let expected = added(&model, &base, &path, spelling);
            let outcome = sandbox.run(&command(&base, &path, spelling));
            let said = text(&outcome.stderr);
            if !outcome.status.success() {
                let is_doubtful = said.contains("leads through") || said.contains("could be");
                prop_assert!(expected.is_none() || is_doubtful, "{path:?}: {said}");
                prop_assert!(sandbox.read("d.torz") == before);
                continue;
            }
            sandbox.ok("rm -rf out; torz -d d.torz -C out");
            prop_assert_eq!(&Some(tree_in(&base.join("out"))), &expected, "{:?}", path);
            model = expected.unwrap();
        }
        // Without -P, GNU tar makes links with `..` last, and can take a later file for their stand-in.
        sandbox.ok(
            "torz -t d.torz; torz -df d.torz -C out; torz --compare d.torz -C out; mkdir gnu bsd
            torz -dc d.torz | tar xPC gnu; torz -dc d.torz | bsdtar xC bsd; torz -q --salvage d.torz -C saved",
        );
        for copy in ["out", "gnu", "bsd", "saved"] {
            prop_assert_eq!(&tree_in(&base.join(copy)), &model, "{}", copy);
        }
    }
}
