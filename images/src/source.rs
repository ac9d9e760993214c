//! Finding one image in an OCI layout, an OCI archive or what `docker save` writes.

use std::{
    collections::{BTreeSet, HashMap},
    fs::File,
    io::{self, BufReader},
    path::Path,
};

use kernel::Cancel;
use serde::Deserialize;

use crate::{
    Digest, Settings,
    digest::Checked,
    invalid, layer,
    settings::Written,
    store::{Store, decompress},
};

/// How many indexes may lead to one another.
const MAX_NESTING: usize = 8;
/// The annotations that name an image in an index.
const NAMES: [&str; 2] = ["io.containerd.image.name", "org.opencontainers.image.ref.name"];

/// An OCI index or an OCI manifest.
#[derive(Deserialize)]
struct Listing {
    manifests: Option<Vec<Descriptor>>,
    config: Option<Descriptor>,
    layers: Option<Vec<Descriptor>>,
}

#[derive(Deserialize)]
struct Descriptor {
    digest: Digest,
    platform: Option<Platform>,
    annotations: Option<HashMap<String, String>>,
}

#[derive(Deserialize)]
struct Platform {
    os: String,
    architecture: String,
}

/// One image in Docker's manifest.json.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Saved {
    config: String,
    repo_tags: Option<Vec<String>>,
    layers: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Configuration {
    config: Option<Written>,
    rootfs: RootFs,
}

#[derive(Deserialize)]
struct RootFs {
    /// The digest of each layer without its compression.
    diff_ids: Option<Vec<Digest>>,
}

/// A file in a [`Store`], and its digest if that is known.
type Part = (String, Option<Digest>);

/// An image that has been found, and whose layers have not been read yet.
pub struct Source {
    store: Store,
    layers: Vec<(Part, Digest)>,
    /// The digest of its configuration, which engines call its ID. It covers the layers too.
    pub digest: Digest,
    /// What that configuration says.
    pub settings: Settings,
}

impl Source {
    /// Finds the image `name`, or else the only one, at `path`. A compressed archive is first written out, to the
    /// file that `scratch` gives.
    pub fn open(
        path: &Path,
        name: Option<&str>,
        scratch: impl FnOnce() -> io::Result<File>,
        cancel: &Cancel,
    ) -> io::Result<Self> {
        let store = Store::open(path, scratch, cancel)?;
        let ((config, expected), layers) = if store.has("index.json") {
            in_layout(&store, name)?
        } else if store.has("manifest.json") {
            in_saved(&store, name)?
        } else {
            return Err(invalid("it has neither OCI's index.json nor Docker's manifest.json"));
        };
        let (Configuration { config, rootfs }, digest) = store.json(&config, expected.as_ref())?;
        let contents = rootfs.diff_ids.unwrap_or_default();
        if contents.len() != layers.len() {
            return Err(invalid("its manifest and its configuration list different layers"));
        }
        let layers = layers.into_iter().zip(contents).collect();
        Ok(Self { store, layers, digest, settings: config.unwrap_or_default().into() })
    }

    /// Writes its files into the empty folder `root`. After a failure, those that are
    /// there must not be used.
    pub(crate) fn unpack(&self, root: &File, cancel: &Cancel) -> io::Result<()> {
        for ((name, stored), content) in &self.layers {
            let mut stored = Checked::new(self.store.read(name)?, stored.as_ref());
            let plain = decompress(BufReader::with_capacity(1 << 16, &mut stored), cancel)?;
            let mut plain = Checked::new(plain, Some(content));
            let outcome = layer::apply(&mut plain, root).and_then(|()| plain.verify());
            // Damage explains any other failure.
            cancel.check().and_then(|()| stored.verify()).and(outcome)?;
        }
        Ok(())
    }
}

fn part(descriptor: Descriptor) -> Part {
    (descriptor.digest.blob_path(), Some(descriptor.digest))
}

