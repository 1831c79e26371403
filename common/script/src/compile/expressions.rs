//! Parses expressions with operators, by precedence climbing.

use reckon_base::Result;

use super::Compiler;
use super::lexer::Kind;
use crate::operator::{Binary, Unary};
use crate::tree::{Expression, Node};
use crate::types::Type;
use crate::value::Value;

const INSTANCE_OF_PRECEDENCE: u8 = 7;

fn binary_operator(symbol: &str) -> Option<(Binary, u8)> {
    let found = Binary::SYMBOLS.iter().find(|(known, ..)| *known == symbol);
    found.map(|(_, operator, precedence)| (*operator, *precedence))
}

fn precedence(symbol: &str) -> u8 {
    match symbol {
        "||" => 1,
        "&&" => 2,
        "instanceof" => INSTANCE_OF_PRECEDENCE,
        _ => binary_operator(symbol).map_or(0, |(_, precedence)| precedence),
    }
}

impl Compiler<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.nested(|this| {
            let left = this.operators_above(0)?;
            this.tail(left)
        })
    }

    /// Parses the operators with the lowest precedence, which are right-associative: conditionals
    /// and assignments.
    fn tail(&mut self, left: Expression) -> Result<Expression> {
        let token = self.peek(0);
        if self.eat("?") {
            let yes = self.expression()?;
            self.expect(":")?;
            let no = self.expression()?;
            return self.conditional(left, yes, no, token.at);
        }
        if self.eat("?:") {
            let node = Node::Elvis(Box::new(left), Box::new(self.expression()?));
            return self.node(node, Type::Def, token.at);
        }
        let Some(symbol) = token.text.strip_suffix('=') else {
            return Ok(left);
        };
        self.advance();
        let operator = binary_operator(symbol).map(|(operator, _)| operator);
        let value = self.expression()?;
        self.assign(left, operator, value, token.at)
    }

    fn operators_above(&mut self, min_precedence: u8) -> Result<Expression> {
        let mut left = self.prefixed()?;
        while precedence(self.peek(0).text) > min_precedence {
            let token = self.advance();
            if token.text == "instanceof" {
                left = self.instance_test(left, token.at)?;
                continue;
            }
            let right = self.nested(|this| this.operators_above(precedence(token.text)))?;
            left = match binary_operator(token.text) {
                Some((operator, _)) => self.binary(operator, left, right, token.at)?,
                None => self.logical(token.text == "&&", left, right, token.at)?,
            };
        }
        Ok(left)
    }

    fn instance_test(&mut self, value: Expression, at: usize) -> Result<Expression> {
        let (tested, length) = self.peek_type(0).ok_or_else(|| self.unexpected("a type"))?;
        self.next += length;
        self.node(Node::InstanceOf(Box::new(value), tested), Type::Bool, at)
    }

    fn prefixed(&mut self) -> Result<Expression> {
        let token = self.peek(0);
        if self.is_next("(")
            && let Some((target, length)) = self.peek_type(1)
            && self.peek(length + 1).text == ")"
        {
            self.next += length + 2;
            let value = self.nested(Self::prefixed)?;
            return self.cast(value, target, token.at);
        }
        let is_literal = self.is_next("-") && self.peek(1).kind == Kind::Number;
        if is_literal || !matches!(token.text, "!" | "-" | "+" | "~" | "++" | "--") {
            let value = self.primary()?;
            return self.suffixes(value);
        }
        self.advance();
        let value = self.nested(Self::prefixed)?;
        match token.text {
            "!" => self.unary(Unary::Not, value, token.at),
            "-" => self.unary(Unary::Negate, value, token.at),
            "~" => self.unary(Unary::Invert, value, token.at),
            "+" => {
                let one = self.constant(Value::Int(1), token.at)?;
                self.binary(Binary::Multiply, value, one, token.at)
            }
            symbol => self.increment(value, symbol, token.at),
        }
    }

    fn suffixes(&mut self, mut value: Expression) -> Result<Expression> {
        while matches!(self.peek(0).text, "." | "?." | "[" | "++" | "--") {
            let token = self.advance();
            value = match token.text {
                "." | "?." => self.dotted(value, token.text == "?.")?,
                "[" => {
                    let key = self.expression()?;
                    self.expect("]")?;
                    self.index(value, key, token.at)?
                }
                symbol => {
                    let mut stepped = self.increment(value, symbol, token.at)?;
                    if let Node::Assign(assignment) = &mut stepped.node {
                        assignment.yields_old = true;
                    }
                    stepped
                }
            };
        }
        Ok(value)
    }

    fn dotted(&mut self, receiver: Expression, is_null_safe: bool) -> Result<Expression> {
        let name = self.word()?;
        let at = self.error_at;
        let arguments = self.is_next("(").then(|| self.arguments()).transpose()?;
        self.member(receiver, name, arguments, is_null_safe, at)
    }

    /// Builds an increment (`++`) or a decrement (`--`).
    fn increment(&mut self, target: Expression, symbol: &str, at: usize) -> Result<Expression> {
        let one = self.constant(Value::Int(if symbol == "++" { 1 } else { -1 }), at)?;
        self.assign(target, Some(Binary::Add), one, at)
    }

    pub(super) fn arguments(&mut self) -> Result<Vec<Expression>> {
        self.expect("(")?;
        self.separated(")", Self::argument)
    }

    fn argument(&mut self) -> Result<Expression> {
        let at = self.peek(0).at;
        let parameters = if self.peek(1).text == "->" {
            vec![self.parameter()?]
        } else if self.is_lambda_next() {
            self.advance();
            self.separated(")", Self::parameter)?
        } else {
            return self.expression();
        };
        self.expect("->")?;
        let number = self.user_function("", &parameters, Type::Def)?;
        self.constant(Value::Lambda(number), at)
    }

    fn is_lambda_next(&self) -> bool {
        let is_parameter = |ahead: &usize| {
            let token = self.peek(*ahead);
            token.kind == Kind::Word || token.text == ","
        };
        let close = 1 + (1..).take_while(is_parameter).count();
        self.is_next("(") && self.peek(close).text == ")" && self.peek(close + 1).text == "->"
    }
}
