//! Compiles a script in one pass. `statements`, `expressions` and `primary` parse the grammar. They
//! build the tree through `check`, which checks types, and `names`, which tracks scopes.

mod check;
mod expressions;
mod lexer;
mod literal;
mod names;
mod primary;
mod statements;

use reckon_base::{Error, Result};

use self::lexer::{Kind, Token};
use self::names::Names;
use crate::context::Context;
use crate::error::script_error;
use crate::source::{Language, ScriptSource};
use crate::tree::Program;
use crate::types::Type;

const MAX_BYTES: usize = 65_535;
/// The deepest nesting of brackets and blocks. It bounds the recursion of the parser.
const MAX_NESTING: usize = 48;
/// The greatest height of an expression tree. It bounds the recursion of the interpreter.
const MAX_HEIGHT: usize = 128;

pub(crate) fn compile(source: ScriptSource, context: Context) -> Result<Program> {
    if source.source.len() > MAX_BYTES {
        return Err(source.locate_error(
            script_error(format!("a script has at most {MAX_BYTES} bytes")),
            0,
        ));
    }
    let mut compiler = Compiler {
        tokens: lexer::tokenize(&source)?,
        next: 0,
        error_at: 0,
        nesting: 0,
        max_height: 0,
        in_loop: false,
        returns: Type::Def,
        language: source.lang,
        names: Names::new(context),
    };
    match compiler.script() {
        Ok(body) => Ok(compiler.names.into_program(source.clone(), body)),
        Err(error) => Err(source.locate_error(error, compiler.error_at)),
    }
}

/// A recursive-descent parser that checks types as it builds the tree.
struct Compiler<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    /// The byte offset that an error would point at.
    error_at: usize,
    nesting: usize,
    /// The greatest depth of the syntax tree so far. The depth at an expression is its height plus
    /// the `nesting` at which it was parsed.
    max_height: usize,
    in_loop: bool,
    /// The return type of the function that is being parsed.
    returns: Type,
    language: Language,
    names: Names<'a>,
}

impl<'a> Compiler<'a> {
    fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.next += 1;
        self.error_at = token.at;
        token
    }

    fn is_next(&self, text: &str) -> bool {
        self.peek(0).text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.is_next(text);
        if is_there {
            self.advance();
        }
        is_there
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        match self.eat(text) {
            true => Ok(()),
            false => Err(self.unexpected(&format!("[{text}]"))),
        }
    }

    fn word(&mut self) -> Result<&'a str> {
        match self.peek(0).kind {
            Kind::Word => Ok(self.advance().text),
            _ => Err(self.unexpected("a name")),
        }
    }

    fn unexpected(&mut self, wanted: &str) -> Error {
        self.error_at = self.peek(0).at;
        script_error(format!("expected {wanted}"))
    }

    /// Parses comma-separated items, up to and including the token `close`.
    fn separated<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.unexpected(&format!("[,] or [{close}]")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.nesting == MAX_NESTING {
            return Err(script_error(format!(
                "a script can nest at most {MAX_NESTING} levels deep"
            )));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// If a type name starts `ahead` tokens from here, returns the type and its number of tokens.
    fn peek_type(&self, ahead: usize) -> Option<(Type, usize)> {
        let text = |offset: usize| self.peek(ahead + offset).text;
        let (mut named, mut length) = match [text(0), text(1), text(2)] {
            ["Map", ".", "Entry"] => (Type::Entry, 3),
            [name, ..] => (Type::from_name(name)?, 1),
        };
        while text(length) == "[" && text(length + 1) == "]" {
            (named, length) = (Type::List, length + 2);
        }
        Some((named, length))
    }

    /// If a declaration starts here, consumes its type and returns it.
    fn declared_type(&mut self) -> Option<Type> {
        let (named, length) = self.peek_type(0)?;
        if self.peek(length).kind != Kind::Word {
            return None;
        }
        // Boxed types such as `Integer` may hold null, so they are treated as `def`.
        let is_boxed = named.is_primitive() && self.peek(0).text != named.name();
        self.next += length;
        Some(if is_boxed { Type::Def } else { named })
    }
}
