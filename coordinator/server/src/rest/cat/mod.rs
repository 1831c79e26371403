//! `_cat`: the cluster as tables.

mod table;

use std::sync::Arc;

use axum::extract::State;
use axum::response::IntoResponse;
use reckon_base::{Result, json};
use reckon_proto::shard::ShardDescription;

use self::table::{Cell, Column, View};
use super::aliases::is_chosen;
use super::info::CLUSTER_NAME;
use super::{ApiResult, Params};
use crate::cluster::{Cluster, Health, IndexOptions, NodeId, ShardReports, Status};
use crate::search::{Call, SearchBody, SearchService};

type Rows = Vec<Vec<Cell>>;

#[derive(Clone, Copy, PartialEq)]
enum Subject {
    Aliases,
    Count,
    Health,
    Indices,
    Nodes,
    Shards,
}

const TABLES: [(&str, (Subject, &[Column])); 6] = [
    ("aliases", (Subject::Aliases, ALIASES)),
    ("count", (Subject::Count, COUNT)),
    ("health", (Subject::Health, HEALTH)),
    ("indices", (Subject::Indices, INDICES)),
    ("nodes", (Subject::Nodes, NODES)),
    ("shards", (Subject::Shards, SHARDS)),
];

pub async fn list(params: Params) -> ApiResult {
    params.finish()?;
    let lines = TABLES.map(|(name, _)| format!("/_cat/{name}\n"));
    Ok(lines.concat().into_response())
}

pub async fn get(
    State(cluster): State<Arc<Cluster>>,
    State(searches): State<Arc<SearchService>>,
    mut params: Params,
) -> ApiResult {
    let (subject, columns) = json::choice("_cat", &params.segment("table").into(), &TABLES)?;
    let (expression, options) = (params.index(), params.index_options()?);
    let only = match subject {
        Subject::Indices => params.choice("health", &Status::NAMES)?,
        Subject::Aliases | Subject::Count | Subject::Health | Subject::Nodes | Subject::Shards => {
            None
        }
    };
    let view = View::read(params, columns)?;
    let rows = match subject {
        Subject::Aliases => aliases(&cluster, &expression),
        Subject::Count => count(searches, expression, options).await?,
        Subject::Health => health(&cluster, &expression, options).await?,
        Subject::Indices => indices(&cluster, &expression, options, only).await?,
        Subject::Nodes => nodes(&cluster).await,
        Subject::Shards => shards(&cluster, &expression, options).await?,
    };
    view.show(rows).await
}

const ALIASES: &[Column] = &[
    "alias,a",
    "index,i,idx",
    "filter,f,fi",
    "routing.index,ri",
    "routing.search,rs",
    "is_write_index,w",
];

fn aliases(cluster: &Cluster, patterns: &str) -> Rows {
    let or_dash = |text: Option<String>| Cell::Text(text.unwrap_or_else(|| "-".into()));
    let mut rows = Rows::new();
    for index in cluster.state().indices.values() {
        for (name, alias) in index
            .aliases
            .iter()
            .filter(|(name, _)| is_chosen(patterns, name))
        {
            rows.push(vec![
                Cell::text(name),
                Cell::text(&index.name),
                or_dash(alias.filter.as_ref().map(|_| "*".into())),
                or_dash(alias.index_routing.clone()),
                or_dash(alias.search_routing.clone()),
                or_dash(alias.is_write_index.map(|flag| flag.to_string())),
            ]);
        }
    }
    rows
}

const COUNT: &[Column] = &["epoch,t,time", "timestamp,ts,hms", "count,dc,docs.count"];

async fn count(
    searches: Arc<SearchService>,
    expression: String,
    options: IndexOptions,
) -> Result<Rows> {
    let mut call = Call::new(expression);
    call.index_options = options;
    call.allows_partial_results = false;
    let total = searches
        .search(call, SearchBody::counting(None))
        .await?
        .hits
        .total;
    Ok(timestamped_row([Cell::Number(total)]))
}

const HEALTH: &[Column] = &[
    "epoch,t,time",
    "timestamp,ts,hms",
    "cluster,cl",
    "status,st",
    "node.total,nt",
    "node.data,nd",
    "shards,sh",
    "pri,p",
    "relo,r",
    "init,i",
    "unassign,u",
    "unassign.pri,up",
    "pending_tasks,pt",
    "max_task_wait_time,mtwt",
    "active_shards_percent,asp",
];

async fn health(cluster: &Cluster, expression: &str, options: IndexOptions) -> Result<Rows> {
    let health = Health::check(&cluster.nodes, expression, options).await?;
    let (total, nodes) = (health.total, health.connected_nodes as u64);
    Ok(timestamped_row([
        Cell::text(CLUSTER_NAME),
        Cell::text(total.status.name()),
        Cell::Number(nodes),
        Cell::Number(nodes),
        Cell::Number(total.active_shards),
        Cell::Number(total.active_primary_shards),
        Cell::Number(total.relocating_shards),
        Cell::Number(total.initializing_shards),
        Cell::Number(total.unassigned_shards),
        Cell::Number(total.unassigned_primary_shards),
        // There are never pending tasks, because Reckon has no queue of state changes.
        Cell::Number(0),
        Cell::text("-"),
        Cell::Text(format!("{:.1}%", total.active_percent())),
    ]))
}

