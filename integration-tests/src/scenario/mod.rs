//! Runs scenario files, which hold documents, requests and expected replies. `docs/testing.md`
//! describes the format.

mod file;
mod matching;
mod step;

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use self::file::{Case, Scenario};
pub use self::matching::check;
use crate::{Body, Http};

/// One pass over the scenario files.
pub struct Run<'a> {
    pub http: &'a Http,
    pub shards: u32,
    /// A case runs only if its `file/name` contains this text.
    pub filter: &'a str,
    /// The start of every index name.
    pub prefix: &'a str,
    /// False if the server is another engine. The cases marked `reckon_only` are then skipped.
    pub is_reckon: bool,
}

impl Run<'_> {
    /// Runs every selected case, and reports all that fail.
    pub fn all(&self, folder: &Path) -> Result<()> {
        let paths = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
        let mut paths = paths.collect::<Result<Vec<_>>>()?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "yml"));
        paths.sort();

        let mut outcomes = Vec::new();
        for path in paths {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            match self.file(&name, &path) {
                Ok(cases) => outcomes.extend(cases),
                Err(error) => outcomes.push(Err(error.context(name.into_owned()))),
            }
        }
        ensure!(!outcomes.is_empty(), "no case matches [{}]", self.filter);
        let failures = outcomes.iter().filter_map(|outcome| outcome.as_ref().err());
        let failures: Vec<_> = failures.map(|error| format!("FAILED {error:#}")).collect();
        ensure!(
            failures.is_empty(),
            "{} of {} cases failed on {} shards\n\n{}",
            failures.len(),
            outcomes.len(),
            self.shards,
            failures.join("\n\n")
        );
        Ok(())
    }

    fn file(&self, name: &str, path: &Path) -> Result<Vec<Result<()>>> {
        let index = format!("{}-{name}-{}", self.prefix, self.shards);
        let scenario = Scenario::read(path, &index, self.shards)?;
        let cases = scenario
            .cases
            .iter()
            .filter(|case| self.selects(name, case));
        let cases: Vec<_> = cases.collect();
        if cases.is_empty() {
            return Ok(Vec::new());
        }
        let outcomes = self.set_up(&index, &scenario).map(|()| {
            let outcomes = cases.iter().map(|case| {
                let mut steps = case.steps.iter();
                let outcome = steps.try_for_each(|step| step.run(self.http, &index));
                outcome.with_context(|| format!("{name}/{}", case.name))
            });
            outcomes.collect()
        });
        self.delete_indices(&index)?;
        outcomes
    }

    fn selects(&self, file: &str, case: &Case) -> bool {
        format!("{file}/{}", case.name).contains(self.filter)
            && case.shards.is_none_or(|shards| shards == self.shards)
            && (self.is_reckon || !case.reckon_only)
    }

    fn set_up(&self, index: &str, scenario: &Scenario) -> Result<()> {
        self.fill(index, &scenario.index, &scenario.documents)?;
        for (suffix, other) in &scenario.other_indices {
            self.fill(&format!("{index}-{suffix}"), &other.index, &other.documents)?;
        }
        Ok(())
    }

    fn fill(&self, index: &str, definition: &Value, documents: &[Value]) -> Result<()> {
        let mut definition = definition.clone();
        let settings = &mut definition["settings"];
        if settings["number_of_shards"].is_null() {
            settings["number_of_shards"] = self.shards.into();
        }
        settings["number_of_replicas"] = 0.into();
        let created = self.http.put(&format!("/{index}"), definition)?.ok();
        created.with_context(|| format!("cannot create {index}"))?;

        // The documents are written in two halves, each with a refresh, so that searches read more
        // than one segment.
        let numbered: Vec<_> = (1..).zip(documents).collect();
        for half in numbered.chunks(numbered.len().div_ceil(2).max(1)) {
            let lines = half.iter().flat_map(|&(id, document): &(u32, &Value)| {
                [json!({"index": {"_id": id.to_string()}}), document.clone()]
            });
            let path = format!("/{index}/_bulk?refresh=true");
            let reply = self.http.post(&path, Body::lines(lines))?.ok()?;
            ensure!(reply["errors"] == false, "cannot fill {index}: {reply}");
        }
        Ok(())
    }

    fn delete_indices(&self, index: &str) -> Result<()> {
        let indices = self.http.get(&format!("/{index}*/_settings"))?.ok()?;
        for (name, _) in indices.as_object().into_iter().flatten() {
            self.http
                .send("DELETE", &format!("/{name}"), Body::Empty)?
                .ok()?;
        }
        Ok(())
    }
}
