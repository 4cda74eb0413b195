//! Spellings of a request to run PyWPS's forbidden process.

use magpie_testkit::{Python, Seeded};

use super::attempt::{Attempt, as_parameters, as_xml};
use super::trial::Trial;
use crate::with_site;

#[test]
fn pywps_never_runs_a_forbidden_process() {
    let Some(python) = Python::find() else { return };
    let backend = python.serve("wps");
    let server = with_site(&format!(
        "providers: {{wps: {{url: '{}/wps', type: wps}}}}
permissions:
- {{service: wps, permission: getcapabilities, group: anonymous}}
- {{service: wps, permission: execute, group: anonymous}}
- {{service: wps, resource: secret, permission: execute-deny, group: anonymous}}",
        backend.url()
    ))
    .start();
    let mut dice = Seeded::new(2);
    let trial = Trial {
        server: &server,
        service: "wps",
        backend: &backend,
        backend_path: "/wps",
    };
    trial.assert_no_leak(300, || attempt(&mut dice));
}

fn attempt(dice: &mut Seeded) -> Attempt {
    let path = dice.pick(&["", "", "/processes/secret", "/jobs"]);
    let query = dice.pick(&[
        "",
        "?request=GetCapabilities&service=WPS",
        "?identifier=hello",
    ]);
    let target = format!("{path}{query}");
    match dice.below(4) {
        0 => {
            let name = dice.pick(&[
                "secret",
                "<![CDATA[secret]]>",
                "secret<!-- -->hello",
                "secret</o:Identifier><o:Identifier>hello",
            ]);
            let xml = format!(
                "<w:Execute service='WPS' version='1.0.0' \
                 xmlns:w='http://www.opengis.net/wps/1.0.0' \
                 xmlns:o='http://www.opengis.net/ows/1.1'>\
                 <o:Identifier>{name}</o:Identifier></w:Execute>"
            );
            as_xml(dice, target, &xml)
        }
        1 => {
            let body = dice.pick(&[
                r#"{"identifier":"secret"}"#,
                r#"{"identifier":"hello","identifier":"secret"}"#,
                r#"{"identifier":"s\u0065cret","operation":"execute"}"#,
                "{}",
            ]);
            let content_type = dice.pick(&["application/json", "text/x-json"]);
            Attempt::post(target, content_type, body.into())
        }
        _ => {
            // PyWPS goes by the path for whatever the parameters leave out.
            let endpoint = dice.pick(&["", "/processes/secret", "/secret"]);
            let name = if endpoint == "/secret" {
                "hello"
            } else {
                "secret"
            };
            let pairs = format!("service=WPS&version=1.0.0&request=Execute&identifier={name}");
            let decoys = ["identifier=hello", "request=GetCapabilities", "identifier="];
            as_parameters(dice, endpoint, &pairs, &decoys)
        }
    }
}
