//! Filters and styles, which may read layers that the request does not name.

use magpie_services::program::percent_encode;

use super::{expect, expect_posts, site};
use crate::outcome::Outcome::{self, Allowed, Denied, Whole};

fn expect_values(start: &str, cases: &[(&str, Outcome)]) {
    let site = site();
    for (value, outcome) in cases {
        expect(&site, "wide", start, &[(&percent_encode(value), *outcome)]);
    }
}

#[test]
fn an_expression_may_call_only_functions_that_stay_in_its_layer() {
    for key in ["EXP_FILTER", "cql_filter", "propertyName"] {
        expect_values(
            &format!("/wfs?service=WFS&request=GetFeature&typeName=roads&{key}="),
            &[
                (
                    "a=1 AND (b IN ('x', 'y') OR NOT (c LIKE 'Paris (France)'))",
                    Allowed,
                ),
                (
                    "INTERSECTS(geom, POLYGON ((0 0, 1 -1, 0 0))) and strToLowerCase(\"a (m)\")='l''eau (x)'",
                    Allowed,
                ),
                ("(a,b)(c)", Allowed),
                ("mail='ann@example.org' and a > -1", Allowed),
                ("get_feature('secret','id',1) is not null", Whole("wfs")),
                ("a = AGGREGATE \n ('secret','max',a)", Whole("wfs")),
                (
                    "INTERSECTS(g, collectGeometries(queryCollection('secret','g','INCLUDE')))",
                    Whole("wfs"),
                ),
                ("eval('get_' || 'feature')", Whole("wfs")),
                ("get_feature/**/('secret')", Whole("wfs")),
                ("a -- '\n or eval('x')", Whole("wfs")),
                ("\"eval\"('x')", Whole("wfs")),
                (r"a='\'' or eval('x') or b='\''", Whole("wfs")),
                (r"a='\' or eval('x') or b='\'", Whole("wfs")),
                ("a=';eval(1);'", Whole("wfs")),
                ("@layers is null", Whole("wfs")),
            ],
        );
    }
}

#[test]
fn so_may_a_filter_in_xml() {
    let call = |name| {
        format!(
            "<Filter><ogc:Function name='{name}'><Literal>secret</Literal></ogc:Function></Filter>"
        )
    };
    let plain = "<Filter><PropertyName>a</PropertyName><Literal>Paris (France)</Literal></Filter>";
    let cases = [
        (plain, Allowed),
        (&call("strToUpperCase"), Allowed),
        (&call("aggregate"), Whole("wfs")),
        (&call("&#113;ueryCollection"), Whole("wfs")),
        (
            "<Filter><ValueReference>ev<!-- -->al('x')</ValueReference></Filter>",
            Whole("wfs"),
        ),
    ];
    let start = "/wfs?service=WFS&request=GetFeature&typeName=roads&filter=";
    expect_values(start, &cases);
    // With WFS 2.0, OWSLib sends the filter under this key.
    expect_values(&start.replace("filter=", "query="), &cases);
    expect_values(
        start,
        &[
            (&format!("({plain})({plain})"), Allowed),
            (&format!("<a><!-- ({}) --></a>", call("eval")), Whole("wfs")),
            (&format!("1 = ({})", call("eval")), Whole("wfs")),
            ("<Filter>", Whole("wfs")),
        ],
    );
    let site = site();
    for (filter, outcome) in cases {
        let body = format!("<GetFeature><Query typeName='roads'>{filter}</Query></GetFeature>");
        expect_posts(&site, "wide", "/wfs", "text/xml", &[(&body, outcome)]);
    }
}

#[test]
fn a_style_draws_only_the_layers_that_were_judged() {
    let style = |inner: &str| {
        format!("<StyledLayerDescriptor><NamedLayer>{inner}</NamedLayer></StyledLayerDescriptor>")
    };
    let rule = |inner: &str| {
        style(&format!(
            "<Name>city:roads</Name><UserStyle><Name>thin</Name><Rule>{inner}</Rule></UserStyle>"
        ))
    };
    expect_values(
        "/geo/wms?request=GetMap&layers=city:roads&sld_body=",
        &[
            (
                &rule("<Title>5 $</Title><OnlineResource href='icons/bus.png'/>"),
                Allowed,
            ),
            (
                &style("<UserStyle><Name>army:secret</Name></UserStyle><Name>city:roads</Name>"),
                Denied("geo/army/secret"),
            ),
            (
                &style("<name>city:roads</name><UserStyle><Name>army:secret</Name></UserStyle>"),
                Denied("geo/army/secret"),
            ),
            (
                &style(
                    "<x:Name>city:roads</x:Name><UserStyle><Name>army:secret</Name></UserStyle>",
                ),
                Denied("geo/army/secret"),
            ),
            (
                &style("<Name>city:roads,army:secret</Name>"),
                Denied("geo/army/secret"),
            ),
            (&style("<s:Name xmlns:s='s'>city:roads</s:Name>"), Allowed),
            (&style("<Name secret=''>city:roads</Name>"), Whole("geo")),
            (&style("<Name><!--secret-->city:roads</Name>"), Whole("geo")),
            (
                "<a><NamedLayer Name='secret'><Name>city:roads</Name></NamedLayer></a>",
                Whole("geo"),
            ),
            (&rule("<Function name='querySingle'/>"), Whole("geo")),
            (
                &rule("<Label><PropertyName>aggregate('secret','max',a)</PropertyName></Label>"),
                Whole("geo"),
            ),
            (
                &rule("<WellKnownName>&#36;{querySingle(1)}</WellKnownName>"),
                Whole("geo"),
            ),
            (
                &rule(
                    "<OnlineResource xlink:href='http://localhost/geoserver/wms?layers=army:secret'/>",
                ),
                Whole("geo"),
            ),
        ],
    );
}
