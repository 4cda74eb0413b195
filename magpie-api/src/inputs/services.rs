//! Services and their resources.

use actix_http::StatusCode;
use magpie_core::{ResourceType, Service};
use magpie_services::Draft;

use super::reader::Reader;
use crate::http::{ApiResult, Fields};
use crate::operations::Context;
use crate::operations::resources::NewResource;
use crate::operations::services::{NewService, ServiceOptions};

/// A service without options, which the REST API and the pages give in different ways.
pub(crate) fn new_service(context: Context<'_>, fields: &Fields) -> ApiResult<NewService> {
    let reader = Reader::unprocessable(fields);
    let name = reader.parsed("service_name")?;
    let url = service_url(fields)?;
    let service_type = reader.words("service_type")?.to_owned();
    // A taken name or an unknown type is reported before a fault in an option.
    context
        .scratch_draft()
        .create_service(&name, Service::new(&service_type, &url))?;
    Ok(NewService {
        name,
        service_type,
        url,
        options: ServiceOptions::default(),
    })
}

pub(crate) fn service_url(fields: &Fields) -> ApiResult<String> {
    let reader = Reader::unprocessable(fields);
    let url = reader.text("service_url")?;
    Draft::check_url(url).map_err(|error| reader.error("service_url", error))?;
    Ok(url.to_owned())
}

pub(crate) fn new_resource(fields: &Fields) -> ApiResult<NewResource> {
    let reader = Reader::unprocessable(fields);
    let name = reader.parsed("resource_name")?;
    let word = reader.words("resource_type")?;
    let resource_type = match word.parse::<ResourceType>() {
        Ok(known) if known.as_str() == word => known,
        _ => {
            let detail = "The service has no resources of that type";
            return Err(fields.error("resource_type", StatusCode::FORBIDDEN, detail));
        }
    };
    let display_name = reader.optional_text("resource_display_name")?;
    Ok(NewResource {
        name,
        resource_type,
        display_name: display_name.map(str::to_owned),
    })
}
