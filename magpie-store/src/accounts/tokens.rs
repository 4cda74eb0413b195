//! Personal tokens. The policy knows what each may do; only the database has the hash of its
//! secret.

use std::collections::BTreeSet;

use diesel::prelude::*;
use magpie_core::{Change, Permission, ResourceId, Secret, Token, TokenId, UserId};
use magpie_services::{Kind, RuleError};
use subtle::ConstantTimeEq;

use super::secrets::{digest, random_secret};
use crate::database::schema::tokens;
use crate::database::{execute, query};
use crate::{Store, StoreError, Transaction, now};

/// How the secret of every personal token starts.
pub const TOKEN_PREFIX: &str = "mgp_";
const MOST_PER_USER: usize = 200;

/// What is asked of a new token.
///
/// [`Store::verify_token`] has an example.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NewToken {
    /// Its owner's label for it.
    pub name: String,
    /// Seconds until it stops working.
    pub expires_in: Option<u64>,
    /// The names of the only services that it works on.
    pub services: Option<Vec<String>>,
    /// The names of the only permissions that it gives.
    pub permissions: Option<Vec<String>>,
}

impl Store {
    /// The token whose secret this is. Keep the id, and on each request ask
    /// [`Policy::token_principal`](magpie_core::Policy::token_principal) whether it still counts.
    ///
    /// ```
    /// # use magpie_store::*;
    /// # let folder = tempfile::tempdir()?;
    /// # let url = DatabaseUrl::sqlite(folder.path().join("magpie.db"));
    /// # let store = Store::open(&url, StoreOptions::default())?;
    /// # let actor = Actor::new("ann");
    /// # let ann = store.edit(&actor, |draft| {
    /// #     draft.create_user(&"ann".parse()?, &"ann@example.org".parse()?)
    /// # })?;
    /// let mut wanted = NewToken::default();
    /// wanted.name = "laptop".to_owned();
    /// wanted.expires_in = Some(3600);
    /// let (_, secret) = store.write(&actor, |transaction| transaction.create_token(ann, &wanted))?;
    ///
    /// let id = store.verify_token(&secret)?.ok_or("the secret is wrong")?;
    /// let snapshot = store.snapshot();
    /// let caller = snapshot.policy().token_principal(id, now());
    /// assert_eq!(caller.and_then(|caller| caller.user()).map(|user| user.id), Some(ann));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify_token(&self, secret: &Secret) -> Result<Option<TokenId>, StoreError> {
        let Some(id) = id_in(secret) else {
            return Ok(None);
        };
        let Some(hash) = stored_token_hash(self, id)? else {
            return Ok(None);
        };
        let is_right = hash
            .expose()
            .as_bytes()
            .ct_eq(token_hash(secret).expose().as_bytes());
        Ok(bool::from(is_right).then_some(id))
    }
}

/// What is stored of a token's secret.
pub fn token_hash(secret: &Secret) -> Secret {
    Secret::new(digest(secret.expose()))
}

/// The same, read from the database.
pub fn stored_token_hash(store: &Store, id: TokenId) -> Result<Option<Secret>, StoreError> {
    let stored = tokens::table
        .find(i64::from(id.get()))
        .select(tokens::secret_hash);
    let row: Option<Option<String>> =
        query!(store.connection()?, |db| stored.first(db).optional())?;
    Ok(row.flatten().map(Secret::new))
}

/// The id that a secret of the form `mgp_ID_RANDOM` claims.
fn id_in(secret: &Secret) -> Option<TokenId> {
    let rest = secret.expose().strip_prefix(TOKEN_PREFIX)?;
    let (id, _) = rest.split_once('_')?;
    Some(TokenId::new(id.parse().ok()?))
}

impl Transaction<'_> {
    /// Makes a token, and returns it with its secret, which cannot be had again.
    pub fn create_token(
        &mut self,
        owner: UserId,
        wanted: &NewToken,
    ) -> Result<(Token, Secret), StoreError> {
        let token = self.new_token(owner, wanted)?;
        let random = random_secret()?;
        let secret = Secret::new(format!("{TOKEN_PREFIX}{}_{}", token.id, random.expose()));
        self.record(Change::CreateToken(Box::new(token.clone())))?;
        let row = tokens::table.find(i64::from(token.id.get()));
        let hash = tokens::secret_hash.eq(digest(secret.expose()));
        execute!(self.rows()?, diesel::update(row).set(hash))?;
        Ok((token, secret))
    }

    /// Removes one of a user's tokens.
    pub fn revoke_token(&mut self, owner: UserId, id: TokenId) -> Result<(), StoreError> {
        let token = self.policy().token(id);
        if token.is_none_or(|token| token.owner != owner) {
            return Err(RuleError::Missing(Kind::Token, id.to_string()).into());
        }
        Ok(self.record(Change::RevokeToken(id))?)
    }

    fn new_token(&self, owner: UserId, wanted: &NewToken) -> Result<Token, RuleError> {
        self.real_user(owner)?;
        wanted.check()?;
        let policy = self.policy();
        if policy.tokens_of(owner).count() >= MOST_PER_USER {
            let cause = format!("a user may have at most {MOST_PER_USER} tokens");
            return Err(invalid(cause));
        }
        let mut token = Token::new(policy.next_ids().token, owner, wanted.name.trim(), now());
        token.expires = wanted.expires_in.map(|seconds| token.created + seconds);
        if let Some(names) = &wanted.services {
            token.services = Some(self.services_named(names)?);
        }
        if let Some(names) = &wanted.permissions {
            token.permissions = Some(self.permissions_named(names)?);
        }
        Ok(token)
    }

    /// The ids of these services, sorted and each once.
    fn services_named(&self, names: &[String]) -> Result<Vec<ResourceId>, RuleError> {
        let mut ids = BTreeSet::new();
        for name in names {
            let Some(service) = self.policy().service_named(name) else {
                return Err(invalid(format!("there is no service {name:?}")));
            };
            ids.insert(service.id());
        }
        Ok(ids.into_iter().collect())
    }

    /// The permissions of these names, sorted and each once. Some service type must know each.
    fn permissions_named(&self, names: &[String]) -> Result<Vec<Permission>, RuleError> {
        let mut permissions = BTreeSet::new();
        for name in names {
            match name.parse() {
                Ok(permission) if self.site().types().knows(permission) => {
                    permissions.insert(permission);
                }
                _ => return Err(invalid(format!("there is no permission {name:?}"))),
            }
        }
        Ok(permissions.into_iter().collect())
    }
}

impl NewToken {
    /// Checks what does not depend on the site.
    fn check(&self) -> Result<(), RuleError> {
        let name = self.name.trim();
        if !(1..=100).contains(&name.chars().count()) || name.chars().any(char::is_control) {
            return Err(invalid("its name must be 1 to 100 printable characters"));
        }
        if let Some(seconds) = self.expires_in
            && !(1..=u64::from(u32::MAX)).contains(&seconds)
        {
            return Err(invalid("its lifetime must be from a second to 136 years"));
        }
        let limits = [&self.services, &self.permissions];
        if limits.into_iter().flatten().any(Vec::is_empty) {
            return Err(invalid(
                "an empty list would allow nothing; leave it out for no limit",
            ));
        }
        Ok(())
    }
}

fn invalid(cause: impl Into<String>) -> RuleError {
    RuleError::Invalid(Kind::Token, cause.into())
}
