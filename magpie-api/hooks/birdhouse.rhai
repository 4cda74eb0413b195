// The hooks that birdhouse-deploy names. A `target` that ends in one of these names runs it,
// whatever its file.

// Tells Weaver where a job's outputs go. Only an administrator may choose a place other than
// `public` or their own.
fn add_x_wps_output_context(exchange) {
    let asked = exchange.request_header("X-WPS-Output-Context") ?? "";
    let context = if exchange.user == () || asked == "public" {
        "public"
    } else if exchange.is_administrator && asked != "" {
        asked
    } else {
        `users/${exchange.user.id}`
    };
    exchange.set_request_header("X-WPS-Output-Context", context);
}

// Lists only the processes that the caller may read, once any process is registered.
fn filter_allowed_processes(exchange) {
    if exchange.is_administrator || !succeeded_with_json(exchange) {
        return;
    }
    if !exchange.has_children([exchange.service, "processes"]) {
        return;
    }
    let body = exchange.response_json();
    let kept = [];
    for process in body.processes {
        let id = if type_of(process) == "map" { process.id } else { process };
        let path = [exchange.service, "processes", id];
        if exchange.exists(path) && exchange.may("read", path) {
            kept.push(process);
        }
    }
    body.processes = kept;
    exchange.set_response_json(body);
}

// Lets whoever deploys a process use and replace it.
fn allow_user_deployed_processes(exchange) {
    if exchange.user == () || exchange.is_administrator {
        return;
    }
    if exchange.status != 201 || !succeeded_with_json(exchange) {
        return;
    }
    let body = exchange.response_json();
    let path = [exchange.service, "processes", body.processSummary?.id ?? body.process?.id];
    exchange.create_resource(path);
    exchange.grant("read", path);
    exchange.grant("write", path);
}

// Lets whoever runs a job read their outputs.
fn allow_user_execute_outputs(exchange) {
    if exchange.user == () || exchange.is_administrator {
        return;
    }
    if !succeeded(exchange) || !exchange.exists(["secure-data-proxy"]) {
        return;
    }
    let path = ["secure-data-proxy", "wpsoutputs", "users", `${exchange.user.id}`];
    exchange.create_resource(path);
    exchange.grant("read", path);
}

fn create_collection_resource(exchange) {
    register_stac(exchange, []);
}

fn create_item_resource(exchange) {
    register_stac(exchange, [exchange.names[2], "items"]);
}

// Registers a new STAC object, shown under the title of its source so that permissions can be
// mapped to that.
private fn register_stac(exchange, above) {
    if !succeeded(exchange) {
        return;
    }
    let body = exchange.request_json();
    for link in body.links ?? [] {
        if link.rel == "source" && link.title != () {
            let path = [exchange.service, "stac", "collections"] + above + [body.id];
            return exchange.create_resource(path, link.title);
        }
    }
}

private fn succeeded(exchange) {
    exchange.status in 200..300
}

private fn succeeded_with_json(exchange) {
    succeeded(exchange) && "json" in (exchange.response_header("Content-Type") ?? "").to_lower()
}
