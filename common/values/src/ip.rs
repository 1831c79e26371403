//! Parses and prints IP addresses. An address is held as the 16 bytes of its IPv6 form.

use std::net::{IpAddr, Ipv6Addr};

use reckon_base::{Error, Result};

pub fn parse_ip(text: &str) -> Result<[u8; 16]> {
    match text.parse() {
        Ok(IpAddr::V4(address)) => Ok(address.to_ipv6_mapped().octets()),
        Ok(IpAddr::V6(address)) => Ok(address.octets()),
        Err(_) => Err(Error::illegal_argument(format!(
            "[{text:.100}] is not an IP address"
        ))),
    }
}

/// Returns the first and the last address of a block such as `10.0.0.0/8`. An address without a
/// prefix length is a block of one address.
pub fn parse_cidr(text: &str) -> Result<([u8; 16], [u8; 16])> {
    let Some((address, prefix)) = text.split_once('/') else {
        return parse_ip(text).map(|address| (address, address));
    };
    let width: u32 = if address.contains(':') { 128 } else { 32 };
    let address = u128::from_be_bytes(parse_ip(address)?);
    let Some(host_bits) = prefix
        .parse()
        .ok()
        .and_then(|prefix| width.checked_sub(prefix))
    else {
        let reason = format!("the prefix length of [{text:.100}] must be from 0 to {width}");
        return Err(Error::illegal_argument(reason));
    };
    let hosts = u128::MAX.unbounded_shr(128 - host_bits);
    Ok((
        (address & !hosts).to_be_bytes(),
        (address | hosts).to_be_bytes(),
    ))
}

pub fn format_ip(address: [u8; 16]) -> String {
    Ipv6Addr::from(address).to_canonical().to_string()
}
