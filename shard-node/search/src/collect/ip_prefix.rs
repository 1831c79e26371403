//! The keys of `ip_prefix`.

use std::sync::Arc;

use reckon_common::Result;
use reckon_common::request::aggregation::ip_prefix::IpPrefix;
use reckon_common::value::{Scalar, ValueKind};

use crate::input::Input;
use crate::keys::{self, KeySource};
use crate::shard_search::ShardSearch;
use crate::values::Values;

pub fn key_source(
    search: &ShardSearch,
    request: &IpPrefix,
    input: &Arc<dyn Input>,
) -> Result<Arc<dyn KeySource>> {
    let (searcher, input) = (&search.searcher, input.as_ref());
    let addresses = Values::open(search, &request.source, input)?;
    let networks = addresses.map(searcher, input, ValueKind::Bytes, |address| {
        let address = address.to_key().try_into().ok();
        Ok(address.map(|address| Scalar::Bytes(request.network_of(address).into())))
    })?;
    keys::of_values(searcher, networks, input)
}
