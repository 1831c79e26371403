//! `coordinator certs`: creates a certificate authority, and a certificate for each process.

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use reckon_server::security::certificates::{self, AUTHORITY_DAYS, Pair, PairFiles};

use super::{Outcome, terminal};

const AUTHORITY: &str = "ca";

#[derive(Args)]
pub struct Certs {
    /// One argument for each certificate: its host names and IP addresses, separated by commas. The
    /// files are named after the first host
    #[arg(required = true, value_name = "HOSTS", value_parser = hosts)]
    certificates: Vec<Hosts>,

    /// The directory to write the files to. If it already holds an authority, that authority signs
    /// the new certificates
    #[arg(long, env = "RECKON_OUT", value_name = "DIR", default_value = "certs")]
    out: PathBuf,

    /// The number of days for which the certificates are valid
    #[arg(long, env = "RECKON_DAYS", value_name = "N", default_value_t = 825)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=i64::from(AUTHORITY_DAYS)))]
    days: u16,
}

/// The hosts of one certificate. The list is never empty.
#[derive(Clone)]
struct Hosts(Vec<String>);

fn hosts(text: &str) -> Result<Hosts> {
    let hosts: Vec<String> = text.split(',').map(str::to_owned).collect();
    for host in &hosts {
        ensure!(
            certificates::is_host(host),
            "[{host}] is neither a DNS name nor an IP address"
        );
    }
    Ok(Hosts(hosts))
}

impl Certs {
    pub fn run(self) -> Result<Outcome> {
        self.check_names_are_free()?;
        std::fs::create_dir_all(&self.out)
            .with_context(|| format!("cannot make [{}]", self.out.display()))?;
        let authority = self.authority()?;
        for Hosts(hosts) in &self.certificates {
            let pair = certificates::issue(&authority, hosts, self.days)?;
            store(&PairFiles::new(&self.out, &hosts[0]), &pair)?;
        }
        Ok(Outcome::Complete)
    }

    fn check_names_are_free(&self) -> Result<()> {
        let mut taken = HashSet::from([AUTHORITY]);
        for Hosts(hosts) in &self.certificates {
            let files = PairFiles::new(&self.out, &hosts[0]);
            ensure!(
                taken.insert(&hosts[0]) && !files.any_exists(),
                "[{}] is already in use; remove it and its key, or list another host first",
                files.certificate.display()
            );
        }
        Ok(())
    }

    /// Reads the authority in the output directory, or creates one if there is none.
    fn authority(&self) -> Result<Pair> {
        let files = PairFiles::new(&self.out, AUTHORITY);
        if files.any_exists() {
            return Ok(files.read()?);
        }
        let authority = certificates::new_authority()?;
        store(&files, &authority)?;
        Ok(authority)
    }
}

fn store(files: &PairFiles, pair: &Pair) -> Result<()> {
    files.create(pair)?;
    let (certificate, key) = (files.certificate.display(), files.key.display());
    terminal::print(&format!("wrote {certificate} and {key}"))
}
