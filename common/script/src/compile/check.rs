//! Builds the nodes of the syntax tree and checks their types.

use reckon_base::Result;

use super::{Compiler, MAX_HEIGHT};
use crate::context::Variable;
use crate::error::script_error;
use crate::library;
use crate::operator::{Binary, Unary};
use crate::tree::{Access, Assignment, Expression, Member, Node};
use crate::types::{Conversion, Type};
use crate::value::Value;

impl Compiler<'_> {
    pub(super) fn node(&mut self, node: Node, of_type: Type, at: usize) -> Result<Expression> {
        let height = node.operand_height() + 1;
        if height > MAX_HEIGHT {
            return Err(script_error(format!(
                "an expression can chain at most {MAX_HEIGHT} operations"
            )));
        }
        self.max_height = self.max_height.max(height + self.nesting);
        Ok(Expression {
            node,
            of_type,
            at,
            height,
        })
    }

    pub(super) fn constant(&mut self, value: Value, at: usize) -> Result<Expression> {
        self.node(Node::Constant(value), value.of_type(), at)
    }

    /// Converts `value` to the type `target` implicitly, as an assignment does.
    pub(super) fn coerce(&mut self, value: Expression, target: Type) -> Result<Expression> {
        let (own, at) = (value.of_type, value.at);
        if own == target || target == Type::Def {
            return Ok(value);
        }
        if let Node::Constant(small @ Value::Int(_)) = value.node
            && target.is_integer()
            && small.cast_number(target).integer() == small.integer()
        {
            return self.cast(value, target, at);
        }
        if !target.accepts(own) && !own.includes(target) {
            self.error_at = at;
            return Err(Conversion::Implicit.type_error(own, target));
        }
        self.node(
            Node::Convert(Box::new(value), Conversion::Implicit),
            target,
            at,
        )
    }

    pub(super) fn cast(
        &mut self,
        value: Expression,
        target: Type,
        at: usize,
    ) -> Result<Expression> {
        let own = value.of_type;
        let is_possible = target.accepts(own)
            || own.includes(target)
            || (own.is_number() && target.is_number())
            || matches!(
                (own, target),
                (Type::Text, Type::Char) | (Type::Char, Type::Text)
            );
        if !is_possible {
            self.error_at = at;
            return Err(Conversion::Cast.type_error(own, target));
        }
        self.node(Node::Convert(Box::new(value), Conversion::Cast), target, at)
    }

    pub(super) fn unary(
        &mut self,
        operator: Unary,
        value: Expression,
        at: usize,
    ) -> Result<Expression> {
        self.error_at = at;
        let (value, of_type) = match (operator, value.of_type) {
            (Unary::Not, _) => (self.coerce(value, Type::Bool)?, Type::Bool),
            (_, own) if own.is_dynamic() => (value, Type::Def),
            (Unary::Negate, own) if own.is_number() => (value, own.promote(own)),
            (Unary::Invert, own) if own.is_integer() => (value, own.promote(own)),
            (_, own) => {
                return Err(script_error(format!(
                    "this operator does not work on [{}]",
                    own.name()
                )));
            }
        };
        self.node(Node::Unary(operator, Box::new(value)), of_type, at)
    }

    pub(super) fn binary(
        &mut self,
        operator: Binary,
        left: Expression,
        right: Expression,
        at: usize,
    ) -> Result<Expression> {
        self.error_at = at;
        let of_type = result_type(operator, left.of_type, right.of_type)?;
        self.node(
            Node::Binary(operator, Box::new(left), Box::new(right)),
            of_type,
            at,
        )
    }

    pub(super) fn logical(
        &mut self,
        needs_both: bool,
        left: Expression,
        right: Expression,
        at: usize,
    ) -> Result<Expression> {
        let left = Box::new(self.coerce(left, Type::Bool)?);
        let right = Box::new(self.coerce(right, Type::Bool)?);
        let join = if needs_both { Node::And } else { Node::Or };
        self.node(join(left, right), Type::Bool, at)
    }

    pub(super) fn conditional(
        &mut self,
        test: Expression,
        yes: Expression,
        no: Expression,
        at: usize,
    ) -> Result<Expression> {
        let of_type = match (yes.of_type, no.of_type) {
            (yes, no) if yes == no => yes,
            (yes, no) if yes.is_number() && no.is_number() => yes.promote(no),
            _ => Type::Def,
        };
        let node = Node::Conditional(
            Box::new(self.coerce(test, Type::Bool)?),
            Box::new(self.coerce(yes, of_type)?),
            Box::new(self.coerce(no, of_type)?),
        );
        self.node(node, of_type, at)
    }

    pub(super) fn assign(
        &mut self,
        target: Expression,
        operator: Option<Binary>,
        mut value: Expression,
        at: usize,
    ) -> Result<Expression> {
        self.error_at = at;
        let is_assignable = match &target.node {
            Node::Local(_, access) => *access == Access::Write,
            Node::Member(member) => member.key.is_some() && !member.is_null_safe,
            other => matches!(other, Node::Index(..)),
        };
        if !is_assignable {
            return Err(script_error("this cannot be assigned to"));
        }
        let of_type = target.of_type;
        match operator {
            Some(operator) => {
                let result = result_type(operator, of_type, value.of_type)?;
                if result == Type::Text && !of_type.accepts(result) {
                    return Err(Conversion::Cast.type_error(result, of_type));
                }
            }
            None => value = self.coerce(value, of_type)?,
        }
        let assignment = Assignment {
            target,
            operator,
            value,
            yields_old: false,
        };
        self.node(Node::Assign(Box::new(assignment)), of_type, at)
    }

    pub(super) fn index(
        &mut self,
        receiver: Expression,
        key: Expression,
        at: usize,
    ) -> Result<Expression> {
        if let Some(name) = self.names.literal(&key.node)
            && let Some((node, of_type)) = self.resolve_entry(&receiver, &name)
        {
            return self.node(node, of_type, at);
        }
        let own = receiver.of_type;
        if !matches!(
            own,
            Type::Def | Type::List | Type::Map | Type::Doc | Type::Column
        ) {
            self.error_at = at;
            return Err(script_error(format!("[{}] cannot be indexed", own.name())));
        }
        self.node(
            Node::Index(Box::new(receiver), Box::new(key)),
            Type::Def,
            at,
        )
    }

    /// Resolves an access such as `params.rate`, `doc['price']` or `doc['price'].value` at compile
    /// time, so that running the script needs no lookup by name. Returns `None` for any other
    /// access.
    fn resolve_entry(&mut self, receiver: &Expression, name: &str) -> Option<(Node, Type)> {
        match receiver.node {
            Node::Local(slot, _) if slot == Variable::Params as usize => {
                Some((self.names.param(name), Type::Def))
            }
            Node::Local(slot, _) if slot == Variable::Doc as usize => Some((
                Node::Constant(Value::Column(self.names.field(name))),
                Type::Column,
            )),
            Node::Constant(Value::Column(slot)) if name == "value" => {
                Some((Node::FirstValue(slot), Type::Def))
            }
            _ => None,
        }
    }

    /// Builds a method call, or a property access if `arguments` is `None`.
    pub(super) fn member(
        &mut self,
        receiver: Expression,
        name: &str,
        arguments: Option<Vec<Expression>>,
        is_null_safe: bool,
        at: usize,
    ) -> Result<Expression> {
        self.error_at = at;
        let own = receiver.of_type;
        let (candidates, key) = match &arguments {
            Some(arguments) => (library::methods(own, name, arguments.len())?, None),
            None => match self.resolve_entry(&receiver, name) {
                Some((node, of_type)) => return self.node(node, of_type, at),
                None => (library::getters(own, name)?, Some(self.names.text(name))),
            },
        };
        let may_be_map = key.is_some() && own.includes(Type::Map);
        let of_type = match candidates.as_slice() {
            [only] if !own.is_dynamic() && !is_null_safe && !may_be_map => {
                library::get(*only).returns
            }
            _ => Type::Def,
        };
        let member = Member {
            receiver,
            name: name.to_owned(),
            candidates,
            arguments: arguments.unwrap_or_default(),
            key,
            is_null_safe,
        };
        self.node(Node::Member(Box::new(member)), of_type, at)
    }

    pub(super) fn static_call(
        &mut self,
        name: &str,
        arguments: Vec<Expression>,
        at: usize,
    ) -> Result<Expression> {
        self.error_at = at;
        let function = library::function(name, arguments.len())?;
        if name.starts_with("Math.") {
            let mut types = arguments.iter().map(|argument| argument.of_type);
            if let Some(other) = types.find(|own| !own.is_number() && !own.is_dynamic()) {
                return Err(Conversion::Implicit.type_error(other, Type::Double));
            }
        }
        let returns = library::get(function).returns;
        self.node(Node::Static(function, arguments), returns, at)
    }
}

