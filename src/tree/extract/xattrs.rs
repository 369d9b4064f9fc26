//! Extended attributes and ACLs, from the pax records that GNU tar and bsdtar write.

use std::collections::{BTreeMap, HashSet};

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use percent_encoding::percent_decode;

use super::acl;
use super::owners::Owners;
use super::problem::{Omission, Omissions};
use crate::tar::{ACCESS_ACL, DEFAULT_ACL, take_record};

/// Values by their names. Linux keeps ACLs among them.
pub type Xattrs = BTreeMap<Vec<u8>, Vec<u8>>;

/// What is missing if the attribute `name` is not set.
pub fn omission(name: &[u8]) -> Omission {
    match name {
        ACCESS_ACL | DEFAULT_ACL => Omission::Acl,
        _ => Omission::Xattrs,
    }
}

/// The attributes in `records`. Whatever else they hold is noted as omitted.
pub fn read(mut records: &[u8], owners: &mut Owners, omitted: &mut Omissions) -> Xattrs {
    let (mut xattrs, mut texts) = (Xattrs::new(), BTreeMap::new());
    // bsdtar writes each attribute in both ways, and escapes more of its name than GNU tar undoes.
    let (mut plain, mut encoded) = (Vec::new(), HashSet::new());
    while let Some((key, value)) = take_record(&mut records) {
        if let Some(name) = key.strip_prefix(b"SCHILY.xattr.") {
            plain.push((name, value));
        } else if let Some(name) = key.strip_prefix(b"LIBARCHIVE.xattr.") {
            let unpadded = value.split(|&byte| byte == b'=').next().unwrap_or(value);
            match STANDARD_NO_PAD.decode(unpadded) {
                Ok(value) => {
                    xattrs.insert(percent_decode(name).collect(), value);
                    encoded.insert(name);
                }
                Err(_) => omitted.add(Omission::Xattrs),
            }
        } else {
            match key {
                b"RHT.security.selinux" => plain.push((b"security.selinux", value)),
                _ if value.is_empty() => {}
                b"SCHILY.acl.access" if acl::is_plain(value) => {}
                b"SCHILY.acl.access" => drop(texts.insert(ACCESS_ACL, value)),
                b"SCHILY.acl.default" => drop(texts.insert(DEFAULT_ACL, value)),
                b"SCHILY.fflags" => omitted.add(Omission::FileFlags),
                b"GNU.dumpdir" => omitted.add(Omission::DumpListing),
                _ if key.starts_with(b"SCHILY.acl.") => omitted.add(Omission::ForeignAcl),
                _ => omitted.add(Omission::Records),
            }
        }
    }
    for (name, value) in plain.into_iter().filter(|it| !encoded.contains(it.0)) {
        xattrs.insert(unescape(name), value.to_vec());
    }
    // The text has names, which mean more on another system than the ids in an attribute.
    for (name, text) in texts {
        match acl::to_xattr(text, owners) {
            Some(value) => drop(xattrs.insert(name.to_vec(), value)),
            None if xattrs.contains_key(name) => {}
            None => omitted.add(Omission::ForeignAcl),
        }
    }
    xattrs
}

/// GNU tar escapes only these two.
fn unescape(mut key: &[u8]) -> Vec<u8> {
    let mut name = Vec::new();
    loop {
        let byte;
        (byte, key) = match key {
            [] => return name,
            [b'%', b'3', b'D', rest @ ..] => (b'=', rest),
            [b'%', b'2', b'5', rest @ ..] => (b'%', rest),
            [byte, rest @ ..] => (*byte, rest),
        };
        name.push(byte);
    }
}
