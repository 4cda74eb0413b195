//! The site's languages, and which of them a request asks for.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use actix_http::header::{ACCEPT_LANGUAGE, HeaderMap};
use magpie_runtime::Settings;
use magpie_services::program::decode_text;
use magpie_store::SettingError;

use super::catalogue::Catalogue;
use super::language::{ENGLISH, Language};
use crate::auth::cookies;

pub(super) const FRENCH: &str = include_str!("../../../locales/fr.po");

const FOLDER_SETTING: &str = "MAGPIE_LOCALES_DIR";
const DEFAULT_SETTING: &str = "MAGPIE_LANGUAGE";

/// How many items of `Accept-Language` are looked at.
const MOST_WISHES: usize = 32;

/// Every language of the site.
pub(crate) struct Catalogues {
    languages: Vec<Language>,
    default: Language,
}

impl Catalogues {
    /// The cookie that the switch sets.
    pub(crate) const COOKIE: &'static str = "magpie_language";

    pub(crate) fn read(settings: &Settings) -> Result<Self, SettingError> {
        let folder = settings.path(FOLDER_SETTING);
        let catalogues =
            load(folder.as_deref()).map_err(|cause| SettingError::new(FOLDER_SETTING, cause))?;
        let languages: Vec<_> = catalogues.into_iter().map(Arc::new).map(Language).collect();
        let wanted = settings.get(DEFAULT_SETTING).unwrap_or(ENGLISH);
        let Some(default) = closest(&languages, &wanted.replace('_', "-")).cloned() else {
            let tags: Vec<_> = languages.iter().map(Language::tag).collect();
            let cause = format!("expected one of {}, not {wanted:?}", tags.join(", "));
            return Err(SettingError::new(DEFAULT_SETTING, cause));
        };
        Ok(Self { languages, default })
    }

    pub(crate) fn all(&self) -> &[Language] {
        &self.languages
    }

    /// The language of `MAGPIE_LANGUAGE`.
    pub(crate) fn default_language(&self) -> &Language {
        &self.default
    }

    /// The language with that tag, or else the closest: `fr` for `fr-CA`.
    pub(crate) fn named(&self, tag: &str) -> Option<&Language> {
        closest(&self.languages, tag)
    }

    /// The language of the switch's cookie, else of `Accept-Language`, else the site's own.
    pub(crate) fn language_for(&self, headers: &HeaderMap) -> &Language {
        cookies(headers)
            .filter(|(name, _)| *name == Self::COOKIE)
            .find_map(|(_, tag)| self.named(tag))
            .or_else(|| self.accepted(headers))
            .unwrap_or(&self.default)
    }

    /// Of ours, the language with the greatest weight. The first wins among equals.
    fn accepted(&self, headers: &HeaderMap) -> Option<&Language> {
        let lines = headers
            .get_all(ACCEPT_LANGUAGE)
            .filter_map(|line| line.to_str().ok());
        let mut best = None;
        let mut best_weight = 0.0_f32;
        for wish in lines.flat_map(|line| line.split(',')).take(MOST_WISHES) {
            let (tag, parameter) = wish.split_once(';').unwrap_or((wish, "q=1"));
            let weight = parameter
                .split_once('=')
                .and_then(|(_, number)| number.trim().parse::<f32>().ok())
                .unwrap_or(0.0);
            let language = match tag.trim() {
                "*" => Some(&self.default),
                tag => self.named(tag),
            };
            if language.is_some() && weight > best_weight {
                best = language;
                best_weight = weight;
            }
        }
        best
    }
}

fn closest<'a>(languages: &'a [Language], tag: &str) -> Option<&'a Language> {
    let exact = languages
        .iter()
        .find(|it| it.tag().eq_ignore_ascii_case(tag));
    // A language comes before its regional variants, so this finds it first.
    exact.or_else(|| languages.iter().find(|it| is_akin(it.tag(), tag)))
}

/// Whether two tags are of one language, whatever their regions.
fn is_akin(tag: &str, other: &str) -> bool {
    let primary = tag.split('-').next().unwrap_or_default();
    primary.eq_ignore_ascii_case(other.split('-').next().unwrap_or_default())
}

/// The built-in catalogues, and those of the folder.
fn load(folder: Option<&Path>) -> Result<Vec<Catalogue>, String> {
    let mut french = Catalogue::empty("fr", "fr");
    french
        .add(FRENCH)
        .map_err(|cause| format!("the built-in fr.po: {cause}"))?;
    let mut catalogues = vec![Catalogue::empty(ENGLISH, "English"), french];
    let Some(folder) = folder else {
        return Ok(catalogues);
    };
    let files = files_in(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    for file in files {
        add_file(&mut catalogues, &file).map_err(|cause| format!("{}: {cause}", file.display()))?;
    }
    Ok(catalogues)
}

/// The PO files of a folder, with `fr.po` before `fr-CA.po`.
fn files_in(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|it| it == "po") {
            files.push(path);
        }
    }
    files.sort_by_cached_key(|path| path.with_extension(""));
    Ok(files)
}

fn add_file(catalogues: &mut Vec<Catalogue>, file: &Path) -> Result<(), String> {
    let tag = tag_of(file).ok_or("expected a name like es.po or pt-BR.po")?;
    let bytes = std::fs::read(file).map_err(|error| error.to_string())?;
    let source = decode_text(&bytes).map_err(|error| error.to_string())?;
    if let Some(known) = catalogues
        .iter_mut()
        .find(|it| it.tag.eq_ignore_ascii_case(&tag))
    {
        return known.add(&source);
    }
    // A regional variant need only hold what differs from its language.
    let mut catalogue = match catalogues.iter().find(|it| is_akin(&it.tag, &tag)) {
        Some(language) => language.clone(),
        None => Catalogue::empty(&tag, &tag),
    };
    catalogue.name.clone_from(&tag);
    catalogue.tag = tag;
    catalogue.add(&source)?;
    catalogues.push(catalogue);
    Ok(())
}

/// The tag goes into headers and a cookie, so only letters, digits and hyphens will do.
fn tag_of(file: &Path) -> Option<String> {
    let tag = file.file_stem()?.to_str()?.replace('_', "-");
    let is_tag = tag.split('-').all(|part| {
        (2..=8).contains(&part.len()) && part.bytes().all(|it| it.is_ascii_alphanumeric())
    });
    is_tag.then_some(tag)
}
