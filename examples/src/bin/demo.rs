//! A small data server with Magpie in front of it. Run it with `cargo xtask demo`, which gives it its settings.

use std::error::Error;
use std::net::{TcpListener, TcpStream};
use std::process::ExitCode;
use std::time::Duration;

use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};

const FILES: [(&str, &str, &str); 2] = [
    (
        "public",
        "tas.csv",
        include_str!("../../demo/data/public/tas.csv"),
    ),
    (
        "private",
        "pr.csv",
        include_str!("../../demo/data/private/pr.csv"),
    ),
];

/// Answers like a THREDDS server: files under `/fileServer`, and a catalog for each folder.
async fn data(request: HttpRequest) -> HttpResponse {
    let catalog = |entries: String| {
        let namespaces = r#"xmlns="http://www.unidata.ucar.edu/namespaces/thredds/InvCatalog/v1.0" xmlns:xlink="http://www.w3.org/1999/xlink""#;
        let service = r#"<service name="http" serviceType="HTTPServer" base="/fileServer/"/>"#;
        HttpResponse::Ok()
            .content_type("application/xml")
            .body(format!(
                "<catalog {namespaces}>\n{service}\n{entries}</catalog>\n"
            ))
    };
    for (folder, name, text) in FILES {
        if request.path() == format!("/fileServer/{folder}/{name}") {
            return HttpResponse::Ok().content_type("text/csv").body(text);
        }
        if request.path() == format!("/catalog/{folder}/catalog.xml") {
            return catalog(format!(
                "<dataset name=\"{name}\" serviceName=\"http\" urlPath=\"{folder}/{name}\"/>\n"
            ));
        }
    }
    let reference = |(folder, ..): (&str, &str, &str)| {
        format!(
            "<catalogRef xlink:title=\"{folder}\" xlink:href=\"catalog/{folder}/catalog.xml\"/>\n"
        )
    };
    if request.path() == "/catalog.xml" {
        catalog(FILES.map(reference).concat())
    } else {
        HttpResponse::NotFound().finish()
    }
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let listener = TcpListener::bind(std::env::var("DEMO_BACKEND")?.trim_start_matches("http://"))?;
    std::thread::spawn(move || {
        let server = HttpServer::new(|| App::new().default_service(web::to(data)))
            .workers(1)
            .disable_signals();
        actix_web::rt::System::new().block_on(async { server.listen(listener)?.run().await })
    });
    let address = std::env::var("MAGPIE_LISTEN")?;
    std::thread::spawn(move || {
        while TcpStream::connect(&address).is_err() {
            std::thread::sleep(Duration::from_millis(50));
        }
        let files = format!("http://{address}/ows/proxy/tds/fileServer");
        println!(
            "\nMagpie is guarding a sample data server. Try:\n\n\
             \x20 curl -i {files}/public/tas.csv     # 200\n\
             \x20 curl -i {files}/private/pr.csv     # 401\n\
             \x20 curl -c cookies.txt -d user_name=ada -d password=demo-password-123 http://{address}/signin\n\
             \x20 curl -i -b cookies.txt {files}/private/pr.csv     # 200\n\n\
             Or open http://{address}/ and sign in as admin, with the same password. Ctrl-C stops it."
        );
    });
    Ok(magpie_api::Server::new().main())
}
