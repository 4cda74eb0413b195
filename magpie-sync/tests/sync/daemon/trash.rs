//! The daemon destroys nothing that a user did not delete.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use magpie_store::now;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::world::{Published, World};

const DATASTORE: &str = "W/a-b/shapefile_datastore";
const EXTENSIONS: [&str; 4] = ["dbf", "prj", "shx", "shp"];

/// Every file at any depth under a folder.
fn files_under(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in folder.read_dir().into_iter().flatten() {
        let entry = entry.unwrap();
        let kind = entry.file_type().unwrap();
        if kind.is_dir() {
            files.extend(files_under(&entry.path()));
        } else if kind.is_file() {
            files.push(entry.path());
        }
    }
    files
}

fn names_in_trash(world: &World) -> BTreeSet<String> {
    let files = files_under(&world.path("W.trash"));
    let name = |path: &PathBuf| path.file_name().unwrap().to_str().unwrap().to_owned();
    files.iter().map(name).collect()
}

#[test]
fn the_siblings_of_a_moved_shp_stay_and_those_of_a_deleted_one_go_to_the_trash() {
    for target in ["my.roads.shp.bak", "old/my.roads.shp", "../my.roads.shp"] {
        let Published { world, shp, .. } = Published::new();
        fs::create_dir(shp.with_file_name("old")).unwrap();
        fs::rename(&shp, shp.with_file_name(target)).unwrap();
        world.reconcile(&[]);
        assert!(shp.with_extension("dbf").exists(), "{target}");
        assert!(!world.has("geo/a-b/my.roads"));
    }
    let Published { world, shp, .. } = Published::new();
    fs::remove_file(&shp).unwrap();
    world.reconcile(&[]);
    assert_eq!(
        Vec::from_iter(names_in_trash(&world)),
        ["my.roads.dbf", "my.roads.prj", "my.roads.shx"]
    );
    let mode = world.path("W.trash").metadata().unwrap().mode();
    assert_eq!(mode & 0o777, 0o700);
}

#[test]
fn without_a_usable_trash_the_files_stay() {
    let mut published = Published::new();
    let world = &mut published.world;
    world.settings = world.settings.clone().set("MAGPIE_TRASH_DIR", "no/parent");
    world.delete_user(published.user);
    let mut command = world.settings.command(env!("CARGO_BIN_EXE_magpie-sync"));
    assert!(!command.arg("reconcile").output().unwrap().status.success());
    assert!(published.shp.exists());
    assert!(!world.has("geo/a-b/my.roads"));

    // With no place beside the root, it is inside.
    world.settings = world.settings.clone().set("MAGPIE_TRASH_DIR", "");
    world.write("W.trash");
    let mut command = world.settings.command(env!("CARGO_BIN_EXE_magpie-sync"));
    assert!(command.arg("reconcile").output().unwrap().status.success());
    assert_eq!(files_under(&world.path("W/.trash")).len(), 4);
}

#[test]
fn a_namesake_gets_nothing_of_a_deleted_user() {
    let Published { world, user, shp } = Published::new();
    world.write("W/a-b/diary.txt");
    world.share("geo/a-b/my.roads");
    world.delete_user(user);
    world.add_user("a-b");
    world.reconcile(&[]);
    assert!(shp.parent().unwrap().exists());
    assert!(files_under(&world.path("W/a-b")).is_empty());
    assert!(!world.has("geo/a-b/my.roads"));
    assert!(names_in_trash(&world).contains("diary.txt"));
}

#[test]
fn only_bins_that_are_older_than_the_sites_days_are_purged() {
    let mut world = World::new();
    let aged = |days: u64| world.write(&format!("W.trash/{}-ann/a", now() - days * 86_400));
    let [old, recent, fresh] = [31, 29, 1].map(aged);
    let foreign = world.write("W.trash/2001-notes/a");
    world.reconcile(&[]);
    assert_eq!([old.exists(), recent.exists()], [false, true]);
    world.settings = world.settings.set("MAGPIE_TRASH_DAYS", "2");
    world.reconcile(&[]);
    assert_eq!([recent.exists(), fresh.exists()], [false, true]);
    assert!(foreign.exists());
}

