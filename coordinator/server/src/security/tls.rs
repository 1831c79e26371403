//! TLS on the public ports.

use std::fmt::Display;
use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use axum::serve::Listener;
use reckon_base::{Error, Result};
use reckon_proto::transport::{self, HANDSHAKE_DEADLINE};
use rustls::ServerConfig;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::task::JoinSet;
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::server::TlsStream;
use tonic::transport::{Identity, ServerTlsConfig};

/// The most handshakes that run at once. Further connections wait in the operating system's
/// backlog.
const MAX_HANDSHAKES: usize = 4096;

pub struct TlsFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

pub struct PublicTls {
    acceptor: TlsAcceptor,
    identity: Identity,
}

impl PublicTls {
    pub(super) fn read(files: &TlsFiles) -> Result<Self> {
        let certificate = transport::read(&files.certificate)?;
        let key = transport::read(&files.key)?;
        let unusable = |cause: &dyn Display| {
            Error::illegal_argument(format!(
                "cannot serve TLS with [{}] and [{}]: {cause}",
                files.certificate.display(),
                files.key.display()
            ))
        };
        // The PEM reader's errors are not shown, because they can quote a line of the private key.
        let chain = CertificateDer::pem_slice_iter(&certificate).collect::<Result<Vec<_>, _>>();
        let chain = chain.map_err(|_| unusable(&"the certificate is not PEM"))?;
        let private = PrivateKeyDer::from_pem_slice(&key);
        let private = private.map_err(|_| unusable(&"there is no private key in PEM"))?;
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .and_then(|builder| {
                builder
                    .with_no_client_auth()
                    .with_single_cert(chain, private)
            })
            .map_err(|error| unusable(&error))?;
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(Self {
            acceptor: Arc::new(config).into(),
            identity: Identity::from_pem(certificate, key),
        })
    }

    pub fn for_grpc(&self) -> ServerTlsConfig {
        ServerTlsConfig::new()
            .identity(self.identity.clone())
            .timeout(HANDSHAKE_DEADLINE)
    }

    pub fn around<L: Listener>(&self, plain: L) -> TlsListener<L> {
        TlsListener {
            plain,
            acceptor: self.acceptor.clone(),
            handshakes: JoinSet::new(),
        }
    }
}

#[expect(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but it is what tonic and ureq use here"
)]
pub fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

/// Accepts TLS connections. Handshakes run concurrently, so a client that stalls does not delay
/// others.
pub struct TlsListener<L: Listener> {
    plain: L,
    acceptor: TlsAcceptor,
    handshakes: JoinSet<io::Result<(TlsStream<L::Io>, SocketAddr)>>,
}

impl<L: Listener<Addr = SocketAddr>> Listener for TlsListener<L> {
    type Io = TlsStream<L::Io>;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Self::Io, SocketAddr) {
        loop {
            let has_room = self.handshakes.len() < MAX_HANDSHAKES;
            tokio::select! {
                (connection, peer) = self.plain.accept(), if has_room => {
                    let handshake = timeout(HANDSHAKE_DEADLINE, self.acceptor.accept(connection));
                    self.handshakes.spawn(async move { Ok((handshake.await??, peer)) });
                }
                Some(Ok(ended)) = self.handshakes.join_next() => match ended {
                    Ok(secured) => return secured,
                    Err(error) => tracing::debug!(%error, "a TLS handshake failed"),
                },
                else => {}
            }
        }
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.plain.local_addr()
    }
}
