//! No folder of any crate is in a cycle of imports with its neighbours.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::harness::project;

const CRATES: [&str; 8] = [
    "planner",
    "query",
    "runtime",
    "runtime/input",
    "runtime/sim",
    "runtime/synopsis",
    "shell",
    "shell/station",
];

/// A path from a crate's root, such as `["node", "engine", "Engine"]`.
type ItemPath = Vec<String>;

/// Each module of a crate, with the paths that it imports from the same crate.
#[derive(Default)]
struct Modules(BTreeMap<ItemPath, Vec<ItemPath>>);

impl Modules {
    fn read(&mut self, folder: &Path, parent: &[String]) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let own = if ["lib", "mod"].contains(&name) {
                parent.to_vec()
            } else {
                [parent, &[name.into()]].concat()
            };
            if path.is_dir() {
                self.read(&path, &own);
            } else if path.extension().is_some_and(|ending| ending == "rs") {
                self.add(own, &fs::read_to_string(path).unwrap());
            }
        }
    }

    fn add(&mut self, module: ItemPath, source: &str) {
        let source = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let code =
            Vec::from_iter(source.lines().filter(|line| !line.trim_start().starts_with("//")))
                .join(" ");
        let trees = code.split(';').filter_map(|statement| Some(statement.split_once("use ")?.1));
        let paths = trees.flat_map(|tree| expand(&tree.replace(' ', "")));
        let imports = paths.map(|path| absolute(&module, &path)).collect();
        self.0.insert(module, imports);
    }

    /// The module that defines the item at `path`, through any re-exports.
    fn home_of(&self, path: &[String]) -> ItemPath {
        let len = (0..=path.len()).rfind(|&len| self.0.contains_key(&path[..len])).unwrap();
        let (module, name) = (&path[..len], path.get(len));
        let is_source = |import: &&ItemPath| import.last() == name && import[..] != path[..=len];
        match name.and_then(|_| self.0[module].iter().find(is_source)) {
            Some(source) if source.len() > len + 1 && self.0.contains_key(&source[..=len]) => {
                self.home_of(source)
            }
            _ => module.to_vec(),
        }
    }

    /// The folders that import themselves through their neighbours.
    fn folders_in_cycles(&self) -> Vec<String> {
        let mut edges: BTreeMap<ItemPath, BTreeSet<ItemPath>> = BTreeMap::new();
        for (module, imports) in &self.0 {
            for home in imports.iter().map(|import| self.home_of(import)) {
                if let Some(fork) =
                    module.iter().zip(&home).position(|(ours, theirs)| ours != theirs)
                {
                    edges
                        .entry(module[..=fork].to_vec())
                        .or_default()
                        .insert(home[..=fork].to_vec());
                }
            }
        }
        let is_folder = |module: &&ItemPath| {
            self.0.keys().any(|other| other != *module && other.starts_with(module))
        };
        let reaches_itself = |start: &&ItemPath| {
            let (mut seen, mut waiting) = (BTreeSet::new(), vec![*start]);
            while let Some(module) = waiting.pop() {
                waiting.extend(
                    edges.get(module).into_iter().flatten().filter(|next| seen.insert(*next)),
                );
            }
            seen.contains(start)
        };
        edges
            .keys()
            .filter(is_folder)
            .filter(reaches_itself)
            .map(|folder| folder.join("/"))
            .collect()
    }
}

/// The paths in a tree such as `a::{b,c::{d,e}}`.
fn expand(tree: &str) -> Vec<String> {
    let Some(close) = tree.find('}') else { return vec![tree.into()] };
    let Some(open) = tree[..close].rfind('{') else { return Vec::new() };
    let start = tree[..open].rfind(['{', ',']).map_or(0, |at| at + 1);
    let items = tree[open + 1..close].split(',').filter(|item| !item.is_empty());
    let paths = Vec::from_iter(items.map(|item| format!("{}{item}", &tree[start..open])));
    if start == 0 {
        paths
    } else {
        expand(&[&tree[..start], &paths.join(","), &tree[close + 1..]].concat())
    }
}

/// Another crate's path comes out as one within `module`, which makes no edge.
fn absolute(module: &[String], path: &str) -> ItemPath {
    path.split("::").fold(module.to_vec(), |mut found, segment| {
        match segment {
            "crate" => found.clear(),
            "super" => _ = found.pop(),
            "self" => {}
            name => found.push(name.into()),
        }
        found
    })
}

#[test]
fn imports_between_folders_run_one_way() {
    let cycles = CRATES.iter().flat_map(|name| {
        let mut modules = Modules::default();
        modules.read(&project().join(name).join("src"), &[]);
        modules.folders_in_cycles().into_iter().map(move |folder| format!("{name}/src/{folder}"))
    });
    assert_eq!(Vec::from_iter(cycles), [""; 0]);
}

#[test]
fn a_cycle_is_found_through_a_re_export() {
    let mut modules = Modules::default();
    for (module, source) in [
        ("", "pub use a::{Other, Thing};"),
        ("a", "pub use self::inner::Thing;"),
        ("a::inner", "use super::super::b::Helper;"),
        ("b", "use crate::{c::{X, Y}, Thing};"),
        ("c", ""),
    ] {
        modules.add(module.split_terminator("::").map(String::from).collect(), source);
    }
    assert_eq!(modules.folders_in_cycles(), ["a"]);
}
