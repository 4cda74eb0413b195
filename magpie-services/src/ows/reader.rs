//! Reading the requests of a server that has all its layers at one endpoint.

use magpie_core::{Extent, Permission, Resource};
use smallvec::SmallVec;

use super::body::{Bodies, for_each_message};
use super::message::Message;
use super::names::Names;
use super::print;
use super::protocol::{Protocol, is_endpoint_operation, is_listing_operation};
use super::tables::PRINT;
use super::vetting::{Finder, Purpose, Vetting};
use crate::refusal::excerpt;
use crate::{Questions, Refusal, Request};

/// The operations that backends add to WMS, with the nearest permission.
const WMS_EXTRAS: [(&str, Permission, Reach); 11] = [
    ("map", Permission::GET_MAP, Reach::Named),
    ("feature_info", Permission::GET_FEATURE_INFO, Reach::Named),
    ("capabilities", Permission::GET_CAPABILITIES, Reach::Named),
    (
        "getlegendgraphics",
        Permission::GET_LEGEND_GRAPHIC,
        Reach::Named,
    ),
    ("getstyles", Permission::GET_LEGEND_GRAPHIC, Reach::Named),
    ("getstyle", Permission::GET_LEGEND_GRAPHIC, Reach::Named),
    ("getmetadata", Permission::DESCRIBE_LAYER, Reach::Named),
    ("getprint", Permission::GET_MAP, Reach::Printed),
    ("getprojectsettings", Permission::GET_MAP, Reach::Everything),
    ("getcontext", Permission::GET_MAP, Reach::Everything),
    (
        "getschemaextension",
        Permission::GET_CAPABILITIES,
        Reach::Nothing,
    ),
];

/// Which layers an operation touches.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Named,
    Printed,
    Everything,
    Nothing,
}

/// Reads the parameters and the body of a request in every way that QGIS Server, MapServer or MapProxy could.
///
/// It asks about the operations that concern the whole endpoint, and lets a part that is not understood
/// pass only for an unrestricted caller. The type only says which resources a name stands for.
///
/// ```
/// use magpie_core::{Extent, Permission, Resource};
/// use magpie_services::ows::{Protocol, Reader};
/// use magpie_services::{Questions, Refusal, Request};
///
/// fn ask(request: &Request, service: Resource, asked: &mut Questions) -> Result<(), Refusal> {
///     let reader = Reader::new(service, &[Protocol::Wms], Protocol::Wms.permissions());
///     reader.read(request, asked, |operation, asked| {
///         for layer in operation.names() {
///             asked.walk(operation.permission(), service, &[layer]);
///         }
///     })
/// }
/// ```
pub struct Reader<'a> {
    protocols: &'a [Protocol],
    /// What stands for every permission on named things, if anything does.
    only_permission: Option<Permission>,
    pub(crate) vetting: Vetting<'a>,
}

/// One operation on named layers or processes. [`Reader`] has an example.
#[derive(Debug)]
pub struct Operation {
    protocol: Protocol,
    permission: Permission,
    names: Names,
}

impl Operation {
    /// Its protocol.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// What it needs on each thing that it names.
    pub fn permission(&self) -> Permission {
        self.permission
    }

    /// The names, decoded and trimmed, with any prefix.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(|name| name.text.as_str())
    }

    /// Further readings of the same text, which count only where the backend has a layer of that name.
    pub fn possible_names(&self) -> impl Iterator<Item = &str> {
        self.names.possible()
    }
}

impl<'a> Reader<'a> {
    /// For a service that speaks these protocols. An unrestricted caller is one who holds all of
    /// `permissions` on the whole of it.
    pub fn new(
        service: Resource<'a>,
        protocols: &'a [Protocol],
        permissions: &'a [Permission],
    ) -> Self {
        Self::finding(service, protocols, permissions, |service, word| {
            service.children_like(word).collect()
        })
    }

    pub(crate) fn finding(
        service: Resource<'a>,
        protocols: &'a [Protocol],
        permissions: &'a [Permission],
        find: Finder,
    ) -> Self {
        Self {
            protocols,
            only_permission: None,
            vetting: Vetting::new(service, permissions, find).strict_by_default(),
        }
    }

    /// For a type in which one permission opens every operation on a layer.
    #[must_use]
    pub fn needing(self, permission: Permission) -> Self {
        Self {
            only_permission: Some(permission),
            ..self
        }
    }

    /// Calls `ask` for each operation on named things. One that may also reach things that it does not
    /// name has been asked about for the whole service. The path is not read.
    pub fn read(
        &self,
        request: &Request<'_>,
        asked: &mut Questions,
        mut ask: impl FnMut(&Operation, &mut Questions),
    ) -> Result<(), Refusal> {
        self.vetting.check_cookies(request, asked);
        for_each_message(
            request,
            Bodies::Xml,
            &self.vetting,
            asked,
            |message, asked| self.read_message(message, asked, &mut ask),
        )
    }

