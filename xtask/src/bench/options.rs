//! The benchmark's command line.

use std::num::NonZeroUsize;

use crate::Outcome;

const USAGE: &str =
    "expected --rounds N, --seconds S, --only NAME,.., --skip NAME,.. or --no-build";

pub(super) struct Options {
    pub(super) rounds: usize,
    pub(super) seconds: usize,
    pub(super) build: bool,
    only: Vec<String>,
    skip: Vec<String>,
}

impl Options {
    pub(super) fn parse(arguments: &[String], measures: &[&str]) -> Outcome<Self> {
        let mut options = Self {
            rounds: 5,
            seconds: 3,
            build: true,
            only: Vec::new(),
            skip: Vec::new(),
        };
        let mut arguments = arguments.iter();
        while let Some(option) = arguments.next() {
            let mut value = || {
                arguments
                    .next()
                    .ok_or_else(|| format!("{option} needs a value"))
            };
            match option.as_str() {
                "--rounds" => options.rounds = count(value()?)?,
                "--seconds" => options.seconds = count(value()?)?,
                "--only" => options.only.extend(value()?.split(',').map(str::to_owned)),
                "--skip" => options.skip.extend(value()?.split(',').map(str::to_owned)),
                "--no-build" => options.build = false,
                _ => return Err(format!("unknown option {option:?}; {USAGE}").into()),
            }
        }
        if let Some(name) = options
            .only
            .iter()
            .chain(&options.skip)
            .find(|name| !measures.contains(&name.as_str()))
        {
            return Err(
                format!("unknown measure {name:?}; expected {}", measures.join(", ")).into(),
            );
        }
        Ok(options)
    }

    pub(super) fn includes(&self, measure: &str) -> bool {
        let is_in = |names: &[String]| names.iter().any(|name| name == measure);
        (self.only.is_empty() || is_in(&self.only)) && !is_in(&self.skip)
    }
}

fn count(text: &str) -> Outcome<usize> {
    Ok(text
        .parse()
        .map(NonZeroUsize::get)
        .map_err(|_| format!("{text:?} is not a positive whole number"))?)
}
