//! The page that shows the OpenAPI document.

use std::sync::Arc;

use actix_http::StatusCode;

use crate::http::{ApiError, ApiResult, Raw};
use crate::routing::{Call, Public, Route};

const FILES: [&str; 2] = ["swagger-ui.css", "swagger-ui-bundle.js"];
const START: &str = "SwaggerUIBundle({url: document.body.dataset.document, \
                     dom_id: '#reference', validatorUrl: null});";
const CONTENT_POLICY: &str = "default-src 'self'; img-src 'self' data:; \
                              style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";

pub(super) fn routes() -> Vec<Route> {
    vec![
        Route::new("GET /api", page, "Show this document as a page"),
        Route::new("GET /api/{file}", file, ""),
    ]
}

fn page(_: Public, call: &Call) -> ApiResult<Raw> {
    let prefix = &call.config().urls.prefix;
    let page = maud::html! {
        (maud::DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                title { "Magpie REST API" }
                link rel="icon" href="data:,";
                link rel="stylesheet" href={ (prefix) "/api/swagger-ui.css" };
            }
            body data-document={ (prefix) "/json" } {
                div #reference {}
                script src={ (prefix) "/api/swagger-ui-bundle.js" } {}
                script src={ (prefix) "/api/start.js" } {}
            }
        }
    };
    Ok(Raw::new(
        StatusCode::OK,
        "text/html; charset=UTF-8",
        page.into_string(),
    )
    .with("content-security-policy", CONTENT_POLICY))
}

fn file(_: Public, call: &Call) -> ApiResult<Raw> {
    let name = call.parameter("file").unwrap_or_default();
    let embedded = if FILES.contains(&name) {
        utoipa_swagger_ui::serve(name, Arc::default())
            .ok()
            .flatten()
    } else {
        None
    };
    let raw = match embedded {
        Some(file) => Raw::new(
            StatusCode::OK,
            &format!("{}; charset=UTF-8", file.content_type),
            file.bytes,
        ),
        None if name == "start.js" => Raw::new(StatusCode::OK, "text/javascript", START),
        None => {
            return Err(ApiError::new(
                StatusCode::NOT_FOUND,
                "There is no such file",
            ));
        }
    };
    Ok(raw.with("cache-control", "max-age=3600"))
}
