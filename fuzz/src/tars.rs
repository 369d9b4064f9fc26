//! Tar streams with what only other programs write, as first inputs for the target `extract`.

const RECORD: usize = 512;

/// A v7 header, whose checksum the target fills in, and `data`.
fn member(flag: u8, name: &str, link: &str, data: &[u8]) -> Vec<u8> {
    let numbers = format!("{:07o}\0{:16}{:011o}\0", 0o755, "", data.len());
    let fields = format!("{name:\0<100}{numbers}{:20}{}{link}", "", char::from(flag));
    let mut bytes = fields.into_bytes();
    bytes.resize(RECORD, 0);
    bytes.extend(data);
    bytes.resize(bytes.len().next_multiple_of(RECORD), 0);
    bytes
}

/// Each of the `records` must have 6 to 95 bytes, so that its length has two digits.
fn pax(flag: u8, records: &[&str]) -> Vec<u8> {
    let spell = |record: &&str| format!("{} {record}\n", record.len() + 4);
    member(
        flag,
        "x",
        "",
        records.iter().map(spell).collect::<String>().as_bytes(),
    )
}

/// Its map goes on in a record after the header.
fn old_sparse() -> Vec<u8> {
    let extent = |offset: u32| format!("{offset:011o}\0{:011o}\0", 2).into_bytes();
    let (mut bytes, mut more) = (member(b'S', "f", "", b"data"), extent(9000));
    bytes[386..410].copy_from_slice(&extent(100));
    bytes[482..494].copy_from_slice(b"\x0100000100000");
    more.resize(RECORD, 0);
    bytes.splice(RECORD..RECORD, more);
    bytes
}

pub fn samples() -> Vec<Vec<u8>> {
    let file = |name| member(b'0', name, "", b"data");
    let with = |records: &[&str]| [pax(b'x', records), file("f")].concat();
    let lines = format!("{:\0<RECORD$}data", "2\n0\n2\n9000\n2\n");
    vec![
        old_sparse(),
        with(&[
            "GNU.sparse.size=900000",
            "GNU.sparse.offset=5000",
            "GNU.sparse.numbytes=4",
        ]),
        with(&["GNU.sparse.name=g", "GNU.sparse.map=0,2,9000,2,20000,0"]),
        [
            pax(b'x', &["GNU.sparse.major=1"]),
            member(b'0', "f", "", lines.as_bytes()),
        ]
        .concat(),
        with(&[
            "SCHILY.xattr.user.a%3D=1",
            "LIBARCHIVE.xattr.user.b%20=AP8K",
            "SCHILY.fflags=uchg",
        ]),
        with(&["SCHILY.acl.access=user::rw-,user:a\\040b:r--:7,group::r--,mask::r--,other::---"]),
        [
            pax(b'g', &["mtime=-1.5", "uname=root"]),
            member(b'L', "l", "", b"long"),
            file("f"),
        ]
        .concat(),
        [
            member(b'V', "label", "", b""),
            member(b'D', "d", "", b"Yf\0\0"),
            file("d"),
            file("d"),
        ]
        .concat(),
        [
            member(b'2', "l", "up", b""),
            file("l/bait"),
            member(b'1', "h", "l/bait", b"data"),
        ]
        .concat(),
        [file("f"), vec![0; 2 * RECORD], vec![1; RECORD]].concat(),
    ]
}
