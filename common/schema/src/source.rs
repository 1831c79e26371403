//! Parses the source of a document into a JSON tree that borrows from the source.
//!
//! serde_json is not used for this, because numbers must keep their original text and a repeated
//! key must be an error.

use std::borrow::Cow;

use hashbrown::HashSet;
use reckon_base::{Error, ErrorKind, Result};
use serde_json::Value;

/// The deepest nesting of a document. JSON parsers often allow 128 levels, so this limit leaves
/// room for the reply that wraps a document.
const MAX_DEPTH: usize = 100;
/// For objects with up to this many keys, comparing all pairs finds a repeated key faster than
/// hashing.
const FEW_KEYS: usize = 24;

pub(crate) type Entries<'a> = Vec<(Cow<'a, str>, Node<'a>)>;

#[derive(Debug, PartialEq)]
pub(crate) enum Node<'a> {
    Null,
    Bool(bool),
    Number(&'a str),
    Text(Cow<'a, str>),
    List(Vec<Node<'a>>),
    Object(Entries<'a>),
}

impl Node<'_> {
    /// Returns the first value in this node that is neither `null` nor a list.
    pub(crate) fn first_value(&self) -> Option<&Self> {
        match self {
            Self::Null => None,
            Self::List(items) => items.iter().find_map(Self::first_value),
            value => Some(value),
        }
    }

    /// Returns the text of a string, a number or a boolean.
    pub(crate) fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::Number(digits) => Some(digits),
            Self::Bool(flag) => Some(if *flag { "true" } else { "false" }),
            Self::Null | Self::List(_) | Self::Object(_) => None,
        }
    }

    pub(crate) fn holds_objects(&self) -> bool {
        matches!(self.first_value(), Some(Self::Object(_)))
    }

    /// Calls `visit` with the dotted name and the value of each entry of the objects in this node.
    /// If `path` is `time`, the entry of `{"max": 1}` is visited as `time.max`. A value that is not
    /// an object is visited under `path` itself.
    pub(crate) fn for_each_dotted<'n>(
        &'n self,
        path: &str,
        visit: &mut dyn FnMut(&str, &'n Self) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Object(entries) => entries
                .iter()
                .try_for_each(|(key, node)| visit(&format!("{path}.{key}"), node)),
            Self::List(items) => items
                .iter()
                .try_for_each(|item| item.for_each_dotted(path, visit)),
            plain => visit(path, plain),
        }
    }

    /// Converts the node to a serde_json value. A number that is too large for a double becomes a
    /// string.
    pub(crate) fn to_value(&self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Bool(flag) => (*flag).into(),
            Self::Number(digits) => digits
                .parse()
                .map_or_else(|_| (*digits).into(), Value::Number),
            Self::Text(text) => text.as_ref().into(),
            Self::List(items) => items.iter().map(Self::to_value).collect(),
            Self::Object(entries) => entries
                .iter()
                .map(|(key, node)| (key.as_ref(), node.to_value()))
                .collect(),
        }
    }

    /// Appends the node to `out` as compact JSON.
    pub(crate) fn write(&self, out: &mut Vec<u8>) -> Result<()> {
        match self {
            Self::Null => out.extend_from_slice(b"null"),
            Self::Bool(true) => out.extend_from_slice(b"true"),
            Self::Bool(false) => out.extend_from_slice(b"false"),
            Self::Number(digits) => out.extend_from_slice(digits.as_bytes()),
            Self::Text(text) => write_text(text, out)?,
            Self::List(items) => write_all(items, *b"[]", out, Self::write)?,
            Self::Object(entries) => write_all(entries, *b"{}", out, |(key, node), out| {
                write_text(key, out)?;
                out.push(b':');
                node.write(out)
            })?,
        }
        Ok(())
    }
}

fn write_text(text: &str, out: &mut Vec<u8>) -> Result<()> {
    serde_json::to_writer(out, text).map_err(|error| Error::internal(error.to_string()))
}

