//! One discovery in progress, and the tree that it builds.

use magpie_core::{DiscoveryOptions, Resource, ResourceName, ResourceType, Service};

use super::fetcher::{Fetched, Fetcher, SurveyError};
use super::tree::Discovered;

const MOST_NODES: usize = 1_000_000;
/// The tree is stored as JSON, which nests twice as deep and has a limit of its own.
const MOST_LEVELS: usize = 60;

/// One discovery in progress. The [module](super) has an example.
pub struct Survey<'a> {
    fetcher: &'a dyn Fetcher,
    root: Resource<'a>,
    service: &'a Service,
    base: String,
    /// What the last discovery found.
    earlier: Discovered,
    findings: Findings,
    node_count: usize,
}

/// What a survey has found.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// The backend's resources. The root stands for the service.
    pub tree: Discovered,
    /// The parts that could not be fetched. Nothing under them counts as vanished.
    pub failures: Vec<SurveyError>,
}

impl<'a> Survey<'a> {
    /// A survey of the service at `root`, of which the last one found `earlier`.
    pub fn new(
        fetcher: &'a dyn Fetcher,
        root: Resource<'a>,
        service: &'a Service,
        earlier: Discovered,
    ) -> Self {
        Self {
            fetcher,
            root,
            service,
            base: service.url.clone(),
            earlier,
            findings: Findings::default(),
            node_count: 0,
        }
    }

    /// The service, with the resources that are registered under it.
    pub fn root(&self) -> Resource<'a> {
        self.root
    }

    /// How far the service wants discovery to go.
    pub fn options(&self) -> &'a DiscoveryOptions {
        &self.service.discovery
    }

    /// How many levels to list: the service's `max_depth`, or else `default`.
    pub fn depth(&self, default: usize) -> usize {
        let chosen = self.options().max_depth.map(|depth| depth.get() as usize);
        chosen.unwrap_or(default).min(MOST_LEVELS)
    }

    /// The URL that targets are under. It starts as the service's.
    pub fn base(&self) -> &str {
        &self.base
    }

    /// Takes the last segment off the base, for a service whose URL is that of a document.
    pub(crate) fn go_up(&mut self) {
        if let Some(slash) = self.base.rfind('/') {
            self.base.truncate(slash);
        }
    }

    /// The document at `target`, a path and query under the base.
    pub fn fetch(&self, target: &str, accept: &str) -> Result<Fetched, SurveyError> {
        self.fetcher.fetch(&self.base, target, accept)
    }

    /// The document of an object store in this region.
    pub fn fetch_signed(&self, target: &str, region: &str) -> Result<Fetched, SurveyError> {
        self.fetcher.fetch_signed(&self.base, target, region)
    }

    /// Several documents, perhaps at once. The outcomes are in the order of the targets.
    pub fn fetch_each(&self, targets: &[&str], accept: &str) -> Vec<Result<Fetched, SurveyError>> {
        self.fetcher.fetch_each(&self.base, targets, accept)
    }

    /// Adds a node of type `last`, with containers of type `above` on the way to it.
    ///
    /// Returns whether it is in the tree. It is not if it lies too deep, or if one of the names
    /// cannot be a resource's.
    pub fn add(
        &mut self,
        names: &[impl AsRef<str>],
        above: ResourceType,
        last: ResourceType,
    ) -> Result<bool, SurveyError> {
        if self.node_count > MOST_NODES {
            return Err(SurveyError::new(format!(
                "it has more than the limit of {MOST_NODES} nodes; lower max_depth"
            )));
        }
        let are_valid = names
            .iter()
            .all(|name| name.as_ref().parse::<ResourceName>().is_ok());
        if !are_valid || names.len() > self.depth(MOST_LEVELS) {
            return Ok(false);
        }
        let mut node = &mut self.findings.tree;
        for (level, name) in (1..).zip(names) {
            node = node.children.entry(name.as_ref().to_owned()).or_default();
            if node.resource_type.is_none() {
                self.node_count += 1;
            }
            if level < names.len() {
                node.resource_type = Some(above);
            } else {
                // What is already known to hold other nodes stays a container.
                node.resource_type.get_or_insert(last);
            }
        }
        Ok(true)
    }

    /// Gives a node that was added a name for people.
    pub fn set_display_name(&mut self, names: &[&str], display_name: Option<String>) {
        if let Some(node) = self.findings.tree.at_mut(names) {
            node.display_name = display_name;
        }
    }

    /// Says that every child of these types has been added under a node. Only then can a resource
    /// that the survey lacks be taken to have vanished. No names mean the service.
    pub fn mark_complete(&mut self, names: &[&str], types: &[ResourceType]) {
        if let Some(node) = self.findings.tree.at_mut(names) {
            node.complete_for = types.to_vec();
        }
    }

    /// Notes that a part of the backend could not be listed, and goes on.
    pub fn note_failure(&mut self, failure: SurveyError) {
        self.findings.failures.push(failure);
    }

    /// Keeps what the last discovery found under a node, in place of what could not be fetched.
    pub fn keep_earlier(&mut self, names: &[&str]) {
        if let Some(earlier) = self.earlier.at(names)
            && let Some(node) = self.findings.tree.at_mut(names)
        {
            node.children.extend(earlier.children.clone());
        }
    }

    /// Tells the program how far the survey has come.
    pub fn report_progress(&self) {
        self.fetcher.report_progress(self.node_count);
    }

    /// What was found.
    pub fn finish(self) -> Findings {
        self.findings
    }
}
