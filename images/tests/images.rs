//! Images that are made here, byte by byte, and unpacked into a cache. Owners and attributes need root.

use std::{
    fs,
    io::{self, Write},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    sync::atomic::{AtomicUsize, Ordering},
};

use images::{Cache, Held, Source};
use kernel::Cancel;
use serde_json::{Value, json};
use tar::EntryType::{self, Directory, Link, Regular, Symlink, XHeader};

/// A folder in memory, since the cache waits until all of its file system has been written.
struct Scratch(PathBuf);

impl Scratch {
    fn new(name: &str) -> Self {
        let path = PathBuf::from(format!("/dev/shm/images-{name}-{}", std::process::id()));
        fs::create_dir_all(path.join("layout/blobs/sha256")).unwrap();
        Self(path)
    }

    fn cache(&self) -> Cache {
        Cache::at(&self.0.join("cache"))
    }

    fn blob(&self, bytes: &[u8]) -> Value {
        fs::write(self.0.join("layout/blobs/sha256").join(hash(bytes)), bytes).unwrap();
        json!({"digest": format!("sha256:{}", hash(bytes))})
    }

    /// Adds an image whose layers are plain, gzip and zstd in turn, and gives its descriptor.
    fn image(&self, layers: &[Vec<u8>]) -> Value {
        let stored = layers.iter().enumerate().map(|(index, layer)| match index % 3 {
            0 => self.blob(layer),
            1 => self.blob(&gzip(layer)),
            _ => self.blob(&zstd::encode_all(&layer[..], 0).unwrap()),
        });
        let config = self.blob(&configuration(layers));
        self.blob(
            json!({"config": config, "layers": Vec::from_iter(stored)}).to_string().as_bytes(),
        )
    }

    fn index(&self, manifests: Value) {
        let index = json!({"manifests": manifests}).to_string();
        fs::write(self.0.join("layout/index.json"), index).unwrap();
    }

    fn source(&self, file: &str, name: Option<&str>) -> io::Result<Source> {
        Source::open(&self.0.join(file), name, || self.cache().scratch(), &Cancel::default())
    }

    fn get(&self, file: &str, name: Option<&str>) -> io::Result<Held> {
        let source = self.source(file, name)?;
        self.cache().get(&source.digest.clone(), file, |_| Ok(source), &Cancel::default())
    }

    fn unpack(&self, layers: &[Vec<u8>]) -> io::Result<Held> {
        self.index(json!([self.image(layers)]));
        self.get("layout", None)
    }

    fn cached(&self) -> usize {
        fs::read_dir(self.0.join("cache")).unwrap().count()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        fs::remove_dir_all(&self.0).unwrap();
    }
}

