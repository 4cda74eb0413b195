//! Only what we understand passes.
//!
//! Each part of a request is judged, inert or unknown, as the [tables](super::tables) say. An unknown
//! part needs an unrestricted caller. A key that is in no table is most often a web map's own, so it
//! still passes if its value is harmless.

use std::collections::BTreeSet;

use magpie_core::{Extent, GatewayOptions, Permission, Question, Resource};
use smallvec::SmallVec;

use super::cookies::parameter_among;
use super::message::Message;
use super::names::trim;
use super::parameters::is_plain_key;
use super::pins::Pins;
use super::protocol::{Protocol, is_endpoint_operation};
use super::tables::{Class, Key, KnownKey, Source, Table};
use super::words::{is_number, is_url_or_xml, words_of};
use crate::{Questions, Refusal, Request};

const DECLARE_IT: &str = "if it is harmless, list it in the service's gateway.extra_parameters";
const PIN_IT: &str =
    "put it in the service's url, or list it in the service's gateway.extra_parameters";
pub(super) const NO_OPTION: &str = "no option lets it pass";
/// How many words of unlisted parameters are looked up in the tree, for one message.
const MOST_WORDS: usize = 64;

/// The operations by which ncWMS gives a layer's values along a line, in time or in depth.
const NCWMS_PLOTS: &[(&str, Permission)] = &[
    ("gettimeseries", Permission::GET_FEATURE_INFO),
    ("getverticalprofile", Permission::GET_FEATURE_INFO),
    ("gettransect", Permission::GET_FEATURE_INFO),
];

/// Finds the resources under a service that a word may name.
pub(crate) type Finder = for<'a> fn(Resource<'a>, &str) -> Vec<Resource<'a>>;

/// What a service type tells of itself, so that the parts of its requests can be vetted.
pub(crate) struct Vetting<'a> {
    pub(crate) service: Resource<'a>,
    /// What an unrestricted caller holds.
    permissions_in_use: &'a [Permission],
    find: Finder,
    /// Whether the type judges the keys that only ncWMS has.
    is_ncwms: bool,
    /// What `strict_parameters` is if the service does not say.
    is_strict_by_default: bool,
    options: Option<&'a GatewayOptions>,
    pins: Pins<'a>,
}

/// A message, read as one protocol.
#[derive(Clone, Copy)]
pub(crate) struct Purpose<'a> {
    pub(crate) table: Table,
    /// Its operations, if they are known.
    pub(crate) operations: &'a [Permission],
    /// What the caller must hold on a resource that an unlisted parameter names.
    pub(crate) needed: &'a [Permission],
}

impl<'a> Purpose<'a> {
    /// For a type whose permissions are the operations.
    pub(crate) fn of(table: Table, operations: &'a [Permission]) -> Self {
        Self {
            table,
            operations,
            needed: operations,
        }
    }
}

/// A parameter, or an attribute of an XML root, which QGIS Server takes for one.
struct Part<'a> {
    kind: &'static str,
    name: &'a str,
    value: &'a str,
}

impl Part<'_> {
    fn refusal(&self, remedy: &'static str) -> Refusal {
        Refusal::unknown(self.kind, self.name, remedy)
    }
}

impl<'a> Vetting<'a> {
    pub(crate) fn new(
        service: Resource<'a>,
        permissions_in_use: &'a [Permission],
        find: Finder,
    ) -> Self {
        let record = service.service();
        Self {
            service,
            permissions_in_use,
            find,
            is_ncwms: false,
            is_strict_by_default: false,
            options: record.map(|record| &record.gateway),
            pins: Pins::of(record.map_or("", |record| &record.url)),
        }
    }

    pub(crate) fn for_ncwms(self) -> Self {
        Self {
            is_ncwms: true,
            ..self
        }
    }

    pub(crate) fn strict_by_default(self) -> Self {
        Self {
            is_strict_by_default: true,
            ..self
        }
    }

    /// The value that the service's URL gives a parameter.
    pub(crate) fn pinned(&self, key: &str) -> Option<String> {
        self.pins.value_of(key)
    }

    /// Notes that something in the request is not understood.
    pub(crate) fn not_understood(&self, cause: Refusal, asked: &mut Questions) {
        asked.ask_for_unrestricted(self.service, self.permissions_in_use, cause);
    }

    /// The operations of a message to a service that speaks one protocol. One that the service does not
    /// offer is not understood.
    pub(crate) fn operations(
        &self,
        message: &Message<'_>,
        protocol: Protocol,
        asked: &mut Questions,
    ) -> Result<SmallVec<[Permission; 2]>, Refusal> {
        let aliases = if self.is_ncwms { NCWMS_PLOTS } else { &[] };
        let operations = message.operations_among(protocol, self.permissions_in_use, aliases)?;
        if let Some(cause) = operations.not_understood {
            self.not_understood(cause, asked);
        }
        Ok(operations.offered)
    }

    /// For a type that may stand before MapServer.
    pub(crate) fn check_cookies(&self, request: &Request<'_>, asked: &mut Questions) {
        asked.takes_cookies = true;
        if let Some(name) = parameter_among(request.cookies()) {
            let remedy = "the proxy route removes such a cookie, and lets the request pass";
            self.not_understood(Refusal::unknown("cookie", &name, remedy), asked);
        }
    }

