"""An administrator's day in the browser."""

import email
import re
import sys
from pathlib import Path

import requests

peers, port, base, backend, mailbox, admin_password, ada_password = sys.argv[1:]
sys.path.insert(0, peers)
from browser import Browser, wait_for

MARKUP = "<img src=x onerror=alert(1)>"
FILE = f"{base}/ows/proxy/tds/fileServer/climate/tas.nc"
DIALOG = "//dialog[@open]"


def sign_in(name: str, password: str) -> None:
    page.fill("User name", name)
    page.fill("Password", password)
    page.click("Sign in", "//main")
    page.see("Sign out")


def row(name: str) -> str:
    return f"//li[@data-name='{name}']/div"


def grant(name: str, permission: str, setting: str) -> None:
    page.click("Single permissions", row(name))
    page.click(f"{permission}:", row(name))
    page.click(setting, DIALOG)
    wait_for("the dialog to close", lambda: page.script("return !document.querySelector('dialog[open]')"))


def as_ada() -> int:
    return requests.get(FILE, auth=("ada", ada_password), timeout=60).status_code


def confirmation_link() -> str | None:
    for file in Path(mailbox).glob("*.eml"):
        mail = email.message_from_bytes(file.read_bytes())
        if mail["X-RcptTo"] == "bea@example.org":
            text = next(part for part in mail.walk() if part.get_content_type() == "text/plain")
            return re.search(r"http\S+/tmp/[-0-9a-f]{36}", text.get_payload(decode=True).decode())[0]
    return None


with Browser(int(port)) as page:
    page.open(f"{base}/ui/services")
    page.look("sign-in")
    page.click("Register for an account")
    for label, text in [("User name", "bea"), ("E-mail", "bea@example.org"), ("Password", "bea-password-123")]:
        page.fill(label, text)
    page.look("register")
    page.click("Register")
    page.see("Check your mail")
    page.open(wait_for("the mail", confirmation_link))
    page.look("confirm")
    page.click("Confirm")
    page.see("Address confirmed")
    page.look("notice")
    page.open(f"{base}/ui/reset")
    page.look("reset")

    page.open(f"{base}/ui/services")
    sign_in("admin", admin_password)
    page.fill("Name", "tds")
    page.fill("Backend URL", f"{backend}/thredds")
    page.click("Add service")
    page.see("Never synced")
    page.click("Sync")
    page.see("Last sync")
    page.click("lab")
    wait_for("the group's tree", lambda: "lab" in page.script("return location.search"))
    assert as_ada() == 403
    grant("tds", "browse", "✓ Allow this and all below")
    grant("climate", "read", "✓ Allow this and all below")
    assert as_ada() == 200
    page.click("Open climate")
    page.see("from lab on climate")
    grant("embargo", "read", "✕ Deny this and all below")
    page.look("editor")
    page.click("Manage climate")
    page.fill("New resource", MARKUP, DIALOG)
    page.look("manage")
    page.click("Add", DIALOG)
    page.see(MARKUP)
    assert page.script("return document.querySelectorAll('main img').length") == 0
    page.click(f"Manage {MARKUP}")
    page.fill("Name", "drafts", DIALOG)
    page.click("Rename", DIALOG)
    page.click("Manage drafts")
    page.click("Delete…", DIALOG)
    page.see("Delete tds/climate/drafts?")
    page.look("confirm")
    page.click("Yes, go ahead")
    page.fill("Search", "EMBARGO", "//form[@id='view']")
    page.click("Show")
    page.see("climate/embargo")
    page.click("Manage embargo")
    page.click("Who can reach this?")
    page.see("group lab has browse-allow-recursive on tds")
    page.look("who")

    page.click("Explain", "//header")
    page.fill("Gateway URL", FILE.replace("tas.nc", "embargo/new.nc"))
    page.fill("User", "ada")
    page.click("Explain", "//main")
    page.see("Decided here: read-deny-recursive of group lab")
    page.look("explain")

    page.click("Users")
    page.see("Waiting for approval")
    page.look("users")
    page.click("Approve")
    page.see("Done.")
    for path in ["", "/services", "/services/tds", "/groups", "/groups/lab", "/users/ada", "/audit", "/webhooks"]:
        page.open(f"{base}/ui{path}")
        page.look(path.strip("/").replace("/", "-") or "start")
    page.open(f"{base}/ui/services/maps/permissions")
    page.see("Single permissions")
    page.look("geoserver-levels")
    page.click("Single permissions", row("maps"))
    page.see("getfeatureinfo")
    page.look("geoserver")

    page.click("Sign out")
    sign_in("bea", "bea-password-123")
    page.click("bea", "//header")
    page.fill("Name", "notebook")
    page.click("Create token")
    page.see("Copy it now")
    page.look("token")
    bearer = {"Authorization": "Bearer " + page.script("return document.getElementById('secret').textContent")}
    assert requests.get(f"{base}/session", headers=bearer, timeout=60).json()["user"]["user_name"] == "bea"
    assert page.errors() == []
