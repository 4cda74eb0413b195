//! The ways in which backends turn a path into names.

use percent_encoding::percent_decode_str;
use smallvec::SmallVec;

use crate::{Refusal, Request};

type Names<'a> = SmallVec<[&'a str; 16]>;

impl Request<'_> {
    /// Calls `judge` with each list of names that some backend could make of the path.
    ///
    /// Segments are decoded once, and empty ones are dropped. A servlet container cuts `;parameters` off each segment
    /// and other servers keep them; `%2F` and a backslash are separators to some and part of a name to others. A path
    /// with `.`, `..`, a control character or invalid UTF-8 in any reading is refused.
    ///
    /// ```
    /// let mut readings = Vec::new();
    /// magpie_services::Request::new("GET", "/api/a%2Fb").for_each_reading(|names| Ok(readings.push(names.join(" "))))?;
    /// assert_eq!(readings, ["a/b", "a b"]);
    /// # Ok::<(), magpie_services::Refusal>(())
    /// ```
    pub fn for_each_reading(
        &self,
        mut judge: impl FnMut(&[&str]) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        self.for_each_servlet_reading(&mut judge)?;
        if self.path().contains(';') {
            read(self.path().split('/'), &mut judge)
        } else {
            Ok(())
        }
    }

    /// The readings of a Java backend, which always cuts `;parameters` off.
    pub(crate) fn for_each_servlet_reading(
        &self,
        mut judge: impl FnMut(&[&str]) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let path = self.path();
        if let Some(names) = plain_names(path) {
            return judge_checked(&names, &mut judge);
        }
        read(
            path.split('/')
                .map(|segment| segment.split(';').next().unwrap_or_default()),
            &mut judge,
        )
    }
}

/// The names of a path that has a single reading and nothing to decode, as nearly all have.
fn plain_names(path: &str) -> Option<Names<'_>> {
    let (mut names, mut start) = (Names::new(), 0);
    for (at, byte) in path.bytes().chain([b'/']).enumerate() {
        match byte {
            b'/' => {
                names.extend(path.get(start..at).filter(|name| !name.is_empty()));
                start = at + 1;
            }
            b'%' | b';' | b'\\' | ..b' ' | 0x7f.. => return None,
            _ => {}
        }
    }
    Some(names)
}

fn read<'a>(
    segments: impl Iterator<Item = &'a str>,
    judge: &mut impl FnMut(&[&str]) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    let decoded = segments
        .map(|segment| percent_decode_str(segment).decode_utf8())
        .collect::<Result<Vec<_>, _>>();
    let decoded = decoded.map_err(|_| Refusal::Path("is not UTF-8"))?;
    if decoded
        .iter()
        .any(|name| name.chars().any(char::is_control))
    {
        return Err(Refusal::Path("has a control character"));
    }
    let is_present = |separator: &char| decoded.iter().any(|name| name.contains(*separator));
    for separators in [&[][..], &['/'], &['\\'], &['/', '\\']]
        .into_iter()
        .filter(|set| set.iter().all(is_present))
    {
        let names: Names<'_> = decoded
            .iter()
            .flat_map(|it| it.split(separators))
            .filter(|it| !it.is_empty())
            .collect();
        judge_checked(&names, judge)?;
    }
    Ok(())
}

fn judge_checked(
    names: &[&str],
    judge: &mut impl FnMut(&[&str]) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    refuse_dots(names)?;
    judge(names)
}

pub(crate) fn refuse_dots(names: &[&str]) -> Result<(), Refusal> {
    if names.iter().any(|name| matches!(*name, "." | "..")) {
        return Err(Refusal::Path("has a segment . or .."));
    }
    Ok(())
}
