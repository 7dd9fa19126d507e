//! `railcan bus`: a virtual bus for machines whose kernel has no CAN.

use std::net::TcpListener;
use std::sync::Arc;

use anyhow::{Context, Result};
use railcan_nodes::bus::server::{self, FrameFilter};
use railcan_site::{DEFAULT_SERVER, Endpoint};

use crate::Verdict;

#[derive(Debug, clap::Args)]
pub struct Flags {
    /// The address to serve on. Anyone who can reach it can send frames
    #[arg(long, value_name = "HOST:PORT", default_value = DEFAULT_SERVER)]
    listen: String,
}

impl Flags {
    pub fn run(self) -> Verdict {
        let listener = listen(&self.listen)?;
        println!("socketcand://{}/can0", listener.local_addr()?);
        serve(listener, Arc::new(|_| true))?;
        Ok(true)
    }
}

pub fn listen(address: &str) -> Result<TcpListener> {
    TcpListener::bind(address)
        .with_context(|| format!("cannot listen on {address}; choose another with --listen"))
}

fn serve(listener: TcpListener, passes: FrameFilter) -> Result<()> {
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(async {
            server::serve(tokio::net::TcpListener::from_std(listener)?, passes).await;
            Ok(())
        })
}

/// Serves a bus on a free loopback port for as long as this process runs.
pub fn spawn(passes: FrameFilter) -> Result<Endpoint> {
    let listener = listen("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    std::thread::spawn(move || serve(listener, passes));
    Ok(Endpoint::Server {
        address: address.to_string(),
        channel: "can0".into(),
    })
}
