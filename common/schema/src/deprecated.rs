//! Methods of the first release that were renamed. Each forwards to its replacement.

use reckon_base::Result;

use crate::mapping::MetadataOptions;
use crate::source_filter::SourceFilter;

impl MetadataOptions {
    #[deprecated(note = "use `filter_source`")]
    pub fn shown(&self, source: &[u8], filter: &SourceFilter) -> Result<Option<Vec<u8>>> {
        self.filter_source(source, filter)
    }
}
