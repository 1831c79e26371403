//! A directed graph of names, such as modules and the modules that they import.

use std::collections::{BTreeMap, BTreeSet};

#[derive(Default)]
pub struct Graph(BTreeMap<String, BTreeSet<String>>);

impl Graph {
    pub fn add_edge(&mut self, from: &str, to: &str) {
        let targets = self.0.entry(from.to_owned()).or_default();
        targets.insert(to.to_owned());
    }

    /// Returns the names at the end of all paths from `start`. They include `start` itself only if
    /// it is part of a cycle.
    pub fn reachable_from<'a>(&'a self, start: &'a str) -> BTreeSet<&'a str> {
        let mut reached = BTreeSet::new();
        let mut waiting = vec![start];
        while let Some(name) = waiting.pop() {
            let targets = self.0.get(name).into_iter().flatten().map(String::as_str);
            waiting.extend(targets.filter(|target| reached.insert(*target)));
        }
        reached
    }

    /// Returns every edge that is part of a cycle, as `from -> to`.
    pub fn edges_in_cycles(&self) -> Vec<String> {
        let mut edges = Vec::new();
        for (from, targets) in &self.0 {
            let leads_back = |to: &&String| self.reachable_from(to).contains(from.as_str());
            let in_cycles = targets.iter().filter(leads_back);
            edges.extend(in_cycles.map(|to| format!("{from} -> {to}")));
        }
        edges
    }
}
