//! Computes the values of a runtime field, one document at a time.

use reckon_base::budget::Charge;
use reckon_base::{Error, ErrorKind, Result};
use reckon_columns::doc_set::DocId;
use reckon_schema::document;
use reckon_schema::mapping::{Field, Runtime};
use reckon_values::value::Scalar;

use super::DocScript;
use crate::searcher::Searcher;

/// The greatest length of a chain of runtime fields in which each field reads the next.
const MAX_CHAIN: usize = 5;

pub(crate) struct RuntimeReader<'a> {
    searcher: &'a Searcher,
    field: &'a Field,
    runtime: &'a Runtime,
    script: Option<DocScript<'a>>,
    /// The segment and the document that `values` belong to.
    current: Option<(usize, DocId)>,
    values: Vec<Scalar>,
    _charge: Charge,
}

impl<'a> RuntimeReader<'a> {
    pub(crate) fn new(searcher: &'a Searcher, name: &str) -> Result<Self> {
        Self::called_from(searcher, name, &[])
    }

    /// `callers` is the chain of runtime fields whose scripts led to this field.
    pub(super) fn called_from(
        searcher: &'a Searcher,
        name: &str,
        callers: &[&'a str],
    ) -> Result<Self> {
        searcher.limits().check()?;
        let found = searcher
            .field(name)
            .and_then(|field| Some((field, field.runtime()?)));
        let (field, runtime) =
            found.ok_or_else(|| Error::internal(format!("[{name}] is not a runtime field")))?;
        let chain = [callers, &[field.name.as_str()]].concat();
        if callers.contains(&name) || chain.len() > MAX_CHAIN {
            return Err(Error::illegal_argument(format!(
                "runtime fields read each other in a circle, or more than {MAX_CHAIN} in a row: [{}]",
                chain.join(" > ")
            )));
        }
        let script = runtime
            .script
            .as_ref()
            .map(|script| DocScript::called_from(searcher, script, chain));
        let script = script.transpose()?;
        let bytes = size_of::<Self>() + script.as_ref().map_or(0, DocScript::heap_bytes);
        Ok(Self {
            searcher,
            field,
            runtime,
            script,
            current: None,
            values: Vec::new(),
            _charge: searcher.memory().charge(bytes)?,
        })
    }

    /// Returns a document's values, in the order in which the script emits them. A runtime field
    /// without a script reads them from `_source`, in the order in which they appear there.
    pub(crate) fn values(&mut self, segment: usize, doc: DocId) -> Result<&mut [Scalar]> {
        if self.current.take() != Some((segment, doc)) {
            self.values.clear();
            match self.compute(segment, doc) {
                Err(error) if self.runtime.ignores_errors && error.kind() == ErrorKind::Script => {
                    self.values.clear()
                }
                outcome => outcome?,
            }
        }
        self.current = Some((segment, doc));
        Ok(&mut self.values)
    }

    fn compute(&mut self, segment: usize, doc: DocId) -> Result<()> {
        let Some(script) = &mut self.script else {
            let source = self.searcher.visible_source(segment, doc)?;
            return document::read_field(self.field, &source, &mut self.values);
        };
        script.run(segment, doc, 0.0)?;
        let key = self.runtime.key.as_deref();
        script.store_emitted(key, &self.field.field_type, &mut |value| {
            self.values.push(value)
        })
    }
}
