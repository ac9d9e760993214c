//! The secret that a listener asks for.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use subtle::ConstantTimeEq;

/// Its clones are the same token.
#[derive(Clone)]
pub(crate) struct Token(Arc<(String, AtomicBool)>);

impl Token {
    pub(crate) fn new(secret: &str) -> Self {
        Self(Arc::new((secret.into(), false.into())))
    }

    pub(crate) fn is(&self, given: &[u8]) -> bool {
        given.ct_eq(self.0.0.as_bytes()).into()
    }

    /// Ends the connections that depend on it, before each next reads or writes, and within a second.
    pub(crate) fn withdraw(&self) {
        self.0.1.store(true, Ordering::Relaxed);
    }

    /// How many clones it has.
    pub(super) fn holders(&self) -> usize {
        Arc::strong_count(&self.0)
    }

    pub(super) fn is_withdrawn(&self) -> bool {
        self.0.1.load(Ordering::Relaxed)
    }
}
