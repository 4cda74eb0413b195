//! The service that a request is for.

use magpie_core::{Extent, Permission, Policy, Principal, Question, Resource, Service};

use crate::{Questions, Refusal, Request, ServiceInterface};

/// A service, with its settings and its configured type. [`Reading`](crate::Reading) has an example.
#[derive(Clone, Copy)]
pub struct Destination<'a> {
    pub(crate) policy: &'a Policy,
    pub(crate) root: Resource<'a>,
    pub(crate) service: &'a Service,
    pub(crate) interface: &'a dyn ServiceInterface,
}

impl<'a> Destination<'a> {
    /// The root of the service's tree, which has its name and id.
    pub fn root(&self) -> Resource<'a> {
        self.root
    }

    /// The service's URL and options.
    pub fn service(&self) -> &'a Service {
        self.service
    }

    /// The service's type. If that is unknown or misconfigured, it is one that refuses everything.
    pub fn interface(&self) -> &'a dyn ServiceInterface {
        self.interface
    }

    /// Whether the caller may do anything here but fetch the capabilities. If not, no large body of
    /// theirs can be allowed, and it need not be read.
    ///
    /// It looks through the caller's grants, so it takes longer than a decision.
    pub fn is_open_to(self, caller: Principal<'_>) -> bool {
        let allows = |permission, resource| {
            let mut questions = [Extent::Exact, Extent::Below]
                .into_iter()
                .map(|extent| Question::new(permission, resource, extent));
            permission != Permission::GET_CAPABILITIES
                && questions.any(|question| caller.decide(question).is_allowed())
        };
        let on_service = self.interface.permissions();
        if on_service
            .iter()
            .any(|permission| allows(*permission, self.root.id()))
        {
            return true;
        }
        let policy = caller.policy();
        let mut grants = caller.holders().flat_map(|holder| policy.grants_of(holder));
        grants.any(|grant| {
            let service = policy
                .resource(grant.resource)
                .map(|resource| resource.root().id());
            service == Some(self.root.id()) && allows(grant.permission.name, grant.resource)
        })
    }

    /// What the request needs, each question once.
    pub(crate) fn questions(self, request: &Request<'_>) -> Result<Questions, Refusal> {
        let mut questions = Questions::default();
        let outcome = self
            .interface
            .resource_requested(request, self.root, &mut questions);
        if request.body_is_unseen()
            && self.interface.needs_body(request)
            && !questions.covers_any_body
        {
            // The body may supply the operation, but it cannot mend anything else.
            match outcome {
                Ok(()) | Err(Refusal::NoOperation) => request.check_path()?,
                Err(refusal) => return Err(refusal),
            }
            // What follows covers whatever is not understood.
            questions.drop_provisos();
            for permission in self.interface.permissions_in_use() {
                questions.ask(*permission, self.root, Extent::Exact);
                questions.ask(*permission, self.root, Extent::Whole);
            }
        } else {
            outcome?;
        }
        questions.drop_repeats();
        Ok(questions)
    }
}

impl std::fmt::Debug for Destination<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        // The URL is left out, since it may hold a password.
        write!(
            formatter,
            "{} ({})",
            self.root.name(),
            self.service.service_type
        )
    }
}
