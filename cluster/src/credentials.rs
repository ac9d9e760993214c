//! What members know each other by: one file, which every member has a copy of.
//!
//! It holds a key, its certificate, and that of an authority whose own key has been thrown away.

use std::{fs::File, io::Write, os::unix::fs::OpenOptionsExt, path::Path, sync::Arc};

use kernel::{Context, Error, Result};
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DnType, ExtendedKeyUsagePurpose, IsCa,
    KeyPair,
};
use tokio_rustls::{
    TlsAcceptor,
    rustls::{
        ClientConfig, RootCertStore, ServerConfig,
        crypto::{CryptoProvider, ring},
        pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
        server::WebPkiClientVerifier,
    },
};

/// The name in every member's certificate.
pub(crate) const NAME: &str = "ferrocore";

fn generate() -> std::result::Result<String, rcgen::Error> {
    let mut authority = CertificateParams::default();
    let mut member = CertificateParams::new([NAME.to_owned()])?;
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.distinguished_name.push(DnType::CommonName, "Ferrocore cluster");
    // etcd's JSON gateway refuses a client whose certificate has a common name, once it has users.
    member.distinguished_name = Default::default();
    member.distinguished_name.push(DnType::OrganizationName, "Ferrocore member");
    member.extended_key_usages =
        vec![ExtendedKeyUsagePurpose::ServerAuth, ExtendedKeyUsagePurpose::ClientAuth];
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate()?)?;
    let key = KeyPair::generate()?;
    Ok([key.serialize_pem(), member.signed_by(&key, &authority)?.pem(), authority.pem()].concat())
}

/// Writes new credentials to `file`, which must not exist.
pub fn create(file: &Path) -> Result<()> {
    let doing = format!("make {}", file.display());
    let text = generate().map_err(|why| Error::other(&doing, why.to_string()))?;
    let mut output =
        File::options().write(true).create_new(true).mode(0o600).open(file).doing(&doing)?;
    output
        .write_all(text.as_bytes())
        .and_then(|()| output.sync_all())
        .doing(&doing)
        .inspect_err(|_| drop(std::fs::remove_file(file)))
}

/// What a member makes of the file.
pub(crate) struct Credentials {
    /// How to take members' connections.
    pub acceptor: TlsAcceptor,
    /// How to make connections to them.
    pub client: ClientConfig,
    /// What only members know.
    pub secret: Vec<u8>,
}

pub(crate) fn load(file: &Path) -> Result<Credentials> {
    let doing = format!("use the cluster_credentials {}", file.display());
    host::check_private(file, &doing)?;
    let load = || -> std::result::Result<_, Box<dyn std::error::Error>> {
        let mut chain =
            CertificateDer::pem_file_iter(file)?.collect::<std::result::Result<Vec<_>, _>>()?;
        let key = PrivateKeyDer::from_pem_file(file)?;
        let mut roots = RootCertStore::empty();
        roots.add(
            chain
                .pop()
                .filter(|_| !chain.is_empty())
                .ok_or("`corectl credentials` did not make it")?,
        )?;
        let members =
            WebPkiClientVerifier::builder_with_provider(roots.clone().into(), tls_provider())
                .build()?;
        let server = ServerConfig::builder_with_provider(tls_provider())
            .with_safe_default_protocol_versions()?;
        let server = server
            .with_client_cert_verifier(members)
            .with_single_cert(chain.clone(), key.clone_key())?;
        let client = ClientConfig::builder_with_provider(tls_provider())
            .with_safe_default_protocol_versions()?;
        Ok(Credentials {
            acceptor: Arc::new(server).into(),
            secret: key.secret_der().to_vec(),
            client: client.with_root_certificates(roots).with_client_auth_cert(chain, key)?,
        })
    };
    load().map_err(|why| Error::other(doing, why.to_string()))
}

/// The cryptography of every TLS connection, a member's or a client's.
#[expect(deprecated, reason = "the provider with post-quantum key exchange is a long build of C")]
pub fn tls_provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}
