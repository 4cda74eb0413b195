//! A node of this version, while a later one migrates the database.

use magpie_store::{Store, StoreError, StoreOptions};
use magpie_testkit::databases;

use crate::{open, tester};

/// A made-up next migration, which adds only what this version can ignore.
const ADDITIVE: &str = "
CREATE TABLE bookmarks (user_id BIGINT REFERENCES users ON DELETE CASCADE);
ALTER TABLE groups ADD COLUMN colour TEXT NOT NULL DEFAULT 'grey';
ALTER TABLE magpie_state ADD COLUMN motto TEXT;
INSERT INTO format_readers SELECT format + 1, format FROM magpie_state;
UPDATE magpie_state SET format = format + 1;
";
/// It changes nothing unless the format is still the one that [`ADDITIVE`] left.
const SILENT_ON_READERS: &str = "UPDATE magpie_state SET format = format + 1 WHERE format IN (SELECT format FROM format_readers)";

#[test]
fn it_goes_on_only_while_the_newer_format_names_it() {
    for database in databases() {
        let add_group = |store: &Store, name: &str| {
            store.edit(&tester(), |draft| {
                draft.create_group(&name.parse()?, |_| {})
            })
        };
        let running = open(&database);
        add_group(&running, "before").unwrap();
        database.sql(ADDITIVE);
        add_group(&running, "after").unwrap();
        add_group(&open(&database), "restarted").unwrap();
        assert_eq!(running.refresh().unwrap().policy().groups().count(), 3);

        database.sql(SILENT_ON_READERS);
        assert!(matches!(
            add_group(&running, "late"),
            Err(StoreError::Newer(_))
        ));
        let reopened = Store::open(&database.url.parse().unwrap(), StoreOptions::default());
        assert!(matches!(reopened, Err(StoreError::Newer(_))));
    }
}
