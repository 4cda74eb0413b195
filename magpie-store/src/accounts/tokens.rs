//! Personal tokens. The policy knows what each may do; only the database has the hash of its secret.

use diesel::prelude::*;
use magpie_core::{Change, Permission, Secret, Token, TokenId, UserId};
use magpie_services::{Kind, RuleError};
use subtle::ConstantTimeEq;

use super::links::digest;
use crate::database::query;
use crate::database::schema::tokens;
use crate::{Store, StoreError, Transaction, now, random_secret};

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
    /// # let ann = store.edit(&actor, |it| it.create_user(&"ann".parse()?, &"ann@example.org".parse()?))?;
    /// let mut wanted = NewToken::default();
    /// (wanted.name, wanted.expires_in) = ("laptop".to_owned(), Some(3600));
    /// let (_, secret) = store.write(&actor, |transaction| transaction.create_token(ann, &wanted))?;
    ///
    /// let id = store.verify_token(&secret)?.ok_or("the secret is wrong")?;
    /// let snapshot = store.snapshot();
    /// let caller = snapshot.policy().token_principal(id, now());
    /// assert_eq!(caller.and_then(|it| it.user()).map(|user| user.id), Some(ann));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn verify_token(&self, secret: &Secret) -> Result<Option<TokenId>, StoreError> {
        let id = secret
            .expose()
            .strip_prefix(TOKEN_PREFIX)
            .and_then(|rest| rest.split_once('_')?.0.parse::<u32>().ok());
        let Some(id) = id else { return Ok(None) };
        let row = tokens::table
            .find(i64::from(id))
            .select(tokens::secret_hash);
        let hash = query!(self.connection()?, |db| row
            .first::<Option<String>>(db)
            .optional())?
        .flatten();
        Ok(hash
            .filter(|hash| {
                hash.as_bytes()
                    .ct_eq(digest(secret.expose()).as_bytes())
                    .into()
            })
            .map(|_| TokenId::new(id)))
    }
}

impl Transaction<'_> {
    /// Makes a token, and returns it with its secret, which cannot be had again.
    pub fn create_token(
        &mut self,
        owner: UserId,
        wanted: &NewToken,
    ) -> Result<(Token, Secret), StoreError> {
        let token = self.new_token(owner, wanted)?;
        let secret = Secret::new(format!(
            "{TOKEN_PREFIX}{}_{}",
            token.id,
            random_secret()?.expose()
        ));
        self.record(Change::CreateToken(Box::new(token.clone())))?;
        let row = tokens::table.find(i64::from(token.id.get()));
        query!(self.rows()?, |db| diesel::update(row)
            .set(tokens::secret_hash.eq(digest(secret.expose())))
            .execute(db))?;
        Ok((token, secret))
    }

    /// Removes one of a user's tokens.
    pub fn revoke_token(&mut self, owner: UserId, id: TokenId) -> Result<(), StoreError> {
        self.policy()
            .token(id)
            .filter(|token| token.owner == owner)
            .ok_or_else(|| RuleError::Missing(Kind::Token, id.to_string()))?;
        Ok(self.record(Change::RevokeToken(id))?)
    }

    fn new_token(&self, owner: UserId, wanted: &NewToken) -> Result<Token, RuleError> {
        let invalid = |cause: &str| RuleError::Invalid(Kind::Token, cause.to_owned());
        let (policy, name) = (self.policy(), wanted.name.trim());
        self.real_user(owner)?;
        if !(1..=100).contains(&name.chars().count()) || name.chars().any(char::is_control) {
            return Err(invalid("its name must be 1 to 100 printable characters"));
        }
        if wanted
            .expires_in
            .is_some_and(|seconds| !(1..=u64::from(u32::MAX)).contains(&seconds))
        {
            return Err(invalid("its lifetime must be from a second to 136 years"));
        }
        if [&wanted.services, &wanted.permissions]
            .into_iter()
            .flatten()
            .any(Vec::is_empty)
        {
            return Err(invalid(
                "an empty list would allow nothing; leave it out for no limit",
            ));
        }
        if policy.tokens_of(owner).count() >= MOST_PER_USER {
            return Err(invalid(&format!(
                "a user may have at most {MOST_PER_USER} tokens"
            )));
        }
        let service = |name: &String| {
            policy
                .service_named(name)
                .map(|it| it.id())
                .ok_or_else(|| invalid(&format!("there is no service {name:?}")))
        };
        let permission = |name: &String| {
            name.parse::<Permission>()
                .ok()
                .filter(|it| self.site().types().knows(*it))
                .ok_or_else(|| invalid(&format!("there is no permission {name:?}")))
        };
        let mut token = Token::new(policy.next_ids().token, owner, name, now());
        token.expires = wanted.expires_in.map(|seconds| token.created + seconds);
        token.services = wanted
            .services
            .as_ref()
            .map(|names| distinct(names.iter().map(service)))
            .transpose()?;
        token.permissions = wanted
            .permissions
            .as_ref()
            .map(|names| distinct(names.iter().map(permission)))
            .transpose()?;
        Ok(token)
    }
}

fn distinct<T: Ord>(
    items: impl Iterator<Item = Result<T, RuleError>>,
) -> Result<Vec<T>, RuleError> {
    Ok(items
        .collect::<Result<std::collections::BTreeSet<_>, _>>()?
        .into_iter()
        .collect())
}
