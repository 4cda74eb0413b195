//! An actix service that decides for itself from a Magpie server's database: `shared-database ADDRESS`.
//!
//! It needs that server's `MAGPIE_DB_URL` and `MAGPIE_SECRET`, and is registered there as the `api` service `reports`.

use std::error::Error;
use std::time::Duration;

use actix_web::http::header::COOKIE;
use actix_web::web::{self, Data};
use actix_web::{App, HttpRequest, HttpResponse, HttpServer};
use magpie_core::{Secret, TicketKey};
use magpie_services::Request;
use magpie_store::{Store, StoreOptions, now};

/// Cut off from the database for longer, the service might honour a revoked grant.
const MAX_STALENESS: Duration = Duration::from_secs(30);
const SESSION_SECONDS: u64 = 12 * 3600;

async fn report(http: HttpRequest, store: Data<Store>, key: Data<TicketKey>) -> HttpResponse {
    if store.staleness() > MAX_STALENESS {
        return HttpResponse::ServiceUnavailable().finish();
    }
    let snapshot = store.snapshot();
    let caller = session_cookie(&http)
        .and_then(|value| key.verify(value))
        .filter(|ticket| ticket.age(now()) < SESSION_SECONDS)
        .and_then(|ticket| ticket.principal(snapshot.policy()))
        .unwrap_or_else(|| snapshot.policy().anonymous());

    let target = format!("/reports{}", http.uri().path());
    if snapshot
        .site()
        .authorize(caller, &Request::new(http.method().as_str(), &target))
        .is_allowed()
    {
        HttpResponse::Ok()
            .content_type("text/plain")
            .body("All is well.\n")
    } else if caller.is_anonymous() {
        HttpResponse::Unauthorized().finish()
    } else {
        HttpResponse::Forbidden().finish()
    }
}

fn session_cookie(http: &HttpRequest) -> Option<&str> {
    http.headers()
        .get(COOKIE)?
        .to_str()
        .ok()?
        .split(';')
        .find_map(|pair| pair.trim().strip_prefix("auth_tkt="))
}

fn main() -> Result<(), Box<dyn Error>> {
    let address = std::env::args()
        .nth(1)
        .ok_or("usage: shared-database ADDRESS")?;
    let variable = |name| std::env::var(name).map_err(|_| format!("set {name}"));
    let key = Data::new(TicketKey::new(Secret::new(variable("MAGPIE_SECRET")?)));
    let mut options = StoreOptions::default();
    // The schema is the server's to change.
    options.migrate = false;
    let store = Data::new(Store::open(&variable("MAGPIE_DB_URL")?.parse()?, options)?);
    store.follow()?;

    let app = move || {
        App::new()
            .app_data(store.clone())
            .app_data(key.clone())
            .default_service(web::to(report))
    };
    Ok(actix_web::rt::System::new()
        .block_on(async { HttpServer::new(app).bind(address)?.run().await })?)
}
