//! Each entry is tried on a copy of the server's resources, so that it means what it does in a site file. The grants
//! that come of it are then sent.

use std::path::PathBuf;

use magpie_api::program::holder_type;
use magpie_core::{Change, Grant, Holder, Policy};
use magpie_runtime::{files_at, read_site_files};
use magpie_services::program::read_yaml;
use magpie_services::site_file::Sections;
use magpie_services::{Draft, ServiceTypes, Site, SiteFile};
use serde_json::{Map, Value, json};

use super::remote::{Remote, text};
use crate::commands::bulk::results::Results;
use crate::{Context, Outcome};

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
        let remote = Remote::connect(
            [&self.url, &self.username, &self.password].map(Option::as_deref),
            &context.settings,
        )?;
        let mut job = Job {
            site: copy_resources(&remote)?,
            remote,
            accounts,
        };
        let mut results = Results::default();
        for path in &self.config {
            for (place, bytes) in files_at(path)? {
                let file = read_yaml(&bytes, &|name| context.settings.variable(name))?;
                for (entry, number) in file
                    .get("permissions")
                    .and_then(Value::as_array)
                    .into_iter()
                    .flatten()
                    .zip(1..)
                {
                    let name = format!(
                        "{}/{}",
                        text(entry, "service"),
                        text(entry, "resource").trim_matches('/')
                    );
                    results.push(
                        &format!("{place}, entry {number}"),
                        name.trim_end_matches('/'),
                        job.apply(entry),
                    );
                }
            }
        }
        Ok(results.report())
    }
}

struct Job {
    remote: Remote,
    /// The server's services and resources, with no grants.
    site: Site,
    accounts: SiteFile,
}

impl Job {
    fn apply(&mut self, entry: &Value) -> Outcome<String> {
        let mut draft = self.try_out(entry)?;
        let removes = text(entry, "action").trim().eq_ignore_ascii_case("remove");
        if removes {
            // The copy has no grant to remove, so find out which one the entry would create.
            let mut opposite = entry.clone();
            opposite.as_object_mut().and_then(|it| it.remove("action"));
            let exists = |it: &Draft| {
                !it.changes()
                    .iter()
                    .any(|change| matches!(change, Change::CreateResource { .. }))
            };
            draft = self.try_out(&opposite).ok().filter(exists).unwrap_or(draft);
        }
        let grants: Vec<_> = draft
            .changes()
            .iter()
            .filter_map(|it| {
                if let Change::Grant(grant) = it {
                    Some(*grant)
                } else {
                    None
                }
            })
            .collect();
        let mut done = Vec::new();
        for grant in grants {
            done.extend(self.send(grant, removes, draft.policy())?);
            draft.revoke(grant.holder, grant.resource, grant.permission.name)?;
        }
        self.site = draft.finish().0;
        Ok(if done.is_empty() {
            "nothing to remove".to_owned()
        } else {
            done.join("; ")
        })
    }

    fn try_out(&self, entry: &Value) -> Outcome<Draft> {
        let mut draft = Draft::new(self.site.clone());
        let file = SiteFile::parse(
            "entry",
            json!({"permissions": [entry]}).to_string().as_bytes(),
        )?;
        match draft
            .apply_file(&file)
            .map_or_else(Some, |applied| applied.warnings.into_iter().next())
        {
            Some(problem) => Err(problem
                .to_string()
                .trim_start_matches("entry: permissions, entry 1: ")
                .split("; it would take")
                .next()
                .unwrap_or_default()
                .into()),
            None => Ok(draft),
        }
    }

