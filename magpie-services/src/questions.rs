//! What a service type finds that a request needs.

use magpie_core::{Extent, Permission, Question, Resource};
use smallvec::SmallVec;

use crate::Refusal;

/// The questions that a request raises. All must be allowed, and a request that raises none is refused.
///
/// ```
/// # use magpie_services::*;
/// let file = SiteFile::parse("site.yml", b"
/// providers: {stac: {url: 'http://backend', type: api}}
/// ")?;
/// let (site, _warnings) = Site::from_file(&file, ServiceTypes::built_in())?;
/// use magpie_core::{Permission, Question};
///
/// let service = site.policy().service_named("stac").ok_or("no such service")?;
/// let mut questions = Questions::default();
/// questions.walk(Permission::READ, service, &["items"]);
/// questions.walk(Permission::READ, service, &["search"]);
/// assert!(questions.distinct().eq([Question::below(Permission::READ, service.id())]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Questions {
    /// About the operations and the data that the request names.
    named: SmallVec<[Question; 4]>,
    /// Few requests have any.
    provisos: Vec<Proviso>,
    /// Whether the backend may read the request's cookies as parameters.
    pub(crate) takes_cookies: bool,
    /// What a proxy should add to the query, so that every backend reads the request as we did.
    pub(crate) added_query: Option<Box<str>>,
}

/// Questions that a request raises because a part of it is not understood.
#[derive(Clone, Debug)]
pub(crate) struct Proviso {
    pub(crate) questions: Vec<Question>,
    /// What a caller is told if one of them is denied.
    pub(crate) refusal: Refusal,
    /// Whether the questions cover the whole service, so that no other proviso could add to them.
    pub(crate) is_total: bool,
}

impl Questions {
    /// Asks for a permission on, or under, a resource.
    pub fn ask(&mut self, permission: Permission, resource: Resource<'_>, extent: Extent) {
        // Repeats are dropped before the list grows, so that it stays as small as the set of distinct
        // questions.
        if self.named.len() == self.named.capacity() {
            self.drop_repeats();
            self.named.reserve(self.named.len());
        }
        self.named
            .push(Question::new(permission, resource.id(), extent));
    }

    /// Asks for a permission wherever [`Resource::walk`] ends.
    pub fn walk(&mut self, permission: Permission, from: Resource<'_>, names: &[impl AsRef<str>]) {
        from.walk(names, &mut |resource, extent| {
            self.ask(permission, resource, extent)
        });
    }

    /// Asks for an unrestricted caller: one who holds all of `permissions` on the whole service.
    /// Anyone else gets `refusal`.
    ///
    /// This is for a request of which a part is not understood. Go on reading it, since another part
    /// may be a reason to refuse it for everyone.
    pub fn ask_for_unrestricted(
        &mut self,
        service: Resource<'_>,
        permissions: &[Permission],
        refusal: Refusal,
    ) {
        if self.needs_unrestricted() {
            return;
        }
        let mut questions = Vec::new();
        for permission in permissions {
            questions.push(Question::new(*permission, service.id(), Extent::Exact));
            questions.push(Question::new(*permission, service.id(), Extent::Whole));
        }
        self.provisos.push(Proviso {
            questions,
            refusal,
            is_total: true,
        });
    }

    /// The questions, each once.
    pub fn distinct(mut self) -> impl Iterator<Item = Question> {
        for proviso in std::mem::take(&mut self.provisos) {
            self.named.extend(proviso.questions);
        }
        self.drop_repeats();
        self.named.into_iter()
    }

    /// Asks questions of which a denial is explained by `refusal`.
    pub(crate) fn ask_or_refuse(&mut self, questions: Vec<Question>, refusal: Refusal) {
        self.provisos.push(Proviso {
            questions,
            refusal,
            is_total: false,
        });
    }

    pub(crate) fn of(questions: impl Iterator<Item = Question>) -> Self {
        Self {
            named: questions.collect(),
            ..Self::default()
        }
    }

    pub(crate) fn named(&self) -> &[Question] {
        &self.named
    }

    pub(crate) fn provisos(&self) -> &[Proviso] {
        &self.provisos
    }

    /// Why the request needs an unrestricted caller, if it does.
    pub(crate) fn not_understood(&self) -> Option<&Refusal> {
        let total = self.provisos.iter().find(|proviso| proviso.is_total)?;
        Some(&total.refusal)
    }

    pub(crate) fn needs_unrestricted(&self) -> bool {
        self.not_understood().is_some()
    }

    pub(crate) fn drop_provisos(&mut self) {
        self.provisos.clear();
    }

    pub(crate) fn drop_repeats(&mut self) {
        self.named.sort_unstable();
        self.named.dedup();
    }
}
