//! The wording of each mail. A template is header lines, a blank line, and a body in HTML.

use magpie_runtime::Settings;
use magpie_services::program::decode_text;
use magpie_store::SettingError;
use magpie_store::program::LetterKind;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment};
use serde_json::Value;

/// Each mail, the middle of the setting that overrides it, and its built-in template.
pub(super) const MAILS: [(LetterKind, &str, &str); 9] = [
    (
        LetterKind::Submission,
        "USER_REGISTRATION_SUBMISSION",
        include_str!("../../templates/submission.html"),
    ),
    (
        LetterKind::Approval,
        "USER_REGISTRATION_APPROVAL",
        include_str!("../../templates/approval.html"),
    ),
    (
        LetterKind::Approved,
        "USER_REGISTRATION_APPROVED",
        include_str!("../../templates/approved.html"),
    ),
    (
        LetterKind::Declined,
        "USER_REGISTRATION_DECLINED",
        include_str!("../../templates/declined.html"),
    ),
    (
        LetterKind::Notify,
        "USER_REGISTRATION_NOTIFY",
        include_str!("../../templates/notify.html"),
    ),
    (
        LetterKind::Terms,
        "GROUP_TERMS_SUBMISSION",
        include_str!("../../templates/terms.html"),
    ),
    (
        LetterKind::TermsAccepted,
        "GROUP_TERMS_APPROVED",
        include_str!("../../templates/terms_accepted.html"),
    ),
    (
        LetterKind::PasswordReset,
        "PASSWORD_RESET",
        include_str!("../../templates/password_reset.html"),
    ),
    (
        LetterKind::EmailChange,
        "EMAIL_CHANGE",
        include_str!("../../templates/email_change.html"),
    ),
];

/// The head and the body are split before anything is filled in, so that no value can start a header or end them.
pub(super) struct Template {
    subject: String,
    body: String,
    is_plain: bool,
}

pub(super) struct Wording {
    pub(super) subject: String,
    pub(super) text: String,
    pub(super) html: String,
}

pub(super) fn load(settings: &Settings) -> Result<Vec<(LetterKind, Template)>, SettingError> {
    let one = |(kind, middle, built_in): (LetterKind, &str, &str)| {
        let name = format!("MAGPIE_{middle}_EMAIL_TEMPLATE");
        let template = match settings.path(&name) {
            Some(path) if path.extension().is_some_and(|it| it == "mako") => {
                tracing::warn!(
                    "{name} is a Mako template, which is not read; the built-in mail is used until it is rewritten in Jinja"
                );
                Template::parse(built_in)
            }
            Some(path) => std::fs::read(path)
                .map_err(|it| it.to_string())
                .and_then(|it| Template::parse(&decode_text(&it).map_err(|it| it.to_string())?)),
            None => Template::parse(built_in),
        };
        Ok((
            kind,
            template.map_err(|cause| SettingError::new(name, cause))?,
        ))
    };
    MAILS.into_iter().map(one).collect()
}

impl Template {
    fn parse(source: &str) -> Result<Self, String> {
        let source = source.replace("\r\n", "\n");
        let source = source
            .trim_start()
            .strip_prefix("{#")
            .and_then(|rest| rest.split_once("#}"))
            .map_or(&*source, |(_, rest)| rest);
        let (head, body) = source
            .trim_start()
            .split_once("\n\n")
            .ok_or("expected header lines, a blank line and a body")?;
        let header = |wanted: &str| {
            head.lines()
                .filter_map(|line| line.split_once(':'))
                .find(|(name, _)| name.eq_ignore_ascii_case(wanted))
                .map(|it| it.1.trim())
        };
        let subject = header("subject").ok_or("it has no Subject line")?;
        [subject, body]
            .into_iter()
            .try_for_each(|part| Environment::new().add_template("mail", part))
            .map_err(|error| error.to_string())?;
        Ok(Self {
            subject: subject.to_owned(),
            body: body.to_owned(),
            is_plain: header("content-type").is_some_and(|it| it.starts_with("text/plain")),
        })
    }

    pub(super) fn render(&self, variables: &Value) -> Result<Wording, minijinja::Error> {
        let render = |source: &str, is_html: bool| {
            let mut environment = Environment::new();
            environment.set_auto_escape_callback(move |_| {
                if is_html {
                    AutoEscape::Html
                } else {
                    AutoEscape::None
                }
            });
            environment.render_str(source, Serde(variables))
        };
        let subject = render(&self.subject, false)?.replace(char::is_control, " ");
        // A slash needs no escape, and links should be plain to see in the source.
        let body = render(&self.body, !self.is_plain)?.replace("&#x2f;", "/");
        let (text, html) = if self.is_plain {
            (body.clone(), maud::html! { pre { (body) } }.into_string())
        } else {
            (as_text(&body), body)
        };
        Ok(Wording {
            subject,
            text,
            html,
        })
    }
}

/// The text part: the HTML without its tags, with the target of each link kept.
fn as_text(html: &str) -> String {
    let mut pieces = html.split('<');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for (tag, after) in pieces.filter_map(|piece| piece.split_once('>')) {
        let target = tag
            .split_once("href=\"")
            .and_then(|(_, rest)| rest.split('"').next())
            .filter(|target| *target != after.trim());
        match (tag.split([' ', '\n']).next().unwrap_or_default(), target) {
            ("style" | "title" | "script", _) => {}
            ("a", Some(target)) => text.extend([after, " ", target, " "]),
            ("/p" | "/blockquote" | "br" | "br/" | "/li" | "/div", _) => text.extend(["\n", after]),
            _ => text.push_str(after),
        }
    }
    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&quot;", "\""),
        ("&#x27;", "'"),
        ("&nbsp;", " "),
        ("&amp;", "&"),
    ];
    entities
        .iter()
        .fold(text, |text, (entity, character)| {
            text.replace(entity, character)
        })
        .trim()
        .to_owned()
        + "\n"
}
