//! Which layers and processes a caller is shown.
//!
//! Each is tried in a request, so a listing cannot disagree with the gate.

use magpie_core::{Extent, Permission, Principal, Question, fold_name};

use super::context::ListingContext;
use super::document::XmlListing;
use super::entry::{Entry, EntryKind, Root, tile_map_path};
use super::error::ListingError;
use super::links::EndpointPaths;
use crate::Request;
use crate::escape::percent_encode;
use crate::ows::{Key, Parameters, Protocol, is_endpoint_operation};

/// The filter of one caller's capabilities.
pub(crate) struct Capabilities<'a> {
    context: &'a ListingContext<'a>,
    caller: Principal<'a>,
    /// The request's own path and datasets, to which a trial adds its parameters.
    trial_start: String,
    /// The prefixes that a parameter narrows the document to, folded.
    wanted_prefixes: Vec<String>,
}

impl<'a> Capabilities<'a> {
    pub(crate) fn new(context: &'a ListingContext<'a>, caller: Principal<'a>) -> Self {
        let request = &context.request;
        let parameters = Parameters::parse(request.query().as_bytes());
        let mut trial_start = context.at_gateway(request.path()) + "?";
        for dataset in parameters.values(Key::Dataset) {
            trial_start += &format!("dataset={}&", percent_encode(dataset));
        }

        let mut wanted_prefixes = Vec::new();
        for value in parameters
            .values(Key::Namespaces)
            .chain(parameters.values(Key::Workspace))
        {
            // `xmlns(…)` and a URI declare a namespace, and narrow nothing.
            if !value.contains(['(', ':']) {
                wanted_prefixes.push(fold_name(value).into_owned());
            }
        }
        Self {
            context,
            caller,
            trial_start,
            wanted_prefixes,
        }
    }

    /// The document as the caller may see it, from a backend whose endpoints are laid out so.
    pub(crate) fn rewrite(
        &self,
        listing: XmlListing,
        paths: &dyn EndpointPaths,
    ) -> Result<Vec<u8>, ListingError> {
        match listing.root() {
            Root::Capabilities => {
                listing.filtered(self.context, paths, |entry| self.shows(entry, paths))
            }
            Root::StoredQueries => listing.without_hidden_types(self.context, paths, |name| {
                self.shows_name(Protocol::Wfs, name, paths)
            }),
            Root::Catalog if self.context.is_filtered() => Err(ListingError::new(
                "it is a catalog, and the service's type has none",
            )),
            Root::Catalog | Root::Status => listing.relinked(self.context, paths),
        }
    }

    fn shows(&self, entry: &Entry, paths: &dyn EndpointPaths) -> bool {
        entry.names.iter().all(|name| match entry.kind {
            EntryKind::Offering(protocol) => self.shows_name(protocol, name.trim(), paths),
            EntryKind::TileMap => !self.context.is_filtered() || self.has_tile_map(name),
            EntryKind::StoredQuery | EntryKind::Dataset | EntryKind::CatalogRef => false,
        })
    }

    fn shows_name(&self, protocol: Protocol, name: &str, paths: &dyn EndpointPaths) -> bool {
        // A process is in no workspace, though its name may have a prefix.
        let is_in_scope = protocol == Protocol::Wps || (paths.serves(name) && self.is_wanted(name));
        is_in_scope && (!self.context.is_filtered() || self.is_usable(protocol, name))
    }

    /// Whether the caller may fetch the tile map at this address.
    fn has_tile_map(&self, href: &str) -> bool {
        let root = self.context.request.path().trim_end_matches('/');
        let root = root.trim_end_matches("/1.0.0");
        tile_map_path(href).is_some_and(|path| {
            self.context
                .allows(self.caller, &format!("{root}/1.0.0/{path}"))
        })
    }

    fn is_wanted(&self, name: &str) -> bool {
        let Some((prefix, _)) = name.split_once(':') else {
            return true;
        };
        let prefix = fold_name(prefix);
        self.wanted_prefixes.is_empty()
            || self.wanted_prefixes.iter().any(|wanted| *wanted == prefix)
    }

    /// Whether the caller could use the layer or process in some operation of its protocol.
    fn is_usable(&self, protocol: Protocol, name: &str) -> bool {
        let mut operations = self.operations_on_names(protocol);
        // A type from outside may have permissions of its own for these operations.
        let usual = protocol.permissions().get(1).copied();
        let Some(mut tried) = operations.next().or(usual) else {
            return false;
        };
        // Every operation reaches the same resources, so one trial is read for all of them.
        let trial = self.trial(protocol, name, tried);
        let destination = self.context.destination;
        let Ok(mut questions) = destination.questions(&Request::new("GET", &trial)) else {
            return false;
        };
        let verdict = questions.judge(self.caller);
        if verdict.is_allowed() {
            return true;
        }
        // A route opens every operation that is not denied by name, so one deny must be enough to hide.
        let is_denied = verdict
            .deciding()
            .is_some_and(|it| it.decision.grant.is_some());
        if is_denied && questions.needs_any(&|needed| needed == Permission::READ) {
            return false;
        }
        // On a path that we do not know, only a caller from whom nothing is hidden gets anything.
        if questions.needs_unrestricted() {
            return false;
        }
        for operation in operations {
            questions.replace_permission(tried, operation);
            tried = operation;
            if questions.judge(self.caller).is_allowed() {
                return true;
            }
        }
        let named = questions.named();
        !questions.has_choices()
            && !named.is_empty()
            && named
                .iter()
                .all(|question| self.has_own_capabilities(*question))
    }

    /// The target of an operation on one name, at the endpoint that gave the listing.
    fn trial(&self, protocol: Protocol, name: &str, operation: Permission) -> String {
        let name = percent_encode(name);
        let path = self.context.request.path();
        let parameters = match protocol {
            Protocol::Wmts => match path.strip_suffix("/WMTSCapabilities.xml") {
                Some(root) => {
                    let root = root.trim_end_matches("/1.0.0");
                    return self
                        .context
                        .at_gateway(&format!("{root}/{name}/grid/0/0/0.png"));
                }
                None => {
                    return format!(
                        "{}service=wmts&request=gettile&layer={name}",
                        self.trial_start
                    );
                }
            },
            Protocol::Wcs => "version=1.0.0&coverage",
            Protocol::Wfs => "typenames",
            Protocol::Wms => "layers",
            Protocol::Wps => "identifier",
        };
        let service = protocol.as_str();
        format!(
            "{}service={service}&{parameters}={name}&request={operation}",
            self.trial_start
        )
    }

    /// The operations of the protocol that the service offers, and that work on a given name.
    fn operations_on_names(&self, protocol: Protocol) -> impl Iterator<Item = Permission> {
        let offered = self.context.destination.interface().permissions();
        let metadata = (protocol == Protocol::Wms).then_some(Permission::GET_METADATA);
        let all = protocol.permissions().iter().copied().chain(metadata);
        all.filter(move |operation| {
            offered.contains(operation)
                && !is_endpoint_operation(*operation)
                && *operation != Permission::GET_GML_OBJECT
        })
    }

    /// Whether the caller has `getcapabilities` on the very thing that the question is about. Everyone who
    /// gets the document has it further up.
    fn has_own_capabilities(&self, mut question: Question) -> bool {
        question.permission = Permission::GET_CAPABILITIES;
        let decision = self.caller.decide(question);
        let is_on_itself = decision
            .grant
            .is_some_and(|grant| grant.resource == question.resource);
        decision.is_allowed() && is_on_itself && question.extent == Extent::Exact
    }
}
