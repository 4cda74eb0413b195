"""pat of alpha is ada on beta, where the lab's data is."""

import sys

import netCDF4
import requests

peers, port, alpha, beta, admin_password, password = sys.argv[1:]
sys.path.insert(0, peers)
from browser import Browser

DATA = f"{beta}/ows/proxy/tds"


def sign_in(name, secret):
    page.fill("User name", name)
    page.fill("Password", secret)
    page.click("Sign in", "//main")
    page.see("Sign out")


def register(site, name, url):
    page.open(f"{site}/ui/nodes")
    sign_in("admin", admin_password)
    page.fill("Name", name)
    page.fill("Address", f"{url}/elsewhere")
    page.click("Register node")
    page.see("status 404")
    page.look("nodes")
    page.fill("Address", url)
    page.click("Register node")
    page.see(f"Node {name}")
    page.look("node")
    page.click("Sign out")
    page.see("Sign in")


def take_token():
    page.open(f"{alpha}/ui/users/current")
    page.click("Get a token")
    page.see("Token for beta")
    return page.script("return document.getElementById('secret').innerText")


def status(token):
    headers = {"Authorization": f"Bearer {token}"}
    return requests.get(f"{DATA}/fileServer/private/pr.nc", headers=headers, timeout=60).status_code


with Browser(int(port)) as page:
    register(alpha, "beta", beta)
    register(beta, "alpha", alpha)

    page.open(f"{beta}/ui/users/current")
    sign_in("ada", password)
    page.click("Link…")
    page.see("Sign in")
    sign_in("pat", password)
    page.see("you can act as ada on beta")
    page.look("consent")
    page.click("Link the accounts")
    page.see("pat of alpha now acts as you")

    token = take_token()
    assert status(token) == 200
    session = requests.Session()
    headers = {"Authorization": f"Bearer {token}"}
    session.get(f"{beta}/providers/magpie_network/signin", headers=headers, allow_redirects=False, timeout=60)
    with open("cookies", "w") as jar:
        jar.write(f"127.0.0.1\tFALSE\t/\tFALSE\t0\tbeta\t{session.cookies.values()[0]}\n")
    netCDF4.rc_set("HTTP.COOKIEJAR", "cookies")
    assert netCDF4.Dataset(f"{DATA}/dodsC/private/pr.nc")["pr"][1, 2, 3] == 663

    assert requests.delete(f"{alpha}/network/nodes/beta/token", auth=("pat", password), timeout=60).ok
    assert status(token) == 401
    assert session.get(f"{DATA}/fileServer/private/pr.nc", timeout=60).status_code == 401

    token = take_token()
    assert status(token) == 200
    page.open(f"{beta}/ui/users/current")
    page.click("Unlink")
    page.see("Not linked")
    assert status(token) == 401
    assert status(take_token()) == 403
