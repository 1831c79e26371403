//! Elasticsearch's routing hash, so that both engines put a document in the same shard.

use smallvec::SmallVec;

pub fn shard_for(routing: &str, shards: u32, routing_shards: u32) -> u32 {
    if shards <= 1 {
        return 0;
    }
    let units: SmallVec<[[u8; 2]; 64]> = if routing.is_ascii() {
        routing.bytes().map(|byte| [byte, 0]).collect()
    } else {
        routing.encode_utf16().map(u16::to_le_bytes).collect()
    };
    let hash = murmur3::murmur3_32_of_slice(units.as_flattened(), 0).cast_signed();
    let routing_shard = i64::from(hash).rem_euclid(i64::from(routing_shards)) as u32;
    routing_shard / (routing_shards / shards)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn documents_land_where_elasticsearch_puts_them() {
        let values = ["1", "2", "3", "hello", "abc", "hé😀", "payment-1234567"];
        assert_eq!(
            values.map(|value| shard_for(value, 5, 640)),
            [4, 3, 0, 4, 4, 2, 0]
        );
        assert_eq!(
            values.map(|value| shard_for(value, 3, 768)),
            [2, 1, 1, 2, 0, 2, 2]
        );
    }
}
