//! Gives variables, parameters, fields and string literals their slots.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use reckon_base::Result;
use reckon_base::json::suggestion;

use crate::tree::{Access, Node, Program, Routine, Statement, Variable};
use crate::types::Type;
use crate::{Context, ScriptSource, Value, fault};

/// No two variables share a slot, so lambdas need not capture.
pub struct Names<'a> {
    pub context: Context,
    pub routines: Vec<Routine>,
    pub slot_count: usize,
    /// Those in scope, innermost last.
    pub locals: IndexMap<&'a str, (usize, Type)>,
    texts: IndexSet<Arc<str>>,
    fields: IndexSet<String>,
    params: IndexMap<String, usize>,
    variables: Vec<Variable>,
}

impl<'a> Names<'a> {
    pub fn new(context: Context) -> Self {
        Self {
            context,
            routines: Vec::new(),
            slot_count: Variable::NAMED.len(),
            locals: IndexMap::new(),
            texts: IndexSet::new(),
            fields: IndexSet::new(),
            params: IndexMap::new(),
            variables: Vec::new(),
        }
    }

    pub fn declare(&mut self, name: &'a str, of_type: Type) -> Result<usize> {
        let slot = self.slot_count;
        self.slot_count += 1;
        match self.locals.insert(name, (slot, of_type)) {
            None => Ok(slot),
            Some(_) => Err(fault(format!("the variable [{name}] is declared already"))),
        }
    }

    pub fn variable(&mut self, name: &str) -> Option<(Node, Type)> {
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

    pub fn unknown(&self, name: &str) -> reckon_base::Error {
        let known = self.given().map(|(known, ..)| known);
        let hint = suggestion(
            name,
            self.locals
                .keys()
                .copied()
                .chain(known.map(|known| -> &str { known })),
        );
        fault(format!("there is no variable [{name}] here{hint}"))
    }

    pub fn param(&mut self, name: &str) -> Node {
        if name == "_source" && Variable::Doc.is_in(self.context) {
            return Node::Source;
        }
        let slot = self.params.entry(name.to_owned()).or_insert_with(|| {
            self.slot_count += 1;
            self.slot_count - 1
        });
        Node::Local(*slot, Access::Read)
    }

    pub fn field(&mut self, name: &str) -> usize {
        self.fields.insert_full(name.to_owned()).0
    }

    pub fn text(&mut self, text: &str) -> Value {
        Value::Text(self.texts.insert_full(text.into()).0)
    }

    /// The text of a string literal.
    pub fn literal(&self, node: &Node) -> Option<Arc<str>> {
        match node {
            Node::Constant(Value::Text(index)) => self.texts.get_index(*index).cloned(),
            _ => None,
        }
    }

    pub fn into_program(self, source: ScriptSource, body: Statement) -> Program {
        Program {
            source,
            body,
            routines: self.routines,
            texts: self.texts.into_iter().collect(),
            fields: self.fields.into_iter().collect(),
            params: self.params.into_iter().collect(),
            variables: self.variables,
            slot_count: self.slot_count,
        }
    }
}
