//! The grammar of statements and functions.

use std::mem::replace;

use reckon_base::Result;

use super::Compiler;
use super::lexer::Kind;
use crate::tree::{Access, Expression, Loop, LoopHead, Node, Routine, Statement};
use crate::types::Type;
use crate::{Value, fault};

/// A turn or a call costs a step for each of its tokens, and this many besides.
const OVERHEAD_STEPS: usize = 8;

impl<'a> Compiler<'a> {
    pub(super) fn script(&mut self) -> Result<Statement> {
        if self.peek(0).kind == Kind::End {
            return Err(fault("the script is empty"));
        }
        while self
            .peek_type(0)
            .is_some_and(|(_, length)| self.peek(length + 1).text == "(")
            && let Some(returns) = self.declared_type()
        {
            let name = self.word()?;
            self.expect("(")?;
            let parameters = self.separated(")", Self::parameter)?;
            self.routine(name, &parameters, returns)?;
        }
        let mut body = self.statements_until("")?;
        body.return_last();
        Ok(body)
    }

    pub(super) fn parameter(&mut self) -> Result<(Type, &'a str)> {
        Ok((self.declared_type().unwrap_or(Type::Def), self.word()?))
    }

    /// Reads the body of a function or a lambda, and returns its number.
    pub(super) fn routine(
        &mut self,
        name: &str,
        parameters: &[(Type, &'a str)],
        returns: Type,
    ) -> Result<usize> {
        let (number, first_slot) = (self.names.routines.len(), self.names.slot_count);
        // It is listed before its body is read, which may call it.
        self.names.routines.push(Routine {
            name: name.to_owned(),
            parameters: parameters.iter().map(|(of_type, _)| *of_type).collect(),
            returns,
            slots: 0..0,
            body: Statement::Break,
            cost: 0,
            height: 0,
        });
        let start = self.next;
        let outer = (
            replace(&mut self.in_loop, false),
            replace(&mut self.returns, returns),
        );
        let mut body = self.scoped(|this| {
            for (of_type, name) in parameters {
                this.names.declare(name, *of_type)?;
            }
            match this.eat("{") {
                true => this.statements_until("}"),
                false => this.expression().map(Statement::Evaluate),
            }
        })?;
        (self.in_loop, self.returns) = outer;
        if returns != Type::Null {
            body.return_last();
        }
        let routine = &mut self.names.routines[number];
        routine.body = body;
        routine.slots = first_slot..self.names.slot_count;
        routine.cost = self.next - start + OVERHEAD_STEPS;
        routine.height = self.tallest;
        Ok(number)
    }

    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.names.locals.len();
        let parsed = self.nested(parse);
        self.names.locals.truncate(outer);
        parsed
    }

    /// The text of the script's end is empty.
    fn statements_until(&mut self, close: &str) -> Result<Statement> {
        let mut statements = Vec::new();
        while !self.eat(close) {
            if self.peek(0).kind == Kind::End {
                return Err(self.unexpected("[}]"));
            }
            if !self.eat(";") {
                statements.push(self.statement()?);
            }
        }
        Ok(match statements.len() {
            1 => statements.remove(0),
            _ => Statement::Block(statements),
        })
    }

    fn body(&mut self) -> Result<Statement> {
        self.scoped(|this| match this.peek(0).text {
            "{" => this.expect("{").and_then(|()| this.statements_until("}")),
            ";" => this.expect(";").map(|()| Statement::Block(Vec::new())),
            _ => this.statement(),
        })
    }

    fn statement(&mut self) -> Result<Statement> {
        let statement = match self.peek(0).text {
            "{" => return self.body(),
            "if" => return self.branches(),
            "for" | "while" => return self.scoped(Self::leading_loop),
            "do" => self.trailing_loop()?,
            "break" | "continue" => self.jump()?,
            "return" => self.result()?,
            "try" | "throw" => {
                let word = self.advance().text;
                return Err(fault(format!("[{word}] is not supported")));
            }
            _ => self.simple_statement()?,
        };
        if !self.ends_statement() {
            return Err(self.unexpected("[;]"));
        }
        self.eat(";");
        Ok(statement)
    }

    fn ends_statement(&self) -> bool {
        matches!(self.peek(0).text, ";" | "}" | "")
    }

    fn simple_statement(&mut self) -> Result<Statement> {
        let Some(of_type) = self.declared_type() else {
            return self.expression().map(Statement::Evaluate);
        };
        let mut assignments = Vec::new();
        while assignments.is_empty() || self.eat(",") {
            let name = self.word()?;
            let at = self.blamed;
            let value = match self.eat("=") {
                true => self.expression()?,
                false => self.node(Node::Constant(Value::zero(of_type)), of_type, at)?,
            };
            self.blamed = at;
            let slot = self.names.declare(name, of_type)?;
            let target = self.node(Node::Local(slot, Access::Write), of_type, at)?;
            assignments.push(Statement::Evaluate(self.assign(target, None, value, at)?));
        }
        Ok(Statement::Block(assignments))
    }

    fn jump(&mut self) -> Result<Statement> {
        match self.advance().text {
            word if !self.in_loop => Err(fault(format!("[{word}] stands outside a loop"))),
            "break" => Ok(Statement::Break),
            _ => Ok(Statement::Continue),
        }
    }

    fn result(&mut self) -> Result<Statement> {
        let at = self.advance().at;
        let result = match self.ends_statement() {
            true => self.constant(Value::Null, at)?,
            false => self.expression()?,
        };
        self.coerce(result, self.returns).map(Statement::Return)
    }

    fn condition(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        self.coerce(condition, Type::Bool)
    }

    fn branches(&mut self) -> Result<Statement> {
        let mut arms = Vec::new();
        while self.eat("if") {
            arms.push((self.condition()?, self.body()?));
            if !self.eat("else") {
                return Ok(Statement::If(arms, None));
            }
        }
        Ok(Statement::If(arms, Some(Box::new(self.body()?))))
    }

    fn leading_loop(&mut self) -> Result<Statement> {
        let start = self.next;
        let head = match self.advance().text {
            "for" => self.for_head()?,
            _ => (None, self.while_head(true)?),
        };
        let body = self.loop_body()?;
        let repeated = self.finish_loop(head.1, body, start);
        Ok(Statement::Block(
            head.0.into_iter().chain([repeated]).collect(),
        ))
    }

    fn trailing_loop(&mut self) -> Result<Statement> {
        let start = self.next;
        self.advance();
        let body = self.loop_body()?;
        self.expect("while")?;
        let head = self.while_head(false)?;
        Ok(self.finish_loop(head, body, start))
    }

    fn while_head(&mut self, tests_first: bool) -> Result<LoopHead> {
        Ok(LoopHead::While {
            condition: self.condition()?,
            tests_first,
            updates: Vec::new(),
        })
    }

    /// What runs before the loop, and its head.
    fn for_head(&mut self) -> Result<(Option<Statement>, LoopHead)> {
        self.expect("(")?;
        let type_length = self.peek_type(0).map_or(0, |(_, length)| length);
        if matches!(self.peek(type_length + 1).text, ":" | "in") {
            return Ok((None, self.each_head()?));
        }
        let first = (!self.sees(";"))
            .then(|| self.simple_statement())
            .transpose()?;
        self.expect(";")?;
        let condition = match self.sees(";") {
            true => self.constant(Value::Bool(true), self.blamed)?,
            false => self.expression()?,
        };
        self.expect(";")?;
        let head = LoopHead::While {
            condition: self.coerce(condition, Type::Bool)?,
            tests_first: true,
            updates: self.separated(")", Self::expression)?,
        };
        Ok((first, head))
    }

    fn each_head(&mut self) -> Result<LoopHead> {
        let (item_type, name) = self.parameter()?;
        self.advance();
        let items = self.expression()?;
        self.expect(")")?;
        if items.of_type != Type::Field
            && !Type::Collection.includes(items.of_type)
            && items.of_type != Type::Def
        {
            self.blamed = items.at;
            return Err(fault(format!(
                "cannot loop over [{}]",
                items.of_type.name()
            )));
        }
        Ok(LoopHead::Each {
            slot: self.names.declare(name, item_type)?,
            item_type,
            items,
        })
    }

    fn loop_body(&mut self) -> Result<Statement> {
        let outer = replace(&mut self.in_loop, true);
        let body = self.body();
        self.in_loop = outer;
        body
    }

    fn finish_loop(&self, head: LoopHead, body: Statement, start: usize) -> Statement {
        Statement::Loop(Box::new(Loop {
            head,
            body,
            cost: self.next - start + OVERHEAD_STEPS,
            at: self.tokens[start].at,
        }))
    }
}
