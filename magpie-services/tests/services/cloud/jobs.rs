//! Giving jobs to their owners.

use magpie_core::{Holder, Permission};
use magpie_services::Draft;
use magpie_services::mediation::Consequence;

use super::public_site;

#[test]
fn the_oldest_job_goes_after_ten_thousand_later_ones_and_a_shared_one_stays() {
    let own = (0..10_000)
        .flat_map(|number| ["status", "dismiss"].map(|name| format!("jobs/{number} {name}")));
    let grants: Vec<_> = ["jobs/shared status".to_owned()]
        .into_iter()
        .chain(own)
        .collect();
    let site = public_site("ogcapi", &grants);
    let service = site.policy().service_named("x").unwrap().id();
    let public = Holder::Group(site.policy().roles().anonymous_group.unwrap());

    let mut draft = Draft::new(site);
    let made = Consequence::Made {
        path: vec!["jobs".to_owned(), "new".to_owned()],
        permissions: &[Permission::DISMISS, Permission::STATUS],
    };
    made.apply(&mut draft, service, public).unwrap();
    let jobs = draft.resource(service).unwrap().child("jobs").unwrap();
    assert_eq!(
        ["shared", "0", "1", "new"].map(|name| jobs.child(name).is_some()),
        [true, false, true, true]
    );
}
