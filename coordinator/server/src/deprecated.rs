//! Released methods that have been renamed or moved. Each forwards to its replacement.

use std::sync::Arc;
use std::time::{Duration, Instant};

use reckon_base::Error;
use reckon_base::Result;
use reckon_proto::shard::Document;
use reckon_proto::shard::maintain_request::Task;
use reckon_schema::mapping::Mapping;

use crate::cluster::templates::{Kind, Template, Templates};
use crate::cluster::{
    ActiveCopies, Cluster, ClusterState, CopyChoice, DocumentName, Health, IndexOptions, IndexSpec,
    IndexState, MaintenanceOutcome, Node, NodeId, NodeReports, ResolvedIndex,
};
use crate::rest::Params;

impl Cluster {
    #[deprecated(note = "use `StateService::is_leader`")]
    pub fn is_leader(&self) -> bool {
        self.state_service.is_leader()
    }

    #[deprecated(note = "use `StateService::default_replicas`")]
    pub fn default_replicas(&self) -> u32 {
        self.state_service.default_replicas()
    }

    #[deprecated(note = "use `StateService::update`")]
    pub async fn update<T>(
        self: &Arc<Self>,
        change: impl FnMut(&mut ClusterState) -> Result<T>,
    ) -> Result<T> {
        self.state_service.update(change).await
    }

    #[deprecated(note = "use `StateService::reload`")]
    pub async fn reload(&self) -> Result<()> {
        self.state_service.reload().await
    }

    #[deprecated(note = "use `StateService::catch_up`")]
    pub async fn catch_up(&self) {
        self.state_service.catch_up().await;
    }

    #[deprecated(note = "use `StateService::resign`")]
    pub async fn resign(&self) {
        self.state_service.resign().await
    }

    #[deprecated(note = "use `ClusterState::fail_replicas`")]
    pub async fn fail_copies(
        self: &Arc<Self>,
        index: &IndexState,
        shard: u32,
        term: u64,
        nodes: &[NodeId],
    ) -> Result<bool> {
        self.state_service
            .update(|state| state.fail_replicas(index, shard, term, nodes))
            .await
    }

    #[deprecated(note = "use `Nodes::any`")]
    pub fn any_node(&self) -> Result<Arc<Node>> {
        self.nodes.any()
    }

    #[deprecated(note = "use `Nodes::get`")]
    pub fn node(&self, id: &NodeId) -> Result<Arc<Node>> {
        self.nodes.get(id)
    }

    #[deprecated(note = "use `Nodes::reports`")]
    pub async fn survey(self: &Arc<Self>) -> NodeReports {
        self.nodes.reports().await
    }

    #[deprecated(note = "use `Nodes::awaited_addresses`")]
    pub fn awaited_addresses(&self) -> Vec<String> {
        self.nodes.awaited_addresses()
    }

    #[deprecated(note = "use `Nodes::join`")]
    pub async fn join(self: &Arc<Self>, address: &str) -> Result<NodeId> {
        self.nodes.join(address).await
    }

    #[deprecated(note = "use `Nodes::forget`")]
    pub async fn forget_node(self: &Arc<Self>, id: &NodeId) -> Result<()> {
        self.nodes.forget(id).await
    }

    #[deprecated(note = "use `Health::check`")]
    pub async fn health(
        self: &Arc<Self>,
        expression: &str,
        options: IndexOptions,
    ) -> Result<Health> {
        Health::check(&self.nodes, expression, options).await
    }

    #[deprecated(note = "use `ActiveCopies::wait`")]
    pub async fn await_copies(
        &self,
        index: &IndexState,
        shard: u32,
        copies: ActiveCopies,
        deadline: Instant,
    ) -> Result<()> {
        copies.wait(&self.nodes, index, shard, deadline).await
    }

    #[deprecated(note = "use `Reconciler::push_definition`")]
    pub async fn push_definition(
        self: &Arc<Self>,
        index: &Arc<IndexState>,
        node: &Arc<Node>,
    ) -> Result<()> {
        self.reconciler.push_definition(index, node).await
    }

    #[deprecated(note = "use `Reconciler::publish`")]
    pub async fn publish(
        self: &Arc<Self>,
        index: &Arc<IndexState>,
        timeout: Duration,
    ) -> Result<bool> {
        self.reconciler.publish(index, timeout).await
    }

