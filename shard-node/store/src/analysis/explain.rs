//! Lists the tokens that an analyzer produces, and optionally the tokens after each of its steps.

use std::sync::Arc;

use reckon_base::{Error, Result};
use reckon_messages::shard::{AnalysisStep, AnalyzeResponse, AnalyzedToken};
use reckon_schema::analysis::{AnalyzeRequest, Chain, Filter, PartNames, Tokenizer, Words};

use super::char_filter::Filtered;
use super::{Analyzer, OutputLimit, Token, standard};

/// Analyses the texts of `request`. Fails if they have more than `max_tokens` tokens.
pub fn explain(request: &AnalyzeRequest, max_tokens: usize) -> Result<AnalyzeResponse> {
    let step = |name: &str, filters: usize| -> Result<AnalysisStep> {
        let mut chain = Chain::clone(&request.chain);
        chain.filters.truncate(filters);
        Ok(AnalysisStep {
            name: name.to_owned(),
            tokens: tokens(chain, &request.texts, max_tokens)?,
            texts: Vec::new(),
        })
    };
    let mut response = AnalyzeResponse {
        explained: request.explain,
        ..AnalyzeResponse::default()
    };
    match &request.names {
        PartNames::Parts {
            char_filters,
            tokenizer,
            filters,
        } if request.explain => {
            response.char_filters = filtered_texts(request, char_filters)?;
            for (count, name) in [tokenizer].into_iter().chain(filters).enumerate() {
                response.steps.push(step(name, count)?);
            }
        }
        PartNames::Parts {
            tokenizer: name, ..
        }
        | PartNames::Whole(name) => {
            response.whole = Some(step(name, usize::MAX)?);
        }
    }
    Ok(response)
}

fn filtered_texts(request: &AnalyzeRequest, names: &[String]) -> Result<Vec<AnalysisStep>> {
    let (mut steps, mut texts) = (Vec::new(), request.texts.clone());
    let output_limit = OutputLimit::new();
    for (filter, name) in request.chain.char_filters.iter().zip(names) {
        for text in &mut texts {
            *text = Filtered::new(filter, text, &output_limit).text;
            output_limit.take(text.len());
            output_limit.check()?;
        }
        steps.push(AnalysisStep {
            name: name.clone(),
            tokens: Vec::new(),
            texts: texts.clone(),
        });
    }
    Ok(steps)
}

fn tokens(chain: Chain, texts: &[String], limit: usize) -> Result<Vec<AnalyzedToken>> {
    let analyzer = Analyzer(Arc::new(chain));
    let (mut tokens, mut first_position, mut first_unit) = (Vec::new(), 0_u64, 0);
    for text in texts {
        let mut units = Utf16Offsets {
            text,
            byte: 0,
            unit: first_unit,
        };
        let positions = analyzer.analyze(text, &mut |token| {
            if tokens.len() <= limit {
                tokens.push(AnalyzedToken {
                    text: token.text.to_owned(),
                    start_offset: units.at(token.offsets.start),
                    end_offset: units.at(token.offsets.end),
                    kind: kind(&analyzer.0.tokenizer, &token, text).to_owned(),
                    position: first_position + u64::from(token.position),
                    position_length: position_length(&analyzer.0, &token),
                });
            }
        })?;
        if tokens.len() > limit {
            return Err(Error::illegal_argument(format!(
                "the text has more than [{limit}] tokens; see [index.analyze.max_token_count]"
            )));
        }
        first_position += u64::from(positions) + u64::from(analyzer.0.position_gap.unwrap_or(0));
        first_unit = units.at(text.len()) + 1;
    }
    Ok(tokens)
}

/// Returns the number of positions that a token covers. If a shingle filter emits no single words,
/// its shortest shingle counts as one position.
fn position_length(chain: &Chain, token: &Token<'_>) -> u32 {
    let shortest = chain.filters.iter().rev().find_map(|filter| match filter {
        Filter::Shingle(shingles) if !shingles.unigrams => Some(shingles.min as u32),
        _ => None,
    });
    token.span.saturating_sub(shortest.unwrap_or(1)) + 1
}

fn kind(tokenizer: &Tokenizer, token: &Token<'_>, text: &str) -> &'static str {
    match tokenizer {
        _ if token.span > 1 => "shingle",
        Tokenizer::Words {
            kind: Words::Unicode,
            ..
        } => standard::kind(&text[token.offsets.clone()]),
        _ => "word",
    }
}

/// Converts byte offsets to UTF-16 offsets, which clients expect. Each conversion counts from the
/// previous offset instead of from the start of the text.
struct Utf16Offsets<'a> {
    text: &'a str,
    byte: usize,
    unit: u64,
}

impl Utf16Offsets<'_> {
    fn at(&mut self, byte: usize) -> u64 {
        let between = &self.text[self.byte.min(byte)..self.byte.max(byte)];
        let units = between.encode_utf16().count() as u64;
        self.unit = if byte < self.byte {
            self.unit - units
        } else {
            self.unit + units
        };
        self.byte = byte;
        self.unit
    }
}
