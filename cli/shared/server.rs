//! Sockets to listen on, and the virtual bus that can be served on one.

use std::net::TcpListener;
use std::sync::Arc;

use anyhow::{Context, Result};
use railcan_nodes::bus::server::{self, FrameFilter};
use railcan_site::Endpoint;

/// With this address the kernel chooses a free loopback port.
pub const ANY_LOCAL_PORT: &str = "127.0.0.1:0";

pub fn listen(address: &str) -> Result<TcpListener> {
    TcpListener::bind(address)
        .with_context(|| format!("cannot listen on {address}; choose another with --listen"))
}

/// The filter of a bus that loses nothing.
pub fn every_frame() -> FrameFilter {
    Arc::new(|_| true)
}

/// Serves a bus on this thread.
pub fn serve_bus(listener: TcpListener, passes: FrameFilter) -> Result<()> {
    listener.set_nonblocking(true)?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    runtime.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        server::serve(listener, passes).await;
        Ok(())
    })
}

/// Serves a bus on a free loopback port for as long as this process runs.
pub fn spawn_bus(passes: FrameFilter) -> Result<Endpoint> {
    let listener = listen(ANY_LOCAL_PORT)?;
    let address = listener.local_addr()?;
    std::thread::spawn(move || serve_bus(listener, passes));
    Ok(Endpoint::Server {
        address: address.to_string(),
        channel: "can0".into(),
    })
}
