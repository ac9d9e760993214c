//! Saving a scenario.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use scenario::{Network, Scenario, ValueError};

use crate::{drawing, write_xml, yaml};

/// A format that can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Output {
    /// The native format.
    Yaml,
    /// The same, as JSON.
    Json,
    /// CORE 9's XML.
    Xml,
    /// Graphviz's DOT.
    Dot,
    /// A picture.
    Svg,
}

/// By a file's extension.
impl std::str::FromStr for Output {
    type Err = ValueError;

    fn from_str(word: &str) -> Result<Self, ValueError> {
        Ok(match word.to_lowercase().as_str() {
            "yaml" | "yml" => Self::Yaml,
            "json" => Self::Json,
            "xml" => Self::Xml,
            "dot" | "gv" => Self::Dot,
            "svg" => Self::Svg,
            _ => {
                return Err(ValueError::new(
                    format!("`{word}` is not a format that can be written"),
                    "choose from yaml, json, xml, dot, svg",
                ));
            }
        })
    }
}

impl Output {
    /// The text of a file for `network`. YAML and JSON leave out what goes without saying.
    pub fn write(self, network: &Network) -> Result<String, ValueError> {
        let mut out = String::new();
        // Writing to a string does not fail.
        let _ = match self {
            Self::Yaml => return write_yaml(&network.brief()),
            Self::Json => return Ok(format!("{:#}\n", plain(&network.brief())?)),
            Self::Xml => return Ok(write_xml(network)),
            Self::Dot => drawing::dot(&mut out, network),
            Self::Svg => drawing::svg(&mut out, network),
        };
        Ok(out)
    }
}

/// All that `scenario` says, as YAML.
pub fn write_yaml(scenario: &Scenario) -> Result<String, ValueError> {
    Ok(yaml::write(&plain(scenario)?))
}

fn plain(scenario: &Scenario) -> Result<serde_json::Value, ValueError> {
    serde_json::to_value(scenario)
        .map_err(|why| ValueError::new(why.to_string(), "rename the file or folder"))
}

/// Gives the file at `path` this `text`. If that fails, even by a crash, the file is as it was.
pub fn save(path: &Path, text: &str) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        // Such as /dev/stdout.
        return fs::write(path, text);
    }
    let path = fs::canonicalize(path).unwrap_or(path.into());
    let draft = path.with_file_name(format!(".ferrocore-{}.tmp", std::process::id()));
    let mut file = File::create_new(&draft)?;
    let mut finish = || {
        if let Some(old) = &old {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only root can give a file away.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid()));
            file.set_permissions(old.permissions())?;
        }
        file.write_all(text.as_bytes())
            .and_then(|()| file.sync_all())
            .and_then(|()| fs::rename(&draft, &path))
    };
    finish().inspect_err(|_| drop(fs::remove_file(&draft)))
}
