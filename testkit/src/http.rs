//! A client that sends exactly the bytes that it is given, which no ordinary one will.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::{Value, json};

/// One caller, with its own cookies and standing headers.
#[derive(Clone)]
pub struct Client {
    /// The server's port.
    pub port: u16,
    /// The cookies that it sends.
    pub cookies: BTreeMap<String, String>,
    headers: Vec<(String, String)>,
}

/// An answer.
#[derive(Debug)]
pub struct Reply {
    /// The status code.
    pub status: u16,
    /// The headers, with their names in lower case.
    pub headers: Vec<(String, String)>,
    /// The body, without its chunking.
    pub body: Vec<u8>,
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
        let reply = self
            .json(
                "POST",
                "/signin",
                json!({"user_name": name, "password": password}),
            )
            .expect(200);
        self.keeping(&reply)
    }

    /// The same caller, with the cookies that a reply sets.
    pub fn keeping(&self, reply: &Reply) -> Self {
        let mut client = self.clone();
        for (_, line) in reply
            .headers
            .iter()
            .filter(|(name, _)| name == "set-cookie")
        {
            let (name, value) = line.split(';').next().unwrap().split_once('=').unwrap();
            client.cookies.insert(name.to_owned(), value.to_owned());
        }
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
        self.with("Content-Type", "application/json").send(
            method,
            target,
            body.to_string().as_bytes(),
        )
    }

    /// Sends a request.
    pub fn send(&self, method: &str, target: &str, body: &[u8]) -> Reply {
        self.try_send(method, target, body)
            .unwrap_or_else(|error| panic!("{method} {target}: {error}"))
    }

    /// Sends a request that may get no whole answer.
    pub fn try_send(&self, method: &str, target: &str, body: &[u8]) -> io::Result<Reply> {
        let length = (!body.is_empty() || method == "POST").then_some(body.len());
        exchange(
            self.port,
            &[self.head(method, target, length).as_bytes(), body].concat(),
        )
    }

    /// The head of a request.
    pub fn head(&self, method: &str, target: &str, length: Option<usize>) -> String {
        let defaults = [
            ("Host", format!("127.0.0.1:{}", self.port)),
            ("Cookie", self.cookie()),
            (
                "Content-Length",
                length.map(|length| length.to_string()).unwrap_or_default(),
            ),
        ];
        let is_given = |name: &str| {
            self.headers
                .iter()
                .any(|(other, _)| other.eq_ignore_ascii_case(name))
        };
        let defaults = defaults
            .iter()
            .filter(|(name, value)| !value.is_empty() && !is_given(name))
            .map(|it| (it.0, &it.1));
        let lines = defaults.chain(self.headers.iter().map(|(name, value)| (&**name, value)));
        format!(
            "{method} {target} HTTP/1.1\r\n{}\r\n",
            lines
                .map(|(name, value)| format!("{name}: {value}\r\n"))
                .collect::<String>()
        )
    }
}

/// Sends these bytes on a new connection, and reads one answer. An answer that is cut short is an error.
pub fn exchange(port: u16, request: &[u8]) -> io::Result<Reply> {
    let mut stream = TcpStream::connect(("127.0.0.1", port))?;
    stream.set_read_timeout(Some(Duration::from_secs(60)))?;
    // A server may answer, and close, before it has read everything.
    _ = stream.write_all(request);
    let mut reader = BufReader::new(stream);
    loop {
        let (first, headers) = read_head(&mut reader)?;
        let status = first
            .split(' ')
            .nth(1)
            .and_then(|code| code.parse().ok())
            .ok_or(io::ErrorKind::InvalidData)?;
        let mut body = Vec::new();
        if !request.starts_with(b"HEAD ")
            && !matches!(status, 100 | 204 | 304)
            && !copy_body(&mut reader, &headers, &mut body)?
        {
            reader.read_to_end(&mut body)?;
        }
        if status != 100 {
            return Ok(Reply {
                status,
                headers,
                body,
            });
        }
    }
}

fn read_line(reader: &mut impl BufRead) -> io::Result<String> {
    let mut line = Vec::new();
    reader.read_until(b'\n', &mut line)?;
    let line = line
        .strip_suffix(b"\r\n")
        .ok_or(io::ErrorKind::UnexpectedEof)?;
    Ok(String::from_utf8_lossy(line).into_owned())
}

pub(crate) fn read_head(reader: &mut impl BufRead) -> io::Result<(String, Vec<(String, String)>)> {
    let (first, mut headers) = (read_line(reader)?, Vec::new());
    while let Some((name, value)) = read_line(reader)?.split_once(':') {
        headers.push((name.to_lowercase(), value.trim().to_owned()));
    }
    Ok((first, headers))
}

pub(crate) fn find<'a>(headers: &'a [(String, String)], name: &str) -> Option<&'a str> {
    headers
        .iter()
        .find(|(other, _)| other.eq_ignore_ascii_case(name))
        .map(|(_, value)| value.as_str())
}

/// Returns false if the headers announce no body.
pub(crate) fn copy_body(
    reader: &mut impl BufRead,
    headers: &[(String, String)],
    sink: &mut impl Write,
) -> io::Result<bool> {
    fn copy(reader: &mut impl BufRead, length: u64, sink: &mut impl Write) -> io::Result<()> {
        if io::copy(&mut reader.take(length), sink)? == length {
            Ok(())
        } else {
            Err(io::ErrorKind::UnexpectedEof.into())
        }
    }
    if find(headers, "transfer-encoding").is_none() {
        let Some(length) = find(headers, "content-length") else {
            return Ok(false);
        };
        return copy(reader, length.parse().map_err(io::Error::other)?, sink).map(|()| true);
    }
    loop {
        let length = u64::from_str_radix(&read_line(reader)?, 16).map_err(io::Error::other)?;
        copy(reader, length, sink)?;
        read_line(reader)?;
        if length == 0 {
            return Ok(true);
        }
    }
}

impl Reply {
    /// Fails the test unless it has this status.
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text());
        self
    }

    /// The first header of that name.
    pub fn header(&self, name: &str) -> Option<&str> {
        find(&self.headers, name)
    }

    /// The body as text.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// The body as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body)
            .unwrap_or_else(|error| panic!("{error}: {}", self.text()))
    }
}
