//! The top-N protocol, which finds the exact winners among the keys of a `terms` aggregation or the
//! groups of a `collapse`. It follows TPUT (Cao and Wang, 2004).
//!
//! Each shard sees only its own share of a key, so the shards' own best keys may not be the
//! winners. The coordinator repeats these steps for each parent bucket:
//!
//! 1. Every shard lists its best keys. The end of a list bounds the keys that the shard left out.
//! 2. The listed keys that could still win are the *candidates*. The coordinator looks them up on
//!    every shard, which completes their values.
//! 3. The N-th best complete value is the *threshold*. If no unlisted key can reach the threshold,
//!    the best N candidates are the winners. Otherwise the shards send longer lists.
//!
//! If the lists would grow too long, or the order has no bounds, the coordinator scans every key
//! instead. `docs/exact-rankings.md` works a small proof through with numbers.
//!
//! [`Proof`] runs these steps. The caller supplies the order as a [`Ranking`], and the arithmetic
//! of its sort values as [`Bounds`].

mod key_stream;
mod proof;
mod ranking;
mod scan;
mod subject;

pub(crate) use self::key_stream::KeyStream;
pub(crate) use self::proof::{Bounds, Candidates, MAX_LISTED_KEYS, Proof};
pub(crate) use self::ranking::Ranking;
pub(crate) use self::scan::Scan;
pub(crate) use self::subject::Subject;
