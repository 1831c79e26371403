//! A `Transport` whose shards are models in this process.

use std::sync::Arc;
use std::time::Instant;

use fastrand::Rng;
use reckon_base::budget::MemoryBudget;
use reckon_base::{Error, Result};
use reckon_coordinator_search::response::SearchResponse;
use reckon_coordinator_search::{Event, IndexId, Plan, ShardIndex, Target, Transport, search};
use reckon_messages::shard::{Reply, Work, task};
use reckon_query::request::{Environment, Parser, SearchRequest};
use reckon_query::settings::ClusterSettings;
use reckon_schema::mapping::Mapping;
use serde_json::Value;

use crate::documents::{self, Document};
use crate::model_shard::{ListLengths, ModelShard};

pub struct Cluster {
    pub shards: Vec<Vec<Document>>,
    pub list_lengths: ListLengths,
    /// Seeds the order in which the replies of each round arrive.
    pub seed: u64,
}

/// A function that is called with each task and its reply before the coordinator gets the reply. It
/// may change the reply.
pub type Intercept<'a> = &'a mut dyn FnMut(&task::Kind, &mut Reply);

impl Cluster {
    pub fn new(shards: Vec<Vec<Document>>) -> Self {
        Self {
            shards,
            list_lengths: ListLengths::default(),
            seed: 0,
        }
    }

    pub fn random(rng: &mut Rng, max_shard_size: u32) -> Self {
        Self {
            shards: documents::random_shards(rng, max_shard_size),
            list_lengths: ListLengths {
                first: None,
                later: (rng.u8(..4) == 0).then_some(3),
            },
            seed: rng.u64(..),
        }
    }

    pub fn documents(&self) -> Vec<&Document> {
        self.shards.iter().flatten().collect()
    }

    pub fn plan(&self, body: &Value) -> Plan {
        let mappings = [Arc::new(Mapping::parse(&documents::mapping()).unwrap())];
        let mut environment = Environment::at(0);
        let request = SearchRequest::parse(body, &mut Parser::new(&mut environment, &mappings));
        let index = Arc::new(IndexId {
            name: "sales".to_owned(),
            uuid: "uuid".to_owned(),
        });
        let target = |shard| Target {
            index: Arc::clone(&index),
            shard,
        };
        Plan {
            request: request.unwrap(),
            targets: (0..self.shards.len() as u32).map(target).collect(),
            settings: ClusterSettings::default(),
            memory: MemoryBudget::new(1 << 30),
            allows_partial_results: false,
            shares_statistics: false,
            // A batch of fewer results than there are shards makes the coordinator merge in steps.
            batch_size: 4,
            is_scroll_page: false,
        }
    }

    pub fn search(&self, body: &Value) -> SearchResponse {
        self.run(&self.plan(body), &mut |_, _| {}).unwrap()
    }

    pub fn run(&self, plan: &Plan, intercept: Intercept<'_>) -> Result<SearchResponse> {
        search(plan, &mut self.transport(plan, intercept), Instant::now())
    }

    pub fn transport<'a>(&'a self, plan: &'a Plan, intercept: Intercept<'a>) -> ModelTransport<'a> {
        ModelTransport {
            cluster: self,
            request: &plan.request,
            intercept,
            rng: Rng::with_seed(self.seed),
            replies: Vec::new(),
            is_closed: false,
        }
    }
}

pub struct ModelTransport<'a> {
    cluster: &'a Cluster,
    request: &'a SearchRequest,
    intercept: Intercept<'a>,
    rng: Rng,
    replies: Vec<Reply>,
    /// True once the coordinator has said that no round follows.
    is_closed: bool,
}

impl Transport for ModelTransport<'_> {
    fn start_round(&mut self, work: Vec<Work>, is_last: bool) -> Result<()> {
        assert!(!self.is_closed, "a round came after the last round");
        assert!(self.replies.is_empty(), "two rounds overlap");
        self.is_closed = is_last;
        for Work { slots, task } in work {
            let task = task.unwrap().kind.unwrap();
            for shard_index in slots {
                let shard = ModelShard {
                    shard_index,
                    documents: &self.cluster.shards[shard_index as usize],
                    request: self.request,
                    list_lengths: self.cluster.list_lengths,
                };
                let mut reply = Reply {
                    slot: shard_index,
                    outcome: Some(shard.answer(&task)),
                };
                (self.intercept)(&task, &mut reply);
                self.replies.push(reply);
            }
        }
        self.rng.shuffle(&mut self.replies);
        Ok(())
    }

    fn next_event(&mut self) -> Result<Option<Event>> {
        Ok(self
            .replies
            .pop()
            .map(|reply| Event::Reply(Box::new(reply))))
    }

    fn fail_over(&mut self, _shard_index: ShardIndex, _error: &Error) -> bool {
        false
    }

    fn node_of(&self, shard_index: ShardIndex) -> String {
        format!("node{shard_index}")
    }
}
