//! Who may reach a coordinator's public ports, and what they may do there.

mod authenticator;
pub mod browsers;
pub mod certificates;
pub mod credentials;
mod secret_file;
mod tls;

use std::path::PathBuf;
use std::sync::Arc;

use axum::http::HeaderMap;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::transport::ListenAddress;

use self::authenticator::Authenticator;
use self::browsers::BrowserPolicy;
pub use self::credentials::Role;
pub use self::tls::{PublicTls, TlsFiles, provider as tls_provider};

/// How the public ports are protected. By default, anyone may connect through localhost, and
/// listening on any other address is refused.
#[derive(Default)]
pub struct Options {
    pub credentials: Option<PathBuf>,
    pub tls: Option<TlsFiles>,
    pub allowed_hosts: Vec<String>,
    pub allowed_origins: Vec<String>,
    /// Allows listening on addresses other than localhost without credentials or TLS.
    pub insecure: bool,
}

/// The checks that protect the public ports: TLS, credentials, and the policy for web pages.
pub struct Gate {
    authenticator: Option<Arc<Authenticator>>,
    pub tls: Option<PublicTls>,
    pub browsers: BrowserPolicy,
    insecure: bool,
}

impl Gate {
    /// Reads the credentials and the TLS files. `http` is the REST address, as `host:port`.
    pub async fn open(options: &Options, http: &str) -> Result<Self> {
        let authenticator = match &options.credentials {
            Some(path) => Some(Authenticator::watch(path.clone()).await?),
            None => None,
        };
        Ok(Self {
            authenticator,
            tls: options.tls.as_ref().map(PublicTls::read).transpose()?,
            browsers: BrowserPolicy::new(options, http),
            insecure: options.insecure,
        })
    }

    /// Resolves an address to listen on. Any address other than localhost needs credentials and
    /// TLS, or else the `insecure` option.
    pub fn listen_address(&self, address: &str) -> Result<ListenAddress> {
        let resolved = ListenAddress::resolve(address)?;
        let missing = match (&self.authenticator, &self.tls) {
            _ if resolved.is_loopback() => return Ok(resolved),
            (Some(_), Some(_)) => return Ok(resolved),
            (None, Some(_)) => "--credentials",
            (Some(_), None) => "--tls-cert and --tls-key",
            (None, None) => "--credentials, --tls-cert and --tls-key",
        };
        if !self.insecure {
            return Err(Error::illegal_argument(format!(
                "{address} is not a loopback address, so it needs {missing}, or else --insecure"
            )));
        }
        tracing::warn!("listening on {address} without {missing}");
        Ok(resolved)
    }

    /// Succeeds if `headers` hold a credential with the role `needed` or a stronger role, or if the
    /// server has no credentials file.
    pub async fn authorize(&self, headers: &HeaderMap, needed: Role) -> Result<()> {
        let Some(authenticator) = &self.authenticator else {
            return Ok(());
        };
        let role = authenticator.role_of(headers).await?;
        if role < needed {
            return Err(forbidden(format!(
                "this request needs the role [{needed}], and the credential has [{role}]"
            )));
        }
        Ok(())
    }
}

fn forbidden(reason: String) -> Error {
    Error::new(ErrorKind::Forbidden, reason)
}
