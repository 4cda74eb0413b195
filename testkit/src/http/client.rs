//! A caller that keeps cookies and headers from one request to the next.

use std::collections::BTreeMap;
use std::io;

use serde_json::{Value, json};

use super::connection::exchange;
use super::reply::Reply;
use super::wire::find_header;

/// One caller, with its own cookies and standing headers.
#[derive(Clone)]
pub struct Client {
    /// The server's port.
    pub port: u16,
    /// The cookies that it sends.
    pub cookies: BTreeMap<String, String>,
    headers: Vec<(String, String)>,
}

impl Client {
    /// A caller without credentials.
    pub fn new(port: u16) -> Self {
        Self {
            port,
            cookies: BTreeMap::new(),
            headers: Vec::new(),
        }
    }

    /// The same caller, sending one more header.
    pub fn with(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name.to_owned(), value.to_owned()));
        client
    }

    /// The same caller, signed in.
    #[track_caller]
    pub fn signed_in(&self, name: &str, password: &str) -> Self {
        let credentials = json!({"user_name": name, "password": password});
        let reply = self.json("POST", "/signin", credentials).expect(200);
        self.keeping(&reply)
    }

    /// The same caller, with the cookies that a reply sets.
    pub fn keeping(&self, reply: &Reply) -> Self {
        let mut client = self.clone();
        for (header, line) in &reply.headers {
            if header == "set-cookie" {
                let (name, value) = line.split(';').next().unwrap().split_once('=').unwrap();
                client.cookies.insert(name.to_owned(), value.to_owned());
            }
        }
        // A server removes a cookie by setting it to nothing.
        client.cookies.retain(|_, value| !value.is_empty());
        client
    }

    /// The value of its `Cookie` header.
    pub fn cookie(&self) -> String {
        self.cookies
            .iter()
            .map(|(name, value)| format!("{name}={value}"))
            .collect::<Vec<_>>()
            .join("; ")
    }

    /// Sends a GET.
    pub fn get(&self, target: &str) -> Reply {
        self.send("GET", target, b"")
    }

    /// Sends a JSON body.
    pub fn json(&self, method: &str, target: &str, body: Value) -> Reply {
        let client = self.with("Content-Type", "application/json");
        client.send(method, target, body.to_string().as_bytes())
    }

    /// Sends a request.
    pub fn send(&self, method: &str, target: &str, body: &[u8]) -> Reply {
        self.try_send(method, target, body)
            .unwrap_or_else(|error| panic!("{method} {target}: {error}"))
    }

    /// Sends a request that may get no whole answer.
    pub fn try_send(&self, method: &str, target: &str, body: &[u8]) -> io::Result<Reply> {
        let length = (!body.is_empty() || method == "POST").then_some(body.len());
        let head = self.head(method, target, length);
        exchange(self.port, &[head.as_bytes(), body].concat())
    }

    /// The head of a request. The caller's own headers replace those that it would be given.
    pub fn head(&self, method: &str, target: &str, length: Option<usize>) -> String {
        let lacks = |name| find_header(&self.headers, name).is_none();
        let mut head = format!("{method} {target} HTTP/1.1\r\n");
        if lacks("Host") {
            head += &format!("Host: 127.0.0.1:{}\r\n", self.port);
        }
        if lacks("Cookie") && !self.cookies.is_empty() {
            head += &format!("Cookie: {}\r\n", self.cookie());
        }
        if lacks("Content-Length")
            && let Some(length) = length
        {
            head += &format!("Content-Length: {length}\r\n");
        }
        for (name, value) in &self.headers {
            head += &format!("{name}: {value}\r\n");
        }
        head + "\r\n"
    }
}