fn result_type(operator: Binary, left: Type, right: Type) -> Result<Type> {
    let both = |holds: fn(Type) -> bool| {
        [left, right]
            .iter()
            .all(|each| each.is_dynamic() || holds(*each))
    };
    let promoted = match left.is_dynamic() || right.is_dynamic() {
        true => Type::Def,
        false if operator.is_shift() => left.promote(left),
        false => left.promote(right),
    };
    let result = match operator {
        Binary::Add if left == Type::Text || right == Type::Text => Some(Type::Text),
        Binary::Add if left == Type::Def || right == Type::Def => Some(Type::Def),
        Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide | Binary::Remainder => {
            both(Type::is_number).then_some(promoted)
        }
        Binary::Less | Binary::AtMost | Binary::Greater | Binary::AtLeast => {
            both(Type::is_number).then_some(Type::Bool)
        }
        Binary::Equal | Binary::Unequal => {
            let is_comparable =
                left == right || both(Type::is_number) || both(|each| !each.is_primitive());
            (is_comparable || promoted == Type::Def).then_some(Type::Bool)
        }
        _ if both(Type::is_integer) => Some(promoted),
        _ => (!operator.is_shift() && both(|each| each == Type::Bool)).then_some(Type::Bool),
    };
    result.ok_or_else(|| operator.type_error(left, right))
}
