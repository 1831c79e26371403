//! `ip_prefix` has a bucket for each network with a given prefix length.

use std::net::Ipv4Addr;

use reckon_base::{Error, Result};
use serde::{Deserialize, Serialize};

use super::{AggregationKind, Definition, Description, MultiBucket};
use crate::request::values::{Accepts, ValuesSource};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct IpPrefix {
    pub source: ValuesSource,
    pub prefix_length: u32,
    pub is_ipv6: bool,
    pub appends_length: bool,
    pub min_doc_count: u64,
    pub keyed: bool,
}

impl IpPrefix {
    /// Returns the first address of the network that contains `address`. For IPv4, only the last 32
    /// bits of `address` are read.
    pub fn network_of(&self, address: [u8; 16]) -> [u8; 16] {
        let address = u128::from_be_bytes(address);
        match self.netmask() {
            Some(mask) => (Ipv4Addr::from(address as u32) & mask)
                .to_ipv6_mapped()
                .octets(),
            None => (address & !u128::MAX.unbounded_shr(self.prefix_length)).to_be_bytes(),
        }
    }

    /// Returns the netmask for IPv4, and `None` for IPv6.
    pub fn netmask(&self) -> Option<Ipv4Addr> {
        (!self.is_ipv6).then(|| (!u32::MAX.unbounded_shr(self.prefix_length)).into())
    }
}

pub(super) fn parse(definition: &mut Definition<'_, '_>) -> Result<AggregationKind> {
    let Definition { body, parser, .. } = definition;
    let request = IpPrefix {
        source: ValuesSource::parse(body, Accepts::Addresses, parser)?,
        prefix_length: body.require("prefix_length")?,
        is_ipv6: body.get_or("is_ipv6", false)?,
        appends_length: body.get_or("append_prefix_length", false)?,
        min_doc_count: body.get_or("min_doc_count", 1)?,
        keyed: body.get_or("keyed", false)?,
    };
    if request.prefix_length > if request.is_ipv6 { 128 } else { 32 } {
        return Err(Error::illegal_argument(format!(
            "[prefix_length] is at most 32, or 128 with [is_ipv6], but is [{}]",
            request.prefix_length
        )));
    }
    Ok(AggregationKind::IpPrefix(request))
}

pub(super) fn describe(request: &IpPrefix) -> Description<'_> {
    Description::buckets("ip_prefix", MultiBucket::IpPrefix(request))
}
