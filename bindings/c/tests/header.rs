//! The committed header is the one that cbindgen writes.

use std::path::Path;

#[test]
fn the_header_is_up_to_date() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let bindings = cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file(root.join("cbindgen.toml")).unwrap())
        .with_src(root.join("src/lib.rs"))
        .generate()
        .unwrap();
    let was_stale = bindings.write_to_file(root.join("include/torz.h"));
    assert!(
        !was_stale,
        "include/torz.h was out of date; it has been rewritten, so commit it"
    );
}
