//! What a method and a path mean in an OGC API.

use crate::Request;
use crate::json_api::{Description, is_open_page, without_format};

/// The queries of Environmental Data Retrieval, which may be posted.
const EDR_QUERIES: [&str; 7] = [
    "position",
    "radius",
    "area",
    "cube",
    "trajectory",
    "corridor",
    "locations",
];

#[derive(Clone, Copy)]
pub(super) enum Endpoint<'n, 'a> {
    Description(Description),
    OpenPage,
    Collections,
    /// Anything that reads under a collection.
    Data,
    /// A `POST` that is a query or a new feature, as its body says.
    PostedItems,
    /// Anything else under a collection.
    DataChange,
    /// A map, tiles or a coverage of several collections.
    Combination,
    /// The list of the API's own processes, or of one of Weaver's providers.
    Processes,
    /// A process is named by its path.
    Process(&'n [&'a str]),
    Execute(&'n [&'a str]),
    Deploy,
    /// An execution whose body names the process.
    ExecuteAny,
    Jobs,
    /// The id, and what follows it.
    Job(&'a str, &'n [&'a str]),
    Unknown,
}

impl<'n, 'a> Endpoint<'n, 'a> {
    /// `names` are those that follow the root.
    pub(super) fn of(request: &Request<'_>, names: &'n [&'a str]) -> Self {
        let method = if request.is_read() {
            "GET"
        } else {
            request.method()
        };
        match (method, names) {
            ("GET", ["collections"]) => Self::Collections,
            ("GET", ["collections", ..]) => Self::Data,
            ("POST", ["collections", _, .., last]) if without_format(last) == "items" => {
                Self::PostedItems
            }
            ("POST", ["collections", _, rest @ ..]) if is_edr_query(rest) => Self::Data,
            (_, ["collections", _, ..]) => Self::DataChange,
            ("GET", ["map" | "tiles" | "coverage", ..]) => Self::Combination,
            ("GET", _) if is_open_page(names) => Self::OpenPage,
            _ => match Description::at(names) {
                Some(description) if method == "GET" => Self::Description(description),
                _ => Self::of_processing(method, names),
            },
        }
    }

    fn of_processing(method: &str, names: &'n [&'a str]) -> Self {
        let after_provider = match names {
            ["providers", _, rest @ ..] => rest,
            _ => names,
        };
        let without_last = |count: usize| names.get(..names.len() - count).unwrap_or_default();
        match (method, after_provider) {
            ("GET", ["jobs"] | ["processes", _, "jobs"]) => Self::Jobs,
            (_, ["jobs", job, rest @ ..] | ["processes", _, "jobs", job, rest @ ..]) => {
                Self::Job(job, rest)
            }
            ("GET", ["processes"]) => Self::Processes,
            ("POST", ["processes"]) => Self::Deploy,
            ("POST", ["jobs" | "execution"]) => Self::ExecuteAny,
            ("POST", ["processes", _, "execution" | "jobs"]) => Self::Execute(without_last(1)),
            ("GET" | "PUT" | "PATCH" | "DELETE", ["processes", _, rest @ ..]) => {
                Self::Process(without_last(rest.len()))
            }
            _ => Self::Unknown,
        }
    }

    pub(super) fn has_body_to_read(self) -> bool {
        matches!(self, Self::PostedItems)
    }
}

/// `after_id` is what follows the first segment of the collection's id.
fn is_edr_query(after_id: &[&str]) -> bool {
    let is_query = match after_id {
        [.., "locations", _] => true,
        [.., last] => EDR_QUERIES.contains(last),
        [] => false,
    };
    is_query && !after_id.contains(&"items")
}
