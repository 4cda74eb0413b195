//! The resource tree.

use std::fmt;
use std::sync::Arc;

use compact_str::CompactString;
use rpds::RedBlackTreeMapSync;

use super::memo::Memo;
use crate::collections::{Children, FEW, IdMap, SmallMap};
use crate::{
    Access, Extent, Grant, Holder, Inventory, Period, Permission, PermissionSet, ResourceId,
    ResourceType, Scope, Service, fold_name,
};

/// A service, or a node in the tree under one, borrowed from a [`Policy`](crate::Policy).
///
/// ```
/// # use magpie_core::*;
/// # let mut policy = Policy::new();
/// # let ann = UserId::new(1);
/// # let staff = GroupId::new(1);
/// # let [tds, climate, secret] = [1, 2, 3].map(ResourceId::new);
/// # for change in [
/// #     Change::CreateUser(User::new(ann, "ann", "ann@example.org")),
/// #     Change::CreateGroup(Group::new(staff, "staff")),
/// #     Change::AddMember(ann, staff),
/// #     Change::create_service(tds, "tds", Service::new("thredds", "http://localhost:8080")),
/// #     Change::create_resource(climate, tds, "climate", ResourceType::Directory),
/// #     Change::create_resource(secret, climate, "secret.nc", ResourceType::File),
/// # ] { policy.apply(&change)?; }
/// let file = policy.resource_at("tds/climate/secret.nc").ok_or("no such file")?;
/// assert_eq!((file.resource_type(), file.depth(), file.root().name()), (ResourceType::File, 2, "tds"));
///
/// let paths: Vec<_> = file.root().subtree().map(Resource::path).collect();
/// assert_eq!(paths, ["tds", "tds/climate", "tds/climate/secret.nc"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Resource<'a> {
    pub(super) forest: &'a Forest,
    pub(crate) node: &'a Node,
}

/// The trees of all services: the part of a policy that a [`Resource`] borrows.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Forest {
    pub(super) nodes: IdMap<Node>,
    /// The settings of each service, by the id of its root.
    pub(super) services: IdMap<Arc<Service>>,
    /// What is known of each service's backend, by the same id.
    pub(super) inventories: IdMap<(ResourceId, Arc<Inventory>)>,
    /// When each dated grant counts. They are few, so the nodes keep no room for it.
    pub(super) periods: RedBlackTreeMapSync<(ResourceId, Holder, Permission), Period>,
    pub(super) memo: Memo,
}

impl Forest {
    pub(super) fn resource(&self, id: ResourceId) -> Option<Resource<'_>> {
        let node = self.nodes.get(id.get())?;
        Some(Resource { forest: self, node })
    }
}

/// What a policy stores of one resource.
#[derive(Clone, PartialEq)]
pub(crate) struct Node {
    pub(crate) id: ResourceId,
    pub(crate) parent: Option<ResourceId>,
    pub(crate) root: ResourceId,
    pub(crate) depth: u8,
    pub(crate) resource_type: ResourceType,
    pub(crate) name: CompactString,
    pub(crate) display_name: Option<Arc<String>>,
    pub(crate) children: Children,
    /// The [`Holder::bit`] of each grant, so that a decision seldom reads grants that are not the
    /// caller's.
    pub(crate) holder_bits: u32,
    pub(crate) grants: SmallMap<(Holder, Permission), Terms>,
}

/// What a node stores of a grant, beside its holder and name.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Terms {
    pub(crate) access: Access,
    pub(crate) scope: Scope,
    pub(crate) is_dated: bool,
}

impl Node {
    /// Brings `holder_bits` up to date after a change to `grants`.
    pub(super) fn note_holders(&mut self) {
        // With many grants nearly every bit would be set, and going over them all would slow each
        // write.
        self.holder_bits = if self.grants.len() > FEW {
            u32::MAX
        } else {
            let holders = self.grants.iter().map(|((holder, _), _)| holder);
            holders.fold(0, |bits, holder| bits | holder.bit())
        };
    }
}

impl<'a> Resource<'a> {
    /// Its id.
    pub fn id(self) -> ResourceId {
        self.node.id
    }

