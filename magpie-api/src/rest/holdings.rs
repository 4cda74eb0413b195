//! What a user or a group holds: on one resource, in one service, or everywhere.

use std::collections::HashSet;

use actix_http::StatusCode;
use magpie_core::{Holder, PermissionSet, Principal, Resource, ResourceId, Scope};

use super::listings::{FLATTEN, OneService, Services, Trees, TypeFilter, is_flat};
use crate::http::{ApiError, ApiResult, Reply};
use crate::routing::{Admin, Call, Input, Level, OwnerOrAnonymous, OwnerOrSteward, Route, Steward};
use crate::views::{ByType, Listing, PermissionList, PermissionView, ServiceView, tree};

const INHERITED: Input = Input::flag("inherited", "Add what the user's groups hold.");
const RESOLVE: Input = Input::flag("resolve", "Keep only the grant that wins on each resource.");
const EFFECTIVE: Input = Input::flag(
    "effective",
    "Give the decision for each permission, counting the resources above.",
);
const FILTERED: Input = Input::flag("filtered", "Leave out services where nothing is held.");
const CASCADE: Input = Input::flag(
    "cascade",
    "Also list services in which something is held further down.",
);

pub(super) fn routes() -> Vec<Route> {
    let here = "List what is held on this very resource";
    let in_service = "Show a service's tree, cut down to what is held";
    let everywhere = "Show every tree, cut down to what is held";
    let services = "List the services on which something is held";
    vec![
        Route::new(
            "GET /users/{user_name}/resources/{resource_id}/permissions",
            on_resource::<OwnerOrSteward>,
            here,
        )
        .query(&[INHERITED, RESOLVE, EFFECTIVE]),
        Route::new(
            "GET /users/{user_name}/services/{service_name}/permissions",
            on_resource::<OwnerOrSteward>,
            here,
        )
        .query(&[INHERITED, RESOLVE]),
        Route::new(
            "GET /users/{user_name}/services/{service_name}/resources",
            one_tree::<OwnerOrAnonymous>,
            in_service,
        )
        .query(&[INHERITED, RESOLVE]),
        Route::new(
            "GET /users/{user_name}/resources",
            trees_of_user,
            everywhere,
        )
        .query(&[TypeFilter::INPUT, INHERITED, RESOLVE, FILTERED]),
        Route::new(
            "GET /users/{user_name}/services",
            services_of_user,
            services,
        )
        .query(&[TypeFilter::INPUT, INHERITED, RESOLVE, CASCADE, FLATTEN]),
        Route::new(
            "GET /groups/{group_name}/resources/{resource_id}/permissions",
            on_resource::<Steward>,
            here,
        ),
        Route::new(
            "GET /groups/{group_name}/services/{service_name}/permissions",
            on_resource::<Steward>,
            here,
        ),
        Route::new(
            "GET /groups/{group_name}/services/{service_name}/resources",
            one_tree::<Admin>,
            in_service,
        ),
        Route::new(
            "GET /groups/{group_name}/resources",
            trees_of_group,
            everywhere,
        )
        .query(&[TypeFilter::INPUT]),
        Route::new(
            "GET /groups/{group_name}/services",
            services_of_group,
            services,
        )
        .query(&[TypeFilter::INPUT]),
    ]
}

/// Which grants count as held, and how they are shown.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    /// A user's own grants.
    Direct,
    /// Those of a user and of their groups.
    Inherited,
    /// Of those, only the one that wins for each permission.
    Resolved,
    /// A group's own grants.
    Applied,
    /// The same, but shown below the service as its members would see them.
    AsMembersSee,
}

struct Holdings<'a> {
    call: &'a Call,
    holder: Holder,
    principal: Principal<'a>,
    reading: Reading,
}

impl<'a> Holdings<'a> {
    fn of(call: &'a Call) -> ApiResult<Self> {
        let holder = call.holder()?;
        let principal = call.policy().principal_of(holder).ok_or_else(|| {
            ApiError::new(StatusCode::NOT_FOUND, "There is no such user or group")
        })?;
        let reading = match holder {
            Holder::Group(_) => Reading::Applied,
            Holder::User(_) if call.flag(&["resolve", "resolved"]) => Reading::Resolved,
            Holder::User(_) if call.flag(&["inherited", "inherit"]) => Reading::Inherited,
            Holder::User(_) => Reading::Direct,
        };
        Ok(Self {
            call,
            holder,
            principal: principal.at(magpie_store::now()),
            reading,
        })
    }

    /// What is held on this very resource.
    fn on(&self, resource: Resource<'_>) -> Vec<PermissionView> {
        let policy = self.call.policy();
        let mut grants = self.principal.inherited(resource);
        match self.reading {
            Reading::Resolved => {
                return self
                    .principal
                    .resolved(resource)
                    .into_iter()
                    .filter_map(|decision| PermissionView::resolved(policy, decision))
                    .collect();
            }
            // Of equal grants from several holders one stands for all, unless the path names
            // the resource by its id.
            Reading::Inherited if self.call.parameter("resource_id").is_some() => {}
            Reading::Inherited => grants.dedup_by_key(|grant| grant.permission),
            _ => grants.retain(|grant| grant.holder == self.holder),
        }
        let is_applied = self.reading == Reading::Applied
            || (self.reading == Reading::AsMembersSee && resource.depth() == 0);
        grants
            .into_iter()
            .map(|grant| {
                if is_applied {
                    PermissionView::applied(grant)
                } else {
                    PermissionView::held(policy, grant)
                }
            })
            .collect()
    }

