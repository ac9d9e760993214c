//! etcd, through its JSON gateway. Its calls block.
//!
//! The gateway writes 64-bit numbers as strings and bytes in base64, and leaves out a field that is zero.

use std::sync::atomic::{AtomicUsize, Ordering};

use axum::http::Request;
use base64::{Engine, prelude::BASE64_STANDARD};
use runtime::Result;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{
    error::ClusterError,
    peer::{HttpClient, PROMPTLY, after},
};

pub(crate) struct Etcd {
    http: HttpClient,
    urls: Vec<String>,
    /// The one that answered last.
    favourite: AtomicUsize,
}

/// A key's value, and its revision.
pub(crate) type Stored<T> = (T, String);

/// Every reply has this, so JSON that lacks it is not from etcd.
#[derive(Deserialize)]
struct Header {}

#[derive(Deserialize)]
struct RangeReply {
    #[serde(rename = "header")]
    _header: Header,
    #[serde(default)]
    kvs: Vec<KeyValue>,
}

#[derive(Deserialize)]
struct KeyValue {
    #[serde(default)]
    value: String,
    mod_revision: String,
}

#[derive(Deserialize)]
struct TransactionReply {
    #[serde(rename = "header")]
    _header: Header,
    #[serde(default)]
    succeeded: bool,
}

#[derive(Deserialize)]
struct Lease {
    #[serde(rename = "ID")]
    id: String,
    /// Absent once the lease has ended.
    #[serde(rename = "TTL")]
    seconds_left: Option<String>,
}

#[derive(Deserialize)]
struct KeepAliveReply {
    result: Lease,
}

fn encode(bytes: impl AsRef<[u8]>) -> String {
    BASE64_STANDARD.encode(bytes)
}

impl Etcd {
    pub(crate) fn new(http: HttpClient, urls: Vec<String>) -> Self {
        Self { http, urls, favourite: 0.into() }
    }

    /// Tries each of its URLs in turn.
    fn call<T: DeserializeOwned>(&self, path: &str, body: &Value) -> Result<T> {
        let first = self.favourite.load(Ordering::Relaxed);
        let mut why = String::new();
        for index in (0..self.urls.len()).map(|step| (first + step) % self.urls.len()) {
            match self.call_at(&self.urls[index], path, body) {
                Ok(reply) => {
                    self.favourite.store(index, Ordering::Relaxed);
                    return Ok(reply);
                }
                Err(cause) => why = cause,
            }
        }
        Err(ClusterError::EtcdUnreachable { urls: self.urls.join(", "), why }.into())
    }

    fn call_at<T: DeserializeOwned>(
        &self,
        url: &str,
        path: &str,
        body: &Value,
    ) -> std::result::Result<T, String> {
        let request = Request::post(format!("{url}/v3/{path}")).body(body.to_string().into());
        let request = request.map_err(|why| why.to_string())?;
        let (status, bytes) = self.http.exchange(request, &after(PROMPTLY))?;
        if !status.is_success() {
            return Err(format!("{:.300}", String::from_utf8_lossy(&bytes).trim()));
        }
        serde_json::from_slice(&bytes).map_err(|why| format!("its reply is not etcd's: {why}"))
    }

    /// The values of the keys that start with `prefix`.
    pub(crate) fn read<T: DeserializeOwned>(&self, prefix: &str) -> Result<Vec<Stored<T>>> {
        let end = [prefix.as_bytes(), b"\xff"].concat();
        let reply: RangeReply =
            self.call("kv/range", &json!({"key": encode(prefix), "range_end": encode(end)}))?;
        let decode = |entry: KeyValue| {
            let bytes = BASE64_STANDARD.decode(entry.value).ok()?;
            Some((serde_json::from_slice(&bytes).ok()?, entry.mod_revision))
        };
        let all: Option<_> = reply.kvs.into_iter().map(decode).collect();
        Ok(all.ok_or_else(|| ClusterError::ForeignValue(prefix.into()))?)
    }

    /// Sets a key in one transaction, if its revision is still that, and says whether it was. 0 is that of no key.
    pub(crate) fn replace(
        &self,
        key: &str,
        revision: &str,
        value: &impl Serialize,
        lease: &str,
    ) -> Result<bool> {
        let put =
            json!({"key": encode(key), "value": encode(json!(value).to_string()), "lease": lease});
        let test = json!({"key": encode(key), "target": "MOD", "mod_revision": revision});
        let reply: TransactionReply =
            self.call("kv/txn", &json!({"compare": [test], "success": [{"request_put": put}]}))?;
        Ok(reply.succeeded)
    }

    /// A new lease.
    pub(crate) fn grant(&self, seconds: u64) -> Result<String> {
        let lease: Lease = self.call("lease/grant", &json!({"TTL": seconds}))?;
        Ok(lease.id)
    }

    /// Renews a lease, and says whether it was still there.
    pub(crate) fn renew(&self, lease: &str) -> Result<bool> {
        let reply: KeepAliveReply = self.call("lease/keepalive", &json!({"ID": lease}))?;
        Ok(reply.result.seconds_left.is_some())
    }

    pub(crate) fn revoke(&self, lease: &str) -> Result<()> {
        self.call::<Header>("lease/revoke", &json!({"ID": lease})).map(drop)
    }
}