    /// Its name in requests.
    pub fn name(self) -> &'a str {
        &self.node.name
    }

    /// Its name for people.
    pub fn display_name(self) -> &'a str {
        self.node
            .display_name
            .as_deref()
            .map_or(self.name(), String::as_str)
    }

    /// Its type.
    pub fn resource_type(self) -> ResourceType {
        self.node.resource_type
    }

    /// Levels under its service, which is at 0.
    pub fn depth(self) -> usize {
        self.node.depth.into()
    }

    /// The resource above it. A service has none.
    pub fn parent(self) -> Option<Self> {
        self.forest.resource(self.node.parent?)
    }

    /// The service at the root of its tree, which may be itself.
    pub fn root(self) -> Self {
        self.forest.resource(self.node.root).unwrap_or(self)
    }

    /// The settings of the service, if this resource is one.
    pub fn service(self) -> Option<&'a Service> {
        self.forest.services.get(self.id().get()).map(Arc::as_ref)
    }

    /// What is known of the backend, if this resource is a service and anything is.
    pub fn inventory(self) -> Option<&'a Inventory> {
        let inventory = self.forest.inventories.get(self.id().get());
        inventory.map(|(_, inventory)| &**inventory)
    }

    /// Itself, then each resource above it, up to the service.
    pub fn ancestors(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |resource| resource.parent())
    }

    /// The service, then each resource down to this one.
    pub fn lineage(self) -> Vec<Self> {
        let mut lineage: Vec<_> = self.ancestors().collect();
        lineage.reverse();
        lineage
    }

    /// The names from the service down, joined by `/`.
    pub fn path(self) -> String {
        let names: Vec<_> = self.lineage().into_iter().map(Self::name).collect();
        names.join("/")
    }

    /// Its children, sorted by name without regard to case.
    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node
            .children
            .ids()
            .filter_map(|id| self.forest.resource(id))
    }

    /// Whether anything is registered under it.
    pub fn has_children(self) -> bool {
        !self.node.children.is_empty()
    }

    /// Itself and everything under it, parents first.
    pub fn subtree(self) -> impl Iterator<Item = Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            let first_child = pending.len();
            pending.extend(next.children());
            // The stack is taken from its end, so the first child must be last.
            pending.get_mut(first_child..)?.reverse();
            Some(next)
        })
    }

    /// The child with exactly this name.
    pub fn child(self, name: &str) -> Option<Self> {
        self.candidates(&fold_name(name))
            .find(|child| child.name() == name)
    }

    /// The children whose folded name may be this.
    fn candidates(self, folded: &str) -> impl Iterator<Item = Self> + use<'a> {
        let ids = self.node.children.candidates(folded);
        ids.filter_map(|id| self.forest.resource(id))
    }

    /// The children with this name when case and Unicode normalisation are ignored.
    pub fn children_like(self, name: &str) -> impl Iterator<Item = Self> {
        let folded = fold_name(name);
        let candidates = self.candidates(&folded);
        candidates.filter(move |child| fold_name(child.name()) == folded)
    }

    /// The children that a request means by `name`: the one spelled exactly so, or else all that
    /// are like it.
    pub fn children_meant(self, name: &str) -> impl Iterator<Item = Self> {
        let exact = self.child(name);
        let alike = match exact {
            Some(_) => None,
            None => Some(self.children_like(name)),
        };
        exact.into_iter().chain(alike.into_iter().flatten())
    }

    /// Whether a name that fits a child only when case is ignored may be something else to the
    /// backend, as its service's option `case_sensitive` says.
    pub fn may_tell_apart(self, name: &str) -> bool {
        let is_case_sensitive = |service: &Service| service.gateway.case_sensitive;
        self.child(name).is_none() && self.root().service().is_some_and(is_case_sensitive)
    }

    /// Goes down one child for each name, and reports where that ends: [`Extent::Exact`] if every
    /// name was found or a file was reached, else [`Extent::Below`] the last resource found. It
    /// ends in several places when a name fits several children.
    ///
    /// ```
    /// # use magpie_core::*;
    /// # let mut policy = Policy::new();
    /// # let ann = UserId::new(1);
    /// # let staff = GroupId::new(1);
    /// # let [tds, climate, secret] = [1, 2, 3].map(ResourceId::new);
    /// # for change in [
    /// #     Change::CreateUser(User::new(ann, "ann", "ann@example.org")),
    /// #     Change::CreateGroup(Group::new(staff, "staff")),
    /// #     Change::AddMember(ann, staff),
    /// #     Change::create_service(tds, "tds", Service::new("thredds", "http://localhost:8080")),
    /// #     Change::create_resource(climate, tds, "climate", ResourceType::Directory),
    /// #     Change::create_resource(secret, climate, "secret.nc", ResourceType::File),
    /// # ] { policy.apply(&change)?; }
    /// let service = policy.service_named("tds").ok_or("no such service")?;
    /// let mut ends = Vec::new();
    /// service.walk(&["Climate", "new.nc"], &mut |resource, extent| ends.push((resource.name(), extent)));
    /// assert_eq!(ends, [("climate", Extent::Below)]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn walk(self, names: &[impl AsRef<str>], reached: &mut impl FnMut(Self, Extent)) {
        let (name, rest) = match names.split_first() {
            Some(split) if self.resource_type() != ResourceType::File => split,
            _ => return reached(self, Extent::Exact),
        };
        let folded = fold_name(name.as_ref());
        let mut candidates = self.candidates(&folded).peekable();
        if candidates.peek().is_none() {
            return reached(self, Extent::Below);
        }
        if let Some(child) = candidates.find(|child| child.name() == name.as_ref()) {
            return child.walk(rest, reached);
        }
        let mut found = false;
        for child in self.children_like(name.as_ref()) {
            found = true;
            child.walk(rest, reached);
        }
        if !found || self.may_tell_apart(name.as_ref()) {
            reached(self, Extent::Below);
        }
    }

    /// Every grant on this very resource, whatever its dates.
    pub fn grants(self) -> impl Iterator<Item = Grant> {
        let stored = self.node.grants.iter();
        stored.map(move |(&(holder, name), terms)| self.whole_grant(holder, name, *terms))
    }

    /// What `holder` has of that name on this very resource, whatever its dates.
    pub fn grant(self, holder: Holder, name: Permission) -> Option<Grant> {
        let terms = self.node.grants.get(&(holder, name))?;
        Some(self.whole_grant(holder, name, *terms))
    }

    fn whole_grant(self, holder: Holder, name: Permission, terms: Terms) -> Grant {
        let permission = PermissionSet::new(name, terms.access, terms.scope);
        Grant::new(holder, self.id(), permission).during(self.period_of(holder, name, terms))
    }

    pub(crate) fn period_of(self, holder: Holder, name: Permission, terms: Terms) -> Period {
        if !terms.is_dated {
            return Period::ALWAYS;
        }
        let period = self.forest.periods.get(&(self.id(), holder, name));
        period.copied().unwrap_or_default()
    }
}

impl fmt::Debug for Resource<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {:?} ({})",
            self.resource_type(),
            self.path(),
            self.id()
        )
    }
}
