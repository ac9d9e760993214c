//! Services: the files and commands that make a node a router, a server or a plain PC.
//!
//! A service is a folder with a manifest, `service.yaml`, and minijinja templates under
//! `templates/`. The built-in ones are in this crate's `builtin/`, and have no Rust of their own.

mod boot;
mod catalog;
mod context;
mod render;

pub use boot::Target;
pub use catalog::{Catalog, Service};
pub use render::Rendered;

/// Why a service did not start on a node.
#[derive(Debug, thiserror::Error)]
#[error("node {node}, service {service}: {cause}")]
pub struct Error {
    node: String,
    service: String,
    cause: String,
}
