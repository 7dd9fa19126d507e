//! `railcan panel`: one page, served from the binary, that shows a bus or replays a log.

mod control;
mod history;
mod http;
mod plant_view;
mod view;

use std::net::TcpListener;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use anyhow::{Error, Result, bail};
use railcan_log::read::Logs;
use railcan_site::Endpoint;
use railcan_site::Site;
use serde_json::Value;

use crate::Verdict;
use crate::shared::input::Input;
use crate::shared::site_flag::SiteFlag;
use crate::shared::tap::{self, Tap};
pub use control::Control;
use history::{History, SECOND};
use http::{Request, Response};
pub use plant_view::plant_picture;

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:8436";

const FILES: [(&str, &str, &str); 8] = [
    ("/", "text/html", include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/panel.css", "text/css", include_str!("page/panel.css")),
    (
        "/panel.js",
        "text/javascript",
        include_str!("page/panel.js"),
    ),
    ("/dom.js", "text/javascript", include_str!("page/dom.js")),
    ("/line.js", "text/javascript", include_str!("page/line.js")),
    ("/cab.js", "text/javascript", include_str!("page/cab.js")),
    (
        "/controls.js",
        "text/javascript",
        include_str!("page/controls.js"),
    ),
];

#[derive(Debug, clap::Args)]
pub struct Flags {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    site: SiteFlag,
    /// The bus to watch when no log is given [default: the site's first]
    #[arg(long, conflicts_with = "logs")]
    bus: Option<Endpoint>,
    /// The address to serve on; 0.0.0.0:8436 lets other devices look
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_ADDRESS)]
    listen: String,
    /// Wait for an interface that is missing or down
    #[arg(long)]
    wait: bool,
}

/// The demo's end of the panel: where controls go, and the railway as it physically is.
#[derive(Clone)]
pub struct DemoLink {
    pub controls: SyncSender<Control>,
    pub plant: Arc<Mutex<Value>>,
}

struct Panel<'a> {
    site: &'a Site,
    history: Mutex<History<'a>>,
    /// When listening began; none for a log.
    live: Option<Instant>,
    demo: Option<DemoLink>,
    /// All that never changes, as the page gets it.
    about: String,
}

/// A thread that panicked while it held a lock left nothing half-done that matters to a display.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Flags {
    pub fn run(self) -> Verdict {
        let (site, listener) = (
            self.site.load()?,
            crate::shared::server::listen(&self.listen)?,
        );
        let address = format!("http://{}/", listener.local_addr()?);
        if self.input.logs.is_empty() {
            let bus = self.bus.as_ref().unwrap_or(&site.buses[0].endpoint);
            (!self.wait)
                .then(|| railcan_nodes::bus::check(bus, site.buses[0].bitrate))
                .transpose()
                .map_err(Error::msg)?;
            println!("{address}");
            watch(&site, &listener, bus, None);
        } else {
            let panel = replay(&site, &self.input)?;
            println!("{address}");
            http::serve(&listener, &|request| panel.answer(request));
        }
        Ok(true)
    }
}

fn replay<'a>(site: &'a Site, input: &Input) -> Result<Panel<'a>> {
    let ((mut logs, bar), mut history) = (input.open(site, None)?, History::new(site));
    let (mut first, mut last) = (None, None);
    while let Some(entry) = logs.next(&mut || {})? {
        let Some(time) = entry.time else {
            bail!(
                "{}: this frame has no time, so the log cannot be replayed",
                logs.name(entry.place)
            )
        };
        // A step of the log's clock becomes a short pause.
        let step = match last.replace(time).map_or(0, |last| time - last) {
            step if (-SECOND..3_600 * SECOND).contains(&step) => step.max(0),
            _ => site.timing.timeout.as_micros() * 2,
        };
        first = first.or(entry.time);
        history.hear(history.end + step, &entry);
    }
    bar.finish_and_clear();
    crate::shared::input::remarks(&logs)
        .iter()
        .for_each(|remark| eprintln!("{remark}"));
    if let Some(why) = history.finish() {
        bail!("there is nothing to replay: {why}");
    }
    let about = about(site, "replay", first.unwrap_or_default(), &history);
    Ok(Panel {
        site,
        history: history.into(),
        live: None,
        demo: None,
        about,
    })
}

/// Serves the panel for a live bus, for as long as the process runs.
pub fn watch(site: &Site, listener: &TcpListener, bus: &Endpoint, demo: Option<DemoLink>) {
    let (history, start) = (History::new(site), Instant::now());
    let about = about(
        site,
        if demo.is_some() { "demo" } else { "live" },
        tap::date(),
        &history,
    );
    let panel = Panel {
        site,
        history: history.into(),
        live: Some(start),
        demo,
        about,
    };
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut logs = Logs::default();
            logs.add("the bus", Tap::new(bus), None).ok()?;
            while let Ok(Some(entry)) = logs.next(&mut || {}) {
                let (now, mut history) = (start.elapsed().as_micros() as i64, lock(&panel.history));
                if now / SECOND != history.end / SECOND {
                    history.forget(now - 600 * SECOND);
                }
                history.hear(now, &entry);
            }
            Some(())
        });
        http::serve(listener, &|request| panel.answer(request));
    });
}

fn about(site: &Site, mode: &str, epoch: i64, history: &History<'_>) -> String {
    let mut about = view::site(site);
    (about["mode"], about["epoch"]) = (mode.into(), (epoch as f64 / 1e6).into());
    (about["duration"], about["marks"]) = (
        (history.end as f64 / 1e6).into(),
        view::marks(site, history),
    );
    about.to_string()
}

impl Panel<'_> {
    fn answer(&self, request: Request<'_>) -> Response {
        match (request.path, request.post, &self.demo) {
            ("/site.json", None, _) => Response::ok("application/json", self.about.as_str()),
            ("/state.json", None, _) => {
                Response::ok("application/json", self.state(request.query).to_string())
            }
            ("/control", Some((_, false)), Some(_)) => Response::refuse(
                "403 Forbidden",
                "controls come only from the panel's own page",
            ),
            ("/control", Some((body, true)), Some(demo)) => {
                match serde_json::from_slice::<Control>(body) {
                    Ok(control) if !control.fits(self.site) => {
                        Response::refuse("400 Bad Request", "that is not on this site")
                    }
                    Ok(control) => match demo.controls.try_send(control) {
                        Ok(()) => Response::ok("application/json", "{}"),
                        Err(_) => {
                            Response::refuse("429 Too Many Requests", "too many controls at once")
                        }
                    },
                    Err(error) => Response::refuse("400 Bad Request", error.to_string()),
                }
            }
            (path, post, _) => match FILES
                .iter()
                .find(|&&(name, ..)| name == path && post.is_none())
            {
                Some(&(_, kind, text)) => Response::ok(kind, text),
                None => Response::refuse("404 Not Found", "there is nothing here"),
            },
        }
    }

    fn state(&self, query: &str) -> Value {
        let history = lock(&self.history);
        let asked = query
            .strip_prefix("t=")
            .and_then(|time| time.parse::<f64>().ok())
            .map_or(0, |time| (time * 1e6).round() as i64);
        let mut state = view::state(
            self.site,
            &history,
            self.live.map_or(asked.clamp(0, history.end), |start| {
                start.elapsed().as_micros() as i64
            }),
        );
        state["plant"] = self
            .demo
            .as_ref()
            .map_or(Value::Null, |demo| lock(&demo.plant).clone());
        state
    }
}
