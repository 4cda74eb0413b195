//! The messages in a request. Backends differ on whether the query or the body counts, so each must be allowed.

use std::collections::BTreeSet;

use magpie_core::Permission;

use super::document::{self, Document};
use super::{Key, Names, Parameters, Protocol, json};
use crate::refusal::excerpt;
use crate::xml::looks_like_xml;
use crate::{Refusal, Request};

const FORM: &str = "application/x-www-form-urlencoded";

/// The kinds of body that a service type reads, besides forms.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Bodies {
    FormOnly,
    Xml,
    XmlAndJson,
}

/// One way in which a backend could read the request.
pub(crate) struct Message<'a> {
    pub(crate) parameters: &'a Parameters<'a>,
    document: Option<&'a Document>,
    nested: &'a [Document],
    pub(crate) is_json: bool,
}

pub(crate) fn for_each_message(
    request: &Request<'_>,
    bodies: Bodies,
    mut judge: impl FnMut(&Message<'_>) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    let query = Parameters::parse(request.query().as_bytes());
    let query_alone = Message::of(query.check()?);
    let body = request.body();
    if body.is_empty() {
        return judge(&query_alone);
    }
    let content_type = request.content_type().to_ascii_lowercase();
    refuse_opaque(&content_type, request.content_encoding())?;
    // PyWPS looks for the word anywhere in the header, and GeoServer and MapServer compare only its start.
    let (is_json, may_be_form) = (
        content_type.contains("json"),
        content_type.contains("urlencoded"),
    );
    let is_form = content_type
        .split(';')
        .next()
        .is_some_and(|media_type| media_type.trim() == FORM);
    let is_xml = !is_json && looks_like_xml(body);

    let documents = match bodies {
        Bodies::XmlAndJson if is_json && !may_be_form => vec![json::read(body)?],
        _ if is_json => return Err(Refusal::unreadable("this service takes no JSON body")),
        Bodies::FormOnly if is_xml => {
            return Err(Refusal::unreadable("this service takes no XML body"));
        }
        _ if is_xml => document::read(body)?,
        // A lenient parser skips what precedes the first tag.
        _ if !is_form && body.contains(&b'<') => {
            return Err(Refusal::unreadable("the body is neither XML nor a form"));
        }
        _ => Vec::new(),
    };
    if let Some((document, nested)) = documents.split_first() {
        judge(&Message {
            parameters: &query,
            document: Some(document),
            nested,
            is_json,
        })?;
    }
    if may_be_form || documents.is_empty() {
        let merged = query.clone().and(body);
        if !is_xml || merged.has(Key::Request) {
            judge(&Message::of(merged.check()?))?;
        }
    }
    let repeats_root = |operation: &str| {
        documents
            .first()
            .is_some_and(|it| it.operation.eq_ignore_ascii_case(operation))
    };
    let body_overrides = is_form || (is_xml && query.values(Key::Request).all(repeats_root));
    if request.method() != "POST" || (query.has(Key::Request) && !body_overrides) {
        judge(&query_alone)?;
    }
    Ok(())
}

fn refuse_opaque(content_type: &str, content_encoding: &str) -> Result<(), Refusal> {
    if !content_encoding.trim().is_empty()
        && !content_encoding.trim().eq_ignore_ascii_case("identity")
    {
        return Err(Refusal::unreadable("the body has a Content-Encoding"));
    }
    if content_type.contains("multipart") {
        return Err(Refusal::unreadable("the body is multipart"));
    }
    // A servlet container decodes the body by this parameter, and in EBCDIC or UTF-7 it would say something else.
    for rest in content_type.split("charset").skip(1) {
        let label = rest
            .split(';')
            .next()
            .unwrap_or_default()
            .trim_matches([' ', '\t', '=', '"', '\'']);
        let is_plain = encoding_rs::Encoding::for_label(label.as_bytes()).is_some_and(|it| {
            it == encoding_rs::UTF_8
                || it.is_single_byte()
                || (label.starts_with("utf-16") && !content_type.contains(FORM))
        });
        if !is_plain {
            return Err(Refusal::unreadable(format!(
                "the charset {label:?} is not supported"
            )));
        }
    }
    Ok(())
}

impl<'a> Message<'a> {
    fn of(parameters: &'a Parameters<'a>) -> Self {
        Self {
            parameters,
            document: None,
            nested: &[],
            is_json: false,
        }
    }

    /// Whether it is made of parameters alone.
    pub(crate) fn is_parameters(&self) -> bool {
        self.document.is_none()
    }

    /// The operations inside an `Execute`, which GeoServer runs too.
    pub(crate) fn nested(&self, parameters: &'a Parameters<'a>) -> impl Iterator<Item = Self> {
        self.nested.iter().map(|document| Self {
            document: Some(document),
            ..Self::of(parameters)
        })
    }

    /// The distinct operations that it names, in lower case. There may be none.
    pub(crate) fn operations(&self) -> BTreeSet<String> {
        match self.document {
            Some(document) => [document.operation.to_ascii_lowercase()].into(),
            None => self
                .parameters
                .values(Key::Request)
                .map(str::to_ascii_lowercase)
                .collect(),
        }
    }

    /// The distinct protocols that it names, in lower case.
    pub(crate) fn services(&self) -> BTreeSet<String> {
        let in_document = self
            .document
            .into_iter()
            .flat_map(|document| &document.services)
            .map(String::as_str);
        let all = self.parameters.values(Key::Service).chain(in_document);
        all.filter(|word| !word.is_empty())
            .map(str::to_ascii_lowercase)
            .collect()
    }

    /// Its operations, for a service that speaks one protocol and offers `offered`.
    pub(crate) fn permissions(
        &self,
        protocol: Protocol,
        offered: &[Permission],
    ) -> Result<Vec<Permission>, Refusal> {
        if let Some(other) = self
            .services()
            .iter()
            .find(|word| *word != protocol.as_str())
        {
            return Err(Refusal::Protocol(excerpt(other)));
        }
        let operations = self.operations();
        if operations.is_empty() {
            return Err(Refusal::NoOperation);
        }
        let permission = |word: &String| word.parse().ok().filter(|it| offered.contains(it));
        operations
            .iter()
            .map(|word| permission(word).ok_or_else(|| Refusal::Operation(excerpt(word))))
            .collect()
    }

    /// The layers or processes that it names, when it is read as that protocol.
    pub(crate) fn names(&self, protocol: Protocol) -> Result<Names, Refusal> {
        let (mut names, parameters) = (Names::default(), self.parameters);
        let bound = protocol == Protocol::Wfs && parameters.has(Key::Namespaces);
        let (keys, separators): (&[Key], &[char]) = match protocol {
            Protocol::Wfs => (&[Key::TypeName, Key::TypeNames], &[',', '(', ')']),
            Protocol::Wms => (&[Key::Layers, Key::Layer], &[',']),
            Protocol::Wps => (&[Key::Identifier], &[',']),
        };
        let lists = keys.iter().flat_map(|key| parameters.values(*key));
        lists
            .flat_map(|list| list.split(separators))
            .try_for_each(|name| names.add(name, bound))?;
        if let Some(document) = self.document {
            let named = match protocol {
                Protocol::Wfs => &document.feature_types,
                Protocol::Wms => &document.layers,
                Protocol::Wps => &document.processes,
            };
            names.add_all(&named.names, bound)?;
            names.open_if(!named.is_standard);
        }
        match protocol {
            Protocol::Wfs => {
                // MapServer takes the layer from an id such as `roads.1`, whatever the type names say.
                let types: BTreeSet<_> = names
                    .iter()
                    .flat_map(|it| {
                        [
                            it.text.as_str(),
                            it.text.split_once(':').map_or(&it.text, |(_, local)| local),
                        ]
                    })
                    .collect();
                let mut ids = parameters
                    .values(Key::FeatureIds)
                    .flat_map(|list| list.split(separators));
                let strays = ids.any(|id| {
                    super::names::trim(id)
                        .rsplit_once('.')
                        .is_some_and(|(layer, _)| !types.contains(layer))
                });
                // Before version 2, GeoServer does not know `typeNames` here, and so describes every type.
                let is_misspelt = !parameters.has(Key::TypeName)
                    && parameters
                        .values(Key::Version)
                        .any(|version| version.starts_with('1'))
                    && parameters
                        .values(Key::Request)
                        .any(|it| it.eq_ignore_ascii_case("DescribeFeatureType"));
                names.open_if(
                    strays
                        || (is_misspelt && self.is_parameters())
                        || parameters.has(Key::StoredQuery),
                );
            }
            Protocol::Wps => {
                let means_all = names
                    .iter()
                    .any(|name| name.text.eq_ignore_ascii_case("all"));
                names.open_if(means_all);
            }
            Protocol::Wms => {
                names.open_if(parameters.has(Key::Remote));
                for style in parameters.values(Key::StyleBody) {
                    match document::read_text(style) {
                        Ok(documents) => documents
                            .iter()
                            .try_for_each(|it| names.add_all(&it.layers.names, false))?,
                        Err(_) => names.open(),
                    }
                }
            }
        }
        Ok(names)
    }
}