fn in_layout(store: &Store, name: Option<&str>) -> io::Result<(Part, Vec<Part>)> {
    let (index, _) = store.json::<Listing>("index.json", None)?;
    let names = |own: &Descriptor| {
        NAMES.iter().filter_map(|key| own.annotations.as_ref()?.get(*key).cloned()).collect()
    };
    let mut choices = named(index.manifests.unwrap_or_default(), name, names)?;
    for _ in 0..MAX_NESTING {
        let digest = for_this_machine(choices)?.digest;
        match store.json::<Listing>(&digest.blob_path(), Some(&digest))?.0 {
            Listing { config: Some(config), layers, .. } => {
                return Ok((part(config), layers.into_iter().flatten().map(part).collect()));
            }
            Listing { manifests, .. } => choices = manifests.unwrap_or_default(),
        }
    }
    Err(invalid(format!("its indexes are nested more than {MAX_NESTING} deep")))
}

fn in_saved(store: &Store, name: Option<&str>) -> io::Result<(Part, Vec<Part>)> {
    let (all, _) = store.json::<Vec<Saved>>("manifest.json", None)?;
    let chosen = named(all, name, |own| own.repo_tags.clone().unwrap_or_default())?;
    let [saved] = <[Saved; 1]>::try_from(chosen)
        .map_err(|all| invalid(format!("it has {} images, and no names for them", all.len())))?;
    // The file is named for its digest.
    let stem = Path::new(&saved.config).file_stem().unwrap_or_default().to_string_lossy();
    let digest = Digest::try_from(stem.into_owned()).ok();
    Ok((
        (saved.config, digest),
        saved.layers.into_iter().flatten().map(|own| (own, None)).collect(),
    ))
}

/// Those of `all` that are called `wanted`. With `None`, they must all be called the same.
fn named<T>(
    mut all: Vec<T>,
    wanted: Option<&str>,
    names: impl Fn(&T) -> Vec<String>,
) -> io::Result<Vec<T>> {
    let known = BTreeSet::from_iter(all.iter().filter_map(|own| names(own).into_iter().next()));
    let list = Vec::from_iter(known.iter().take(20).map(String::as_str)).join(", ");
    let Some(wanted) = wanted else {
        let why = format!("it has several images; add a colon and one of these names: {list}");
        return if known.len() > 1 { Err(invalid(why)) } else { Ok(all) };
    };
    // Engines write a registry before the name.
    let is_short_for = |name: &String| name.ends_with(&format!("/{wanted}"));
    let has_exact = all.iter().any(|own| names(own).iter().any(|name| name == wanted));
    all.retain(|own| {
        names(own).iter().any(|name| if has_exact { name == wanted } else { is_short_for(name) })
    });
    if all.is_empty() {
        let others = if known.is_empty() { "its images have no names" } else { "it has " };
        return Err(invalid(format!("it has no image called {wanted}; {others}{list}")));
    }
    Ok(all)
}

fn for_this_machine(choices: Vec<Descriptor>) -> io::Result<Descriptor> {
    let architecture = match std::env::consts::ARCH {
        "x86_64" => "amd64",
        "x86" => "386",
        "aarch64" => "arm64",
        "powerpc64" => "ppc64le",
        "loongarch64" => "loong64",
        same => same,
    };
    let here = format!("linux/{architecture}");
    let platform = |own: &Descriptor| {
        own.platform.as_ref().map(|own| format!("{}/{}", own.os, own.architecture))
    };
    let all = Vec::from_iter(choices.iter().filter_map(platform)).join(", ");
    let (exact, others): (Vec<_>, _) =
        choices.into_iter().partition(|own| platform(own).as_ref() == Some(&here));
    let mut any = others.into_iter().filter(|own| own.platform.is_none());
    match (exact.into_iter().next(), any.next(), any.next()) {
        (Some(found), _, _) | (None, Some(found), None) => Ok(found),
        (None, Some(_), Some(_)) => Err(invalid("it has several images, and no names for them")),
        (None, None, _) if all.is_empty() => Err(invalid("it has no image")),
        (None, None, _) => Err(invalid(format!("it has no image for {here}, only for {all}"))),
    }
}
