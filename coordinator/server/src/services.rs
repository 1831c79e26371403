//! Everything that the requests to one coordinator share.

use std::sync::Arc;

use axum::extract::FromRef;

use crate::admission::Admission;
use crate::backup::Root;
use crate::cluster::{Cluster, Nodes, StateService};
use crate::observe::metrics::Metrics;
use crate::search::{OpenScrolls, SearchService};
use crate::write::WriteService;

/// The state of the router. A handler names only the part that it needs, such as
/// `State(nodes): State<Arc<Nodes>>`, and axum finds that part through [`FromRef`].
#[derive(Clone)]
pub struct Services {
    pub cluster: Arc<Cluster>,
    pub admission: Arc<Admission>,
    pub metrics: Arc<Metrics>,
    pub searches: Arc<SearchService>,
    pub scrolls: Arc<OpenScrolls>,
    pub writes: Arc<WriteService>,
    pub repositories: Root,
}

impl Services {
    pub fn new(cluster: Arc<Cluster>, repositories: Root) -> Self {
        let admission = Arc::new(Admission::default());
        let metrics = Arc::new(Metrics::default());
        let writes = WriteService::new(cluster.clone(), admission.writes.clone(), metrics.clone());
        let searches =
            SearchService::new(cluster.clone(), admission.searches.clone(), metrics.clone());
        let searches = Arc::new(searches);
        Self {
            scrolls: Arc::new(OpenScrolls::new(searches.clone())),
            searches,
            writes: Arc::new(writes),
            cluster,
            admission,
            metrics,
            repositories,
        }
    }
}

impl FromRef<Services> for Arc<Cluster> {
    fn from_ref(services: &Services) -> Self {
        services.cluster.clone()
    }
}

impl FromRef<Services> for Arc<StateService> {
    fn from_ref(services: &Services) -> Self {
        services.cluster.state_service.clone()
    }
}

impl FromRef<Services> for Arc<Nodes> {
    fn from_ref(services: &Services) -> Self {
        services.cluster.nodes.clone()
    }
}

impl FromRef<Services> for Arc<SearchService> {
    fn from_ref(services: &Services) -> Self {
        services.searches.clone()
    }
}

impl FromRef<Services> for Arc<OpenScrolls> {
    fn from_ref(services: &Services) -> Self {
        services.scrolls.clone()
    }
}

impl FromRef<Services> for Arc<WriteService> {
    fn from_ref(services: &Services) -> Self {
        services.writes.clone()
    }
}

impl FromRef<Services> for Root {
    fn from_ref(services: &Services) -> Self {
        services.repositories.clone()
    }
}
