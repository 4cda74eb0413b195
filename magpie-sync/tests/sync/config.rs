//! Cowbird's file.

use magpie_testkit::ServerBuilder;

use crate::world::World;

#[test]
fn a_slip_in_the_file_never_drops_a_rule_silently() {
    let folders = "active: true, workspace_dir: W, wps_outputs_dir: O, jupyterhub_user_data_dir: J";
    for (yaml, cause) in [
        (
            "snyc_permissions: {}",
            r#"unknown section "snyc_permissions"; did you mean sync_permissions?"#,
        ),
        (
            "handlers: {FileSytem: {}}",
            r#"unknown handler "FileSytem"; did you mean FileSystem?"#,
        ),
        (
            "handlers: {Geoserver: {}, GeoServer: {}}",
            "handlers: Geoserver is given twice",
        ),
        (
            "handlers: {Magpie: {activ: true}}",
            r#"handlers: Magpie: unknown key "activ"; did you mean active?"#,
        ),
        (
            "handlers: {Magpie: [active]}",
            "handlers: Magpie: it must be a map",
        ),
        (
            "handlers: {FileSystem: {FOLDERS, secure_data_proxy_nmae: p}}",
            "did you mean secure_data_proxy_name?",
        ),
        (
            "handlers: {FileSystem: {FOLDERS, secure_data_proxy_name: 1.10}}",
            "secure_data_proxy_name must be text",
        ),
    ] {
        let settings =
            ServerBuilder::new("").file("cowbird.yml", &yaml.replace("FOLDERS", folders));
        let mut command = settings.command(env!("CARGO_BIN_EXE_magpie-sync"));
        let output = command
            .args(["reconcile", "--dry-run", "--config", "cowbird.yml"])
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            !output.status.success() && said.contains("cowbird.yml: ") && said.contains(cause),
            "{said}"
        );
    }
}

#[test]
fn the_unset_variables_of_optional_components_leave_out_only_those() {
    let mut world = World::new();
    let yaml = "handlers:
  Geoserver: {active: true, url: 'http://localhost', workspace_dir: W, admin_user: '${ABSENT}'}
  FileSystem:
    active: true
    workspace_dir: W
    wps_outputs_dir: O
    jupyterhub_user_data_dir: ${ABSENT}
    public_workspace_wps_outputs_subdir: shared/results
";
    world.settings = world.settings.file("cowbird.yml", yaml);
    world.add_user("ann");
    world.write("O/a.nc");
    world.reconcile(&[]);
    assert!(world.path("W/shared/results/a.nc").exists());
    assert_eq!(world.path("W/ann").read_dir().unwrap().count(), 0);
}
