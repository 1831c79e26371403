//! `wait_for_active_shards`: how many copies of a shard a request wants in sync before it goes on.

use std::str::FromStr;
use std::time::{Duration, Instant};

use reckon_base::{Error, ErrorKind, Result};
use tokio::time::sleep;

use super::{IndexState, Nodes};

const POLL_INTERVAL: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
pub enum ActiveCopies {
    AtLeast(u32),
    All,
}

impl Default for ActiveCopies {
    fn default() -> Self {
        Self::AtLeast(1)
    }
}

impl FromStr for ActiveCopies {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text == "all" {
            return Ok(Self::All);
        }
        text.parse().map(Self::AtLeast).map_err(|_| {
            Error::illegal_argument(format!(
                "[wait_for_active_shards] is a number of copies or [all], not [{text}]"
            ))
        })
    }
}

impl ActiveCopies {
    fn wanted_of(self, index: &IndexState) -> usize {
        match self {
            Self::AtLeast(copies) => copies as usize,
            Self::All => index.settings.number_of_replicas as usize + 1,
        }
    }

    /// Waits until the shard has enough copies that are in sync and connected. Fails at `deadline`.
    pub async fn wait(
        self,
        nodes: &Nodes,
        index: &IndexState,
        shard: u32,
        deadline: Instant,
    ) -> Result<()> {
        loop {
            let index = nodes.state().latest(index)?.clone();
            // A dead replica is listed as in sync until a write fails on it, so only connected
            // replicas count. The primary always counts, because the write itself waits for the
            // primary.
            let replicas = index.shard(shard)?.in_sync.iter();
            let in_sync = 1 + replicas.filter(|node| nodes.is_connected(node)).count();
            let wanted = self.wanted_of(&index);
            if in_sync >= wanted {
                return Ok(());
            }
            if Instant::now() >= deadline || wanted > ActiveCopies::All.wanted_of(&index) {
                let reason = format!(
                    "[wait_for_active_shards] asks for {wanted} copies, and the shard has \
                     {in_sync} in sync and connected"
                );
                return Err(Error::new(ErrorKind::ShardUnavailable, reason));
            }
            sleep(POLL_INTERVAL).await;
        }
    }
}
