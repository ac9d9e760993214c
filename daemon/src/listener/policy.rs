//! Where an API listens, and what it asks of those who connect.

use std::{
    fs,
    net::{Ipv6Addr, SocketAddr, ToSocketAddrs},
    path::Path,
    sync::Arc,
};

use host::{Listener, Listeners};
use kernel::{Context, Error, Result};
use tokio::net::TcpStream;
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        ServerConfig,
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    },
};

use super::Token;

const LEAST_TOKEN_BYTES: usize = 16;

/// One of the daemon's APIs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Api {
    Rest,
    Grpc,
    Tlv,
    Cluster,
}

impl Api {
    /// Its name, its usual port, and the key of core.conf that gives its address.
    fn facts(self) -> (&'static str, u16, &'static str) {
        match self {
            Self::Rest => ("REST", 0, "restaddress"),
            Self::Grpc => ("gRPC", 50051, "grpcaddress"),
            Self::Tlv => ("TLV", 4038, "listenaddr"),
            Self::Cluster => ("cluster", 0, "cluster_address"),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.facts().0
    }
}

/// What a connection must show.
#[derive(Clone)]
pub(crate) enum AuthMethod {
    /// It is from this machine, and its user is root or in the `core` group.
    User,
    /// Each request has this token.
    Token(Token),
    /// Each request names a user who is not root, which the API itself looks into.
    SignIn,
    /// A certificate that the listener's TLS accepts.
    Certificate,
    /// Nothing.
    Nothing,
}

/// Is offered each connection from a local user who is not admitted, and gives it back unless it takes it.
pub(crate) type Diversion = Arc<dyn Fn(u32, TcpStream) -> Option<TcpStream> + Send + Sync>;

/// How one API is served.
#[derive(Clone)]
pub(crate) struct Policy {
    pub api: Api,
    pub addresses: Vec<SocketAddr>,
    /// Nobody has asked for this port, so the daemon can do without it.
    pub is_optional: bool,
    pub auth_method: AuthMethod,
    pub tls: Option<TlsAcceptor>,
    pub diversion: Option<Diversion>,
}

impl Policy {
    /// The policy of the browser GUI's own listener. Port 0 is any that is free.
    pub(crate) fn for_gui(port: u16, token: Token) -> Self {
        let addresses = vec![([127, 0, 0, 1], port).into()];
        Self {
            api: Api::Rest,
            addresses,
            is_optional: false,
            auth_method: AuthMethod::Token(token),
            tls: None,
            diversion: None,
        }
    }

    /// The policy of the listener for other members.
    pub(crate) fn for_cluster(address: SocketAddr, tls: TlsAcceptor) -> Self {
        Self {
            api: Api::Cluster,
            addresses: vec![address],
            is_optional: false,
            auth_method: AuthMethod::Certificate,
            tls: Some(tls),
            diversion: None,
        }
    }

    /// The policy of the listener for users who are not root, unless it is turned off.
    pub(crate) fn for_users(own: &Listener, settings: &Listeners) -> Result<Option<Self>> {
        let refuse = |why: String| Err(Error::other("serve users", why));
        let port = match (own.port, &own.address) {
            (None, Some(_)) => return refuse("users_address is set, and users_port is not".into()),
            (None | Some(0), _) => return Ok(None),
            (Some(port), _) => port,
        };
        let host = own.address.as_deref().unwrap_or("localhost");
        let addresses = resolve("users_address", host, port)?;
        let tls = tls(Api::Rest, settings)?;
        let is_local = addresses.iter().all(|address| address.ip().is_loopback());
        if !is_local && tls.is_none() && !settings.insecure_remote_access {
            return refuse(format!(
                "{host} is not loopback, and others could read the users' tokens: set tls_certificate and tls_key in core.conf, or else insecure_remote_access = true"
            ));
        }
        let auth_method = AuthMethod::SignIn;
        Ok(Some(Self {
            api: Api::Rest,
            addresses,
            is_optional: false,
            auth_method,
            tls,
            diversion: None,
        }))
    }

