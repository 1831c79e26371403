//! `coordinator credentials`: creates and edits the file of API keys and users.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand};
use reckon_base::Error;
use reckon_server::security::credentials::{self, Credential, Role};

use super::{Outcome, terminal};

#[derive(Args)]
pub struct Credentials {
    #[command(subcommand)]
    action: Action,

    /// The credentials file. It is created if it does not exist
    #[arg(long, global = true, env = "RECKON_CREDENTIALS", value_name = "FILE")]
    #[arg(default_value = "credentials.json")]
    credentials: PathBuf,
}

#[derive(Subcommand)]
enum Action {
    /// Create an API key and print it. The key cannot be shown again
    AddKey(Addition),
    /// Add a user. The password is read from the first line of standard input
    AddUser(Addition),
    /// Remove an API key or a user
    Remove {
        /// The name of the API key or the user
        name: String,
    },
    /// List the API keys and users, with their roles
    List,
}

#[derive(Args)]
struct Addition {
    /// The name of the API key or the user
    name: String,

    /// What the key or the user may do. Each role includes the ones listed before it
    #[arg(long, env = "RECKON_ROLE")]
    role: Role,

    /// Replace an existing key or user that has this name
    #[arg(long, env = "RECKON_REPLACE")]
    replace: bool,
}

impl Credentials {
    pub fn run(self) -> Result<Outcome> {
        let file = &self.credentials;
        match self.action {
            Action::AddKey(addition) => {
                let (credential, key) = Credential::api_key(&addition.name, addition.role)?;
                addition.store(file, credential)?;
                terminal::print(&key)?;
            }
            Action::AddUser(addition) => {
                let credential = Credential::password(&read_password()?, addition.role)?;
                addition.store(file, credential)?;
            }
            Action::Remove { name } => credentials::edit(file, |all| {
                let absent = || {
                    Error::illegal_argument(format!("there is no API key or user called [{name}]"))
                };
                all.remove(&name).map(drop).ok_or_else(absent)
            })?,
            Action::List => list(file)?,
        }
        Ok(Outcome::Complete)
    }
}

impl Addition {
    fn store(self, file: &Path, credential: Credential) -> reckon_base::Result<()> {
        credentials::check_name(&self.name)?;
        credentials::edit(file, |all| {
            if all.contains_key(&self.name) && !self.replace {
                let reason = format!(
                    "[{}] already exists; give --replace to overwrite it",
                    self.name
                );
                return Err(Error::illegal_argument(reason));
            }
            all.insert(self.name, credential);
            Ok(())
        })
    }
}

fn read_password() -> Result<String> {
    ensure!(
        !io::stdin().is_terminal(),
        "a terminal would show the password; pipe it in, or redirect it from a file"
    );
    let line = io::stdin().lines().next();
    let line = line.context("standard input has no password")?;
    line.context("cannot read the password")
}

fn list(file: &Path) -> Result<()> {
    for (name, credential) in credentials::read(file)? {
        let kind = if credential.is_password() {
            "user"
        } else {
            "key"
        };
        terminal::print(&format!(
            "{kind:<4}  {:<5}  {name}",
            credential.role.to_string()
        ))?;
    }
    Ok(())
}
