//! An actix service that decides for itself from a Magpie server's database:
//! `shared-database ADDRESS`.
//!
//! It needs that server's `MAGPIE_DB_URL` and `MAGPIE_SECRET`, and is registered there as the `api`
//! service `reports`.

use std::error::Error;
use std::time::Duration;

use actix_web::http::header::COOKIE;
use actix_web::web::{self, Data};
use actix_web::{App, HttpRequest, HttpResponse, HttpServer};
use magpie_core::{Policy, Principal, Secret, TicketKey};
use magpie_services::Request;
use magpie_store::{Store, StoreOptions, now};

/// Cut off from the database for longer, the service might honour a revoked grant.
const MAX_STALENESS: Duration = Duration::from_secs(30);
const SESSION_SECONDS: u64 = 12 * 3600;

fn main() -> Result<(), Box<dyn Error>> {
    let Some(address) = std::env::args().nth(1) else {
        return Err("usage: shared-database ADDRESS".into());
    };
    let key = Data::new(TicketKey::new(Secret::new(variable("MAGPIE_SECRET")?)));
    let mut options = StoreOptions::default();
    // The schema is the server's to change.
    options.migrate = false;
    let store = Data::new(Store::open(&variable("MAGPIE_DB_URL")?.parse()?, options)?);
    // Following the database is what brings the server's changes into each later snapshot.
    store.follow()?;

    let server = HttpServer::new(move || {
        App::new()
            .app_data(store.clone())
            .app_data(key.clone())
            .default_service(web::to(report))
    });
    actix_web::rt::System::new().block_on(async { server.bind(address)?.run().await })?;
    Ok(())
}

fn variable(name: &str) -> Result<String, String> {
    std::env::var(name).map_err(|_| format!("set {name}"))
}

async fn report(http: HttpRequest, store: Data<Store>, key: Data<TicketKey>) -> HttpResponse {
    if store.staleness() > MAX_STALENESS {
        return HttpResponse::ServiceUnavailable().finish();
    }
    let snapshot = store.snapshot();
    let policy = snapshot.policy();
    let caller = signed_in_caller(&http, &key, policy).unwrap_or_else(|| policy.anonymous());

    // A target starts with the name of the service that it is for.
    let target = format!("/reports{}", http.uri().path());
    let request = Request::new(http.method().as_str(), &target);
    if snapshot.site().authorize(caller, &request).is_allowed() {
        HttpResponse::Ok()
            .content_type("text/plain")
            .body("All is well.\n")
    } else if caller.is_anonymous() {
        HttpResponse::Unauthorized().finish()
    } else {
        HttpResponse::Forbidden().finish()
    }
}

fn signed_in_caller<'a>(
    http: &HttpRequest,
    key: &TicketKey,
    policy: &'a Policy,
) -> Option<Principal<'a>> {
    let ticket = key.verify(session_cookie(http)?)?;
    if ticket.age(now()) >= SESSION_SECONDS {
        return None;
    }
    ticket.principal(policy)
}

fn session_cookie(http: &HttpRequest) -> Option<&str> {
    let cookies = http.headers().get(COOKIE)?.to_str().ok()?;
    cookies
        .split(';')
        .find_map(|cookie| cookie.trim().strip_prefix("auth_tkt="))
}
