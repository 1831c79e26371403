//! The two passes of a load: scan the inputs to decide how to read them, then read their rows.
//!
//! The first pass ends before the caller writes anything. A file that would be misread therefore
//! stops the load while the index is still unchanged.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use crate::document::{BulkItem, ID_FIELD, Writer};
use crate::infer::{FieldFormats, FieldScan, InferredTypes, Outline};
use crate::mapping::TargetMapping;
use crate::options::Options;
use crate::read::{Input, Progress, Source};

/// The result of the first pass: the mapping that the inputs need, and how to read their values.
pub struct Plan {
    sources: Vec<ScannedSource>,
    mapping: TargetMapping,
    options: Options,
}

struct ScannedSource {
    source: Source,
    formats: FieldFormats,
    has_actions: bool,
}

/// One row of an input, as [`Plan::read`] hands it out.
pub struct Row<'a> {
    /// The name of the input. For a file in a zip archive, this is `ARCHIVE/FILE`.
    pub file: &'a Arc<str>,
    /// The line on which the row starts, or the row's number in a Parquet file.
    pub line: u64,
    /// The row as the input has it.
    pub text: &'a str,
    /// What to store, or the reason why the row is rejected.
    pub item: Result<BulkItem, String>,
}

impl Plan {
    /// Reads all of each file, and the start of each stream, and infers the types of the fields
    /// that `mapping` does not have. Calls `warn` for each guess that the user should check.
    ///
    /// Fails if an input is unreadable, or if its numbers or dates can be read in two ways and
    /// `options` does not choose between them.
    pub fn scan(
        inputs: Vec<Input>,
        mapping: TargetMapping,
        options: Options,
        progress: &Progress,
        mut warn: impl FnMut(&str),
    ) -> Result<Self> {
        let mut plan = Self {
            sources: Vec::new(),
            mapping,
            options,
        };
        let mut inferred = InferredTypes::default();
        for input in inputs {
            for source in Source::all_in(input, plan.options.dialect, progress)? {
                let name = Arc::clone(&source.name);
                let warnings = plan.scan_source(source, &mut inferred);
                for warning in warnings.with_context(|| format!("cannot load {name}"))? {
                    warn(&format!("{name}: {warning}"));
                }
            }
        }
        plan.mapping.add_inferred(inferred.into_properties());
        Ok(plan)
    }

    /// Scans one source, adds it to the plan, and returns the warnings about it.
    fn scan_source(
        &mut self,
        mut source: Source,
        inferred: &mut InferredTypes,
    ) -> Result<Vec<String>> {
        let mut fields = FieldScan::new(&self.mapping, &self.options.missing);
        let mut outline = Outline::default();
        let layout = source.scan(|record| {
            outline.observe(record);
            if let Ok(content) = &record.content {
                fields.observe(content);
            }
        })?;

        let id_field = self.options.id_field.as_deref();
        if let Some(id) = id_field.filter(|_| outline.has_rows) {
            ensure!(
                fields.has(id),
                "no row has the field [{id}] that --id names"
            );
        }
        ensure!(
            !fields.has(ID_FIELD) || id_field == Some(ID_FIELD),
            "no field can be called [{ID_FIELD}]; give --id {ID_FIELD} to take the ids from it"
        );
        fields.forget(ID_FIELD);

        let resolved = fields.resolve(self.options.conventions, layout.delimiter, inferred)?;
        self.sources.push(ScannedSource {
            source,
            formats: resolved.formats,
            has_actions: outline.has_actions,
        });
        let warnings = layout.assumptions.into_iter().chain(resolved.warnings);
        Ok(warnings.chain(outline.warning()).collect())
    }

    /// Returns the mapping that was given to [`Self::scan`], with the inferred fields added.
    pub fn mapping(&self) -> &TargetMapping {
        &self.mapping
    }

    /// True if two rows may have the same id, so that the rows have to be stored in order.
    pub fn needs_order(&self) -> bool {
        self.options.id_field.is_some() || self.sources.iter().any(|source| source.has_actions)
    }

    /// Reads the inputs from their start, and calls `accept` for each row, in order. Stops at the
    /// first error of `accept`, or where an input cannot be read any further.
    pub fn read(self, mut accept: impl FnMut(Row<'_>) -> Result<()>) -> Result<()> {
        for scanned in self.sources {
            let file = Arc::clone(&scanned.source.name);
            let writer = Writer {
                mapping: &self.mapping,
                formats: &scanned.formats,
                options: &self.options,
            };
            let outcome = scanned.source.read(|mut record| {
                let item = writer.item(&mut record);
                accept(Row {
                    file: &file,
                    line: record.line,
                    text: &record.text,
                    item,
                })
            });
            outcome.with_context(|| file.to_string())?;
        }
        Ok(())
    }
}