/// A step of a user, with the numbers of the layers that it is about.
#[derive(Clone, Debug)]
enum Step {
    Create(u8),
    RenameShp(u8, u8),
    RenameAll(u8, u8),
    MoveShp(u8, &'static str),
    Delete(u8, &'static str),
    ReplaceDatastore,
    Restart,
}

fn step() -> impl Strategy<Value = Step> {
    let layer = || 0..3_u8;
    let places = prop::sample::select(vec![DATASTORE, "W/a-b", "elsewhere"]);
    prop_oneof![
        3 => layer().prop_map(Step::Create),
        2 => (layer(), layer()).prop_map(|(from, to)| Step::RenameShp(from, to)),
        1 => (layer(), layer()).prop_map(|(from, to)| Step::RenameAll(from, to)),
        2 => (layer(), places).prop_map(|(from, place)| Step::MoveShp(from, place)),
        2 => (layer(), prop::sample::select(&EXTENSIONS[..]))
            .prop_map(|(layer, extension)| Step::Delete(layer, extension)),
        1 => Just(Step::ReplaceDatastore),
        1 => Just(Step::Restart),
    ]
}

/// Keeps account of the contents that they have written and not themselves destroyed.
struct User<'a> {
    world: &'a World,
    kept: BTreeSet<String>,
    serial: usize,
}

impl User<'_> {
    fn file(&self, layer: u8, extension: &str) -> PathBuf {
        self.world
            .path(&format!("{DATASTORE}/layer{layer}.{extension}"))
    }

    fn unique_name(&mut self) -> String {
        self.serial += 1;
        format!("number{}", self.serial)
    }

    fn delete(&mut self, path: &Path) {
        if let Ok(content) = fs::read_to_string(path) {
            self.kept.remove(&content);
            fs::remove_file(path).unwrap();
        }
    }

    fn rename(&mut self, from: &Path, to: &Path) {
        if from != to && from.exists() {
            self.delete(to);
            fs::create_dir_all(to.parent().unwrap()).unwrap();
            fs::rename(from, to).unwrap();
        }
    }

    fn take(&mut self, step: &Step) {
        match *step {
            Step::Create(layer) => {
                fs::create_dir_all(self.world.path(DATASTORE)).unwrap();
                for extension in EXTENSIONS {
                    let content = self.unique_name();
                    self.delete(&self.file(layer, extension));
                    fs::write(self.file(layer, extension), &content).unwrap();
                    self.kept.insert(content);
                }
            }
            Step::RenameShp(from, to) => {
                self.rename(&self.file(from, "shp"), &self.file(to, "shp"));
            }
            Step::RenameAll(from, to) => {
                for extension in EXTENSIONS {
                    self.rename(&self.file(from, extension), &self.file(to, extension));
                }
            }
            Step::MoveShp(layer, place) => {
                let target = self.world.path(place).join(self.unique_name());
                self.rename(&self.file(layer, "shp"), &target);
            }
            Step::Delete(layer, extension) => self.delete(&self.file(layer, extension)),
            Step::ReplaceDatastore => {
                let target = self.world.path("W/a-b").join(self.unique_name());
                self.rename(&self.world.path(DATASTORE), &target);
            }
            Step::Restart => {}
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 8,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn whatever_a_user_does_all_that_they_did_not_delete_is_still_there(
        steps in prop::collection::vec((step(), any::<bool>()), 15..30)
    ) {
        let world = World::new();
        world.add_user("a-b");
        world.reconcile(&[]);
        let mut user = User { world: &world, kept: BTreeSet::new(), serial: 0 };
        let mut daemon = world.run();
        for (step, is_noticed) in steps {
            if matches!(step, Step::Restart) {
                daemon.kill();
                daemon = world.run();
            }
            // The account would be wrong if a file moved between its reading and its deletion.
            daemon.while_stopped(|| user.take(&step));
            if is_noticed {
                world.reconcile(&[]);
            }
        }
        daemon.kill();
        world.reconcile(&[]);
        let files = ["W", "W.trash", "elsewhere"].map(|top| files_under(&world.path(top)));
        let read = |path| fs::read_to_string(path).unwrap();
        let found: BTreeSet<_> = files.concat().into_iter().map(read).collect();
        prop_assert_eq!(found, user.kept);
    }
}
