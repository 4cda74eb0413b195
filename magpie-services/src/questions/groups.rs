//! What it takes to draw a group of layers.

use magpie_core::{Extent, KnownLayer, Permission, Resource, Topic};

use super::Questions;

/// Only a group that holds itself nests deeper.
const MOST_LEVELS: usize = 32;
/// Groups that share their members can come to far more than the inventory holds.
const MOST_MEMBERS: usize = 100_000;

/// Asks about layers of an inventory, which may be groups.
///
/// A group is allowed if every member is, or if its own name is and no deny wins on a member. A deny on
/// the group refuses it.
///
/// ```
/// use magpie_core::{Inventory, InventoryRecord, Permission};
/// use magpie_services::{Groups, Questions, ServiceTypes, Site, SiteFile};
///
/// let file = SiteFile::parse("site.yml", b"
/// providers: {maps: {url: 'http://backend', type: ows}}
/// permissions: [{service: maps, resource: roads, permission: getmap, group: anonymous}]
/// ")?;
/// let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
/// let service = site.policy().service_named("maps").ok_or("no such service")?;
/// let mut record = InventoryRecord::default();
/// record.add_member("basemap", "roads");
/// let inventory = Inventory::from(record);
///
/// let mut asked = Questions::default();
/// let basemap = inventory.layer("basemap").ok_or("no such group")?;
/// Groups::new(service, Permission::GET_MAP).ask_about(basemap, &mut asked, &mut |layer, asked| {
///     asked.walk(Permission::GET_MAP, service, &[layer.name()]);
/// });
/// assert!(asked.judge(site.policy().anonymous()).is_allowed());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Groups<'a> {
    service: Resource<'a>,
    permission: Permission,
    level: usize,
    member_count: usize,
    remembers: bool,
}

impl<'a> Groups<'a> {
    /// For one operation of one request. What cannot be named needs `permission` on the whole service.
    pub fn new(service: Resource<'a>, permission: Permission) -> Self {
        Self {
            service,
            permission,
            level: 0,
            member_count: 0,
            remembers: false,
        }
    }

    /// Says whether a member stands for the same resources in every request, so that they need be found only once.
    pub(crate) fn remembering(self, remembers: bool) -> Self {
        Self { remembers, ..self }
    }

    /// Asks about a layer and all that it draws. `ask_by_name` asks about the resources that one layer
    /// or group stands for.
    pub fn ask_about<'i>(
        &mut self,
        layer: KnownLayer<'i>,
        asked: &mut Questions,
        ask_by_name: &mut impl FnMut(KnownLayer<'i>, &mut Questions),
    ) {
        if layer.has_own_data() {
            ask_by_name(layer, asked);
        }
        if !layer.is_group() {
            return;
        }
        let mut by_name = Questions::default();
        ask_by_name(layer, &mut by_name);

        let mut by_members = Questions::default();
        self.member_count += layer.members().len();
        let is_too_large = self.level == MOST_LEVELS || self.member_count > MOST_MEMBERS;
        if is_too_large || layer.has_unknown_members() {
            by_members.ask(self.permission, self.service, Extent::Whole);
        }
        if !is_too_large {
            let mut ask_about_layers = |asked: &mut Questions| {
                for member in layer.members().filter(|member| !member.is_group()) {
                    ask_by_name(member, asked);
                }
            };
            if self.remembers {
                by_members.ask_remembered(
                    self.permission,
                    self.service,
                    layer,
                    Topic::Members,
                    ask_about_layers,
                );
            } else {
                ask_about_layers(&mut by_members);
            }
            self.level += 1;
            for member in layer.members().filter(|member| member.is_group()) {
                self.ask_about(member, &mut by_members, ask_by_name);
            }
            self.level -= 1;
        }
        asked.ask_either(by_name, by_members);
    }
}
