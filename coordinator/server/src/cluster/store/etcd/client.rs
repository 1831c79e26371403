//! The calls to etcd. Each has a deadline.
//!
//! Calls go to the member that answered last. A call that is safe to repeat also goes to the next
//! member if the first is slow, so a member that hangs delays it only briefly.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures::stream::{self, FuturesUnordered, StreamExt};
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::etcd::kv_client::KvClient;
use reckon_proto::etcd::lease_client::LeaseClient;
use reckon_proto::etcd::watch_client::WatchClient;
use reckon_proto::etcd::{
    CompactRequest, Entry, Equality, GrantRequest, LeaseId, LeaseTerm, Operation, Put,
    RangeRequest, RangeResponse, TxnRequest, WatchRequest, WatchResponse, equality, watch_request,
};
use reckon_proto::transport::Transport;
use tokio::time::{sleep, timeout};
use tonic::transport::Channel;
use tonic::{Code, Status, Streaming};

use crate::cluster::store::Revision;

const READ_DEADLINE: Duration = Duration::from_secs(3);
/// A write takes longer than a read, because a majority of etcd's members must first store it on
/// disk.
const WRITE_DEADLINE: Duration = Duration::from_secs(10);
/// etcd hangs up on a client that pings more often than every five seconds.
const KEEP_ALIVE_INTERVAL: Duration = Duration::from_secs(10);
/// How long a member has to answer before the next member is asked as well.
const HEDGE_DELAY: Duration = Duration::from_millis(300);
/// The longest answer is the list of all keys, which takes about 100 bytes for each distinct mapping.
const MAX_ANSWER_BYTES: usize = 64 << 20;

pub struct Client {
    members: Vec<Member>,
    /// The position in `members` of the member to call first.
    preferred: AtomicUsize,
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
            preferred: AtomicUsize::new(0),
        })
    }

    /// Reads keys, and sees every write that has been acknowledged.
    pub async fn range(&self, request: RangeRequest) -> Result<RangeResponse> {
        self.call_any(|channel| {
            let request = request.clone();
            async move {
                let mut client = KvClient::new(channel).max_decoding_message_size(MAX_ANSWER_BYTES);
                Ok(client.range(request).await?.into_inner())
            }
        })
        .await
    }

    /// Reads one key with its value and its lease.
    pub async fn get(&self, key: &str) -> Result<Option<Entry>> {
        Ok(self.range(key_request(key)).await?.entries.pop())
    }

    /// Applies `operations` atomically if all `conditions` hold, and returns the new revision. The
    /// request is never retried: if the first attempt had succeeded, the retry would wrongly report
    /// a conflict.
    pub async fn transact(
        &self,
        conditions: Vec<Equality>,
        operations: Vec<Operation>,
    ) -> Result<Option<Revision>> {
        let request = TxnRequest {
            conditions,
            on_success: operations,
        };
        let position = self.preferred.load(Ordering::Relaxed);
        let write = |channel| async move { KvClient::new(channel).txn(request).await };
        let answer = self.members[position].call(WRITE_DEADLINE, write).await;
        let next = (position + 1) % self.members.len();
        let answer = answer
            .inspect_err(|_| self.preferred.store(next, Ordering::Relaxed))?
            .into_inner();
        let header = answer.header;
        let header = header.ok_or_else(|| Error::internal("etcd's answer has no revision"))?;
        Ok(answer.succeeded.then_some(Revision(header.revision)))
    }

    /// Applies `put` if its key still has the revision `expected`.
    pub async fn put_if(&self, expected: Revision, put: Put) -> Result<Option<Revision>> {
        let conditions = vec![has_revision(&put.key, expected)];
        let operation = Operation {
            put: Some(put),
            delete: None,
        };
        self.transact(conditions, vec![operation]).await
    }

    /// Lets etcd reuse the space of the values that were replaced or deleted before `revision`.
    pub async fn compact(&self, Revision(revision): Revision) -> Result<()> {
        self.call_any(|channel| async move {
            match KvClient::new(channel)
                .compact(CompactRequest { revision })
                .await
            {
                // Another client has already compacted further.
                Err(status) if status.code() == Code::OutOfRange => Ok(()),
                answer => answer.map(drop),
            }
        })
        .await
    }

    /// Returns a stream with a message for each change of `key` after this call returns.
    pub async fn watch(&self, key: &str) -> Result<Streaming<WatchResponse>> {
        self.call_any(|channel| async move {
            let create = Some(watch_request::Create { key: key.into() });
            let requests = stream::iter([WatchRequest { create }]);
            let answer = WatchClient::new(channel).watch(requests).await?;
            let mut messages = answer.into_inner();
            messages.message().await?.ok_or_else(unanswered)?;
            Ok(messages)
        })
        .await
    }

    /// Returns a new lease. If several members grant one, the unused leases simply expire.
    pub async fn grant_lease(&self, seconds: u64) -> Result<LeaseId> {
        self.call_any(|channel| async move {
            let mut leases = LeaseClient::new(channel);
            let term = leases.lease_grant(GrantRequest { seconds }).await?;
            Ok(LeaseId {
                id: term.get_ref().id,
            })
        })
        .await
    }

    pub async fn renew_lease(&self, lease: LeaseId) -> Result<LeaseTerm> {
        self.call_any(|channel| async move {
            let mut leases = LeaseClient::new(channel);
            let answer = leases.lease_keep_alive(stream::iter([lease])).await?;
            answer.into_inner().message().await?.ok_or_else(unanswered)
        })
        .await
    }

    pub async fn revoke_lease(&self, lease: LeaseId) -> Result<()> {
        let revoke = |channel| async move { LeaseClient::new(channel).lease_revoke(lease).await };
        self.call_any(revoke).await.map(drop)
    }

    /// Returns the first answer of any member to a call that is safe to repeat. A further member is
    /// asked whenever one fails, or [`HEDGE_DELAY`] passes without an answer.
    async fn call_any<T, F>(&self, send: impl Fn(Channel) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Status>>,
    {
        let (first, count, send) = (
            self.preferred.load(Ordering::Relaxed),
            self.members.len(),
            &send,
        );
        let (mut calls, mut asked) = (FuturesUnordered::new(), 0);
        loop {
            if asked < count {
                let position = (first + asked) % count;
                calls.push(async move {
                    (
                        position,
                        self.members[position].call(READ_DEADLINE, send).await,
                    )
                });
                asked += 1;
            }
            let ended = tokio::select! {
                biased;
                ended = calls.next() => ended,
                () = sleep(HEDGE_DELAY), if asked < count => None,
            };
            match ended {
                Some((position, Ok(answer))) => {
                    self.preferred.store(position, Ordering::Relaxed);
                    return Ok(answer);
                }
                Some((_, Err(error))) if asked == count && calls.is_empty() => return Err(error),
                Some((_, Err(_))) | None => {}
            }
        }
    }
}

