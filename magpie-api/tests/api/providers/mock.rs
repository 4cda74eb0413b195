//! An OpenID Connect provider whose answers a test sets.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, RwLock};

use jsonwebtoken::{Algorithm, Header};
use magpie_store::now;
use magpie_testkit::{Backend, Client, Received, Reply, ServerBuilder};
use serde_json::{Value, json};
use url::form_urlencoded;

use super::{parameter, start};
use crate::outside::{RsaKey, key};
use crate::with_site;

/// The provider `idp`. An authorization code is the ID token that it is traded for.
pub(super) struct Mock {
    pub(super) backend: Backend,
    state: Arc<Mutex<State>>,
    /// While a test holds it for writing, the provider hangs.
    pub(super) gate: Arc<RwLock<()>>,
}

struct State {
    key: RsaKey,
    /// Without an answer, the endpoint is not advertised.
    user_info: Option<(u16, String)>,
    /// The answers by token, where `*` stands for any other. Without any, it is not advertised.
    introspection: HashMap<String, (u16, String)>,
}

impl Mock {
    pub(super) fn start() -> Option<Self> {
        let state = Arc::new(Mutex::new(State {
            key: key("first")?,
            user_info: None,
            introspection: HashMap::new(),
        }));
        let gate = Arc::new(RwLock::new(()));
        let shared_state = Arc::clone(&state);
        let shared_gate = Arc::clone(&gate);
        let backend = Backend::replying(move |request| {
            drop(shared_gate.read());
            let (status, body) = shared_state.lock().unwrap().answer(request);
            (status, String::new(), body.into())
        });
        Some(Self {
            backend,
            state,
            gate,
        })
    }

    /// A site where `lab` may read, `guests` may not, and both follow the claim. `options` are
    /// more keys of the provider.
    pub(super) fn site(&self, options: &str) -> ServerBuilder {
        let url = self.backend.url();
        with_site(&format!(
            "groups: [{{name: guests}}]
providers: {{web: {{url: '{url}', type: api}}}}
permissions:
- {{service: web, permission: read, group: lab}}
- {{service: web, permission: read-deny-recursive, group: guests}}
identity_providers:
  idp: {{issuer: '{url}', client_id: magpie, groups: {{lab: lab, guests: guests}}, {options}}}"
        ))
    }

    pub(super) fn rotate_key(&self) {
        self.state.lock().unwrap().key = key("second").unwrap();
    }

    pub(super) fn set_user_info(&self, status: u16, body: impl ToString) {
        self.state.lock().unwrap().user_info = Some((status, body.to_string()));
    }

    pub(super) fn set_introspection(&self, token: &str, status: u16, body: Value) {
        let answers = &mut self.state.lock().unwrap().introspection;
        answers.insert(token.to_owned(), (status, body.to_string()));
    }

    /// A current JWT for us, but for what the claims say otherwise.
    pub(super) fn sign(&self, claims: Value) -> String {
        let issuer = self.backend.url();
        let mut all = json!({"iss": issuer, "aud": "magpie", "iat": now(), "exp": now() + 600});
        let own = claims.as_object().unwrap().clone();
        all.as_object_mut().unwrap().extend(own);
        let key = &self.state.lock().unwrap().key;
        let mut header = Header::new(Algorithm::RS256);
        header.kid = key.public["kid"].as_str().map(str::to_owned);
        jsonwebtoken::encode(&header, &all, &key.private).unwrap()
    }

    /// Goes through the flow, with these claims in the ID token.
    pub(super) fn sign_in(&self, browser: &Client, mut claims: Value) -> Reply {
        let (browser, location) = start(browser, "idp");
        claims["nonce"] = parameter(&location, "nonce").into();
        let state = parameter(&location, "state");
        let code = self.sign(claims);
        browser.get(&format!("/providers/idp/signin?state={state}&code={code}"))
    }

    /// How often that path has been asked for.
    pub(super) fn calls(&self, path: &str) -> usize {
        let received = self.backend.received();
        received.iter().filter(|it| it.target == path).count()
    }
}

impl State {
    fn answer(&self, request: &Received) -> (u16, String) {
        let form: HashMap<_, _> = form_urlencoded::parse(&request.body).collect();
        let base = format!("http://{}", request.header("host").unwrap());
        let document = match request.target.as_str() {
            "/info" => return self.user_info.clone().unwrap(),
            "/introspect" => {
                let own = self.introspection.get(&*form["token"]);
                return own.unwrap_or(&self.introspection["*"]).clone();
            }
            "/keys" => json!({"keys": [self.key.public]}),
            "/token" => json!({"access_token": "opaque", "id_token": form["code"]}),
            _ => json!({
                "issuer": base,
                "jwks_uri": format!("{base}/keys"),
                "authorization_endpoint": format!("{base}/authorize"),
                "token_endpoint": format!("{base}/token"),
                "userinfo_endpoint": self.user_info.is_some().then(|| format!("{base}/info")),
                "introspection_endpoint":
                    (!self.introspection.is_empty()).then(|| format!("{base}/introspect")),
            }),
        };
        (200, document.to_string())
    }
}
