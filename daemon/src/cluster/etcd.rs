//! etcd, through its JSON gateway. Its calls block.

use std::sync::atomic::{AtomicUsize, Ordering};

use axum::http::Request;
use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use super::peer::{Courier, PROMPTLY, after};
use crate::{Error, Result};

pub(super) struct Etcd {
    courier: Courier,
    urls: Vec<String>,
    /// The one that answered last.
    favourite: AtomicUsize,
}

/// A key's value, and its revision.
pub(super) type Stored<T> = (T, String);

fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_STANDARD.encode(bytes)
}

impl Etcd {
    pub(super) fn new(courier: Courier, urls: Vec<String>) -> Self {
        Self { courier, urls, favourite: 0.into() }
    }

    fn call(&self, path: &str, body: Value) -> Result<Value> {
        let (first, mut why) = (self.favourite.load(Ordering::Relaxed), String::new());
        for at in (0..self.urls.len()).map(|step| (first + step) % self.urls.len()) {
            let request =
                Request::post(format!("{}/v3/{path}", self.urls[at])).body(body.to_string().into());
            match request
                .map_err(|why| why.to_string())
                .and_then(|request| self.courier.exchange(request, &after(PROMPTLY)))
            {
                Ok((status, bytes)) if status.is_success() => {
                    self.favourite.store(at, Ordering::Relaxed);
                    return Ok(serde_json::from_slice(&bytes).unwrap_or_default());
                }
                Ok((_, bytes)) => why = format!("{:.300}", String::from_utf8_lossy(&bytes).trim()),
                Err(cause) => why = cause,
            }
        }
        Err(Error::Conflict(format!("etcd at {} does not answer: {why}", self.urls.join(", "))))
    }

    /// The values of the keys that start with `prefix`.
    pub(super) fn read<T: DeserializeOwned>(&self, prefix: &str) -> Result<Vec<Stored<T>>> {
        let reply = self.call("kv/range", json!({"key": encode(prefix), "range_end": encode([prefix.as_bytes(), b"\xff"].concat())}))?;
        let stored = |entry: &Value| {
            let value =
                serde_json::from_slice(&BASE64_STANDARD.decode(entry["value"].as_str()?).ok()?)
                    .ok()?;
            Some((value, entry["mod_revision"].as_str()?.into()))
        };
        let all = reply["kvs"].as_array().into_iter().flatten().map(stored).collect::<Option<_>>();
        all.ok_or_else(|| {
            Error::Conflict(format!("what etcd has under {prefix} is not Ferrocore's"))
        })
    }

    /// Sets a key in one transaction, if its revision is still that, and says whether it was. 0 is that of no key.
    pub(super) fn replace(
        &self,
        key: &str,
        revision: &str,
        value: &impl Serialize,
        lease: &str,
    ) -> Result<bool> {
        let put =
            json!({"key": encode(key), "value": encode(json!(value).to_string()), "lease": lease});
        let test = json!({"key": encode(key), "target": "MOD", "mod_revision": revision});
        Ok(
            self.call("kv/txn", json!({"compare": [test], "success": [{"request_put": put}]}))?["succeeded"]
                == true,
        )
    }

    /// A new lease.
    pub(super) fn grant(&self, seconds: u64) -> Result<String> {
        Ok(self.call("lease/grant", json!({"TTL": seconds}))?["ID"]
            .as_str()
            .unwrap_or_default()
            .into())
    }

    /// Renews a lease, and says whether it was still there.
    pub(super) fn renew(&self, lease: &str) -> Result<bool> {
        Ok(self.call("lease/keepalive", json!({"ID": lease}))?["result"]["TTL"].is_string())
    }

    pub(super) fn revoke(&self, lease: &str) -> Result<()> {
        self.call("lease/revoke", json!({"ID": lease})).map(drop)
    }
}
