//! `magpie batch_update_permissions`.
//!
//! Each entry is tried on a copy of the server's resources, so that it means what it does in a site
//! file. The grants that come of it are then sent.

use std::path::PathBuf;

use http::Method;
use magpie_core::{Change, Grant, Holder, Policy, Resource, Secret};
use magpie_runtime::{files_at, read_site_files};
use magpie_services::program::holder_type;
use magpie_services::program::{entry_cause, read_yaml};
use magpie_services::site_file::{Problem, Sections};
use magpie_services::{Draft, Site, SiteFile};
use serde_json::{Map, Value, json};

use super::remote::{Login, Remote, text};
use super::remote_site::copy_resources;
use crate::commands::bulk::results::Results;
use crate::context::Context;
use crate::report::Outcome;

#[derive(clap::Args)]
pub(crate) struct Permissions {
    /// Site files, or folders of them
    #[arg(short, long, required = true, num_args = 1.., value_name = "PATH")]
    config: Vec<PathBuf>,
    /// The server [default: MAGPIE_URL]
    #[arg(short, long)]
    url: Option<String>,
    /// An administrator's name [default: MAGPIE_ADMIN_USER]
    #[arg(short = 'U', long)]
    username: Option<String>,
    /// Their password [default: MAGPIE_ADMIN_PASSWORD]
    #[arg(short = 'P', long)]
    password: Option<String>,
}

impl Permissions {
    pub(super) fn run(self, context: &Context) -> Outcome {
        let paths: Vec<_> = self
            .config
            .iter()
            .map(|path| (path.clone(), Sections::Permissions))
            .collect();
        let accounts = read_site_files(&paths, &context.settings)?;
        let login = Login {
            url: self.url.as_deref(),
            user: self.username.as_deref(),
            password: self.password.as_deref(),
        };
        let remote = Remote::connect(login, &context.settings)?;
        let mut job = Job {
            site: copy_resources(&remote)?,
            remote,
            accounts,
        };
        let variable = |name: &str| context.settings.variable(name);
        let mut results = Results::default();
        for path in &self.config {
            for (place, bytes) in files_at(path)? {
                let expanded = read_yaml(&bytes, &variable)?;
                // Only an entry as it is written shows that one of its variables is empty.
                let written = read_yaml(&bytes, &|_| None)?;
                let entries = entries_of(&expanded).zip(entries_of(&written));
                for (number, (entry, as_written)) in (1..).zip(entries) {
                    let alone =
                        json!({"variables": written.get("variables"), "permissions": [as_written]});
                    let outcome = job
                        .try_out(&alone, &variable)
                        .and_then(|trial| job.apply(entry, trial));
                    results.push(&format!("{place}, entry {number}"), &label(entry), outcome);
                }
            }
        }
        Ok(results.report())
    }
}

fn entries_of(file: &Value) -> impl Iterator<Item = &Value> {
    let entries = file.get("permissions").and_then(Value::as_array);
    entries.into_iter().flatten()
}

/// What is wrong with an entry, without the place, which the results give in their own way.
fn cause_of(problem: &Problem) -> String {
    entry_cause(problem).map_or_else(|| problem.to_string(), str::to_owned)
}

/// The entry's `SERVICE/NAME/…`.
fn label(entry: &Value) -> String {
    let resource = text(entry, "resource").trim_matches('/');
    let path = format!("{}/{resource}", text(entry, "service"));
    path.trim_end_matches('/').to_owned()
}

struct Job {
    remote: Remote,
    /// The server's services and resources, with no grants.
    site: Site,
    /// The files, for how they describe the users and groups that the server lacks.
    accounts: SiteFile,
}

/// What one entry did to the copy.
struct Trial {
    draft: Draft,
    warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Action {
    Create,
    Remove,
}

impl Job {
    /// Carries an entry out on the server, and says what was done. One that a site file would skip
    /// is an error here.
    fn apply(&mut self, entry: &Value, trial: Trial) -> Outcome<String> {
        let action = Action::of(entry);
        let Trial {
            mut draft,
            warnings,
        } = trial;
        if action == Action::Remove
            && let Some(opposite) = self.try_opposite(entry)
        {
            draft = opposite;
        }
        let mut done = Vec::new();
        for grant in grants_made(&draft) {
            done.extend(self.send(grant, action, draft.policy())?);
            // A grant that stayed in the copy would hide a later entry about the same one.
            draft.revoke(grant.holder, grant.resource, grant.permission.name)?;
        }
        if done.is_empty() && !warnings.is_empty() {
            return Err(warnings.join("; ").into());
        }
        done.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
        let (site, _changes) = draft.finish();
        self.site = site;
        if done.is_empty() {
            return Ok("nothing to remove".to_owned());
        }
        Ok(done.join("; "))
    }