    fn send(&self, grant: Grant, removes: bool, policy: &Policy) -> Outcome<Option<String>> {
        let name = policy.holder_name(grant.holder).unwrap_or_default();
        let kind = holder_type(grant.holder);
        match grant.holder {
            _ if self.remote.has(&[&format!("{kind}s"), name])? => {}
            _ if removes => return Ok(None),
            Holder::Group(_) => self.create_group(name)?,
            Holder::User(id) => {
                self.create_user(name, policy.user(id).map_or("", |it| &it.email))?
            }
        }
        let lineage = policy
            .resource(grant.resource)
            .map(|it| it.lineage())
            .unwrap_or_default();
        let step = |it: &magpie_core::Resource<'_>| {
            let (name_here, resource_type) = (it.name(), it.resource_type().as_str());
            if it.id() != grant.resource {
                return json!({"resource_name": name_here, "resource_type": resource_type});
            }
            let (permission, action) = (
                grant.permission.to_string(),
                if removes { "remove" } else { "create" },
            );
            json!({"resource_name": name_here, "resource_type": resource_type, "permission": permission, "action": action, kind: name})
        };
        self.remote.send(
            "PATCH",
            &["permissions"],
            &json!({"permissions": lineage.iter().map(step).collect::<Vec<_>>()}),
        )?;
        Ok(Some(if removes {
            format!("{kind} {name} has no {}", grant.permission.name)
        } else {
            format!("{kind} {name} has {}", grant.permission)
        }))
    }

    fn create_group(&self, name: &str) -> Outcome<()> {
        let group = match self.accounts.groups().find(|it| it.name == name) {
            Some(it) => {
                json!({"group_name": name, "description": it.description, "discoverable": it.discoverable, "terms": it.terms})
            }
            None => json!({"group_name": name}),
        };
        self.remote.send("POST", &["groups"], &group).map(drop)
    }

    fn create_user(&self, name: &str, default_email: &str) -> Outcome<()> {
        let entry = self.accounts.users().find(|it| it.name == name);
        if entry.is_some_and(|it| it.disabled) {
            return Err("this command cannot create a disabled user; use magpie apply".into());
        }
        let email = entry
            .and_then(|it| it.email.as_deref())
            .unwrap_or(default_email);
        let password = entry
            .and_then(|it| it.password.as_ref())
            .map(|it| it.expose());
        self.remote.send(
            "POST",
            &["users"],
            &json!({"user_name": name, "email": email, "password": password}),
        )?;
        for group in entry
            .iter()
            .flat_map(|it| it.group.iter().chain(&it.groups))
        {
            if !self.remote.has(&["groups", group])? {
                self.create_group(group)?;
            }
            self.remote.send(
                "POST",
                &["users", name, "groups"],
                &json!({"group_name": group}),
            )?;
        }
        Ok(())
    }
}

fn copy_resources(remote: &Remote) -> Outcome<Site> {
    let (answer, types) = (remote.get(&["resources"])?, ServiceTypes::built_in());
    let (mut providers, mut resources) = (Map::new(), Vec::new());
    for service in members(&answer, "resources")
        .filter_map(Value::as_object)
        .flat_map(Map::values)
    {
        let (name, service_type) = (text(service, "service_name"), text(service, "service_type"));
        if types.get(service_type).is_none() {
            continue;
        }
        providers.insert(
            name.to_owned(),
            json!({"type": service_type, "url": "http://localhost"}),
        );
        let mut waiting: Vec<_> = members(service, "resources")
            .map(|node| (node, String::new(), String::new()))
            .collect();
        while let Some((node, path, kinds)) = waiting.pop() {
            let (path, kinds) = (
                format!("{path}/{}", text(node, "resource_name")),
                format!("{kinds}/{}", text(node, "resource_type")),
            );
            resources.push(json!({"service": name, "resource": path, "type": kinds}));
            waiting.extend(
                members(node, "children").map(|child| (child, path.clone(), kinds.clone())),
            );
        }
    }
    let file =
        crate::commands::bulk::yaml::flow(&json!({"providers": providers, "resources": resources}));
    Ok(Site::from_file(
        &SiteFile::parse("the server's resources", file.as_bytes())?,
        types,
    )?
    .0)
}

fn members<'a>(value: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    value
        .get(key)
        .and_then(Value::as_object)
        .into_iter()
        .flat_map(Map::values)
}
