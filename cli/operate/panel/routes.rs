//! What the panel answers to each request.

use std::net::TcpListener;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use railcan_site::Site;
use serde_json::{Value, json};

use super::control::Control;
use super::history::History;
use super::http::{self, HttpMethod, HttpRequest, HttpResponse};
use super::{assets, driver_view, site_view, state_view};
use crate::shared::time;

const JSON: &str = "application/json";

/// The panel's end of the demo: where controls go, and the railway as it physically is.
pub struct DemoLink {
    pub controls: SyncSender<Control>,
    pub plant: Arc<Mutex<Value>>,
}

pub enum PanelMode {
    /// It shows a log, at whatever time the page asks for.
    Replay,
    /// It shows the present of a bus, to which it has listened since `start`.
    Live { start: Instant },
    /// It does the same for the demo's bus, and takes controls.
    Demo { start: Instant, link: DemoLink },
}

impl PanelMode {
    fn name(&self) -> &'static str {
        match self {
            Self::Replay => "replay",
            Self::Live { .. } => "live",
            Self::Demo { .. } => "demo",
        }
    }
}

pub struct Panel<'a> {
    site: &'a Site,
    history: Mutex<History<'a>>,
    mode: PanelMode,
    /// All that never changes, as the page gets it.
    about: String,
}

impl<'a> Panel<'a> {
    /// `epoch` is the date, in microseconds, of the history's time zero.
    pub fn new(site: &'a Site, history: History<'a>, epoch: i64, mode: PanelMode) -> Self {
        let mut about = site_view::site(site);
        about["mode"] = mode.name().into();
        about["epoch"] = time::to_seconds(epoch).into();
        about["duration"] = time::to_seconds(history.end()).into();
        about["marks"] = state_view::marks(site, &history);
        Self {
            site,
            history: Mutex::new(history),
            mode,
            about: about.to_string(),
        }
    }

    pub fn history(&self) -> MutexGuard<'_, History<'a>> {
        lock(&self.history)
    }

    pub fn serve(&self, listener: &TcpListener) {
        http::serve(listener, &|request| self.answer(request));
    }

    fn answer(&self, request: HttpRequest<'_>) -> HttpResponse {
        match request.method {
            HttpMethod::Get => self.get(request.path, request.query),
            HttpMethod::Post {
                body,
                from_own_page,
            } => match &self.mode {
                PanelMode::Demo { link, .. } if request.path == "/control" => {
                    self.take_control(link, body, from_own_page)
                }
                _ => not_found(),
            },
        }
    }

    fn get(&self, path: &str, query: &str) -> HttpResponse {
        match path {
            "/site.json" => HttpResponse::ok(JSON, self.about.as_str()),
            "/state.json" => HttpResponse::ok(JSON, self.state(query).to_string()),
            "/cab.json" => {
                let history = self.history();
                let trains = driver_view::trains(self.site, &history, self.now(&history, query));
                HttpResponse::ok(JSON, json!(trains).to_string())
            }
            _ => match assets::find(path) {
                Some(asset) => HttpResponse::ok(asset.media_type, asset.text),
                None => not_found(),
            },
        }
    }

    fn take_control(&self, link: &DemoLink, body: &[u8], from_own_page: bool) -> HttpResponse {
        if !from_own_page {
            let why = "controls come only from the panel's own page";
            return HttpResponse::refuse("403 Forbidden", why);
        }
        let control: Control = match serde_json::from_slice(body) {
            Ok(control) => control,
            Err(error) => return HttpResponse::refuse("400 Bad Request", error.to_string()),
        };
        if !control.fits(self.site) {
            return HttpResponse::refuse("400 Bad Request", "that is not on this site");
        }
        match link.controls.try_send(control) {
            Ok(()) => HttpResponse::ok(JSON, "{}"),
            Err(_) => HttpResponse::refuse("429 Too Many Requests", "too many controls at once"),
        }
    }

    /// The time that is shown, in microseconds.
    fn now(&self, history: &History<'_>, query: &str) -> i64 {
        match self.mode {
            PanelMode::Replay => asked_time(query).unwrap_or(0).clamp(0, history.end()),
            PanelMode::Live { start } | PanelMode::Demo { start, .. } => {
                start.elapsed().as_micros() as i64
            }
        }
    }

    fn state(&self, query: &str) -> Value {
        let history = self.history();
        let mut state = state_view::state(self.site, &history, self.now(&history, query));
        state["plant"] = match &self.mode {
            PanelMode::Demo { link, .. } => lock(&link.plant).clone(),
            PanelMode::Replay | PanelMode::Live { .. } => Value::Null,
        };
        state
    }
}

/// The time in a query such as `t=12.5`, in microseconds.
fn asked_time(query: &str) -> Option<i64> {
    let seconds = query.strip_prefix("t=")?.parse().ok()?;
    Some(time::from_seconds(seconds))
}

fn not_found() -> HttpResponse {
    HttpResponse::refuse("404 Not Found", "there is nothing here")
}

/// A thread that panicked while it held a lock left nothing half-done that matters to a display.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
