//! The language-specific parts of token filters: stop words, stemming and accent folding.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::LazyLock;

use reckon_schema::analysis::{Stemmer, StopWords};
use tantivy::tokenizer::{
    AsciiFoldingFilter, Language, RawTokenizer, StopWordFilter, TokenFilter, TokenStream, Tokenizer,
};

use super::porter;

static STOP_LISTS: LazyLock<BTreeMap<&str, StopWordFilter>> = LazyLock::new(|| {
    use Language::*;
    let languages = [
        Danish, Dutch, English, Finnish, French, German, Hungarian, Italian, Norwegian, Portuguese,
        Russian, Spanish, Swedish,
    ];
    let named = StopWords::LANGUAGES.into_iter().zip(languages);
    named
        .filter_map(|(name, language)| Some((name, StopWordFilter::new(language)?)))
        .collect()
});

pub(crate) fn is_stop_word(stop: &StopWords, word: &str) -> bool {
    let lowered = stop.ignore_case.then(|| word.to_lowercase());
    let word = lowered.as_deref().unwrap_or(word);
    let mut lists = stop
        .languages
        .iter()
        .filter_map(|name| STOP_LISTS.get(name.as_str()));
    stop.words.contains(word) || lists.any(|list| through(list.clone(), word).is_none())
}

pub(crate) fn fold_to_ascii(text: &str) -> String {
    through(AsciiFoldingFilter, text).unwrap_or_default()
}

/// Runs one word through a tantivy filter, and returns `None` if the filter removes the word.
/// tantivy exposes its stop lists and its folding table only as filters.
fn through(filter: impl TokenFilter, word: &str) -> Option<String> {
    let mut tokenizer = filter.transform(RawTokenizer::default());
    let mut stream = tokenizer.token_stream(word);
    stream
        .advance()
        .then(|| std::mem::take(&mut stream.token_mut().text))
}

pub(crate) fn stem(stemmer: Stemmer, word: &str) -> Cow<'_, str> {
    match stemmer {
        Stemmer::Porter => porter::stem(word).into(),
        Stemmer::Possessive => {
            let base = word.strip_suffix(['s', 'S']);
            let base = base.and_then(|rest| rest.strip_suffix(['\'', '’', '＇']));
            base.unwrap_or(word).into()
        }
        Stemmer::Plural => singular(word),
        Stemmer::Snowball(language) => frostem::Stemmer::try_from_name(language)
            .map_or(word.into(), |stemmer| stemmer.stem(word)),
    }
}

/// Removes an English plural ending, using Harman's S-stemmer.
fn singular(word: &str) -> Cow<'_, str> {
    if let Some(stem) = word.strip_suffix("ies")
        && !stem.is_empty()
        && !stem.ends_with(['a', 'e'])
    {
        return format!("{stem}y").into();
    }
    let stays = ["us", "ss", "ies", "aes", "oes", "ees"];
    if word.len() < 3 || stays.iter().any(|ending| word.ends_with(ending)) {
        return word.into();
    }
    word.strip_suffix('s').unwrap_or(word).into()
}
