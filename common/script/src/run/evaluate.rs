//! Executes the statements and evaluates the expressions of a compiled script.

use reckon_base::Result;
use smallvec::SmallVec;

use super::{Run, arithmetic};
use crate::error::script_error;
use crate::tree::{Assignment, Expression, Loop, LoopHead, Member, Node, Statement};
use crate::types::{Conversion, Type};
use crate::value::Value;

/// The limit on the sum of the heights of all active function calls. A function's height is the
/// depth of its syntax tree, so this limit bounds the interpreter's use of the stack.
const MAX_CALL_DEPTH: usize = 400;
/// A call counts against `MAX_CALL_DEPTH` with the height of the called function plus this amount,
/// which stands for the stack that the call itself uses.
const CALL_HEIGHT: usize = 3;

type Arguments = SmallVec<[Value; 4]>;

/// How execution continues after a statement.
enum Flow {
    Next,
    Break,
    Continue,
    Return(Value),
}

impl Run<'_> {
    #[inline]
    pub(super) fn result_of(&mut self, body: &Statement) -> Result<Value> {
        if let Some(result) = body.returned_expression() {
            return self.evaluate(result);
        }
        match self.execute(body)? {
            Flow::Return(result) => Ok(result),
            _ => Ok(Value::Null),
        }
    }

    fn execute(&mut self, statement: &Statement) -> Result<Flow> {
        match statement {
            Statement::Evaluate(expression) => self.evaluate(expression).map(|_| Flow::Next),
            Statement::Return(result) => self.evaluate(result).map(Flow::Return),
            Statement::Break => Ok(Flow::Break),
            Statement::Continue => Ok(Flow::Continue),
            Statement::Block(statements) => {
                for statement in statements {
                    match self.execute(statement)? {
                        Flow::Next => {}
                        jump => return Ok(jump),
                    }
                }
                Ok(Flow::Next)
            }
            Statement::If(arms, otherwise) => {
                for (condition, arm) in arms {
                    if self.test(condition)? {
                        return self.execute(arm);
                    }
                }
                otherwise
                    .as_ref()
                    .map_or(Ok(Flow::Next), |arm| self.execute(arm))
            }
            Statement::Loop(repeated) => self
                .repeat(repeated)
                .inspect_err(|_| self.record_failure(repeated.at)),
        }
    }

    fn repeat(&mut self, repeated: &Loop) -> Result<Flow> {
        match &repeated.head {
            LoopHead::While {
                condition,
                tests_first,
                updates,
            } => {
                let mut continues = !tests_first || self.test(condition)?;
                while continues {
                    if let Some(end) = self.iterate(repeated)? {
                        return Ok(end);
                    }
                    self.evaluate_all(updates)?;
                    continues = self.test(condition)?;
                }
            }
            LoopHead::Each {
                slot,
                item_type,
                items,
            } => {
                let items = self.evaluate(items)?;
                for item in self.items(items)? {
                    self.slots[*slot] = self.convert(item, *item_type, Conversion::Cast)?;
                    if let Some(end) = self.iterate(repeated)? {
                        return Ok(end);
                    }
                }
            }
        }
        Ok(Flow::Next)
    }

    /// Runs one iteration of a loop. If the iteration ends the loop, returns how execution
    /// continues.
    fn iterate(&mut self, repeated: &Loop) -> Result<Option<Flow>> {
        self.heap.spend(repeated.cost)?;
        Ok(match self.execute(&repeated.body)? {
            Flow::Next | Flow::Continue => None,
            Flow::Break => Some(Flow::Next),
            result => Some(result),
        })
    }

    /// Records where the run failed, unless a position is already recorded. The innermost
    /// expression reports its failure first, so its position is kept.
    #[cold]
    fn record_failure(&mut self, at: usize) {
        self.failed_at.get_or_insert(at);
    }

    fn test(&mut self, condition: &Expression) -> Result<bool> {
        self.evaluate(condition)?.flag()
    }

    /// Evaluates an expression. Constants and variables are handled inline, which avoids a call.
    #[inline]
    fn evaluate(&mut self, expression: &Expression) -> Result<Value> {
        match expression.node {
            Node::Constant(value) => Ok(value),
            Node::Local(slot, _) => Ok(self.slots[slot]),
            _ => self
                .compute(expression)
                .inspect_err(|_| self.record_failure(expression.at)),
        }
    }

    fn compute(&mut self, expression: &Expression) -> Result<Value> {
        match &expression.node {
            Node::Constant(_) | Node::Local(..) => self.evaluate(expression),
            Node::FirstValue(slot) => self.first_value(*slot),
            Node::Source => self.source(),
            Node::Unary(operator, value) => arithmetic::unary(*operator, self.evaluate(value)?),
            Node::Binary(operator, left, right) => {
                let (left, right) = (self.evaluate(left)?, self.evaluate(right)?);
                self.heap.operate(*operator, left, right)
            }
            Node::And(left, right) => Ok(Value::Bool(self.test(left)? && self.test(right)?)),
            Node::Or(left, right) => Ok(Value::Bool(self.test(left)? || self.test(right)?)),
            Node::Elvis(value, fallback) => match self.evaluate(value)? {
                Value::Null => self.evaluate(fallback),
                value => Ok(value),
            },
            Node::Conditional(test, yes, no) => {
                let chosen = if self.test(test)? { yes } else { no };
                self.evaluate(chosen)
            }
            Node::Convert(value, conversion) => {
                let value = self.evaluate(value)?;
                self.convert(value, expression.of_type, *conversion)
            }
            Node::InstanceOf(value, tested) => {
                let own = self.evaluate(value)?.of_type();
                Ok(Value::Bool(own != Type::Null && tested.includes(own)))
            }
            Node::Index(container, key) => {
                let (container, key) = (self.evaluate(container)?, self.evaluate(key)?);
                self.read(container, key)
            }
            Node::Member(member) => self.member(member),
            Node::Assign(assignment) => self.assign(assignment),
            Node::Static(_, operands)
            | Node::UserFunction(_, operands)
            | Node::List(_, operands)
            | Node::Array(_, operands)
            | Node::Map(operands) => self.apply(&expression.node, operands),
        }
    }

    fn evaluate_all(&mut self, expressions: &[Expression]) -> Result<Arguments> {
        let mut values = Arguments::new();
        self.evaluate_into(expressions, &mut values)
            .map(|()| values)
    }

    fn evaluate_into(&mut self, expressions: &[Expression], values: &mut Arguments) -> Result<()> {
        for expression in expressions {
            let value = self.evaluate(expression)?;
            values.push(self.materialize(value)?);
        }
        Ok(())
    }

    /// Evaluates a node that has a list of operands: a call, or the creation of a list, an array or
    /// a map.
    fn apply(&mut self, node: &Node, operands: &[Expression]) -> Result<Value> {
        let values = self.evaluate_all(operands)?;
        match node {
            Node::Static(function, _) => (self.functions[function.0].call)(self, &values),
            Node::UserFunction(number, _) => self.call(Value::Lambda(*number), &values),
            Node::List(item_type, _) => self.heap.new_array(values.into_vec(), *item_type),
            Node::Array(item_type, _) => self.new_array(*item_type, &values),
            _ => {
                let map = Value::Map(self.heap.new_table()?);
                for [key, value] in values.as_chunks().0 {
                    self.heap.put(map, *key, *value)?;
                }
                Ok(map)
            }
        }
    }

    fn new_array(&mut self, item_type: Type, lengths: &[Value]) -> Result<Value> {
        let Some((length, inner)) = lengths.split_first() else {
            return Ok(Value::zero(item_type));
        };
        let length = usize::try_from(length.integer()?)
            .map_err(|_| script_error("an array's length cannot be negative"))?;
        self.heap
            .reserve(length.saturating_mul(size_of::<Value>()))?;
        let items = (0..length)
            .map(|_| self.new_array(item_type, inner))
            .collect::<Result<_>>()?;
        self.heap.new_array(
            items,
            if inner.is_empty() {
                item_type
            } else {
                Type::List
            },
        )
    }

    fn member(&mut self, member: &Member) -> Result<Value> {
        let receiver = self.evaluate(&member.receiver)?;
        let own = receiver.of_type();
        match (own, member.key) {
            (Type::Null, _) if member.is_null_safe => return Ok(Value::Null),
            (Type::Map | Type::Doc, Some(key)) => return self.read(receiver, key),
            _ => {}
        }
        let functions = self.functions;
        let method = member
            .candidates
            .iter()
            .map(|id| &functions[id.0])
            .find(|method| own != Type::Null && method.accepts_receiver(own));
        let method = method
            .ok_or_else(|| script_error(format!("[{}] has no [{}]", own.name(), member.name)))?;
        let mut arguments = Arguments::from_slice(&[receiver]);
        self.evaluate_into(&member.arguments, &mut arguments)?;
        (method.call)(self, &arguments)
    }

    fn assign(&mut self, assignment: &Assignment) -> Result<Value> {
        let (container, key) = match &assignment.target.node {
            Node::Local(slot, _) => {
                let old = self.slots[*slot];
                let new = self.assigned(assignment, old)?;
                self.slots[*slot] = new;
                return Ok(if assignment.yields_old { old } else { new });
            }
            Node::Index(container, key) => (self.evaluate(container)?, self.evaluate(key)?),
            Node::Member(member) => (
                self.evaluate(&member.receiver)?,
                member.key.unwrap_or(Value::Null),
            ),
            _ => return Err(script_error("this cannot be assigned to")),
        };
        let old = match assignment.operator {
            Some(_) => self.read(container, key)?,
            None => Value::Null,
        };
        let new = self.assigned(assignment, old)?;
        self.write(container, key, new)?;
        Ok(if assignment.yields_old { old } else { new })
    }

    /// Returns the value that an assignment stores. As in Java, a compound assignment such as `+=`
    /// casts its result to the type of the target.
    fn assigned(&mut self, assignment: &Assignment, old: Value) -> Result<Value> {
        let value = self.evaluate(&assignment.value)?;
        let Some(operator) = assignment.operator else {
            return Ok(value);
        };
        let result = self.heap.operate(operator, old, value)?;
        match assignment.target.of_type {
            Type::Def => Ok(result.cast_number(old.of_type())),
            declared => self.convert(result, declared, Conversion::Cast),
        }
    }

    /// Calls a lambda, or a function that the script defines.
    pub(crate) fn call(&mut self, callee: Value, arguments: &[Value]) -> Result<Value> {
        let Value::Lambda(number) = callee else {
            return Err(callee.type_error(Type::Lambda));
        };
        let function = &self.program.user_functions[number];
        if function.parameters.len() != arguments.len() {
            return Err(script_error(format!(
                "the lambda must take {} parameters",
                arguments.len()
            )));
        }
        self.heap.spend(function.cost)?;
        self.depth += function.height + CALL_HEIGHT;
        if self.depth > MAX_CALL_DEPTH {
            return Err(script_error("functions call each other too deeply"));
        }
        // The call may be recursive, so save the function's variables and restore them afterwards.
        let outer = Arguments::from_slice(&self.slots[function.slots.clone()]);
        for (slot, (argument, of_type)) in function
            .slots
            .clone()
            .zip(arguments.iter().zip(&function.parameters))
        {
            self.slots[slot] = self.convert(*argument, *of_type, Conversion::Implicit)?;
        }
        let result = self.result_of(&function.body)?;
        self.slots[function.slots.clone()].copy_from_slice(&outer);
        self.depth -= function.height + CALL_HEIGHT;
        self.convert(result, function.returns, Conversion::Implicit)
    }
}
