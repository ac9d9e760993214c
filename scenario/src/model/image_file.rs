//! An `image` that is a file or folder, written as skopeo and Podman write one.

use std::{fmt, path::PathBuf};

const KINDS: [&str; 3] = ["oci", "oci-archive", "docker-archive"];

/// `KIND:PATH` or `KIND:PATH:NAME`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ImageFile {
    kind: &'static str,
    /// The OCI layout or the archive.
    pub path: PathBuf,
    /// Which of the images there.
    pub name: Option<String>,
}

impl ImageFile {
    /// What `image` stands for, unless it is a name for an engine.
    pub fn of(image: &str) -> Option<Self> {
        let (kind, rest) = image.split_once(':')?;
        let kind = KINDS.into_iter().find(|known| *known == kind)?;
        let (path, name) = rest.split_once(':').map_or((rest, None), |(a, b)| (a, Some(b.into())));
        Some(Self { kind, path: path.into(), name })
    }
}

impl fmt::Display for ImageFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.kind, self.path.display())?;
        self.name.iter().try_for_each(|name| write!(f, ":{name}"))
    }
}
