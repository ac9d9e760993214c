//! The JSON files of recordings and sweeps, each of which carries its version.

use std::{io, path::Path};

use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

const VERSION: u64 = 1;

pub(crate) fn write(path: &Path, value: &impl Serialize) -> io::Result<()> {
    let mut whole = json!({"version": VERSION});
    if let (Value::Object(all), Value::Object(fields)) = (&mut whole, serde_json::to_value(value)?)
    {
        all.extend(fields);
    }
    formats::save(path, &format!("{whole:#}\n"))
}

/// What the file holds, unless there is no such file.
pub(crate) fn read<T: DeserializeOwned>(path: &Path) -> io::Result<Option<T>> {
    let parse = |bytes: Vec<u8>| {
        let value: Value = serde_json::from_slice(&bytes)?;
        if value["version"] != VERSION {
            let why = format!("this release does not read its version, {}", value["version"]);
            return Err(io::Error::other(why));
        }
        Ok(serde_json::from_value(value)?)
    };
    match std::fs::read(path).and_then(parse) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => {
            other.map(Some).map_err(|why| io::Error::other(format!("{}: {why}", path.display())))
        }
    }
}
