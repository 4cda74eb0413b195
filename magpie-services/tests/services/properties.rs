//! The parsers of requests and listings, on generated input.

use magpie_services::Request;
use magpie_services::program::{JsonShape, percent_encode};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SITE: &str = "
providers:
  wps: {url: 'http://backend/wps', type: wps}
permissions:
  - {service: wps, permission: execute, group: anonymous}
  - {service: wps, resource: secret, permission: execute-deny, group: anonymous}
";

/// The name of an open process, or of the denied one.
fn process() -> impl Strategy<Value = String> {
    prop_oneof![Just("secret".to_owned()), "[b-r][a-zé_.0-9]{0,8}"]
}

/// `text`, with the characters that `chosen` picks written by `escape`.
fn spelled(text: &str, chosen: u32, escape: fn(char) -> String) -> String {
    let mut written = String::new();
    for (index, character) in text.chars().enumerate() {
        if chosen >> (index % 32) & 1 == 1 {
            written += &escape(character);
        } else {
            written.push(character);
        }
    }
    written
}

fn as_percent(character: char) -> String {
    character
        .to_string()
        .bytes()
        .map(|byte| format!("%{byte:02x}"))
        .collect()
}

fn as_reference(character: char) -> String {
    format!("&#{};", u32::from(character))
}

fn as_json_escape(character: char) -> String {
    format!("\\u{:04x}", u32::from(character))
}

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn encoded_names_are_the_first_reading_of_their_path(
        names in prop::collection::vec("[^\\p{Cc}./\\\\]{1,8}", 0..5),
    ) {
        let path: String = names.iter().map(|name| format!("/{}", percent_encode(name))).collect();
        let mut readings = Vec::new();
        let outcome = Request::new("GET", &format!("/api{path}")).for_each_reading(|reading| {
            readings.push(reading.join("/"));
            Ok(())
        });
        prop_assert_eq!(outcome, Ok(()));
        prop_assert_eq!(readings, [names.join("/")]);
    }

    #[test]
    fn a_process_is_judged_alike_in_every_spelling(name in process(), chosen: u32) {
        let site = crate::site(SITE);
        let key = spelled("IDENTIFIER", chosen, as_percent);
        let query = format!("/wps?request=Execute&{key}={}", spelled(&name, chosen, as_percent));
        let xml_name = spelled(&name, chosen, as_reference);
        let xml = format!("<Execute><Identifier>{xml_name}</Identifier></Execute>");
        let json = format!(r#"{{"identifier": "{}"}}"#, spelled(&name, chosen, as_json_escape));
        let post = Request::new("POST", "/wps");
        for request in [
            Request::new("GET", &query),
            post.with_content_type("text/xml").with_body(xml.as_bytes()),
            post.with_content_type("application/json").with_body(json.as_bytes()),
        ] {
            let verdict = site.authorize(site.policy().anonymous(), &request);
            prop_assert_eq!(verdict.refusal(), None);
            prop_assert_eq!(verdict.is_allowed(), name != "secret");
        }
    }

    #[test]
    fn filtering_cuts_the_denied_entries_and_nothing_else(
        names in prop::collection::vec(process(), 0..8),
        chosen: u32,
    ) {
        let site = crate::site(SITE);
        let mut all = String::new();
        let mut open = String::new();
        for name in &names {
            let identifier = spelled(name, chosen, as_reference);
            let entry = format!("<Process><Identifier>{identifier}</Identifier></Process>");
            all += &entry;
            if name != "secret" {
                open += &entry;
            }
        }
        let document = format!("<Capabilities>{all}</Capabilities>");
        let request = Request::new("GET", "/wps?request=GetCapabilities");
        let caller = site.policy().anonymous();
        let shown = site.rewrite(caller, &request, "https://example.org", document.as_bytes());
        prop_assert_eq!(shown, Ok(format!("<Capabilities>{open}</Capabilities>").into_bytes()));
    }

    #[test]
    fn the_depth_of_json_does_not_count_what_is_in_its_strings(text: String, depth in 0..20_usize) {
        let mut value = serde_json::Value::from(text + "[{\"\\");
        for _ in 0..depth {
            value = serde_json::json!([value]);
        }
        prop_assert_eq!(JsonShape::of(value.to_string().as_bytes()).depth, depth);
    }
}
