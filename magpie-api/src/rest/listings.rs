//! What the routes that list services share: their query parameters, and their answers.

use magpie_core::Resource;
use schemars::JsonSchema;
use serde::Serialize;

use crate::routing::{Call, Input};
use crate::views::{ByType, Listing, ServiceView};

pub(super) const FLATTEN: Input = Input::flag("flatten", "Give a list, not a map by type.");

#[derive(Serialize, JsonSchema)]
pub(super) struct Services {
    pub(super) services: Listing,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct OneService {
    pub(super) service: ServiceView,
}

pub(super) fn is_flat(call: &Call) -> bool {
    call.flag(&["flatten", "flattened", "list"])
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Trees {
    pub(super) resources: ByType,
}

/// The selected services, each with its private URL.
pub(super) fn private_listing(call: &Call, filter: &TypeFilter) -> Services {
    let urls = &call.config().urls;
    let views = filter
        .services(call)
        .map(|service| ServiceView::private(urls, call.site(), service));
    let services = if is_flat(call) {
        Listing::Flat(views.collect())
    } else {
        Listing::ByType(ByType::new(&filter.types, views))
    };
    Services { services }
}

/// The types that clients of Python Magpie expect, and any other of which there is a service.
pub(super) fn listed_types(call: &Call) -> Vec<String> {
    let types = call.site().types();
    let is_in_use = |name: &str| {
        let mut services = call.policy().services().filter_map(Resource::service);
        services.any(|service| service.service_type == name)
    };
    let is_listed =
        |name: &&str| types.get(name).is_some_and(|it| it.is_always_listed()) || is_in_use(name);
    types.names().filter(is_listed).map(str::to_owned).collect()
}

/// The service types that the query selects.
pub(super) struct TypeFilter {
    pub(super) types: Vec<String>,
    /// If false, `types` has every known type, and services of unknown types are selected too.
    pub(super) is_given: bool,
}

impl TypeFilter {
    pub(super) const INPUT: Input =
        Input::text("type", "Only these service types, separated by commas.");

    pub(super) fn of(call: &Call) -> Self {
        let mut types = listed_types(call);
        let given = call
            .query_like(&["type", "types"])
            .filter(|list| !list.trim().is_empty());
        if let Some(list) = given {
            types = call.site().types().names().map(str::to_owned).collect();
            types.retain(|name| {
                list.split(',')
                    .any(|word| word.trim().eq_ignore_ascii_case(name))
            });
        }
        Self {
            types,
            is_given: given.is_some(),
        }
    }

    /// The selected services, sorted by name.
    pub(super) fn services<'a>(&self, call: &'a Call) -> impl Iterator<Item = Resource<'a>> {
        call.policy()
            .services()
            .filter(|service| self.selects(*service))
    }

    fn selects(&self, service: Resource<'_>) -> bool {
        !self.is_given
            || service
                .service()
                .is_some_and(|record| self.types.contains(&record.service_type))
    }
}
