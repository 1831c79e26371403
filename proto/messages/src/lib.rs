//! The protobuf messages of Reckon, generated from the `.proto` files.
//!
//! This crate knows nothing of gRPC, so the search code can use the messages without a network
//! stack. Read `proto/proto/reckon/shard/v1/search.proto` first (the path is from the repository's
//! root).

/// The messages of a coordinator's public search service.
pub mod search {
    include!(concat!(env!("OUT_DIR"), "/reckon.search.v1.rs"));
}

/// The messages that coordinators and shard nodes exchange.
#[allow(clippy::large_enum_variant)]
pub mod shard {
    include!(concat!(env!("OUT_DIR"), "/reckon.shard.v1.rs"));

    /// A position in a later term is further ahead, whatever its sequence number.
    impl Ord for Position {
        fn cmp(&self, other: &Self) -> std::cmp::Ordering {
            (self.last_term, self.next_seq_no).cmp(&(other.last_term, other.next_seq_no))
        }
    }

    impl PartialOrd for Position {
        fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
            Some(self.cmp(other))
        }
    }
}

/// The descriptors of every message and service, for gRPC reflection.
pub const FILE_DESCRIPTOR_SET: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
