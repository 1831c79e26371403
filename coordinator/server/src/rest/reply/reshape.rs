//! Filters and indents JSON text as it is written, without building a tree.
//!
//! Working on the text has two benefits: embedded `_source` documents are treated like the rest of
//! the reply, and their numbers stay exactly as they were written.

use std::io::{self, Write};
use std::mem;

use super::filter_path::{FilterPath, Position};

/// Deeper levels are not indented further, so that the output stays proportional to the input.
const MAX_INDENT: usize = 64;

pub struct Reshape<'a, W> {
    out: W,
    filter: &'a FilterPath,
    pretty: bool,
    lexeme: Lexeme,
    /// The string, number or word that is being read.
    token: Vec<u8>,
    /// The key of the value that comes next, with its quotes; empty in a list.
    key: Vec<u8>,
    /// The position of the value that comes next; `None` if it is dropped.
    position: Option<Position>,
    containers: Vec<Container>,
    /// How many of `containers`, counted from the outermost, have had their opening bracket
    /// written. A container is written only once something in it is kept.
    written: usize,
    needs_comma: bool,
}

#[derive(Clone, Copy)]
enum Lexeme {
    Bare,
    InString,
    AfterBackslash,
}

struct Container {
    bracket: u8,
    key: Vec<u8>,
    position: Option<Position>,
    is_empty: bool,
}

impl<'a, W: Write> Reshape<'a, W> {
    pub fn new(out: W, filter: &'a FilterPath, pretty: bool) -> Self {
        Self {
            out,
            filter,
            pretty,
            lexeme: Lexeme::Bare,
            token: Vec::new(),
            key: Vec::new(),
            position: Some(filter.root()),
            containers: Vec::new(),
            written: 0,
            needs_comma: false,
        }
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.end_scalar()?;
        self.new_line(0)?;
        Ok(self.out)
    }

    fn take(&mut self, byte: u8) -> io::Result<()> {
        match (self.lexeme, byte) {
            (Lexeme::Bare, b'{' | b'[') => self.open(byte),
            (Lexeme::Bare, b'}' | b']') => self.close(byte)?,
            (Lexeme::Bare, b':') => self.end_key(),
            (Lexeme::Bare, b',') => self.end_scalar()?,
            (Lexeme::Bare, _) if byte.is_ascii_whitespace() => {}
            (lexeme, _) => {
                self.token.push(byte);
                self.lexeme = match (lexeme, byte) {
                    (Lexeme::Bare, b'"') | (Lexeme::AfterBackslash, _) => Lexeme::InString,
                    (Lexeme::InString, b'"') => Lexeme::Bare,
                    (Lexeme::InString, b'\\') => Lexeme::AfterBackslash,
                    _ => lexeme,
                };
            }
        }
        Ok(())
    }

    fn end_key(&mut self) {
        mem::swap(&mut self.key, &mut self.token);
        self.token.clear();
        let parent = self
            .containers
            .last()
            .and_then(|object| object.position.as_ref());
        self.position = parent.and_then(|parent| match serde_json::from_slice(&self.key) {
            Ok(key) => self.filter.enter(parent, key),
            // A key with escapes cannot be parsed as a borrowed `&str`, so it is parsed as a
            // `String`.
            Err(_) => self
                .filter
                .enter(parent, &serde_json::from_slice::<String>(&self.key).ok()?),
        });
    }

    fn end_scalar(&mut self) -> io::Result<()> {
        if self.token.is_empty() {
            return Ok(());
        }
        self.begin_value();
        if is_included(self.position.as_ref()) {
            self.write_containers()?;
            let key = mem::take(&mut self.key);
            self.write_prefix(&key)?;
            self.key = key;
            self.out.write_all(&self.token)?;
            self.needs_comma = true;
        }
        self.key.clear();
        self.token.clear();
        Ok(())
    }

    fn begin_value(&mut self) {
        if let Some(parent) = self.containers.last_mut() {
            parent.is_empty = false;
            if parent.bracket == b'[' {
                self.position.clone_from(&parent.position);
            }
        }
    }

    fn open(&mut self, bracket: u8) {
        self.begin_value();
        let (key, position) = (mem::take(&mut self.key), self.position.take());
        self.containers.push(Container {
            bracket,
            key,
            position,
            is_empty: true,
        });
    }

    fn close(&mut self, bracket: u8) -> io::Result<()> {
        self.end_scalar()?;
        let innermost = self.containers.last();
        let is_kept_empty =
            innermost.is_some_and(|it| it.is_empty && is_included(it.position.as_ref()));
        if is_kept_empty || self.containers.len() == 1 {
            self.write_containers()?;
        }
        self.containers.pop();
        if self.written > self.containers.len() {
            self.written -= 1;
            if self.needs_comma {
                self.new_line(self.written)?;
            }
            self.out.write_all(&[bracket])?;
            self.needs_comma = true;
        }
        Ok(())
    }

    fn write_containers(&mut self) -> io::Result<()> {
        while let Some(container) = self.containers.get_mut(self.written) {
            let (bracket, key) = (container.bracket, mem::take(&mut container.key));
            self.write_prefix(&key)?;
            self.out.write_all(&[bracket])?;
            self.written += 1;
            self.needs_comma = false;
        }
        Ok(())
    }

    /// Writes what comes before a value: a comma, the indent and the key.
    fn write_prefix(&mut self, key: &[u8]) -> io::Result<()> {
        if self.needs_comma {
            self.out.write_all(b",")?;
        }
        if self.written > 0 {
            self.new_line(self.written)?;
        }
        if !key.is_empty() {
            self.out.write_all(key)?;
            self.out
                .write_all(if self.pretty { b" : " } else { b":" })?;
        }
        Ok(())
    }

    fn new_line(&mut self, depth: usize) -> io::Result<()> {
        if self.pretty {
            write!(self.out, "\n{:1$}", "", 2 * depth.min(MAX_INDENT))?;
        }
        Ok(())
    }
}

fn is_included(position: Option<&Position>) -> bool {
    position.is_some_and(|position| position.included)
}

impl<W: Write> Write for Reshape<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        bytes.iter().try_for_each(|byte| self.take(*byte))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
