//! Counts tokens for `significant_text`. Foreground counts come from analysing the source of each
//! document again, and background counts come from the postings.

use hashbrown::{HashMap, HashSet};
use reckon_base::budget::Charge;
use reckon_base::{Result, json};
use reckon_query::partial::{Buckets, KeyList};
use reckon_query::request::aggregation::key_filter::KeyFilter;
use reckon_query::request::aggregation::significant_terms::Text;
use reckon_schema::document::{self, FieldValue, Parsed};
use reckon_schema::mapping::Field;
use serde_json::Value;

use crate::scan::{DocSets, DocWeights, Input};
use crate::searcher::Searcher;

/// With `filter_duplicate_text`, a run of this many tokens counts as duplicate text if it has
/// already occurred in the same parent bucket.
const PASSAGE_TOKENS: usize = 6;
/// An estimate of the memory that one map entry takes, not counting the text of its token.
const ENTRY_BYTES: usize = 64;

/// Counts the documents that contain each token. A token is stored as its number in `vocabulary`.
struct Counter {
    vocabulary: HashMap<Box<str>, u32>,
    /// The number of documents for each pair of a parent bucket and a token.
    counts: HashMap<(u32, u32), u64>,
    /// The runs of tokens seen so far, each with its parent bucket. It is `None` if duplicate text
    /// is not filtered.
    passages: Option<HashSet<(u32, [u32; PASSAGE_TOKENS])>>,
    charge: Charge,
}

impl Counter {
    fn number(&mut self, token: &str) -> Result<u32> {
        if let Some(number) = self.vocabulary.get(token) {
            return Ok(*number);
        }
        self.charge.grow(ENTRY_BYTES + token.len())?;
        let number = self.vocabulary.len() as u32;
        self.vocabulary.insert(token.into(), number);
        Ok(number)
    }

    fn analyze(&mut self, searcher: &Searcher, field: &Field, text: &str) -> Result<Vec<u32>> {
        let (mut tokens, mut outcome) = (Vec::new(), Ok(()));
        let analyzer = searcher.definition.analyzers.for_index(field);
        analyzer.analyze(text, &mut |token| {
            if outcome.is_ok() {
                outcome = self.number(token.text).map(|number| tokens.push(number));
            }
        })?;
        outcome.map(|()| tokens)
    }

    /// Counts one document. `values` holds the tokens of each value of the field.
    fn add(&mut self, parent: u32, values: &[Vec<u32>], weight: u64) -> Result<()> {
        let before = self.entries();
        let mut original = Vec::new();
        for tokens in values {
            self.append_original(parent, tokens, &mut original);
        }
        original.sort_unstable();
        original.dedup();
        for token in original {
            let count = self.counts.entry((parent, token)).or_default();
            *count = count.saturating_add(weight);
        }
        self.charge.grow((self.entries() - before) * ENTRY_BYTES)
    }

    fn entries(&self) -> usize {
        self.counts.len() + self.passages.as_ref().map_or(0, HashSet::len)
    }

    /// Appends the tokens that are not part of duplicate text to `original`.
    fn append_original(&mut self, parent: u32, tokens: &[u32], original: &mut Vec<u32>) {
        let mut duplicate_until = 0;
        for (position, token) in tokens.iter().enumerate() {
            if let Some(passages) = &mut self.passages
                && let Some(passage) = tokens[position..].first_chunk()
                && !passages.insert((parent, *passage))
            {
                duplicate_until = position + PASSAGE_TOKENS;
            }
            if position >= duplicate_until {
                original.push(*token);
            }
        }
    }

    fn into_buckets(self, parent_count: usize, filter: &KeyFilter) -> Result<Buckets> {
        let mut texts = vec![None; self.vocabulary.len()];
        for (token, number) in &self.vocabulary {
            texts[*number as usize] = Some(token.as_bytes()).filter(|key| filter.accepts(key));
        }
        let with_text = |(&(parent, token), &count): (&(u32, u32), &u64)| {
            Some((parent, texts[token as usize]?, count))
        };
        let mut entries: Vec<_> = self.counts.iter().filter_map(with_text).collect();
        entries.sort_unstable();
        let end_of = |parent| entries.partition_point(|(other, ..)| *other <= parent) as u32;
        let mut buckets = Buckets {
            ends: (0..parent_count as u32).map(end_of).collect(),
            ..Buckets::default()
        };
        for (_, key, count) in entries {
            buckets.keys.push_key(key)?;
            buckets.counts.push(count);
        }
        Ok(buckets)
    }
}

