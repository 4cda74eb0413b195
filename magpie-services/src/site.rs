//! A policy together with the means to read requests to its services.

use std::fmt;
use std::sync::Arc;

use magpie_core::{
    Change, ChangeError, NextIds, Permission, Policy, Principal, Resource, ResourceId, Service,
};
use rpds::RedBlackTreeMapSync;

use crate::listing::{Expect, ListingContext, ListingError};
use crate::{
    Destination, Questions, Reading, Refusal, Request, RuleError, ServiceInterface, ServiceTypes,
    Verdict,
};

/// A [`Policy`], with each service's type configured and ready. Like a policy, it is cloned in constant time.
#[derive(Clone, Default)]
pub struct Site {
    policy: Policy,
    types: ServiceTypes,
    interfaces: RedBlackTreeMapSync<ResourceId, Result<Arc<dyn ServiceInterface>, Unusable>>,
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
                let interface = self.types.instantiate(service).map_err(Unusable);
                self.interfaces.insert_mut(*id, interface);
            }
            Change::DeleteResource(id) => {
                self.interfaces.remove_mut(id);
            }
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
            Some(Err(Unusable(error))) => Err(error.clone()),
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

    /// The service that a request is for, with its type.
    pub fn destination(&self, request: &Request<'_>) -> Option<Destination<'_>> {
        self.destination_at(self.policy.service_named(&request.service_name())?)
    }

    /// The service of that id, with its type.
    pub fn destination_of(&self, service: ResourceId) -> Option<Destination<'_>> {
        self.destination_at(self.policy.resource(service)?)
    }

    fn destination_at<'a>(&'a self, root: Resource<'a>) -> Option<Destination<'a>> {
        let interface: &dyn ServiceInterface = match self.interfaces.get(&root.id())? {
            Ok(interface) => &**interface,
            Err(unusable) => unusable,
        };
        Some(Destination {
            policy: &self.policy,
            root,
            service: root.service()?,
            interface,
        })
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
        self.destination(request)
            .is_some_and(|destination| destination.interface.needs_body(request))
    }

    /// Reads a request once, for everything that follows: judging it, and filtering its reply.
    pub fn read<'a>(&'a self, request: &Request<'a>) -> Reading<'a> {
        Reading::new(self.destination(request), request)
    }

    /// Judges a request. `caller` must come from this site's [`Site::policy`].
    pub fn authorize(&self, caller: Principal<'_>, request: &Request<'_>) -> Verdict {
        self.read(request).judge(caller)
    }

    /// Whether the reply to an allowed request may need [`Site::rewrite`]. If not, it can be streamed.
    pub fn expects(&self, request: &Request<'_>, verdict: &Verdict) -> Option<Expect> {
        Reading::behind(verdict, self.destination(request), request).expects()
    }

    /// The document as the caller may see it. `public_url` is where the caller reaches this service.
    ///
    /// A layer or process stays if the caller could use it in some operation of its protocol.
    /// `getcapabilities` counts only where it is granted on the thing itself, since everyone who gets
    /// the document has it further up.
    pub fn rewrite(
        &self,
        caller: Principal<'_>,
        request: &Request<'_>,
        public_url: &str,
        document: &[u8],
    ) -> Result<Vec<u8>, ListingError> {
        let Some(destination) = self.destination(request) else {
            return Err(Refusal::UnknownService(request.service_name().into_owned()).into());
        };
        ListingContext::new(destination, *request, public_url).rewrite(caller, document.to_vec())
    }

    /// A backend's `Location` header as the caller should get it, if that differs.
    ///
    /// ```
    /// # use magpie_services::*;
    /// let file = SiteFile::parse("site.yml", b"
    /// providers: {stac: {url: 'http://backend:8000', type: api}}
    /// ")?;
    /// let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
    ///
    /// let request = Request::new("POST", "/stac/items");
    /// let location = site.rewrite_location(&request, "https://example.org/stac", "http://backend:8000/items/1");
    /// assert_eq!(location.as_deref(), Some("https://example.org/stac/items/1"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn rewrite_location(
        &self,
        request: &Request<'_>,
        public_url: &str,
        location: &str,
    ) -> Option<String> {
        ListingContext::new(self.destination(request)?, *request, public_url)
            .rewrite_location(location)
    }
}

/// Stands in for a type that is unknown here, or that cannot use its service's configuration.
#[derive(Clone)]
struct Unusable(RuleError);

impl ServiceInterface for Unusable {
    fn service_type(&self) -> &str {
        "unusable"
    }

    fn permissions(&self) -> &[Permission] {
        &[]
    }

    fn resource_requested(
        &self,
        _: &Request,
        _: Resource,
        _: &mut Questions,
    ) -> Result<(), Refusal> {
        Err(Refusal::UnusableService(self.0.to_string()))
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Site").field(&self.policy).finish()
    }
}
