//! The SHA-256 file beside a data file.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::read::{LoadError, LoadErrorKind};

/// Enough for the sums of a whole folder.
const MAX_BYTES: u64 = 1 << 20;

/// `PATH.sha256`.
pub(super) fn path_beside(data: &Path) -> PathBuf {
    let mut path = data.as_os_str().to_owned();
    path.push(".sha256");
    path.into()
}

/// The digest that the file beside `data` promises, in lower-case hex.
pub(super) fn expected(data: &Path) -> Result<String, LoadError> {
    let path = path_beside(data);
    let fail = |reason: String| LoadError::new(LoadErrorKind::Guard, &path, reason);
    let mut bytes = Vec::new();
    File::open(&path)
        .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
        .map_err(|error| fail(format!("cannot read the data's checksum: {error}")))?;
    // PowerShell writes UTF-16 with a byte order mark, which `decode` follows.
    let (text, _, _) = encoding_rs::UTF_8.decode(&bytes);
    let name = data.file_name().unwrap_or_default().to_string_lossy();
    find(&text, &name)
        .ok_or_else(|| fail("holds no SHA-256 digest of the data; sha256sum writes one".into()))
}

/// The only digest in the text or, of several, the one on a line with the file's name.
fn find(text: &str, name: &str) -> Option<String> {
    let digests: Vec<_> = text
        .lines()
        .filter_map(|line| Some((line, digest_in(line)?)))
        .collect();
    let (_, digest) = match digests[..] {
        [only] => only,
        _ => digests
            .into_iter()
            .find(|(line, _)| names_file(line, name))?,
    };
    Some(digest.to_ascii_lowercase())
}

fn digest_in(line: &str) -> Option<&str> {
    let mut words = line.split(|character: char| !character.is_ascii_alphanumeric());
    words.find(|word| word.len() == 64 && word.bytes().all(|byte| byte.is_ascii_hexdigit()))
}

fn names_file(line: &str, name: &str) -> bool {
    line.match_indices(name).any(|(start, _)| {
        let after = line[start + name.len()..].trim_end();
        line[..start].ends_with([' ', '*', '/', '\\', '('])
            && (after.is_empty() || after.starts_with(')'))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digest_is_found_as_each_tool_writes_it() {
        let (ours, other) = ("ab".repeat(32), "cd".repeat(32));
        for text in [
            format!("{ours}  names.txt\n"),
            format!("{ours} *export/renamed.txt\r\n"),
            format!("SHA256 (names.txt) = {ours}\n"),
            format!("SHA2-256(names.txt)= {ours}\n"),
            ours.to_uppercase(),
            format!("{other}  old-names.txt\n{other}  names.txt.gz\n{ours}  ./names.txt\n"),
        ] {
            assert_eq!(find(&text, "names.txt").as_ref(), Some(&ours), "{text}");
        }
    }

    #[test]
    fn other_digests_are_not_taken_for_it() {
        let other = "cd".repeat(32);
        for text in [
            String::new(),
            "ab".repeat(20),
            format!("{other}  a\n{other}  b\n"),
        ] {
            assert_eq!(find(&text, "names.txt"), None, "{text}");
        }
    }
}
