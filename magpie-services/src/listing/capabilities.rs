//! Which layers and processes a caller is shown.
//!
//! Each is tried in a request, so a listing cannot disagree with the gate.

use magpie_core::{Extent, Permission, Principal, Question, fold_name};

use super::context::ListingContext;
use super::document::XmlListing;
use super::entry::{Entry, EntryKind, Root};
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
        let service = percent_encode(&request.service_name());
        let mut trial_start = format!("/{service}{}?", request.path());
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
            Root::Catalog if self.context.is_filtered() => Err(ListingError::new(
                "it is a catalog, and the service's type has none",
            )),
            Root::Catalog | Root::Status => listing.relinked(self.context, paths),
        }
    }

    fn shows(&self, entry: &Entry, paths: &dyn EndpointPaths) -> bool {
        let EntryKind::Offering(protocol) = entry.kind else {
            return false;
        };
        entry.names.iter().all(|name| {
            let name = name.trim();
            // A process is in no workspace, though its name may have a prefix.
            let is_in_scope =
                protocol == Protocol::Wps || (paths.serves(name) && self.is_wanted(name));
            is_in_scope && (!self.context.is_filtered() || self.is_usable(protocol, name))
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
        let mut operations = self.operations_on_names(protocol).peekable();
        let Some(first) = operations.peek() else {
            return false;
        };
        let key = match protocol {
            Protocol::Wfs => "typenames",
            Protocol::Wms => "layers",
            Protocol::Wps => "identifier",
        };
        // Every operation reaches the same resources, so one trial is read for all of them.
        let trial = format!(
            "{}service={}&{key}={}&request={first}",
            self.trial_start,
            protocol.as_str(),
            percent_encode(name)
        );
        let Ok(questions) = self
            .context
            .destination
            .questions(&Request::new("GET", &trial))
        else {
            return false;
        };
        if questions.needs_unrestricted() {
            // The path is not one that we know, so the caller is someone from whom nothing is hidden.
            return questions
                .distinct()
                .all(|question| self.caller.decide(question).is_allowed());
        }
        let questions = questions.named();
        let allows = |operation| {
            questions
                .iter()
                .all(|question| self.allows(*question, operation))
        };
        let allows_trial = || {
            questions
                .iter()
                .all(|question| self.caller.decide(*question).is_allowed())
        };
        !questions.is_empty()
            && (allows_trial() || operations.any(allows) || allows(Permission::GET_CAPABILITIES))
    }

    /// The operations of the protocol that the service offers, and that work on a given name.
    fn operations_on_names(&self, protocol: Protocol) -> impl Iterator<Item = Permission> {
        let offered = self.context.destination.interface().permissions();
        let metadata = (protocol == Protocol::Wms).then_some(Permission::GET_METADATA);
        let all = protocol.operations().iter().copied().chain(metadata);
        all.filter(move |operation| {
            offered.contains(operation)
                && !is_endpoint_operation(*operation)
                && *operation != Permission::GET_GML_OBJECT
        })
    }

    /// Whether the caller may do another operation at the place that the question is about.
    fn allows(&self, mut question: Question, operation: Permission) -> bool {
        question.permission = operation;
        let decision = self.caller.decide(question);
        if operation != Permission::GET_CAPABILITIES {
            return decision.is_allowed();
        }
        // Everyone who gets the document has this further up, so it counts only on the thing itself.
        let is_on_itself = decision
            .grant
            .is_some_and(|grant| grant.resource == question.resource);
        decision.is_allowed() && is_on_itself && question.extent == Extent::Exact
    }
}
