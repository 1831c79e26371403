//! Finds top-level modules of a crate that import each other in a cycle.
//!
//! A module imports another if it contains a path that leads through the crate's root to that
//! module. Such a path starts with `crate::` or with enough `super::`, and continues with the
//! module's name or with a name that the root re-exports from it. Test code does not count.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use reckon_integration_tests::workspace;

use crate::graph::Graph;

/// Returns the imports between the top-level modules of the library in the folder `src`.
fn imports(src: &Path) -> Result<Graph> {
    let mut scan = Scan {
        src: src.to_owned(),
        ..Scan::default()
    };
    scan.visit(&[], tokens_of(&src.join("lib.rs"))?)?;
    let mut graph = Graph::default();
    for (module, name) in &scan.uses {
        let imported = scan.modules.get(name).or(scan.reexports.get(name));
        if let Some(imported) = imported.filter(|imported| *imported != module) {
            graph.add_edge(module, imported);
        }
    }
    Ok(graph)
}

#[derive(Default)]
struct Scan {
    src: PathBuf,
    /// The names of the top-level modules.
    modules: BTreeSet<String>,
    /// The names that the root imports with `use`, each with the module that it comes from.
    reexports: BTreeMap<String, String>,
    /// Pairs of a top-level module and a name in the root that the module refers to.
    uses: BTreeSet<(String, String)>,
}

impl Scan {
    /// Visits code in the module with the path `module`, and the submodules that the code declares.
    fn visit(&mut self, module: &[String], code: TokenStream) -> Result<()> {
        let tokens = without_test_items(code);
        let mut rest = tokens.as_slice();
        while let [token, following @ ..] = rest {
            rest = match (token, following) {
                (_, [TokenTree::Ident(name), body, after @ ..]) if is(token, "mod") => {
                    self.visit_submodule(module, name.to_string(), body)?;
                    after
                }
                (TokenTree::Group(group), _) => {
                    self.visit(module, group.stream())?;
                    following
                }
                _ if module.is_empty() && is(token, "use") => {
                    self.note_reexports(following);
                    following
                }
                _ => {
                    if let Some(path) = path_from_root(rest, module.len())
                        && let Some(user) = module.first()
                    {
                        let names = first_names(path).into_iter();
                        self.uses.extend(names.map(|name| (user.clone(), name)));
                    }
                    following
                }
            };
        }
        Ok(())
    }

    /// Visits the module `name`. `body` is its code in braces, or `;` if it has a file of its own.
    fn visit_submodule(&mut self, parent: &[String], name: String, body: &TokenTree) -> Result<()> {
        let module = [parent, &[name]].concat();
        self.modules.insert(module[0].clone());
        let folder = self.src.join(module.join("/"));
        let code = match body {
            TokenTree::Group(inline) => inline.stream(),
            _ if folder.join("mod.rs").exists() => tokens_of(&folder.join("mod.rs"))?,
            _ => tokens_of(&folder.with_extension("rs"))?,
        };
        self.visit(&module, code)
    }

    /// Records the names in one `use` item of the root. `tokens` starts after the keyword.
    fn note_reexports(&mut self, tokens: &[TokenTree]) {
        let item = tokens.iter().take_while(|token| !is(token, ";"));
        let names = all_names(item.cloned().collect());
        let mut names = names
            .into_iter()
            .skip_while(|name| name == "self" || name == "crate");
        if let Some(module) = names.next() {
            self.reexports
                .extend(names.map(|name| (name, module.clone())));
        }
    }
}

fn tokens_of(file: &Path) -> Result<TokenStream> {
    let text =
        fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    text.parse()
        .map_err(|error| anyhow!("cannot parse {}: {error}", file.display()))
}

/// True if `token` is the word or the punctuation mark `text`.
fn is(token: &TokenTree, text: &str) -> bool {
    match token {
        TokenTree::Ident(word) => word == text,
        TokenTree::Punct(mark) => text.chars().eq([mark.as_char()]),
        TokenTree::Group(_) | TokenTree::Literal(_) => false,
    }
}

