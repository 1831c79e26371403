//! A certificate authority for one cluster.

use std::fmt::Display;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp, tz::Offset};
use rcgen::{
    BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair,
    KeyUsagePurpose,
};
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::transport::{self, Transport};
use rustls::RootCertStore;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::WebPkiClientVerifier;

use super::{secret_file, tls};

pub const AUTHORITY_DAYS: u16 = 3653;
const AUTHORITY_NAME: &str = "Reckon cluster authority";

/// A certificate and its private key, in PEM format.
pub struct Pair {
    certificate: String,
    key: String,
}

/// The paths of the two files that store a [`Pair`]: `NAME.crt` and `NAME.key`.
pub struct PairFiles {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl PairFiles {
    pub fn new(folder: &Path, name: &str) -> Self {
        Self {
            certificate: folder.join(format!("{name}.crt")),
            key: folder.join(format!("{name}.key")),
        }
    }

    pub fn any_exists(&self) -> bool {
        self.certificate.exists() || self.key.exists()
    }

    pub fn read(&self) -> Result<Pair> {
        let text = |path| transport::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into());
        Ok(Pair {
            certificate: text(&self.certificate)?,
            key: text(&self.key)?,
        })
    }

    pub fn create(&self, pair: &Pair) -> Result<()> {
        let written = secret_file::create(&self.key, pair.key.as_bytes())
            .and_then(|()| secret_file::create(&self.certificate, pair.certificate.as_bytes()))
            .and_then(|()| fs::set_permissions(&self.certificate, Permissions::from_mode(0o644)));
        written.map_err(|error| {
            let path = self.certificate.display();
            let reason = format!("cannot write [{path}] and its key: {error}");
            Error::new(ErrorKind::Io, reason)
        })
    }
}

pub fn new_authority() -> Result<Pair> {
    let key = KeyPair::generate().map_err(failed)?;
    let certificate = authority_parameters()?.self_signed(&key).map_err(failed)?;
    Ok(Pair {
        certificate: certificate.pem(),
        key: key.serialize_pem(),
    })
}

/// Issues a certificate, signed by `authority`, for a process that is reached at any of `hosts`.
/// The process can use the certificate both as a server and as a client.
pub fn issue(authority: &Pair, hosts: &[String], days: u16) -> Result<Pair> {
    let name = hosts.first().map_or("", String::as_str);
    let mut parameters = parameters(name, hosts, days)?;
    parameters.is_ca = IsCa::ExplicitNoCa;
    parameters.use_authority_key_identifier_extension = true;
    parameters.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    parameters.extended_key_usages = vec![
        ExtendedKeyUsagePurpose::ServerAuth,
        ExtendedKeyUsagePurpose::ClientAuth,
    ];
    let signing_key = KeyPair::from_pem(&authority.key);
    let signing_key = signing_key.map_err(|_| failed("the authority's key is unusable"))?;
    let issuer = Issuer::new(authority_parameters()?, signing_key);
    let key = KeyPair::generate().map_err(failed)?;
    let certificate = parameters.signed_by(&key, &issuer).map_err(failed)?;
    if !is_trusted(certificate.der(), authority) {
        return Err(failed(
            "the authority was not made by `coordinator certs`, or its key is another's",
        ));
    }
    Ok(Pair {
        certificate: certificate.pem(),
        key: key.serialize_pem(),
    })
}

/// Returns a transport for mutual TLS on 127.0.0.1. Its certificate authority is new and exists
/// only in memory, so no other process can connect.
pub fn private_transport() -> Result<Transport> {
    let authority = new_authority()?;
    let own = issue(&authority, &["127.0.0.1".to_owned()], AUTHORITY_DAYS)?;
    Ok(Transport::mutual_tls(
        authority.certificate.as_bytes(),
        own.certificate.as_bytes(),
        own.key.as_bytes(),
    )?)
}

/// True if `text` is a DNS name or an IP address. Such a text is safe to use as a file name, since
/// it cannot lead out of a folder.
pub fn is_host(text: &str) -> bool {
    ServerName::try_from(text).is_ok()
}

fn authority_parameters() -> Result<CertificateParams> {
    let mut parameters = parameters(AUTHORITY_NAME, &[], AUTHORITY_DAYS)?;
    parameters.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    parameters.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    Ok(parameters)
}

fn parameters(name: &str, hosts: &[String], days: u16) -> Result<CertificateParams> {
    let midnight_in = |days: i64| {
        let date =
            Offset::UTC.to_datetime(Timestamp::now() + SignedDuration::from_hours(24 * days));
        rcgen::date_time_ymd(date.year().into(), date.month() as u8, date.day() as u8)
    };
    let mut parameters = CertificateParams::new(hosts).map_err(failed)?;
    parameters.distinguished_name.push(DnType::CommonName, name);
    // The certificate is valid from yesterday, because another machine's clock may be behind.
    parameters.not_before = midnight_in(-1);
    parameters.not_after = midnight_in(i64::from(days) + 1);
    Ok(parameters)
}

fn is_trusted(certificate: &CertificateDer<'_>, authority: &Pair) -> bool {
    let mut roots = RootCertStore::empty();
    let pem = authority.certificate.as_bytes();
    roots.add_parsable_certificates(CertificateDer::pem_slice_iter(pem).flatten());
    let verifier =
        WebPkiClientVerifier::builder_with_provider(roots.into(), tls::provider()).build();
    verifier.is_ok_and(|verifier| {
        let verdict = verifier.verify_client_cert(certificate, &[], UnixTime::now());
        verdict.is_ok()
    })
}

fn failed(cause: impl Display) -> Error {
    Error::illegal_argument(format!("cannot make a certificate: {cause}"))
}
