//! Just enough HTTP for one page: a thread for each connection, and limits on all that a client sends.

use std::io::{self, Read, Write};
use std::net::{IpAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const LONGEST: usize = 16 * 1_024;
const CLIENTS: usize = 64;
const PATIENCE: Duration = Duration::from_secs(5);

pub struct Request<'a> {
    pub path: &'a str,
    pub query: &'a str,
    /// A POST's body, and whether it comes from this server's own page.
    pub post: Option<(&'a [u8], bool)>,
}

pub struct Response {
    pub status: &'static str,
    pub kind: &'static str,
    pub body: Vec<u8>,
}

impl Response {
    pub fn ok(kind: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status: "200 OK",
            kind,
            body: body.into(),
        }
    }

    pub fn refuse(status: &'static str, why: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            kind: "text/plain",
            body: why.into(),
        }
    }
}

pub fn serve(listener: &TcpListener, answer: &(impl Fn(Request<'_>) -> Response + Sync)) {
    let (clients, local) = (
        &AtomicUsize::new(0),
        listener
            .local_addr()
            .is_ok_and(|address| address.ip().is_loopback()),
    );
    std::thread::scope(|scope| {
        for mut stream in listener
            .incoming()
            .flatten()
            .filter(|_| clients.load(Ordering::Relaxed) < CLIENTS)
        {
            clients.fetch_add(1, Ordering::Relaxed);
            scope.spawn(move || {
                while exchange(&mut stream, local, answer).is_ok() {}
                clients.fetch_sub(1, Ordering::Relaxed);
            });
        }
    });
}

/// A name that is not an address could be made to point here by whoever owns it.
fn is_address(host: &str) -> bool {
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| port.parse::<u16>().is_ok())
        .map_or(host, |(name, _)| name);
    name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

fn exchange(
    stream: &mut TcpStream,
    local: bool,
    answer: &impl Fn(Request<'_>) -> Response,
) -> io::Result<()> {
    stream
        .set_read_timeout(Some(PATIENCE))
        .and_then(|()| stream.set_write_timeout(Some(PATIENCE)))?;
    let (mut bytes, mut length, start) = (vec![0; LONGEST], 0, Instant::now());
    let Response { status, kind, body } = loop {
        match stream.read(&mut bytes[length..])? {
            count if count == 0 || start.elapsed() > PATIENCE * 2 => {
                return Err(io::ErrorKind::ConnectionAborted.into());
            }
            count => length += count,
        }
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut request = httparse::Request::new(&mut headers);
        let httparse::Status::Complete(head) =
            request.parse(&bytes[..length]).map_err(io::Error::other)?
        else {
            continue;
        };
        let header = |name| {
            request
                .headers
                .iter()
                .find(|h| h.name.eq_ignore_ascii_case(name))
                .and_then(|h| std::str::from_utf8(h.value).ok())
        };
        if length - head
            < header("content-length")
                .and_then(|size| size.parse().ok())
                .unwrap_or(0)
        {
            continue;
        }
        let (host, target) = (
            header("host").unwrap_or_default(),
            request.path.unwrap_or_default(),
        );
        let own = is_address(host)
            && header("origin").is_none_or(|origin| origin.strip_prefix("http://") == Some(host))
            && header("content-type").is_some_and(|kind| kind.starts_with("application/json"));
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        break match request.method {
            _ if local && !is_address(host) => {
                Response::refuse("403 Forbidden", "use this server's address, not a name")
            }
            Some("GET") => answer(Request {
                path,
                query,
                post: None,
            }),
            Some("POST") => answer(Request {
                path,
                query,
                post: Some((&bytes[head..length], own)),
            }),
            _ => Response::refuse("405 Method Not Allowed", "only GET and POST"),
        };
    };
    let head = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\nContent-Length: {}\r\nCache-Control: no-store\r\n\
         X-Content-Type-Options: nosniff\r\nContent-Security-Policy: default-src 'self'; frame-ancestors 'none'\r\n\r\n",
        body.len()
    );
    stream.write_all(&[head.as_bytes(), &body].concat())
}
