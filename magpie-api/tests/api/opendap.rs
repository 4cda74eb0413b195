//! pydap behind the gateway, and real clients in front of it.

use magpie_testkit::Python;

use crate::{PASSWORD, with_thredds};

#[test]
fn a_real_client_reads_what_it_may() {
    let Some(python) = Python::find() else { return };
    let pydap = python.serve("opendap");
    let server = with_thredds(&pydap.url()).start();
    let script = r#"
import sys, netCDF4, requests, requests_magpie
base, password = sys.argv[1:]
data = base + "/ows/proxy/tds"
def read(path, name):
    try:
        return float(netCDF4.Dataset(f"{data}/dodsC/{path}")[name][1, 2, 3])
    except OSError:
        return "refused"
print(read("public/tas.nc", "tas"), read("private/pr.nc", "pr"))

auth = requests_magpie.MagpieAuth(base, "ada", password)
print(requests.get(data + "/fileServer/private/pr.nc").status_code, b"MARKER" in requests.get(data + "/fileServer/private/pr.nc", auth=auth).content)

cookie = requests.post(base + "/signin", data={"user_name": "ada", "password": password}).cookies["auth_tkt"]
open("cookies", "w").write(f"127.0.0.1\tFALSE\t/\tFALSE\t0\tauth_tkt\t{cookie}\n")
netCDF4.rc_set("HTTP.COOKIEJAR", "cookies")
print(read("private/pr.nc", "pr"))
"#;
    assert_eq!(
        python.run(script, &[&server.url(), PASSWORD]),
        "663.0 refused\n401 True\n663.0\n"
    );
}