fn write_all<T>(
    items: &[T],
    [open, close]: [u8; 2],
    out: &mut Vec<u8>,
    write: impl Fn(&T, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    out.push(open);
    for (position, item) in items.iter().enumerate() {
        if position > 0 {
            out.push(b',');
        }
        write(item, out)?;
    }
    out.push(close);
    Ok(())
}

/// Parses `source`, which must be exactly one JSON object, and returns its entries.
pub(crate) fn parse(source: &[u8]) -> Result<Entries<'_>> {
    let text = str::from_utf8(source).map_err(|error| {
        invalid_document(format!(
            "the document is not valid UTF-8 at byte {}",
            error.valid_up_to()
        ))
    })?;
    let mut reader = Reader { text, at: 0 };
    if reader.next_token() != Some(b'{') {
        return Err(invalid_document("a document must be a JSON object"));
    }
    let entries = reader.object(1)?;
    match reader.next_token() {
        None => Ok(entries),
        Some(_) => Err(reader.expected("nothing after the closing brace")),
    }
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Reader<'a> {
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    /// Skips white space, and returns the next byte without consuming it.
    fn next_token(&mut self) -> Option<u8> {
        while let Some(b' ' | b'\t' | b'\r' | b'\n') = self.peek() {
            self.at += 1;
        }
        self.peek()
    }

    fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn take_token(&mut self, byte: u8) -> bool {
        self.next_token();
        self.take(byte)
    }

    #[cold]
    fn expected(&self, what: &str) -> Error {
        invalid_document(format!(
            "the document is not valid JSON: expected {what} at byte {}",
            self.at
        ))
    }

    #[inline]
    fn value(&mut self, depth: usize) -> Result<Node<'a>> {
        match self.next_token() {
            Some(b'"') => self.string().map(Node::Text),
            Some(b'-' | b'0'..=b'9') => self.number().map(Node::Number),
            Some(b'{' | b'[') if depth >= MAX_DEPTH => Err(invalid_document(format!(
                "the document is more than {MAX_DEPTH} levels deep"
            ))),
            Some(b'{') => self.object(depth + 1).map(Node::Object),
            Some(b'[') => self.list(depth + 1).map(Node::List),
            Some(b't') => self.word("true", Node::Bool(true)),
            Some(b'f') => self.word("false", Node::Bool(false)),
            _ => self.word("null", Node::Null),
        }
    }

    fn word(&mut self, word: &str, node: Node<'a>) -> Result<Node<'a>> {
        if !self
            .text
            .get(self.at..)
            .is_some_and(|rest| rest.starts_with(word))
        {
            return Err(self.expected("a value"));
        }
        self.at += word.len();
        Ok(node)
    }

    /// Reads comma-separated items, from the opening bracket up to and including `close`.
    fn items(&mut self, close: u8, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.at += 1;
        if self.take_token(close) {
            return Ok(());
        }
        item(self)?;
        while self.take_token(b',') {
            item(self)?;
        }
        if self.take(close) {
            Ok(())
        } else {
            Err(self.expected("a comma or a closing bracket"))
        }
    }

    fn list(&mut self, depth: usize) -> Result<Vec<Node<'a>>> {
        let mut items = Vec::new();
        self.items(b']', |reader| {
            reader.value(depth).map(|item| items.push(item))
        })?;
        Ok(items)
    }

    fn object(&mut self, depth: usize) -> Result<Entries<'a>> {
        let mut entries = Vec::with_capacity(if depth == 1 { 16 } else { 0 });
        self.items(b'}', |reader| {
            if reader.next_token() != Some(b'"') {
                return Err(reader.expected("a key in double quotes"));
            }
            let key = reader.string()?;
            if !reader.take_token(b':') {
                return Err(reader.expected("a colon"));
            }
            entries.push((key, reader.value(depth)?));
            Ok(())
        })?;
        match repeated_key(&entries) {
            Some(key) => Err(invalid_document(format!(
                "the document has the key [{key:.200}] twice in one object"
            ))),
            None => Ok(entries),
        }
    }

    #[inline]
    fn string(&mut self) -> Result<Cow<'a, str>> {
        let start = self.at;
        let mut has_escapes = false;
        self.at += 1;
        loop {
            match self.peek() {
                Some(b'"') => break,
                Some(b'\\') => {
                    has_escapes = true;
                    self.at += 2;
                }
                Some(b' '..) => self.at += 1,
                _ => return Err(self.expected("a closing quote")),
            }
        }
        self.at += 1;
        if !has_escapes {
            return Ok(Cow::Borrowed(&self.text[start + 1..self.at - 1]));
        }
        let unescaped = serde_json::from_str::<String>(&self.text[start..self.at]);
        unescaped
            .map(Cow::Owned)
            .map_err(|_| self.expected("valid escapes in the string that ends"))
    }

    fn number(&mut self) -> Result<&'a str> {
        let start = self.at;
        self.take(b'-');
        if !self.take(b'0') {
            self.digits()?;
        }
        if self.take(b'.') {
            self.digits()?;
        }
        if self.take(b'e') || self.take(b'E') {
            if !self.take(b'+') {
                self.take(b'-');
            }
            self.digits()?;
        }
        Ok(&self.text[start..self.at])
    }

    fn digits(&mut self) -> Result<()> {
        let start = self.at;
        while let Some(b'0'..=b'9') = self.peek() {
            self.at += 1;
        }
        if self.at == start {
            Err(self.expected("a digit"))
        } else {
            Ok(())
        }
    }
}

fn repeated_key<'e>(entries: &'e Entries<'_>) -> Option<&'e str> {
    let mut keys = entries.iter().map(|(key, _)| key.as_ref());
    if entries.len() > FEW_KEYS {
        let mut seen = HashSet::with_capacity(entries.len());
        return keys.find(|key| !seen.insert(*key));
    }
    while let Some(key) = keys.next() {
        if keys.clone().any(|later| later == key) {
            return Some(key);
        }
    }
    None
}

/// Returns the error for a document that cannot be indexed.
pub(crate) fn invalid_document(reason: impl Into<String>) -> Error {
    Error::new(ErrorKind::DocumentParsing, reason)
}