    /// Checks what holds whatever the message's protocol is.
    pub(crate) fn check_shape(
        &self,
        message: &Message<'_>,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        for parameter in message.parameters.iter() {
            // MapServer decodes a pair before it looks for the `=`, so this may be any parameter.
            if parameter.known.is_none() && parameter.name.contains('=') {
                self.not_understood(
                    Refusal::unknown("parameter", &parameter.name, NO_OPTION),
                    asked,
                );
            }
        }
        for key in [Key::Service, Key::Request] {
            let has_blank = message.parameters.values_or_blanks(key).any(str::is_empty);
            // A backend that obeys the empty one has left the protocol that we judged.
            if has_blank && message.parameters.has(key) {
                let name = if key == Key::Service {
                    "service"
                } else {
                    "request"
                };
                self.not_understood(Refusal::unknown("empty parameter", name, NO_OPTION), asked);
            }
        }
        if self.pins.is_empty() {
            return Ok(());
        }
        for parameter in message.parameters.iter() {
            self.pins.repeats(&parameter.name, &parameter.value())?;
        }
        for attribute in message.root_attributes() {
            self.pins.repeats(&attribute.name, &attribute.value)?;
        }
        Ok(())
    }

    /// Checks each parameter and root attribute against the protocol's table. Call it once the
    /// message's own names have been asked about.
    pub(crate) fn check_parts(
        &self,
        message: &Message<'_>,
        purpose: Purpose<'_>,
        asked: &mut Questions,
    ) {
        let mut words_left = MOST_WORDS;
        for parameter in message.parameters.iter() {
            let class = self.class_of(parameter.known, purpose);
            if !matches!(class, Some(Class::Judged(_) | Class::Inert)) {
                let part = Part {
                    kind: "parameter",
                    name: &parameter.name,
                    value: &parameter.value(),
                };
                self.check_other(&part, class, purpose, &mut words_left, asked);
            }
        }
        for attribute in message.root_attributes() {
            let part = Part {
                kind: "XML attribute",
                name: &attribute.name,
                value: &attribute.value,
            };
            let known = KnownKey::named(part.name);
            match self.class_of(known, purpose) {
                Some(Class::Inert) => {}
                Some(Class::Judged(_)) if attribute.is_understood() => {}
                // It would replace the operation or the names that were judged.
                _ if known.is_some_and(|known| known.judged_as.is_some()) => {
                    self.not_understood(part.refusal(NO_OPTION), asked);
                }
                class => self.check_other(&part, class, purpose, &mut words_left, asked),
            }
        }
    }

    /// `None` if the key is in no row that holds here.
    fn class_of(&self, known: Option<&KnownKey>, purpose: Purpose<'_>) -> Option<Class> {
        let row = known?.row(purpose.table)?;
        let is_judged_elsewhere =
            row.source == Source::NcWms && row.class != Class::Inert && !self.is_ncwms;
        (row.holds_for(purpose.operations) && !is_judged_elsewhere).then_some(row.class)
    }

    /// Checks a part that is neither judged nor inert.
    fn check_other(
        &self,
        part: &Part<'_>,
        class: Option<Class>,
        purpose: Purpose<'_>,
        words_left: &mut usize,
        asked: &mut Questions,
    ) {
        if asked.needs_unrestricted() || self.is_declared(part) {
            return;
        }
        let value = trim(part.value);
        let chosen = self.options.and_then(|options| options.strict_parameters);
        let is_strict = chosen.unwrap_or(self.is_strict_by_default);
        if class == Some(Class::Project) {
            self.not_understood(part.refusal(PIN_IT), asked);
        } else if class.is_some() || !is_plain_key(part.name) {
            self.not_understood(part.refusal(DECLARE_IT), asked);
        } else if is_number(value) {
            // It defeats a cache.
        } else if is_strict || is_url_or_xml(value) {
            self.not_understood(part.refusal(DECLARE_IT), asked);
        } else {
            self.check_words(part, purpose, words_left, asked);
        }
    }

    /// Whether the site has pinned the part, or declared it inert.
    fn is_declared(&self, part: &Part<'_>) -> bool {
        let extra = self
            .options
            .map_or(&[][..], |options| &options.extra_parameters);
        extra.iter().any(|key| key.eq_ignore_ascii_case(part.name))
            || self.pins.repeats(part.name, part.value) == Ok(true)
    }

    /// The value may fill a variable of a map file, so the caller must be allowed whatever it names.
    fn check_words(
        &self,
        part: &Part<'_>,
        purpose: Purpose<'_>,
        words_left: &mut usize,
        asked: &mut Questions,
    ) {
        let mut needed = purpose.needed.to_vec();
        needed.retain(|operation| !is_endpoint_operation(*operation));
        if needed.is_empty() {
            return;
        }
        let Some(words) = words_of(part.value, *words_left) else {
            self.not_understood(part.refusal(DECLARE_IT), asked);
            return;
        };
        *words_left -= words.len();

        let in_use: BTreeSet<_> = asked
            .named()
            .iter()
            .map(|question| question.resource)
            .collect();
        let mut questions = Vec::new();
        for resource in words
            .into_iter()
            .flat_map(|word| (self.find)(self.service, word))
        {
            // To use a layer is to use its workspace.
            if resource
                .children()
                .any(|child| in_use.contains(&child.id()))
            {
                continue;
            }
            for permission in &needed {
                questions.push(Question::new(*permission, resource.id(), Extent::Exact));
            }
        }
        if !questions.is_empty() {
            asked.ask_or_refuse(questions, part.refusal(DECLARE_IT));
        }
    }
}
