//! The ways in which backends turn a path into names.

use percent_encoding::percent_decode_str;
use smallvec::SmallVec;

use crate::{Refusal, Request};

pub(crate) const DOTS: Refusal = Refusal::Path("has a segment . or ..");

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
            for_each_decoding(self.path().split('/'), &mut judge)?;
        }
        Ok(())
    }

    /// The readings of a Java backend, which always cuts `;parameters` off.
    pub(crate) fn for_each_servlet_reading(
        &self,
        judge: impl FnMut(&[&str]) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        for_each_servlet_reading(self.path(), judge)
    }

    /// Refuses a path that could lead out of the service, whatever it names.
    pub(crate) fn check_path(&self) -> Result<(), Refusal> {
        self.for_each_reading(|_| Ok(()))
    }
}

/// [`Request::for_each_servlet_reading`], for a path that is not a request's.
pub(crate) fn for_each_servlet_reading(
    path: &str,
    mut judge: impl FnMut(&[&str]) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    if let Some(names) = plain_names(path) {
        refuse_dots(&names)?;
        return judge(&names);
    }
    for_each_decoding(path.split('/').map(without_parameters), &mut judge)
}

fn without_parameters(segment: &str) -> &str {
    segment.split_once(';').map_or(segment, |(name, _)| name)
}

/// The names of a path that has a single reading and nothing to decode, as nearly all have.
fn plain_names(path: &str) -> Option<Names<'_>> {
    let mut names = Names::new();
    let mut start = 0;
    for (index, byte) in path.bytes().chain([b'/']).enumerate() {
        match byte {
            b'/' => {
                if index > start {
                    names.push(path.get(start..index)?);
                }
                start = index + 1;
            }
            b'%' | b';' | b'\\' | ..b' ' | 0x7f.. => return None,
            _ => {}
        }
    }
    Some(names)
}

/// Decodes the segments, and judges them once for each set of characters that a backend may split
/// them at again.
fn for_each_decoding<'a>(
    segments: impl Iterator<Item = &'a str>,
    judge: &mut impl FnMut(&[&str]) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    const SEPARATOR_SETS: [&[char]; 4] = [&[], &['/'], &['\\'], &['/', '\\']];
    let mut decoded = Vec::new();
    for segment in segments {
        let name = percent_decode_str(segment).decode_utf8();
        decoded.push(name.map_err(|_| Refusal::Path("is not UTF-8"))?);
    }
    for name in &decoded {
        refuse_control_characters(name)?;
    }
    let is_present = |separator: &char| decoded.iter().any(|name| name.contains(*separator));
    for separators in SEPARATOR_SETS {
        if !separators.iter().all(is_present) {
            continue;
        }
        let parts = decoded.iter().flat_map(|name| name.split(separators));
        let names: Names<'_> = parts.filter(|name| !name.is_empty()).collect();
        refuse_dots(&names)?;
        judge(&names)?;
    }
    Ok(())
}

pub(crate) fn refuse_dots(names: &[&str]) -> Result<(), Refusal> {
    if names.iter().any(|name| matches!(*name, "." | "..")) {
        return Err(DOTS);
    }
    Ok(())
}

pub(crate) fn refuse_control_characters(path: &str) -> Result<(), Refusal> {
    if path.chars().any(char::is_control) {
        return Err(Refusal::Path("has a control character"));
    }
    Ok(())
}
