//! What a service type finds that a request needs.

mod groups;
mod weighing;

use magpie_core::{Extent, KnownLayer, Permission, Principal, Question, Resource, Topic};
use smallvec::SmallVec;

pub use self::groups::Groups;
use crate::{Refusal, Verdict};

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
    choices: Vec<Choice>,
    pub(crate) reply: ReplyKind,
    /// Whether the backend may read the request's cookies as parameters.
    pub(crate) takes_cookies: bool,
    /// What a proxy should add to the query, so that every backend reads the request as we did.
    pub(crate) added_query: Option<Box<str>>,
    /// Whether the request passes if it raises no question.
    pub(crate) is_open: bool,
    /// Whether the questions cover whatever an unseen body may say.
    pub(crate) covers_any_body: bool,
    /// Whether the request names something that another node may only just have registered.
    pub(crate) may_be_recent: bool,
}

/// Questions that a request raises because a part of it is not understood.
#[derive(Clone, Debug)]
struct Proviso {
    questions: Vec<Question>,
    /// What a caller is told if one of them is denied.
    refusal: Refusal,
    /// Whether the questions cover the whole service, so that no other proviso could add to them.
    is_total: bool,
}

/// Two ways to be allowed.
#[derive(Clone, Debug)]
struct Choice {
    first: Questions,
    second: Questions,
    terms: Terms,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Terms {
    /// Either suffices, and a deny on either refuses.
    EitherUndenied,
    /// The first is needed, and the second only counts against the caller.
    FirstUndenied,
    /// Either suffices, whatever holds for the other.
    Either,
}

/// What a type has said of a request's reply. Of several readings, the later kind counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ReplyKind {
    /// The permissions that the request needs tell.
    #[default]
    Unsaid,
    /// It may hold links, and lists nothing.
    Links,
    Listing,
    /// A listing that can be filtered only if the backend is asked for JSON.
    JsonListing,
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

    /// Asks for all of `first` or all of `second`, and that no deny wins on anything in either. A side
    /// that asks nothing allows nothing.
    pub fn ask_either(&mut self, first: Self, second: Self) {
        self.add_choice(first, second, Terms::EitherUndenied);
    }

    /// Asks for all of `needed`, and that no deny wins on anything in `undenied`.
    pub(crate) fn ask_unless_denied(&mut self, needed: Self, undenied: Self) {
        self.add_choice(needed, undenied, Terms::FirstUndenied);
    }

    /// Asks for all of at least one of the ways. A deny in one does not close the others.
    pub(crate) fn ask_any(&mut self, ways: impl IntoIterator<Item = Self>) {
        let mut ways = ways.into_iter();
        let first = ways.next().unwrap_or_default();
        let mut others = Self::default();
        for way in ways {
            let earlier = std::mem::take(&mut others);
            others.add_choice(earlier, way, Terms::Either);
        }
        self.add_choice(first, others, Terms::Either);
    }

    fn add_choice(&mut self, first: Self, second: Self, terms: Terms) {
        for side in [&first, &second] {
            self.note_reply(side.reply);
            self.takes_cookies |= side.takes_cookies;
        }
        self.choices.push(Choice {
            first,
            second,
            terms,
        });
    }

    /// Says that the reply is a listing, which must go through the type's
    /// [`ListingFilter`](crate::listing::ListingFilter).
    pub fn expect_listing(&mut self) {
        self.note_reply(ReplyKind::Listing);
    }

    /// Says that the reply may hold links, which are led through the gateway as it streams.
    pub fn expect_links(&mut self) {
        self.note_reply(ReplyKind::Links);
    }

    /// Asks for a permission wherever `ask` does, which is called only once for as long as the service's tree and
    /// inventory stay as they are.
    pub(crate) fn ask_remembered(
        &mut self,
        permission: Permission,
        service: Resource<'_>,
        layer: KnownLayer<'_>,
        topic: Topic,
        mut ask: impl FnMut(&mut Self),
    ) {
        let places = service.remembered(layer, topic, || {
            let mut asked = Self::default();
            ask(&mut asked);
            asked
                .distinct()
                .map(|it| (it.resource, it.extent))
                .collect()
        });
        let Some(places) = places else {
            return ask(self);
        };
        if self.named.len() + places.len() > self.named.capacity() {
            self.drop_repeats();
            self.named.reserve(self.named.len() + places.len());
        }
        let questions = places
            .iter()
            .map(|(resource, extent)| Question::new(permission, *resource, *extent));
        self.named.extend(questions);
    }

    pub(crate) fn note_reply(&mut self, kind: ReplyKind) {
        self.reply = self.reply.max(kind);
    }

    /// Answers the questions for one caller.
    pub fn judge(&self, caller: Principal<'_>) -> Verdict {
        weighing::weigh(self, caller)
    }

    /// The questions, each once. Those of both sides of [`Questions::ask_either`] are among them, so
    /// [`Questions::judge`] may allow a caller who fails one.
    pub fn distinct(mut self) -> impl Iterator<Item = Question> {
        for choice in std::mem::take(&mut self.choices) {
            self.named.extend(choice.first.distinct());
            self.named.extend(choice.second.distinct());
        }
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

    pub(crate) fn of(questions: impl Iterator<Item = Question>, reply: ReplyKind) -> Self {
        Self {
            named: questions.collect(),
            reply,
            ..Self::default()
        }
    }

    pub(crate) fn named(&self) -> &[Question] {
        &self.named
    }

    /// Whether a permission that fits is needed anywhere, on either side of a choice.
    pub(crate) fn needs_any(&self, fits: &impl Fn(Permission) -> bool) -> bool {
        self.named.iter().any(|question| fits(question.permission))
            || self
                .choices
                .iter()
                .any(|choice| choice.first.needs_any(fits) || choice.second.needs_any(fits))
    }

    pub(crate) fn has_choices(&self) -> bool {
        !self.choices.is_empty()
    }

    /// Asks for `new` wherever `old` was asked for.
    pub(crate) fn replace_permission(&mut self, old: Permission, new: Permission) {
        for question in &mut self.named {
            if question.permission == old {
                question.permission = new;
            }
        }
        for choice in &mut self.choices {
            choice.first.replace_permission(old, new);
            choice.second.replace_permission(old, new);
        }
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