/// Drops each item marked `#[cfg(test)]`. An item ends with `;` or with a block in braces.
fn without_test_items(code: TokenStream) -> Vec<TokenTree> {
    let mut kept = Vec::new();
    let mut is_in_test_item = false;
    for token in code {
        let delimiter = match &token {
            TokenTree::Group(group) => Some(group.delimiter()),
            _ => None,
        };
        if is_in_test_item {
            is_in_test_item = !is(&token, ";") && delimiter != Some(Delimiter::Brace);
        } else if delimiter == Some(Delimiter::Bracket)
            && all_names(token.clone().into()) == ["cfg", "test"]
        {
            is_in_test_item = true;
        } else {
            kept.push(token);
        }
    }
    kept
}

/// If `tokens` starts with a path to the crate's root, returns the rest of that path. `depth` is
/// the number of `super::` that lead to the root.
fn path_from_root(tokens: &[TokenTree], depth: usize) -> Option<&TokenTree> {
    let after_supers = || (0..depth).try_fold(tokens, |rest, _| after_segment(rest, "super"));
    after_segment(tokens, "crate")
        .or_else(after_supers)?
        .first()
}

/// If `tokens` starts with `name::`, returns the tokens after that.
fn after_segment<'a>(tokens: &'a [TokenTree], name: &str) -> Option<&'a [TokenTree]> {
    let ([word, first, second], rest) = tokens.split_first_chunk()?;
    (is(word, name) && is(first, ":") && is(second, ":")).then_some(rest)
}

/// Returns `a` for the path segment `a`, and `a` and `c` for the list `{a::b, c}`.
fn first_names(segment: &TokenTree) -> Vec<String> {
    let TokenTree::Group(list) = segment else {
        return vec![segment.to_string()];
    };
    let tokens: Vec<TokenTree> = list.stream().into_iter().collect();
    let paths = tokens.split(|token| is(token, ","));
    paths
        .filter_map(<[_]>::first)
        .flat_map(first_names)
        .collect()
}

fn all_names(code: TokenStream) -> Vec<String> {
    let names = code.into_iter().flat_map(|token| match token {
        TokenTree::Ident(name) => vec![name.to_string()],
        TokenTree::Group(group) => all_names(group.stream()),
        TokenTree::Punct(_) | TokenTree::Literal(_) => Vec::new(),
    });
    names.collect()
}

#[test]
fn no_crate_has_a_cycle_of_modules() -> Result<()> {
    let mut cycles = BTreeMap::new();
    for member in workspace::crates()? {
        let edges = imports(&member.path("src"))?.edges_in_cycles();
        if !edges.is_empty() {
            cycles.insert(member.name, edges);
        }
    }
    assert!(
        cycles.is_empty(),
        "these imports form cycles; move what both sides need into a lower module: {cycles:#?}"
    );
    Ok(())
}

/// Returns the cycles of a sample crate in which `a` imports `b`, `b` imports `c`, and the file
/// `c/inner.rs` contains `code`.
fn cycles_with(code: &str) -> Result<Vec<String>> {
    let src = tempfile::tempdir()?;
    fs::create_dir(src.path().join("c"))?;
    for (file, text) in [
        (
            "lib.rs",
            "mod a; pub mod b; mod c; mod d {} pub use self::a::{Exported, Other};",
        ),
        ("a.rs", "use crate::b::B;"),
        ("b.rs", "use super::{c, d};"),
        ("c/mod.rs", "mod inner;"),
        ("c/inner.rs", code),
    ] {
        fs::write(src.path().join(file), text)?;
    }
    Ok(imports(src.path())?.edges_in_cycles())
}

#[test]
fn a_cycle_is_found_however_the_import_is_written() -> Result<()> {
    for code in [
        "use crate::a::A;",
        "use crate::{d::{D, E}, a::A};",
        "use super::super::a;",
        "use crate::Exported;",
        "fn f() { println!(\"{}\", crate::a::g()); }",
        "mod deeper { use super::super::super::a; }",
        "#[cfg(test)] mod tests; use crate::a::A;",
    ] {
        assert_eq!(cycles_with(code)?, ["a -> b", "b -> c", "c -> a"], "{code}");
    }
    Ok(())
}

#[test]
fn comments_strings_and_tests_are_not_imports() -> Result<()> {
    for code in [
        "/// See [`crate::a`].\nfn f() {} // crate::a",
        "const TEXT: &str = \"crate::a\";",
        "#[cfg(test)] mod tests { use crate::a::A; }",
        "use super::a;",
        "use crate::{c::C, d::a};",
    ] {
        assert_eq!(cycles_with(code)?, [""; 0], "{code}");
    }
    Ok(())
}
