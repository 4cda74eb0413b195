//! Taking an inventory from several sources, of which a backend may lack some.

use magpie_core::{Inventory, InventoryRecord};

use super::fetcher::SurveyError;
use super::survey::Survey;

/// An inventory in the making.
///
/// A source that has never given its document is taken to be missing, unless it is silent or says that it is
/// busy. One that gave it last time must do so again, or the groups that only it knows would be forgotten.
///
/// ```
/// use magpie_core::Inventory;
/// use magpie_services::discovery::{Stocktaking, Survey, SurveyError};
/// use magpie_services::ows::Protocol;
///
/// fn take_inventory(survey: &Survey<'_>) -> Result<Inventory, SurveyError> {
///     let mut stocktaking = Stocktaking::new(survey);
///     if let Some(offerings) = stocktaking.read("wms", || survey.capabilities("", Protocol::Wms))? {
///         offerings.add_to(&mut stocktaking.record);
///     }
///     stocktaking.finish()
/// }
/// ```
#[derive(Debug)]
pub struct Stocktaking<'a> {
    /// What has been learnt so far.
    pub record: InventoryRecord,
    earlier: Option<&'a Inventory>,
    has_source: bool,
    first_failure: Option<SurveyError>,
}

impl<'a> Stocktaking<'a> {
    /// Starts with nothing.
    pub fn new(survey: &Survey<'a>) -> Self {
        Self {
            record: InventoryRecord::default(),
            earlier: survey.root().inventory(),
            has_source: false,
            first_failure: None,
        }
    }

    /// What `fetch` gives, or `None` if the backend seems not to have that source.
    pub fn read<T>(
        &mut self,
        source: &str,
        fetch: impl FnOnce() -> Result<T, SurveyError>,
    ) -> Result<Option<T>, SurveyError> {
        let sources = self.earlier.map_or(&[][..], Inventory::sources);
        match fetch() {
            Ok(found) => {
                self.record.add_source(source);
                self.has_source = true;
                Ok(Some(found))
            }
            Err(error) if error.may_pass() => Err(error),
            Err(error) if sources.iter().any(|earlier| earlier == source) => Err(error),
            Err(error) => {
                self.first_failure.get_or_insert(error);
                Ok(None)
            }
        }
    }

    /// The inventory, unless no source answered, or a backend that had layers now lists none.
    pub fn finish(self) -> Result<Inventory, SurveyError> {
        if let Some(failure) = self.first_failure.filter(|_| !self.has_source) {
            return Err(failure);
        }
        let had_layers = self.earlier.is_some_and(|it| it.layers().next().is_some());
        if had_layers && self.has_source && self.record.names().next().is_none() {
            return Err(SurveyError::new("it lists no layer at all"));
        }
        Ok(self.record.into())
    }
}
