//! A policy together with the means to read requests to its services.

use std::fmt;
use std::sync::Arc;

use magpie_core::{
    Change, ChangeError, Extent, NextIds, Permission, Policy, Principal, Resource, ResourceId,
    Service,
};
use rpds::RedBlackTreeMapSync;

use crate::refusal::excerpt;
use crate::{
    Answer, Questions, Refusal, Request, RuleError, ServiceInterface, ServiceTypes, Verdict,
};

/// A [`Policy`], with each service's type configured and ready. Like a policy, it is cloned in constant time.
#[derive(Clone, Default)]
pub struct Site {
    policy: Policy,
    types: ServiceTypes,
    interfaces: RedBlackTreeMapSync<ResourceId, Result<Arc<dyn ServiceInterface>, RuleError>>,
}

impl Site {
    /// A site that holds nothing and allows nothing.
    pub fn new(types: ServiceTypes) -> Self {
        Self {
            policy: Policy::new(),
            types,
            interfaces: RedBlackTreeMapSync::new_sync(),
        }
    }

    /// The users, resources and grants.
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// The service types that it knows.
    pub fn types(&self) -> &ServiceTypes {
        &self.types
    }

    /// Advances by a change that was checked when it was made. To make a new one, use a [`Draft`](crate::Draft).
    ///
    /// A service whose type is unknown here, or whose configuration is unusable, is kept, and refuses every request.
    pub fn apply(&mut self, change: &Change) -> Result<(), ChangeError> {
        self.policy.apply(change)?;
        match change {
            Change::CreateService { id, service, .. } | Change::UpdateService(id, service) => {
                self.interfaces
                    .insert_mut(*id, self.types.instantiate(service));
            }
            Change::DeleteResource(id) => _ = self.interfaces.remove_mut(id),
            _ => {}
        }
        Ok(())
    }

    /// See [`Policy::reserve_ids`].
    #[doc(hidden)]
    pub fn reserve_ids(&mut self, ids: NextIds) {
        self.policy.reserve_ids(ids);
    }

    /// The configured type of the service that a resource belongs to.
    pub fn interface(&self, resource: Resource<'_>) -> Result<&dyn ServiceInterface, RuleError> {
        match self.interfaces.get(&resource.root().id()) {
            Some(Ok(interface)) => Ok(&**interface),
            Some(Err(error)) => Err(error.clone()),
            None => Err(RuleError::missing_resource(resource.id())),
        }
    }

    /// The permissions that a resource can carry.
    pub fn permissions_on(&self, resource: Resource<'_>) -> &[Permission] {
        self.interface(resource).map_or(&[], |interface| {
            interface.permissions_on(resource.resource_type())
        })
    }

    /// The service that a request is for, and its settings.
    pub fn service_for(&self, request: &Request<'_>) -> Option<(Resource<'_>, &Service)> {
        let service = self.policy.service_named(&request.service_name())?;
        Some((service, service.service()?))
    }

    /// Whether [`Site::authorize`] must see this request's body, if it has one. If not, the body can be streamed.
    ///
    /// ```
    /// # use magpie_services::*;
    /// let file = SiteFile::parse("site.yml", b"
    /// providers: {wps: {url: 'http://backend/wps', type: wps}}
    /// permissions: [{service: wps, resource: hello, permission: execute, group: anonymous}]
    /// ")?;
    /// let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
    /// let allows = |request| site.authorize(site.policy().anonymous(), &request).is_allowed();
    ///
    /// let request = Request::new("POST", "/wps").with_content_type("text/xml");
    /// assert!(site.needs_body(&request));
    /// assert!(allows(request.with_body(b"<Execute service='WPS'><Identifier>hello</Identifier></Execute>")));
    /// assert!(!allows(request.with_body(b"<Execute service='WPS'><Identifier>secret</Identifier></Execute>")));
    /// assert!(!allows(request.with_unseen_body()));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn needs_body(&self, request: &Request<'_>) -> bool {
        self.reader(request)
            .is_ok_and(|(_, interface)| interface.needs_body(request))
    }

    /// Judges a request. `caller` must come from this site's [`Site::policy`].
    pub fn authorize(&self, caller: Principal<'_>, request: &Request<'_>) -> Verdict {
        Verdict(self.questions(request).map(|questions| {
            questions
                .distinct()
                .map(|question| Answer {
                    question,
                    decision: caller.decide(question),
                })
                .collect()
        }))
    }

    fn questions(&self, request: &Request<'_>) -> Result<Questions, Refusal> {
        let (service, interface) = self.reader(request)?;
        let mut questions = Questions::default();
        let outcome = interface.resource_requested(request, service, &mut questions);
        if request.body_is_unseen() && interface.needs_body(request) {
            // The body may supply the operation, but it cannot mend anything else.
            outcome.or_else(|refusal| {
                if refusal == Refusal::NoOperation {
                    Ok(())
                } else {
                    Err(refusal)
                }
            })?;
            request.for_each_reading(|_| Ok(()))?;
            for permission in interface.permissions() {
                questions.ask(*permission, service, Extent::Exact);
                questions.ask(*permission, service, Extent::Whole);
            }
        } else {
            outcome?;
        }
        Ok(questions)
    }

    pub(crate) fn reader(
        &self,
        request: &Request<'_>,
    ) -> Result<(Resource<'_>, &dyn ServiceInterface), Refusal> {
        let name = request.service_name();
        let service = self
            .policy
            .service_named(&name)
            .ok_or_else(|| Refusal::UnknownService(excerpt(&name)))?;
        Ok((
            service,
            self.interface(service)
                .map_err(|error| Refusal::UnusableService(error.to_string()))?,
        ))
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Site").field(&self.policy).finish()
    }
}
