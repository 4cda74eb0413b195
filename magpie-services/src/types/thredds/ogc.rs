//! The parameters of THREDDS's WMS and WCS. The path names the file, so none of them names data.

use magpie_core::{Permission, Resource};

use super::configuration::SplitPath;
use crate::ows::{Key, Message, Parameters, Purpose, Table, Vetting};
use crate::refusal::excerpt;
use crate::{Questions, Refusal, Request, data_roots};

/// The gateway never asks for `write`.
pub(super) const IN_USE: &[Permission] = &[Permission::BROWSE, Permission::READ];

/// Refuses what would make THREDDS fetch data that the path does not name, and vets the rest.
pub(super) fn vet(
    request: &Request,
    path: SplitPath,
    service: Resource,
    asked: &mut Questions,
) -> Result<(), Refusal> {
    let table = match path.service_word() {
        "wms" => Table::Wms,
        "wcs" => Table::Wcs,
        _ => return Ok(()),
    };
    if !request.is_read() {
        // A form could bring the same parameters.
        return Err(Refusal::Operation(excerpt(request.method())));
    }
    let parameters = Parameters::parse(request.query().as_bytes());
    if path.rest.is_empty() && parameters.has(Key::Dataset) {
        return Err(Refusal::Path("names no dataset"));
    }
    parameters.check()?.refuse_url()?;

    let vetting = Vetting::new(service, IN_USE, data_roots::at_path).for_ncwms();
    if parameters.has(Key::Remote) {
        let remedy = "send the style itself, in sld_body";
        vetting.not_understood(Refusal::unknown("parameter", "sld", remedy), asked);
    }
    let message = Message::of(&parameters)?;
    vetting.check_shape(&message, asked)?;
    let purpose = Purpose {
        table,
        operations: &[],
        needed: &[path.permission],
    };
    vetting.check_parts(&message, purpose, asked);
    Ok(())
}
