//! The series that sites scrape.

use magpie_store::Store;

use crate::with_open_api;

#[test]
fn series_keep_their_spelling_and_labels_are_escaped() {
    let server = with_open_api(&magpie_testkit::Backend::ok().url(), "").start();
    server.anonymous().get("/ows/verify/web").expect(200);
    let database = server.settings.get("MAGPIE_DB_URL").parse().unwrap();
    let store = Store::open(&database, Default::default()).unwrap();
    store.cursor("a \"quoted\" \\ reader\n").unwrap();

    let reply = server.admin().get("/metrics").expect(200);
    assert_eq!(
        reply.header("content-type"),
        Some("text/plain; version=0.0.4; charset=utf-8")
    );
    let text = reply.text();
    for line in [
        "# TYPE magpie_decisions_total counter",
        r#"magpie_decisions_total{service="web",verdict="allow"} 1"#,
        "# TYPE magpie_request_duration_seconds histogram",
        r#"magpie_request_duration_seconds_bucket{route="verify",le="10"} 1"#,
        r#"magpie_request_duration_seconds_bucket{route="verify",le="+Inf"} 1"#,
        r#"magpie_request_duration_seconds_count{route="forward-auth"} 0"#,
        r#"magpie_queue_depth{queue="mail",state="waiting"} 0"#,
        r#"magpie_cursor_lag{reader="a \"quoted\" \\ reader\n"} 0"#,
        "magpie_decision_log_dropped_total 0",
        "magpie_database_up 1",
    ] {
        assert!(text.lines().any(|other| other == line), "{line}\n{text}");
    }

    let bucket = r#"magpie_request_duration_seconds_bucket{route="proxy",le=""#;
    let bounds: Vec<_> = text
        .lines()
        .filter_map(|line| line.strip_prefix(bucket)?.split('"').next())
        .collect();
    assert_eq!(
        bounds.join(" "),
        "0.00005 0.00025 0.001 0.005 0.025 0.1 0.5 2.5 10 +Inf"
    );
}
