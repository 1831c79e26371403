//! Assigns a number, called a slot, to each variable, parameter, field and string literal. The
//! compiled script refers to them by these numbers.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use reckon_base::Result;
use reckon_base::json::suggestion;

use crate::context::{Context, Variable};
use crate::error::script_error;
use crate::source::ScriptSource;
use crate::tree::{Access, Node, Program, Statement, UserFunction};
use crate::types::Type;
use crate::value::Value;

/// The symbol table of a script. No two variables share a slot, so a lambda can read the enclosing
/// variables without capturing them.
pub(crate) struct Names<'a> {
    pub context: Context,
    pub user_functions: Vec<UserFunction>,
    pub slot_count: usize,
    /// The local variables in scope, with their slots and types. The innermost come last.
    pub locals: IndexMap<&'a str, (usize, Type)>,
    texts: IndexSet<Arc<str>>,
    fields: IndexSet<String>,
    params: IndexMap<String, usize>,
    variables: Vec<Variable>,
}

impl<'a> Names<'a> {
    pub(crate) fn new(context: Context) -> Self {
        Self {
            context,
            user_functions: Vec::new(),
            slot_count: Variable::NAMED.len(),
            locals: IndexMap::new(),
            texts: IndexSet::new(),
            fields: IndexSet::new(),
            params: IndexMap::new(),
            variables: Vec::new(),
        }
    }

    pub(crate) fn declare(&mut self, name: &'a str, of_type: Type) -> Result<usize> {
        let slot = self.slot_count;
        self.slot_count += 1;
        match self.locals.insert(name, (slot, of_type)) {
            None => Ok(slot),
            Some(_) => Err(script_error(format!(
                "the variable [{name}] is already declared"
            ))),
        }
    }

    pub(crate) fn variable(&mut self, name: &str) -> Option<(Node, Type)> {
        if let Some((slot, of_type)) = self.locals.get(name) {
            return Some((Node::Local(*slot, Access::Write), *of_type));
        }
        let (_, variable, of_type) = self.given().find(|(known, ..)| *known == name)?;
        if !self.variables.contains(&variable) {
            self.variables.push(variable);
        }
        Some((Node::Local(variable as usize, Access::Read), of_type))
    }

    fn given(&self) -> impl Iterator<Item = (&'static str, Variable, Type)> {
        let named = Variable::NAMED.into_iter();
        named.filter(|(_, variable, _)| variable.is_in(self.context))
    }

    pub(crate) fn unknown(&self, name: &str) -> reckon_base::Error {
        let known = self.given().map(|(known, ..)| known);
        let hint = suggestion(
            name,
            self.locals
                .keys()
                .copied()
                .chain(known.map(|known| -> &str { known })),
        );
        script_error(format!("there is no variable [{name}] here{hint}"))
    }

    pub(crate) fn param(&mut self, name: &str) -> Node {
        if name == "_source" && Variable::Doc.is_in(self.context) {
            return Node::Source;
        }
        let slot = self.params.entry(name.to_owned()).or_insert_with(|| {
            self.slot_count += 1;
            self.slot_count - 1
        });
        Node::Local(*slot, Access::Read)
    }

    pub(crate) fn field(&mut self, name: &str) -> usize {
        self.fields.insert_full(name.to_owned()).0
    }

    pub(crate) fn text(&mut self, text: &str) -> Value {
        Value::Text(self.texts.insert_full(text.into()).0)
    }

    /// Returns the text of `node` if it is a string literal.
    pub(crate) fn literal(&self, node: &Node) -> Option<Arc<str>> {
        match node {
            Node::Constant(Value::Text(index)) => self.texts.get_index(*index).cloned(),
            _ => None,
        }
    }

    pub(crate) fn into_program(self, source: ScriptSource, body: Statement) -> Program {
        Program {
            source,
            body,
            user_functions: self.user_functions,
            texts: self.texts.into_iter().collect(),
            fields: self.fields.into_iter().collect(),
            params: self.params.into_iter().collect(),
            variables: self.variables,
            slot_count: self.slot_count,
        }
    }
}
