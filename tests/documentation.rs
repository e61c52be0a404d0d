//! The examples, and the commands and queries in the documentation, run as they are written.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::harness::{BINARY, Folder, Run, project};

/// The contents of each fenced block of `language` in a page.
pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(project().join(page)).unwrap();
    let found: Vec<_> = text
        .split("```")
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(String::from)
        .collect();
    assert!(!found.is_empty(), "{page} has no {language}");
    found
}

#[test]
fn every_example_runs_by_the_commands_in_its_heading() {
    let files =
        fs::read_dir(project().join("examples")).unwrap().map(|entry| entry.unwrap().path());
    let scripts: Vec<_> =
        files.filter(|path| path.extension().is_some_and(|ending| ending == "sql")).collect();
    assert!(!scripts.is_empty());
    for script in scripts {
        let text = fs::read_to_string(&script).unwrap();
        let commands: Vec<_> =
            text.lines().filter_map(|line| line.strip_prefix("--   motesql ")).collect();
        assert!(!commands.is_empty(), "{script:?} does not say how to run it");
        for options in commands {
            let run: Run = Command::new(BINARY)
                .args(options.split(' '))
                .current_dir(project())
                .output()
                .unwrap()
                .into();
            let is_of_event =
                |line: &str| line.starts_with("note: mote ") && options.contains(":kill:");
            assert!(run.stderr.lines().all(is_of_event), "{}", run.stderr);
            assert!(run.success().contains("\n1,0,"), "{options}");
        }
    }
}

#[test]
fn the_readme_shows_what_its_first_command_prints() {
    let command = &blocks("README.md", "sh")[0];
    let sql = command.split('\'').nth(1).unwrap();
    assert_eq!(Folder::new().run("--format table", sql).success(), blocks("README.md", "text")[0]);
}

#[test]
fn the_code_in_the_porting_guide_is_that_of_the_template_board() {
    let template = fs::read_to_string(project().join("mote-target/src/bin/template.rs")).unwrap();
    for code in blocks("docs/porting.md", "rust") {
        assert!(template.contains(&code), "{code}");
    }
}

#[test]
fn the_code_in_the_readme_is_that_of_the_librarys_own_example() {
    let library = fs::read_to_string(project().join("shell/src/lib.rs")).unwrap();
    for line in blocks("README.md", "rust").concat().lines() {
        assert!(library.contains(&format!("//!     {line}\n")), "{line}");
    }
}

#[test]
fn every_query_in_the_language_reference_runs() {
    for sql in [
        "README.md",
        "docs/alerts.md",
        "docs/backfill.md",
        "docs/health.md",
        "docs/language.md",
        "docs/planner.md",
    ]
    .into_iter()
    .flat_map(|page| blocks(page, "sql"))
    {
        let run = Folder::new().run("--epochs 12", &sql);
        assert!(!run.stderr.contains("warning") && run.success().lines().count() > 1, "{sql}");
    }
}

#[test]
fn the_queries_on_the_table_of_motes_run_with_its_file() {
    const PAGE: &str = "docs/mote-table.md";
    let folder = Folder::new().with("motes.csv", &blocks(PAGE, "csv")[0]);
    for sql in blocks(PAGE, "sql").concat().lines() {
        let run = folder.run("--motes motes.csv", sql);
        assert!(run.stderr.is_empty() && run.success().lines().count() > 1, "{sql}");
    }
}

#[test]
#[ignore = "needs Debian's pandas"]
fn the_planning_guide_runs_as_it_is_written() {
    const GUIDE: &str = "docs/planning.md";
    let folder = Folder::new();
    let site = folder.path().join("examples/vineyard");
    fs::create_dir_all(&site).unwrap();
    for name in ["positions.csv", "catalog.toml"] {
        fs::copy(project().join("examples/vineyard").join(name), site.join(name)).unwrap();
    }
    let run = |program: &str, script: String, within: &Path| {
        let mut command = Command::new(program);
        command.args(["-c", &script, BINARY]).current_dir(within);
        Run::from(command.output().unwrap()).success()
    };
    let commands = blocks(GUIDE, "sh").concat();
    let script = format!("set -e; motesql() {{ \"$0\" \"$@\"; }}\n{commands}");
    let printed = run("bash", script, folder.path());
    assert!(printed.starts_with(&blocks(GUIDE, "text")[0]), "{printed}");

    let printed = run("/usr/bin/python3", blocks(GUIDE, "python").concat(), &site);
    assert!(printed.contains("tag-ack") && printed.contains("duty_percent  "), "{printed}");
    assert!(!printed.contains("NaN"), "{printed}");
}

/// All the Rust below `folder`.
fn source_in(folder: &Path) -> String {
    let read = |path: PathBuf| match path.extension() {
        _ if path.is_dir() => source_in(&path),
        Some(ending) if ending == "rs" => fs::read_to_string(path).unwrap(),
        _ => String::new(),
    };
    fs::read_dir(folder).unwrap().map(|entry| read(entry.unwrap().path())).collect()
}

#[test]
fn every_test_that_the_page_of_limits_names_exists() {
    let folders = ["planner", "query", "runtime", "shell", "tests"];
    let source = folders.map(|folder| source_in(&project().join(folder))).concat();
    let page = fs::read_to_string(project().join("docs/limits.md")).unwrap();
    let names: Vec<_> =
        page.split('`').skip(1).step_by(2).filter(|code| code.contains('_')).collect();
    let missing: Vec<_> =
        names.iter().filter(|name| !source.contains(&format!("fn {name}("))).collect();
    assert!(names.len() > 30 && missing.is_empty(), "{missing:?}");
}

/// The README and the pages of `docs/`, each with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(project().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    docs.chain([project().join("README.md")])
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

/// Whether `page` has a heading that a link reaches by `anchor`.
fn has_heading(page: &Path, anchor: &str) -> bool {
    let text = fs::read_to_string(page).unwrap().to_lowercase();
    let mut headings =
        text.lines().filter_map(|line| Some(line.strip_prefix('#')?.split_once(' ')?.1));
    headings.any(|heading| {
        heading.replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && c != '-', "") == anchor
    })
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    let mut checked = 0;
    for (page, text) in pages() {
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            assert!(
                target.exists() && (anchor.is_empty() || has_heading(&target, anchor)),
                "{page:?}: {link}"
            );
            checked += 1;
        }
    }
    assert!(checked > 100, "{checked}");
}

#[test]
fn the_files_and_items_that_the_map_of_the_code_names_exist() {
    let source = ["planner", "query", "runtime", "shell"]
        .map(|folder| source_in(&project().join(folder)))
        .concat();
    let identifiers: BTreeSet<_> =
        source.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let is_item = |code: &str| {
        !code.contains(' ') && (code.contains("::") || code.starts_with(char::is_uppercase))
    };
    for page in ["architecture", "protocol", "synopses", "wire-format"] {
        let text = fs::read_to_string(project().join(format!("docs/{page}.md"))).unwrap();
        for code in text.split('`').skip(1).step_by(2) {
            if code.contains("/src/") || code.contains("tests/") && code.ends_with(".rs") {
                assert!(project().join(code).exists(), "{page}: {code}");
            } else if is_item(code)
                && ["architecture", "protocol"].contains(&page)
                && code != "FOLDER"
            {
                assert!(code.split("::").all(|name| identifiers.contains(name)), "{page}: {code}");
            }
        }
    }
}
