//! The hashes by which the parts of an image are named, and checking bytes against them.

use std::{
    fmt,
    io::{self, Read},
};

use ring::digest::{Algorithm, Context, SHA256, SHA512};
use serde::{Deserialize, Serialize};

use crate::invalid;

/// Such as `sha256:` and 64 hexadecimal digits. Both parts are safe as names of files.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Digest {
    is_sha512: bool,
    hex: String,
}

impl Digest {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self { is_sha512: false, hex: hex::encode(ring::digest::digest(&SHA256, bytes)) }
    }

    pub(crate) fn hex(&self) -> &str {
        &self.hex
    }

    fn algorithm(&self) -> &'static Algorithm {
        if self.is_sha512 { &SHA512 } else { &SHA256 }
    }

    /// Where an OCI layout has the bytes with this digest.
    pub(crate) fn blob_path(&self) -> String {
        format!("blobs/{}", self.to_string().replace(':', "/"))
    }
}

impl TryFrom<String> for Digest {
    type Error = io::Error;

    /// Podman leaves `sha256:` out.
    fn try_from(text: String) -> io::Result<Self> {
        let (name, hex) = text.split_once(':').unwrap_or(("sha256", &text));
        let is_hex = hex.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'));
        if is_hex && matches!((name, hex.len()), ("sha256", 64) | ("sha512", 128)) {
            Ok(Self { is_sha512: name == "sha512", hex: hex.into() })
        } else {
            Err(invalid(format!("`{text:.200}` is not a SHA-256 or SHA-512 digest")))
        }
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", if self.is_sha512 { "sha512" } else { "sha256" }, self.hex)
    }
}

/// A reader that hashes what passes, if there is a digest to compare it with.
pub(crate) struct Checked<'a, R> {
    inner: R,
    expected: Option<(&'a Digest, Context)>,
}

impl<'a, R: Read> Checked<'a, R> {
    pub(crate) fn new(inner: R, expected: Option<&'a Digest>) -> Self {
        Self { inner, expected: expected.map(|own| (own, Context::new(own.algorithm()))) }
    }

    /// Reads the rest, and fails unless the whole has the digest.
    pub(crate) fn verify(mut self) -> io::Result<()> {
        if self.expected.is_some() {
            io::copy(&mut self, &mut io::sink())?;
        }
        match self.expected.map(|(digest, context)| (digest, hex::encode(context.finish()))) {
            Some((digest, found)) if found != digest.hex => {
                Err(invalid(format!("it is damaged: the part {digest} does not have that digest")))
            }
            _ => Ok(()),
        }
    }
}

impl<R: Read> Read for Checked<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.inner.read(buffer)?;
        if let Some((_, context)) = &mut self.expected {
            context.update(&buffer[..length]);
        }
        Ok(length)
    }
}
