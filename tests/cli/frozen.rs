//! The frozen archives, through the command: trees, and sizes that are meant to exhaust a reader.

use std::fs;

use crate::sandbox::{Sandbox, text};

const FROZEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen");

/// Less address space than the largest block needs. The time limit is there to catch a hang.
const CONFINED: &str = "ulimit -v 60000; timeout 30";

fn frozen(name: &str) -> Sandbox {
    Sandbox::with(&[("x.torz", &fs::read(format!("{FROZEN}/{name}")).unwrap())])
}

#[test]
fn the_frozen_tree_extracts_as_tar_would() {
    let sandbox = frozen("valid/tree.torz");
    sandbox.ok("mkdir ours theirs; torz -d x.torz -C ours; torz -dc x.torz | tar -xpC theirs --warning=no-timestamp");
    let describe = |folder| {
        text(&sandbox.ok(&format!(
            "cd {folder}; find . -mindepth 1 -printf '%p %y %m %n %T@ %l\\n' | sort; find . -type f -exec cksum {{}} + | sort"
        )))
    };
    assert!(describe("ours").lines().count() > 10);
    assert_eq!(describe("ours"), describe("theirs"));
}

#[test]
fn archives_that_pass_a_limit_are_refused_in_little_memory() {
    let reasons = fs::read_to_string(format!("{FROZEN}/invalid/REASONS")).unwrap();
    let names = reasons.lines().filter_map(|line| line.split(' ').next());
    let oversized: Vec<_> = names.filter(|name| name.starts_with("limit-")).collect();
    assert!(oversized.len() > 50);
    for name in oversized {
        let sandbox = frozen(&format!("invalid/{name}"));
        // Only listing and testing need the tables of a tree.
        let restore = if name.contains("-tree-") { "-l" } else { "-d" };
        // These start as a valid block of the largest size, so the memory runs out first.
        let is_large = [
            "limit-live-block-length.torz",
            "limit-stored-body-absent.torz",
        ]
        .contains(&name);
        let message = if is_large {
            "raise the limit"
        } else {
            "x.torz: the archive is "
        };
        for mode in ["-t", restore] {
            let script = format!("{CONFINED} torz {mode} x.torz # {name}");
            sandbox.exits(1, &script, message);
        }
        assert_eq!(sandbox.names(), ["x.torz"], "{name}");
    }
}

#[test]
fn a_valid_block_that_does_not_fit_is_an_error_and_no_abort() {
    for name in ["block", "live-block"] {
        let sandbox = frozen(&format!("crafted/limit-{name}-length.torz"));
        let script = format!("{CONFINED} torz -d x.torz # {name}");
        sandbox.exits(1, &script, "raise the limit");
        assert_eq!(sandbox.names(), ["x.torz"]);
    }
}

#[test]
fn archives_of_small_blocks_open_under_the_same_limits() {
    let sandbox = Sandbox::with(&[]);
    sandbox.ok(&format!("{CONFINED} torz -t '{FROZEN}'/valid/*.torz"));
}
