//! Walking through JSON, to get each value both parsed and as text in one pass.

use serde::Deserialize;
use serde_json::Deserializer;

/// Each step gives `None` if the text is not the JSON that it expects.
pub(super) struct Walk<'a> {
    rest: &'a str,
}

impl<'a> Walk<'a> {
    /// Calls `member` with each key of the object that is the whole text. It must take the key's value.
    pub(super) fn through_object(
        text: &'a str,
        mut member: impl FnMut(&mut Self, &str) -> Option<()>,
    ) -> Option<()> {
        let mut walk = Self { rest: text };
        walk.between('{', '}', |walk| {
            let (key, _) = walk.value::<String>()?;
            walk.take(':')?;
            member(walk, &key)
        })?;
        walk.skip_blanks().is_empty().then_some(())
    }

    /// A list, of which `item` takes one item at a time.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<Vec<T>> {
        let mut items = Vec::new();
        self.between('[', ']', |walk| {
            items.push(item(walk)?);
            Some(())
        })?;
        Some(items)
    }

    /// The next value, and its text.
    pub(super) fn value<T: Deserialize<'a>>(&mut self) -> Option<(T, &'a str)> {
        let mut values = Deserializer::from_str(self.skip_blanks()).into_iter();
        let value = values.next()?.ok()?;
        let (text, rest) = self.rest.split_at_checked(values.byte_offset())?;
        self.rest = rest;
        Some((value, text))
    }

    pub(super) fn is_at(&mut self, mark: char) -> bool {
        self.skip_blanks().starts_with(mark)
    }

    fn between(
        &mut self,
        opening: char,
        closing: char,
        mut part: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        self.take(opening)?;
        if !self.is_at(closing) {
            part(self)?;
            while self.take(',').is_some() {
                part(self)?;
            }
        }
        self.take(closing)
    }

    fn take(&mut self, mark: char) -> Option<()> {
        self.rest = self.skip_blanks().strip_prefix(mark)?;
        Some(())
    }

    fn skip_blanks(&mut self) -> &'a str {
        self.rest = self.rest.trim_start_matches([' ', '\t', '\r', '\n']);
        self.rest
    }
}

#[cfg(test)]
mod tests {
    use serde::de::IgnoredAny;

    use super::Walk;

    fn items_of(text: &str) -> Option<Vec<&str>> {
        let mut items = Vec::new();
        Walk::through_object(text, |walk, _| {
            items.extend(walk.list(|walk| Some(walk.value::<IgnoredAny>()?.1))?);
            Some(())
        })?;
        Some(items)
    }

    #[test]
    fn each_value_keeps_its_exact_text() {
        let text = " {\"a\" : [ {\"b\": \"],\\\"\"} ,\n1.50,\"é\", null], \"c\":[] }\r\n";
        assert_eq!(
            items_of(text).unwrap(),
            ["{\"b\": \"],\\\"\"}", "1.50", "\"é\"", "null"]
        );
    }

    #[test]
    fn what_is_not_json_is_refused() {
        for text in [
            "",
            "[]",
            r#"{"a":[1,]}"#,
            r#"{"a":[,1]}"#,
            r#"{"a":[1 2]}"#,
            r#"{"a":[1],}"#,
            r#"{"a" [1]}"#,
            r#"{1:[1]}"#,
            r#"{"a":[1]"#,
            r#"{"a":[1]}{}"#,
        ] {
            assert_eq!(items_of(text), None, "{text}");
        }
    }
}
