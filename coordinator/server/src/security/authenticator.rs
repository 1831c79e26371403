//! Checks an `Authorization` header against the current contents of the credentials file, and finds
//! its role.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use axum::http::HeaderMap;
use axum::http::header::AUTHORIZATION;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use parking_lot::RwLock;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::transport;
use tokio::sync::{Mutex, Semaphore};

use super::credentials::{self, Credential, Credentials, Role, are_equal, keyed_digest};
use crate::offload;

const REREAD_INTERVAL: Duration = Duration::from_secs(1);
const MAX_WAITING_PASSWORDS: usize = 64;

pub struct Authenticator {
    accounts: RwLock<HashMap<String, Arc<Account>>>,
    /// The random key for the digests in `Account::remembered`. It never leaves this process.
    digest_key: [u8; 32],
    /// Held while a password is hashed, so that someone who guesses passwords can keep only one
    /// core busy.
    hashing: Arc<Mutex<()>>,
    waiting: Semaphore,
}

struct Account {
    credential: Credential,
    /// A fast digest of the password, stored once the slow hash has confirmed it. Later requests
    /// skip the slow hash.
    remembered: OnceLock<[u8; 32]>,
}

impl Account {
    fn new(credential: Credential) -> Arc<Self> {
        Arc::new(Self {
            credential,
            remembered: OnceLock::new(),
        })
    }

    fn remembers(&self, digest: &[u8]) -> bool {
        let remembered = self.remembered.get();
        remembered.is_some_and(|remembered| are_equal(remembered, digest))
    }
}

impl Authenticator {
    /// Reads the credentials file, and rereads it every second until the authenticator is dropped.
    pub async fn watch(path: PathBuf) -> Result<Arc<Self>> {
        let bytes = read(path.clone()).await?;
        let authenticator = Arc::new(Self {
            accounts: RwLock::default(),
            digest_key: credentials::random()?,
            hashing: Arc::default(),
            waiting: Semaphore::new(MAX_WAITING_PASSWORDS),
        });
        authenticator.adopt(credentials::parse(&path, &bytes)?);
        tokio::spawn(follow(Arc::downgrade(&authenticator), path, Ok(bytes)));
        Ok(authenticator)
    }

    pub async fn role_of(&self, headers: &HeaderMap) -> Result<Role> {
        let Claim {
            is_password,
            name,
            secret,
        } = Claim::of(headers)?;
        let account = self.accounts.read().get(&name).cloned();
        let account = account.filter(|account| account.credential.is_password() == is_password);
        let proven = if is_password {
            // An unknown user is checked against a decoy, so that the time taken does not reveal
            // which users exist.
            let account = account.unwrap_or_else(|| Account::new(Credential::decoy()));
            let is_right = self.check_password(account.clone(), secret).await?;
            is_right.then_some(account)
        } else {
            account.filter(|account| account.credential.matches(&secret))
        };
        let role = proven.map(|account| account.credential.role);
        role.ok_or_else(|| unauthenticated("the credential is not accepted"))
    }

    async fn check_password(&self, account: Arc<Account>, password: Vec<u8>) -> Result<bool> {
        let digest = keyed_digest(&self.digest_key, &password);
        if account.remembers(&digest) {
            return Ok(true);
        }
        let _permit = self.waiting.try_acquire().map_err(|_| {
            let reason = "too many passwords are waiting to be checked; try again shortly";
            Error::new(ErrorKind::CircuitBreaking, reason)
        })?;
        let guard = self.hashing.clone().lock_owned().await;
        if account.remembers(&digest) {
            return Ok(true);
        }
        offload::blocking(move || {
            // The lock moves into this closure, so it is held until the hash is done even if the
            // client disconnects.
            let _guard = guard;
            let is_right = account.credential.matches(&password);
            if is_right {
                account.remembered.get_or_init(|| digest);
            }
            Ok(is_right)
        })
        .await
    }

    fn adopt(&self, credentials: Credentials) {
        let accounts = credentials.into_iter();
        let accounts = accounts.map(|(name, credential)| (name, Account::new(credential)));
        *self.accounts.write() = accounts.collect();
    }
}

async fn read(path: PathBuf) -> Result<Vec<u8>> {
    offload::blocking(move || Ok(transport::read(&path)?)).await
}

async fn follow(authenticator: Weak<Authenticator>, path: PathBuf, mut seen: Result<Vec<u8>>) {
    loop {
        tokio::time::sleep(REREAD_INTERVAL).await;
        let Some(authenticator) = authenticator.upgrade() else {
            return;
        };
        let found = read(path.clone()).await;
        if found == seen {
            continue;
        }
        seen = found.clone();
        match found.and_then(|bytes| credentials::parse(&path, &bytes)) {
            Ok(credentials) => {
                tracing::info!(count = credentials.len(), "the credentials have changed");
                authenticator.adopt(credentials);
            }
            // The old credentials are not kept, because the edit that broke the file may have been
            // meant to revoke one of them.
            Err(error) => {
                tracing::error!(%error, "refusing every request until the credentials can be read");
                authenticator.adopt(Credentials::new());
            }
        }
    }
}

/// The name and secret in an `Authorization` header, before they are checked.
struct Claim {
    is_password: bool,
    name: String,
    secret: Vec<u8>,
}

impl Claim {
    fn of(headers: &HeaderMap) -> Result<Self> {
        let header = headers.get(AUTHORIZATION).ok_or_else(|| {
            unauthenticated("this request needs an API key, or a user's name and password")
        })?;
        header.to_str().ok().and_then(Self::parse).ok_or_else(|| {
            unauthenticated("the Authorization header is not `ApiKey` or `Basic` with a credential")
        })
    }

    fn parse(header: &str) -> Option<Self> {
        let (scheme, encoded) = header.split_once(' ')?;
        let is_password = scheme.eq_ignore_ascii_case("basic");
        if !is_password && !scheme.eq_ignore_ascii_case("apikey") {
            return None;
        }
        let decoded = String::from_utf8(BASE64_STANDARD.decode(encoded.trim()).ok()?).ok()?;
        let (name, secret) = decoded.split_once(':')?;
        Some(Self {
            is_password,
            name: name.to_owned(),
            secret: secret.into(),
        })
    }
}

fn unauthenticated(reason: &str) -> Error {
    Error::new(ErrorKind::Unauthenticated, reason)
}
