//! Collects `ip_prefix`, whose key is the network that contains an address.

use std::sync::Arc;

use reckon_base::Result;
use reckon_query::partial::Buckets;
use reckon_query::request::aggregation::Aggregation;
use reckon_query::request::aggregation::ip_prefix::IpPrefix;
use reckon_values::value::{Scalar, ValueKind};

use super::every_bucket;
use crate::buckets::keys::{self, KeySource};
use crate::collect::collector::KeyedAggregation;
use crate::collect::{CollectContext, Level};
use crate::matches::Matches;
use crate::scan::Input;
use crate::values::Values;

impl KeyedAggregation for IpPrefix {
    fn key_source(&self, matches: &Matches, input: &Arc<dyn Input>) -> Result<Arc<dyn KeySource>> {
        let (searcher, input) = (&matches.searcher, input.as_ref());
        let addresses = Values::open(matches, &self.source, input)?;
        let networks = addresses.map(searcher, input, ValueKind::Bytes, |address| {
            let address = address.to_key().try_into().ok();
            Ok(address.map(|address| Scalar::Bytes(self.network_of(address).into())))
        })?;
        keys::of_values(searcher, networks, input)
    }

    fn collect(
        &self,
        context: CollectContext<'_>,
        aggregation: &Aggregation,
        level: &Level,
    ) -> Result<Buckets> {
        every_bucket::collect(context, aggregation, self, level, self.min_doc_count <= 1)
    }
}
