//! One strict XML reader, for request bodies and for the documents that we filter.

mod error;
mod mending;
mod parser;
mod source;
mod tree;

pub(crate) use self::error::XmlError;
pub(crate) use self::parser::{Element, Parser, Piece, split_name};
pub(crate) use self::source::{OwnedSource, Source, looks_like_xml};
pub(crate) use self::tree::Node;
