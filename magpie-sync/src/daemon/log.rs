//! Following the change log.

use magpie_core::{Change, Holder, ResourceType};
use magpie_store::{Event, LogEntry};

use super::{ACTOR, Daemon, Outcome, Task};

pub(super) const WORKSPACES: &str = "sync workspaces";
pub(super) const MAPPING: &str = "sync mapping";

impl Daemon {
    /// Maps each grant and revocation that has not been, in the transaction that moves the cursor past it.
    pub(super) fn map_permissions(&self) -> Outcome {
        let Some(mapping) = &self.config.mapping else {
            return Ok(());
        };
        let cursors = if self.is_dry {
            self.store.cursors()?
        } else {
            vec![(MAPPING.to_owned(), self.store.cursor(MAPPING)?)]
        };
        let Some((_, mut from)) = cursors.into_iter().find(|(name, _)| name == MAPPING) else {
            return Ok(());
        };
        while let entries @ [.., last] = self.store.log_after(from)?.as_slice() {
            self.write_as("permission mapping", |transaction| {
                let is_ours =
                    self.is_dry || transaction.advance_cursor(MAPPING, from, last.revision)?;
                for entry in entries
                    .iter()
                    .filter(|entry| is_ours && !entry.quiet && entry.actor != "permission mapping")
                {
                    match entry.event {
                        Event::Change(Change::Grant(grant)) => mapping.granted(transaction, grant),
                        Event::Change(Change::Revoke(grant)) => {
                            mapping.revoked(transaction, grant)?
                        }
                        _ => {}
                    }
                }
                Ok(())
            })?;
            from = last.revision;
        }
        Ok(())
    }

    /// Tells the handlers which users to look at. What they miss in a crash, the next start's full pass finds.
    pub(super) fn dispatch(&self) -> Outcome {
        let mut from = self.store.cursor(WORKSPACES)?;
        while let entries @ [.., last] = self.store.log_after(from)?.as_slice() {
            entries
                .iter()
                .filter(|entry| entry.actor != ACTOR)
                .try_for_each(|entry| self.dispatch_one(entry))?;
            self.store.advance_cursor(WORKSPACES, from, last.revision)?;
            from = last.revision;
        }
        Ok(())
    }

    fn dispatch_one(&self, entry: &LogEntry) -> Outcome {
        let (subject, snapshot) = (&entry.subject, self.store.snapshot());
        let user = subject.user.as_ref().map(|user| Task::User(user.id));
        let is_geoserver = subject.service_type.as_deref() == Some("geoserver");
        let is_proxy = self.config.file_system.as_ref().is_some_and(|it| {
            subject
                .path
                .first()
                .is_some_and(|service| service.name == it.proxy_service)
        });
        match &entry.event {
            Event::Change(
                Change::CreateUser(_)
                | Change::UpdateUser(_)
                | Change::DeleteUser(_)
                | Change::AddMember(..)
                | Change::RemoveMember(..),
            ) => {
                self.handlers()
                    .for_each(|(_, queue)| queue.add(user.clone()));
            }
            // A group's grant counts in what is effective, but does not itself set a change of modes off.
            Event::Change(Change::Grant(_) | Change::Revoke(_))
                if is_geoserver && self.config.geoserver.is_some() =>
            {
                self.modes.add(user)
            }
            Event::Change(Change::Grant(grant) | Change::Revoke(grant)) if is_proxy => {
                match grant.holder {
                    Holder::User(id) => self.files.add([Task::User(id)]),
                    Holder::Group(id) => self.files.add(
                        snapshot
                            .policy()
                            .members(id)
                            .map(|user| Task::User(user.id)),
                    ),
                }
            }
            Event::Change(Change::CreateResource {
                resource_type: ResourceType::Route,
                ..
            }) if is_proxy && subject.path.len() > 2 => {}
            Event::Change(Change::DeleteGroup(_)) | Event::Reload(_) => self.queue_everything()?,
            Event::Change(Change::CreateService { .. } | Change::UpdateService(..))
                if is_geoserver =>
            {
                self.queue_everything()?
            }
            Event::Change(_) if is_proxy => self.queue_everything()?,
            _ => {}
        }
        Ok(())
    }
}
