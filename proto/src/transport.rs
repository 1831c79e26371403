//! How the processes of a cluster reach each other: in plain text, or by mutual TLS.

use std::error::Error;
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, fs, io};

use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity, Server, ServerTlsConfig};

/// A connection is closed if its TLS handshake takes longer than this.
pub const HANDSHAKE_DEADLINE: Duration = Duration::from_secs(10);

/// How many cancelled calls may wait unread on one connection. A coordinator sends the calls of all
/// its clients over one connection, and cancels a call whenever a client hangs up. With HTTP/2's usual
/// limit of 20, a node that paused for a moment would take that for an attack, close the connection,
/// and so fail every other client's call.
const MAX_CANCELLED_CALLS: usize = 1 << 20;

#[derive(Clone, Default)]
pub struct Transport(Option<Arc<MutualTls>>);

struct MutualTls {
    client: ClientTlsConfig,
    server: Server,
}

impl Transport {
    pub fn plain() -> Self {
        Self(None)
    }

    /// Returns a transport that presents `certificate` to every peer, and accepts only peers whose
    /// certificates `authority` has signed. All three arguments are in PEM format.
    pub fn mutual_tls(authority: &[u8], certificate: &[u8], key: &[u8]) -> io::Result<Self> {
        let authority = Certificate::from_pem(authority);
        let identity = Identity::from_pem(certificate, key);
        let client = ClientTlsConfig::new()
            .ca_certificate(authority.clone())
            .identity(identity.clone())
            .timeout(HANDSHAKE_DEADLINE);
        let server = ServerTlsConfig::new()
            .client_ca_root(authority)
            .identity(identity)
            .timeout(HANDSHAKE_DEADLINE);
        let server = Server::builder().tls_config(server).map_err(unusable)?;
        Ok(Self(Some(Arc::new(MutualTls { client, server }))))
    }

    pub fn from_files(authority: &Path, certificate: &Path, key: &Path) -> io::Result<Self> {
        Self::mutual_tls(&read(authority)?, &read(certificate)?, &read(key)?)
    }

    pub fn is_tls(&self) -> bool {
        self.0.is_some()
    }

    /// Returns the endpoint for the peer at `host:port`. With TLS, the peer's certificate must name
    /// that host.
    pub fn endpoint(&self, address: &str) -> Result<Endpoint, tonic::transport::Error> {
        let endpoint = match &self.0 {
            None => Endpoint::from_shared(format!("http://{address}"))?,
            Some(tls) => Endpoint::from_shared(format!("https://{address}"))?
                .tls_config(tls.client.clone())?,
        };
        // A late reply to a cancelled call counts as the peer's error. By default, the 1,025th such
        // reply in a connection's life closes the connection.
        Ok(endpoint.http2_max_local_error_reset_streams(None))
    }

    pub fn server(&self) -> Server {
        let server = match &self.0 {
            None => Server::builder(),
            Some(tls) => tls.server.clone(),
        };
        server.http2_max_pending_accept_reset_streams(Some(MAX_CANCELLED_CALLS))
    }
}

impl fmt::Debug for Transport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if self.is_tls() { "mutual TLS" } else { "plain" })
    }
}

/// An address to listen on. A host name is resolved only once, so the addresses that pass the
/// security checks are the same ones that are bound.
pub struct ListenAddress {
    given: String,
    candidates: Vec<SocketAddr>,
}

impl ListenAddress {
    pub fn resolve(address: &str) -> io::Result<Self> {
        let candidates = address.to_socket_addrs().map_err(|error| {
            io::Error::new(error.kind(), format!("cannot listen on {address}: {error}"))
        })?;
        Ok(Self {
            given: address.to_owned(),
            candidates: candidates.collect(),
        })
    }

    /// Returns true if only this machine can connect.
    pub fn is_loopback(&self) -> bool {
        let mut addresses = self.candidates.iter();
        addresses.all(|address| address.ip().to_canonical().is_loopback())
    }

    pub fn candidates(&self) -> &[SocketAddr] {
        &self.candidates
    }
}

impl fmt::Display for ListenAddress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.given)
    }
}

/// Reads a file. An error includes the file's path.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    fs::read(path).map_err(|error| {
        let reason = format!("cannot read [{}]: {error}", path.display());
        io::Error::new(error.kind(), reason)
    })
}

fn unusable(error: tonic::transport::Error) -> io::Error {
    let cause = error.source().unwrap_or(&error);
    io::Error::other(format!("the certificates or the key are unusable: {cause}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_for_every_interface_is_not_loopback() {
        let is_loopback = |address| ListenAddress::resolve(address).unwrap().is_loopback();
        for address in [
            "127.0.0.1:0",
            "127.8.0.1:1",
            "[::1]:0",
            "[::ffff:127.0.0.1]:0",
        ] {
            assert!(is_loopback(address), "{address}");
        }
        for address in ["0.0.0.0:0", "[::]:0", "192.0.2.1:9200"] {
            assert!(!is_loopback(address), "{address}");
        }
    }
}