    /// Applies a site file of one entry to the copy.
    fn try_out(
        &self,
        document: &Value,
        variable: &dyn Fn(&str) -> Option<String>,
    ) -> Outcome<Trial> {
        let mut file = SiteFile::default();
        file.add(
            "entry",
            document.to_string().as_bytes(),
            Sections::All,
            variable,
        )?;
        let mut draft = Draft::new(self.site.clone());
        let applied = draft
            .apply_file(&file)
            .map_err(|problem| cause_of(&problem))?;
        let warnings = applied.warnings.iter().map(cause_of).collect();
        Ok(Trial { draft, warnings })
    }

    /// The copy has no grant to remove, so a `remove` entry is tried as a `create` to learn which
    /// grants it means. It means none if its resource does not exist.
    fn try_opposite(&self, entry: &Value) -> Option<Draft> {
        let mut opposite = entry.clone();
        opposite.as_object_mut()?.remove("action");
        self.site.policy().resource_at(&label(entry))?;
        // A path that is listed as a resource is taken as written, so no twin of it is touched.
        let resource =
            json!({"service": entry.get("service"), "resource": text(entry, "resource")});
        let document =
            json!({"variables": false, "resources": [resource], "permissions": [opposite]});
        Some(self.try_out(&document, &|_| None).ok()?.draft)
    }

    /// Sends one grant and says what holds then, unless there is no holder to remove it from.
    fn send(&self, grant: Grant, action: Action, policy: &Policy) -> Outcome<Option<String>> {
        if !grant.period.is_always() {
            return Err("Python Magpie would ignore its dates; use `magpie apply`".into());
        }
        let name = policy.holder_name(grant.holder).unwrap_or_default();
        let kind = holder_type(grant.holder);
        if !self.remote.has(&[&format!("{kind}s"), name])? {
            if action == Action::Remove {
                return Ok(None);
            }
            match grant.holder {
                Holder::Group(_) => self.create_group(name)?,
                Holder::User(id) => {
                    let default_email = policy.user(id).map_or("", |user| &user.email);
                    self.create_user(name, default_email)?;
                }
            }
        }
        // The API takes a step for each resource from the service down, with the grant in the last.
        let lineage = policy.resource(grant.resource).map(Resource::lineage);
        let mut steps = Vec::new();
        for resource in lineage.unwrap_or_default() {
            let mut step = Map::new();
            step.insert("resource_name".to_owned(), resource.name().into());
            step.insert(
                "resource_type".to_owned(),
                resource.resource_type().as_str().into(),
            );
            if resource.id() == grant.resource {
                step.insert("permission".to_owned(), grant.permission.to_string().into());
                step.insert("action".to_owned(), action.as_str().into());
                step.insert(kind.to_owned(), name.into());
            }
            steps.push(step);
        }
        let body = json!({"permissions": steps});
        self.remote.send(Method::PATCH, &["permissions"], &body)?;
        Ok(Some(match action {
            Action::Create => format!("{kind} {name} has {}", grant.permission),
            Action::Remove => format!("{kind} {name} has no {}", grant.permission.name),
        }))
    }

    fn create_group(&self, name: &str) -> Outcome<()> {
        let body = match self.accounts.groups().find(|group| group.name == name) {
            Some(group) => json!({
                "group_name": name,
                "description": group.description,
                "discoverable": group.discoverable,
                "terms": group.terms,
            }),
            None => json!({"group_name": name}),
        };
        self.remote.send(Method::POST, &["groups"], &body)?;
        Ok(())
    }

    fn create_user(&self, name: &str, default_email: &str) -> Outcome<()> {
        let Some(user) = self.accounts.users().find(|user| user.name == name) else {
            return self.post_user(name, default_email, None);
        };
        if user.disabled {
            return Err("this command cannot create a disabled user; use magpie apply".into());
        }
        let email = user.email.as_deref().unwrap_or(default_email);
        self.post_user(name, email, user.password.as_ref())?;
        for group in user.group.iter().chain(&user.groups) {
            if !self.remote.has(&["groups", group])? {
                self.create_group(group)?;
            }
            let body = json!({"group_name": group});
            self.remote
                .send(Method::POST, &["users", name, "groups"], &body)?;
        }
        Ok(())
    }

    fn post_user(&self, name: &str, email: &str, password: Option<&Secret>) -> Outcome<()> {
        let password = password.map(Secret::expose);
        let body = json!({"user_name": name, "email": email, "password": password});
        self.remote.send(Method::POST, &["users"], &body)?;
        Ok(())
    }
}

impl Action {
    fn of(entry: &Value) -> Self {
        if text(entry, "action").trim().eq_ignore_ascii_case("remove") {
            Self::Remove
        } else {
            Self::Create
        }
    }

    fn as_str(self) -> &'static str {
        match self {
            Self::Create => "create",
            Self::Remove => "remove",
        }
    }
}

fn grants_made(draft: &Draft) -> Vec<Grant> {
    let mut grants = Vec::new();
    for change in draft.changes() {
        if let Change::Grant(grant) = change {
            grants.push(*grant);
        }
    }
    grants
}
