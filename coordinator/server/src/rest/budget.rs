//! Limits and accounts for the memory that one request's body takes on the coordinator.

use std::sync::Arc;

use reckon_base::budget::Charge;
use reckon_base::json_shape::Shape;
use reckon_base::quota::{Quota, Share};
use reckon_base::{Error, ErrorKind, Result};
use reckon_query::settings::ClusterSettings;

use super::route::BodyKind;

/// A body this small is accepted even when the coordinator is overloaded, so that an operator can
/// always change a setting.
const FREE_BYTES: usize = 16 << 10;
/// The approximate memory that a bulk request needs for each line until its reply is written.
const BYTES_PER_BULK_LINE: usize = 256;

/// The memory that is reserved for one body. It is released when this value is dropped, after the
/// handler has returned.
pub struct BodyBudget {
    max_body_bytes: usize,
    max_bytes_in_flight: usize,
    max_json_depth: usize,
    reserved: usize,
    quota: Arc<Quota>,
    in_flight: Share,
    memory: Charge,
}

impl BodyBudget {
    pub fn new(settings: &ClusterSettings, quota: Arc<Quota>) -> Self {
        Self {
            // A body above the limit for all bodies together can never be accepted. It is refused
            // as too long (413), because a 429 would invite the client to retry.
            max_body_bytes: settings.max_body_bytes.min(settings.max_bytes_in_flight),
            max_bytes_in_flight: settings.max_bytes_in_flight,
            max_json_depth: settings.max_json_depth,
            reserved: 0,
            in_flight: quota.empty_share(),
            quota,
            memory: Charge::on_process(),
        }
    }

    pub fn check_length(&self, bytes: usize) -> Result<()> {
        if bytes <= self.max_body_bytes {
            return Ok(());
        }
        let reason = format!(
            "the body is larger than {} bytes; send it in parts, or see the cluster settings \
             [http.max_content_length] and [http.max_bytes_in_flight]",
            self.max_body_bytes
        );
        Err(Error::new(ErrorKind::ContentTooLong, reason))
    }

    /// Grows the reservation to cover a body of `bytes` bytes.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.check_length(bytes)?;
        if bytes > FREE_BYTES.max(self.reserved) {
            let more = bytes - self.reserved;
            self.in_flight.grow(more, self.max_bytes_in_flight)?;
            self.memory.grow(more)?;
            self.reserved = bytes;
        }
        Ok(())
    }

    /// Releases the reservation early, after the body has been dropped.
    pub fn release(&mut self) {
        self.reserved = 0;
        self.in_flight = self.quota.empty_share();
        self.memory = Charge::on_process();
    }

    /// Checks the nesting depth of a JSON body, and reserves memory for the values that parsing
    /// will build.
    pub fn reserve_for_parsing(&mut self, body: &[u8], kind: BodyKind) -> Result<()> {
        let bytes = if kind == BodyKind::Bulk {
            memchr::memchr_iter(b'\n', body).count() * BYTES_PER_BULK_LINE
        } else {
            let shape = Shape::of(body);
            shape.check_depth(self.max_json_depth)?;
            shape.tree_bytes()
        };
        if body.len() > FREE_BYTES {
            self.memory.grow(bytes)?;
        }
        Ok(())
    }
}
