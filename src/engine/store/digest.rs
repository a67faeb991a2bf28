//! Digests, and JSON files that carry their own.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::fmt;
use std::io::{self, Read};
use std::path::Path;

/// The first 128 bits of a BLAKE3 hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Digest(u128);

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        Self::from(blake3::hash(bytes))
    }

    pub fn of_json(value: &impl Serialize) -> Self {
        Self::of(&to_json(value))
    }

    /// With the number of bytes read. A file that falls short of the buffer just at its `expected` length has ended.
    pub fn of_reader(mut reader: impl Read, expected: Option<u64>) -> io::Result<(Self, u64)> {
        thread_local!(static BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; 1 << 16]));
        let mut hasher = blake3::Hasher::new();
        // Most files are small, and clearing a new buffer for each would cost as much as hashing it.
        BUFFER.with_borrow_mut(|buffer| {
            loop {
                match reader.read(buffer) {
                    Ok(length) => {
                        hasher.update(&buffer[..length]);
                        if length == 0 || (length < buffer.len() && Some(hasher.count()) == expected) {
                            return Ok((hasher.finalize().into(), hasher.count()));
                        }
                    }
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                    Err(error) => return Err(error),
                }
            }
        })
    }

    pub fn of_file(path: &Path) -> io::Result<(Self, u64)> {
        Self::of_reader(std::fs::File::open(path)?, None)
    }

    pub fn parse(text: &str) -> Option<Self> {
        let is_hex = text.len() == 32 && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'));
        u128::from_str_radix(text, 16).ok().filter(|_| is_hex).map(Self)
    }
}

impl From<blake3::Hash> for Digest {
    fn from(hash: blake3::Hash) -> Self {
        Self(u128::from_be_bytes(*hash.as_bytes().first_chunk().expect("32 bytes")))
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

impl TryFrom<String> for Digest {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("not a digest")
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

pub fn to_json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("our types have string keys")
}

/// `{"digest":"…","content":…}`, where the digest covers the content's exact bytes.
pub fn seal(value: &impl Serialize) -> Vec<u8> {
    let content = to_json(value);
    [format!(r#"{{"digest":"{}","content":"#, Digest::of(&content)).as_bytes(), &content, b"}\n"].concat()
}

pub fn unseal<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let (digest, rest) = bytes.strip_prefix(br#"{"digest":""#)?.split_at_checked(32)?;
    let content = rest.strip_prefix(br#"","content":"#)?.strip_suffix(b"}\n")?;
    let mut json = serde_json::Deserializer::from_slice(content);
    (Digest::of(content).to_string().as_bytes() == digest).then(|| T::deserialize(&mut json).ok())?
}
