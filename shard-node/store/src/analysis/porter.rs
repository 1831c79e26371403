//! Porter's stemmer for English, with his later amendments, which Snowball's version lacks.

type Rules = &'static [(&'static str, &'static str)];

const PLURALS: Rules = &[("sses", "ss"), ("ies", "i"), ("ss", "ss"), ("s", "")];
#[rustfmt::skip]
const DOUBLE_SUFFIXES: Rules = &[
    ("ational", "ate"), ("tional", "tion"), ("enci", "ence"), ("anci", "ance"), ("izer", "ize"),
    ("bli", "ble"), ("alli", "al"), ("entli", "ent"), ("eli", "e"), ("ousli", "ous"),
    ("ization", "ize"), ("ation", "ate"), ("ator", "ate"), ("alism", "al"), ("iveness", "ive"),
    ("fulness", "ful"), ("ousness", "ous"), ("aliti", "al"), ("iviti", "ive"), ("biliti", "ble"),
    ("logi", "log"),
];
#[rustfmt::skip]
const SUFFIXES: Rules = &[
    ("icate", "ic"), ("ative", ""), ("alize", "al"), ("iciti", "ic"), ("ical", "ic"), ("ful", ""),
    ("ness", ""),
];
#[rustfmt::skip]
const LAST_SUFFIXES: Rules = &[
    ("al", ""), ("ance", ""), ("ence", ""), ("er", ""), ("ic", ""), ("able", ""), ("ible", ""),
    ("ant", ""), ("ement", ""), ("ment", ""), ("ent", ""), ("ion", ""), ("ou", ""), ("ism", ""),
    ("ate", ""), ("iti", ""), ("ous", ""), ("ive", ""), ("ize", ""),
];

pub(crate) fn stem(word: &str) -> String {
    let mut word = word.to_owned();
    if word.chars().count() <= 2 {
        return word;
    }
    replace(&mut word, PLURALS, |_| true);
    drop_tense(&mut word);
    replace(&mut word, &[("y", "i")], has_vowel);
    replace(&mut word, DOUBLE_SUFFIXES, |stem| measure(stem) > 0);
    replace(&mut word, SUFFIXES, |stem| measure(stem) > 0);
    if word
        .strip_suffix("ion")
        .is_none_or(|stem| stem.ends_with(['s', 't']))
    {
        replace(&mut word, LAST_SUFFIXES, |stem| measure(stem) > 1);
    }
    replace(&mut word, &[("e", "")], |stem| {
        measure(stem) > 1 || measure(stem) == 1 && !ends_short(stem)
    });
    if word.ends_with("ll") && measure(&word) > 1 {
        word.pop();
    }
    word
}

/// Finds the first rule whose suffix ends the word, and applies it if `passes` accepts the rest of
/// the word. Returns true if the rule was applied.
fn replace(word: &mut String, rules: Rules, passes: impl Fn(&str) -> bool) -> bool {
    let Some((old, new)) = rules.iter().find(|(old, _)| word.ends_with(old)) else {
        return false;
    };
    let stem = word.len() - old.len();
    let applies = passes(&word[..stem]);
    if applies {
        word.replace_range(stem.., new);
    }
    applies
}

fn drop_tense(word: &mut String) {
    if word.ends_with("eed") {
        replace(word, &[("eed", "ee")], |stem| measure(stem) > 0);
    } else if replace(word, &[("ed", ""), ("ing", "")], has_vowel) {
        let mut last = word.chars().rev();
        let is_doubled = last.next() == last.next() && vowels(word).last() == Some(false);
        if is_doubled && !word.ends_with(['l', 's', 'z']) {
            word.pop();
        } else if ["at", "bl", "iz"].iter().any(|end| word.ends_with(end))
            || measure(word) == 1 && ends_short(word)
        {
            word.push('e');
        }
    }
}

/// Tells for each letter whether it is a vowel. A `y` counts as a vowel if it follows a consonant.
fn vowels(stem: &str) -> impl Iterator<Item = bool> {
    stem.chars().scan(true, |previous, letter| {
        *previous = "aeiou".contains(letter) || letter == 'y' && !*previous;
        Some(*previous)
    })
}

fn has_vowel(stem: &str) -> bool {
    vowels(stem).any(|is_vowel| is_vowel)
}

/// Returns Porter's measure of a stem: the number of times that a consonant follows a vowel.
fn measure(stem: &str) -> usize {
    let pairs = vowels(stem).zip(vowels(stem).skip(1));
    pairs.filter(|pair| *pair == (true, false)).count()
}

fn ends_short(stem: &str) -> bool {
    let last_three = vowels(stem).fold([true; 3], |[_, b, c], next| [b, c, next]);
    last_three == [false, true, false] && !stem.ends_with(['w', 'x', 'y'])
}