/// Returns a single row: the current time, followed by `cells`.
fn timestamped_row(cells: impl IntoIterator<Item = Cell>) -> Rows {
    let now = jiff::Timestamp::now();
    let time = [
        Cell::text(now.as_second()),
        Cell::text(now.strftime("%H:%M:%S")),
    ];
    vec![time.into_iter().chain(cells).collect()]
}

const INDICES: &[Column] = &[
    "health,h",
    "status,s",
    "index,i,idx",
    "uuid,id",
    "pri,p",
    "rep,r",
    "docs.count,dc",
    "docs.deleted,dd",
    "store.size,ss",
    "pri.store.size",
];

async fn indices(
    cluster: &Cluster,
    expression: &str,
    options: IndexOptions,
    only: Option<Status>,
) -> Result<Rows> {
    // A missing index must be an error here, but the health check would only report it as red.
    cluster.state().resolve(expression, options)?;
    let health = Health::check(&cluster.nodes, expression, options).await?;
    let reports = cluster.nodes.reports().await;
    let shard_reports = ShardReports::of(&reports);
    let mut rows = Rows::new();
    for (index, counts) in health.indices.values() {
        if only.is_some_and(|status| status != counts.status) {
            continue;
        }
        let sum = |measure: fn(&ShardDescription) -> u64| {
            let shards = index
                .numbered_shards()
                .filter_map(|(number, _)| shard_reports.shard(index, number));
            shards.map(measure).sum()
        };
        let copies = index
            .numbered_shards()
            .flat_map(|(number, _)| shard_reports.copies(index, number));
        let all_bytes = copies.filter_map(|copy| Some(copy.report?.bytes_on_disk));
        rows.push(vec![
            Cell::text(counts.status.name()),
            Cell::text("open"),
            Cell::text(&index.name),
            Cell::text(&index.uuid),
            Cell::Number(index.settings.number_of_shards.into()),
            Cell::Number(index.settings.number_of_replicas.into()),
            Cell::Number(sum(|shard| shard.documents)),
            Cell::Number(sum(|shard| shard.deleted_documents)),
            Cell::Bytes(all_bytes.sum()),
            Cell::Bytes(sum(|shard| shard.bytes_on_disk)),
        ]);
    }
    Ok(rows)
}

const NODES: &[Column] = &[
    "ip,i",
    "port,po",
    "node.role,r,role",
    "status,st",
    "shards,sh",
    "version,v",
    "name,n,id",
];

async fn nodes(cluster: &Cluster) -> Rows {
    let reports = cluster.nodes.reports().await;
    let state = cluster.state();
    let row = |(id, address): (&NodeId, &String)| {
        let (host, port) = host_and_port(address);
        let node = reports.get(id);
        vec![
            Cell::text(host),
            Cell::text(port),
            Cell::text("d"),
            Cell::text(match node {
                Some(_) if state.draining.contains(id) => "draining",
                Some(_) => "up",
                None => "down",
            }),
            node.map_or(Cell::Unknown, |node| Cell::Number(node.shards.len() as u64)),
            node.map_or(Cell::Unknown, |node| Cell::text(&node.version)),
            Cell::text(id),
        ]
    };
    state.nodes.iter().map(row).collect()
}

const SHARDS: &[Column] = &[
    "index,i,idx",
    "shard,s,sh",
    "prirep,p,pr",
    "state,st",
    "docs,d,dc",
    "store,sto",
    "ip",
    "node,n",
];

async fn shards(cluster: &Cluster, expression: &str, options: IndexOptions) -> Result<Rows> {
    let state = cluster.state();
    let indices = state.resolve(expression, options)?;
    let reports = cluster.nodes.reports().await;
    let shard_reports = ShardReports::of(&reports);
    let mut rows = Rows::new();
    for index in indices {
        for (number, _) in index.numbered_shards() {
            for copy in shard_reports.copies(&index, number) {
                let address = copy.node.and_then(|node| state.nodes.get(node));
                rows.push(vec![
                    Cell::text(&index.name),
                    Cell::Number(number.into()),
                    Cell::text(if copy.is_primary { "p" } else { "r" }),
                    Cell::text(copy.phase.name()),
                    copy.report
                        .map_or(Cell::Unknown, |shard| Cell::Number(shard.documents)),
                    copy.report
                        .map_or(Cell::Unknown, |shard| Cell::Bytes(shard.bytes_on_disk)),
                    address.map_or(Cell::Unknown, |address| {
                        Cell::text(host_and_port(address).0)
                    }),
                    copy.node.map_or(Cell::Unknown, Cell::text),
                ]);
            }
        }
    }
    Ok(rows)
}

fn host_and_port(address: &str) -> (&str, &str) {
    address.rsplit_once(':').unwrap_or((address, ""))
}
