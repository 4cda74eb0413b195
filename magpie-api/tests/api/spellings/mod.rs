//! Many spellings of a request for something forbidden, sent through the gateway to real servers.
//!
//! Each is also sent straight to the backend, to show that enough of them do reach the data there.

mod attempt;
mod mapserver;
mod nginx;
mod proof;
mod pydap;
mod pywps;
mod trial;
