//! Levels, dates, stewards and managers, and the addresses that `explain` takes.

use crate::{place, run, transcript};

#[test]
fn levels_dates_and_offices() {
    let place = place();
    run(&place, "apply site.yml");
    let lines = [
        "permission grant --user ada tds/climate/2020 download --from 2100-01-01 --until 2100-01-31",
        "permission grant --user ada tds/public read --until 2001-01-01",
        "explain --user ada /tds/catalog/climate/2020/catalog.xml",
        "permission grant --user ada tds/public downlod",
        "permission list --user ada",
        "permission revoke --user ada tds/climate/2020 download",
        "group add-member lab ada --until 2100-06-30",
        "explain --user ada /tds/fileServer/climate/a.nc",
        "steward add --group lab tds/climate",
        "manager add --user ada lab",
        "manager add --user ada administrators",
        "steward list",
        "manager remove --user ada lab",
        "manager list",
    ];
    insta::assert_snapshot!(transcript(&place, &lines));
}

#[test]
fn explain_takes_an_address_as_it_is_pasted() {
    let place = place().set("TWITCHER_PROTECTED_URL", "https://example.org/tds/data");
    run(&place, "apply site.yml");
    let file = "tds/fileServer/public/a.nc";
    for address in [
        file.to_owned(),
        format!("/ows/proxy/{file}"),
        format!("https://example.org/tds/data/{file}#top"),
        format!("HTTPS://example.org/twitcher/ows/proxy/{file}?a=1"),
        format!("example.org:8443/ows/verify/{file}"),
        format!("<http://other.example/unknown/prefix/{file}>"),
    ] {
        let shown = run(&place, &format!("explain {address}"));
        assert!(
            shown.contains("allow read on something under tds/public"),
            "{shown}"
        );
    }
    assert!(run(&place, &format!("explain /unknown/{file}")).contains("refused"));
}
