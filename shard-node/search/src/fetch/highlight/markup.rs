//! Writes a fragment with the highlight tags around each marked match.

use reckon_base::Result;
use reckon_base::budget::Charge;
use reckon_query::request::highlight::HighlightOptions;

use super::fragments::Fragment;

pub(crate) fn write(
    fragment: &Fragment<'_>,
    options: &HighlightOptions,
    charge: &mut Charge,
) -> Result<String> {
    let append = |out: &mut String, text: &str| {
        if options.escapes_html {
            escape(text, out);
        } else {
            out.push_str(text);
        }
    };
    let (mut out, mut written) = (String::new(), fragment.bytes.start);
    for mark in fragment.marks {
        let tag_number = if options.rotates_tags { mark.leaf } else { 0 };
        let [pre, post] =
            [&options.pre_tags, &options.post_tags].map(|tags| &tags[tag_number % tags.len()]);
        charge.grow(pre.len() + post.len())?;
        append(&mut out, &fragment.text[written..mark.bytes.start]);
        out.push_str(pre);
        append(&mut out, &fragment.text[mark.bytes.clone()]);
        out.push_str(post);
        written = mark.bytes.end;
    }
    append(&mut out, &fragment.text[written..fragment.bytes.end]);
    Ok(out.trim().to_owned())
}

fn escape(text: &str, out: &mut String) {
    for character in text.chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\'' => out.push_str("&#x27;"),
            '/' => out.push_str("&#x2F;"),
            other => out.push(other),
        }
    }
}
