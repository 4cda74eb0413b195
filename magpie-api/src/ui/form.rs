//! Forms that keep what was typed, and show an error beside its field.

use std::cell::Cell;

use actix_http::StatusCode;
use maud::{Markup, html};
use serde_json::Value;

use super::layout::{Page, link};
use super::text::{t, translated};
use crate::http::{ApiError, ApiResult, Fields, Raw};
use crate::inputs::Reader;
use crate::routing::Call;

/// The form that was just refused, if there is one.
pub(super) struct Form {
    refusal: Option<Refusal>,
    /// Whether a field has shown the error.
    is_placed: Cell<bool>,
}

struct Refusal {
    typed: Fields,
    error: ApiError,
}

/// The controls of one of a page's forms.
pub(super) struct Controls<'a> {
    form: &'a Form,
    action: &'a str,
}

impl Form {
    pub(super) fn blank() -> Self {
        Self {
            refusal: None,
            is_placed: Cell::new(false),
        }
    }

    pub(super) fn refused(typed: Fields, error: ApiError) -> Self {
        Self {
            refusal: Some(Refusal { typed, error }),
            ..Self::blank()
        }
    }

    /// The error, unless a field has shown it.
    pub(super) fn unplaced_error(&self) -> Option<&str> {
        match &self.refusal {
            Some(refusal) if !self.is_placed.get() => Some(&refusal.error.detail),
            _ => None,
        }
    }

    /// Draws the form for one action. `submit` is the text of its button.
    pub(super) fn of(
        &self,
        action: &str,
        submit: impl AsRef<str>,
        controls: impl FnOnce(&Controls<'_>) -> Markup,
    ) -> Markup {
        html! {
            form.fields method="post" {
                input type="hidden" name="action" value=(action);
                (controls(&Controls { form: self, action }))
                button { (submit.as_ref()) }
            }
        }
    }
}

impl Controls<'_> {
    /// The refusal, if it is of this very form.
    fn refusal(&self) -> Option<&Refusal> {
        let refusal = self.form.refusal.as_ref()?;
        (action_of(&refusal.typed) == self.action).then_some(refusal)
    }

    /// What was typed into a field, or else its initial value.
    fn value<'a>(&'a self, name: &str, initial: &'a str) -> &'a str {
        self.refusal()
            .and_then(|refusal| refusal.typed.get(name)?.as_str())
            .unwrap_or(initial)
    }

    fn error_about(&self, name: &str) -> Option<&ApiError> {
        let error = &self.refusal()?.error;
        (error.param.as_ref()?.name == name).then_some(error)
    }

    /// `control` is given the value of its `aria-invalid` attribute.
    fn labelled(
        &self,
        name: &str,
        label: impl AsRef<str>,
        control: impl FnOnce(Option<&str>) -> Markup,
    ) -> Markup {
        let error = self.error_about(name);
        if error.is_some() {
            self.form.is_placed.set(true);
        }
        html! {
            label {
                (label.as_ref()) (control(error.map(|_| "true")))
                @if let Some(error) = error { span.error role="alert" { "⚠ " (translated(&error.detail)) } }
            }
        }
    }

    pub(super) fn text(&self, name: &str, label: impl AsRef<str>, initial: &str) -> Markup {
        self.labelled(name, label, |invalid| {
            html! {
                input name=(name) value=(self.value(name, initial)) aria-invalid=[invalid]
                    autocapitalize="none" spellcheck="false";
            }
        })
    }

    pub(super) fn date(&self, name: &str, label: impl AsRef<str>) -> Markup {
        self.labelled(name, label, |invalid| {
            html! { input type="date" name=(name) value=(self.value(name, "")) aria-invalid=[invalid]; }
        })
    }

    /// A password is never sent back. `purpose` is its `autocomplete` word.
    pub(super) fn password(&self, label: impl AsRef<str>, purpose: &str) -> Markup {
        self.labelled("password", label, |invalid| {
            html! {
                input type="password" name="password" autocomplete=(purpose) aria-invalid=[invalid];
            }
        })
    }

