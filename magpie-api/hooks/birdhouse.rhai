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
    // The process is deployed whatever happens here, and the caller must be told so.
    try {
        let body = exchange.response_json();
        let path = [exchange.service, "processes", body.processSummary?.id ?? body.process?.id];
        exchange.create_resource(path);
        exchange.grant("read", path);
        exchange.grant("write", path);
        if exchange.service_type == "ogcapi" {
            exchange.grant("execute", path);
        }
    } catch (error) {
        print(`a deployed process cannot be granted: ${error}`);
    }
}

// Lets whoever runs a job read their outputs.
fn allow_user_execute_outputs(exchange) {
    if exchange.user == () || exchange.is_administrator {
        return;
    }
    if !succeeded(exchange) || !exchange.exists(["secure-data-proxy"]) {
        return;
    }
    // The job runs whatever happens here, and the caller must be told so.
    try {
        // In birdhouse, Weaver has a folder of its own among the outputs. Elsewhere it has them all.
        for folder in [["wpsoutputs", "weaver"], ["wpsoutputs"]] {
            let path = ["secure-data-proxy"] + folder + ["users", `${exchange.user.id}`];
            exchange.create_resource(path);
            exchange.grant("read", path);
        }
    } catch (error) {
        print(`the outputs of a job cannot be granted: ${error}`);
    }
}

fn create_collection_resource(exchange) {
    register_stac(exchange, []);
}

fn create_item_resource(exchange) {
    register_stac(exchange, [exchange.names.get(2), "items"]);
}

// Registers a new STAC object, shown under the title of its source so that permissions can be
// mapped to that.
private fn register_stac(exchange, above) {
    if !succeeded(exchange) {
        return;
    }
    // The object is stored whatever happens here, and the caller must be told so.
    try {
        // A geometry alone can be more than a script may hold.
        let body = exchange.request_json(["id", "links"]);
        for link in body.links ?? [] {
            if type_of(link) == "map" && link.rel == "source" && link.title != () {
                let path = [exchange.service, "stac", "collections"] + above + [body.id];
                exchange.create_resource(path, link.title);
                break;
            }
        }
    } catch (error) {
        print(`a STAC object at ${exchange.path} cannot be registered: ${error}`);
    }
}

private fn succeeded(exchange) {
    exchange.status in 200..300
}

private fn succeeded_with_json(exchange) {
    succeeded(exchange) && "json" in (exchange.response_header("Content-Type") ?? "").to_lower()
}
