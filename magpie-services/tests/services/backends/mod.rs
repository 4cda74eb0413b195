//! Decisions and listings that rest on knowing the backend.

mod flat;
mod geoserver;
mod inventories;
mod links;
mod thredds;

use magpie_core::{Change, Inventory, Principal};
use magpie_services::discovery::{Discovered, Fetched, Fetcher, Survey, SurveyError};
use magpie_services::{Request, Site};

/// A backend that gives the first document whose key is in the target. A number stands for that status.
struct Documents<'a>(&'a [(&'a str, &'a str)]);

impl Fetcher for Documents<'_> {
    fn fetch(&self, _: &str, target: &str, _: &str) -> Result<Fetched, SurveyError> {
        let is_it = |key: &str| match key.strip_suffix('$') {
            Some(whole) => target == whole,
            None => target.contains(key),
        };
        match self.0.iter().find(|(key, _)| is_it(key)) {
            Some((_, text)) if let Ok(status) = text.parse() => {
                Err(SurveyError::with_status(target, status))
            }
            Some((_, text)) => Ok(Fetched::new(target.to_owned(), text.as_bytes().to_vec())),
            None => Err(SurveyError::with_status(target, 404)),
        }
    }
}

fn inventory_of(
    site: &Site,
    service: &str,
    documents: &[(&str, &str)],
) -> Result<Inventory, SurveyError> {
    let root = site.policy().service_named(service).unwrap();
    let fetcher = Documents(documents);
    let survey = Survey::new(
        &fetcher,
        root,
        root.service().unwrap(),
        Discovered::default(),
    );
    let source = site.interface(root).unwrap().inventory_source().unwrap();
    source.take_inventory(&survey)
}

fn take_inventory(site: &mut Site, service: &str, documents: &[(&str, &str)]) {
    let inventory = inventory_of(site, service, documents).unwrap();
    let id = site.policy().service_named(service).unwrap().id();
    site.apply(&Change::SetInventory(id, Some(inventory.into())))
        .unwrap();
}

/// WMS capabilities from an outline such as `base(roads, parks), secret`. `#` is a mere heading.
fn wms(outline: &str) -> String {
    let mut layers = String::new();
    for piece in outline.split_inclusive([',', '(', ')']) {
        let name = piece.trim_end_matches([',', '(', ')']).trim();
        match name {
            "" => {}
            "#" => layers += "<Layer><Title>Heading</Title>",
            _ => layers += &format!("<Layer><Name>{name}</Name><Title>t</Title>"),
        }
        let closes = usize::from(!name.is_empty() && !piece.ends_with('('))
            + usize::from(piece.ends_with(')'));
        layers += &"</Layer>".repeat(closes);
    }
    format!(
        "<WMS_Capabilities><Capability><Layer><Title>All</Title>{layers}</Layer></Capability></WMS_Capabilities>"
    )
}

/// WFS capabilities in which each prefix has the namespace `urn:PREFIX`.
fn wfs(names: &[&str]) -> String {
    let entry = |name: &&str| {
        let declaration = name
            .split_once(':')
            .map(|(prefix, _)| format!("xmlns:{prefix}='urn:{prefix}'"));
        format!(
            "<FeatureType {}><Name>{name}</Name></FeatureType>",
            declaration.unwrap_or_default()
        )
    };
    format!(
        "<WFS_Capabilities>{}</WFS_Capabilities>",
        names.iter().map(entry).collect::<String>()
    )
}

fn user<'a>(site: &'a Site, name: &str) -> Principal<'a> {
    let policy = site.policy();
    policy
        .principal(policy.user_named(name).unwrap().id)
        .unwrap()
}

/// Checks that `name` may `GET` the start followed by each allowed text, and by no refused one.
#[track_caller]
fn expect(site: &Site, name: &str, start: &str, allowed: &[&str], refused: &[&str]) {
    for (rests, is_allowed) in [(allowed, true), (refused, false)] {
        for rest in rests {
            let target = format!("{start}{rest}");
            let verdict = site.authorize(user(site, name), &Request::new("GET", &target));
            assert_eq!(
                verdict.is_allowed(),
                is_allowed,
                "{name}: {target}: {verdict:?}"
            );
        }
    }
}

fn may_post(site: &Site, name: &str, target: &str, content_type: &str, body: &str) -> bool {
    let request = Request::new("POST", target).with_content_type(content_type);
    site.authorize(user(site, name), &request.with_body(body.as_bytes()))
        .is_allowed()
}

/// The document as `name` gets it in answer to an allowed `GET`.
#[track_caller]
fn shown(site: &Site, name: &str, target: &str, document: impl AsRef<[u8]>) -> String {
    let request = Request::new("GET", target);
    let verdict = site.authorize(user(site, name), &request);
    assert!(verdict.is_allowed(), "{target}: {verdict:?}");
    assert!(site.expects(&request, &verdict).is_some(), "{target}");
    let public_url = format!("https://example.org/ows/proxy/{}", request.service_name());
    let shown = site.rewrite(user(site, name), &request, &public_url, document.as_ref());
    String::from_utf8(shown.unwrap()).unwrap()
}
