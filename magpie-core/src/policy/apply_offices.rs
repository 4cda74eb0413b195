//! Changes to stewards and managers.

use super::Policy;
use crate::ChangeError::{self, Exists, Missing};
use crate::Holder;
use crate::stewardship::{Charge, Office};

impl Policy {
    pub(super) fn appoint(&mut self, office: Office) -> Result<(), ChangeError> {
        self.check_office(office)?;
        if self.offices.contains(&office) {
            return Err(Exists("that office".to_owned()));
        }
        self.offices.insert_mut(office);
        Ok(())
    }

    pub(super) fn dismiss(&mut self, office: Office) -> Result<(), ChangeError> {
        if !self.offices.remove_mut(&office) {
            return Err(Missing("such office".to_owned()));
        }
        Ok(())
    }

    /// Removes the offices whose holder or charge has been deleted.
    pub(super) fn drop_void_offices(&mut self) {
        for office in &self.offices.clone() {
            if self.check_office(*office).is_err() {
                self.offices.remove_mut(office);
            }
        }
    }

    fn check_office(&self, office: Office) -> Result<(), ChangeError> {
        self.check_holder(office.holder)?;
        match office.charge {
            Charge::Resource(id) => self.existing(id).map(drop),
            Charge::Group(id) => self.check_holder(Holder::Group(id)),
        }
    }
}
