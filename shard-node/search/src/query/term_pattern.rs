//! Tests terms against a prefix, a wildcard pattern, a regular expression or a fuzzy word.

use reckon_values::regexp::Regexp;

use super::fuzzy::FuzzyTerm;

/// A pattern that terms are tested against.
pub(crate) struct TermPattern {
    /// Every matching term starts with this prefix.
    prefix: String,
    shape: Shape,
}

enum Shape {
    Glob { pieces: Vec<Piece>, any_case: bool },
    Regexp(Regexp),
    Fuzzy(FuzzyTerm),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Piece {
    Literal(char),
    OneCharacter,
    AnyCharacters,
}

impl TermPattern {
    pub(super) fn literal(text: &str, any_case: bool) -> Self {
        Self::glob(literals(text).collect(), any_case)
    }

    pub(super) fn prefix(prefix: &str, any_case: bool) -> Self {
        Self::glob(
            literals(prefix).chain([Piece::AnyCharacters]).collect(),
            any_case,
        )
    }

    pub(super) fn starting_with(prefix: &str) -> Self {
        Self::prefix(prefix, false)
    }

    pub(super) fn wildcard(
        pattern: &str,
        normalize: &dyn Fn(&str) -> String,
        any_case: bool,
    ) -> Self {
        Self::glob(wildcard_pieces(pattern, normalize), any_case)
    }

    pub(super) fn regexp(regexp: Regexp) -> Self {
        Self {
            prefix: regexp.prefix(),
            shape: Shape::Regexp(regexp),
        }
    }

    pub(super) fn fuzzy(prefix: String, fuzzy_term: FuzzyTerm) -> Self {
        let shape = Shape::Fuzzy(fuzzy_term);
        Self { prefix, shape }
    }

    fn glob(pieces: Vec<Piece>, any_case: bool) -> Self {
        let fixed = pieces.iter().map_while(|piece| match piece {
            Piece::Literal(literal) if !(any_case && literal.is_ascii_alphabetic()) => {
                Some(literal)
            }
            Piece::Literal(_) | Piece::OneCharacter | Piece::AnyCharacters => None,
        });
        Self {
            prefix: fixed.collect(),
            shape: Shape::Glob { pieces, any_case },
        }
    }

    /// Returns how closely a term matches, from 0 to 1, or `None` if it does not match.
    pub(crate) fn similarity(&self, term: &[u8]) -> Option<f32> {
        let text = || str::from_utf8(term).ok();
        match &self.shape {
            Shape::Glob { pieces, any_case } => {
                matches_glob(pieces, text()?, *any_case).then_some(1.0)
            }
            Shape::Regexp(regexp) => regexp.matches(term).then_some(1.0),
            Shape::Fuzzy(fuzzy) => fuzzy.similarity(text()?.strip_prefix(&self.prefix)?),
        }
    }

    /// Returns the term at which a scan can start, because no earlier term matches.
    pub(super) fn start(&self) -> &[u8] {
        self.prefix.as_bytes()
    }

    /// True if neither `term` nor any later term can match. `term` must not sort before
    /// [`Self::start`].
    pub(super) fn ends_before(&self, term: &[u8]) -> bool {
        !term.starts_with(self.start())
    }
}

fn literals(text: &str) -> impl Iterator<Item = Piece> {
    text.chars().map(Piece::Literal)
}

/// True if `text` matches a wildcard pattern. On a mismatch, the search retries with the latest `*`
/// covering one more character. Extending an earlier `*` could not find a new match, so that is
/// never tried.
fn matches_glob(pieces: &[Piece], text: &str, any_case: bool) -> bool {
    let same = |a: char, b: char| a == b || (any_case && a.eq_ignore_ascii_case(&b));
    let (mut pieces, mut text) = (pieces.iter(), text.chars());
    let mut last_star = None;
    loop {
        let continues = match pieces.next() {
            Some(Piece::AnyCharacters) if pieces.len() == 0 => return true,
            Some(Piece::AnyCharacters) => {
                last_star = Some((pieces.clone(), text.clone()));
                true
            }
            Some(Piece::OneCharacter) => text.next().is_some(),
            Some(Piece::Literal(wanted)) => text.next().is_some_and(|next| same(next, *wanted)),
            None if text.as_str().is_empty() => return true,
            None => false,
        };
        if !continues {
            let Some((after_star, rest)) = &mut last_star else {
                return false;
            };
            if rest.next().is_none() {
                return false;
            }
            (pieces, text) = (after_star.clone(), rest.clone());
        }
    }
}

/// Parses a wildcard pattern, and applies `normalize` to the text between the wildcards.
fn wildcard_pieces(pattern: &str, normalize: &dyn Fn(&str) -> String) -> Vec<Piece> {
    let (mut pieces, mut run) = (Vec::new(), String::new());
    let mut characters = pattern.chars();
    while let Some(character) = characters.next() {
        match character {
            '*' | '?' => {
                pieces.extend(literals(&normalize(&std::mem::take(&mut run))));
                pieces.push(if character == '*' {
                    Piece::AnyCharacters
                } else {
                    Piece::OneCharacter
                });
            }
            '\\' => run.push(characters.next().unwrap_or('\\')),
            plain => run.push(plain),
        }
    }
    pieces.extend(literals(&normalize(&run)));
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Tries every length for every `*`.
    fn matches_by_backtracking(pattern: &[char], text: &[char]) -> bool {
        let literal = |wanted: &char, rest| {
            text.first() == Some(wanted) && matches_by_backtracking(rest, &text[1..])
        };
        match pattern {
            [] => text.is_empty(),
            ['*', rest @ ..] => {
                (0..=text.len()).any(|skipped| matches_by_backtracking(rest, &text[skipped..]))
            }
            ['?', rest @ ..] => !text.is_empty() && matches_by_backtracking(rest, &text[1..]),
            ['\\', escaped, rest @ ..] => literal(escaped, rest),
            [plain, rest @ ..] => literal(plain, rest),
        }
    }

    #[test]
    fn any_wildcard_pattern_matches_what_backtracking_matches() {
        let mut random = fastrand::Rng::with_seed(1);
        let alphabet = ['a', 'a', '東', '*', '*', '?', '\\'];
        for _ in 0..20_000 {
            let [pattern, text]: [Vec<char>; 2] = [(); 2].map(|()| {
                (0..random.usize(..6))
                    .map(|_| random.choice(alphabet).unwrap())
                    .collect()
            });
            let expected = matches_by_backtracking(&pattern, &text);
            let [pattern, text] = [pattern, text].map(String::from_iter);
            let parsed = TermPattern::wildcard(&pattern, &str::to_owned, false);
            assert_eq!(
                parsed.similarity(text.as_bytes()).is_some(),
                expected,
                "{pattern} on {text}"
            );
            assert!(
                !(expected && parsed.ends_before(text.as_bytes())),
                "a scan for {pattern} would miss {text}"
            );
        }
    }
}
