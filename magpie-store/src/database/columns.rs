//! Values on their way into and out of columns.

use crate::StoreError;

/// A count or a time, for a `BIGINT` column.
pub(crate) fn signed(number: u64) -> i64 {
    i64::try_from(number).unwrap_or(i64::MAX)
}

/// A number from a column, as the narrower type that wrote it.
pub(crate) fn narrow<T: TryFrom<i64>>(number: impl Into<i64>) -> Result<T, StoreError> {
    let number = number.into();
    T::try_from(number)
        .map_err(|_| StoreError::corrupt(format!("the number {number} is out of range")))
}

/// A resource's id, for an `INTEGER` column.
pub(crate) fn resource_key(id: magpie_core::ResourceId) -> Result<i32, StoreError> {
    narrow(id.get())
}

pub(crate) fn to_json(value: &impl serde::Serialize) -> Result<String, StoreError> {
    serde_json::to_string(value).map_err(StoreError::corrupt)
}

pub(crate) fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, StoreError> {
    serde_json::from_str(text).map_err(StoreError::corrupt)
}

/// Text from outside, for a `TEXT` column. PostgreSQL refuses the NUL character.
pub(crate) fn without_nul(text: &str) -> String {
    text.replace('\0', " ")
}
