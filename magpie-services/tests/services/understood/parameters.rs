//! Parameters and cookies.

use magpie_services::listing::Expect;
use magpie_services::{Questions, Request};

use super::{expect, judge, site};
use crate::outcome::Outcome::{Allowed, Denied, Refused, Whole};

const ROADS: &str = "?SERVICE=WFS&VERSION=1.1.0&REQUEST=GetFeature&TYPENAME=roads";
const MAP: &str = "/geo/city/wms?SERVICE=WMS&REQUEST=GetMap&LAYERS=roads";

#[test]
fn an_unknown_parameter_needs_an_unrestricted_caller() {
    let site = site();
    let start = format!("/wfs{ROADS}&");
    for (pair, named) in [
        ("TYPENAME%3Dsecret", "\"TYPENAME=secret\""),
        ("FEATUREID%3dsecret.1=", "\"FEATUREID=secret.1\""),
        ("map0:TYPENAME=secret", "\"map0:TYPENAME\""),
        ("map.layer[0]=x", "\"map.layer[0]\""),
        ("MAP_layer_roads_data=x", "\"MAP_layer_roads_data\""),
        ("map=other.map", "put it in the service's url"),
        ("request_body=x", "gateway.extra_parameters"),
        ("icon=https://example.org/a.png", "\"icon\""),
        ("icon=/vsicurl/x", "\"icon\""),
        ("note=%3Ca/%3E", "\"note\""),
        ("note=%2573ecret", "\"note\""),
        ("table=secret", "\"table\""),
        ("table=ms:SECRET", "\"table\""),
        ("sql=select+*+from+public.secret", "\"sql\""),
        ("layers=a,secret", "\"layers\""),
        ("REQUEST=", "empty parameter \"request\""),
        ("service=+", "empty parameter \"service\""),
    ] {
        for user in ["narrow", "wide"] {
            expect(&site, user, &start, &[(pair, Refused(named))]);
        }
        for user in ["full", "root"] {
            expect(&site, user, &start, &[(pair, Allowed)]);
        }
    }
}

#[test]
fn the_parameters_of_web_maps_pass() {
    let own = [
        "&_=1735000000000",
        "&_olSalt=0.53",
        "&TILED=true&DPI=96&MAP_RESOLUTION=96&FORMAT_OPTIONS=dpi:96",
        "&dim_depth=5&TIME=2020-01-01T00:00:00Z",
        "&title=Roads+of+the+city",
        "&cache=city:roads",
        "&&=",
    ];
    expect(&site(), "narrow", MAP, &own.map(|rest| (rest, Allowed)));
}

#[test]
fn options_change_what_an_unlisted_parameter_needs() {
    let site = site();
    expect(
        &site,
        "narrow",
        &format!("/strict{ROADS}"),
        &[
            ("&MAXFEATURES=5&_=-17.5", Allowed),
            ("&lang=fr", Refused("\"lang\" is not understood")),
            ("&lockid=a", Refused("\"lockid\" is not understood")),
            ("&Theme=https://example.org/secret&map=other.map", Allowed),
            ("&typenames=secret", Denied("strict/secret")),
        ],
    );
    let shouting = "?SERVICE=WFS&REQUEST=GetFeature&TYPENAME=ROADS";
    expect(&site, "narrow", "/wfs", &[(shouting, Allowed)]);
    expect(
        &site,
        "narrow",
        "/exact",
        &[(shouting, Denied("exact")), (ROADS, Allowed)],
    );
    expect(&site, "wide", "/exact", &[(shouting, Allowed)]);
}

#[test]
fn a_pinned_parameter_can_only_be_repeated() {
    let site = site();
    let changed = Refused("gives the parameter \"map\" another value");
    for user in ["narrow", "root"] {
        expect(
            &site,
            user,
            &format!("/town{ROADS}"),
            &[
                ("", Allowed),
                ("&map=town.qgs&MAP=town%2Eqgs", Allowed),
                ("&map=other.qgs", changed),
                ("&MAP=town.qgs&MAP=", changed),
                ("&MAP=Town.qgs", changed),
                ("&MAP%3Dother.qgs", changed),
                ("&%20MAP=other.qgs", changed),
            ],
        );
    }
}

#[test]
fn an_unrestricted_caller_may_send_any_operation_but_nothing_malformed_or_switched_off() {
    let site = site();
    for target in [
        "/wfs",
        "/wfs?service=WFS&request=GetPrint",
        "/wps",
        "/nc/wms?request=GetVerticalSection",
        "/nowps/wfs",
        "/nowps/ows",
        "/nowps/city/wfs?service=WFS",
    ] {
        expect(&site, "full", target, &[("", Allowed)]);
        let verdict = judge(&site, "wide", Request::new("GET", target));
        assert!(
            verdict
                .refusal()
                .is_some_and(|cause| cause.to_string().contains("operation")),
            "{target}"
        );
    }
    expect(
        &site,
        "root",
        "/nowps",
        &[
            ("/wps", Refused("protocol \"wps\"")),
            (
                "/ows?service=WPS&request=Anything&map0:x=1",
                Refused("protocol \"wps\""),
            ),
            (
                "/ows?request=Anything&request=Execute",
                Refused("protocol \"wps\""),
            ),
            ("/wfs?%20request=GetFeature", Refused("not plainly spelled")),
            ("/wfs/../rest", Refused("segment . or ..")),
        ],
    );
    let unseen = Request::new("POST", "/nowps/wfs").with_unseen_body();
    assert!(judge(&site, "full", unseen).is_allowed());
    Whole("nowps").assert(&site, &judge(&site, "wide", unseen), "an unseen body");
}

