//! Files whose lists are long enough to be read in batches.

use magpie_services::site_file::Sections;
use magpie_services::{ServiceTypes, Site, SiteFile};

use super::{TDS, grants, load};

const COUNT: usize = 600;

/// A file of about 600 KB, with `middle` as entry 301 of its permissions, on line 903.
fn long_file(middle: &str) -> String {
    let comment = "x".repeat(1000);
    let entry = |number| {
        format!(
            "- {{service: tds, resource: r{number}, type: file,\n   permission: read, group: lab}}\n#{comment}\n"
        )
    };
    let first: String = (0..COUNT / 2).map(entry).collect();
    let second: String = (COUNT / 2..COUNT).map(entry).collect();
    format!("{TDS}permissions:\n{first}- {middle}\n{second}")
}

fn grants_of(yaml: &str) -> Vec<String> {
    let mut file = SiteFile::default();
    let variable = |_: &str| Some("replaced".to_owned());
    file.add("site.yml", yaml.as_bytes(), Sections::All, &variable)
        .unwrap();
    let (site, _) = Site::from_file(&file, ServiceTypes::built_in()).unwrap();
    grants(site.policy())
}

#[test]
fn variables_can_be_turned_off_after_a_long_list() {
    let yaml = long_file("{service: tds, resource: $A, type: file, permission: read, group: lab}");
    for (end, name) in [("", "/replaced "), ("variables: false", "/$A ")] {
        let grants = grants_of(&format!("{yaml}{end}"));
        assert_eq!(grants.len(), COUNT + 1);
        assert!(grants.iter().any(|grant| grant.contains(name)), "{name}");
    }
}

#[test]
fn a_bad_entry_of_a_long_list_is_named_by_its_number() {
    let warnings = load(&long_file("{service: tds}")).unwrap();
    assert_eq!(warnings.len(), 1);
    assert!(
        warnings[0].starts_with("site.yml: permissions, entry 301: ")
            && warnings[0].ends_with(" (line 903)"),
        "{warnings:?}"
    );
}

#[test]
fn a_fault_in_a_long_list_names_its_line_and_adds_nothing() {
    let yaml = long_file("{user: a, user: b}");
    for sections in [Sections::All, Sections::Providers] {
        let mut file = SiteFile::default();
        let problem = file
            .add("site.yml", yaml.as_bytes(), sections, &|_| None)
            .unwrap_err();
        assert!(
            problem
                .to_string()
                .ends_with("is given twice at line 903 column 3"),
            "{problem}"
        );
        assert_eq!(file.providers().count(), 0);
    }
}
