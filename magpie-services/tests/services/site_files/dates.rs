//! Dates, stewards and managers in site files.

use magpie_core::Period;
use magpie_services::program::{calendar, end_text, export, read_period};
use magpie_services::{AccountRules, BuiltIns, Draft, ServiceTypes, Site, SiteFile};

use super::{TDS, load};

const SITE: &str = "
groups: [{name: lab, managers: [{user: sam}]}]
users:
- {username: sam, email: sam@example.org, groups: [{name: lab, until: 2030-01-31}]}
resources:
- {service: tds, resource: /, stewards: [{group: lab}]}
- {service: tds, resource: /ice, type: directory, stewards: [{user: sam}]}
permissions:
- {service: tds, resource: /ice, permission: read, user: sam, from: 2030-01-01, until: '2030-01-02T12:00:00-05:00'}
";
const NEW_YEAR: u64 = 1_893_456_000;

fn file(yaml: &str) -> SiteFile {
    SiteFile::parse("site.yml", format!("{TDS}{yaml}").as_bytes()).unwrap()
}

#[test]
fn a_date_is_the_whole_of_its_day() {
    let day = read_period(Some("2030-01-01"), Some(" 2030-01-01 ")).unwrap();
    assert_eq!(
        Some(day),
        Period::new(Some(NEW_YEAR), Some(NEW_YEAR + 86_400))
    );
    assert_eq!(end_text(day.end().unwrap()), "2030-01-01");
    for text in [
        "2030",
        "20300101",
        "1893456000",
        "2030-02-30",
        "01/02/2030",
        "2030-01-01T12:00",
        "",
        "é",
    ] {
        assert!(read_period(Some(text), None).is_err(), "{text}");
    }
    assert_eq!(read_period(None, Some("9999-12-31")), Ok(Period::ALWAYS));
    assert!(read_period(Some("2030-01-02"), Some("2030-01-01")).is_err());
}

#[test]
fn they_survive_export_and_apply() {
    let (site, _) = Site::from_file(&file(SITE), ServiceTypes::built_in()).unwrap();
    let exported = export(&site, &AccountRules::default(), &BuiltIns::default()).unwrap();
    assert_eq!(exported.warnings, [""; 0]);
    let json = exported.json.to_string();
    for part in [
        r#""from":"2030-01-01","until":"2030-01-02T17:00:00Z""#,
        r#"{"name":"lab","until":"2030-01-31"}"#,
        r#""resource":"/","stewards":[{"group":"lab"}]"#,
        r#""managers":[{"user":"sam"}]"#,
    ] {
        assert!(json.contains(part), "{part} is not in {json}");
    }
}

#[test]
fn loading_a_file_again_undoes_neither_a_start_nor_an_end() {
    let (mut site, _) = Site::from_file(&file(SITE), ServiceTypes::built_in()).unwrap();
    for now in [NEW_YEAR, NEW_YEAR + 2 * 86_400] {
        let changes_of_file = |site: &Site| {
            let mut draft = calendar::at(Draft::new(site.clone()), now);
            draft.apply_file(&file(SITE)).unwrap();
            draft.finish().1
        };
        assert_eq!(changes_of_file(&site), []);
        let due = calendar::changes_due(site.policy(), now);
        assert_ne!(due, []);
        for change in due {
            site.apply(&change).unwrap();
        }
        assert_eq!(changes_of_file(&site), []);
    }
    assert_eq!(site.policy().dated_grants().count(), 0);
}

#[test]
fn a_slip_stops_the_file() {
    for (yaml, cause) in [
        (
            "permissions: [{service: tds, permission: read, group: lab, until: soon}]",
            "until must be like",
        ),
        (
            "permissions: [{service: tds, permission: read, group: lab, until: }]",
            "until is empty",
        ),
        (
            "permissions: [{service: tds, permission: read, group: lab, until: '${END}'}]",
            "until must be like",
        ),
        (
            "resources: [{service: tds, stewards: [sam]}]",
            "like {user: NAME}",
        ),
        (
            "resources: [{service: tds, stewards: [{user: nobody}]}]",
            "no user \"nobody\"",
        ),
        (
            "resources: [{service: tds, stewards: [{group: anonymous}]}]",
            "cannot be in charge",
        ),
        (
            "groups: [{name: administrators, managers: [{group: users}]}]",
            "cannot have a manager",
        ),
    ] {
        let error = load(&format!("{TDS}{yaml}")).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn new_dates_reach_a_membership_that_exists() {
    let (site, _) = Site::from_file(&file(SITE), ServiceTypes::built_in()).unwrap();
    for (until, expected) in [
        ("2030-01-01", Period::new(None, Some(NEW_YEAR + 86_400))),
        ("2029-01-01", None),
    ] {
        let mut draft = calendar::at(Draft::new(site.clone()), NEW_YEAR);
        draft
            .apply_file(&file(&SITE.replace("2030-01-31", until)))
            .unwrap();
        let dated = draft.policy().dated_memberships().next();
        assert_eq!(dated.map(|(.., period)| period), expected, "{until}");
    }
}
