//! Starts and stops a coordinator.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::serve::ListenerExt;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::search::search_server::SearchServer;
use reckon_proto::transport::{ListenAddress, Transport};
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic_health::ServingStatus;

use crate::cluster::store::{EmbeddedStore, EtcdOptions, EtcdStore};
use crate::cluster::{Cluster, SettingsLayers};
use crate::grpc::GrpcSearch;
use crate::http_server::{self, HEADER_DEADLINE};
use crate::search::SearchService;
use crate::security::{self, Gate};
use crate::services::Services;
use crate::{backup, probe, rest};

/// How long a shutdown waits for the requests that are still running.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);

/// How to start a coordinator. Addresses are written `host:port`, and port 0 picks any free port.
pub struct Options {
    pub http: String,
    pub grpc: Option<String>,
    pub store: Store,
    pub nodes: Vec<String>,
    /// The folder that must contain every snapshot repository.
    pub repositories: Option<PathBuf>,
    /// Protects the public ports, which are REST and gRPC.
    pub security: security::Options,
    /// Secures the connections to shard nodes and to etcd.
    pub transport: Transport,
}

/// Where the cluster state is kept.
pub enum Store {
    /// The state is a file in this folder. Only one coordinator can use it.
    Embedded(PathBuf),
    /// The state is in etcd, where several coordinators can share it.
    Etcd(EtcdOptions),
}

/// A running coordinator. Dropping this value stops the coordinator without waiting for requests.
pub struct Running {
    http: SocketAddr,
    grpc: Option<SocketAddr>,
    is_tls: bool,
    /// The groups of tasks, in the order in which a shutdown stops them.
    stages: Vec<Tasks>,
}

impl Running {
    pub fn url(&self) -> String {
        let scheme = if self.is_tls { "https" } else { "http" };
        format!("{scheme}://{}", self.http)
    }

    pub fn grpc_address(&self) -> Option<SocketAddr> {
        self.grpc
    }

    /// Takes ownership of `tasks`. [`Self::shutdown`] stops them after all tasks that were added
    /// earlier.
    pub fn adopt(&mut self, tasks: Tasks) {
        self.stages.push(tasks);
    }

    /// Lets the requests that are under way finish, then stops.
    pub async fn shutdown(self) -> Result<()> {
        let mut outcome = Ok(());
        for stage in self.stages {
            outcome = outcome.and(stage.stop().await);
        }
        outcome
    }
}

/// Tasks that are told to stop together.
#[derive(Default)]
pub struct Tasks {
    stop: watch::Sender<()>,
    running: JoinSet<Result<()>>,
}

impl Tasks {
    /// Returns a future that completes when the tasks should stop.
    pub fn stop_signal(&self) -> impl Future<Output = ()> + use<> {
        let mut stop = self.stop.subscribe();
        async move { drop(stop.changed().await) }
    }

    pub fn spawn(&mut self, task: impl Future<Output = Result<()>> + Send + 'static) {
        self.running.spawn(task);
    }

    /// Waits until any task ends without being told to, and returns the reason. A server task ends
    /// in this way only when it fails.
    pub async fn first_failure(&mut self) -> Error {
        match self.running.join_next().await {
            Some(Ok(Err(error))) => error,
            _ => Error::internal("a server stopped unexpectedly"),
        }
    }

    async fn stop(mut self) -> Result<()> {
        drop(self.stop);
        let mut outcome = Ok(());
        while let Ok(Some(ended)) =
            tokio::time::timeout(SHUTDOWN_GRACE, self.running.join_next()).await
        {
            outcome = outcome.and(ended.unwrap_or_else(|error| Err(internal(error))));
        }
        self.running.shutdown().await;
        outcome
    }
}

