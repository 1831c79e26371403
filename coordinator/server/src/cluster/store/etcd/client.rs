//! The calls to etcd. They all go to one member until it fails, and then to the next member.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures::stream;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::etcd::kv_client::KvClient;
use reckon_proto::etcd::lease_client::LeaseClient;
use reckon_proto::etcd::watch_client::WatchClient;
use reckon_proto::etcd::{
    Entry, Equality, GrantRequest, LeaseId, LeaseTerm, Operation, Put, RangeRequest, TxnRequest,
    WatchRequest, WatchResponse, equality, watch_request,
};
use reckon_proto::transport::Transport;
use tokio::time::timeout;
use tonic::transport::Channel;
use tonic::{Status, Streaming};

use crate::cluster::store::Revision;

const READ_DEADLINE: Duration = Duration::from_secs(3);
/// A write takes longer than a read, because a majority of etcd's members must first store it on
/// disk.
const WRITE_DEADLINE: Duration = Duration::from_secs(10);
/// etcd hangs up on a client that pings more often than every five seconds.
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(10);

pub struct Client {
    members: Vec<Member>,
    /// Calls go to the member at `turn % members.len()`. `turn` increases whenever that member
    /// fails.
    turn: AtomicUsize,
}

struct Member {
    url: String,
    channel: Channel,
}

impl Client {
    pub fn new(urls: &[String], transport: &Transport) -> Result<Self> {
        if urls.is_empty() {
            return Err(Error::illegal_argument("etcd needs at least one URL"));
        }
        let members = urls.iter().map(|url| Member::new(url, transport));
        Ok(Self {
            members: members.collect::<Result<_>>()?,
            turn: AtomicUsize::new(0),
        })
    }

    /// Reads `key`, and sees every write that has been acknowledged. Tries each member until one
    /// answers.
    pub async fn get(&self, key: &str, with_value: bool) -> Result<Option<Entry>> {
        let read = |channel| async move {
            let request = RangeRequest {
                key: key.into(),
                keys_only: !with_value,
            };
            let answer = KvClient::new(channel).range(request).await?;
            Ok(answer.into_inner().entries.pop())
        };
        for _ in 1..self.members.len() {
            if let Ok(entry) = self.call(READ_DEADLINE, read).await {
                return Ok(entry);
            }
        }
        self.call(READ_DEADLINE, read).await
    }

    /// Applies `put` if its key still has the revision `expected`. The request is never retried: if
    /// the first attempt had succeeded, the retry would wrongly report a conflict.
    pub async fn put_if(&self, expected: Revision, put: Put) -> Result<Option<Revision>> {
        let request = TxnRequest {
            conditions: vec![Equality {
                target: equality::Target::ModRevision.into(),
                key: put.key.clone(),
                mod_revision: Some(expected.0),
            }],
            on_success: vec![Operation { put: Some(put) }],
        };
        let write = |channel| async move { KvClient::new(channel).txn(request).await };
        let answer = self.call(WRITE_DEADLINE, write).await?.into_inner();
        let header = answer.header;
        let header = header.ok_or_else(|| Error::internal("etcd's answer has no revision"))?;
        Ok(answer.succeeded.then_some(Revision(header.revision)))
    }

    /// Returns a stream with a message for each change of `key` after this call returns.
    pub async fn watch(&self, key: &str) -> Result<Streaming<WatchResponse>> {
        let create = Some(watch_request::Create { key: key.into() });
        self.call(READ_DEADLINE, |channel| async move {
            let requests = stream::iter([WatchRequest { create }]);
            let answer = WatchClient::new(channel).watch(requests).await?;
            let mut messages = answer.into_inner();
            messages.message().await?.ok_or_else(unanswered)?;
            Ok(messages)
        })
        .await
    }

    pub async fn grant_lease(&self, seconds: u64) -> Result<LeaseId> {
        self.call(WRITE_DEADLINE, |channel| async move {
            let mut leases = LeaseClient::new(channel);
            let term = leases.lease_grant(GrantRequest { seconds }).await?;
            Ok(LeaseId {
                id: term.get_ref().id,
            })
        })
        .await
    }

    pub async fn renew_lease(&self, lease: LeaseId) -> Result<LeaseTerm> {
        self.call(READ_DEADLINE, |channel| async move {
            let mut leases = LeaseClient::new(channel);
            let answer = leases.lease_keep_alive(stream::iter([lease])).await?;
            answer.into_inner().message().await?.ok_or_else(unanswered)
        })
        .await
    }

    pub async fn revoke_lease(&self, lease: LeaseId) -> Result<()> {
        let revoke = |channel| async move { LeaseClient::new(channel).lease_revoke(lease).await };
        self.call(READ_DEADLINE, revoke).await.map(drop)
    }

    async fn call<T, F>(&self, deadline: Duration, send: impl FnOnce(Channel) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Status>>,
    {
        let turn = self.turn.load(Ordering::Relaxed);
        let member = &self.members[turn % self.members.len()];
        let cause = match timeout(deadline, send(member.channel.clone())).await {
            Ok(Ok(answer)) => return Ok(answer),
            Ok(Err(status)) => root_cause(&status),
            Err(_) => format!("no answer in {deadline:?}"),
        };
        self.turn.fetch_max(turn + 1, Ordering::Relaxed);
        let reason = format!("etcd at {} is unavailable: {cause}", member.url);
        Err(Error::new(ErrorKind::StoreUnavailable, reason))
    }
}

impl Member {
    fn new(url: &str, transport: &Transport) -> Result<Self> {
        let refuse = |fault: &str| Error::illegal_argument(format!("the etcd URL [{url}] {fault}"));
        let endpoint = match url.trim_end_matches('/').split_once("://") {
            Some(("https", address)) if transport.is_tls() => transport.endpoint(address).ok(),
            Some(("https", _)) => return Err(refuse("needs the cluster's TLS certificates")),
            Some(("http", address)) => Transport::plain().endpoint(address).ok(),
            _ => None,
        };
        let endpoint = endpoint
            .filter(|endpoint| endpoint.uri().port().is_some() && endpoint.uri().path() == "/")
            .ok_or_else(|| refuse("is not http://HOST:PORT or https://HOST:PORT"))?;
        let channel = endpoint
            .tcp_nodelay(true)
            .connect_timeout(READ_DEADLINE)
            .http2_keep_alive_interval(KEEP_ALIVE_INTERVAL)
            .keep_alive_timeout(READ_DEADLINE)
            .connect_lazy();
        Ok(Self {
            url: url.to_owned(),
            channel,
        })
    }
}

fn unanswered() -> Status {
    Status::unavailable("it ended the call without an answer")
}

fn root_cause(status: &Status) -> String {
    let causes = std::iter::successors(std::error::Error::source(status), |cause| cause.source());
    let root = causes.last();
    root.map_or_else(|| status.message().to_owned(), ToString::to_string)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_url_needs_a_scheme_and_a_port_and_nothing_more() {
        let is_accepted = |url| Member::new(url, &Transport::plain()).is_ok();
        assert!(is_accepted("http://127.0.0.1:1") && is_accepted("http://[::1]:1/"));
        for url in [
            "127.0.0.1:1",
            "http://127.0.0.1",
            "http://127.0.0.1:1/v3",
            "https://127.0.0.1:1",
        ] {
            assert!(!is_accepted(url), "{url}");
        }
    }
}
