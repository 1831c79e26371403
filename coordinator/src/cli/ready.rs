//! `coordinator ready`: asks a coordinator or a shard node whether it is ready.

use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Args;

use super::connection::Connection;
use super::{Outcome, terminal};

const EXAMPLES: &str = "\
Examples:
  coordinator ready                                         asks the coordinator on this machine
  coordinator ready --url http://127.0.0.1:9302 --wait 600  waits for the shard node with this --metrics address";

/// A process that is still starting accepts a connection, but does not answer on it.
const ANSWER_DEADLINE: Duration = Duration::from_secs(5);
const RETRY_INTERVAL: Duration = Duration::from_millis(250);

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Ready {
    /// Keep asking for up to this many seconds, until the process is ready
    #[arg(long, env = "RECKON_WAIT", value_name = "SECONDS", default_value_t = 0)]
    wait: u32,

    #[command(flatten)]
    connection: Connection,
}

impl Ready {
    pub fn run(self) -> Result<Outcome> {
        let client = self.connection.client().with_timeout(ANSWER_DEADLINE);
        let (started, wait) = (Instant::now(), Duration::from_secs(self.wait.into()));
        let reply = loop {
            match client.get("/_ready") {
                Err(_) if started.elapsed() < wait => std::thread::sleep(RETRY_INTERVAL),
                outcome => break outcome?,
            }
        };
        terminal::print(&reply.text)?;
        Ok(Outcome::Complete)
    }
}
