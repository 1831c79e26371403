//! The flags that say how to reach a cluster: its address, the authority to trust, and the
//! credentials.

use std::ffi::OsStr;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use clap::builder::TypedValueParser;
use clap::error::ErrorKind;
use clap::{Arg, Args, Command};
use reckon_proto::transport;
use ureq::http::Uri;
use ureq::tls::{PemItem, RootCerts, parse_pem};

use super::client::Client;

#[derive(Args)]
#[command(next_help_heading = "Connection")]
pub struct Connection {
    /// The coordinator's URL, starting with http:// or https://
    #[arg(long, env = "RECKON_URL", hide_env_values = true)]
    #[arg(default_value = "http://127.0.0.1:9200", value_parser = SecretParser(base_url))]
    url: String,

    /// A PEM file with the certificate authority to trust, instead of the public authorities
    #[arg(long, env = "RECKON_CA", value_name = "FILE", value_parser = authorities)]
    ca: Option<RootCerts>,

    /// The API key to authenticate with. Prefer the environment variable, because other users can
    /// see a process's arguments
    #[arg(
        long,
        env = "RECKON_API_KEY",
        hide_env_values = true,
        value_name = "KEY"
    )]
    #[arg(conflicts_with = "user", value_parser = SecretParser(api_key))]
    api_key: Option<String>,

    /// The user name to authenticate with
    #[arg(long, env = "RECKON_USER", hide_env_values = true, value_name = "NAME")]
    #[arg(requires = "password")]
    user: Option<String>,

    /// The password of --user. Prefer the environment variable, because other users can see a
    /// process's arguments
    #[arg(long, env = "RECKON_PASSWORD", hide_env_values = true)]
    #[arg(requires = "user", allow_hyphen_values = true)]
    password: Option<String>,
}

impl Connection {
    pub fn client(&self) -> Client {
        let roots = self.ca.clone().unwrap_or(RootCerts::WebPki);
        Client::secured(self.url.clone(), roots, self.authorization())
    }

    fn authorization(&self) -> Option<String> {
        if let Some(key) = &self.api_key {
            return Some(format!("ApiKey {key}"));
        }
        let pair = format!("{}:{}", self.user.as_ref()?, self.password.as_ref()?);
        Some(format!("Basic {}", BASE64_STANDARD.encode(pair)))
    }
}

/// Parses a value that may hold a secret. Unlike clap's own parsers, it does not repeat the value
/// in its errors.
#[derive(Clone)]
struct SecretParser(fn(&str) -> Result<String>);

impl TypedValueParser for SecretParser {
    type Value = String;

    fn parse_ref(
        &self,
        command: &Command,
        flag: Option<&Arg>,
        value: &OsStr,
    ) -> Result<String, clap::Error> {
        self.0(&value.to_string_lossy()).map_err(|error| {
            let flag = flag.and_then(Arg::get_long).unwrap_or_default();
            let message = format!("invalid value for --{flag}: {error}");
            command.clone().error(ErrorKind::ValueValidation, message)
        })
    }
}

fn base_url(text: &str) -> Result<String> {
    ensure!(
        !text.contains('@'),
        "give credentials as --user and --password, not in the address"
    );
    let url = match text.split_once("://") {
        None => format!("http://{text}"),
        Some(("http" | "https", _)) => text.to_owned(),
        Some((scheme, _)) => bail!("{scheme} is not supported; write http://HOST:PORT"),
    };
    url.parse::<Uri>().context("write http://HOST:PORT")?;
    Ok(url.trim_end_matches('/').to_owned())
}

fn api_key(text: &str) -> Result<String> {
    let key = text.trim();
    ensure!(
        BASE64_STANDARD.decode(key).is_ok(),
        "give the key as `coordinator credentials add-key` printed it"
    );
    Ok(key.to_owned())
}

fn authorities(path: &str) -> Result<RootCerts> {
    let pem = transport::read(Path::new(path))?;
    let certificates = parse_pem(&pem).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    });
    let certificates: Vec<_> = certificates.collect();
    ensure!(!certificates.is_empty(), "it holds no PEM certificate");
    Ok(certificates.into())
}