    pub(super) fn area(&self, name: &str, label: impl AsRef<str>, initial: &str) -> Markup {
        self.labelled(name, label, |invalid| {
            html! {
                textarea name=(name) rows="5" aria-invalid=[invalid] { (self.value(name, initial)) }
            }
        })
    }

    /// `options` are values, each with its text.
    pub(super) fn choice<'a>(
        &self,
        name: &str,
        label: impl AsRef<str>,
        initial: &str,
        options: impl IntoIterator<Item = (&'a str, impl AsRef<str>)>,
    ) -> Markup {
        let chosen = self.value(name, initial);
        self.labelled(name, label, |invalid| {
            html! {
                select name=(name) aria-invalid=[invalid] {
                    @for (value, text) in options {
                        option value=(value) selected[value == chosen] { (text.as_ref()) }
                    }
                }
            }
        })
    }

    pub(super) fn yes_or_no(&self, name: &str, label: impl AsRef<str>, initial: bool) -> Markup {
        self.choice(
            name,
            label,
            &initial.to_string(),
            [("false", t("No")), ("true", t("Yes"))],
        )
    }
}

/// The options of a [`Controls::choice`], from a constant whose texts are marked.
pub(super) fn translated_options<const N: usize>(
    options: [(&'static str, &'static str); N],
) -> [(&'static str, String); N] {
    options.map(|(value, text)| (value, t(text)))
}

/// A form that is one button. `subject` is sent as the field of that name.
pub(super) fn button(action: &str, subject: &str, text: impl AsRef<str>) -> Markup {
    html! {
        form.inline method="post" {
            input type="hidden" name="action" value=(action);
            input type="hidden" name="subject" value=(subject);
            button.quiet.danger[action == "delete"] { (text.as_ref()) }
        }
    }
}

/// Which of a page's forms was sent.
pub(super) fn action_of(fields: &Fields) -> &str {
    fields
        .get("action")
        .and_then(Value::as_str)
        .unwrap_or_default()
}

/// What the [`button`] that was pressed is about.
pub(super) fn subject_of(fields: &Fields) -> ApiResult<&str> {
    Reader::bad_request(fields).text("subject")
}

pub(super) fn unknown_action() -> ApiError {
    ApiError::new(StatusCode::BAD_REQUEST, "This page has no such form")
}

/// Whether the form comes from the page of a [`Confirmation`].
pub(super) fn is_confirmed(fields: &Fields) -> bool {
    fields.has("confirmed")
}

/// The question before something that cannot be undone.
pub(super) struct Confirmation<'a> {
    pub(super) question: &'a str,
    /// What would be lost, as a sentence.
    pub(super) loss: &'a str,
    /// Where cancelling leads, as a path under `/ui`.
    pub(super) back: &'a str,
}

impl Confirmation<'_> {
    /// The page that sends the form again, confirmed.
    pub(super) fn ask(&self, call: &Call, fields: &Fields) -> Raw {
        let subject = fields.get("subject").and_then(Value::as_str);
        let body = html! {
            form.card.narrow method="post" {
                p { (self.loss) " " (t("This cannot be undone.")) }
                input type="hidden" name="action" value=(action_of(fields));
                input type="hidden" name="subject" value=[subject];
                div.bar {
                    button.danger name="confirmed" value="true" { (t("Yes, go ahead")) }
                    a href=(link(call, self.back)) { (t("Cancel")) }
                }
            }
        };
        Page::new("", self.question, body).into_raw(call, StatusCode::OK, None)
    }
}

/// Those of the named fields that are not blank. A browser sends an untouched field as empty text.
pub(super) fn filled(fields: &Fields, names: &[&str]) -> Fields {
    let mut filled = Vec::new();
    for &name in names {
        if let Some(Value::String(text)) = fields.given(name) {
            filled.push((name.to_owned(), text.clone()));
        }
    }
    filled.into_iter().collect()
}
