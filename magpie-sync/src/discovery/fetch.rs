//! One discovery in progress: bounded fetches on the service's origin, and the tree that they build.

use std::time::{Duration, Instant};

use magpie_core::{Change, Resource, ResourceId, ResourceName, ResourceType, Service};
use magpie_runtime::Client;
use magpie_services::program::Listed;
use magpie_services::{Request, Site};
use magpie_store::program::Discovered;
use url::Url;

const MOST_NODES: usize = 1_000_000;
const MOST_TIME: Duration = Duration::from_secs(600);
/// A stored tree is JSON, which nests twice as deep.
const MOST_LEVELS: usize = 60;

pub(super) struct Fetch<'a> {
    pub(super) getter: Getter<'a>,
    pub(super) resource: Resource<'a>,
    pub(super) service: &'a Service,
    pub(super) tree: Discovered,
    pub(super) earlier: Discovered,
    pub(super) failures: Vec<String>,
    pub(super) progress: &'a dyn Fn(usize),
    pub(super) count: usize,
}

#[derive(Clone)]
pub(super) struct Getter<'a> {
    client: &'a Client,
    pub(super) base: String,
    deadline: Instant,
}

impl Getter<'_> {
    /// `target` is a path and query under the service's URL.
    pub(super) fn get(&self, target: &str, accept: &str) -> Result<Vec<u8>, String> {
        self.follow(target, accept).map(|(_, body)| body)
    }

    /// The target that answered, after any redirects, and its answer.
    fn follow(&self, target: &str, accept: &str) -> Result<(String, Vec<u8>), String> {
        let base = Url::parse(&self.base).map_err(|error| format!("the service's URL: {error}"))?;
        let ((path, query), mut url) =
            (target.split_once('?').unwrap_or((target, "")), base.clone());
        if !path.is_empty() {
            url.set_path(&format!("{}{path}", base.path().trim_end_matches('/')));
        }
        let queries: Vec<_> = base
            .query()
            .into_iter()
            .chain([query])
            .filter(|it| !it.is_empty())
            .collect();
        url.set_query(Some(queries.join("&").as_str()).filter(|it| !it.is_empty()));
        for _ in 0..4 {
            if Instant::now() > self.deadline {
                return Err(format!(
                    "discovery has taken longer than the limit of {} minutes",
                    MOST_TIME.as_secs() / 60
                ));
            }
            let answer = self
                .client
                .send("GET", url.as_str(), &[("accept", accept)], None)
                .map_err(|cause| format!("{target}: {cause}"))?;
            url = match (
                answer.status,
                answer
                    .location
                    .and_then(|location| url.join(&location).ok()),
            ) {
                (200, _) => {
                    let last = url
                        .path()
                        .strip_prefix(base.path().trim_end_matches('/'))
                        .filter(|it| it.starts_with('/'));
                    return Ok((format!("{}?{query}", last.unwrap_or(path)), answer.body));
                }
                (300..400, Some(next)) if next.origin() == base.origin() => next,
                (status, _) => return Err(format!("{target}: the answer has status {status}")),
            };
        }
        Err(format!("{target}: it redirects too often"))
    }

    /// Fetches a listing, and reads it as `reader` would a request for it.
    pub(super) fn listed(&self, reader: &Site, target: &str) -> Result<Vec<Listed>, String> {
        // Relative references start from where the document really is.
        let (last, document) = self.follow(target, "application/xml, text/xml, */*")?;
        reader
            .listed(&Request::new("GET", &format!("/-{last}")), &document)
            .map_err(|error| format!("{target}: {error}"))
    }
}

impl<'a> Fetch<'a> {
    pub(super) fn new(
        client: &'a Client,
        resource: Resource<'a>,
        service: &'a Service,
        earlier: Discovered,
        progress: &'a dyn Fn(usize),
    ) -> Self {
        let getter = Getter {
            client,
            base: service.url.clone(),
            deadline: Instant::now() + MOST_TIME,
        };
        Self {
            getter,
            resource,
            service,
            tree: Discovered::default(),
            earlier,
            failures: Vec::new(),
            progress,
            count: 0,
        }
    }

    pub(super) fn sync_type(&self) -> &'a str {
        self.service.sync_type.as_deref().unwrap_or_default()
    }

    pub(super) fn depth(&self, default: usize) -> usize {
        self.service
            .discovery
            .max_depth
            .map_or(default, |depth| depth.get() as usize)
            .min(MOST_LEVELS)
    }

    /// A site whose one service, `-`, has the sync type for its type: that may differ from the service's own.
    pub(super) fn reader(&self) -> Result<Site, String> {
        let (mut site, mut service) = (
            Site::default(),
            Service::new(self.sync_type(), &self.getter.base),
        );
        service.configuration = self.service.configuration.clone();
        site.apply(&Change::create_service(ResourceId::new(1), "-", service))
            .map(|()| site)
            .map_err(|error| error.to_string())
    }

    /// Adds a node, with containers of type `above` on the way. `None` if a name cannot be a resource's.
    pub(super) fn add(
        &mut self,
        names: &[impl AsRef<str>],
        above: ResourceType,
        last: ResourceType,
    ) -> Result<Option<&mut Discovered>, String> {
        if self.count > MOST_NODES {
            return Err(format!(
                "it has more than the limit of {MOST_NODES} nodes; lower max_depth"
            ));
        }
        if names.len() > self.depth(MOST_LEVELS)
            || names
                .iter()
                .any(|name| name.as_ref().parse::<ResourceName>().is_err())
        {
            return Ok(None);
        }
        let mut node = &mut self.tree;
        for (number, name) in (1..).zip(names) {
            node = node.children.entry(name.as_ref().to_owned()).or_default();
            self.count += usize::from(node.resource_type.is_none());
            node.resource_type = Some(if number == names.len() {
                node.resource_type.unwrap_or(last)
            } else {
                above
            });
        }
        Ok(Some(node))
    }
}
