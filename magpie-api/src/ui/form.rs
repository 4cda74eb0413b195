//! Forms that keep what was typed, and show an error beside its field.

use std::cell::Cell;

use actix_http::StatusCode;
use maud::{Markup, html};

use super::action_of;
use super::layout::{Page, link};
use crate::http::{ApiError, Fields, Raw};
use crate::routing::Call;

/// The form that was just refused, if there is one.
pub(super) struct Form {
    refused: Option<(Fields, ApiError)>,
    is_placed: Cell<bool>,
}

/// The controls of one of a page's forms.
pub(super) struct Controls<'a> {
    form: &'a Form,
    action: &'a str,
}

impl Form {
    pub(super) fn blank() -> Self {
        Self {
            refused: None,
            is_placed: Cell::new(false),
        }
    }

    pub(super) fn refused(fields: Fields, error: ApiError) -> Self {
        Self {
            refused: Some((fields, error)),
            ..Self::blank()
        }
    }

    /// The error, unless a field has shown it.
    pub(super) fn unplaced_error(&self) -> Option<&str> {
        self.refused
            .as_ref()
            .filter(|_| !self.is_placed.get())
            .map(|(_, error)| error.detail.as_str())
    }

    pub(super) fn of(
        &self,
        action: &str,
        submit: &str,
        controls: impl FnOnce(&Controls<'_>) -> Markup,
    ) -> Markup {
        html! {
            form.fields method="post" {
                input type="hidden" name="action" value=(action);
                (controls(&Controls { form: self, action }))
                button { (submit) }
            }
        }
    }
}

impl Controls<'_> {
    fn refused(&self) -> Option<&(Fields, ApiError)> {
        self.form
            .refused
            .as_ref()
            .filter(|(fields, _)| action_of(fields) == self.action)
    }

    fn value<'a>(&'a self, name: &str, initial: &'a str) -> &'a str {
        self.refused()
            .and_then(|(fields, _)| fields.get(name)?.as_str())
            .unwrap_or(initial)
    }

    fn labelled(
        &self,
        name: &str,
        label: &str,
        control: impl FnOnce(Option<&str>) -> Markup,
    ) -> Markup {
        let error = self
            .refused()
            .map(|(_, it)| it)
            .filter(|error| error.param.as_ref().is_some_and(|it| it.name == name));
        self.form
            .is_placed
            .set(self.form.is_placed.get() || error.is_some());
        html! {
            label {
                (label) (control(error.map(|_| "true")))
                @if let Some(error) = error { span.error role="alert" { "⚠ " (error.detail) } }
            }
        }
    }

    pub(super) fn text(&self, name: &str, label: &str, initial: &str) -> Markup {
        self.labelled(name, label, |bad| html! { input name=(name) value=(self.value(name, initial)) aria-invalid=[bad] autocapitalize="none" spellcheck="false"; })
    }

    /// A password is never sent back. `purpose` is its `autocomplete` word.
    pub(super) fn password(&self, label: &str, purpose: &str) -> Markup {
        self.labelled(
            "password",
            label,
            |bad| html! { input type="password" name="password" autocomplete=(purpose) aria-invalid=[bad]; },
        )
    }

    pub(super) fn area(&self, name: &str, label: &str, initial: &str) -> Markup {
        self.labelled(
            name,
            label,
            |bad| html! { textarea name=(name) rows="5" aria-invalid=[bad] { (self.value(name, initial)) } },
        )
    }

    /// `options` are values, each with its text.
    pub(super) fn choice<'a>(
        &self,
        name: &str,
        label: &str,
        initial: &str,
        options: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Markup {
        let chosen = self.value(name, initial);
        self.labelled(name, label, |bad| html! {
            select name=(name) aria-invalid=[bad] { @for (value, text) in options { option value=(value) selected[value == chosen] { (text) } } }
        })
    }

    pub(super) fn yes_or_no(&self, name: &str, label: &str, initial: bool) -> Markup {
        self.choice(
            name,
            label,
            &initial.to_string(),
            [("false", "No"), ("true", "Yes")],
        )
    }
}

/// A form that is one button. `subject` is sent as the field of that name.
pub(super) fn button(action: &str, subject: &str, text: &str) -> Markup {
    html! {
        form.inline method="post" {
            input type="hidden" name="action" value=(action);
            input type="hidden" name="subject" value=(subject);
            button.quiet.danger[action == "delete"] { (text) }
        }
    }
}

/// The page that asks first, unless the form comes from that page. `back` is a path under `/ui`.
pub(super) fn ask(
    call: &Call,
    fields: &Fields,
    question: &str,
    loss: &str,
    back: &str,
) -> Option<Raw> {
    let body = html! {
        form.card.narrow method="post" {
            p { (loss) " This cannot be undone." }
            input type="hidden" name="action" value=(action_of(fields));
            input type="hidden" name="subject" value=[fields.get("subject").and_then(|it| it.as_str())];
            div.bar { button.danger name="confirmed" value="true" { "Yes, go ahead" } a href=(link(call, back)) { "Cancel" } }
        }
    };
    (!fields.has("confirmed"))
        .then(|| Page::new("", question, body).into_raw(call, StatusCode::OK, None))
}

/// Those of the named fields that are not blank.
pub(super) fn filled(fields: &Fields, names: &[&str]) -> Fields {
    let text = |name: &&str| {
        Some((
            (*name).to_owned(),
            fields
                .get(name)?
                .as_str()
                .filter(|it| !it.is_empty())?
                .to_owned(),
        ))
    };
    names.iter().filter_map(text).collect()
}
