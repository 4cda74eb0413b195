//! `/ows/proxy` over TLS and HTTP/2, under load from h2load.

use std::fs;
use std::process::Command;

use magpie_testkit::free_port;
use tempfile::NamedTempFile;

use super::lab::Lab;
use super::load::{Listening, Load};
use super::nginx::Nginx;
use super::proxy::{PEER, PREFIX, RATE_GOAL};
use super::row::{Goal, Row};
use super::{cpu, site};
use crate::{Outcome, shell};

/// The length of the backend's small reply.
const BODY_BYTES: f64 = 1024.0;

pub(super) fn measure(lab: &Lab) -> Outcome<Vec<Row>> {
    let site = lab.small_site()?;
    let folder = site.server.settings.folder();
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench -keyout key.pem -out cert.pem";
    shell::output(
        Command::new("openssl")
            .args(request.split(' '))
            .current_dir(folder),
    )?;

    let [our_port, their_port] = [free_port(), free_port()];
    let settings = site
        .second_server()
        .set("MAGPIE_TLS_LISTEN", &format!("127.0.0.1:{our_port}"))
        .set("MAGPIE_TLS_CERT", "cert.pem")
        .set("MAGPIE_TLS_KEY", "key.pem");
    let server = site::serve(settings)?;
    let nginx = Nginx::tls_proxy("tds", lab.backend.port, their_port, folder)?;
    let ours = site.load(PREFIX).on(Listening {
        port: our_port,
        ..Listening::from(&server)
    });
    let theirs = site.load(PREFIX).on(Listening {
        port: their_port,
        ..Listening::from(&nginx)
    });

    for load in [&ours, &theirs] {
        Run::of(load, 1)?;
    }
    let seconds = lab.options.seconds;
    let runs = lab.alternate(|| Run::of(&ours, seconds), || Run::of(&theirs, seconds))?;
    let rates: Vec<_> = runs.iter().map(|run| run.map(|it| it.rate)).collect();
    let times: Vec<_> = runs.iter().map(|run| run.map(|it| it.cpu)).collect();
    Ok(vec![
        Row::against(
            "the proxy over TLS and HTTP/2, requests a second",
            PEER,
            &rates,
            RATE_GOAL,
        ),
        Row::against(
            "the proxy over TLS and HTTP/2, CPU µs a request",
            PEER,
            &times,
            Goal::None,
        ),
    ])
}

struct Run {
    rate: f64,
    cpu: f64,
}

impl Run {
    fn of(load: &Load, seconds: usize) -> Outcome<Self> {
        let start = format!("https://127.0.0.1:{}{}", load.server.port, load.prefix);
        let paths = fs::read_to_string(&load.paths)?;
        let urls: String = paths
            .lines()
            .map(|path| format!("{start}{path}\n"))
            .collect();
        let list = NamedTempFile::new()?;
        fs::write(&list, urls)?;
        let mut command = Command::new("h2load");
        command
            .args([
                "--clients=4",
                "--max-concurrent-streams=16",
                &format!("--duration={seconds}"),
            ])
            .args(["--header", &load.header, "--input-file"])
            .arg(list.path());
        let before = cpu::seconds(load.server.process)?;
        let printed = shell::output(&mut command)?;
        let spent = cpu::seconds(load.server.process)? - before;

        let words: Vec<_> = printed
            .split([' ', ',', '\n', '(', ')'])
            .filter(|it| !it.is_empty())
            .collect();
        let number_before = |label: &str| {
            let pair = words.windows(2).find(|pair| pair.last() == Some(&label));
            let number = pair.and_then(|pair| pair.first()?.parse::<f64>().ok());
            number.ok_or_else(|| format!("h2load did not give {label}:\n{printed}"))
        };
        let answered = number_before("succeeded")?;
        let mut failures = 0.0;
        for label in ["failed", "errored", "3xx", "4xx", "5xx"] {
            failures += number_before(label)?;
        }
        let has_bodies = answered > 0.0 && number_before("data")? >= answered * BODY_BYTES;
        if failures > 0.0 || !has_bodies || !printed.contains("Application protocol: h2") {
            return Err(format!("not every answer was a whole 200 over HTTP/2:\n{printed}").into());
        }
        Ok(Self {
            rate: number_before("req/s")?,
            cpu: spent * 1e6 / answered,
        })
    }
}