    /// The policy for `api`, unless it is turned off.
    pub(crate) fn of(api: Api, settings: &Listeners) -> Result<Option<Self>> {
        let (name, usual_port, key) = api.facts();
        let own = listener(api, settings);
        let refuse = |why: String| Err(Error::other(format!("serve the {name} API"), why));
        let host = own.address.as_deref().unwrap_or("localhost");
        let port = own.port.unwrap_or(usual_port);
        match (port, own.port, &own.address) {
            (0, None, Some(_)) => return refuse(format!("{key} is set, and its port is not")),
            (0, ..) => return Ok(None),
            _ => {}
        }
        let addresses = resolve(key, host, port)?;
        let is_local = addresses.iter().all(|address| address.ip().is_loopback());
        let token = settings.token_file.as_deref().map(|file| read_token("token_file", file));
        let token = token.transpose()?.map(AuthMethod::Token);
        let tls = tls(api, settings)?;
        let (auth_method, tls) = match (api, token, tls) {
            // A web page can reach this port as the user who runs the browser.
            (Api::Rest, None, _) => {
                return refuse("over TCP it needs a token_file in core.conf".into());
            }
            (Api::Rest, Some(token), tls)
                if is_local || tls.is_some() || settings.insecure_remote_access =>
            {
                (token, tls)
            }
            (Api::Grpc | Api::Tlv, ..) if is_local => (AuthMethod::User, None),
            (Api::Grpc | Api::Tlv, ..) if settings.insecure_remote_access => {
                (AuthMethod::Nothing, None)
            }
            (Api::Grpc, Some(token), Some(tls)) => (token, Some(tls)),
            _ => {
                let secure = if api == Api::Tlv {
                    ""
                } else {
                    "set token_file, tls_certificate and tls_key in core.conf, or else "
                };
                return refuse(format!(
                    "{host} is not loopback, and whoever connects can run code as root: {secure}set insecure_remote_access = true"
                ));
            }
        };
        Ok(Some(Self {
            api,
            addresses,
            is_optional: *own == Listener::default(),
            auth_method,
            tls,
            diversion: None,
        }))
    }
}

fn resolve(key: &str, host: &str, port: u16) -> Result<Vec<SocketAddr>> {
    Ok(match host.trim_matches(['[', ']']) {
        "localhost" => vec![([127, 0, 0, 1], port).into(), (Ipv6Addr::LOCALHOST, port).into()],
        host => (host, port).to_socket_addrs().doing(format_args!("find {key} {host}"))?.collect(),
    })
}

fn listener(api: Api, settings: &Listeners) -> &Listener {
    match api {
        Api::Rest | Api::Cluster => &settings.rest,
        Api::Grpc => &settings.grpc,
        Api::Tlv => &settings.tlv,
    }
}

/// The secret in the `file` that the `key` of core.conf names.
pub(crate) fn read_token(key: &str, file: &Path) -> Result<Token> {
    let doing = format!("use the {key} {}", file.display());
    host::check_private(file, &doing)?;
    let text = fs::read_to_string(file).doing(&doing)?;
    match text.trim() {
        token
            if token.len() >= LEAST_TOKEN_BYTES
                && token.bytes().all(|byte| byte.is_ascii_graphic()) =>
        {
            Ok(Token::new(token))
        }
        _ => Err(Error::other(
            doing,
            format!("it must hold one word of at least {LEAST_TOKEN_BYTES} characters"),
        )),
    }
}

fn tls(api: Api, settings: &Listeners) -> Result<Option<TlsAcceptor>> {
    let (certificate, key) = match (&settings.tls_certificate, &settings.tls_key) {
        (Some(certificate), Some(key)) => (certificate, key),
        (None, None) => return Ok(None),
        _ => {
            return Err(Error::other(
                "use TLS",
                "core.conf needs both tls_certificate and tls_key",
            ));
        }
    };
    let unusable = |file: &Path, why: &dyn ToString| {
        Error::other(format!("use {}", file.display()), why.to_string())
    };
    let chain = CertificateDer::pem_file_iter(certificate).and_then(Iterator::collect);
    let chain = chain.map_err(|why| unusable(certificate, &why))?;
    host::check_private(key, &format!("use the tls_key {}", key.display()))?;
    let key = PrivateKeyDer::from_pem_file(key).map_err(|why| unusable(key, &why))?;
    let config = ServerConfig::builder_with_provider(cluster::tls_provider())
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
    let mut config = config.map_err(|why| unusable(certificate, &why))?;
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    if api == Api::Rest {
        // A browser that is given HTTP/2 opens its WebSockets with CONNECT, which the routes do not take.
        config.alpn_protocols.reverse();
    }
    Ok(Some(Arc::new(config).into()))
}
