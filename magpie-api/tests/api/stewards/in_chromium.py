"""ada asks for tds/ice/raw, and sam answers. Neither uses a mouse."""

import sys

import requests

peers, port, base, password = sys.argv[1:]
sys.path.insert(0, peers)
from browser import Browser, wait_for

FILE = f"{base}/ows/proxy/tds/fileServer/ice/raw/a.nc"


def sign_in(name):
    page.see("Password")
    page.type_into("User name", name)
    page.type_into("Password", password)
    page.press("Sign in")


def sign_out():
    page.open(f"{base}/ui")
    page.press("Sign out")


def as_ada():
    return requests.get(FILE, auth=("ada", password), timeout=60).status_code


def wait_for_dialog_to_close():
    wait_for("the dialog to close", lambda: page.script("return !document.querySelector('dialog[open]')"))


with Browser(int(port)) as page:
    page.open(FILE)
    page.look("gateway-sign-in")
    page.press("Sign in")
    sign_in("ada")
    page.see("Not allowed")
    page.look("refused")
    page.press("Français")
    page.see("Demander l’accès")
    page.press("English")
    page.see("Not allowed")
    page.press("Ask for access")
    page.see("Why do you need it?")
    page.type_into("Why do you need it?", "Ma thèse, <b>2027</b>")
    page.look("ask")
    page.press("Send the request")
    page.see("Waiting")
    sign_out()

    sign_in("sam")
    page.see("1 request for access waits")
    page.look("steward-home")
    page.press("1 request for access waits")
    page.see("Ma thèse, <b>2027</b>")
    page.look("requests")
    page.type_into("Resource", "tds/ice/raw")
    page.type_into("Until", "01312100")
    page.press("Approve")
    page.see("No request waits")
    assert as_ada() == 200

    page.open(f"{base}/ui/services/tds/permissions?holder=user:ada")
    page.see("set here, all below, until 2100-01-31")
    page.see("Also: crew (view)")
    page.look("steward-editor")
    page.press("Level on raw")
    page.look("level-dialog")
    page.press("✓ view")
    wait_for_dialog_to_close()
    assert as_ada() == 403
    page.press("Single permissions on raw")
    page.press("read:")
    page.type_into("Until", "2100-02-28")
    page.press("✓ Allow this and all below")
    wait_for_dialog_to_close()
    page.see("until 2100-02-28")
    assert as_ada() == 200
    page.look("unfolded")

    page.open(f"{base}/ui/groups/lab")
    page.type_into("User name", "bob")
    page.type_into("Until", "06302100")
    page.press("Add member")
    page.see("Member until 2100-06-30")
    page.look("manager")
    sign_out()

    sign_in("ada")
    page.see("/ows/proxy/tds/thredds/catalog/ice/raw/catalog.html")
    page.see("2100-01-31")
    page.look("my-data")
    page.press("Français")
    page.see("Mes données")
    page.look("my-data-french")
