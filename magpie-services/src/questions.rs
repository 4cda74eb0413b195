//! What a service type finds that a request needs.

use magpie_core::{Extent, Permission, Question, Resource};
use smallvec::SmallVec;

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
pub struct Questions(SmallVec<[Question; 4]>);

impl Questions {
    /// Asks for a permission on, or under, a resource.
    pub fn ask(&mut self, permission: Permission, resource: Resource<'_>, extent: Extent) {
        // Repeats are dropped before the list grows, so that it stays as small as the set of distinct questions.
        if self.0.len() == self.0.capacity() {
            self.drop_repeats();
            self.0.reserve(self.0.len());
        }
        self.0
            .push(Question::new(permission, resource.id(), extent));
    }

    /// Asks for a permission wherever [`Resource::walk`] ends.
    pub fn walk(&mut self, permission: Permission, from: Resource<'_>, names: &[impl AsRef<str>]) {
        from.walk(names, &mut |resource, extent| {
            self.ask(permission, resource, extent)
        });
    }

    /// The questions, each once.
    pub fn distinct(mut self) -> impl Iterator<Item = Question> {
        self.drop_repeats();
        self.0.into_iter()
    }

    pub(crate) fn of(questions: impl Iterator<Item = Question>) -> Self {
        Self(questions.collect())
    }

    pub(crate) fn as_slice(&self) -> &[Question] {
        &self.0
    }

    pub(crate) fn drop_repeats(&mut self) {
        self.0.sort_unstable();
        self.0.dedup();
    }
}
