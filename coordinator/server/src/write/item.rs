//! One write, with the checks that can be made without parsing its document.

use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;
use reckon_base::json::FromJson;
use reckon_base::{Error, ErrorKind, Result};
use reckon_proto::shard::Operation;
use reckon_proto::shard::operation::{Kind, VersionType};
use reckon_schema::source_filter::SourceFilter;
use serde::Deserialize;
use serde_json::Value;

const MAX_ID_BYTES: usize = 512;

pub const VERSION_TYPES: [(&str, VersionType); 4] = [
    ("internal", VersionType::Internal),
    ("external", VersionType::External),
    ("external_gt", VersionType::External),
    ("external_gte", VersionType::ExternalGte),
];

/// The options of one write, from a bulk action line or from the URL of a single write.
#[derive(Clone, Default)]
pub struct Metadata {
    pub index: Option<Arc<str>>,
    pub id: Option<String>,
    pub routing: Option<String>,
    pub if_seq_no: Option<u64>,
    pub if_primary_term: Option<u64>,
    pub version: Option<u64>,
    pub version_type: VersionType,
    pub requires_alias: bool,
    /// Selects the fields of an updated document that the reply shows.
    pub source_filter: Option<Arc<SourceFilter>>,
}

#[derive(Clone)]
pub struct Item {
    pub index: Arc<str>,
    pub requires_alias: bool,
    pub operation: Operation,
    pub source_filter: Option<Arc<SourceFilter>>,
    /// The id of the stored script that an update names.
    pub(super) stored_script: Option<String>,
    /// The error of an item that has already failed. Such an item is not sent to a shard.
    pub refusal: Option<Error>,
}

impl Item {
    pub fn new(kind: Kind, metadata: Metadata) -> Self {
        let refusal = metadata.check(kind).err();
        let operation = Operation {
            kind: kind.into(),
            id_is_new: metadata.id.is_none() && refusal.is_none(),
            id: metadata.id.unwrap_or_default().into(),
            routing: metadata.routing.filter(|routing| !routing.is_empty()),
            if_seq_no: metadata.if_seq_no,
            if_primary_term: metadata.if_primary_term,
            version: metadata.version,
            version_type: metadata.version_type.into(),
            ..Operation::default()
        };
        Self {
            index: metadata.index.unwrap_or_default(),
            requires_alias: metadata.requires_alias && kind != Kind::Delete,
            operation,
            source_filter: metadata.source_filter,
            stored_script: None,
            refusal,
        }
    }

    /// Adds the document, or the body of an update.
    pub fn with_source(mut self, source: Bytes) -> Self {
        self.operation.source = source;
        if self.operation.kind() == Kind::Update
            && let Err(error) = self.read_update_options()
        {
            self.refuse(error);
        }
        self
    }

    pub fn refuse(&mut self, error: Error) {
        self.operation.id_is_new = false;
        self.refusal = Some(error);
    }

    pub fn id(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.operation.id)
    }

    pub(super) fn routing(&self) -> Cow<'_, str> {
        self.operation
            .routing
            .as_deref()
            .map_or_else(|| self.id(), Cow::Borrowed)
    }

    /// True if this write creates its index when the index is missing. A delete does so only if it
    /// has an external version, which the shard must remember in order to refuse older writes.
    pub(super) fn creates_index(&self) -> bool {
        self.operation.kind() != Kind::Delete || self.operation.version.is_some()
    }

    /// Reads `_source` and the id of a stored script from an update's body. The shard reads and
    /// checks the rest.
    fn read_update_options(&mut self) -> Result<()> {
        #[derive(Default, Deserialize)]
        struct Options {
            #[serde(rename = "_source")]
            source: Option<Value>,
            script: Option<Value>,
        }
        let options: Options = serde_json::from_slice(&self.operation.source).unwrap_or_default();
        self.stored_script = options
            .script
            .and_then(|script| Some(script.get("id")?.as_str()?.to_owned()));
        if let Some(source) = options.source {
            self.source_filter = Some(Arc::new(SourceFilter::from_json("_source", &source)?));
        }
        self.source_filter.take_if(|filter| filter.is_nothing());
        self.operation.return_source = self.source_filter.is_some();
        Ok(())
    }
}

impl Metadata {
    fn check(&self, kind: Kind) -> Result<()> {
        if self.id.as_deref() == Some("") {
            return Err(Error::illegal_argument(
                "[_id] is empty; leave it out to have one made",
            ));
        }
        match self.fault(kind) {
            Some(fault) => Err(Error::new(ErrorKind::Validation, fault)),
            None => Ok(()),
        }
    }

    fn fault(&self, kind: Kind) -> Option<&'static str> {
        let is_external = self.version_type != VersionType::Internal;
        let is_conditional = self.if_seq_no.is_some() || is_external;
        let rules = [
            (
                self.index.is_none(),
                "no index is named, by [_index] or in the URL",
            ),
            (
                self.id.as_ref().is_some_and(|id| id.len() > MAX_ID_BYTES),
                "[_id] is longer than 512 bytes",
            ),
            (
                self.id.is_none() && matches!(kind, Kind::Update | Kind::Delete),
                "an update or a delete needs an [_id]",
            ),
            (
                self.id.is_none() && is_conditional,
                "a write with a version or [if_seq_no] needs an [_id]",
            ),
            (
                self.if_seq_no.is_some() != self.if_primary_term.is_some(),
                "[if_seq_no] and [if_primary_term] must be given together",
            ),
            (
                self.version.is_some() != is_external,
                "[version] goes with an external [version_type]; to guard against other writers, use [if_seq_no] and [if_primary_term]",
            ),
            (
                self.version
                    .is_some_and(|version| i64::try_from(version).is_err()),
                "[version] must be below 2^63",
            ),
            (
                self.if_seq_no.is_some() && is_external,
                "[if_seq_no] and [version] cannot be combined",
            ),
            (
                kind == Kind::Create && is_conditional,
                "a create takes no version or [if_seq_no]; use index",
            ),
            (
                kind == Kind::Update && is_external,
                "an update takes no version; use [if_seq_no] and [if_primary_term]",
            ),
        ];
        rules
            .into_iter()
            .find_map(|(is_broken, fault)| is_broken.then_some(fault))
    }
}
