//! Imports every path that the first release of `reckon-proto` exported.
//!
//! This is a compile-time test: it has nothing to run, and it fails to build if a path is missing.
//! Never shorten these lists, because other people's programs use the paths. If an item moves or
//! is renamed, keep its released path as a re-export or a deprecated alias.
//!
//! An import ends in `as _` when another module has an item of the same name.

#![allow(deprecated, unused_imports)]

use reckon_proto::FILE_DESCRIPTOR_SET;
use reckon_proto::etcd::equality::Target;
use reckon_proto::etcd::kv_client::KvClient;
use reckon_proto::etcd::lease_client::LeaseClient;
use reckon_proto::etcd::txn_response::Header;
use reckon_proto::etcd::watch_client::WatchClient;
use reckon_proto::etcd::watch_request::Create;
use reckon_proto::etcd::{
    Entry, Equality, GrantRequest, LeaseId, LeaseTerm, Operation, Put, RangeRequest, RangeResponse,
    RevokeResponse, TxnRequest, TxnResponse, WatchRequest, WatchResponse,
};
use reckon_proto::search::search_chunk::Content;
use reckon_proto::search::search_client::SearchClient;
use reckon_proto::search::search_server::{SERVICE_NAME, Search, SearchServer};
use reckon_proto::search::{SearchChunk, SearchRequest, ShardFailure, Summary};
use reckon_proto::shard::configure_request::Assignment;
use reckon_proto::shard::copy_piece::{Chunk, End, Piece, Start};
use reckon_proto::shard::distinct::Sketch;
use reckon_proto::shard::failure::Detail;
use reckon_proto::shard::failure::detail::Value;
use reckon_proto::shard::fetch_task::Address;
use reckon_proto::shard::frame::{Content as _, Fragment};
use reckon_proto::shard::maintain_request::{Flush, ForceMerge, Refresh, Task as _};
use reckon_proto::shard::operation::{Kind, VersionType};
use reckon_proto::shard::operation_result::{Copies, Effect};
use reckon_proto::shard::partial::Shape;
use reckon_proto::shard::rank_task::{Best, Page, Position as _, Question};
use reckon_proto::shard::reply::Outcome as _;
use reckon_proto::shard::scope::Step;
use reckon_proto::shard::scoring_statistics::Entry as _;
use reckon_proto::shard::script_value::node::Kind as _;
use reckon_proto::shard::script_value::{List, Moment, Node};
use reckon_proto::shard::shard_replication_client::ShardReplicationClient;
use reckon_proto::shard::shard_replication_server::{
    SERVICE_NAME as _, ShardReplication, ShardReplicationServer,
};
use reckon_proto::shard::shard_search_client::ShardSearchClient;
use reckon_proto::shard::shard_search_server::{SERVICE_NAME as _, ShardSearch, ShardSearchServer};
use reckon_proto::shard::shard_store_client::ShardStoreClient;
use reckon_proto::shard::shard_store_server::{SERVICE_NAME as _, ShardStore, ShardStoreServer};
use reckon_proto::shard::sketches::Method;
use reckon_proto::shard::task::Kind as _;
use reckon_proto::shard::{
    AggregateTask, AnalysisStep, AnalyzeRequest, AnalyzeResponse, AnalyzedToken, BackgroundTask,
    Buckets, Characters, Choice, ConfigureRequest, CopyAddress, CopyPiece, CountTask, Cuts,
    Deferred, DescribeRequest, Distinct, Document, ExpandTask, ExportPiece, Extent, FailedCopy,
    Failure, FetchTask, Fetched, FetchedField, FetchedHit, Frame, GetRequest, GetResponse,
    Handling, HighlightedField, HitExplanation, Hits, IndexDefinition, Keys, MaintainRequest,
    MaintainResponse, MatchedQuery, Moments, NestedHits, NestedStep, NodeDescription, Opening,
    Operation as _, OperationResult, Outcome, Partial, Partials, Peer, PinRequest, PinResponse,
    PinUse, Position, QueryResult, QueryTask, RankTask, RecoverRequest, ReleaseRequest,
    ReleaseResponse, RemoveRequest, RemoveShardRequest, ReplicateRequest, Reply, ResyncRequest,
    ResyncResponse, Round, Samples, Scope, ScoringStatistics, ScriptStates, ScriptValue,
    ShardDescription, ShardId, Significance, SingleBucket, Sketches, Spread, StatisticsTask, Stats,
    Sums, Target as _, Task, UnmappedDocument, UnpinRequest, UnpinResponse, WeightedSums, Work,
    WriteRequest, WriteResponse,
};
use reckon_proto::transport::{HANDSHAKE_DEADLINE, ListenAddress, Transport, read};
