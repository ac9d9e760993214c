//! The secret that a listener asks for.

use std::{
    fs::File,
    io::Read,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use kernel::Context;
use subtle::ConstantTimeEq;

/// A word that nobody can guess, and that has never been made before.
pub(crate) fn secret() -> kernel::Result<String> {
    let mut bytes = [0; 24];
    File::open("/dev/urandom")
        .and_then(|mut random| random.read_exact(&mut bytes))
        .doing("make a secret")?;
    Ok(hex::encode(bytes))
}

/// Its clones are the same token.
#[derive(Clone)]
pub(crate) struct Token(Arc<(String, AtomicBool)>);

impl Token {
    pub(crate) fn new(secret: &str) -> Self {
        Self(Arc::new((secret.into(), false.into())))
    }

    pub(super) fn is(&self, given: &[u8]) -> bool {
        given.ct_eq(self.0.0.as_bytes()).into()
    }

    /// Ends the connections that depend on it, as each next reads or writes.
    pub(crate) fn withdraw(&self) {
        self.0.1.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_withdrawn(&self) -> bool {
        self.0.1.load(Ordering::Relaxed)
    }
}
