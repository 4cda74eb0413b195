//! What a path asks for, in the protocols that name their layer there.

use magpie_core::Permission;

use super::message::Message;
use super::names::Names;
use super::protocol::Protocol;
use super::tables::{Key, Table};
use super::vetting::{Purpose, Vetting};
use crate::questions::ReplyKind;
use crate::{Questions, Refusal};

pub(crate) enum Target {
    /// Something about the service itself, which needs `getcapabilities`.
    Index(ReplyKind),
    /// A permission on some layers.
    Layers(Permission, Names),
}

impl Target {
    pub(crate) fn layer(permission: Permission, name: &str) -> Result<Self, Refusal> {
        let mut names = Names::default();
        names.add(name)?;
        Ok(Self::Layers(permission, names))
    }

    pub(crate) fn permission(&self) -> Permission {
        match self {
            Self::Index(_) => Permission::GET_CAPABILITIES,
            Self::Layers(permission, _) => *permission,
        }
    }

    /// Adds what the query names or reaches, and vets the rest of it by the table.
    pub(crate) fn read_query(
        &mut self,
        message: &Message<'_>,
        table: Table,
        vetting: &Vetting<'_>,
        asked: &mut Questions,
    ) -> Result<(), Refusal> {
        message.parameters.refuse_other_modes()?;
        match self {
            Self::Index(reply) => asked.note_reply(*reply),
            Self::Layers(_, names) => {
                asked.expect_links();
                for list in message.parameters.values(Key::Collections) {
                    // A list that names nothing gives the backend's own choice.
                    names.open_if(list.split(',').all(|name| name.trim().is_empty()));
                    for name in list.split(',') {
                        names.add(name)?;
                    }
                }
                names.absorb(message.names(Protocol::Wmts)?)?;
                names.open_if(message.may_read_other_layers(names));
            }
        }
        vetting.check_parts(message, Purpose::of(table, &[self.permission()]), asked);
        Ok(())
    }
}
