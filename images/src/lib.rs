//! Container images: reading OCI layouts and archives, and the cache in which each is unpacked once.
//!
//! [`Source`] finds an image in a folder or an archive, and [`Cache`] gives its files. No engine is needed.

mod cache;
mod digest;
mod layer;
mod settings;
mod source;
mod store;

pub use self::{
    cache::{Cache, Cached, Held, hold},
    digest::Digest,
    settings::Settings,
    source::Source,
};

fn invalid(why: impl Into<String>) -> std::io::Error {
    std::io::Error::new(std::io::ErrorKind::InvalidData, why.into())
}
