//! Cowbird's file.

use magpie_testkit::ServerBuilder;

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
