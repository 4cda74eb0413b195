//! The benchmark's command line.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use super::site;
use crate::Outcome;

const USAGE: &str = "expected --rounds N, --seconds S, --only NAME,.., --skip NAME,.., \
                     --against FOLDER or --no-build";

/// The name of the measure that `--against` selects.
pub(super) const AGAINST: &str = "against";

pub(super) struct Options {
    pub(super) rounds: usize,
    /// The length of one run of wrk.
    pub(super) seconds: usize,
    pub(super) build: bool,
    /// The server of another commit, to compare ours with.
    pub(super) other_server: Option<PathBuf>,
    only: Vec<String>,
    skip: Vec<String>,
}

impl Options {
    pub(super) fn parse(arguments: &[&str], measures: &[&str]) -> Outcome<Self> {
        let mut options = Self {
            rounds: 5,
            seconds: 3,
            build: true,
            other_server: None,
            only: Vec::new(),
            skip: Vec::new(),
        };
        let mut arguments = arguments.iter().copied();
        while let Some(option) = arguments.next() {
            let mut value = || {
                arguments
                    .next()
                    .ok_or_else(|| format!("{option} needs a value"))
            };
            match option {
                "--rounds" => options.rounds = count(value()?)?,
                "--seconds" => options.seconds = count(value()?)?,
                "--only" => options.only.extend(names(value()?, measures)?),
                "--skip" => options.skip.extend(names(value()?, measures)?),
                "--against" => {
                    options.other_server = Some(server_in(value()?)?);
                    options.only.push(AGAINST.to_owned());
                }
                "--no-build" => options.build = false,
                _ => return Err(format!("unknown option {option:?}; {USAGE}").into()),
            }
        }
        Ok(options)
    }

    pub(super) fn includes(&self, measure: &str) -> bool {
        let is_in = |names: &[String]| names.iter().any(|name| name == measure);
        let is_chosen = if self.only.is_empty() {
            measure != AGAINST
        } else {
            is_in(&self.only)
        };
        is_chosen && !is_in(&self.skip)
    }
}

fn count(text: &str) -> Outcome<usize> {
    match text.parse::<NonZeroUsize>() {
        Ok(count) => Ok(count.get()),
        Err(_) => Err(format!("{text:?} is not a positive whole number").into()),
    }
}

/// The measures that a list with commas names.
fn names(list: &str, measures: &[&str]) -> Outcome<Vec<String>> {
    if let Some(unknown) = list.split(',').find(|name| !measures.contains(name)) {
        let expected = measures.join(", ");
        return Err(format!("unknown measure {unknown:?}; expected {expected}").into());
    }
    Ok(list.split(',').map(str::to_owned).collect())
}

/// The path is absolute, since a server is started in a folder of its own.
fn server_in(folder: &str) -> Outcome<PathBuf> {
    let program = Path::new(folder).join(site::PROGRAM);
    program
        .canonicalize()
        .map_err(|error| format!("cannot use {}: {error}", program.display()).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(arguments: &[&str]) -> Vec<&'static str> {
        let mut measures = vec!["verify", "proxy", AGAINST];
        let options = Options::parse(arguments, &measures).unwrap();
        measures.retain(|measure| options.includes(measure));
        measures
    }

    #[test]
    fn another_commit_is_measured_only_on_request_and_then_alone() {
        let programs = tempfile::TempDir::new().unwrap();
        let folder = programs.path().to_str().unwrap();
        assert!(Options::parse(&["--against", folder], &[]).is_err());

        std::fs::write(programs.path().join(site::PROGRAM), "").unwrap();
        assert_eq!(chosen(&[]), ["verify", "proxy"]);
        assert_eq!(chosen(&["--skip", "verify"]), ["proxy"]);
        assert_eq!(chosen(&["--against", folder]), [AGAINST]);
        let with_proxy = chosen(&["--against", folder, "--only", "proxy"]);
        assert_eq!(with_proxy, ["proxy", AGAINST]);
    }
}
