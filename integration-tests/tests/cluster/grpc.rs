//! Tests the public gRPC search service, and the health service of both binaries.

use anyhow::{Context, Result, bail};
use reckon_integration_tests::Cluster;
use reckon_proto::search::search_chunk::Content;
use reckon_proto::search::search_client::SearchClient;
use reckon_proto::search::{SearchRequest, Summary};
use serde_json::{Value, json};
use tonic::transport::Channel;
use tonic::{Code, Status};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

use crate::posts::{create_posts, write_posts};

async fn connect(address: &str) -> Result<Channel> {
    Ok(Channel::from_shared(format!("http://{address}"))?
        .connect()
        .await?)
}

/// Searches over gRPC. Returns the summary, and the JSON reply joined from its chunks.
async fn search(cluster: &Cluster, index: &str, body: &str) -> Result<(Summary, Value)> {
    let mut client = SearchClient::new(connect(&cluster.grpc_address()?).await?);
    let request = SearchRequest {
        index: index.to_owned(),
        body_json: body.to_owned(),
        ..SearchRequest::default()
    };
    let mut chunks = client.search(request).await?.into_inner();
    let (mut summary, mut reply) = (None, Vec::new());
    while let Some(chunk) = chunks.message().await? {
        match (chunk.content, &summary) {
            (Some(Content::Summary(first)), None) => summary = Some(first),
            (Some(Content::ReplyJson(piece)), Some(_)) => reply.extend(piece),
            (other, _) => bail!("{other:?} is out of place"),
        }
    }
    Ok((
        summary.context("there is no summary")?,
        serde_json::from_slice(&reply)?,
    ))
}

#[tokio::test]
async fn a_search_returns_the_same_reply_as_over_rest() -> Result<()> {
    let cluster = Cluster::start(2)?;
    create_posts(&cluster.http, 3)?;
    // Together, these posts are larger than the biggest message that a gRPC client accepts.
    let post = |n| {
        (
            n,
            json!({"n": n, "tags": format!("{n}{}", "x".repeat(25_000))}),
        )
    };
    write_posts(&cluster.http, (0..200).map(post))?;
    let tags = json!({"terms": {"field": "tags", "size": 2, "shard_size": 2}});
    let body = json!({"size": 200, "sort": "n", "track_total_hits": 5, "aggs": {"tags": tags}});

    let (summary, reply) = search(&cluster, "posts", &body.to_string()).await?;
    assert_eq!((summary.total_hits, summary.shards), (200, 3));
    assert_eq!((summary.timed_out, summary.failures.len()), (false, 0));
    assert_eq!(reply["took"], summary.took_millis);
    let mut rest = cluster.http.post("/posts/_search", body)?;
    assert_eq!((summary.warnings.len(), rest.warnings.len()), (1, 1));
    assert!(rest.warnings[0].contains(&summary.warnings[0]));
    rest.body["took"] = reply["took"].clone();
    assert!(rest.body == reply, "the replies differ");
    Ok(())
}

#[tokio::test]
async fn a_refused_search_ends_with_a_status() -> Result<()> {
    let cluster = Cluster::start(1)?;
    create_posts(&cluster.http, 1)?;
    let cases = [
        ("absent", "", Code::NotFound, "index_not_found_exception"),
        ("posts", r#"{"sise": 1}"#, Code::InvalidArgument, "[sise]"),
        ("posts", "{", Code::InvalidArgument, "_exception: "),
    ];
    for (index, body, code, part) in cases {
        let status: Status = search(&cluster, index, body)
            .await
            .unwrap_err()
            .downcast()?;
        assert_eq!(status.code(), code, "{status}");
        assert!(status.message().contains(part), "{status}");
    }
    assert_eq!(search(&cluster, "", "").await?.0.shards, 1);
    Ok(())
}

#[tokio::test]
async fn both_binaries_report_their_health() -> Result<()> {
    let cluster = Cluster::start(1)?;
    let servers = [
        (&*cluster.grpc_address()?, "reckon.search.v1.Search"),
        (cluster.nodes[0].address(), "reckon.shard.v1.ShardSearch"),
    ];
    for (address, own_service) in servers {
        let mut client = HealthClient::new(connect(address).await?);
        for service in ["", own_service].map(str::to_owned) {
            let health = client.check(HealthCheckRequest { service }).await?;
            assert_eq!(health.get_ref().status(), ServingStatus::Serving);
        }
    }
    Ok(())
}
