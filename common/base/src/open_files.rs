//! Raises the limit on open files. The usual default of 1,024 is too low for many shards or
//! clients.

use std::io;

use rustix::process::{Resource, getrlimit, setrlimit};

/// The soft limit to ask for if there is no hard limit. macOS refuses a higher soft limit, even
/// when it reports no hard limit.
const WITHOUT_HARD_LIMIT: u64 = 10_240;

/// Raises this process's soft limit as far as its hard limit allows.
pub fn raise_limit() -> io::Result<()> {
    let mut limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.unwrap_or(WITHOUT_HARD_LIMIT);
    if limit.current.is_some_and(|current| current < wanted) {
        limit.current = Some(wanted);
        setrlimit(Resource::Nofile, limit)?;
    }
    Ok(())
}
