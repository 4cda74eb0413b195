//! The keys of WPS.

use magpie_core::Permission;

use super::row::Source::{GeoServer, PyWps, Standard};
use super::row::{Key, Row};

const EXECUTE: &[Permission] = &[Permission::EXECUTE];

pub(super) const ROWS: &[Row] = &[
    Row::judged(Key::Identifier, Standard, "identifier"),
    Row::judged(Key::Inputs, Standard, "datainputs").only_in(EXECUTE),
    Row::inert(
        Standard,
        "responsedocument rawdataoutput storeexecuteresponse lineage status response",
    )
    .only_in(EXECUTE),
    Row::inert(Standard, "jobid").only_in(EXECUTE),
    Row::inert(GeoServer, "executionid outputid mimetype").only_in(EXECUTE),
    Row::inert(Standard, "lang"),
    Row::inert(PyWps, "f"),
];
