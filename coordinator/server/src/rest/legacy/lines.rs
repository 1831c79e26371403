//! Rewrites the bodies that list documents or searches: `_bulk`, `_mget` and `_msearch`.

use super::path::PathNames;
use super::{Members, Rewriter, mentions, objects, objects_in};

const TYPE: &str = "\"_type\"";
const INLINE: &str = "\"inline\"";

/// What the next line of a bulk body is.
#[derive(Clone, Copy)]
enum Expected {
    Action,
    Document,
    Update,
}

impl Rewriter {
    pub(super) fn bulk_lines(&mut self, names: &PathNames, body: &[u8]) -> Option<Vec<u8>> {
        if names.type_name.is_none() && !mentions(body, &[TYPE, INLINE]) {
            return None;
        }
        let mut expected = Expected::Action;
        edit_lines(body, |line| {
            match std::mem::replace(&mut expected, Expected::Action) {
                Expected::Document => None,
                Expected::Update => self.update_text(line),
                Expected::Action => {
                    self.edit(line, |this, action| expected = this.action(names, action))
                }
            }
        })
    }

    fn action(&mut self, names: &PathNames, action: &mut Members) -> Expected {
        let Some((name, metadata)) = action.iter_mut().next() else {
            return Expected::Action;
        };
        let is_delete = name.eq_ignore_ascii_case("delete");
        for metadata in objects_in(metadata) {
            let is_typed = self.drop_type(metadata, "_type") || names.type_name.is_some();
            let index = metadata.get("_index").and_then(|index| index.as_str());
            if is_typed && !is_delete {
                self.typed_indices
                    .extend(index.or(names.index.as_deref()).map(str::to_owned));
            }
        }
        match name.as_str() {
            _ if is_delete => Expected::Action,
            "update" => Expected::Update,
            _ => Expected::Document,
        }
    }

    pub(super) fn update_text(&mut self, text: &[u8]) -> Option<Vec<u8>> {
        mentions(text, &[INLINE]).then(|| self.edit(text, Self::script))?
    }

    pub(super) fn multi_get_text(&mut self, text: &[u8]) -> Option<Vec<u8>> {
        if !mentions(text, &[TYPE]) {
            return None;
        }
        self.edit(text, |this, body| {
            for document in objects(body, "docs") {
                this.drop_type(document, "_type");
            }
        })
    }

    /// Rewrites an `_msearch` body, whose lines alternate between a header and a search. A blank
    /// line is an empty header.
    pub(super) fn search_lines(&mut self, body: &[u8]) -> Option<Vec<u8>> {
        let (mut has_header, mut is_count) = (false, false);
        edit_lines(body, |line| {
            if !has_header {
                (has_header, is_count) = (true, false);
                return self.edit(line, |this, header| is_count = this.search_header(header));
            }
            has_header = line.trim_ascii().is_empty();
            if !is_count {
                return self.search_text(line);
            }
            self.edit(line, |this, search| {
                this.search(search);
                this.warn_of_count();
                search.insert("size".into(), 0.into());
            })
        })
    }

    /// Rewrites one header of an `_msearch` body. Returns true if it had `search_type: count`.
    fn search_header(&mut self, header: &mut Members) -> bool {
        self.drop_type(header, "type");
        let is_count = header
            .get("search_type")
            .is_some_and(|kind| kind == "count");
        if is_count {
            header.shift_remove("search_type");
            self.warn_of_count();
        }
        is_count
    }

    fn drop_type(&mut self, members: &mut Members, key: &str) -> bool {
        let is_typed = members.shift_remove(key).is_some();
        if is_typed {
            self.warn(&format!("[{key}]"), "leave it out");
        }
        is_typed
    }
}

/// Calls `change` for each line, and returns the body with the replaced lines. Returns `None` if no
/// line was replaced.
fn edit_lines(body: &[u8], mut change: impl FnMut(&[u8]) -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
    let (mut edited, mut copied, mut start) = (Vec::new(), 0, 0);
    for end in memchr::memchr_iter(b'\n', body).chain([body.len()]) {
        if let Some(line) = change(&body[start..end]) {
            edited.extend_from_slice(&body[copied..start]);
            edited.extend(line);
            copied = end;
        }
        start = end + 1;
    }
    (copied > 0).then(|| {
        edited.extend_from_slice(&body[copied..]);
        edited
    })
}
