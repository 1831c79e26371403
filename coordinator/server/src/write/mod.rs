//! Writes documents, singly or in bulk. Each item succeeds or fails independently of the others.
//!
//! The coordinator forwards documents as slices of the request's body, without parsing them. Shards
//! parse them, and send back the documents that have fields that the mapping lacks. `growth.rs`
//! adds those fields, and the write is sent again.
//!
//! A bulk request goes through `bulk.rs` (parse), `destination.rs` (resolve aliases), `queue.rs`
//! (batch by shard) and `delivery.rs` (send to the primary).

pub mod bulk;
pub mod by_query;
mod delivery;
mod destination;
mod growth;
mod item;
mod mapping_edit;
mod queue;
mod record;
mod stored_scripts;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::join_all;
use reckon_base::quota::Quota;
use reckon_base::{ErrorKind, Result};
use reckon_proto::shard::OperationResult;

pub use self::item::{Item, Metadata, VERSION_TYPES};
pub use self::mapping_edit::MappingEdit;
use self::queue::ShardQueue;
use crate::cluster::{ActiveCopies, Cluster, IndexSpec, IndexState};
use crate::ids::IdGenerator;
use crate::observe::metrics::Metrics;
use crate::offload;

/// How long a write waits for nodes to apply a new index or an extended mapping.
const DEFINITION_TIMEOUT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy)]
pub struct Options {
    /// If true, the writes become visible to searches before the reply is sent.
    pub refresh: bool,
    /// How long to wait for a shard whose primary is unavailable. `None` uses the defaults.
    pub timeout: Option<Duration>,
    pub active_copies: ActiveCopies,
}

/// The result of writing one item.
pub type Outcome = Result<OperationResult>;

/// Outcomes, each with the position of its item in the request.
type Outcomes = Vec<(usize, Outcome)>;

/// The entry point for all writes.
pub struct WriteService {
    cluster: Arc<Cluster>,
    /// Counts the write requests that are under way.
    pending: Arc<Quota>,
    metrics: Arc<Metrics>,
    ids: IdGenerator,
}

impl WriteService {
    pub fn new(cluster: Arc<Cluster>, pending: Arc<Quota>, metrics: Arc<Metrics>) -> Self {
        Self {
            cluster,
            pending,
            metrics,
            ids: IdGenerator::default(),
        }
    }

    /// Writes `items`, and returns each with its outcome. Writes to one document keep their order.
    pub async fn execute(
        &self,
        items: Vec<Item>,
        options: Options,
    ) -> Result<Vec<(Item, Outcome)>> {
        self.execute_with_edit(items, options, &MappingEdit::default())
            .await
    }

    /// Works like [`Self::execute`], and applies `edit` to the indices that get a valid document.
    pub async fn execute_with_edit(
        &self,
        items: Vec<Item>,
        options: Options,
        edit: &MappingEdit,
    ) -> Result<Vec<(Item, Outcome)>> {
        let (started, settings) = (Instant::now(), self.cluster.state().settings().clone());
        let _admitted = self.pending.take(1, settings.max_pending_writes)?;
        let written = write_all(&self.cluster, &self.ids, items, options, edit).await?;
        record::ended(&self.metrics, &settings, &written, started.elapsed());
        Ok(written)
    }
}

async fn write_all(
    cluster: &Cluster,
    ids: &IdGenerator,
    mut items: Vec<Item>,
    options: Options,
    edit: &MappingEdit,
) -> Result<Vec<(Item, Outcome)>> {
    let confirmed = cluster.state_service.confirm().await;
    destination::resolve(&cluster.state(), confirmed.err().as_ref(), &mut items);
    assign_ids(ids, &mut items);
    if items.iter().any(|item| item.stored_script.is_some()) {
        let scripts = Arc::clone(&cluster.state().scripts);
        items = offload::run(move || {
            stored_scripts::insert_texts(&mut items, &scripts);
            Ok(items)
        })
        .await?;
    }
    let mut outcomes = Outcomes::with_capacity(items.len());
    let mut by_index = BTreeMap::<&str, Vec<usize>>::new();
    for (position, item) in items.iter().enumerate() {
        match &item.refusal {
            Some(error) => outcomes.push((position, Err(error.clone()))),
            None => by_index.entry(&item.index).or_default().push(position),
        }
    }
    let mut writes = Vec::new();
    for (name, positions) in &by_index {
        writes.push(write_to_index(
            cluster, name, &items, positions, options, edit,
        ));
    }
    outcomes.extend(join_all(writes).await.into_iter().flatten());
    debug_assert_eq!(outcomes.len(), items.len());
    offload::sized(size_of_val(&items[..]), move || {
        outcomes.sort_by_key(|(position, _)| *position);
        let outcomes = outcomes.into_iter().map(|(_, outcome)| outcome);
        Ok(items.into_iter().zip(outcomes).collect())
    })
    .await
}

