//! Compiles a script in one pass. `statements` and `expressions` know the grammar, and build the
//! tree through `check` and `names`, which know the types and the scopes.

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
use crate::tree::Program;
use crate::types::Type;
use crate::{Context, Language, ScriptSource, fault};

const MAX_BYTES: usize = 65_535;
/// Of brackets and blocks, for which the parser recurses.
const MAX_NESTING: usize = 48;
/// Of the tree, for which the evaluator recurses.
const MAX_HEIGHT: usize = 128;

pub fn compile(source: ScriptSource, context: Context) -> Result<Program> {
    if source.source.len() > MAX_BYTES {
        return Err(source.blame(fault(format!("a script has at most {MAX_BYTES} bytes")), 0));
    }
    let mut compiler = Compiler {
        tokens: lexer::tokenize(&source)?,
        next: 0,
        blamed: 0,
        nesting: 0,
        tallest: 0,
        in_loop: false,
        returns: Type::Def,
        language: source.lang,
        names: Names::new(context),
    };
    match compiler.script() {
        Ok(body) => Ok(compiler.names.into_program(source.clone(), body)),
        Err(error) => Err(source.blame(error, compiler.blamed)),
    }
}

struct Compiler<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    /// The byte that an error would point at.
    blamed: usize,
    nesting: usize,
    /// The greatest height so far, enclosing blocks included.
    tallest: usize,
    in_loop: bool,
    /// The type that `return` must give.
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
        self.blamed = token.at;
        token
    }

    fn sees(&self, text: &str) -> bool {
        self.peek(0).text == text
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.sees(text);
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
        self.blamed = self.peek(0).at;
        fault(format!("expected {wanted}"))
    }

    /// Items between commas, up to and including `close`.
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
            return Err(fault(format!(
                "a script nests at most {MAX_NESTING} levels deep"
            )));
        }
        self.nesting += 1;
        let parsed = parse(self);
        self.nesting -= 1;
        parsed
    }

    /// The type that is named `ahead` tokens from here, and the number of its tokens.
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

    /// Takes the type of a declaration, if one starts here.
    fn declared_type(&mut self) -> Option<Type> {
        let (named, length) = self.peek_type(0)?;
        if self.peek(length).kind != Kind::Word {
            return None;
        }
        // `Integer` and its like may hold null.
        let is_boxed = named.is_primitive() && self.peek(0).text != named.name();
        self.next += length;
        Some(if is_boxed { Type::Def } else { named })
    }
}
