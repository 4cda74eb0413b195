//! The manual: its tutorial runs, and its links lead somewhere.

use std::path::{Path, PathBuf};
use std::process::Command;

use magpie_testkit::free_port;

use crate::{MAGPIE, server_program};

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}

/// Every other piece between fences is a block, which starts with its language.
fn pieces(text: &str) -> Vec<&str> {
    text.split("```").collect()
}

#[test]
fn the_tutorial_runs_and_prints_what_it_says() {
    if server_program().is_none() {
        return;
    }
    let mut text = std::fs::read_to_string(root().join("docs/tutorial.md")).unwrap();
    for port in ["2001", "8001", "8002"] {
        text = text.replace(port, &format!("<{port}>"));
    }
    for port in ["<2001>", "<8001>", "<8002>"] {
        text = text.replace(port, &free_port().to_string());
    }
    let mut script = "trap 'kill $(jobs -p) 2> /dev/null || true' EXIT\n".to_owned();
    let mut expected = Vec::new();
    let mut follows_commands = false;
    for block in pieces(&text).into_iter().skip(1).step_by(2) {
        let (language, lines) = block.split_once('\n').unwrap();
        match language {
            "sh" => script.push_str(lines),
            "text" if follows_commands => expected.extend(lines.lines()),
            _ => {}
        }
        follows_commands = language == "sh";
    }

    let folder = tempfile::tempdir().unwrap();
    let programs = Path::new(MAGPIE).parent().unwrap().display();
    let output = Command::new("bash")
        .args(["-eu", "-c", &format!("exec 2>&1\n{script}")])
        .env_clear()
        .env(
            "PATH",
            format!("{programs}:{}", std::env::var("PATH").unwrap()),
        )
        .env("HOME", folder.path())
        .current_dir(folder.path())
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && expected.len() > 10, "{printed}");
    let mut rest = &*printed;
    for line in expected {
        (_, rest) = rest
            .split_once(line)
            .unwrap_or_else(|| panic!("{line:?} is not in its place in {printed}"));
    }
}

/// The text of a page without its blocks of code.
fn prose(page: &Path) -> String {
    let text = std::fs::read_to_string(page).unwrap();
    pieces(&text).into_iter().step_by(2).collect()
}

/// The anchors that GitHub makes of a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let text = prose(page);
    let headings = text.lines().filter(|line| line.starts_with('#'));
    let anchor = |heading: &str| {
        let words = heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-");
        words.replace(|it: char| !it.is_alphanumeric() && !"-_".contains(it), "")
    };
    headings.map(anchor).collect()
}

fn pages_in(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .collect()
}

#[test]
fn every_link_within_the_project_leads_somewhere_and_the_readme_has_every_page() {
    let manual = pages_in(&root().join("docs"));
    let mut faults = Vec::new();
    for page in pages_in(root()).iter().chain(&manual) {
        for rest in prose(page).split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            let (path, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if path.is_empty() {
                page.clone()
            } else {
                page.with_file_name(path)
            };
            let is_found = target.exists()
                && (anchor.is_empty() || anchors(&target).iter().any(|it| it == anchor));
            if !is_found && !link.contains("://") {
                faults.push(format!("{}: {link}", page.display()));
            }
        }
    }
    let readme = prose(&root().join("README.md"));
    for name in manual
        .iter()
        .map(|page| page.file_name().unwrap().display())
    {
        if !readme.contains(&format!("docs/{name}")) {
            faults.push(format!("the README lacks {name}"));
        }
    }
    assert!(faults.is_empty() && manual.len() > 20, "{faults:#?}");
}
