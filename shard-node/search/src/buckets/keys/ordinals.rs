//! Keys for strings and other bytes. The key of a term is its global ordinal, which is its position
//! among the sorted terms of all segments.

use std::sync::Arc;

use reckon_base::Result;
use reckon_columns::doc_set::{DocId, DocSet};
use reckon_columns::{Column, GlobalOrdinals};
use reckon_schema::mapping::Field;
use reckon_store::FieldTerms;
use reckon_values::FieldType;

use super::KeySource;
use crate::scan::ShardReader;
use crate::searcher::Searcher;
use crate::values::{BlockValues, Values};

pub(crate) struct OrdinalKeys {
    values: Values,
    ordinals: Arc<GlobalOrdinals>,
    missing: Option<Missing>,
}

struct Missing {
    key: u32,
    /// The `missing` term, if no document has it. It is then inserted at `key`, and the ordinals
    /// from `key` on move up by one.
    new_term: Option<Vec<u8>>,
}

impl OrdinalKeys {
    pub(crate) fn new(searcher: &Searcher, values: Values) -> Result<Self> {
        let ordinals = values.ordinals(searcher)?;
        let missing = values.missing.as_ref().map(|missing| {
            let term = missing.to_key();
            match ordinals.find(&term) {
                Ok(key) => Missing {
                    key,
                    new_term: None,
                },
                Err(key) => Missing {
                    key,
                    new_term: Some(term),
                },
            }
        });
        Ok(Self {
            values,
            ordinals,
            missing,
        })
    }

    /// Returns the key and the bytes of the `missing` term, if it had to be inserted among the
    /// ordinals.
    fn inserted(&self) -> Option<(u32, &[u8])> {
        let missing = self.missing.as_ref()?;
        Some((missing.key, missing.new_term.as_deref()?))
    }

    fn indexed_field(&self) -> Option<&Field> {
        let field = self.values.stored_field.as_ref();
        field.filter(|field| field.index && field.field_type == FieldType::Keyword)
    }

    fn term(&self, key: u32) -> &[u8] {
        match self.inserted() {
            Some((inserted, term)) if key == inserted => term,
            Some((inserted, _)) if key > inserted => self.ordinals.term(key - 1),
            _ => self.ordinals.term(key),
        }
    }
}

impl KeySource for OrdinalKeys {
    fn key_count(&self) -> u32 {
        self.ordinals.len() + u32::from(self.inserted().is_some())
    }

    fn read(&self, segment: usize, docs: &[DocId], keys: &mut BlockValues<u32>) {
        keys.read(&self.values.columns[segment], docs, Column::read_codes);
        if let Some(global) = self.ordinals.of_segment(segment) {
            keys.values
                .iter_mut()
                .for_each(|key| *key = global[*key as usize]);
        }
        if let Some((inserted, _)) = self.inserted() {
            keys.values
                .iter_mut()
                .for_each(|key| *key += u32::from(*key >= inserted));
        }
        if let Some(missing) = &self.missing {
            keys.fill_missing(docs.len(), missing.key);
        }
    }

    fn is_multi_valued(&self) -> bool {
        self.values.is_multi_valued()
    }

    fn write_key(&self, key: u32, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(self.term(key));
    }

    fn find(&self, bytes: &[u8]) -> Result<u32, u32> {
        let found = self.ordinals.find(bytes);
        match self.inserted() {
            Some((inserted, term)) if bytes == term => Ok(inserted),
            Some((_, term)) if bytes > term => found.map(|key| key + 1).map_err(|key| key + 1),
            _ => found,
        }
    }

    fn docs_with_keys(
        &self,
        reader: &ShardReader,
        segment: usize,
        keys: &[u32],
        max_docs: usize,
    ) -> Result<Option<DocSet>> {
        let Some(field) = self.indexed_field() else {
            return Ok(None);
        };
        if self
            .missing
            .as_ref()
            .is_some_and(|missing| keys.contains(&missing.key))
        {
            return Ok(None);
        }
        let segment = reader.segment(segment);
        let terms = segment.terms(field)?;
        let mut postings = Vec::new();
        for &key in keys {
            postings.extend(terms.get(self.term(key))?);
        }
        if postings
            .iter()
            .map(|info| info.doc_freq as usize)
            .sum::<usize>()
            > max_docs
        {
            return Ok(None);
        }
        let mut with_keys = DocSet::empty(segment.max_doc());
        for info in &postings {
            terms.add_docs(info, &mut with_keys)?;
        }
        Ok(Some(with_keys))
    }

    fn add_doc_freqs(
        &self,
        reader: &ShardReader,
        segment: usize,
        max_steps: usize,
        counts: &mut Vec<u32>,
    ) -> Result<bool> {
        let column = &self.values.columns[segment];
        let is_quick = column.max_code() < max_steps as u64;
        let Some(field) = self.indexed_field().filter(|_| is_quick) else {
            return Ok(false);
        };
        let inverted = match reader.segment(segment).terms(field)? {
            FieldTerms::Keywords(inverted) if Arc::ptr_eq(&inverted.terms, column) => inverted,
            _ => return Ok(false),
        };
        counts.resize(self.key_count() as usize, 0);
        let counts = counts.as_mut_slice();
        match (self.ordinals.of_segment(segment), self.inserted()) {
            (None, None) => inverted.for_each_count(|local, count| counts[local as usize] += count),
            (global, inserted) => inverted.for_each_count(|local, count| {
                let key = global.map_or(local, |global| global[local as usize]);
                let is_moved = inserted.is_some_and(|(inserted, _)| key >= inserted);
                counts[key as usize + usize::from(is_moved)] += count;
            }),
        }
        if let Some(missing) = &self.missing {
            counts[missing.key as usize] += column.max_doc() - column.docs_with_values();
        }
        Ok(true)
    }
}
