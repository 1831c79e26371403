//! The coordinator's Prometheus metrics. Clients cannot choose label values, so the number of time
//! series is bounded.

use std::time::Duration;

use prometheus_client::encoding::prometheus_text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use reckon_base::{Error, Result, memory};

use crate::admission::Admission;
use crate::cluster::Health;

type Label = (&'static str, &'static str);
type Status = (&'static str, u16);

/// The counters and histograms of one coordinator. Gauges are read at each scrape instead.
pub struct Metrics {
    requests: Family<([Label; 1], [Status; 1]), Counter>,
    durations: Family<[Label; 1], Histogram>,
    searches: Family<[Label; 1], Counter>,
    writes: Family<[Label; 1], Counter>,
}

impl Default for Metrics {
    fn default() -> Self {
        let latencies = || Histogram::new(exponential_buckets(0.001, 2.0, 16));
        Self {
            requests: Family::default(),
            durations: Family::new_with_constructor(latencies),
            searches: Family::default(),
            writes: Family::default(),
        }
    }
}

impl Metrics {
    pub fn count_request(&self, operation: &'static str, status: u16, took: Duration) {
        let operation = [("operation", operation)];
        self.requests
            .get_or_create(&(operation, [("status", status)]))
            .inc();
        self.durations
            .get_or_create(&operation)
            .observe(took.as_secs_f64());
    }

    pub fn count_search(&self, outcome: &'static str) {
        self.searches.get_or_create(&[("outcome", outcome)]).inc();
    }

    pub fn count_writes(&self, outcome: &'static str, documents: usize) {
        self.writes
            .get_or_create(&[("outcome", outcome)])
            .inc_by(documents as u64);
    }

    /// Returns all metrics in Prometheus's text format.
    pub fn render(&self, health: &Health, admission: &Admission) -> Result<String> {
        let mut registry = Registry::with_prefix("reckon");
        registry.register(
            "http_requests",
            "REST requests answered",
            self.requests.clone(),
        );
        registry.register(
            "http_request_duration_seconds",
            "Time until a reply begins",
            self.durations.clone(),
        );
        registry.register("searches", "Searches ended", self.searches.clone());
        registry.register(
            "document_writes",
            "Documents indexed, updated or deleted",
            self.writes.clone(),
        );
        let gauges = [cluster_gauges(health), admission.gauges(), memory::gauges()];
        for (name, help, value) in gauges.concat() {
            registry.register(name, help, ConstGauge::new(value as f64));
        }
        let mut text = String::new();
        encode(&mut text, &registry).map_err(|error| Error::internal(error.to_string()))?;
        Ok(text)
    }
}

fn cluster_gauges(health: &Health) -> Vec<(&'static str, &'static str, usize)> {
    let shards = &health.total;
    vec![
        (
            "cluster_status",
            "0 is green, 1 yellow and 2 red",
            shards.status as usize,
        ),
        (
            "connected_nodes",
            "Shard nodes that answer",
            health.connected_nodes,
        ),
        (
            "active_shards",
            "Copies of shards that serve",
            shards.active_shards as usize,
        ),
        (
            "unassigned_shards",
            "Copies of shards that are missing",
            shards.unassigned_shards as usize,
        ),
    ]
}
