//! Reduces `ip_prefix`, whose keys become the addresses of networks.

use reckon_base::Result;
use reckon_query::partial::{Buckets, KeyList, PartialState, span};
use reckon_query::request::aggregation::ip_prefix::IpPrefix;
use reckon_values::value::ValueKind;

use super::{Reduction, Source};
use crate::response::{BucketList, Members};

pub(super) fn reduce(
    reduction: &mut Reduction<'_>,
    request: &IpPrefix,
    source: Source<'_>,
) -> Result<BucketList> {
    let merged = Buckets::of(source.partial)?;
    let mut buckets = Vec::new();
    for bucket in span(&merged.ends, source.row) {
        let network = merged.keys.value(bucket, ValueKind::Bytes)?;
        let mut key = request.source.format.to_text(&network);
        if request.appends_length {
            key = format!("{key}/{}", request.prefix_length);
        }
        let members = Members::default()
            .key(key, !request.keyed)
            .optional("netmask", request.netmask().map(|mask| mask.to_string()))
            .json("is_ipv6", request.is_ipv6)
            .json("prefix_length", request.prefix_length);
        buckets.push(reduction.bucket(source, members, bucket)?);
    }
    let list = BucketList {
        buckets,
        is_keyed: request.keyed,
        ..BucketList::default()
    };
    Ok(list)
}