    pub(crate) fn read_message(
        &self,
        message: &Message<'_>,
        asked: &mut Questions,
        ask: &mut impl FnMut(&Operation, &mut Questions),
    ) -> Result<(), Refusal> {
        message.parameters.refuse_other_modes()?;
        if message.operations.is_empty() {
            self.vetting.not_understood(Refusal::NoOperation, asked);
        }
        for protocol in self.protocols_of(message)? {
            // QGIS Server takes the root's attributes for the parameters of these.
            if protocol.has_groups() && !message.is_parameters() {
                let cause = Refusal::unreadable("WMS and WMTS take no XML body here");
                self.vetting.not_understood(cause, asked);
            }
            for word in &message.operations {
                match operation_named(protocol, word) {
                    Some((permission, reach)) => {
                        self.read_operation(message, protocol, permission, reach, asked, ask)?;
                    }
                    None => {
                        let cause = Refusal::Operation(excerpt(word).to_ascii_lowercase());
                        self.vetting.not_understood(cause, asked);
                    }
                }
            }
        }
        Ok(())
    }

    /// The protocols that a message may be taken for. All of them must be switched on.
    fn protocols_of(&self, message: &Message<'_>) -> Result<SmallVec<[Protocol; 2]>, Refusal> {
        let mut words = message.services.clone();
        if words.is_empty() && !message.operations.is_empty() {
            // Only WMS may leave `service` out of its parameters. An XML root says enough by its name.
            let has_operations = |protocol: &&Protocol| {
                let mut operations = message.operations.iter();
                !protocol.has_groups() && operations.all(|word| protocol.operation(word).is_some())
            };
            let by_root = self.protocols.iter().find(has_operations);
            let implied = by_root.filter(|_| !message.is_parameters());
            words.push(implied.unwrap_or(&Protocol::Wms).as_str());
        }
        let offered = |word: &&str| {
            let protocol = Protocol::named(word).filter(|it| self.protocols.contains(it));
            protocol.ok_or_else(|| Refusal::Protocol(excerpt(word).to_ascii_lowercase()))
        };
        words.iter().map(offered).collect()
    }

    fn read_operation(
        &self,
        message: &Message<'_>,
        protocol: Protocol,
        permission: Permission,
        reach: Reach,
        asked: &mut Questions,
        ask: &mut impl FnMut(&Operation, &mut Questions),
    ) -> Result<(), Refusal> {
        if is_listing_operation(permission) && reach != Reach::Nothing {
            asked.expect_listing();
        } else {
            asked.expect_links();
        }
        let is_endpoint = is_endpoint_operation(permission);
        if is_endpoint {
            asked.ask(permission, self.vetting.service, Extent::Exact);
        } else {
            let mut names = message.names(protocol)?;
            refuse_external_layers(&names)?;
            names.open_if(reach == Reach::Everything);
            names.open_if(reach == Reach::Printed && print::draws_everything(message.parameters));
            names.open_if(permission == Permission::GET_GML_OBJECT);
            self.ask_about(protocol, permission, names, asked, ask);
        }
        if protocol == Protocol::Wfs {
            message.repeat_type_names(asked);
        }
        let purpose = Purpose {
            table: protocol.table(),
            operations: match reach {
                Reach::Printed => &[PRINT, permission],
                _ => &[permission],
            },
            needed: &[self
                .only_permission
                .filter(|_| !is_endpoint)
                .unwrap_or(permission)],
        };
        self.vetting.check_parts(message, purpose, asked);
        Ok(())
    }

    pub(crate) fn ask_about(
        &self,
        protocol: Protocol,
        permission: Permission,
        names: Names,
        asked: &mut Questions,
        ask: &mut impl FnMut(&Operation, &mut Questions),
    ) {
        let permission = self.only_permission.unwrap_or(permission);
        if !names.is_pinned() {
            asked.ask(permission, self.vetting.service, Extent::Whole);
        }
        let operation = Operation {
            protocol,
            permission,
            names,
        };
        ask(&operation, asked);
    }
}

fn operation_named(protocol: Protocol, word: &str) -> Option<(Permission, Reach)> {
    if let Some(permission) = protocol.operation(word) {
        return Some((permission, Reach::Named));
    }
    let mut extras = WMS_EXTRAS.into_iter();
    let (_, permission, reach) = extras.find(|(name, ..)| name.eq_ignore_ascii_case(word))?;
    (protocol == Protocol::Wms).then_some((permission, reach))
}

/// QGIS Server would fetch such a layer from whatever address the request gives.
fn refuse_external_layers(names: &Names) -> Result<(), Refusal> {
    let is_external = |name: &str| {
        let prefix = name.split_once(':').map(|(prefix, _)| prefix);
        prefix.is_some_and(|prefix| prefix.eq_ignore_ascii_case("EXTERNAL_WMS"))
    };
    if names.iter().any(|name| is_external(&name.text)) {
        return Err(Refusal::unreadable("it asks the backend to fetch a layer"));
    }
    Ok(())
}
