//! Reading the requests to replay, from a list or from nginx's access log.

use std::collections::HashSet;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::str::FromStr;

use serde::Serialize;

use crate::report::Outcome;

/// The longest target that is replayed, well within what an HTTP client can send.
const LONGEST_TARGET: usize = 32 * 1024;

/// The distinct requests of a file.
pub(super) struct Requests {
    pub(super) list: Vec<Replayed>,
    pub(super) tally: Tally,
}

pub(super) struct Replayed {
    pub(super) target: Target,
    /// `None` is a caller without credentials.
    pub(super) user: Option<String>,
    /// The first line that has it.
    pub(super) line: usize,
}

/// What became of the lines of the file.
#[derive(Clone, Default, Serialize)]
pub(super) struct Tally {
    /// Distinct pairs of a target and a caller.
    pub(super) requests: usize,
    /// Lines whose method is neither `GET` nor `HEAD`, and which are replayed as `GET`.
    pub(super) writes_as_reads: usize,
    /// Lines of a log that are for no gateway route and no `--location`.
    pub(super) other_routes: usize,
    /// The numbers of the lines that hold no request, or one that is not safe to send.
    pub(super) skipped_lines: Vec<usize>,
}

/// `/SERVICE/PATH?QUERY`, which stays under whatever URL it is added to.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Target(String);

/// A location of nginx, and what its `auth_request` asks in place of that prefix.
#[derive(Clone)]
pub(super) struct Location {
    prefix: String,
    target: String,
}

/// The request on one line.
struct Line<'a> {
    method: &'a str,
    /// `None` if it is not for the gateway.
    target: Option<String>,
    user: Option<&'a str>,
}

impl Requests {
    /// A request that names no user is taken for the public and for each of `callers`.
    pub(super) fn read(path: &Path, locations: &[Location], callers: &[String]) -> Outcome<Self> {
        let in_file = |error| format!("{}: {error}", path.display());
        let file = BufReader::new(File::open(path).map_err(in_file)?);
        let mut tally = Tally::default();
        let mut list = Vec::new();
        let mut seen = HashSet::new();
        for (number, bytes) in (1..).zip(file.split(b'\n')) {
            let bytes = bytes.map_err(in_file)?;
            let text = String::from_utf8_lossy(&bytes);
            let text = text.trim_start_matches('\u{feff}').trim();
            if text.is_empty() || text.starts_with('#') {
                continue;
            }
            let Some(line) = Line::listed(text).or_else(|| Line::logged(text, locations)) else {
                tally.skipped_lines.push(number);
                continue;
            };
            let Some(target) = &line.target else {
                tally.other_routes += 1;
                continue;
            };
            let Some(target) = Target::new(target) else {
                tally.skipped_lines.push(number);
                continue;
            };
            tally.writes_as_reads += usize::from(!matches!(line.method, "GET" | "HEAD"));
            for user in line.callers(callers) {
                if seen.insert((target.clone(), user.clone())) {
                    list.push(Replayed {
                        target: target.clone(),
                        user,
                        line: number,
                    });
                }
            }
        }
        if list.is_empty() {
            let cause =
                "no line is a request for the gateway; see --replay and --location in --help";
            return Err(format!("{}: {cause}", path.display()).into());
        }
        tally.requests = list.len();
        Ok(Self { list, tally })
    }
}

impl<'a> Line<'a> {
    /// `METHOD TARGET [USER]`.
    fn listed(text: &'a str) -> Option<Self> {
        let mut words = text.split_whitespace();
        let method = words.next().filter(|word| is_method(word))?;
        let target = words.next()?;
        let user = words.next().filter(|word| !word.starts_with("HTTP/"));
        let own = target.starts_with('/').then_some(target);
        let target = after_gateway(target).or(own)?;
        words.next().is_none().then(|| Self {
            method,
            target: Some(target.to_owned()),
            user,
        })
    }

    /// A line whose first quoted field is nginx's `$request`. Its `$remote_user` is whatever the
    /// client claimed, so it names nobody.
    fn logged(text: &'a str, locations: &[Location]) -> Option<Self> {
        let request = text.split('"').nth(1)?;
        let (method, rest) = request
            .split_once(' ')
            .filter(|(word, _)| is_method(word))?;
        let (target, _version) = rest.rsplit_once(" HTTP/")?;
        // nginx writes quotes, backslashes and what is not printable ASCII as `\xHH`.
        let target = target.replace("\\x", "%");
        let location = locations
            .iter()
            .filter_map(|location| Some((location, target.strip_prefix(&location.prefix)?)))
            .min_by_key(|(_, rest)| rest.len());
        let target = match location {
            Some((location, rest)) => Some(format!("{}{rest}", location.target)),
            None => after_gateway(&target).map(str::to_owned),
        };
        Some(Self {
            method,
            target,
            user: None,
        })
    }

    fn callers(&self, others: &[String]) -> Vec<Option<String>> {
        match self.user {
            Some(user) => vec![Some(user.to_owned())],
            None => std::iter::once(None)
                .chain(others.iter().cloned().map(Some))
                .collect(),
        }
    }
}

fn is_method(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_uppercase())
}

fn path_of(target: &str) -> &str {
    target.split_once('?').map_or(target, |(path, _)| path)
}

/// What follows the first gateway route in the path of a URL.
fn after_gateway(url: &str) -> Option<&str> {
    let ends = ["/ows/proxy/", "/ows/verify/"]
        .into_iter()
        .filter_map(|route| Some(path_of(url).find(route)? + route.len() - 1));
    url.get(ends.min()?..)
}

impl Target {
    /// `None` for a target that could lead out of the verify route, to one that acts.
    fn new(text: &str) -> Option<Self> {
        // What a URL parser would change is escaped here, so that both sites judge the same text.
        let mut escaped = String::new();
        for byte in text.trim_start_matches('/').bytes() {
            if byte.is_ascii_graphic() && !b"\"#'<>\\^`{|}".contains(&byte) {
                escaped.push(char::from(byte));
            } else {
                escaped.push_str(&format!("%{byte:02X}"));
            }
        }
        let is_safe = escaped.len() <= LONGEST_TARGET && !has_dot_segment(path_of(&escaped));
        is_safe.then(|| Self(format!("/{escaped}")))
    }

    pub(super) fn as_str(&self) -> &str {
        &self.0
    }
}

/// Whether any server on the way could find `.` or `..` in a path, even by decoding it twice.
fn has_dot_segment(path: &str) -> bool {
    let mut path = path.to_ascii_lowercase();
    for (escape, meant) in [
        ("%25", "%"),
        ("%2e", "."),
        ("%2f", "/"),
        ("%5c", "/"),
        ("%3b", ";"),
    ] {
        path = path.replace(escape, meant);
    }
    path.split(['/', ';'])
        .any(|segment| matches!(segment, "." | ".."))
}

impl FromStr for Location {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once('=') {
            Some((prefix, target)) if prefix.starts_with('/') && target.starts_with('/') => {
                Ok(Self {
                    prefix: prefix.to_owned(),
                    target: target.to_owned(),
                })
            }
            _ => Err("expected /PREFIX/=/SERVICE/PATH/"),
        }
    }
}
