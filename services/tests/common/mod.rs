//! Folders of services, and what they give a node.
#![allow(dead_code, reason = "each test file uses a part")]

use std::{
    fs,
    path::{Path, PathBuf},
    sync::atomic::{AtomicUsize, Ordering},
};

use ferrocore_services::{Catalog, Entry, Missing, Rendered, ServicePlan, TemplateContext};
use formats::Document;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A folder that goes when it is dropped.
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name =
            format!("services-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let folder = Self(Path::new(env!("CARGO_TARGET_TMPDIR")).join(name));
        fs::create_dir_all(&folder.0).unwrap();
        files.iter().for_each(|(name, text)| drop(folder.write(name, text)));
        folder
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }

    pub fn catalog(&self) -> Catalog {
        Catalog::load([&self.0], &[])
    }

    /// What node `a`, which has two interfaces, gets with the keys in `node`, or all that is wrong.
    pub fn render(&self, node: Value) -> Result<Vec<Rendered>, String> {
        let link =
            |addresses: &[&str]| json!({"ends": [{"node": "a", "addresses": addresses}, "b"]});
        let links = [link(&["10.0.0.1/24", "2001::1/64"]), link(&["10.0.1.1/24"])];
        let scenario = json!({"version": 1, "addressing": "manual", "nodes": {"a": node, "b": {"services": []}}, "links": links});
        let network =
            Document::parse("f", scenario.to_string().as_bytes()).unwrap().resolve().unwrap();
        let (service_plan, problems) = ServicePlan::new(
            network.into(),
            self.catalog(),
            TemplateContext::default(),
            Missing::Pretend,
        );
        if problems.is_empty() {
            Ok(service_plan.render(0).unwrap())
        } else {
            Err(problems.iter().map(|problem| format!("{problem}\n")).collect())
        }
    }
}

/// The path and text of each file, in order.
pub fn files(services: &[Rendered]) -> Vec<(&str, &str)> {
    let all = services.iter().flat_map(|service| &service.files);
    all.filter_map(|file| match &file.entry {
        Entry::File(bytes, _) => {
            Some((file.path.to_str().unwrap(), str::from_utf8(bytes).unwrap()))
        }
        _ => None,
    })
    .collect()
}

/// The file `name`, from a service whose setting `v` is `value`.
pub fn expand(syntax: &str, name: &str, template: &str, value: &str) -> Result<String, String> {
    let settings = "{v: {}, port: {type: int, default: 80}, debug: {type: bool}}";
    let manifest =
        format!("version: 1\nname: S\nsyntax: {syntax}\nfiles: [{name}]\nsettings: {settings}");
    let folder =
        Folder::with(&[("S/service.yaml", &manifest), (&format!("S/templates/{name}"), template)]);
    let rendered = folder
        .render(json!({"services": ["S"], "configure": {"S": {"settings": {"v": value}}}}))?;
    Ok(files(&rendered)[0].1.into())
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T, String>, reason: &str) {
    assert!(result.as_ref().is_err_and(|why| why.contains(reason)), "no {reason:?} in {result:?}");
}