#[test]
fn a_program_that_asks_a_type_itself_gets_the_questions_of_an_unknown_part() {
    let site = site();
    let service = site.policy().service_named("wfs").unwrap();
    let caller = site
        .policy()
        .principal(site.policy().user_named("wide").unwrap().id)
        .unwrap();
    let allows = |target: &str| {
        let mut questions = Questions::default();
        let interface = site.interface(service).unwrap();
        interface
            .resource_requested(&Request::new("GET", target), service, &mut questions)
            .unwrap();
        questions
            .distinct()
            .all(|question| caller.decide(question).is_allowed())
    };
    assert!(allows(&format!("/wfs{ROADS}")));
    assert!(!allows(&format!("/wfs{ROADS}&TYPENAME%3Dsecret")));
    assert!(!allows(&format!("/wfs{ROADS}&table=secret")));
}

#[test]
fn a_name_is_one_that_every_backend_cuts_alike() {
    expect(
        &site(),
        "wide",
        "/wfs?SERVICE=WFS&REQUEST=",
        &[
            ("GetFeature&TYPENAME=roads&FEATUREID=roads.1", Allowed),
            (
                "GetFeature&TYPENAME=secret.1&FEATUREID=secret.1.1",
                Whole("wfs"),
            ),
            (
                "GetFeature&TYPENAME=roads&FEATUREID=roads.secret.1",
                Whole("wfs"),
            ),
            ("GetFeature&TYPENAME=a:secret:b", Whole("wfs")),
            ("GetFeature&TYPENAME=%2573ecret", Whole("wfs")),
            ("DescribeFeatureType&TYPENAME=roads", Allowed),
            ("DescribeFeatureType&TYPENAME=roads&TYPENAME=", Whole("wfs")),
            (
                "DescribeFeatureType&TYPENAMES=roads&TYPENAME=,",
                Whole("wfs"),
            ),
        ],
    );
}

#[test]
fn a_cookie_that_is_a_parameter_is_refused() {
    let site = site();
    let roads = format!("/wfs{ROADS}");
    for (cookies, outcome) in [
        (&["theme=dark; lang=fr; auth_tkt=a=b; item=1"][..], Allowed),
        (&["FEATUREID=secret.1"], Refused("cookie \"featureid\"")),
        (&["a=1;  %4cAYERS%3Dsecret"], Refused("cookie \"layers\"")),
        (
            &["map_layer_roads=x"],
            Refused("cookie \"map_layer_roads\""),
        ),
        (&["mode=map", "theme=dark"], Refused("cookie \"mode\"")),
        (&["theme=dark", "mode=map"], Refused("cookie \"mode\"")),
    ] {
        for target in [roads.as_str(), MAP] {
            let headers = cookies.iter().map(|line| ("Cookie", *line));
            let request = Request::new("GET", target).with_headers(headers).unwrap();
            outcome.assert(&site, &judge(&site, "narrow", request), target);
        }
    }
    // Neither a route nor THREDDS reads cookies so.
    for target in ["/geo/web", "/tds/fileServer/data/open/a.nc"] {
        let request = Request::new("GET", target).with_cookies(b"mode=dark");
        assert!(judge(&site, "wide", request).is_allowed());
        assert!(!site.read(&request).takes_cookies());
    }
}

#[test]
fn a_reading_tells_a_proxy_what_to_add_and_to_expect() {
    let site = site();
    let added = |target| {
        site.read(&Request::new("GET", target))
            .added_query()
            .map(str::to_owned)
    };
    assert_eq!(
        added("/wfs?service=WFS&request=DescribeFeatureType&typeNames=a:b,(c%26d)").as_deref(),
        Some("TYPENAME=a%3Ab,c%26d")
    );
    assert_eq!(
        added("/wfs?service=WFS&request=DescribeFeatureType&typeNames=a&typeName=a"),
        None
    );
    assert_eq!(
        added("/wfs?service=WFS&request=GetFeature&typeNames=a"),
        None
    );

    let may_get_data = |target| site.read(&Request::new("GET", target)).may_get_data();
    assert!(may_get_data(
        "/geo/wms?request=GetCapabilities&request=GetMap&layers=city:roads"
    ));
    assert!(!may_get_data(
        "/geo/wms?request=GetCapabilities&layers=city:roads"
    ));
    // PyWPS can give its capabilities as JSON, which would pass for data.
    assert!(!may_get_data(
        "/wps?request=GetCapabilities&request=Execute&identifier=hello"
    ));

    // What an unrestricted caller must hold says nothing of the reply.
    let unknown = format!("{MAP}&map=other.map");
    let request = Request::new("GET", &unknown);
    assert_ne!(site.read(&request).expects(), Some(Expect::Listing));
    assert_ne!(
        site.expects(&request, &judge(&site, "full", request)),
        Some(Expect::Listing)
    );
}
