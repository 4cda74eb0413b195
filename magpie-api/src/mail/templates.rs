//! The wording of each mail. A template is header lines, a blank line, and a body in HTML.

use std::fmt::Display;
use std::path::Path;

use magpie_runtime::Settings;
use magpie_services::program::decode_text;
use magpie_store::SettingError;
use magpie_store::program::LetterKind;
use minijinja::value::{Kwargs, Serde};
use minijinja::{AutoEscape, Environment};
use serde_json::Value;

use crate::ui::text::tf;

/// One of the mails that we send.
struct Mail {
    kind: LetterKind,
    /// The middle of the setting `MAGPIE_…_EMAIL_TEMPLATE`, which overrides the template.
    name: &'static str,
    built_in: &'static str,
}

const MAILS: [Mail; 12] = [
    Mail {
        kind: LetterKind::Submission,
        name: "USER_REGISTRATION_SUBMISSION",
        built_in: include_str!("../../templates/submission.html"),
    },
    Mail {
        kind: LetterKind::Approval,
        name: "USER_REGISTRATION_APPROVAL",
        built_in: include_str!("../../templates/approval.html"),
    },
    Mail {
        kind: LetterKind::Approved,
        name: "USER_REGISTRATION_APPROVED",
        built_in: include_str!("../../templates/approved.html"),
    },
    Mail {
        kind: LetterKind::Declined,
        name: "USER_REGISTRATION_DECLINED",
        built_in: include_str!("../../templates/declined.html"),
    },
    Mail {
        kind: LetterKind::Notify,
        name: "USER_REGISTRATION_NOTIFY",
        built_in: include_str!("../../templates/notify.html"),
    },
    Mail {
        kind: LetterKind::Terms,
        name: "GROUP_TERMS_SUBMISSION",
        built_in: include_str!("../../templates/terms.html"),
    },
    Mail {
        kind: LetterKind::TermsAccepted,
        name: "GROUP_TERMS_APPROVED",
        built_in: include_str!("../../templates/terms_accepted.html"),
    },
    Mail {
        kind: LetterKind::PasswordReset,
        name: "PASSWORD_RESET",
        built_in: include_str!("../../templates/password_reset.html"),
    },
    Mail {
        kind: LetterKind::EmailChange,
        name: "EMAIL_CHANGE",
        built_in: include_str!("../../templates/email_change.html"),
    },
    Mail {
        kind: LetterKind::AccessAsked,
        name: "ACCESS_ASKED",
        built_in: include_str!("../../templates/access_asked.html"),
    },
    Mail {
        kind: LetterKind::AccessApproved,
        name: "ACCESS_APPROVED",
        built_in: include_str!("../../templates/access_approved.html"),
    },
    Mail {
        kind: LetterKind::AccessDeclined,
        name: "ACCESS_DECLINED",
        built_in: include_str!("../../templates/access_declined.html"),
    },
];

/// The template of every mail.
pub(super) struct Templates(Vec<(LetterKind, Template)>);

/// The head and the body are split before anything is filled in, so that no value can start a
/// header or end them.
pub(super) struct Template {
    subject: String,
    body: String,
    is_plain: bool,
}

/// A template that has been filled in.
pub(super) struct Wording {
    pub(super) subject: String,
    pub(super) text: String,
    pub(super) html: String,
}

/// The mail that a setting's name, or the end of its middle, stands for.
pub(super) fn kind_named(text: &str) -> Result<LetterKind, String> {
    let wanted = text.to_uppercase();
    let fits = |mail: &&Mail| wanted.contains(mail.name) || mail.name.ends_with(&wanted);
    match MAILS.iter().find(fits) {
        Some(mail) => Ok(mail.kind),
        None => {
            let names = MAILS.map(|mail| mail.name).join(", ");
            Err(format!("unknown template; expected one of {names}"))
        }
    }
}

impl Templates {
    pub(super) fn load(settings: &Settings) -> Result<Self, SettingError> {
        let mut templates = Vec::new();
        for mail in MAILS {
            let setting = format!("MAGPIE_{}_EMAIL_TEMPLATE", mail.name);
            let template = match settings.path(&setting) {
                Some(path) if path.extension().is_some_and(|it| it == "mako") => {
                    tracing::warn!(
                        "{setting} is a Mako template, which is not read; \
                         the built-in mail is used until it is rewritten in Jinja"
                    );
                    Template::parse(mail.built_in)
                }
                Some(path) => Template::read(&path),
                None => Template::parse(mail.built_in),
            };
            let template = template.map_err(|cause| SettingError::new(setting, cause))?;
            templates.push((mail.kind, template));
        }
        Ok(Self(templates))
    }

    pub(super) fn of(&self, kind: LetterKind) -> Option<&Template> {
        let (_, template) = self.0.iter().find(|(other, _)| *other == kind)?;
        Some(template)
    }
}

impl Template {
    fn read(path: &Path) -> Result<Self, String> {
        let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
        Self::parse(&decode_text(&bytes).map_err(|error| error.to_string())?)
    }

    fn parse(source: &str) -> Result<Self, String> {
        let source = source.replace("\r\n", "\n");
        // A comment may come before the header lines, and may hold a blank line of its own.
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
                .map(|(_, value)| value.trim())
        };
        let subject = header("subject").ok_or("it has no Subject line")?;
        // Compiling both parts finds a mistake at start-up, and not when a mail is due.
        for part in [subject, body] {
            Environment::new()
                .add_template("mail", part)
                .map_err(|error| error.to_string())?;
        }
        Ok(Self {
            subject: subject.to_owned(),
            body: body.to_owned(),
            is_plain: header("content-type").is_some_and(|it| it.starts_with("text/plain")),
        })
    }

    pub(super) fn render(&self, variables: &Value) -> Result<Wording, minijinja::Error> {
        let subject = fill(&self.subject, variables, false)?.replace(char::is_control, " ");
        // A slash needs no escape, and links should be plain to see in the source.
        let body = fill(&self.body, variables, !self.is_plain)?.replace("&#x2f;", "/");
        Ok(if self.is_plain {
            Wording {
                subject,
                html: maud::html! { pre { (body) } }.into_string(),
                text: body,
            }
        } else {
            Wording {
                subject,
                text: as_text(&body),
                html: body,
            }
        })
    }
}

fn fill(source: &str, variables: &Value, is_html: bool) -> Result<String, minijinja::Error> {
    let mut environment = Environment::new();
    environment.set_auto_escape_callback(move |_| {
        if is_html {
            AutoEscape::Html
        } else {
            AutoEscape::None
        }
    });
    environment.add_function("_", translate);
    environment.render_str(source, Serde(variables))
}

/// The function `_` of templates. It gives plain text, which is escaped like any other value.
fn translate(text: String, arguments: Kwargs) -> Result<String, minijinja::Error> {
    let mut given = Vec::new();
    for name in arguments.args() {
        given.push((name, arguments.get::<minijinja::Value>(name)?));
    }
    let values: Vec<_> = given
        .iter()
        .map(|(name, value)| (*name, value as &dyn Display))
        .collect();
    Ok(tf(&text, &values))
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
    // `&amp;` comes last, so that nothing is unescaped twice.
    let entities = [
        ("&lt;", "<"),
        ("&gt;", ">"),
        ("&quot;", "\""),
        ("&#x27;", "'"),
        ("&nbsp;", " "),
        ("&amp;", "&"),
    ];
    for (entity, character) in entities {
        text = text.replace(entity, character);
    }
    format!("{}\n", text.trim())
}
