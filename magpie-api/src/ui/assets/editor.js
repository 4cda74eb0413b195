// Opens the permission tree a level at a time, and sends the editor's dialogs without leaving the page.
"use strict";

const byId = (id) => document.getElementById(id);
const tree = byId("tree");
// How many rows are shown under each open node, by its path.
const opened = new Map();
// The paths of the rows whose single permissions are shown.
const unfolded = new Set();
let lastUsed = null;

async function rowsOf(extra) {
  const query = new URLSearchParams(location.search);
  Object.entries(extra).forEach(([name, value]) => query.set(name, value));
  const reply = await fetch(`${tree.dataset.nodes}?${query}`);
  // The session has ended, or the node is gone.
  if (reply.redirected || !reply.ok) location.reload();
  const list = document.createElement("ul");
  list.innerHTML = await reply.text();
  await reopen(list);
  return list;
}

function fold(item) {
  const isUnfolded = unfolded.has(item.dataset.path);
  item.querySelector(":scope > .row .cells").hidden = !isUnfolded;
  item.querySelector(":scope > .row .unfold").setAttribute("aria-expanded", String(isUnfolded));
}

function reopen(list) {
  [...list.children].filter((item) => unfolded.has(item.dataset.path)).forEach(fold);
  return Promise.all([...list.children].filter((item) => opened.has(item.dataset.path)).map(show));
}

async function show(item) {
  const toggle = item.querySelector(":scope > .row button.toggle");
  const path = item.dataset.path;
  if (!toggle) return;
  const list = opened.has(path) ? await rowsOf({ path, limit: opened.get(path) }) : null;
  item.querySelector(":scope > ul")?.remove();
  if (list) item.append(list);
  toggle.setAttribute("aria-expanded", String(Boolean(list)));
}

function openDialog(id, item, title, selector) {
  const dialog = byId(id);
  dialog.querySelector("h2").textContent = title;
  dialog.querySelector(".error").textContent = "";
  dialog.querySelectorAll("[name=path]").forEach((input) => (input.value = item.dataset.path));
  lastUsed = `li[data-path="${CSS.escape(item.dataset.path)}"] > .row ${selector}`;
  dialog.showModal();
}

function openSetting(id, item, button, selector) {
  const { from, title, until } = button.dataset;
  const fields = byId(id).querySelector("form").elements;
  fields.from.value = from ?? "";
  fields.until.value = until ?? "";
  openDialog(id, item, title, selector);
}

function levelButton([name, text]) {
  const properties = { name: "setting", value: `level ${name}`, className: "quiet", textContent: `✓ ${text}` };
  return Object.assign(document.createElement("button"), properties);
}

function manage(item) {
  const { name, page, path, types } = item.dataset;
  byId("manage").querySelectorAll(".registered").forEach((part) => (part.hidden = !page));
  byId("add").hidden = !types;
  byId("add").elements.resource_name.value = "";
  byId("add").elements.resource_type.replaceChildren(...types.split(" ").map((type) => new Option(type)));
  // A service is renamed in its settings.
  byId("rename").hidden ||= path === "[]";
  byId("rename").elements.resource_name.value = name;
  byId("who").href = page ?? "";
  byId("delete").setAttribute("action", (page ?? "") + location.search);
  openDialog("manage", item, name, ".manage");
}

tree.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  const item = button?.closest("li[data-path]");
  if (!item) return;
  const { levels, more, permission } = button.dataset;
  if (permission) {
    byId("set").querySelector("[name=permission]").value = permission;
    openSetting("set", item, button, `[data-permission="${permission}"]`);
  } else if (levels) {
    byId("levels").replaceChildren(...JSON.parse(levels).map(levelButton));
    openSetting("level", item, button, ".level");
  } else if (button.matches(".unfold")) {
    unfolded[button.ariaExpanded === "true" ? "delete" : "add"](item.dataset.path);
    fold(item);
  } else if (button.matches(".manage")) {
    manage(item);
  } else {
    if (more || !opened.delete(item.dataset.path)) opened.set(item.dataset.path, more ?? 100);
    show(item);
  }
});

async function send(form, submitter) {
  const body = new URLSearchParams(new FormData(form, submitter));
  const reply = await fetch(location.href, { method: "POST", body });
  if (reply.status !== 204) {
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    throw new Error((page.querySelector("main > [role=alert]") ?? page.querySelector("h1"))?.textContent ?? reply.statusText);
  }
  if (form.id === "add") opened.set(body.get("path"), opened.get(body.get("path")) ?? 100);
  tree.replaceChildren(...(await rowsOf({})).children);
  form.closest("dialog").close();
  tree.querySelector(lastUsed)?.focus();
}

document.querySelectorAll("form[data-live]").forEach((form) =>
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    send(form, event.submitter).catch((error) => (form.closest("dialog").querySelector(".error").textContent = error.message));
  }),
);
byId("view").querySelectorAll("select").forEach((select) => select.addEventListener("change", () => byId("view").submit()));
// A single top, which is the service or a steward's part of it, starts open.
if (tree.children.length === 1 && !new URLSearchParams(location.search).get("q")) opened.set(tree.children[0].dataset.path, 100);
reopen(tree);
