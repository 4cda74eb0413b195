//! QGIS Server, MapServer and MapProxy behind nginx, each with the layers of `peers/town.py`.

use std::path::PathBuf;

use tempfile::TempDir;

use crate::peers::{Peer, Python, nginx_on, program};
use crate::port::free_port;

/// A style at `/style.sld`, for a backend to fetch.
const STYLE: &str = "<StyledLayerDescriptor version=\"1.0.0\">\
    <NamedLayer><Name>secret</Name></NamedLayer></StyledLayerDescriptor>";

/// What nginx tells a FastCGI program, beside the request's headers. The program is at `/ows/w/wms`
/// and the like too, because MapServer would take a `PATH_INFO` of `/w/wms` for a call of its API.
const FASTCGI: &str = "
    fastcgi_split_path_info ^(/ows(?:/w/[^/]+)?)(.*)$;
    fastcgi_param SCRIPT_NAME $fastcgi_script_name;
    fastcgi_param PATH_INFO $fastcgi_path_info;
    fastcgi_param QUERY_STRING $query_string;
    fastcgi_param REQUEST_URI $request_uri;
    fastcgi_param REQUEST_METHOD $request_method;
    fastcgi_param CONTENT_TYPE $content_type if_not_empty;
    fastcgi_param CONTENT_LENGTH $content_length if_not_empty;
    fastcgi_param SERVER_NAME $server_addr;
    fastcgi_param SERVER_PORT $server_port;
    fastcgi_param SERVER_PROTOCOL $server_protocol;";

/// A map server that answers under `/ows`.
pub struct MapBackend {
    front: Peer,
    application: Peer,
    /// The server that feeds it, which must run for as long as it does.
    _source: Option<Box<MapBackend>>,
}

impl MapBackend {
    /// QGIS Server, as FastCGI.
    pub fn qgis() -> Option<Self> {
        program("qgis_mapserv.fcgi")?;
        Python::with_qgis()?;
        Self::fastcgi("qgis")
    }

    /// MapServer, as FastCGI.
    pub fn mapserver() -> Option<Self> {
        program("mapserv")?;
        Self::fastcgi("mapserv")
    }

    /// MapServer, as CGI, which is far slower.
    pub fn mapserver_as_cgi() -> Option<Self> {
        program("mapserv")?;
        let port = free_port();
        let application = launch("mapserv", &[&address(port), "--cgi"])?;
        let directives = proxy_pass(&application);
        Self::behind_nginx(port, application, &directives)
    }

    /// MapProxy, fed by a MapServer of its own. Under `/prefixed` its layers' names start with `w:`,
    /// and under `/region` it has that project.
    pub fn mapproxy() -> Option<Self> {
        let source = Self::mapserver()?;
        let application = launch("mapproxy", &[&format!("{}/ows", source.url())])?;
        let directives = proxy_pass(&application);
        Some(Self {
            _source: Some(Box::new(source)),
            ..Self::behind_nginx(free_port(), application, &directives)?
        })
    }

    fn fastcgi(name: &str) -> Option<Self> {
        let port = free_port();
        // nginx is also the program's proxy, so that no request makes it reach another host. The
        // variable is repeated because FastCGI replaces the environment with each request's.
        let proxy = address(port);
        let application = launch(name, &[&proxy])?;
        let directives = format!(
            "{FASTCGI} fastcgi_param all_proxy {proxy}; fastcgi_pass 127.0.0.1:{};",
            application.port
        );
        Self::behind_nginx(port, application, &directives)
    }

    fn behind_nginx(port: u16, application: Peer, directives: &str) -> Option<Self> {
        let http = format!(
            "log_format tally '';
            server {{
                listen LISTEN;
                keepalive_requests 1000000;
                fastcgi_read_timeout 30s;
                location / {{ return 404; }}
                location = /style.sld {{ return 200 '{STYLE}'; }}
                location ~ ^/(ows|prefixed|region) {{ access_log FOLDER/tally tally; {directives} }}
            }}"
        );
        Some(Self {
            front: nginx_on(port, &http)?,
            application,
            _source: None,
        })
    }

    /// Its port.
    pub fn port(&self) -> u16 {
        self.front.port
    }

    /// Its address, without a path.
    pub fn url(&self) -> String {
        self.front.url()
    }

    /// How many requests the map server has answered.
    pub fn answered(&self) -> usize {
        // The log has an empty line for each.
        let log = self.front.folder.path().join("tally");
        log.metadata().unwrap().len() as usize
    }

    /// The file of one of its layers, if it can edit that layer.
    pub fn editable_file(&self, stem: &str) -> Option<PathBuf> {
        let file = self.application.folder.path().join(format!("{stem}.gpkg"));
        file.exists().then_some(file)
    }
}

fn launch(name: &str, arguments: &[&str]) -> Option<Peer> {
    Some(Python::find()?.serve_in(name, free_port(), TempDir::new().unwrap(), arguments))
}

fn address(port: u16) -> String {
    format!("http://127.0.0.1:{port}")
}

fn proxy_pass(application: &Peer) -> String {
    format!(
        "proxy_set_header Host $http_host; proxy_pass {};",
        application.url()
    )
}
