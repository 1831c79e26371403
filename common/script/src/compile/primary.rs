//! Parses primary expressions: literals, names, calls and `new`.

use reckon_base::Result;

use super::lexer::{Kind, Token};
use super::{Compiler, literal};
use crate::context::{Context, Variable};
use crate::error::script_error;
use crate::library;
use crate::source::Language;
use crate::tree::{Expression, Node};
use crate::types::Type;
use crate::value::Value;

const MAX_DIMENSIONS: usize = 8;

impl Compiler<'_> {
    pub(super) fn primary(&mut self) -> Result<Expression> {
        let token = self.advance();
        let value = match (token.kind, token.text) {
            (Kind::Number, digits) => self.number(digits, "")?,
            (Kind::Text, quoted) => self.names.text(&literal::text(quoted)?),
            (_, "-") => {
                let digits = self.advance().text;
                self.number(digits, "-")?
            }
            (_, "true") => Value::Bool(true),
            (_, "false") => Value::Bool(false),
            (_, "null") => Value::Null,
            (_, "new") => return self.creation(token.at),
            (_, "[") => return self.collection(token.at),
            (_, "(") => {
                let inner = self.expression()?;
                return self.expect(")").map(|()| inner);
            }
            (Kind::Word, _) if self.is_next("(") => return self.bare_call(token),
            (Kind::Word, _) => return self.name(token),
            (_, "/") => {
                return Err(script_error(
                    "expected a value; regular expressions are not supported",
                ));
            }
            _ => return Err(script_error("expected a value")),
        };
        self.constant(value, token.at)
    }

    fn number(&self, digits: &str, sign: &str) -> Result<Value> {
        match self.language {
            Language::Painless => literal::number(digits, sign),
            Language::Expression => literal::number(&format!("{digits}d"), sign),
        }
    }

    fn name(&mut self, Token { text, at, .. }: Token<'_>) -> Result<Expression> {
        if let Some((node, of_type)) = self.names.variable(text) {
            return self.node(node, of_type, at);
        }
        if text.starts_with(char::is_uppercase) && self.eat(".") {
            return self.class_member(text, at);
        }
        if self.language == Language::Painless {
            return Err(self.names.unknown(text));
        }
        let param = self.names.param(text);
        self.node(param, Type::Def, at)
    }

    fn class_member(&mut self, class: &str, at: usize) -> Result<Expression> {
        let name = format!("{class}.{}", self.word()?);
        if self.is_next("(") {
            let arguments = self.arguments()?;
            return self.static_call(&name, arguments, at);
        }
        match library::constant(&name) {
            Some(constant) => self.constant(constant, at),
            None => self.static_call(&name, Vec::new(), at),
        }
    }

    fn bare_call(&mut self, Token { text, at, .. }: Token<'_>) -> Result<Expression> {
        let mut arguments = self.arguments()?;
        let context = self.names.context;
        self.error_at = at;
        let own = self.names.user_functions.iter().position(|user_function| {
            user_function.name == text && user_function.parameters.len() == arguments.len()
        });
        if let Some(number) = own {
            let returns = self.names.user_functions[number].returns;
            return self.node(Node::UserFunction(number, arguments), returns, at);
        }
        match (text, arguments.len()) {
            ("field", 1) | ("$", 2) if Variable::Doc.is_in(context) => {
                let field = self.field(arguments.remove(0), at)?;
                match arguments.is_empty() {
                    true => Ok(field),
                    false => self.member(field, "get", Some(arguments), false, at),
                }
            }
            ("emit", _) if !matches!(context, Context::RuntimeField | Context::Any) => Err(
                script_error("only the script of a runtime field can [emit]"),
            ),
            ("ln", _) if self.language == Language::Expression => {
                self.static_call("Math.log", arguments, at)
            }
            _ if self.language == Language::Expression => {
                self.static_call(&format!("Math.{text}"), arguments, at)
            }
            _ => self.static_call(text, arguments, at),
        }
    }

    fn field(&mut self, name: Expression, at: usize) -> Result<Expression> {
        match self.names.literal(&name.node) {
            Some(name) => {
                let slot = self.names.field(&name);
                self.constant(Value::Field(slot), at)
            }
            None => self.static_call("field", vec![name], at),
        }
    }

    fn collection(&mut self, at: usize) -> Result<Expression> {
        if self.eat(":") {
            self.expect("]")?;
            return self.node(Node::Map(Vec::new()), Type::Map, at);
        }
        let mut is_map = None;
        let entries = self.separated("]", |this| {
            let mut entry = vec![this.expression()?];
            if *is_map.get_or_insert(this.is_next(":")) {
                this.expect(":")?;
                entry.push(this.expression()?);
            }
            Ok(entry)
        })?;
        let items = entries.into_iter().flatten().collect();
        match is_map {
            Some(true) => self.node(Node::Map(items), Type::Map, at),
            _ => self.node(Node::List(Type::Def, items), Type::List, at),
        }
    }

    fn creation(&mut self, at: usize) -> Result<Expression> {
        let name = self.word()?;
        let class = Type::from_name(name)
            .ok_or_else(|| script_error(format!("there is no type [{name}]")))?;
        if !self.is_next("[") {
            let arguments = self.arguments()?;
            return self.static_call(&format!("new {}", class.name()), arguments, at);
        }
        if self.peek(1).text == "]" {
            self.next += 2;
            self.expect("{")?;
            let items = self.separated("}", |this| {
                let item = this.expression()?;
                this.coerce(item, class)
            })?;
            return self.node(Node::List(class, items), Type::List, at);
        }
        let mut lengths = Vec::new();
        while lengths.len() < MAX_DIMENSIONS && self.eat("[") {
            let length = self.expression()?;
            lengths.push(self.coerce(length, Type::Int)?);
            self.expect("]")?;
        }
        self.node(Node::Array(class, lengths), Type::List, at)
    }
}
