//! The body of a request that deletes several keys.

use super::key::check_key;
use crate::xml::{Node, Source};
use crate::{Refusal, Request};

/// Every key that a backend could take the body to name.
pub(super) fn keys_in(request: &Request<'_>) -> Result<Vec<String>, Refusal> {
    if !request.content_encoding().is_empty() {
        return Err(Refusal::unreadable(
            "its body has a Content-Encoding; send it plain",
        ));
    }
    let source = Source::decode(request.body()).map_err(Refusal::unreadable)?;
    // Parsers differ on text that these break up.
    if source.encoding != encoding_rs::UTF_8
        || source.text.contains("<!")
        || source.text.rfind("<?").is_some_and(|at| at > 0)
    {
        return Err(Refusal::unreadable(
            "its body must be XML in UTF-8, without comments, instructions or CDATA",
        ));
    }
    let root = Node::parse(&source.text).map_err(Refusal::unreadable)?;
    let mut keys = Vec::new();
    collect(&root, &mut keys)?;
    if keys.is_empty() {
        return Err(Refusal::unreadable("its body names no key"));
    }
    Ok(keys)
}

fn collect(node: &Node, keys: &mut Vec<String>) -> Result<(), Refusal> {
    if !node.name.eq_ignore_ascii_case("key") {
        return node
            .children
            .iter()
            .try_for_each(|child| collect(child, keys));
    }
    if node.text.trim().is_empty() || !node.children.is_empty() {
        return Err(Refusal::unreadable(
            "a Key in its body is empty, or holds an element",
        ));
    }
    // Some parsers trim it.
    for key in [&node.text, node.text.trim()] {
        check_key(key)?;
        keys.push(key.to_owned());
    }
    Ok(())
}
