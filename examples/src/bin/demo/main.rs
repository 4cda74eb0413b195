//! A small data and map server with Magpie in front of it. Run it with `cargo xtask demo`, which gives it
//! its settings.

mod maps;

use std::error::Error;
use std::net::{TcpListener, TcpStream};
use std::process::ExitCode;
use std::time::Duration;

use actix_web::{App, HttpRequest, HttpResponse, HttpServer, web};

struct DataFile {
    folder: &'static str,
    name: &'static str,
    text: &'static str,
}

const FILES: &[DataFile] = &[
    DataFile {
        folder: "public",
        name: "tas.csv",
        text: include_str!("../../../demo/data/public/tas.csv"),
    },
    DataFile {
        folder: "private",
        name: "pr.csv",
        text: include_str!("../../../demo/data/private/pr.csv"),
    },
];

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let backend = std::env::var("DEMO_BACKEND")?;
    let listener = TcpListener::bind(backend.trim_start_matches("http://"))?;
    std::thread::spawn(move || serve_data(listener));
    let address = std::env::var("MAGPIE_LISTEN")?;
    std::thread::spawn(move || greet_when_listening(&address));
    Ok(magpie_api::Server::new().main())
}

fn serve_data(listener: TcpListener) -> std::io::Result<()> {
    // Ctrl-C is left to Magpie, which ends the whole program.
    let server = HttpServer::new(|| {
        App::new()
            .route("/maps", web::get().to(maps::answer))
            .default_service(web::to(answer))
    })
    .workers(1)
    .disable_signals();
    actix_web::rt::System::new().block_on(async { server.listen(listener)?.run().await })
}

/// Answers like a THREDDS server: files under `/fileServer`, and a catalog for each folder.
async fn answer(request: HttpRequest) -> HttpResponse {
    if request.path() == "/catalog.xml" {
        let references: String = FILES.iter().map(folder_reference).collect();
        return catalog(&references);
    }
    for DataFile { folder, name, text } in FILES {
        if request.path() == format!("/fileServer/{folder}/{name}") {
            return HttpResponse::Ok().content_type("text/csv").body(*text);
        }
        if request.path() == format!("/catalog/{folder}/catalog.xml") {
            return catalog(&format!(
                "<dataset name=\"{name}\" serviceName=\"http\" urlPath=\"{folder}/{name}\"/>\n"
            ));
        }
    }
    HttpResponse::NotFound().finish()
}

fn folder_reference(file: &DataFile) -> String {
    let folder = file.folder;
    format!("<catalogRef xlink:title=\"{folder}\" xlink:href=\"catalog/{folder}/catalog.xml\"/>\n")
}

fn catalog(entries: &str) -> HttpResponse {
    let thredds = r#"xmlns="http://www.unidata.ucar.edu/namespaces/thredds/InvCatalog/v1.0""#;
    let xlink = r#"xmlns:xlink="http://www.w3.org/1999/xlink""#;
    let service = r#"<service name="http" serviceType="HTTPServer" base="/fileServer/"/>"#;
    let document = format!("<catalog {thredds} {xlink}>\n{service}\n{entries}</catalog>\n");
    HttpResponse::Ok()
        .content_type("application/xml")
        .body(document)
}

fn greet_when_listening(address: &str) {
    while TcpStream::connect(address).is_err() {
        std::thread::sleep(Duration::from_millis(50));
    }
    let files = format!("http://{address}/ows/proxy/tds/fileServer");
    let map = format!("http://{address}/ows/proxy/maps?service=WMS&request=GetMap&layers");
    println!(
        "
Magpie is guarding a sample data server. Try:

  curl -i {files}/public/tas.csv     # 200
  curl -i {files}/private/pr.csv     # 401
  curl -c cookies.txt -d user_name=ada -d password=demo-password-123 http://{address}/signin
  curl -i -b cookies.txt {files}/private/pr.csv     # 200

It has a map service too, at http://{address}/ows/proxy/maps, with the layers rivers and wells:

  curl -o map.png '{map}=rivers'     # public
  curl '{map}=everything'     # 401, since the group holds wells
  curl -b cookies.txt -o map.png '{map}=everything'

To ask for access, open {files}/private/pr.csv in a browser, and sign in
as ben, with the same password. Then sign in as ada, who is the folder's steward, and approve.

Or open http://{address}/ and sign in as admin. Ctrl-C stops it."
    );
}
