//! A webhook of the site files, and how a call in the outbox finds its way back to it.

use std::collections::BTreeSet;

use magpie_services::program::{WebhookAction, WebhookEntry};
use magpie_services::site_file::Problem;

use super::delivery::Delivery;

/// How the names of the receivers' queues start.
pub const QUEUE_PREFIX: &str = "webhook ";
/// The name under which the writes for webhooks appear in the change log.
pub(super) const ACTOR: &str = "webhooks";

#[derive(Debug)]
pub(super) struct Webhook {
    pub(super) entry: WebhookEntry,
    /// The scheme, host and port of its URL.
    receiver: String,
    /// The URL without its credentials and its query, either of which may be a secret.
    pub(super) shown_url: String,
    /// The shown URLs of the webhooks with its label and action, itself included.
    pub(super) namesakes: Vec<String>,
    /// Its position among the namesakes with the same shown URL.
    pub(super) twin: usize,
}

impl Webhook {
    pub(super) fn read_all(entries: &[WebhookEntry]) -> Result<Vec<Self>, Problem> {
        let mut webhooks = Vec::new();
        for (position, entry) in entries.iter().enumerate() {
            let (receiver, shown_url) = address_of(entry)?;
            let mut namesakes = Vec::new();
            let mut twin = 0;
            for (other_position, other) in entries.iter().enumerate() {
                if other.name != entry.name || other.action != entry.action {
                    continue;
                }
                let (_, other_url) = address_of(other)?;
                if other_position < position && other_url == shown_url {
                    twin += 1;
                }
                namesakes.push(other_url);
            }
            webhooks.push(Self {
                entry: entry.clone(),
                receiver,
                shown_url,
                namesakes,
                twin,
            });
        }
        Ok(webhooks)
    }

    /// The queue in which its calls wait. The calls of one queue are sent one at a time, and nothing
    /// else depends on how queues are named: a call that is found in another is moved.
    pub(super) fn queue(&self) -> String {
        format!("{QUEUE_PREFIX}{}", self.receiver)
    }

    /// Whether it is the call's webhook in all but its address.
    fn is_namesake(&self, delivery: &Delivery) -> bool {
        let is_same_kind = match &delivery.action {
            Some(action) => self.entry.action.name() == action,
            None => self.entry.method == delivery.method,
        };
        self.entry.name == delivery.name && is_same_kind
    }
}

/// The webhook that a call was made for, perhaps by another process or before a restart, and
/// perhaps at another address. `None` if it is gone, or if it is not sure which it is.
pub(super) fn source_of<'a>(webhooks: &'a [Webhook], delivery: &Delivery) -> Option<&'a Webhook> {
    let namesakes: Vec<_> = webhooks
        .iter()
        .filter(|webhook| webhook.is_namesake(delivery))
        .collect();
    let at = |url: &str| {
        let mut twins = namesakes.iter().filter(|webhook| webhook.shown_url == url);
        twins.nth(delivery.twin).copied()
    };
    let present: BTreeSet<_> = namesakes.iter().map(|it| it.shown_url.as_str()).collect();
    if present.contains(delivery.url.as_str()) {
        return at(&delivery.url);
    }
    let moved = at(new_url(delivery, &present)?)?;
    // Of a call without an action, this much is known.
    let is_creation = moved.entry.action == WebhookAction::CreateUser;
    (is_creation == delivery.created_user.is_some()).then_some(moved)
}

/// The URL that has taken the place of a call's: the only new one, if only the call's is gone, or
/// else the only new one with its path.
fn new_url<'a>(delivery: &'a Delivery, present: &BTreeSet<&'a str>) -> Option<&'a str> {
    let mut former: BTreeSet<_> = delivery.namesakes.iter().map(String::as_str).collect();
    former.insert(&delivery.url);
    let mut gone: Vec<_> = former.difference(present).copied().collect();
    let mut new: Vec<_> = present.difference(&former).copied().collect();
    if gone.len() > 1 || new.len() > 1 {
        let has_same_path = |url: &&str| path_of(url) == path_of(&delivery.url);
        gone.retain(has_same_path);
        new.retain(has_same_path);
    }
    match (gone.as_slice(), new.as_slice()) {
        ([_], [url]) => Some(url),
        _ => None,
    }
}

/// What follows `scheme://host/` in a shown URL.
fn path_of(shown_url: &str) -> Option<&str> {
    shown_url.splitn(4, '/').nth(3)
}

/// A webhook's receiver and its shown URL.
fn address_of(entry: &WebhookEntry) -> Result<(String, String), Problem> {
    let url = url::Url::parse(entry.url.expose()).map_err(|error| entry.place.problem(error))?;
    let receiver = url.origin().ascii_serialization();
    let shown_url = format!("{receiver}{}", url.path());
    Ok((receiver, shown_url))
}

#[cfg(test)]
mod tests {
    use magpie_services::SiteFile;
    use serde_json::json;

    use super::*;

    /// Where a call that was made for the first of the `former` URLs goes, once the webhooks of its
    /// label and action have the `present` ones.
    fn destination(former: &[&str], present: &[&str]) -> Option<String> {
        let entry =
            |url| json!({"name": "n", "action": "delete_user", "method": "POST", "url": url});
        let mut entries: Vec<_> = present.iter().copied().map(entry).collect();
        let mut of_other_action = entry("http://other/x");
        of_other_action["action"] = "create_user".into();
        entries.push(of_other_action);
        let site = json!({"webhooks": entries}).to_string();
        let site = SiteFile::parse("site.yml", site.as_bytes()).unwrap();
        let webhooks = Webhook::read_all(site.webhooks()).unwrap();
        let delivery = json!({
            "name": "n", "action": "delete_user", "method": "POST", "url": former[0],
            "namesakes": former, "twin": 0, "event": "", "media_type": "", "body": "",
        });
        let source = source_of(&webhooks, &serde_json::from_value(delivery).unwrap());
        source.map(|webhook| webhook.shown_url.clone())
    }

    #[test]
    fn a_call_follows_its_own_webhook_and_never_a_namesake() {
        let [ax, ay, bx, by, cz] = [
            "http://a/x",
            "http://a/y",
            "http://b/x",
            "http://b/y",
            "http://c/z",
        ];
        let cases: &[(&[&str], &[&str], Option<&str>)] = &[
            (&[ax], &[bx, ax], Some(ax)),
            (&[ax], &[cz], Some(cz)),
            (&[ax], &[], None),
            (&[ax, bx], &[bx], None),
            (&[ax, bx], &[bx, cz], Some(cz)),
            (&[ax, ay], &[by, bx], Some(bx)),
            (&[ax, ay], &[by], None),
            (&[ax], &[by, cz], None),
        ];
        for (former, present, expected) in cases {
            let found = destination(former, present);
            assert_eq!(found.as_deref(), *expected, "{former:?} to {present:?}");
        }
    }
}
