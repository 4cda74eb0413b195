//! A small document as a tree, without its attributes.

use std::ops::Range;

use super::error::XmlError;
use super::parser::{Parser, Piece};

const MOST_ELEMENTS: usize = 200_000;

#[derive(Debug, Default)]
pub(crate) struct Node {
    /// Without its prefix.
    pub(crate) name: String,
    /// Not trimmed.
    pub(crate) text: String,
    pub(crate) children: Vec<Self>,
    /// Where it is in the document, with its tags.
    pub(crate) span: Range<usize>,
}

impl Node {
    /// The root.
    pub(crate) fn parse(document: &str) -> Result<Self, XmlError> {
        let mut parser = Parser::new(document);
        let mut open: Vec<Self> = Vec::new();
        let mut current = Self::default();
        let mut count = 0;
        while let Some(piece) = parser.next()? {
            match piece {
                Piece::Start(_) if count == MOST_ELEMENTS => {
                    return Err(XmlError::new(format!(
                        "it has more than {MOST_ELEMENTS} elements"
                    )));
                }
                Piece::Start(element) => {
                    count += 1;
                    let child = Self {
                        name: element.local_name().to_owned(),
                        span: parser.span.clone(),
                        ..Self::default()
                    };
                    open.push(std::mem::replace(&mut current, child));
                }
                Piece::End => {
                    current.span.end = parser.span.end;
                    let child = std::mem::replace(&mut current, open.pop().unwrap_or_default());
                    current.children.push(child);
                }
                Piece::Text(text) => current.text.push_str(&text),
                Piece::Reference(Some(character)) => current.text.push(character),
                Piece::Reference(None) | Piece::Doctype => {
                    return Err(XmlError::new("it has a DOCTYPE, or an entity of one"));
                }
            }
        }
        current
            .children
            .pop()
            .ok_or_else(|| XmlError::new("it is empty"))
    }

    pub(crate) fn children_named(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The text of the first child of that name.
    pub(crate) fn text_of(&self, name: &str) -> Option<&str> {
        self.children_named(name)
            .next()
            .map(|child| child.text.as_str())
    }
}
