//! The credentials file: names, their roles, and salted hashes of their secrets.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::num::NonZeroU32;
use std::path::Path;

use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD};
use reckon_base::versioned_file::{FormatVersion, folder_of};
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::transport;
use ring::rand::{SecureRandom, SystemRandom};
use ring::{hmac, pbkdf2};
use serde::{Deserialize, Serialize};

use super::secret_file;

const FORMAT_VERSION: FormatVersion = FormatVersion(1);
const PASSWORD_ROUNDS: NonZeroU32 = NonZeroU32::new(600_000).expect("it is not zero");
const MIN_PASSWORD_CHARS: usize = 8;
const MAX_NAME_BYTES: usize = 128;

/// What a credential may do. Each role includes the rights of the roles before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Read,
    Write,
    Admin,
}

impl fmt::Display for Role {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Read => "read",
            Self::Write => "write",
            Self::Admin => "admin",
        })
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Hashing {
    /// A fast hash, for API keys. They are too random to be guessed, however fast the hash is.
    HmacSha256,
    /// A deliberately slow hash, for passwords.
    Pbkdf2Sha256 { rounds: NonZeroU32 },
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Credential {
    pub role: Role,
    hashing: Hashing,
    #[serde(with = "as_base64")]
    salt: [u8; 32],
    #[serde(with = "as_base64")]
    hash: [u8; 32],
}

impl Credential {
    /// Generates an API key. Returns the credential to store, and the text that a client sends
    /// after `ApiKey`.
    pub fn api_key(name: &str, role: Role) -> Result<(Self, String)> {
        let secret = BASE64_URL_SAFE_NO_PAD.encode(random()?);
        let credential = Self::new(role, Hashing::HmacSha256, secret.as_bytes())?;
        let sent = BASE64_STANDARD.encode(format!("{name}:{secret}"));
        Ok((credential, sent))
    }

    pub fn password(password: &str, role: Role) -> Result<Self> {
        if password.chars().count() < MIN_PASSWORD_CHARS {
            return Err(Error::illegal_argument(format!(
                "a password needs at least {MIN_PASSWORD_CHARS} characters"
            )));
        }
        let rounds = PASSWORD_ROUNDS;
        Self::new(role, Hashing::Pbkdf2Sha256 { rounds }, password.as_bytes())
    }

    /// Returns a credential that matches no password, but takes as long to check as a real one.
    pub(super) fn decoy() -> Self {
        let rounds = PASSWORD_ROUNDS;
        Self {
            role: Role::Read,
            hashing: Hashing::Pbkdf2Sha256 { rounds },
            salt: [0; 32],
            hash: [0; 32],
        }
    }

    fn new(role: Role, hashing: Hashing, secret: &[u8]) -> Result<Self> {
        let salt = random()?;
        Ok(Self {
            role,
            hashing,
            salt,
            hash: hashing.hash(&salt, secret),
        })
    }

    pub fn is_password(&self) -> bool {
        self.hashing != Hashing::HmacSha256
    }

    /// True if `secret` is the right one. This is slow for a password, so keep it off tokio's
    /// threads.
    pub(super) fn matches(&self, secret: &[u8]) -> bool {
        are_equal(&self.hashing.hash(&self.salt, secret), &self.hash)
    }
}

impl Hashing {
    fn hash(self, salt: &[u8], secret: &[u8]) -> [u8; 32] {
        match self {
            Self::HmacSha256 => keyed_digest(salt, secret),
            Self::Pbkdf2Sha256 { rounds } => {
                let mut hash = [0; 32];
                pbkdf2::derive(pbkdf2::PBKDF2_HMAC_SHA256, rounds, salt, secret, &mut hash);
                hash
            }
        }
    }
}

pub(super) fn keyed_digest(key: &[u8], secret: &[u8]) -> [u8; 32] {
    let mut digest = [0; 32];
    let key = hmac::Key::new(hmac::HMAC_SHA256, key);
    digest.copy_from_slice(hmac::sign(&key, secret).as_ref());
    digest
}

/// Compares in constant time, so that the time taken does not reveal where the bytes differ.
pub(super) fn are_equal(left: &[u8], right: &[u8]) -> bool {
    subtle::ConstantTimeEq::ct_eq(left, right).into()
}

pub(super) fn random() -> Result<[u8; 32]> {
    let mut bytes = [0; 32];
    let filled = SystemRandom::new().fill(&mut bytes);
    filled.map_err(|_| Error::internal("the system gives no random numbers"))?;
    Ok(bytes)
}

pub type Credentials = BTreeMap<String, Credential>;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    format_version: u32,
    credentials: Credentials,
}

pub fn check_name(name: &str) -> Result<()> {
    let allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.@".contains(&byte);
    if (1..=MAX_NAME_BYTES).contains(&name.len()) && name.bytes().all(allowed) {
        return Ok(());
    }
    Err(Error::illegal_argument(format!(
        "a name is 1 to {MAX_NAME_BYTES} letters, digits, `-`, `_`, `.` or `@`"
    )))
}

pub fn read(path: &Path) -> Result<Credentials> {
    parse(path, &transport::read(path)?)
}

pub(super) fn parse(path: &Path, bytes: &[u8]) -> Result<Credentials> {
    // serde's message is not shown, because it quotes the file. If the wrong file was named, that
    // could leak a secret.
    let fault = match serde_json::from_slice::<Stored>(bytes) {
        Ok(stored) => match FORMAT_VERSION.check(stored.format_version) {
            Ok(()) => return Ok(stored.credentials),
            Err(error) => error.to_string(),
        },
        Err(error) => format!("see line {}, column {}", error.line(), error.column()),
    };
    Err(Error::illegal_argument(format!(
        "[{}] cannot be read as a credentials file: {fault}",
        path.display()
    )))
}

/// Changes the credentials file, and creates it if it is missing. Concurrent edits wait for each
/// other.
pub fn edit(path: &Path, change: impl FnOnce(&mut Credentials) -> Result<()>) -> Result<()> {
    let unwritable = |error: std::io::Error| {
        let reason = format!("cannot write [{}]: {error}", path.display());
        Error::new(ErrorKind::Io, reason)
    };
    // A symbolic link is followed, so that its target is replaced and the link is kept.
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    // The folder is locked instead of the file, because a lock on the file would be lost when it is
    // replaced.
    let folder = File::open(folder_of(&path)).map_err(unwritable)?;
    folder.lock().map_err(unwritable)?;
    let mut credentials = match path.try_exists().map_err(unwritable)? {
        true => read(&path)?,
        false => Credentials::new(),
    };
    change(&mut credentials)?;
    let stored = Stored {
        format_version: FORMAT_VERSION.0,
        credentials,
    };
    let bytes = serde_json::to_vec_pretty(&stored).map_err(std::io::Error::from)?;
    secret_file::replace(&path, &bytes).map_err(unwritable)
}

mod as_base64 {
    use base64::Engine;
    use base64::prelude::BASE64_STANDARD;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(bytes: &[u8; 32], out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<[u8; 32], D::Error> {
        let bytes = BASE64_STANDARD.decode(String::deserialize(input)?).ok();
        let bytes = bytes.and_then(|bytes| bytes.try_into().ok());
        bytes.ok_or_else(|| D::Error::custom("not 32 bytes in base64"))
    }
}
