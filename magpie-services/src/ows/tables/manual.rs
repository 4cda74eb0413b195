//! Keeps the tables sound, and the manual in step with them.

use std::collections::HashMap;
use std::fmt::Write;

use super::functions::LOCAL_FUNCTIONS;
use super::{Class, LONGEST_WORD, Row, Source, Table, common};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/ogc-keys.md");
const START: &str = "<!-- Generated from magpie-services/src/ows/tables. -->\n";
const END: &str = "<!-- End of the generated part. -->\n";

fn source_name(source: Source) -> &'static str {
    match source {
        Source::Standard => "OGC",
        Source::GeoServer => "GeoServer",
        Source::MapServer => "MapServer",
        Source::Qgis => "QGIS Server",
        Source::MapProxy => "MapProxy",
        Source::PyWps => "PyWPS",
        Source::NcWms => "ncWMS",
        Source::Thredds => "THREDDS",
        Source::GeoWebCache => "GeoWebCache",
        Source::OwsLib => "OWSLib",
    }
}

fn as_code(words: &str) -> String {
    let quoted: Vec<_> = words
        .split_whitespace()
        .map(|word| format!("`{word}`"))
        .collect();
    quoted.join(" ")
}

fn write_table(page: &mut String, title: &str, rows: &[Row]) {
    writeln!(
        page,
        "\n## {title}\n\n| Keys | Class | Operations | From |\n|---|---|---|---|"
    )
    .unwrap();
    for row in rows {
        let class = match row.class {
            Class::Judged(_) => "judged",
            Class::Project => "judged: must be pinned",
            Class::Inert => "inert",
            Class::Unknown => "unknown",
        };
        let names: Vec<_> = row.operations.iter().map(ToString::to_string).collect();
        let operations = if names.is_empty() {
            "all".to_owned()
        } else {
            names.join(", ")
        };
        let keys = as_code(row.keys);
        let source = source_name(row.source);
        writeln!(page, "| {keys} | {class} | {operations} | {source} |").unwrap();
    }
}

fn generated() -> String {
    let mut page = String::new();
    write_table(&mut page, "Every protocol", common::ROWS);
    for table in Table::ALL {
        let title = match table {
            Table::Wmts => "Tiles".to_owned(),
            Table::Api => "OGC API".to_owned(),
            _ => format!("{table:?}").to_uppercase(),
        };
        write_table(&mut page, &title, table.own_rows());
    }
    page += "\n## Functions that read only the feature at hand\n\n";
    for group in LOCAL_FUNCTIONS {
        writeln!(page, "- {}", as_code(group)).unwrap();
    }
    page + "\n"
}

#[test]
fn the_manual_shows_the_tables() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let (before, rest) = page.split_once(START).unwrap();
    let (shown, after) = rest.split_once(END).unwrap();
    let wanted = generated();
    if std::env::var_os("MAGPIE_TEST_UPDATE").is_some() {
        std::fs::write(PAGE, [before, START, &wanted, END, after].concat()).unwrap();
    } else {
        assert_eq!(shown, wanted, "run this test with MAGPIE_TEST_UPDATE=1");
    }
}

#[test]
fn each_key_is_findable_and_has_one_row_in_a_table_and_one_meaning() {
    let mut meanings = HashMap::new();
    for table in Table::ALL {
        let mut seen = Vec::new();
        for row in common::ROWS.iter().chain(table.own_rows()) {
            for key in row.keys.split_whitespace() {
                assert!(
                    key.len() <= LONGEST_WORD && key == key.to_lowercase(),
                    "{key}"
                );
                assert!(!seen.contains(&key), "{key} is twice in {table:?}");
                seen.push(key);
                if let Class::Judged(meaning) = row.class {
                    assert_eq!(*meanings.entry(key).or_insert(meaning), meaning, "{key}");
                }
            }
        }
    }
}
