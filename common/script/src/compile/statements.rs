//! Parses statements and function definitions.

use std::mem::replace;

use reckon_base::Result;

use super::Compiler;
use super::lexer::Kind;
use crate::error::script_error;
use crate::tree::{Access, Expression, Loop, LoopHead, Node, Statement, UserFunction};
use crate::types::Type;
use crate::value::Value;

/// A run of a script may take only a limited number of steps. A loop iteration or a call costs one
/// step for each token of the loop or of the function's body, plus this many steps.
const OVERHEAD_STEPS: usize = 8;

impl<'a> Compiler<'a> {
    pub(super) fn script(&mut self) -> Result<Statement> {
        if self.peek(0).kind == Kind::End {
            return Err(script_error("the script is empty"));
        }
        while self
            .peek_type(0)
            .is_some_and(|(_, length)| self.peek(length + 1).text == "(")
            && let Some(returns) = self.declared_type()
        {
            let name = self.word()?;
            self.expect("(")?;
            let parameters = self.separated(")", Self::parameter)?;
            self.user_function(name, &parameters, returns)?;
        }
        let mut body = self.statements_until("")?;
        body.return_last();
        Ok(body)
    }

    pub(super) fn parameter(&mut self) -> Result<(Type, &'a str)> {
        Ok((self.declared_type().unwrap_or(Type::Def), self.word()?))
    }

    /// Parses the body of a function or a lambda, and returns the function's index.
    pub(super) fn user_function(
        &mut self,
        name: &str,
        parameters: &[(Type, &'a str)],
        returns: Type,
    ) -> Result<usize> {
        let (number, first_slot) = (self.names.user_functions.len(), self.names.slot_count);
        // The function is registered before its body is parsed, because the body may call it.
        self.names.user_functions.push(UserFunction {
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
        let user_function = &mut self.names.user_functions[number];
        user_function.body = body;
        user_function.slots = first_slot..self.names.slot_count;
        user_function.cost = self.next - start + OVERHEAD_STEPS;
        user_function.height = self.max_height;
        Ok(number)
    }

    fn scoped<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.names.locals.len();
        let parsed = self.nested(parse);
        self.names.locals.truncate(outer);
        parsed
    }

    /// Parses statements up to the token `close`. An empty `close` means the end of the script.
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
            "for" | "while" => return self.scoped(Self::for_or_while_loop),
            "do" => self.do_while_loop()?,
            "break" | "continue" => self.jump()?,
            "return" => self.result()?,
            "try" | "throw" => {
                let word = self.advance().text;
                return Err(script_error(format!("[{word}] is not supported")));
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
            let at = self.error_at;
            let value = match self.eat("=") {
                true => self.expression()?,
                false => self.node(Node::Constant(Value::zero(of_type)), of_type, at)?,
            };
            self.error_at = at;
            let slot = self.names.declare(name, of_type)?;
            let target = self.node(Node::Local(slot, Access::Write), of_type, at)?;
            assignments.push(Statement::Evaluate(self.assign(target, None, value, at)?));
        }
        Ok(Statement::Block(assignments))
    }

    fn jump(&mut self) -> Result<Statement> {
        match self.advance().text {
            word if !self.in_loop => Err(script_error(format!("[{word}] is outside a loop"))),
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

    fn for_or_while_loop(&mut self) -> Result<Statement> {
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

    fn do_while_loop(&mut self) -> Result<Statement> {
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

    /// Parses the head of a `for` loop, and returns it with the loop's initialiser statement.
    fn for_head(&mut self) -> Result<(Option<Statement>, LoopHead)> {
        self.expect("(")?;
        let type_length = self.peek_type(0).map_or(0, |(_, length)| length);
        if matches!(self.peek(type_length + 1).text, ":" | "in") {
            return Ok((None, self.each_head()?));
        }
        let first = (!self.is_next(";"))
            .then(|| self.simple_statement())
            .transpose()?;
        self.expect(";")?;
        let condition = match self.is_next(";") {
            true => self.constant(Value::Bool(true), self.error_at)?,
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
            self.error_at = items.at;
            return Err(script_error(format!(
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
