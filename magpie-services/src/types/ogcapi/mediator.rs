//! Which listings are made afresh for their caller, and whose each job is.

use magpie_core::Extent::{Below, Exact, Throughout};
use magpie_core::network::Network;
use magpie_core::{Holder, Permission, Principal};
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::endpoint::Endpoint;
use super::{OgcApi, needs};
use crate::Request;
use crate::json_api::{List, Listing, by_id, compose_description, shows_entry};
use crate::listing::ListingContext;
use crate::mediation::{Consequence, Course, Errand, MediationError, Mediator, Pending, Reply};
use crate::routes::Place;

const OF_OWNERS: &[Permission] = &[Permission::DISMISS, Permission::STATUS];

impl Mediator for OgcApi {
    fn course(&self, context: &ListingContext<'_>, caller: Principal<'_>) -> Course {
        let Some(names) = self.root.only_reading(&context.request) else {
            return Course::AsSent;
        };
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let top = self.root.tree(context.destination.root()).top;
        let hides_names = |names: &[&str]| {
            context.is_filtered() && !top.down(names).allows(caller, Permission::READ, Throughout)
        };
        let hides_something = match Endpoint::of(&context.request, &names) {
            Endpoint::Description(_) => {
                hides_names(&["collections"]) || hides_names(&["processes"])
            }
            Endpoint::Collections | Endpoint::Processes => hides_names(&names),
            Endpoint::Jobs => !top
                .child("jobs")
                .allows(caller, Permission::STATUS, Throughout),
            _ => false,
        };
        if hides_something {
            Course::Compose
        } else {
            Course::AsSent
        }
    }

    fn compose<'a>(&'a self, errand: Errand<'a>) -> Pending<'a, Reply> {
        Box::pin(async move {
            let request = errand.context.request;
            let names = self.root.only_reading(&request).unwrap_or_default();
            let names: Vec<&str> = names.iter().map(String::as_str).collect();
            let top = self.root.tree(errand.context.destination.root()).top;
            let (list, parent) = match Endpoint::of(&request, &names) {
                Endpoint::Description(description) => {
                    return compose_description(errand, &self.root, description).await;
                }
                Endpoint::Collections => (List::Collections, top.down(&names)),
                Endpoint::Processes => (List::Processes, top.down(&names)),
                Endpoint::Jobs => (List::Jobs, top.child("jobs")),
                _ => return Err(MediationError::request("it is for no listing")),
            };
            let mut listing = Listing::new(errand, list, self.root.path_of(&names))?;
            let shows = match list {
                List::Jobs => lists_job,
                List::Processes => shows_process,
                _ => shows_entry,
            };
            if list == List::Jobs {
                listing.most_visible = count_jobs(errand.caller, &parent);
            }
            listing
                .compose(|entry| shows(errand.caller, &parent, &entry.id))
                .await
        })
    }

    fn watches(&self, request: &Request<'_>) -> bool {
        !request.is_read()
            && self
                .root
                .any_reading(request, |names| match Endpoint::of(request, names) {
                    Endpoint::Execute(_) | Endpoint::ExecuteAny => true,
                    Endpoint::Job(_, []) => request.method() == "DELETE",
                    _ => false,
                })
    }

    fn consequence(&self, request: &Request<'_>, reply: &Reply) -> Option<Consequence> {
        if request.method() != "DELETE" {
            let job = reply
                .location
                .as_deref()
                .and_then(job_at)
                .or_else(|| job_in(&reply.body))?;
            return Some(Consequence::Made {
                path: self.root.names_of(&["jobs", &job]),
                permissions: OF_OWNERS,
            });
        }
        let names = self.root.only_reading(request)?;
        Some(Consequence::Ended {
            path: self.root.names_of(&["jobs", names.last()?]),
        })
    }
}

/// A revision is hidden with its process.
fn shows_process(caller: Principal<'_>, processes: &Place<'_>, id: &str) -> bool {
    let unversioned = needs::unversioned(processes, id);
    shows_entry(caller, processes, id)
        && unversioned.is_none_or(|it| it.allows(caller, Permission::READ, Exact))
}

/// How many jobs the caller is shown at most, unless that includes those which are not registered.
fn count_jobs(caller: Principal<'_>, jobs: &Place<'_>) -> Option<usize> {
    if jobs.allows(caller, Permission::STATUS, Below) {
        return None;
    }
    let registered = jobs.resource().into_iter().flat_map(|jobs| jobs.children());
    Some(
        registered
            .filter(|job| lists_job(caller, jobs, job.name()))
            .count(),
    )
}

/// A job of the public's, or of another node's, opens to whoever knows its id, so its grant lists nothing.
fn lists_job(caller: Principal<'_>, jobs: &Place<'_>, id: &str) -> bool {
    let Ok(job) = by_id(jobs, id) else {
        return false;
    };
    let policy = caller.policy();
    let is_public = |holder| match holder {
        Holder::Group(group) => {
            policy.roles().anonymous_group == Some(group) || Network::of(policy).has_group(group)
        }
        Holder::User(_) => false,
    };
    let is_only_public = job.resource().is_some_and(|route| {
        let grant = caller.effective(route, Permission::STATUS).grant;
        grant.is_some_and(|grant| is_public(grant.holder) && grant.resource == route.id())
    });
    job.allows(caller, Permission::STATUS, Exact)
        && (!is_only_public || jobs.allows(caller, Permission::STATUS, Below))
}

fn job_at(location: &str) -> Option<String> {
    let path = location.split(['?', '#']).next()?.trim_end_matches('/');
    let (above, job) = path.rsplit_once('/')?;
    let job = percent_decode_str(job).decode_utf8_lossy();
    (above.rsplit('/').next() == Some("jobs")).then(|| job.into_owned())
}

fn job_in(body: &[u8]) -> Option<String> {
    match serde_json::from_slice::<Value>(body).ok()?.get("jobID")? {
        Value::String(id) => Some(id.clone()),
        Value::Number(id) => Some(id.to_string()),
        _ => None,
    }
}