    /// The resources on which something is held, and all above them.
    fn reached(&self) -> HashSet<ResourceId> {
        let policy = self.call.policy();
        let counts_groups = matches!(self.reading, Reading::Inherited | Reading::Resolved);
        let holders = self
            .principal
            .holders()
            .filter(|holder| counts_groups || *holder == self.holder);
        let grants = holders.flat_map(|holder| policy.grants_of(holder));
        let mut reached = HashSet::new();
        for resource in grants.filter_map(|grant| policy.resource(grant.resource)) {
            for ancestor in resource.ancestors() {
                // What is above a resource that was reached before has been reached too.
                if !reached.insert(ancestor.id()) {
                    break;
                }
            }
        }
        reached
    }

    fn service(&self, service: Resource<'_>) -> ServiceView {
        ServiceView::new(
            &self.call.config().urls,
            self.call.site(),
            service,
            self.on(service).into_iter().collect(),
        )
    }

    fn tree(&self, service: Resource<'_>, reached: &HashSet<ResourceId>) -> ServiceView {
        let held = |resource: Resource<'_>| {
            if !reached.contains(&resource.id()) {
                return None;
            }
            Some(self.on(resource).into_iter().collect())
        };
        self.service(service).with_tree(tree(service, &held))
    }
}

fn on_resource<L: Level>(_: L, call: &Call) -> ApiResult<Reply<PermissionList>> {
    let holdings = Holdings::of(call)?;
    let resource = call.resource()?;
    if holdings.reading == Reading::Applied
        || call.parameter("resource_id").is_none()
        || !call.flag(&["effective"])
    {
        return Ok(Reply::ok(
            "These permissions are held.",
            holdings.on(resource).into_iter().collect(),
        ));
    }
    let effective = call.site().permissions_on(resource).iter().map(|name| {
        let decision = holdings.principal.effective(resource, *name);
        PermissionView::new(
            PermissionSet::new(*name, decision.access, Scope::Match),
            "effective",
            Some(decision.reason.describe(call.policy())),
        )
    });
    Ok(Reply::ok(
        "These permissions are in effect.",
        effective.collect(),
    ))
}

fn one_tree<L: Level>(_: L, call: &Call) -> ApiResult<Reply<OneService>> {
    let holdings = Holdings::of(call)?;
    Ok(Reply::ok(
        "This is what is held in the service.",
        OneService {
            service: holdings.tree(call.service()?, &holdings.reached()),
        },
    ))
}

fn trees_of_user(_: OwnerOrAnonymous, call: &Call) -> ApiResult<Reply<Trees>> {
    let holdings = Holdings::of(call)?;
    let filter = TypeFilter::of(call);
    let reached = holdings.reached();
    let shows_all = call.principal().is_administrator() && !call.flag(&["filtered", "filter"]);
    let views = filter
        .services(call)
        .filter(|service| shows_all || reached.contains(&service.id()))
        .map(|service| holdings.tree(service, &reached));
    Ok(Reply::ok(
        "This is what the user holds.",
        Trees {
            resources: ByType::new(&filter.types, views),
        },
    ))
}

fn trees_of_group(_: Admin, call: &Call) -> ApiResult<Reply<Trees>> {
    let holdings = Holdings {
        reading: Reading::AsMembersSee,
        ..Holdings::of(call)?
    };
    let filter = TypeFilter::of(call);
    let reached = holdings.reached();
    let resources = ByType::new(
        &[],
        filter
            .services(call)
            .map(|service| holdings.tree(service, &reached)),
    );
    Ok(Reply::ok(
        "This is what the group holds.",
        Trees { resources },
    ))
}

fn services_of_user(_: OwnerOrAnonymous, call: &Call) -> ApiResult<Reply<Services>> {
    let holdings = Holdings::of(call)?;
    let filter = TypeFilter::of(call);
    let reached = if call.flag(&["cascade"]) {
        holdings.reached()
    } else {
        HashSet::new()
    };
    let services = filter
        .services(call)
        .filter(|service| reached.contains(&service.id()) || !holdings.on(*service).is_empty());
    let mut views: Vec<_> = services.map(|service| holdings.service(service)).collect();
    views.sort_by(|a, b| a.service_type.cmp(&b.service_type));
    let named_types = if filter.is_given {
        filter.types.as_slice()
    } else {
        &[]
    };
    let services = if is_flat(call) {
        Listing::Flat(views)
    } else {
        Listing::ByType(ByType::new(named_types, views))
    };
    Ok(Reply::ok(
        "The user holds something on these services.",
        Services { services },
    ))
}

fn services_of_group(_: Admin, call: &Call) -> ApiResult<Reply<Services>> {
    let holdings = Holdings::of(call)?;
    let filter = TypeFilter::of(call);
    let views = filter
        .services(call)
        .filter(|service| !holdings.on(*service).is_empty())
        .map(|service| holdings.service(service));
    Ok(Reply::ok(
        "The group holds something on these services.",
        Services {
            services: Listing::ByType(ByType::new(&[], views)),
        },
    ))
}
