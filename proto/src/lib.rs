//! The gRPC services of Reckon, and the transport that connects its processes.
//!
//! Each module also re-exports the messages of its services from `reckon-messages`. This crate
//! knows nothing of the other crates. Read `proto/proto/reckon/shard/v1/search.proto` first (the
//! path is from the repository's root).

pub mod transport;

pub use reckon_messages::FILE_DESCRIPTOR_SET;

/// The public search service of a coordinator.
pub mod search {
    pub use reckon_messages::search::*;

    tonic::include_proto!("reckon.search.v1");
}

/// The services that a shard node offers to coordinators and to other shard nodes.
pub mod shard {
    pub use reckon_messages::shard::*;

    tonic::include_proto!("reckon.shard.v1");
}

/// The part of etcd's API that a coordinator calls.
pub mod etcd {
    tonic::include_proto!("etcdserverpb");
}
