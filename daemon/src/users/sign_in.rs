//! The three ways in which a user is known: by a Unix account, by a personal link, and by a reverse proxy's word.

use api::{PersonalLink, UserEdit};
use axum::http::{HeaderMap, HeaderName};
use host::{Config, users::User};
use kernel::{access::Access, lock};
use ring::digest::{SHA256, digest};
use runtime::{Error, ErrorKind, Result};

use super::Users;
use crate::listener::{Token, read_token};

/// In this header a reverse proxy shows that it is the one in core.conf.
const PROXY_SECRET_HEADER: &str = "ferrocore-proxy-secret";

pub(super) struct SignIn {
    /// The GUI's address, if it is served to users.
    url: Option<String>,
    /// The header in which a reverse proxy names the user, and that proxy's secret.
    proxy: Option<(HeaderName, Token)>,
}

impl SignIn {
    pub(super) fn new(config: &Config) -> Result<Self> {
        let settings = &config.users;
        let wrong = |why: &str| Error::InvalidArgument(format!("in core.conf, {why}"));
        let port = settings.listener.port.filter(|port| *port != 0);
        if port.is_none() && (settings.url.is_some() || settings.proxy_header.is_some()) {
            return Err(wrong("users_url and users_proxy_header need a users_port"));
        }
        let proxy = match (&settings.proxy_header, &settings.proxy_secret_file) {
            (Some(header), Some(file)) => Some((
                header
                    .parse()
                    .map_err(|_| wrong("users_proxy_header is not the name of a header"))?,
                read_token("users_proxy_secret_file", file)?,
            )),
            (None, None) => None,
            _ => {
                return Err(wrong(
                    "users_proxy_header and users_proxy_secret_file need each other",
                ));
            }
        };
        let usual = |port| {
            let scheme = if config.listeners.tls_key.is_some() { "https" } else { "http" };
            let host = match settings
                .listener
                .address
                .as_deref()
                .map(|own| own.trim_matches(['[', ']']))
            {
                None | Some("localhost") => "127.0.0.1".into(),
                Some("0.0.0.0" | "::") => {
                    nix::unistd::gethostname().unwrap_or_default().to_string_lossy().into_owned()
                }
                Some(address) if address.contains(':') => format!("[{address}]"),
                Some(address) => address.into(),
            };
            format!("{scheme}://{host}:{port}/")
        };
        Ok(Self { url: settings.url.clone().or_else(|| port.map(usual)), proxy })
    }
}

/// Only this is stored, so the roster and its backups let nobody in.
fn hash(token: &[u8]) -> String {
    hex::encode(digest(&SHA256, token))
}

impl Users {
    /// Gives the user `name` a link in place of any earlier one.
    pub(crate) fn issue_link(&self, name: &str) -> Result<PersonalLink> {
        let url = self.sign_in.url.as_ref().ok_or_else(|| {
            Error::external(
                ErrorKind::WrongState,
                "the GUI is not served to users; set users_port in core.conf",
            )
        })?;
        let token = host::random_secret()?;
        self.set_token_hash(name, Some(hash(token.as_bytes())))?;
        Ok(PersonalLink { url: format!("{url}#token={token}"), token })
    }

    /// Makes the user's link useless, and ends the connections that have been made with it.
    pub(crate) fn revoke_link(&self, name: &str) -> Result<()> {
        self.set_token_hash(name, None)
    }

    fn set_token_hash(&self, name: &str, token_hash: Option<String>) -> Result<()> {
        let user = self.get(name)?;
        let mut roster = lock(&self.roster);
        if let Some(now) = roster.get(name).cloned() {
            roster.put(User { token_hash, ..now })?;
        }
        drop(roster);
        self.presence(&user).disconnect();
        Ok(())
    }

    /// The user behind a request that has this `token` and these `headers`, and what keeps its connection open.
    pub(crate) fn sign_in(
        &self,
        token: Option<&[u8]>,
        headers: &HeaderMap,
    ) -> Result<(User, Token)> {
        let wanted = token.map(hash);
        let find = || {
            lock(&self.roster)
                .users()
                .find(|user| wanted.is_some() && user.token_hash == wanted)
                .cloned()
        };
        let user = match self.name_from_proxy(headers) {
            Some(name) => self.get(name).map_err(|_| {
                Error::PermissionDenied(format!("`{name:.100}` has not been added to this server"))
            })?,
            None => {
                let user = find().ok_or_else(needs_link)?;
                let connection = self.presence(&user).connection_token();
                // A revocation between the two looks would otherwise leave this connection open.
                return Ok((check_account(find().ok_or_else(needs_link)?)?, connection));
            }
        };
        let connection = self.presence(&user).connection_token();
        Ok((check_account(user)?, connection))
    }

    fn name_from_proxy<'a>(&self, headers: &'a HeaderMap) -> Option<&'a str> {
        let (header, secret) = self.sign_in.proxy.as_ref()?;
        headers.get(PROXY_SECRET_HEADER).filter(|given| secret.is(given.as_bytes()))?;
        // With two, one would be the client's own.
        let [name] = Vec::from_iter(headers.get_all(header))[..] else { return None };
        name.to_str().ok()
    }

    /// The user who has the Unix account `uid`. A member of `core-users` is added on the first call.
    pub(crate) fn of_account(&self, uid: u32) -> Result<User> {
        let account = nix::unistd::User::from_uid(uid.into()).ok().flatten();
        let Some(name) = account.filter(|_| is_member(uid)).map(|own| own.name) else {
            return Err(Error::PermissionDenied(format!(
                "the user {uid} is not in the `core-users` group"
            )));
        };
        let user = self.get(&name).or_else(|_| self.put(&name, UserEdit::default()))?;
        if user.uid != Some(uid) {
            return Err(Error::PermissionDenied(format!(
                "this daemon has another user called {name}; an administrator can remove that one with `corectl user remove`"
            )));
        }
        Ok(user)
    }
}

pub(super) fn is_member(uid: u32) -> bool {
    uid != 0 && Access::for_users().admits(uid)
}

/// Refuses a user whose Unix account has left the group.
pub(super) fn check_account(user: User) -> Result<User> {
    if user.uid.is_none_or(is_member) {
        return Ok(user);
    }
    Err(Error::PermissionDenied(format!("{} is no longer in the `core-users` group", user.name)))
}

fn needs_link() -> Error {
    Error::PermissionDenied(
        "sign in with your personal link; if it has stopped working, ask for a new one".into(),
    )
}
