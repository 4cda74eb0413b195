//! What an account has beyond the policy: a password, tokens, outside identities, registration,
//! terms and one-time links.

mod addresses;
mod credentials;
mod failures;
mod follow_link;
mod identities;
mod letters;
mod links;
mod password;
mod registration;
mod secrets;
mod tokens;
mod users;

pub use self::credentials::Verified;
pub(crate) use self::credentials::stored_password;
pub use self::failures::FailureLog;
pub use self::identities::Identity;
pub use self::letters::{Letter, LetterKind, RequestNews};
pub use self::links::{Link, Purpose};
pub use self::password::PasswordHash;
pub(crate) use self::password::hash_in_parallel;
pub use self::registration::{Registration, RegistrationSteps, withdraw_displaced_registrations};
pub use self::secrets::random_secret;
pub use self::tokens::{NewToken, TOKEN_PREFIX, stored_token_hash, token_hash};
pub use self::users::Joined;
