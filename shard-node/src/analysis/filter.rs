//! Token filters. Each takes a token and passes on any number of tokens.

use smallvec::SmallVec;

use super::Token;

#[derive(Clone, Debug)]
pub enum Filter {
    Lowercase,
}

pub fn apply_all(filters: &[Filter], token: Token<'_>, sink: &mut dyn FnMut(Token<'_>)) {
    let Some((first, rest)) = filters.split_first() else {
        return sink(token);
    };
    let next = |token: Token<'_>| apply_all(rest, token, sink);
    match first {
        Filter::Lowercase => lowercase(token, next),
    }
}

fn lowercase(token: Token<'_>, mut next: impl FnMut(Token<'_>)) {
    let stays = |byte: u8| byte.is_ascii() && !byte.is_ascii_uppercase();
    if token.text.bytes().all(stays) {
        return next(token);
    }
    let mut lowered = SmallVec::<[u8; 64]>::new();
    for letter in token.text.chars() {
        // One letter for one, whatever its neighbours, as in Elasticsearch.
        let letter = letter.to_lowercase().next().unwrap_or(letter);
        lowered.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
    }
    let text = str::from_utf8(&lowered).unwrap_or(token.text);
    next(Token { text, ..token });
}
