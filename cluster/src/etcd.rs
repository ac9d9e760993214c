//! etcd, through its JSON gateway. Its calls block.
//!
//! The gateway writes 64-bit numbers as strings and bytes in base64, and leaves out a field that is zero.

use std::{
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use axum::http::Request;
use base64::{Engine, prelude::BASE64_STANDARD};
use kernel::lock;
use serde::{Deserialize, Deserializer, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};

use crate::{
    error::{ClusterError, Outcome},
    http::{HttpClient, PROMPTLY, silent_for},
};

/// Counts the changes to all of etcd's keys. That of a key which is not there is 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Revision(u64);

impl<'de> Deserialize<'de> for Revision {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map(Self).map_err(serde::de::Error::custom)
    }
}

/// What must hold for a change to be made.
pub(crate) enum Condition<'a> {
    /// The key has this revision.
    KeyIsAt(&'a str, Revision),
    /// No key with the prefix has been written since this revision.
    UnwrittenSince(&'a str, Revision),
}

/// Some keys, as they were at one revision.
pub(crate) struct Range {
    pub revision: Revision,
    /// Each key, with its value and its own revision.
    pub entries: Vec<(String, Vec<u8>, Revision)>,
}

/// Every reply has this, so JSON that lacks it is not from etcd.
#[derive(Deserialize)]
struct Header {
    revision: Revision,
}

#[derive(Deserialize)]
struct RangeReply {
    header: Header,
    #[serde(default)]
    kvs: Vec<KeyValue>,
    /// Absent if there are no keys.
    count: Option<String>,
}

#[derive(Deserialize)]
struct KeyValue {
    key: String,
    #[serde(default)]
    value: String,
    mod_revision: Revision,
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

fn end_of(prefix: &str) -> String {
    encode([prefix.as_bytes(), b"\xff"].concat())
}

impl RangeReply {
    /// `None` if it contradicts itself.
    fn decode(self) -> Option<Range> {
        let decode = |KeyValue { key, value, mod_revision }| {
            let key = String::from_utf8_lossy(&BASE64_STANDARD.decode(key).ok()?).into_owned();
            Some((key, BASE64_STANDARD.decode(value).ok()?, mod_revision))
        };
        let entries: Vec<_> = self.kvs.into_iter().map(decode).collect::<Option<_>>()?;
        let count: usize = self.count.as_deref().unwrap_or("0").parse().ok()?;
        (count == entries.len()).then_some(Range { revision: self.header.revision, entries })
    }
}

pub(crate) struct Etcd {
    http: HttpClient,
    urls: Vec<String>,
    /// The one that answered last.
    favourite: AtomicUsize,
    /// Why the last call that had its full time failed, if it did.
    failure: Mutex<Option<String>>,
}

impl Etcd {
    pub(crate) fn new(http: HttpClient, urls: Vec<String>) -> Self {
        Self { http, urls, favourite: 0.into(), failure: Mutex::default() }
    }

    fn unreachable(&self, why: String) -> ClusterError {
        ClusterError::EtcdUnreachable { urls: self.urls.join(", "), why }
    }

    /// Fails at once if the last call has failed.
    pub(crate) fn check(&self) -> Outcome<()> {
        lock(&self.failure).clone().map_or(Ok(()), |why| Err(self.unreachable(why)))
    }

    /// Tries each of its URLs in turn. They share the time `limit`.
    fn call<T: DeserializeOwned>(&self, path: &str, body: &Value, limit: Duration) -> Outcome<T> {
        let first = self.favourite.load(Ordering::Relaxed);
        let share = limit / self.urls.len().min(2) as u32;
        let is_over = crate::http::after(limit - share / 2);
        let mut why = String::new();
        for index in (0..self.urls.len()).map(|step| (first + step) % self.urls.len()) {
            match self.call_at(&self.urls[index], path, body, share) {
                Ok(reply) => {
                    self.favourite.store(index, Ordering::Relaxed);
                    lock(&self.failure).take();
                    return Ok(reply);
                }
                Err(cause) => why = cause,
            }
            self.favourite.store(index + 1, Ordering::Relaxed);
            if is_over() {
                break;
            }
        }
        if limit >= PROMPTLY {
            *lock(&self.failure) = Some(why.clone());
        }
        Err(self.unreachable(why))
    }

    fn call_at<T: DeserializeOwned>(
        &self,
        url: &str,
        path: &str,
        body: &Value,
        limit: Duration,
    ) -> Result<T, String> {
        let request = Request::post(format!("{url}/v3/{path}")).body(body.to_string().into());
        let request = request.map_err(|why| why.to_string())?;
        let give_up = async {
            tokio::time::sleep(limit).await;
            silent_for(limit)
        };
        let (status, bytes) = self.http.exchange(request, give_up)?;
        if !status.is_success() {
            return Err(format!("{:.300}", String::from_utf8_lossy(&bytes).trim()));
        }
        serde_json::from_slice(&bytes).map_err(|why| format!("its reply is not etcd's: {why}"))
    }

    /// The keys that start with `prefix`.
    pub(crate) fn read(&self, prefix: &str, limit: Duration) -> Outcome<Range> {
        let request = json!({"key": encode(prefix), "range_end": end_of(prefix)});
        let reply: RangeReply = self.call("kv/range", &request, limit)?;
        reply.decode().ok_or_else(|| self.unreachable("its reply is not etcd's".into()))
    }

    /// Sets a key if all `conditions` hold, and says whether they did.
    pub(crate) fn put(
        &self,
        conditions: &[Condition],
        key: &str,
        value: &impl Serialize,
        lease: Option<&str>,
        limit: Duration,
    ) -> Outcome<bool> {
        let put = json!({"key": encode(key), "value": encode(json!(value).to_string()), "lease": lease.unwrap_or("0")});
        self.transact(conditions, json!({"request_put": put}), limit)
    }

    /// Deletes a key if it has `revision`, and says whether it had.
    pub(crate) fn delete(&self, key: &str, revision: Revision, limit: Duration) -> Outcome<bool> {
        let delete = json!({"request_delete_range": {"key": encode(key)}});
        self.transact(&[Condition::KeyIsAt(key, revision)], delete, limit)
    }

    fn transact(&self, conditions: &[Condition], change: Value, limit: Duration) -> Outcome<bool> {
        let compare = |condition: &Condition| match *condition {
            Condition::KeyIsAt(key, Revision(revision)) => {
                json!({"key": encode(key), "target": "MOD", "mod_revision": revision.to_string()})
            }
            Condition::UnwrittenSince(prefix, Revision(revision)) => json!({
                "key": encode(prefix), "range_end": end_of(prefix),
                "target": "MOD", "result": "LESS", "mod_revision": (revision + 1).to_string(),
            }),
        };
        let request =
            json!({"compare": Vec::from_iter(conditions.iter().map(compare)), "success": [change]});
        let reply: TransactionReply = self.call("kv/txn", &request, limit)?;
        Ok(reply.succeeded)
    }

    /// A new lease.
    pub(crate) fn grant(&self, seconds: u64) -> Outcome<String> {
        let lease: Lease = self.call("lease/grant", &json!({"TTL": seconds}), PROMPTLY)?;
        Ok(lease.id)
    }

    /// Renews a lease, and says whether it was still there.
    pub(crate) fn renew(&self, lease: &str) -> Outcome<bool> {
        let reply: KeepAliveReply =
            self.call("lease/keepalive", &json!({"ID": lease}), PROMPTLY)?;
        Ok(reply.result.seconds_left.is_some())
    }

    pub(crate) fn revoke(&self, lease: &str) -> Outcome<()> {
        self.call::<Value>("lease/revoke", &json!({"ID": lease}), PROMPTLY).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(reply: &str) -> Option<usize> {
        Some(serde_json::from_str::<RangeReply>(reply).ok()?.decode()?.entries.len())
    }

    #[test]
    fn only_a_whole_reply_of_etcds_means_that_there_are_no_keys() {
        let header = r#""header": {"revision": "7"}"#;
        let kvs = r#""kvs": [{"key": "YQ==", "value": "Yg==", "mod_revision": "3"}]"#;
        assert_eq!(keys(&format!("{{{header}}}")), Some(0));
        assert_eq!(keys(&format!(r#"{{{header}, {kvs}, "count": "1"}}"#)), Some(1));
        let cut_short = format!(r#"{{{header}, "count": "1"}}"#);
        for reply in
            ["", "{}", "[]", "<html>", r#"{"header": {}}"#, r#"{"error": "no"}"#, &cut_short]
        {
            assert_eq!(keys(reply), None, "{reply}");
        }
    }
}
