//! The gRPC services and messages of Reckon, generated from the files under `proto/`.

pub mod transport;

/// The public search service of a coordinator.
pub mod search {
    tonic::include_proto!("reckon.search.v1");
}

/// What coordinators and shard nodes say to each other.
#[allow(clippy::large_enum_variant)]
pub mod shard {
    tonic::include_proto!("reckon.shard.v1");
}

/// What a coordinator asks of etcd.
pub mod etcd {
    tonic::include_proto!("etcdserverpb");
}

/// The descriptors of every service, for gRPC reflection.
pub const FILE_DESCRIPTOR_SET: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
