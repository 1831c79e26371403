//! The flags for mutual TLS, which every process of a cluster takes.

use std::{io, path::PathBuf};

use clap::Args;
use reckon_proto::transport::Transport;

#[derive(Args)]
#[command(next_help_heading = "Security")]
pub struct ClusterTls {
    /// Use mutual TLS inside the cluster, and trust certificates signed by this authority (PEM)
    #[arg(long, env = "RECKON_CLUSTER_CA", value_name = "FILE")]
    #[arg(requires = "cluster_cert")]
    cluster_ca: Option<PathBuf>,

    /// The certificate of this process (PEM); `coordinator certs` creates one
    #[arg(long, env = "RECKON_CLUSTER_CERT", value_name = "FILE")]
    #[arg(requires = "cluster_key")]
    cluster_cert: Option<PathBuf>,

    /// The private key for --cluster-cert (PEM)
    #[arg(long, env = "RECKON_CLUSTER_KEY", value_name = "FILE")]
    #[arg(requires = "cluster_ca")]
    cluster_key: Option<PathBuf>,
}

impl ClusterTls {
    pub fn transport(&self) -> io::Result<Transport> {
        match (&self.cluster_ca, &self.cluster_cert, &self.cluster_key) {
            (None, None, None) => Ok(Transport::plain()),
            (Some(authority), Some(certificate), Some(key)) => {
                Transport::from_files(authority, certificate, key)
            }
            _ => Err(io::Error::other(
                "--cluster-ca, --cluster-cert and --cluster-key go together",
            )),
        }
    }
}