/// Opens the ports and the cluster state, and starts serving in background tasks.
pub async fn start(options: Options) -> Result<Running> {
    let gate = Arc::new(Gate::open(&options.security, &options.http).await?);
    let (http_listener, grpc_listener) = listen(&gate, &options).await?;
    let http = http_listener.local_addr()?;
    let grpc = grpc_listener
        .as_ref()
        .map(TcpListener::local_addr)
        .transpose()?;
    let repositories = backup::Root::new(options.repositories.clone());
    let cluster = open_cluster(options, http).await?;
    let services = Services::new(cluster.clone(), repositories);
    let api = rest::build_router(services.clone(), gate.clone());

    let mut tasks = Tasks::default();
    tasks.spawn(serve_http(
        http_listener,
        probe::beside(api, cluster.clone()),
        gate.clone(),
        tasks.stop_signal(),
    ));
    if let Some(listener) = grpc_listener {
        tasks.spawn(serve_grpc(
            listener,
            services.searches,
            gate.clone(),
            tasks.stop_signal(),
        ));
    }
    let stop = tasks.stop_signal();
    tasks.spawn(async move {
        tokio::select! {
            () = cluster.clone().allocate() => {}
            () = cluster.clone().watch() => {}
            () = stop => {}
        }
        cluster.state_service.resign().await;
        Ok(())
    });
    Ok(Running {
        http,
        grpc,
        is_tls: gate.tls.is_some(),
        stages: vec![tasks],
    })
}

/// Binds the REST and gRPC ports, but only after both addresses have passed the security check.
async fn listen(gate: &Gate, options: &Options) -> Result<(TcpListener, Option<TcpListener>)> {
    let http = gate.listen_address(&options.http)?;
    let grpc = options
        .grpc
        .as_deref()
        .map(|grpc| gate.listen_address(grpc));
    Ok(match grpc.transpose()? {
        Some(grpc) => (bind(&http).await?, Some(bind(&grpc).await?)),
        None => (bind(&http).await?, None),
    })
}

/// Listens on `address`, and names the address in the error if that fails.
pub async fn bind(address: &ListenAddress) -> Result<TcpListener> {
    let listener = TcpListener::bind(address.candidates()).await;
    listener.map_err(|error| {
        Error::new(
            ErrorKind::Io,
            format!("cannot listen on {address}: {error}"),
        )
    })
}

async fn open_cluster(options: Options, http: SocketAddr) -> Result<Arc<Cluster>> {
    let folder = match options.store {
        Store::Embedded(folder) => folder,
        Store::Etcd(etcd) => {
            let store = EtcdStore::open(&etcd, &options.transport, http.to_string()).await?;
            return Cluster::open(Box::new(store), &options.nodes, options.transport).await;
        }
    };
    let store = EmbeddedStore::open(folder).await?;
    let cluster = Cluster::open(Box::new(store), &options.nodes, options.transport).await?;
    // With an embedded store there is only one coordinator, so its restart is a restart of the
    // cluster, which clears the transient settings.
    let cleared = cluster.state_service.update(|state| {
        let persistent = state.settings_layers().persistent.clone();
        state.set_settings(SettingsLayers {
            persistent,
            ..SettingsLayers::default()
        })
    });
    cleared.await?;
    Ok(cluster)
}

async fn serve_http(
    listener: TcpListener,
    router: Router,
    gate: Arc<Gate>,
    stop: impl Future<Output = ()> + Send + 'static,
) -> Result<()> {
    let listener = listener.tap_io(|connection| {
        if let Err(error) = connection.set_nodelay(true) {
            tracing::debug!(%error, "cannot set TCP_NODELAY");
        }
    });
    match &gate.tls {
        Some(tls) => {
            http_server::serve(tls.around(listener), router, HEADER_DEADLINE, stop).await?
        }
        None => http_server::serve(listener, router, HEADER_DEADLINE, stop).await?,
    }
    Ok(())
}

async fn serve_grpc(
    listener: TcpListener,
    searches: Arc<SearchService>,
    gate: Arc<Gate>,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<SearchServer<GrpcSearch>>().await;
    let reflection = tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(reckon_proto::FILE_DESCRIPTOR_SET)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        .build_v1()
        .map_err(internal)?;
    let stop = async {
        stop.await;
        reporter.set_not_serving::<SearchServer<GrpcSearch>>().await;
        reporter
            .set_service_status("", ServingStatus::NotServing)
            .await;
    };
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    let mut server = Server::builder();
    if let Some(tls) = &gate.tls {
        server = server.tls_config(tls.for_grpc()).map_err(internal)?;
    }
    // The credential check wraps only the search service, so health and reflection are open to all.
    server
        .add_routes(GrpcSearch { searches }.behind(gate))
        .add_service(health)
        .add_service(reflection)
        .serve_with_incoming_shutdown(incoming, stop)
        .await
        .map_err(internal)
}

fn internal(error: impl ToString) -> Error {
    Error::internal(error.to_string())
}
