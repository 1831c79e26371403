//! Walks the tree.

use reckon_base::Result;
use smallvec::SmallVec;

use super::{Run, Value, arithmetic};
use crate::fault;
use crate::tree::{Assignment, Conversion, Expression, Loop, LoopHead, Member, Node, Statement};
use crate::types::Type;

/// Bounds the sum of the heights of running routines, and so the thread's stack.
const MAX_CALL_DEPTH: usize = 400;
/// What a call adds to the height of its routine.
const CALL_HEIGHT: usize = 3;

type Arguments = SmallVec<[Value; 4]>;

enum Flow {
    Next,
    Break,
    Continue,
    Return(Value),
}

impl Run<'_> {
    #[inline]
    pub(super) fn result_of(&mut self, body: &Statement) -> Result<Value> {
        if let Some(result) = body.sole_result() {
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
                .inspect_err(|_| self.blame(repeated.at)),
        }
    }

    fn repeat(&mut self, repeated: &Loop) -> Result<Flow> {
        match &repeated.head {
            LoopHead::While {
                condition,
                tests_first,
                updates,
            } => {
                let mut goes_on = !tests_first || self.test(condition)?;
                while goes_on {
                    if let Some(end) = self.turn(repeated)? {
                        return Ok(end);
                    }
                    self.evaluate_all(updates)?;
                    goes_on = self.test(condition)?;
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
                    if let Some(end) = self.turn(repeated)? {
                        return Ok(end);
                    }
                }
            }
        }
        Ok(Flow::Next)
    }

    /// Runs a loop's body, and gives what follows if that ends the loop.
    fn turn(&mut self, repeated: &Loop) -> Result<Option<Flow>> {
        self.heap.spend(repeated.cost)?;
        Ok(match self.execute(&repeated.body)? {
            Flow::Next | Flow::Continue => None,
            Flow::Break => Some(Flow::Next),
            result => Some(result),
        })
    }

    #[cold]
    fn blame(&mut self, at: usize) {
        self.failed_at.get_or_insert(at);
    }

    fn test(&mut self, condition: &Expression) -> Result<bool> {
        self.evaluate(condition)?.flag()
    }

    /// Leaves are read in place, with no call.
    #[inline]
    fn evaluate(&mut self, expression: &Expression) -> Result<Value> {
        match expression.node {
            Node::Constant(value) => Ok(value),
            Node::Local(slot, _) => Ok(self.slots[slot]),
            _ => self
                .compute(expression)
                .inspect_err(|_| self.blame(expression.at)),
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
            Node::Choose(test, yes, no) => {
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
            | Node::Routine(_, operands)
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
            values.push(self.detach(value)?);
        }
        Ok(())
    }

    /// The nodes that work on a list of operands.
    fn apply(&mut self, node: &Node, operands: &[Expression]) -> Result<Value> {
        let values = self.evaluate_all(operands)?;
        match node {
            Node::Static(function, _) => (function.call)(self, &values),
            Node::Routine(number, _) => self.call(Value::Lambda(*number), &values),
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
        let length = usize::try_from(length.whole()?)
            .map_err(|_| fault("an array's length cannot be negative"))?;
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
        let method = member
            .candidates
            .iter()
            .find(|method| own != Type::Null && method.serves(own));
        let method =
            method.ok_or_else(|| fault(format!("[{}] has no [{}]", own.name(), member.name)))?;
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
            _ => return Err(fault("this cannot be assigned to")),
        };
        let old = match assignment.operator {
            Some(_) => self.read(container, key)?,
            None => Value::Null,
        };
        let new = self.assigned(assignment, old)?;
        self.write(container, key, new)?;
        Ok(if assignment.yields_old { old } else { new })
    }

    /// As in Java, a compound assignment casts its result to the type that the place has.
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

    /// Calls a function of the script's own, or a lambda.
    pub fn call(&mut self, callee: Value, arguments: &[Value]) -> Result<Value> {
        let Value::Lambda(number) = callee else {
            return Err(callee.is_not(Type::Lambda));
        };
        let routine = &self.program.routines[number];
        if routine.parameters.len() != arguments.len() {
            return Err(fault(format!(
                "the lambda must take {} parameters",
                arguments.len()
            )));
        }
        self.heap.spend(routine.cost)?;
        self.depth += routine.height + CALL_HEIGHT;
        if self.depth > MAX_CALL_DEPTH {
            return Err(fault("functions call each other too deeply"));
        }
        // The routine may be running already.
        let outer = Arguments::from_slice(&self.slots[routine.slots.clone()]);
        for (slot, (argument, of_type)) in routine
            .slots
            .clone()
            .zip(arguments.iter().zip(&routine.parameters))
        {
            self.slots[slot] = self.convert(*argument, *of_type, Conversion::Implicit)?;
        }
        let result = self.result_of(&routine.body)?;
        self.slots[routine.slots.clone()].copy_from_slice(&outer);
        self.depth -= routine.height + CALL_HEIGHT;
        self.convert(result, routine.returns, Conversion::Implicit)
    }
}