    #[deprecated(note = "use `Reconciler::discard_shards`")]
    pub async fn discard_shards(
        self: &Arc<Self>,
        indices: &[Arc<IndexState>],
        timeout: Duration,
    ) -> bool {
        self.reconciler.discard_shards(indices, timeout).await
    }

    #[deprecated(note = "use `IndexAdmin::create`")]
    pub async fn create_index(
        self: &Arc<Self>,
        name: &str,
        own: IndexSpec,
        timeout: Duration,
    ) -> Result<bool> {
        self.indices.create(name, own, timeout).await
    }

    #[deprecated(note = "use `IndexAdmin::change`")]
    pub async fn change_indices(
        self: &Arc<Self>,
        indices: &[Arc<IndexState>],
        change: impl Fn(&mut IndexState) -> Result<()>,
        timeout: Duration,
    ) -> Result<bool> {
        let stored = self
            .state_service
            .update(|state| state.edit_indices(indices, &change));
        self.indices.publish_changes(stored.await?, timeout).await
    }

    #[deprecated(note = "use `IndexAdmin::swap_mapping`")]
    pub async fn swap_mapping(
        self: &Arc<Self>,
        index: &IndexState,
        mapping: Arc<Mapping>,
    ) -> Result<Option<Arc<IndexState>>> {
        self.indices.swap_mapping(index, mapping).await
    }

    #[deprecated(note = "use `IndexAdmin::delete`")]
    pub async fn delete_indices(
        self: &Arc<Self>,
        indices: &[Arc<IndexState>],
        timeout: Duration,
    ) -> Result<bool> {
        self.indices.delete(indices, timeout).await
    }

    #[deprecated(note = "use `Staging::stage`")]
    pub async fn stage(self: &Arc<Self>, indices: &mut [IndexState]) -> Result<()> {
        self.staging.stage(indices).await
    }

    #[deprecated(note = "use `Staging::fill`")]
    pub async fn fill_staged(
        self: &Arc<Self>,
        indices: &[IndexState],
        fill: impl Future<Output = Result<()>>,
        enter: impl Fn(&mut ClusterState) -> Result<()>,
    ) -> Result<()> {
        self.staging.fill(indices, fill, enter).await
    }

    #[deprecated(note = "use `ShardMaintenance::run`")]
    pub async fn maintain(&self, indices: &[Arc<IndexState>], task: Task) -> MaintenanceOutcome {
        self.maintenance.run(indices, task).await
    }

    #[deprecated(note = "use `DocumentReader::locate`")]
    pub fn locate(&self, name: &DocumentName) -> Result<DocumentName> {
        self.documents.locate(name)
    }

    #[deprecated(note = "use `DocumentReader::read`")]
    pub async fn read(
        &self,
        name: &DocumentName,
        realtime: bool,
        refresh: bool,
        copies: CopyChoice,
    ) -> Result<Option<Document>> {
        self.documents.read(name, realtime, refresh, copies).await
    }
}

impl CopyChoice {
    #[deprecated(note = "use `CopyChoice::choose`")]
    pub fn pick(&self, cluster: &Cluster, index: &IndexState, number: u32) -> Result<NodeId> {
        self.choose(&cluster.nodes, index, number)
    }

    #[deprecated(note = "use `CopyChoice::can_fail_over`")]
    pub fn has_alternative(
        &self,
        cluster: &Cluster,
        index: &IndexState,
        number: u32,
        node: &NodeId,
        error: &Error,
    ) -> bool {
        self.can_fail_over(&cluster.nodes, index, number, node, error)
    }
}

impl ClusterState {
    #[deprecated(note = "use `ClusterState::resolve_with_aliases`")]
    pub fn reach(&self, expression: &str, options: IndexOptions) -> Result<Vec<ResolvedIndex<'_>>> {
        self.resolve_with_aliases(expression, options)
    }
}

impl Template {
    #[deprecated(note = "use `Template::spec`")]
    pub fn blueprint(&self, kind: Kind) -> Result<IndexSpec> {
        self.spec(kind)
    }
}

impl Templates {
    #[deprecated(note = "use `Templates::spec_for`")]
    pub fn blueprint_for(&self, index: &str) -> Result<IndexSpec> {
        self.spec_for(index)
    }
}

impl Params {
    #[deprecated(note = "use `Params::timeout`")]
    pub fn patience(&mut self) -> Result<Duration> {
        self.timeout()
    }
}
