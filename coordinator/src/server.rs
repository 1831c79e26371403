//! Starts and stops a coordinator.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::serve::ListenerExt;
use reckon_common::{Error, ErrorKind, Result};
use reckon_proto::search::search_server::SearchServer;
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::cluster::store::EmbeddedStore;
use crate::cluster::{Cluster, SettingsLayers};
use crate::grpc::SearchService;
use crate::rest;

/// How long requests that are under way may hold up a shutdown.
const SHUTDOWN_GRACE: Duration = Duration::from_secs(10);

/// Addresses are `host:port`. Port 0 takes any free port.
pub struct Options {
    pub http: String,
    pub grpc: Option<String>,
    pub data: PathBuf,
    pub nodes: Vec<String>,
}

/// A coordinator that serves. Dropping it stops it abruptly.
pub struct Running {
    http: SocketAddr,
    grpc: Option<SocketAddr>,
    /// In the order in which they are to stop.
    pub(crate) stages: Vec<Tasks>,
}

impl Running {
    pub fn http_address(&self) -> SocketAddr {
        self.http
    }

    pub fn grpc_address(&self) -> Option<SocketAddr> {
        self.grpc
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
pub(crate) struct Tasks {
    stop: watch::Sender<()>,
    running: JoinSet<Result<()>>,
}

impl Tasks {
    /// Completes when the tasks are to stop.
    pub fn stop_signal(&self) -> impl Future<Output = ()> + use<> {
        let mut stop = self.stop.subscribe();
        async move { drop(stop.changed().await) }
    }

    pub fn spawn(&mut self, task: impl Future<Output = Result<()>> + Send + 'static) {
        self.running.spawn(task);
    }

    /// Waits for a task that ends of itself, which a server does only when it fails.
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

pub async fn start(options: Options) -> Result<Running> {
    let http_listener = bind(&options.http).await?;
    let grpc_listener = match &options.grpc {
        Some(address) => Some(bind(address).await?),
        None => None,
    };
    let http = http_listener.local_addr()?;
    let grpc = grpc_listener
        .as_ref()
        .map(TcpListener::local_addr)
        .transpose()?;
    let cluster = open_cluster(options).await?;

    let mut tasks = Tasks::default();
    tasks.spawn(serve_http(
        http_listener,
        cluster.clone(),
        tasks.stop_signal(),
    ));
    if let Some(listener) = grpc_listener {
        tasks.spawn(serve_grpc(listener, cluster.clone(), tasks.stop_signal()));
    }
    let stop = tasks.stop_signal();
    tasks.spawn(async move {
        tokio::select! {
            () = cluster.watch() => Ok(()),
            () = stop => Ok(()),
        }
    });
    Ok(Running {
        http,
        grpc,
        stages: vec![tasks],
    })
}

pub(crate) async fn bind(address: &str) -> Result<TcpListener> {
    let listener = TcpListener::bind(address).await;
    listener.map_err(|error| {
        Error::new(
            ErrorKind::Io,
            format!("cannot listen on {address}: {error}"),
        )
    })
}

async fn open_cluster(options: Options) -> Result<Arc<Cluster>> {
    let store = EmbeddedStore::open(options.data).await?;
    let cluster = Cluster::open(Box::new(store), &options.nodes).await?;
    // Transient settings last until the only coordinator restarts.
    let forgotten = cluster.update(|state| {
        let persistent = state.settings_layers().persistent.clone();
        state.set_settings(SettingsLayers {
            persistent,
            ..SettingsLayers::default()
        })
    });
    forgotten.await?;
    Ok(cluster)
}

async fn serve_http(
    listener: TcpListener,
    cluster: Arc<Cluster>,
    stop: impl Future<Output = ()> + Send + 'static,
) -> Result<()> {
    let listener = listener.tap_io(|connection| {
        if let Err(error) = connection.set_nodelay(true) {
            tracing::debug!(%error, "cannot set TCP_NODELAY");
        }
    });
    let service = rest::router(cluster).into_make_service();
    Ok(axum::serve(listener, service)
        .with_graceful_shutdown(stop)
        .await?)
}

async fn serve_grpc(
    listener: TcpListener,
    cluster: Arc<Cluster>,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<SearchServer<SearchService>>().await;
    let reflection = tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(reckon_proto::FILE_DESCRIPTOR_SET)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        .build_v1()
        .map_err(internal)?;
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
    Server::builder()
        .add_service(health)
        .add_service(reflection)
        .add_service(SearchServer::new(SearchService { cluster }))
        .serve_with_incoming_shutdown(incoming, stop)
        .await
        .map_err(internal)
}

fn internal(error: impl ToString) -> Error {
    Error::internal(error.to_string())
}
