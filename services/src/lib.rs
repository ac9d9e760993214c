//! Services: the files and commands that make a node a router, a server or a plain PC.
//!
//! A service is a folder with a [`Manifest`] and templates. The built-in ones are in this crate's
//! `builtin/`, and have no Rust of their own. A [`Catalog`] finds them, a [`ServicePlan`] works out which
//! each node of a network runs and renders them, and [`NodeServices`] runs them in one node.

mod apparmor;
mod catalog;
mod escape;
mod folder;
pub mod import;
mod launched;
pub mod mako;
mod manifest;
mod private;
mod render;
mod running;
mod service_plan;
mod templates;
mod view;

pub use catalog::{Catalog, Service};
pub use escape::quote;
pub use folder::Entry;
pub use manifest::{Manifest, SettingSpec, SettingType, Syntax};
pub use render::{Rendered, RenderedFile};
pub use running::{Control, Handover, NodeServices};
pub use service_plan::{Missing, ServicePlan, TemplateContext};

/// What went wrong with a service on a node.
#[derive(Debug, thiserror::Error)]
#[error("node {node}, service {service}: {cause}")]
pub struct Error {
    node: String,
    service: String,
    #[source]
    cause: Box<dyn std::error::Error + Send + Sync>,
}

impl Error {
    fn new(
        node: &str,
        service: &str,
        cause: impl Into<Box<dyn std::error::Error + Send + Sync>>,
    ) -> Self {
        Self { node: node.into(), service: service.into(), cause: cause.into() }
    }
}
