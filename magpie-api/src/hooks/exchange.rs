//! What a hook sees and can do.

use std::sync::Arc;

use actix_http::StatusCode;
use actix_http::header::{HeaderMap, HeaderName};
use bytes::Bytes;
use magpie_core::{Grant, Holder, Permission, PermissionSet, Principal, Resource, ResourceId};
use magpie_services::program::{NewPath, TypeGuess};
use magpie_services::{Draft, Kind, Questions, Request, RuleError, Site};
use magpie_store::{Actor, Snapshot, Store};

use crate::auth::Caller;

/// Why a hook failed. The caller gets a 502, and the cause goes to the log.
pub type HookError = Box<dyn std::error::Error + Send + Sync>;

const MOST_HEADERS: usize = 256;
const LONGEST_HEADER: usize = 64 << 10;

/// One proxied request, its caller, and its reply once there is one.
///
/// A `path` is a service's name and then the names down to a resource. The request's method, path and body cannot be
/// changed: they are what was allowed.
///
/// ```
/// use magpie_api::{Exchange, HookError, Server};
/// use magpie_core::Permission;
///
/// /// Gives the caller the job that their request has just created.
/// fn own_the_job(exchange: &mut Exchange) -> Result<(), HookError> {
///     let Some(location) = exchange.response_header("Location") else { return Ok(()) };
///     let job = location.rsplit('/').next().unwrap_or_default().to_owned();
///     let path = ["weaver", "jobs", &job];
///     exchange.create_resource(&path, None)?;
///     if exchange.may(Permission::READ, &path) { Ok(()) } else { exchange.grant("read".parse()?, &path) }
/// }
///
/// let server = Server::new().hook("own_the_job", own_the_job);
/// ```
#[derive(Clone)]
pub struct Exchange {
    pub(crate) store: Store,
    pub(crate) snapshot: Arc<Snapshot>,
    pub(crate) service: ResourceId,
    pub(crate) caller: Caller,
    pub(crate) method: String,
    pub(crate) target: String,
    pub(crate) request: Message,
    pub(crate) response: Option<BackendReply>,
}

#[derive(Clone, Default)]
pub(crate) struct BackendReply {
    pub(crate) status: StatusCode,
    pub(crate) message: Message,
}

#[derive(Clone, Default)]
pub(crate) struct Message {
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

impl Message {
    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    fn set_header(&mut self, name: &str, value: &str) -> Result<(), HookError> {
        let name: HeaderName = name.parse()?;
        if value.len() > LONGEST_HEADER || self.headers.len() >= MOST_HEADERS {
            return Err(format!(
                "a hook may set {MOST_HEADERS} headers, of {LONGEST_HEADER} bytes each"
            )
            .into());
        }
        // WSGI would join `X_Name` from the caller to our `X-Name`.
        self.headers.remove(name.as_str().replace('-', "_"));
        self.headers.insert(name, value.parse()?);
        Ok(())
    }
}

impl Exchange {
    /// The request's method, service, path, query and body.
    pub fn request(&self) -> Request<'_> {
        Request::new(&self.method, &self.target).with_body(&self.request.body)
    }

    /// A header as the backend gets it.
    pub fn request_header(&self, name: &str) -> Option<&str> {
        self.request.header(name)
    }

    /// Sets a header for the backend, in place of any of that name.
    pub fn set_request_header(&mut self, name: &str, value: &str) -> Result<(), HookError> {
        self.request.set_header(name, value)
    }

    /// The reply's status. A request hook has no reply.
    pub fn status(&self) -> Option<u16> {
        Some(self.response.as_ref()?.status.as_u16())
    }

    /// A header of the reply.
    pub fn response_header(&self, name: &str) -> Option<&str> {
        self.response.as_ref()?.message.header(name)
    }

    /// The reply's body, decompressed.
    pub fn response_body(&self) -> Option<&[u8]> {
        Some(&self.response.as_ref()?.message.body)
    }

    /// Sets a header of the reply, in place of any of that name.
    pub fn set_response_header(&mut self, name: &str, value: &str) -> Result<(), HookError> {
        self.reply()?.set_header(name, value)
    }

    /// Replaces the reply's body.
    pub fn set_response_body(&mut self, body: Vec<u8>) -> Result<(), HookError> {
        self.reply()?.body = body.into();
        Ok(())
    }

    /// The site, with whatever this hook has changed.
    pub fn site(&self) -> &Site {
        self.snapshot.site()
    }

    /// Who is calling.
    pub fn caller(&self) -> Principal<'_> {
        self.caller.principal(self.snapshot.policy())
    }

    /// The resource with exactly these names.
    pub fn resource(&self, path: &[impl AsRef<str>]) -> Option<Resource<'_>> {
        let (service, names) = path.split_first()?;
        let mut reached = self.site().policy().service_named(service.as_ref())?;
        for name in names {
            reached = reached.child(name.as_ref())?;
        }
        Some(reached)
    }

    /// Whether the caller has a permission at that place, registered or not.
    pub fn may(&self, permission: Permission, path: &[impl AsRef<str>]) -> bool {
        let Some((service, names)) = path.split_first() else {
            return false;
        };
        let Some(service) = self.resource(&[service]) else {
            return false;
        };
        let mut questions = Questions::default();
        questions.walk(permission, service, names);
        questions
            .distinct()
            .all(|question| self.caller().decide(question).is_allowed())
    }

    /// Creates whatever is missing along the path. The last name has the service's first type if
    /// that fits there. Otherwise, and above it, the types are those of `magpie resource add`.
    pub fn create_resource(
        &mut self,
        path: &[impl AsRef<str>],
        display_name: Option<&str>,
    ) -> Result<(), HookError> {
        if self.resource(path).is_some() {
            return Ok(());
        }
        let [service, above @ .., last] = path else {
            return Err("there is no such service".into());
        };
        let service = self
            .resource(&[service])
            .ok_or("there is no such service")?;
        let service = service.id();
        let above: Vec<_> = above.iter().map(AsRef::as_ref).collect();
        let new = NewPath {
            above: &above,
            name: last.as_ref(),
            resource_type: None,
            display_name,
            guess: TypeGuess::FirstListed,
        };
        self.edit(|draft| match new.create(draft, service) {
            // Another request may have made it since this one's snapshot.
            Ok(_) | Err(RuleError::Taken(Kind::Resource, _)) => Ok(()),
            Err(error) => Err(error),
        })
    }

    /// Grants the caller a permission on a resource. If they hold one of that name there, it stays: a hook does not
    /// undo a deny.
    pub fn grant(
        &mut self,
        permission: PermissionSet,
        path: &[impl AsRef<str>],
    ) -> Result<(), HookError> {
        let holder = Holder::User(self.caller().user().ok_or("there is no caller")?.id);
        let resource = self.resource(path).ok_or("there is no such resource")?.id();
        self.edit(
            |draft| match draft.grant(Grant::new(holder, resource, permission)) {
                Err(RuleError::Taken(Kind::Grant, _)) => Ok(()),
                outcome => outcome,
            },
        )
    }

    fn edit(
        &mut self,
        edit: impl FnOnce(&mut Draft) -> Result<(), RuleError>,
    ) -> Result<(), HookError> {
        let name = self.caller.audit_name(self.snapshot.policy());
        let actor = Actor::new(format!("hook for {name}"));
        self.store.edit(&actor, edit)?;
        self.snapshot = self.store.snapshot();
        Ok(())
    }

    fn reply(&mut self) -> Result<&mut Message, HookError> {
        let reply = self
            .response
            .as_mut()
            .ok_or("a request hook has no reply")?;
        Ok(&mut reply.message)
    }
}
