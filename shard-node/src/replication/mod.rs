//! Keeps the copies of a shard identical.
//!
//! A `primary` queues each write for a `sender` per replica, which delivers the changes in order to
//! that `replica`. A `recovery` sends the files of a commit ahead of such a queue. Which copies
//! exist is the coordinator's knowledge, and comes with each request.

pub mod export;
mod peers;
pub mod primary;
pub mod recovery;
pub mod replica;
mod roster;
mod sender;

pub use self::{peers::Peers, roster::Roster};
