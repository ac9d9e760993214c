//! The part of core.conf that says where the daemon listens, and who may connect from elsewhere.

use std::path::PathBuf;

/// Where one API listens.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Listener {
    /// A host name or IP address. Default localhost.
    pub address: Option<String>,
    /// Its port, or 0 for none. Default: the API's usual one.
    pub port: Option<u16>,
}

/// The daemon's network listeners.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Listeners {
    /// CORE's gRPC API.
    pub grpc: Listener,
    /// CORE's TLV API.
    pub tlv: Listener,
    /// The REST API.
    pub rest: Listener,
    /// A file that holds the token.
    pub token_file: Option<PathBuf>,
    /// The daemon's TLS certificate chain, as PEM.
    pub tls_certificate: Option<PathBuf>,
    /// Its private key, as PEM.
    pub tls_key: Option<PathBuf>,
    /// Listeners beyond loopback may do without a token or TLS.
    pub insecure_remote_access: bool,
}

impl Listeners {
    /// Takes one key of core.conf, and says whether it is one of these.
    pub(crate) fn set(&mut self, key: &str, value: &str) -> Result<bool, String> {
        let port = || {
            value
                .parse()
                .map(Some)
                .map_err(|_| format!("{key} must be from 0 to 65535, not `{value}`"))
        };
        let path = || crate::config::absolute(key, value).map(Some);
        let address = Some(value.into()).filter(|_| !value.is_empty());
        match key {
            "grpcaddress" => self.grpc.address = address,
            "grpcport" => self.grpc.port = port()?,
            "listenaddr" => self.tlv.address = address,
            "port" => self.tlv.port = port()?,
            "restaddress" => self.rest.address = address,
            "restport" => self.rest.port = port()?,
            "token_file" => self.token_file = path()?,
            "tls_certificate" => self.tls_certificate = path()?,
            "tls_key" => self.tls_key = path()?,
            "insecure_remote_access" => {
                let parsed = value.to_lowercase().parse();
                self.insecure_remote_access =
                    parsed.map_err(|_| format!("{key} must be true or false, not `{value}`"))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
