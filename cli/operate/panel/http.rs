//! Just enough HTTP for one page: a thread for each connection, and limits on all that a client
//! sends.

use std::io::{self, Read, Write};
use std::net::{IpAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

const LONGEST_REQUEST: usize = 16 * 1_024;
const MOST_HEADERS: usize = 64;
const MOST_CLIENTS: usize = 64;
/// How long one read or write may take.
const SOCKET_PATIENCE: Duration = Duration::from_secs(5);
/// How long a whole request may take, so that a client cannot keep a thread by sending slowly.
const REQUEST_PATIENCE: Duration = Duration::from_secs(10);

pub struct HttpRequest<'a> {
    pub method: HttpMethod<'a>,
    pub path: &'a str,
    pub query: &'a str,
}

pub enum HttpMethod<'a> {
    Get,
    Post { body: &'a [u8], from_own_page: bool },
}

pub struct HttpResponse {
    status: &'static str,
    media_type: &'static str,
    body: Vec<u8>,
}

impl HttpResponse {
    pub fn ok(media_type: &'static str, body: impl Into<Vec<u8>>) -> Self {
        Self {
            status: "200 OK",
            media_type,
            body: body.into(),
        }
    }

    pub fn refuse(status: &'static str, why: impl Into<Vec<u8>>) -> Self {
        Self {
            status,
            media_type: "text/plain",
            body: why.into(),
        }
    }

    fn into_bytes(self) -> Vec<u8> {
        let head = format!(
            "HTTP/1.1 {}\r\n\
             Content-Type: {}; charset=utf-8\r\n\
             Content-Length: {}\r\n\
             Cache-Control: no-store\r\n\
             X-Content-Type-Options: nosniff\r\n\
             Content-Security-Policy: default-src 'self'; frame-ancestors 'none'\r\n\
             \r\n",
            self.status,
            self.media_type,
            self.body.len()
        );
        [head.into_bytes(), self.body].concat()
    }
}

pub fn serve(listener: &TcpListener, answer: &(impl Fn(HttpRequest<'_>) -> HttpResponse + Sync)) {
    let address = listener.local_addr();
    let server = &HttpServer {
        answer,
        on_loopback: address.is_ok_and(|address| address.ip().is_loopback()),
    };
    let clients = &AtomicUsize::new(0);
    std::thread::scope(|scope| {
        for mut stream in listener.incoming().flatten() {
            if clients.load(Ordering::Relaxed) >= MOST_CLIENTS {
                continue;
            }
            clients.fetch_add(1, Ordering::Relaxed);
            scope.spawn(move || {
                while server.exchange(&mut stream).is_ok() {}
                clients.fetch_sub(1, Ordering::Relaxed);
            });
        }
    });
}

struct HttpServer<F> {
    answer: F,
    on_loopback: bool,
}

impl<F: Fn(HttpRequest<'_>) -> HttpResponse> HttpServer<F> {
    /// Reads one request, and writes its response. Any error ends the connection.
    fn exchange(&self, stream: &mut TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(SOCKET_PATIENCE))?;
        stream.set_write_timeout(Some(SOCKET_PATIENCE))?;
        let start = Instant::now();
        let mut bytes = vec![0; LONGEST_REQUEST];
        let mut length = 0;
        loop {
            // A request that has filled the buffer reads as nothing, like a closed connection.
            let count = stream.read(&mut bytes[length..])?;
            if count == 0 || start.elapsed() > REQUEST_PATIENCE {
                return Err(io::ErrorKind::ConnectionAborted.into());
            }
            length += count;
            if let Some(response) = self.respond_if_whole(&bytes[..length])? {
                return stream.write_all(&response.into_bytes());
            }
        }
    }

    fn respond_if_whole(&self, bytes: &[u8]) -> io::Result<Option<HttpResponse>> {
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut head = httparse::Request::new(&mut headers);
        let status = head.parse(bytes).map_err(io::Error::other)?;
        let httparse::Status::Complete(head_length) = status else {
            return Ok(None);
        };
        let body = &bytes[head_length..];
        let promised = header(&head, "content-length").and_then(|text| text.parse().ok());
        if body.len() < promised.unwrap_or(0) {
            return Ok(None);
        }
        Ok(Some(self.respond(&head, body)))
    }

    fn respond(&self, head: &httparse::Request<'_, '_>, body: &[u8]) -> HttpResponse {
        let host = header(head, "host").unwrap_or_default();
        if self.on_loopback && !is_address(host) {
            return HttpResponse::refuse("403 Forbidden", "use this server's address, not a name");
        }
        let method = match head.method {
            Some("GET") => HttpMethod::Get,
            Some("POST") => HttpMethod::Post {
                body,
                from_own_page: is_from_own_page(head, host),
            },
            _ => return HttpResponse::refuse("405 Method Not Allowed", "only GET and POST"),
        };
        let target = head.path.unwrap_or_default();
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        (self.answer)(HttpRequest {
            method,
            path,
            query,
        })
    }
}

fn header<'a>(head: &httparse::Request<'_, 'a>, name: &str) -> Option<&'a str> {
    let mut headers = head.headers.iter();
    let found = headers.find(|header| header.name.eq_ignore_ascii_case(name))?;
    std::str::from_utf8(found.value).ok()
}

/// A browser lets another site's page post a form here, but neither JSON nor a false origin.
fn is_from_own_page(head: &httparse::Request<'_, '_>, host: &str) -> bool {
    let is_own = |origin: &str| origin.strip_prefix("http://") == Some(host);
    let is_json = |media_type: &str| media_type.starts_with("application/json");
    is_address(host)
        && header(head, "origin").is_none_or(is_own)
        && header(head, "content-type").is_some_and(is_json)
}

/// A name that is not an address could be made to point here by whoever owns it.
fn is_address(host: &str) -> bool {
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    name == "localhost" || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}
