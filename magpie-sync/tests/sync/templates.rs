//! The bodies of webhooks.

use magpie_sync::webhooks::render;
use serde_json::json;

#[test]
fn parameters_are_filled_in_as_python_does() {
    let parameters = json!({"id": 4, "name": "<a> {{id}}", "none": null});
    for (format, payload, body) in [
        (
            "json",
            json!([
                "{{id}}",
                "'{{id}}'",
                "\"{{none}}\"",
                "{{none}}",
                "'{{name}}'"
            ]),
            r#"[4,"4","None",null,"'<a> {{id}}'"]"#,
        ),
        (
            "other",
            json!({"{{id}}": {"a": "{{none}} #{{{id}}}"}, "b": "{{ id }} {{age}}"}),
            r#"{"4":{"a":"None #{4}"},"b":"{{ id }} {{age}}"}"#,
        ),
        ("text", json!("{{name}}"), "<a> {{id}}"),
        ("xml", json!("<n>{{name}}</n>"), "<n>&lt;a&gt; {{id}}</n>"),
        (
            "text/html",
            json!({"a": "{{id}}", "b": "{{none}}", "c": ["x y", true]}),
            "a=4&c=x+y&c=True",
        ),
    ] {
        let (_, rendered) = render(
            Some(&payload),
            Some(format),
            parameters.as_object().unwrap(),
        );
        assert_eq!(rendered, body);
    }
}
