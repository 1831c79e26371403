//! The analyzers of one index, and which of them each field uses.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use reckon_base::Result;
use reckon_schema::analysis::{Analysis, Chain, Tokenizer, find};
use reckon_schema::mapping::Field;
use reckon_values::FieldType;

use super::Analyzer;

/// The default number of empty positions between two values of a field. The gap keeps a phrase from
/// matching across both values.
const DEFAULT_POSITION_GAP: u32 = 100;

/// The analyzers and normalizers of one index. The coordinator has already checked that the mapping
/// names only analyzers that exist.
#[derive(Clone, Debug)]
pub struct Analyzers {
    named: BTreeMap<String, Analyzer>,
    normalizers: BTreeMap<String, Analyzer>,
    default: Analyzer,
    keyword: Analyzer,
}

impl Default for Analyzers {
    fn default() -> Self {
        Self::new(&Analysis::default())
    }
}

impl Analyzers {
    pub fn new(analysis: &Analysis) -> Self {
        let entry = |(name, chain): (&String, &Arc<Chain>)| (name.clone(), Analyzer(chain.clone()));
        let named: BTreeMap<_, _> = analysis.analyzers.iter().map(entry).collect();
        Self {
            default: named
                .get("default")
                .cloned()
                .unwrap_or_else(Analyzer::standard),
            named,
            normalizers: analysis.normalizers.iter().map(entry).collect(),
            keyword: Analyzer(Arc::new(Chain::new(Tokenizer::Keyword, Vec::new()))),
        }
    }

    pub fn named(&self, name: &str) -> Result<&Analyzer> {
        find("analyzer", &self.named, name)
    }

    pub fn for_index(&self, field: &Field) -> &Analyzer {
        if field.field_type != FieldType::Text {
            return self.normalizer(field).unwrap_or(&self.keyword);
        }
        self.configured(&field.text.analyzer)
            .unwrap_or(&self.default)
    }

    pub fn for_search(&self, field: &Field) -> &Analyzer {
        let takes_default = field.field_type == FieldType::Text && field.text.analyzer.is_none();
        self.configured(&field.text.search_analyzer)
            .or(self.named.get("default_search").filter(|_| takes_default))
            .unwrap_or_else(|| self.for_index(field))
    }

    pub fn for_phrase(&self, field: &Field) -> &Analyzer {
        let configured = self.configured(&field.text.search_quote_analyzer);
        configured.unwrap_or_else(|| self.for_search(field))
    }

    /// Returns the number of positions that are left empty between two values of a text field.
    pub fn position_gap(&self, field: &Field) -> u32 {
        let configured = field.text.position_increment_gap;
        configured
            .or(self.for_index(field).0.position_gap)
            .unwrap_or(DEFAULT_POSITION_GAP)
    }

    /// Applies the field's normalizer to a keyword. If the field has no normalizer, the keyword is
    /// returned unchanged.
    pub fn normalize<'t>(&self, field: &Field, term: &'t str) -> Cow<'t, str> {
        match self.normalizer(field) {
            Some(normalizer) => normalizer.normalize(term),
            None => Cow::Borrowed(term),
        }
    }

    fn configured(&self, name: &Option<String>) -> Option<&Analyzer> {
        self.named.get(name.as_ref()?)
    }

    fn normalizer(&self, field: &Field) -> Option<&Analyzer> {
        self.normalizers.get(field.text.normalizer.as_ref()?)
    }
}