/// Returns a request that reads the latest value of one key.
pub fn key_request(key: &str) -> RangeRequest {
    RangeRequest {
        key: key.into(),
        ..RangeRequest::default()
    }
}

/// Returns the condition that `key` was last changed at `revision`.
pub fn has_revision(key: &[u8], revision: Revision) -> Equality {
    Equality {
        target: equality::Target::ModRevision.into(),
        key: key.into(),
        mod_revision: Some(revision.0),
        value: None,
    }
}

/// Returns the condition that `key` has this value.
pub fn has_value(key: &[u8], value: Vec<u8>) -> Equality {
    Equality {
        target: equality::Target::Value.into(),
        key: key.into(),
        mod_revision: None,
        value: Some(value),
    }
}

impl Member {
    async fn call<T, F>(&self, deadline: Duration, send: impl FnOnce(Channel) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Status>>,
    {
        let fault = match timeout(deadline, send(self.channel.clone())).await {
            Ok(Ok(answer)) => return Ok(answer),
            Ok(Err(status)) if status.message().contains("database space exceeded") => {
                "has reached its storage quota, and takes no writes until its alarm is cleared; \
                 free space with `etcdctl compact` and `etcdctl defrag --cluster`, or raise \
                 --quota-backend-bytes, and then run `etcdctl alarm disarm`"
                    .to_owned()
            }
            Ok(Err(status)) => format!("is unavailable: {}", root_cause(&status)),
            Err(_) => format!("is unavailable: no answer in {deadline:?}"),
        };
        let reason = format!("etcd at {} {fault}", self.url);
        Err(Error::new(ErrorKind::StoreUnavailable, reason))
    }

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
