//! The flags that protect a coordinator's public ports.

use std::path::PathBuf;

use clap::Args;
use reckon_server::security::{self, TlsFiles, browsers};

#[derive(Args)]
#[command(next_help_heading = "Security")]
pub struct Protection {
    /// Require every client to authenticate with an API key or a user from this file. See
    /// `coordinator credentials`
    #[arg(long, env = "RECKON_CREDENTIALS", value_name = "FILE")]
    credentials: Option<PathBuf>,

    /// Serve REST and gRPC over TLS, with the certificate chain in this PEM file
    #[arg(
        long,
        env = "RECKON_TLS_CERT",
        value_name = "FILE",
        requires = "tls_key"
    )]
    tls_cert: Option<PathBuf>,

    /// The PEM file with the private key for --tls-cert
    #[arg(
        long,
        env = "RECKON_TLS_KEY",
        value_name = "FILE",
        requires = "tls_cert"
    )]
    tls_key: Option<PathBuf>,

    /// A host name that clients may use to reach this server. localhost and IP addresses are always
    /// allowed
    #[arg(long, env = "RECKON_ALLOW_HOST", value_name = "NAME")]
    #[arg(value_delimiter = ',', value_parser = browsers::host)]
    allow_host: Vec<String>,

    /// Allow requests from web pages at this origin, such as https://app.example.com
    #[arg(long, env = "RECKON_ALLOW_ORIGIN", value_name = "ORIGIN")]
    #[arg(value_delimiter = ',', value_parser = browsers::origin)]
    allow_origin: Vec<String>,

    /// Allow listening on an address other than localhost without credentials or TLS
    #[arg(long, env = "RECKON_INSECURE")]
    insecure: bool,
}

impl From<Protection> for security::Options {
    fn from(flags: Protection) -> Self {
        let tls = flags.tls_cert.zip(flags.tls_key);
        Self {
            credentials: flags.credentials,
            tls: tls.map(|(certificate, key)| TlsFiles { certificate, key }),
            allowed_hosts: flags.allow_host,
            allowed_origins: flags.allow_origin,
            insecure: flags.insecure,
        }
    }
}
