//! Character filters, which edit a text before it is tokenized.

use std::ops::Range;
use std::sync::LazyLock;

use reckon_schema::analysis::CharFilter;
use regex::{Captures, Regex};

use super::OutputLimit;

static MARKUP: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r#"(?isx)
        <!--.*?(?:-->|\z)
        | <!\[CDATA\[(?<data>.*?)(?:\]\]>|\z)
        | <(?<code>script|style)[\s>].*?(?:</(?:script|style)\s*>|\z)
        | <[!?][^<>]*>
        | </?(?<tag>[a-z][a-z0-9:-]*)(?:"[^"<]*"|[^<>])*>
        | (?<entity>&\#?[a-z0-9]{1,32};)"#;
    Regex::new(pattern).expect("a valid pattern")
});

/// `html_strip` removes these tags without a trace, because they can appear inside a word. It
/// replaces every other tag with a line break.
const INLINE_TAGS: &str = "a abbr acronym b basefont bdo big cite code dfn em font i img input kbd \
    label q s samp select small span strike strong sub sup textarea tt u var";

/// One replacement: its byte range in the filtered text, and in the original text.
struct Edit {
    new: Range<usize>,
    old: Range<usize>,
}

/// A text after one character filter, with the edits that map its offsets back to the original.
pub(crate) struct Filtered {
    pub text: String,
    edits: Vec<Edit>,
}

impl Filtered {
    pub fn new(filter: &CharFilter, text: &str, output_limit: &OutputLimit) -> Self {
        let regex = match filter {
            CharFilter::HtmlStrip { .. } => &MARKUP,
            CharFilter::Mapping { keys: pattern, .. } | CharFilter::Replace { pattern, .. } => {
                pattern.regex()
            }
        };
        let (mut changed, mut edits, mut copied) = (String::new(), Vec::new(), 0);
        for found in regex.captures_iter(text) {
            let old = found.get_match().range();
            changed += &text[copied..old.start];
            copied = old.end;
            let start = changed.len();
            write_replacement(filter, &found, &mut changed);
            edits.push(Edit {
                new: start..changed.len(),
                old,
            });
            if !output_limit.take(changed.len() - start) {
                break;
            }
        }
        Self {
            text: changed + &text[copied..],
            edits,
        }
    }

    /// Converts a byte range of the filtered text to the matching range of the original text.
    pub fn original(&self, offsets: &Range<usize>) -> Range<usize> {
        let locate = |offset: usize, is_end: bool| {
            let begun = self.edits.partition_point(|edit| edit.new.start <= offset);
            match self.edits[..begun].last() {
                None => offset,
                Some(edit) if offset >= edit.new.end => edit.old.end + (offset - edit.new.end),
                Some(edit) if is_end && offset > edit.new.start => edit.old.end,
                Some(edit) => edit.old.start,
            }
        };
        locate(offsets.start, false)..locate(offsets.end, true)
    }
}

fn write_replacement(filter: &CharFilter, found: &Captures<'_>, out: &mut String) {
    match filter {
        CharFilter::Replace { replacement, .. } => found.expand(replacement, out),
        CharFilter::Mapping { replacements, .. } => {
            out.extend(replacements.get(&found[0]).map(String::as_str));
        }
        CharFilter::HtmlStrip { escaped_tags } => write_plain(found, escaped_tags, out),
    }
}

fn write_plain(markup: &Captures<'_>, escaped_tags: &[String], out: &mut String) {
    let matched = &markup[0];
    if let Some(data) = markup.name("data") {
        *out += data.as_str();
    } else if markup.name("entity").is_some() {
        let decoded = htmlescape::decode_html(matched).unwrap_or_else(|_| matched.to_owned());
        *out += &decoded.replace('\u{a0}', " ");
    } else if let Some(tag) = markup.name("tag").or(markup.name("code")) {
        let is_this = |name: &str| name.eq_ignore_ascii_case(tag.as_str());
        if escaped_tags.iter().any(|name| is_this(name)) {
            *out += matched;
        } else if !INLINE_TAGS.split(' ').any(is_this) {
            out.push('\n');
        }
    }
}
