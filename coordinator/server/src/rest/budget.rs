//! What one request's body may take of the coordinator's memory.

use std::sync::Arc;

use reckon_base::budget::Charge;
use reckon_base::json_shape::Shape;
use reckon_base::quota::{Quota, Share};
use reckon_base::{Error, ErrorKind, Result};
use reckon_query::settings::ClusterSettings;

use super::route::BodyKind;

/// A body this small is never refused for the load, so an operator can always change a setting.
const FREE_BYTES: usize = 16 << 10;
/// About what a bulk request holds for each of its lines, until its reply is made.
const BYTES_PER_BULK_LINE: usize = 256;

/// Held until the request is answered.
pub struct BodyBudget {
    max_body_bytes: usize,
    max_bytes_in_flight: usize,
    max_json_depth: usize,
    covered: usize,
    quota: Arc<Quota>,
    in_flight: Share,
    memory: Charge,
}

impl BodyBudget {
    pub fn new(settings: &ClusterSettings, quota: Arc<Quota>) -> Self {
        Self {
            // A body that could never be in flight is too long, and no use trying again.
            max_body_bytes: settings.max_body_bytes.min(settings.max_bytes_in_flight),
            max_bytes_in_flight: settings.max_bytes_in_flight,
            max_json_depth: settings.max_json_depth,
            covered: 0,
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

    /// Makes room for the body to be `bytes` long.
    pub fn cover(&mut self, bytes: usize) -> Result<()> {
        self.check_length(bytes)?;
        if bytes > FREE_BYTES.max(self.covered) {
            let more = bytes - self.covered;
            self.in_flight.grow(more, self.max_bytes_in_flight)?;
            self.memory.grow(more)?;
            self.covered = bytes;
        }
        Ok(())
    }

    /// Gives back everything early, for a body that has been dropped.
    pub fn release(&mut self) {
        self.covered = 0;
        self.in_flight = self.quota.empty_share();
        self.memory = Charge::on_process();
    }

    /// Makes room for what parsing will build from the body.
    pub fn cover_parsed(&mut self, body: &[u8], kind: BodyKind) -> Result<()> {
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
