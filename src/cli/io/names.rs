//! The names of archives, and of their content.

use std::path::{Path, PathBuf};

const EXTENSION: &str = "torz";

/// The endings of formats that are always compressed: streams, archives and packages, documents,
/// pictures, sound and video.
const COMPRESSED: &str = "\
    torz br bz2 gz lz lz4 lzh lzma lzo sz taz tbz tbz2 tgz tlz tlz4 txz tzst xz z zst zstd \
    7z aar ace apk arj cab deb dmg ear ipa jar rar rpm war whl xpi zip zipx zpaq \
    chm docm docx epub odp ods odt pptm pptx woff woff2 xlsb xlsm xlsx \
    apng avif gif heic heif jp2 jpeg jpg jxl png svgz webp \
    aac alac ape flac m4a mka mp3 oga ogg opus wma \
    3gp asf avi divx f4v flv m2ts m4v mkv mov mp4 mpeg mpg ogv vob webm wmv";

pub fn is_compressed_name(path: &Path) -> bool {
    (path.extension())
        .is_some_and(|ending| (COMPRESSED.split(' ')).any(|it| ending.eq_ignore_ascii_case(it)))
}

pub fn is_archive_name(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == EXTENSION)
}

/// The name of the archive of `path`.
pub fn archive_name(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".");
    name.push(EXTENSION);
    name.into()
}

/// The name of the content of the archive at `path`, or the reason that there is none.
pub fn content_name(path: &Path) -> Result<PathBuf, &'static str> {
    match is_archive_name(path) {
        true => Ok(path.with_extension("")),
        false => super::foreign::content_name(path).ok_or(
            "does not end in .torz, .gz, .xz, .bz2 or .zst; name the output with -o, or use -c",
        ),
    }
}
