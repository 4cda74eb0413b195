//! Addresses that were made up get no mail, and reset no password.

use magpie_core::{Secret, UserId};
use magpie_services::{BuiltIns, SiteFile};
use magpie_store::program::{Letter, Purpose, RegistrationSteps};
use magpie_store::{Store, StoreError, Transaction};
use magpie_testkit::{databases, postgres};

use crate::releases::restore;
use crate::{open, tester};

const SITE: &str = "groups: [{name: club, terms: Be kind}]
users:
- {username: operator}
- {username: jo, email: j.smith@mail.com}
- {username: guest, email: guest@unknown.invalid}";

fn write<T>(store: &Store, work: impl FnOnce(&mut Transaction<'_>) -> Result<T, StoreError>) -> T {
    store.write(&tester(), work).unwrap()
}

fn start(store: &Store) {
    let file = SiteFile::parse("site.yml", SITE.as_bytes()).unwrap();
    store.start_up(&BuiltIns::default(), None, &file).unwrap();
}

fn id_of(store: &Store, name: &str) -> UserId {
    store.snapshot().policy().user_named(name).unwrap().id
}

/// Empties the outbox, and returns how many letters it held.
fn take_letters(store: &Store) -> usize {
    let parcels = store.waiting_parcels(Letter::QUEUE, u64::MAX, 99).unwrap();
    for parcel in &parcels {
        store.parcel_arrived(parcel).unwrap();
    }
    parcels.len()
}

/// Whether a reset is mailed to that address. A link that was mailed earlier must work just then.
fn can_reset(store: &Store, email: &str) -> bool {
    take_letters(store);
    write(store, |transaction| {
        transaction.request_password_reset(email)
    });
    let is_mailed = take_letters(store) == 1;

    let user = store.snapshot().policy().user_with_email(email).unwrap().id;
    let purpose = Purpose::ResetPassword(user, email.to_owned());
    let token = write(store, |transaction| transaction.create_link(&purpose));
    let hash = store.hash_password(&Secret::new("a-new-password")).unwrap();
    let followed = store.write(&tester(), |transaction| {
        transaction.follow_link(&token, RegistrationSteps::default(), Some(&hash))
    });
    assert_eq!(followed.is_ok(), is_mailed, "{email}");
    is_mailed
}

#[test]
fn a_made_up_address_gets_nothing_even_after_a_rename() {
    for database in databases() {
        let store = open(&database);
        start(&store);
        let operator = id_of(&store, "operator");
        let jo = id_of(&store, "jo");
        let club = store.snapshot().policy().group_named("club").unwrap().id;
        write(&store, |transaction| {
            transaction.join_group(operator, club)?;
            transaction.accept_terms(operator, club)
        });
        assert_eq!(take_letters(&store), 0);
        assert!(!can_reset(&store, "operator@mail.com"));
        assert!(!can_reset(&store, "guest@unknown.invalid"));
        assert!(can_reset(&store, "j.smith@mail.com"));

        write(&store, |transaction| {
            transaction.rename_user(operator, &"chief".parse()?)?;
            transaction.rename_user(operator, &"boss".parse()?)?;
            transaction.rename_user(jo, &"j.smith".parse()?)
        });
        assert!(!can_reset(&store, "operator@mail.com"));
        assert!(can_reset(&store, "j.smith@mail.com"));
    }
}

#[test]
fn an_address_of_the_same_form_gets_mail_if_it_was_chosen() {
    for database in databases() {
        let store = open(&database);
        start(&store);
        let hash = store.hash_password(&Secret::new("pat-password-1")).unwrap();
        write(&store, |transaction| {
            transaction.register(&"pat".parse()?, &"pat@mail.com".parse()?, &hash)?;
            transaction.approve_registration("pat", RegistrationSteps::default())
        });
        assert_eq!(take_letters(&store), 2);
        assert!(can_reset(&store, "pat@mail.com"));

        let operator = id_of(&store, "operator");
        write(&store, |transaction| {
            transaction.set_email(operator, &"operator@mail.com".parse()?)
        });
        assert!(can_reset(&store, "operator@mail.com"));
    }
}

#[test]
fn the_made_up_addresses_of_a_released_database_are_recognised() {
    for database in databases() {
        restore(&database, "format-1");
        let store = open(&database);
        let parcels = store.waiting_parcels(Letter::QUEUE, u64::MAX, 1);
        let letter: Letter = serde_json::from_str(&parcels.unwrap()[0].payload).unwrap();
        assert_eq!(letter.email, "ada@mail.com");
        assert!(!letter.may_leave(&store).unwrap());
        assert!(!can_reset(&store, "ada@mail.com"));
    }
    let Some(database) = postgres() else { return };
    restore(&database, "format-1");
    database.sql(
        "UPDATE public.users SET user_name = 'lovelace' WHERE user_name = 'ada';
         UPDATE public.users SET email = 'her.own@mail.com', disabled = false WHERE user_name = 'gone'",
    );
    let store = open(&database);
    assert!(!can_reset(&store, "ada@mail.com"));
    assert!(can_reset(&store, "her.own@mail.com"));
}