fn assign_ids(ids: &IdGenerator, items: &mut [Item]) {
    let count = items.iter().filter(|item| item.operation.id_is_new).count();
    let without_id = items.iter_mut().filter(|item| item.operation.id_is_new);
    for (item, id) in without_id.zip(ids.take(count)) {
        item.operation.id = id;
    }
}

/// Writes the items at `positions`, which all go to the index `name`.
async fn write_to_index(
    cluster: &Cluster,
    name: &str,
    items: &[Item],
    positions: &[usize],
    options: Options,
    edit: &MappingEdit,
) -> Outcomes {
    let may_create = positions
        .iter()
        .any(|position| items[*position].creates_index());
    let index = match find_or_create(cluster, name, may_create).await {
        Ok(index) => index,
        Err(error) => {
            return positions
                .iter()
                .map(|position| (*position, Err(error.clone())))
                .collect();
        }
    };
    let mut queues = BTreeMap::new();
    let mut refused = Outcomes::new();
    for &position in positions {
        if let Err(error) = index.check_routing(items[position].operation.routing.as_deref()) {
            refused.push((position, Err(error)));
            continue;
        }
        let shard = index.shard_for(&items[position].routing());
        let queue = queues
            .entry(shard)
            .or_insert_with(|| ShardQueue::new(shard, items, options));
        queue.push(position);
    }
    let mut queues: Vec<ShardQueue> = queues.into_values().collect();
    if let Err(error) = send_all(cluster, &index, edit, &mut queues).await {
        queues.iter_mut().for_each(|queue| queue.fail_rest(&error));
    }
    let sent = queues.into_iter().flat_map(ShardQueue::into_outcomes);
    let outcomes: Outcomes = sent.chain(refused).collect();
    if edit.concerns(name)
        && outcomes.iter().any(|(_, outcome)| outcome.is_ok())
        && let Err(error) = edit.store(cluster, &index).await
    {
        // The documents have been written, so a failure to store the edit is only logged.
        tracing::debug!(index = name, %error, "cannot store the mapping that a write implies");
    }
    outcomes
}

/// Sends every queue to its shard. Whenever shards report unmapped fields, extends the mapping and
/// sends again.
async fn send_all(
    cluster: &Cluster,
    index: &IndexState,
    edit: &MappingEdit,
    queues: &mut [ShardQueue<'_>],
) -> Result<()> {
    loop {
        let index = cluster.state().latest(index)?.clone();
        let mut sends = Vec::new();
        for queue in queues.iter_mut() {
            sends.push(queue.send(cluster, &index));
        }
        let unmapped: Vec<_> = join_all(sends).await.into_iter().flatten().collect();
        if unmapped.is_empty() {
            return Ok(());
        }
        let refusals = growth::grow(cluster, &index, edit, unmapped).await?;
        queues.iter_mut().for_each(|queue| queue.refuse(&refusals));
    }
}

/// Returns the index `name`. If the index is missing and `may_create` is true, it is created first.
async fn find_or_create(
    cluster: &Cluster,
    name: &str,
    may_create: bool,
) -> Result<Arc<IndexState>> {
    if may_create && cluster.state().index(name).is_err() {
        match cluster
            .indices
            .create(name, IndexSpec::default(), DEFINITION_TIMEOUT)
            .await
        {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
            _ => {}
        }
    }
    cluster.state().index(name).cloned()
}