/// Counts, for each parent bucket and token, the documents that contain the token.
pub(crate) fn count_tokens(
    searcher: &Searcher,
    request: &Text,
    filter: &KeyFilter,
    input: &dyn Input,
) -> Result<Buckets> {
    let mut counter = Counter {
        vocabulary: HashMap::new(),
        counts: HashMap::new(),
        passages: request.filters_duplicates.then(HashSet::new),
        charge: searcher.memory().charge(0)?,
    };
    let Some(field) = searcher.field(&request.field) else {
        return counter.into_buckets(input.parent_count(), filter);
    };
    let weights = DocWeights::of(&searcher.reader);
    input.scan(&mut |block| {
        let mut parents = block.parents.iter();
        for run in block.docs.chunk_by(|one, next| one == next) {
            searcher.limits().check()?;
            let source = searcher.segment(block.segment).stored(run[0])?.source;
            let texts = texts_of(searcher, request, field, &source)?;
            let values = texts
                .iter()
                .map(|text| counter.analyze(searcher, field, text));
            let values = values.collect::<Result<Vec<_>>>()?;
            let weight = weights
                .as_ref()
                .map_or(1, |all| all.of_doc(block.segment, run[0]));
            for parent in parents.by_ref().take(run.len()) {
                counter.add(*parent, &values, weight)?;
            }
        }
        Ok(())
    })?;
    counter.into_buckets(input.parent_count(), filter)
}

/// Returns, for each token, the number of background documents that contain it.
pub(crate) fn background_doc_freqs<'k>(
    searcher: &Searcher,
    request: &Text,
    background: &DocSets,
    tokens: impl Iterator<Item = &'k [u8]>,
) -> Result<Vec<u64>> {
    let Some(field) = searcher.field(&request.field) else {
        return Ok(tokens.map(|_| 0).collect());
    };
    let dictionaries = searcher
        .segments()
        .iter()
        .map(|segment| segment.terms(field));
    let dictionaries = dictionaries.collect::<Result<Vec<_>>>()?;
    let weights = DocWeights::of(&searcher.reader);
    let count = |token: &[u8]| -> Result<u64> {
        searcher.limits().check()?;
        let mut count = 0_u64;
        for (segment, terms) in dictionaries.iter().enumerate() {
            let Some(postings) = terms.get(token)? else {
                continue;
            };
            terms.for_each_block(&postings, |docs| {
                for doc in docs
                    .iter()
                    .filter(|doc| background.set(segment).contains(**doc))
                {
                    let weight = weights.as_ref().map_or(1, |all| all.of_doc(segment, *doc));
                    count = count.saturating_add(weight);
                }
            })?;
        }
        Ok(count)
    };
    // The same token often occurs under several parent buckets, so its count is cached.
    let (mut known, mut counts) = (HashMap::new(), Vec::new());
    for token in tokens {
        let doc_freq = known.get(token).copied().map_or_else(|| count(token), Ok)?;
        known.insert(token, doc_freq);
        counts.push(doc_freq);
    }
    Ok(counts)
}

fn texts_of(
    searcher: &Searcher,
    request: &Text,
    field: &Field,
    source: &[u8],
) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    if let Some(paths) = &request.source_fields {
        let source = json::parse(source)?;
        paths
            .iter()
            .for_each(|path| gather(&source, path, &mut texts));
    } else if let Ok(Parsed::Complete(values, _)) =
        document::parse(&searcher.definition.mapping, source)
    {
        for (_, value) in values.iter().filter(|(of, _)| of.id == field.id) {
            if let FieldValue::Text(text) = value {
                texts.push(text.to_string());
            }
        }
    }
    Ok(texts)
}

/// Appends the values at a dotted path to `texts`. A dot may separate two keys, or be part of one
/// key.
fn gather(value: &Value, path: &str, texts: &mut Vec<String>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| gather(item, path, texts)),
        Value::Object(members) => {
            for (name, member) in members {
                let rest = path.strip_prefix(name.as_str());
                if let Some(rest) = rest.filter(|rest| rest.is_empty() || rest.starts_with('.')) {
                    gather(member, rest.trim_start_matches('.'), texts);
                }
            }
        }
        Value::String(text) if path.is_empty() => texts.push(text.clone()),
        Value::Number(_) | Value::Bool(_) if path.is_empty() => texts.push(value.to_string()),
        _ => {}
    }
}
