//! XML bodies.

use super::{expect_posts, site};
use crate::outcome::Outcome::{Allowed, Denied, Refused, Whole};

const XML: &str = "text/xml";
const FORM: &str = "application/x-www-form-urlencoded";

fn get_feature(attributes: &str, more: &str) -> String {
    format!("<GetFeature service='WFS' {attributes}><Query typeName='roads'/>{more}</GetFeature>")
}

#[test]
fn the_attributes_of_a_root_are_parameters() {
    let site = site();
    let usual = "version='1.1.0' maxFeatures='5' outputFormat='GML3' handle='x' xmlns:xsi='i' \
                 xsi:schemaLocation='http://www.opengis.net/wfs http://schemas.opengis.net/wfs.xsd'";
    for (attributes, outcome) in [
        (usual, Allowed),
        ("REQUEST='Transaction'", Refused("attribute \"REQUEST\"")),
        (
            "x:request='Transaction' xmlns:x='x'",
            Refused("attribute \"request\""),
        ),
        ("FEATUREID='secret.1'", Refused("attribute \"FEATUREID\"")),
        ("LAYERS='secret'", Refused("attribute \"LAYERS\"")),
        ("EXP_FILTER='a=1'", Refused("attribute \"EXP_FILTER\"")),
        ("VERSION='2.0.0'", Refused("attribute \"VERSION\"")),
        ("mode='map'", Refused("attribute \"mode\"")),
        ("MAP='other.qgs'", Refused("attribute \"MAP\"")),
        ("table='secret'", Refused("attribute \"table\"")),
    ] {
        let body = get_feature(attributes, "");
        expect_posts(&site, "narrow", "/wfs", XML, &[(&body, outcome)]);
        expect_posts(&site, "full", "/wfs", XML, &[(&body, Allowed)]);
    }
    let other_project = get_feature("map='other.qgs'", "");
    expect_posts(
        &site,
        "root",
        "/town",
        XML,
        &[(&other_project, Refused("another value"))],
    );
}

#[test]
fn xml_that_can_be_read_as_a_form_hides_no_parameter() {
    let site = site();
    for (text, outcome) in [
        ("<!-- AT&T, &amp;typename=x, ?a=1&b=2 -->", Allowed),
        ("<!-- &FEATUREID=roads.1& -->", Refused("\"&featureid=\"")),
        ("<a><![CDATA[&%4dAP%3dother&]]></a>", Refused("\"&map=\"")),
        (
            "<!-- &map0:LAYERS=secret& -->",
            Refused("\"&map0:layers=\""),
        ),
        (
            "<!-- &REQUEST=Transaction&TYPENAME=secret& -->",
            Denied("wfs/secret"),
        ),
    ] {
        for content_type in [XML, FORM] {
            expect_posts(
                &site,
                "narrow",
                "/wfs",
                content_type,
                &[(&get_feature("", text), outcome)],
            );
        }
    }
    let input = "<Execute><Identifier>hello</Identifier><a><![CDATA[http://a?b&request=GetMap]]></a></Execute>";
    expect_posts(&site, "narrow", "/wps", XML, &[(input, Allowed)]);
}

#[test]
fn xml_is_judged_by_what_it_says_under_any_label() {
    let site = site();
    let execute =
        |name| format!("<Execute service='WPS'><Identifier>{name}</Identifier></Execute>");
    let open = get_feature("", "");
    let shut = open.replace("roads", "secret");
    for content_type in [XML, FORM, "application/json", "text/plain", ""] {
        for target in ["/wps", "/wps?service=WPS&request=Execute"] {
            expect_posts(
                &site,
                "narrow",
                target,
                content_type,
                &[
                    (&execute("hello"), Allowed),
                    (&execute("secret"), Denied("wps/secret")),
                ],
            );
        }
        for target in ["/wfs", "/wfs?service=WFS&request=GetFeature"] {
            expect_posts(
                &site,
                "narrow",
                target,
                content_type,
                &[(&open, Allowed), (&shut, Denied("wfs/secret"))],
            );
        }
        // A backend that ignores the body would describe every type.
        let describe = "<DescribeFeatureType><TypeName>roads</TypeName></DescribeFeatureType>";
        expect_posts(
            &site,
            "narrow",
            "/wfs",
            content_type,
            &[(describe, Allowed)],
        );
        expect_posts(
            &site,
            "narrow",
            "/wfs?service=WFS&request=DescribeFeatureType",
            content_type,
            &[(describe, Whole("wfs"))],
        );
    }
}
