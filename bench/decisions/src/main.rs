//! Times decisions in process. `cargo xtask bench` runs it, and reads a line of
//! `NAME MICROSECONDS` for each round.

mod cedar;
mod maps;
mod timing;
mod tree;

use magpie_services::{ServiceTypes, Site, SiteFile};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Outcome {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [file, rounds] = arguments.as_slice() else {
        return Err("expected a site file and a number of rounds".into());
    };
    let rounds = rounds.parse()?;
    tree::measure(load_site(&std::fs::read(file)?)?.policy(), rounds)?;
    maps::measure(load_site(maps::site_file().as_bytes())?, rounds)
}

fn load_site(yaml: &[u8]) -> Outcome<Site> {
    let file = SiteFile::parse("site.yml", yaml)?;
    let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
    Ok(site)
}