fn hash(bytes: &[u8]) -> String {
    hex::encode(ring::digest::digest(&ring::digest::SHA256, bytes))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

fn configuration(layers: &[Vec<u8>]) -> Vec<u8> {
    let contents = Vec::from_iter(layers.iter().map(|layer| format!("sha256:{}", hash(layer))));
    let check = json!({"Test": ["CMD-SHELL", "true"], "Interval": 2_000_000_000u64});
    let config = json!({"Cmd": ["sh"], "Entrypoint": null, "Healthcheck": check});
    json!({"config": config, "rootfs": {"diff_ids": contents}}).to_string().into()
}

/// Each entry is a kind, a path, and a file's bytes or a link's target. Paths are not checked.
fn archive<T: AsRef<[u8]>>(entries: &[(EntryType, &str, T)]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (kind, path, body) in entries {
        let mut header = tar::Header::new_ustar();
        let is_link = matches!(kind, Link | Symlink);
        let (target, data) =
            if is_link { (body.as_ref(), &[][..]) } else { (&[][..], body.as_ref()) };
        header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
        header.as_old_mut().linkname[..target.len()].copy_from_slice(target);
        header.set_entry_type(*kind);
        header.set_size(data.len() as u64);
        header.set_mode(0o4751);
        header.set_uid(7);
        header.set_gid(8);
        header.set_mtime(1000);
        header.set_cksum();
        builder.append(&header, data).unwrap();
    }
    builder.into_inner().unwrap()
}

fn files(folder: &Path) -> String {
    let find = std::process::Command::new("find")
        .arg(folder)
        .args(["-type", "f", "-printf", "%P\n"])
        .output();
    let found = String::from_utf8(find.unwrap().stdout).unwrap();
    Vec::from_iter(std::collections::BTreeSet::from_iter(found.lines())).join(" ")
}

#[track_caller]
fn assert_fails<T>(outcome: io::Result<T>, wanted: &str) {
    let error = outcome.map(drop).unwrap_err().to_string();
    assert!(error.contains(wanted), "{error}");
}

#[test]
fn layers_add_up_with_whiteouts_links_owners_and_attributes() {
    let scratch = Scratch::new("layers");
    let lowest = archive(&[
        (Regular, "gone/file", ""),
        (Regular, "opaque/old", ""),
        (Regular, "opaque/inner/old", ""),
        (Regular, "kind/file", ""),
        (Directory, "usr/bin", ""),
        (Symlink, "bin", "/usr/bin"),
    ]);
    let middle = archive(&[
        (Regular, ".wh.gone", ""),
        (Regular, "opaque/inner/new", ""),
        (Regular, "opaque/.wh..wh..opq", ""),
        (Regular, "kind", ""),
        (
            XHeader,
            "pax",
            "31 SCHILY.xattr.trusted.note=1\n41 SCHILY.xattr.trusted.overlay.opaque=y\n",
        ),
        (Regular, "./bin/tool", "text"),
    ]);
    let held = scratch.unpack(&[lowest, middle, archive(&[(Link, "same", "bin/tool")])]).unwrap();
    assert_eq!(files(&held.root), "kind opaque/inner/new same usr/bin/tool");
    let tool = held.root.join("usr/bin/tool");
    let own = tool.metadata().unwrap();
    assert_eq!(
        (own.uid(), own.gid(), own.mode(), own.nlink(), own.mtime()),
        (7, 8, 0o104751, 2, 1000)
    );
    assert_eq!(Vec::from_iter(xattr::list(&tool).unwrap()), ["trusted.note"]);
    assert_eq!(held.settings.command, ["sh"]);
    let check = held.settings.health.unwrap();
    assert_eq!((check.interval.unwrap().to_string(), check.retries), ("2s".into(), Some(3)));
}

#[test]
fn nothing_in_a_layer_reaches_outside_the_image() {
    let scratch = Scratch::new("escape");
    let outside = scratch.0.join("outside");
    fs::create_dir(&outside).and_then(|()| fs::write(outside.join("file"), "mine")).unwrap();
    let file = outside.join("file").display().to_string();
    let before = || {
        (
            files(&outside),
            fs::read(&file).unwrap(),
            fs::metadata(&file).map(|own| (own.mode(), own.uid(), own.nlink())).unwrap(),
        )
    };
    let expected = before();
    for way_out in [outside.to_str().unwrap(), "../../../outside"] {
        let link = (Symlink, "out", way_out);
        for (entries, is_refused) in [
            (vec![(Regular, "../../../outside/file", "theirs")], true),
            (vec![link, (Regular, "out/file", "theirs")], true),
            (vec![link, (Regular, "out/.wh.file", "")], true),
            (vec![link, (Regular, "out/.wh..wh..opq", "")], true),
            (vec![link, (Link, "hard", "out/file")], true),
            (vec![(Link, "hard", &file)], true),
            (vec![(Regular, ".wh...", "")], true),
            (vec![(Regular, &file, "theirs")], false),
            (vec![(Symlink, "soft", &file), (Link, "hard", "soft"), (Regular, "soft", "x")], false),
            (vec![link, (Directory, "out", ""), (Regular, "out/file", "theirs")], false),
        ] {
            assert_eq!(scratch.unpack(&[archive(&entries)]).is_err(), is_refused, "{entries:?}");
            assert_eq!(before(), expected, "{entries:?}");
        }
    }
}

#[test]
fn a_damaged_part_is_refused_and_leaves_nothing() {
    let scratch = Scratch::new("damage");
    let layers = [archive(&[(Regular, "a", "1")]), archive(&[(Regular, "b", "2")])];
    scratch.index(json!([scratch.image(&layers)]));
    for blob in fs::read_dir(scratch.0.join("layout/blobs/sha256")).unwrap() {
        let path = blob.unwrap().path();
        let whole = fs::read(&path).unwrap();
        let mut damaged = whole.clone();
        damaged[whole.len() / 4] ^= 1;
        fs::write(&path, damaged).unwrap();
        assert_fails(scratch.get("layout", None), "it is damaged");
        fs::write(&path, whole).unwrap();
    }
    assert_eq!(scratch.cached(), 0);
    assert_eq!(files(&scratch.get("layout", None).unwrap().root), "a b");
}

#[test]
fn an_image_is_chosen_by_its_name_and_its_platform() {
    let scratch = Scratch::new("choice");
    let image = |file, architecture| {
        let mut own = scratch.image(&[archive(&[(Regular, file, "")])]);
        own["platform"] = json!({"os": "linux", "architecture": architecture});
        own
    };
    let named = |name, manifests: Value| {
        let mut own = scratch.blob(json!({"manifests": manifests}).to_string().as_bytes());
        own["annotations"] = json!({"org.opencontainers.image.ref.name": name});
        own
    };
    let many = json!([image("other", "mips"), image("ours", "amd64"), image("ours", "arm64")]);
    scratch.index(json!([named("many", many), named("foreign", json!([image("other", "mips")]))]));
    assert_eq!(files(&scratch.get("layout", Some("many")).unwrap().root), "ours");
    assert_fails(scratch.get("layout", Some("foreign")), "only for linux/mips");
    assert_fails(scratch.get("layout", None), "one of these names: foreign, many");
    assert_fails(scratch.get("layout", Some("absent")), "no image called absent");
    assert_fails(scratch.get("layout/index.json", None), "not a tar archive");
}

#[test]
fn dockers_archives_are_read_and_checked() {
    let scratch = Scratch::new("docker");
    let layer = archive(&[(Regular, "file", "")]);
    let config = configuration(&[layer.clone(), layer.clone()]);
    let name = format!("{}.json", hash(&config));
    let manifest = json!([{"Config": name, "RepoTags": ["docker.io/library/a:1"], "Layers": ["1/layer.tar", "2/layer.tar"]}]);
    let save = |layer: &[u8]| {
        let saved = archive(&[
            (Symlink, "2/layer.tar", &b"../1/layer.tar"[..]),
            (Regular, "1/layer.tar", layer),
            (Regular, &name, &config),
            (Regular, "manifest.json", manifest.to_string().as_bytes()),
        ]);
        fs::write(scratch.0.join("saved.tar.gz"), gzip(&saved)).unwrap();
        scratch.get("saved.tar.gz", Some("a:1"))
    };
    assert_fails(save(&archive(&[(Regular, "other", "")])), "it is damaged");
    assert_eq!(files(&save(&layer).unwrap().root), "file");
}

#[test]
fn an_image_is_unpacked_once_and_pruned_only_when_nothing_has_it() {
    let scratch = Scratch::new("once");
    scratch.index(json!([scratch.image(&[archive(&[(Regular, "file", "")])])]));
    let (cache, digest) = (scratch.cache(), scratch.source("layout", None).unwrap().digest);
    let draft = scratch.0.join(format!("cache/{}.draft/root", &digest.to_string()[7..]));
    let crash = || fs::create_dir_all(&draft).and_then(|()| fs::write(draft.join("half"), ""));
    crash().unwrap();
    let unpacked = AtomicUsize::new(0);
    let fetch = |_: &Path| {
        unpacked.fetch_add(1, Ordering::Relaxed);
        scratch.source("layout", None)
    };
    let held = kernel::parallel::map(&[(); 8], 8, |()| {
        cache.get(&digest, "name", fetch, &Cancel::default()).unwrap()
    });
    assert_eq!((unpacked.into_inner(), &*files(&held[0].root)), (1, "file"));
    crash().unwrap();
    assert!(cache.prune().unwrap().is_empty());
    assert!(matches!(&cache.list().unwrap()[..], [own] if own.is_in_use && own.name == "name"));
    assert_eq!(scratch.cached(), 1);
    drop(held);
    // Another test's child has our descriptors until it executes its program.
    assert!(
        Cancel::default()
            .poll(std::time::Duration::from_secs(60), || Ok(cache.prune().unwrap().len() == 1))
            .unwrap()
    );
    assert_eq!(scratch.cached(), 0);
}
